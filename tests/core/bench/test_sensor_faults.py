"""Sensors that lie, on whole simulated benches. The temperatures that are asserted are the rig's own."""

import pytest

from thermobench.core.store.requests import Exclude, SetOutput

KINDS = ["detached", "reversed", "stuck"]


def trip(bench):
    return bench.recorder.hardware.gate.trip


def hottest_until_tripped(bench, terminal=101):
    seen = []
    bench.on_scan = lambda: seen.append(bench.simulation.rig.temperatures()[terminal])
    bench.run(6 * 3600, until=lambda: trip(bench))
    assert trip(bench) and not any(bench.simulation.rig.volts.values())
    assert "interlock" in [alarm.kind for alarm in bench.recorder.alarms.waiting]
    bench.run(300)
    return max(seen)


@pytest.mark.parametrize("after", [0, 300, 3600], ids=["from the start", "on the way", "at the target"])
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("rig", ["guarded-hot-plate", "heat-flow-meter"])
def test_a_hot_face_s_sensors_trip_before_the_plate_is_10_K_past_its_target(rehearsal, rig, kind, after):
    bench = rehearsal("bench.scan_period=20 s", rig=rig)
    bench.ask(SetOutput("bath", "22"))
    bench.ask(SetOutput("hot", "30"))
    bench.run(after)
    bench.simulation.fault(kind, "hot")
    assert hottest_until_tripped(bench) < 40


@pytest.mark.parametrize("kind", KINDS)
def test_one_bad_sensor_of_a_face_trips_and_can_be_excluded(rehearsal, kind):
    bench = rehearsal()
    bench.simulation.fault(kind, "hot_a2")
    bench.ask(SetOutput("hot", "40"))
    assert hottest_until_tripped(bench) < 40 and "hot_a2 read" in trip(bench)
    bench.ask(Exclude("channel", "hot_a2", "it is faulty"))
    bench.recorder.hardware.controls.reset("someone")
    bench.ask(SetOutput("hot", "40"))
    bench.run(900)
    assert not trip(bench)


def test_a_guard_that_a_reversed_thermopile_drives_up_is_stopped(rehearsal):
    bench = rehearsal("bench.scan_period=20 s")
    bench.simulation.fault("reversed", "imbalance")
    bench.ask(SetOutput("hot", "35"))
    bench.ask(SetOutput("balance", "0"))
    assert hottest_until_tripped(bench, terminal=206) < 45


@pytest.mark.parametrize("kind", ["detached", "stuck"])
def test_a_heater_that_is_set_by_hand_above_its_safe_power_is_watched_too(rehearsal, kind):
    bench = rehearsal()
    bench.simulation.fault(kind, "hot")
    bench.ask(SetOutput("heater", "12"))
    assert hottest_until_tripped(bench) < 32


def test_a_shunt_on_the_wrong_input_trips_the_power_loop(rehearsal):
    bench, volts = rehearsal(replace=[('"meter:202"', '"meter:219"')]), []
    bench.on_scan = lambda: volts.append(bench.simulation.rig.volts[1])
    bench.ask(SetOutput("power", "1"))
    bench.run(120)
    assert "check the leads of its voltage and current" in trip(bench) and volts[-1] == 0
    assert sum(each**2 / 14.6 * 10 for each in volts) < 300  # joules, which is 0.2 K


@pytest.mark.parametrize(("ohms", "trips"), [(6, True), (10, False), (25, False), (35, True)])
def test_a_measured_power_may_be_off_by_a_factor_of_two(rehearsal, ohms, trips):
    bench = rehearsal(f"output.heater.resistance={ohms} ohm", "output.heater.current_limit=1 A")
    bench.ask(SetOutput("heater", "9"))
    bench.run(60)
    assert bool(trip(bench)) == trips


def test_a_bath_that_is_turned_down_takes_the_heat_away_and_trips_nothing(rehearsal):
    bench = rehearsal("simulation.conductivity=0.4", "bench.scan_period=20 s")
    bench.ask(SetOutput("bath", "28"))
    bench.ask(SetOutput("hot", "30"))
    bench.run(3600)
    bench.ask(SetOutput("bath", "5"))
    bench.run(3600)
    assert not trip(bench) and bench.simulation.rig.volts[1] == 12


def test_plausibility_can_be_turned_off(rehearsal):
    bench = rehearsal("safety.plausibility=false")
    bench.simulation.fault("detached", "hot")
    bench.ask(SetOutput("hot", "30"))
    bench.run(1800)
    assert not trip(bench) and bench.simulation.rig.volts[1] == 12


@pytest.mark.parametrize("setting", [("heater", "30"), ("hot", "40")])
def test_a_sensor_that_sticks_at_a_steady_power_trips_too(rehearsal, setting):
    bench = rehearsal(rig="heat-flow-meter")
    bench.ask(SetOutput("bath", "22"))
    bench.ask(SetOutput(*setting))
    bench.run(720 if setting[0] == "heater" else 7200)
    bench.simulation.fault("stuck", "hot")
    stuck_at = bench.simulation.rig.temperatures()[101]
    bench.ask(SetOutput("bath", "55"))
    assert hottest_until_tripped(bench) < stuck_at + 5 and "stood still" in trip(bench)


def test_a_stuck_thermopile_trips(rehearsal):
    bench = rehearsal()
    bench.ask(SetOutput("hot", "35"))
    bench.ask(SetOutput("balance", "0"))
    bench.run(600)
    bench.simulation.fault("stuck", "imbalance")
    bench.run(120)
    assert "imbalance has stood still" in trip(bench)
