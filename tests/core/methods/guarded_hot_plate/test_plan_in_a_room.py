"""The plate's own plan on the simulated rig, in a room that swings and with losses to it."""

import numpy as np
import pytest

from thermobench.core.bench.control.laws import BathLaw, Situation
from thermobench.core.methods.run_reduction import reduce_run
from thermobench.core.run.settling import examine
from thermobench.core.store.requests import CaptureState, SetOutput
from thermobench.drivers.rehearsal.rehearsal import PlanFailedError

QUICK = "bench.scan_period=60 s"
ONE_STATE = ("study.apparatus.imbalance_slope=17.1 K/mV", "study.apparatus.loss_offset=0 K")


def error_of(bench):
    reduction = reduce_run(bench.recorder.run)
    conductivity, celsius = reduction.results[:2]
    return conductivity.value / bench.simulation.rig.conductivity(celsius.value) - 1, reduction


def rows(budget):
    return {row.name: row for row in budget.rows}


def test_the_heat_that_the_plate_still_stores_is_taken_off(rehearsal):
    bench = rehearsal("bench.scan_period=30 s", *ONE_STATE, "output.heater.heat_capacity=2.5 kJ/K")
    rig, log = bench.simulation.rig, []
    bench.on_scan = lambda: log.append((bench.seconds, rig.surplus()))
    bench.run_plan()
    (state,), (times, watts) = bench.recorder.run.file.states(), np.array(log).T
    stored = rows(rows(rows(error_of(bench)[1].results[0].budget)["power"].budget)["power 35 balanced"].budget)[
        "stored"
    ]
    assert stored.value == pytest.approx(watts[(times >= state.start) & (times <= state.stop)].mean(), abs=0.002)
    assert stored.value > 0.002 and bench.seconds < 3.5 * 3600


def test_lead_losses_stay_inside_u(rehearsal):
    bench = rehearsal(QUICK, "simulation.lead_conductance=0.004")
    bench.run_plan()
    error, reduction = error_of(bench)
    assert 0.014 < error < reduction.results[0].expanded / reduction.results[0].value


@pytest.mark.slow
def test_a_state_below_the_room_is_waited_for_while_the_plates_cool(rehearsal):
    bench = rehearsal(QUICK, 'plan.mean_temperatures=["18 °C"]', "simulation.rim_conductance=0.15")
    bench.run_plan()
    assert abs(error_of(bench)[0]) < 0.003


def test_a_room_that_is_too_warm_is_named(rehearsal):
    bench = rehearsal(QUICK, 'plan.mean_temperatures=["10 °C"]', "simulation.rim_conductance=3")
    with pytest.raises(PlanFailedError, match=r"The room is too warm.*insulate the edges"):
        bench.run_plan()


def test_a_guided_repeat_after_remounting(rehearsal):
    bench = rehearsal(QUICK, *ONE_STATE, "plan.mountings=2")
    rig, volts = bench.simulation.rig, []

    def remount():
        if len(bench.recorder.run.file.states()) == 1 and not any(rig.volts.values()):
            volts.append(dict(rig.volts))
            rig.thickness, rig._built_at = 0.03382 * 1.01, (np.inf, np.inf)

    bench.on_scan = remount
    bench.run_plan()
    assert volts[0] == {1: 0, 2: 0}
    row = rows(error_of(bench)[1].results[0].budget)["remounting"]
    assert (row.value, row.u) == pytest.approx((-0.5, 0.5), abs=0.1)


def test_a_meter_s_correction_is_that_of_the_range_that_it_read_on(rehearsal):
    rules = [
        '{ function = "volts", range = "100 mV", of_range = "35 ppm", offset_correction = "10 µV" }',
        '{ function = "volts", range = "10 V", of_range = "5 ppm", gain_correction = "1 %" }',
    ]
    bench = rehearsal(f"instrument.meter.accuracy=[{', '.join(rules)}]")
    bench.ask(SetOutput("heater", "5"))
    bench.run(60)
    bench.ask(CaptureState())
    run = bench.recorder.run
    raw = dict(zip(run.config.stored, run.raw().values[-1], strict=True))
    read = dict(zip(run.config.channel, run.read().values[-1], strict=True))
    assert read["heater_voltage"] == pytest.approx(1.01 * raw["heater_voltage"])
    assert read["shunt_voltage"] == pytest.approx(1e3 * raw["shunt_voltage"] + 0.01)


@pytest.mark.parametrize("lag", [200, 1800, 5000])
def test_the_mean_loop_does_not_ring_behind_a_slow_bath(rehearsal, lag):
    law, bath, cold, lowest = BathLaw(rehearsal().recorder.run.config, "mean"), 27.0, 34.0, 34.0
    for t in range(0, 12 * 3600, 30):
        cold += (bath + 0.6 - cold) * 30 / lag
        bath = law.step(Situation(t, (43 + cold) / 2, 35, bath, 0, 0, heaters_busy=False)) or bath
        lowest = min(lowest, cold)
    assert lowest > 26.4 and law.arrived


def test_scatter_is_told_from_a_trend(rehearsal):
    config = rehearsal().recorder.run.config
    t, told = np.arange(0, 8 * 3600, 150.0), []
    for y in (0.2 * np.sin(t / 1500), 1e-4 * t):
        finding = examine(t, 16 + y, t[-1] - 7200, config.steady, config.tolerances["drop"], "K")
        told.append((finding.excess > 1, "scatter holds it up" in finding.detail))
    assert told == [(True, True), (True, False)]


@pytest.mark.slow
def test_the_room_is_not_blamed_while_the_cold_crosses_a_heavy_specimen(rehearsal):
    bench = rehearsal(QUICK, 'plan.mean_temperatures=["13 °C"]', "simulation.heat_capacity=1e6")
    bench.run_plan()
    assert abs(error_of(bench)[0]) < 0.005
