import numpy as np
import pytest

from thermobench.core.run.stretch import Stretch
from thermobench.core.run.systematic_errors import SystematicErrors
from thermobench.core.store.requests import CaptureState, SetOutput
from thermobench.core.uncertainty.first_order import Propagation
from thermobench.core.uncertainty.type_a import sample


def trace(bench, name, since=0.0):
    run = bench.recorder.run
    return run.read(since).values[:, run.converter.column[name]]


@pytest.mark.parametrize("stated", ["1.2 kJ/K", "1.7 kJ/K", "2.4 kJ/K"])
def test_the_loops_arrive_from_their_limits_without_winding_up_even_on_a_rough_heat_capacity(rehearsal, stated):
    bench = rehearsal("bench.scan_period=30 s", f"output.heater.heat_capacity={stated}")
    for name, value in (("bath", "27"), ("hot", "43"), ("balance", "0"), ("mean", "35")):
        bench.ask(SetOutput(name, value))
    bench.run(3.5 * 3600)
    assert trace(bench, "heater_voltage").max() == pytest.approx(12, abs=0.03)
    assert trace(bench, "hot").max() < 43.15
    last = 3 * 3600
    assert trace(bench, "hot", last).mean() == pytest.approx(43, abs=0.005)
    assert trace(bench, "imbalance", last).mean() == pytest.approx(0, abs=5e-4)
    assert trace(bench, "mean", last).mean() == pytest.approx(35, abs=0.1)


def test_the_bath_loop_finds_the_mean_temperature_by_itself(rehearsal):
    bench = rehearsal("bench.scan_period=60 s")
    for name, value in (("hot", "32"), ("balance", "0"), ("mean", "28")):
        bench.ask(SetOutput(name, value))
    bench.run(3 * 3600)
    assert trace(bench, "mean")[-1] == pytest.approx(28, abs=0.11)


def test_the_power_loop_makes_up_for_a_wrong_resistance(rehearsal):
    bench = rehearsal("output.heater.resistance=13 ohm")
    bench.ask(SetOutput("power", "2"))
    bench.run(600)
    assert trace(bench, "power", 300).mean() == pytest.approx(2, abs=1e-3)


def test_a_loop_takes_over_and_hands_back_without_a_bump(rehearsal):
    bench = rehearsal("bench.scan_period=30 s")
    rig = bench.simulation.rig
    for name, value in (("bath", "22"), ("heater", "5"), ("guard", "9")):
        bench.ask(SetOutput(name, value))
    rig.settle()
    bench.run(60)
    bench.ask(SetOutput("hot", f"{trace(bench, 'hot')[-1]:.3f}"))
    since = bench.seconds
    bench.run(600)
    assert np.abs(trace(bench, "heater_voltage", since) - 5).max() < 0.25
    held = rig.volts[1]
    bench.ask(SetOutput("heater", "hold"))
    bench.run(600)
    assert rig.volts[1] == held


def test_a_loop_that_loses_its_sensor_freezes_and_then_stops_heating(rehearsal, monkeypatch):
    bench = rehearsal()
    bench.ask(SetOutput("hot", "22.5"))
    bench.run(120)
    leads, rig = bench.simulation.leads["meter"], bench.simulation.rig
    measure, before = leads.measure, rig.volts[1]
    monkeypatch.setattr(leads, "measure", lambda terminal, f: np.inf if terminal == 103 else measure(terminal, f))
    bench.run(30)
    assert rig.volts[1] == before > 0
    bench.run(60)
    assert rig.volts[1] == 0 and "no reading of hot" in bench.recorder.hardware.gate.trip


def test_a_target_out_of_reach_is_named(rehearsal):
    bench = rehearsal("bench.scan_period=60 s", "simulation.conductivity=1")
    bench.ask(SetOutput("bath", "22"))
    bench.ask(SetOutput("hot", "60"))
    bench.run(3 * 3600)
    assert "hot cannot reach 60 °C" in bench.recorder.hardware.controls.unreachable["hot"]


def test_a_loop_s_voltage_and_current_count_as_fluctuating_together(rehearsal):
    bench = rehearsal("constant.shunt=10 mohm", "instrument.meter.accuracy=[]")
    for name, value in (("bath", "20"), ("hot", "23")):
        bench.ask(SetOutput(name, value))
    bench.run(5400)
    bench.ask(CaptureState())
    run = bench.recorder.run
    (state,) = run.file.states()
    power = Stretch(run, state, SystematicErrors(run.converter)).quantity("power")
    assert Propagation().u(power) == pytest.approx(sample(trace(bench, "power", state.start)).u, rel=0.1)
