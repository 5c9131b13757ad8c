"""What pulses tell, on simulated plates and on curves whose truth is known."""

import numpy as np
import pytest
from pytest import approx

from thermobench.core.commissioning.findings import Verdict
from thermobench.core.commissioning.pulse import Pulse
from thermobench.core.commissioning.sensor_wiring import SensorWiring
from thermobench.core.quality import FRESH
from thermobench.core.store.requests import InjectFault, SetOutput, SetOutputFor


@pytest.fixture
def pulsed(rehearsal):
    def pulsed(*changes, rig="guarded-hot-plate", replace=(), fault=None):
        bench = rehearsal("bench.scan_period=5 s", "safety.plausibility=false", *changes, rig=rig, replace=replace)
        config, pulses = bench.recorder.run.config, {}
        if fault:
            bench.ask(InjectFault(*fault))
        for name, output in config.output.items():
            start = bench.seconds
            bench.run(90)
            bench.ask(SetOutput(name, repr(output.safe_high if output.is_heater else 24.0)))
            on = bench.seconds
            bench.run(180 if rig == "guarded-hot-plate" else 110)
            bench.ask(SetOutput(name, "off"))
            off = bench.seconds
            bench.run(60)
            scans = bench.recorder.run.read(start)
            values = np.where(scans.quality == FRESH, scans.values, np.nan)
            pulses[name] = Pulse(scans.t, dict(zip(config.channel, values.T, strict=True)), on, off)
        return SensorWiring(config, pulses, dict.fromkeys(pulses, 1.0)), pulses

    return pulsed


def faults(wiring):
    return {
        (frozenset(each.subject.split(" and ")), each.fact)
        for each in wiring.findings()
        if each.verdict == Verdict.FAULT
    }


def fault(fact, *names):
    return frozenset(names), fact


@pytest.mark.parametrize("seed", [1, 2, 3])
@pytest.mark.parametrize(("rig", "capacity"), [("guarded-hot-plate", 1700), ("heat-flow-meter", 2200)])
def test_a_sound_plate_has_no_fault_and_its_heat_capacity_is_found(pulsed, rig, capacity, seed):
    wiring, pulses = pulsed(f"simulation.seed={seed}", rig=rig)
    kelvins = np.mean([pulses["heater"].readings[name] for name in wiring.sound_sensors("heater")], axis=0)
    assert faults(wiring) == set()
    assert pulses["heater"].heat_capacity(kelvins, 4 if capacity == 1700 else 22) == approx(capacity, rel=0.2)


@pytest.mark.parametrize(
    ("swapped", "turned"),
    [(["hot_b1", "cold_a3"], "hot_a2"), (["hot_a5", "guard_ring"], "cold_b4"), (["cold_b2", "hot_a1"], "hot_a1")],
)
def test_two_swapped_couples_and_a_reversed_one_are_named(pulsed, swapped, turned):
    wiring, _ = pulsed(f"simulation.swapped=[{swapped}]", f"simulation.reversed={[turned]}")
    found = faults(wiring) - {fault("direction", "loop balance")}
    assert found == {fault("place", *swapped), fault("polarity", turned)}


def test_a_whole_face_on_the_wrong_inputs_is_named(pulsed):
    wiring, _ = pulsed(f"simulation.swapped={[[f'hot_a{n}', f'cold_a{n}'] for n in range(1, 6)]}")
    assert {fault("place", f"hot_a{n}") for n in range(1, 6)} <= faults(wiring)
    assert not any("hot_b" in name for names, _ in faults(wiring) for name in names)


@pytest.mark.parametrize(
    ("injected", "expected"),
    [
        (("detached", "hot_b3"), fault("place", "hot_b3")),
        (("open-thermocouple", "cold_a1"), fault("reading", "cold_a1")),
        (("reversed", "imbalance"), fault("direction", "loop balance")),
    ],
)
def test_other_faults_of_wiring_are_named(pulsed, injected, expected):
    assert faults(pulsed(fault=injected)[0]) == {expected}


def lumped(capacity, conductance, lag, noise):
    """Stepped in time, so that it shares no formula with the fit. 5 W for 180 s, on a drift."""
    body, sensor, kelvins = 0.0, 0.0, []
    for step in range(3300):
        body += (5.0 * (900 <= step < 2700) - conductance * body) * 0.1 / capacity
        sensor += (body - sensor) * 0.1 / lag
        kelvins.append(sensor + 2e-5 * step)
    readings = np.array(kelvins[::30]) + np.random.default_rng(1).normal(0, noise, 110)
    return Pulse(3.0 * np.arange(110), {"a": readings}, 90.0, 270.0).heat_capacity(readings, 5.0)


@pytest.mark.parametrize(("capacity", "conductance", "lag"), [(2000, 0.1, 10), (500, 5, 4), (900, 1, 40)])
def test_the_heat_capacity_of_one_body(capacity, conductance, lag):
    assert lumped(capacity, conductance, lag, 0.004) == approx(capacity, rel=0.1)


@pytest.mark.parametrize(("capacity", "conductance"), [(200_000, 1), (10, 5)], ids=["lost in noise", "too quick"])
def test_none_is_given_where_the_rise_cannot_tell_it(capacity, conductance):
    assert lumped(capacity, conductance, 1, 0.004) is None


def test_an_output_that_is_set_for_a_time_goes_off_with_nobody_there(rehearsal):
    bench = rehearsal()
    bench.ask(SetOutputFor("heater", "2", 60))
    bench.run(55)
    assert bench.simulation.rig.volts[1] == 2
    bench.run(10)
    assert bench.simulation.rig.volts[1] == 0
