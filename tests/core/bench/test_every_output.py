"""A furnace or bath is guarded as a heater is, and what is said of any output has been read back."""

import sqlite3

import pytest

from thermobench.core.bench import recorder
from thermobench.core.errors import BenchError
from thermobench.core.service.status import read_status
from thermobench.core.store.requests import AllOff, PlanCommand, PushSwitch, ResetInterlock, SetOutput, Stop, WorkPlan

TWENTY_SECONDS = 'plan={ steps = [{ set = { heater = 5 } }, { wait = "20 s" }, { set = { heater = "off" } }] }'


def trip(bench):
    return bench.recorder.hardware.gate.trip


def diary(bench):
    bench.recorder.publish()
    return "\n".join(line.text for line in bench.recorder.run.file.diary())


def furnace(bench):
    return bench.simulation.devices["controller"].save()["set_point"]


def test_a_tripped_furnace_cannot_be_set(rehearsal):
    bench = rehearsal(rig="zone", replace=[('above = "440 °C"', 'above = "150 °C"')])
    bench.ask(SetOutput("furnace", "200"))
    bench.run(until=lambda: trip(bench))
    with pytest.raises(BenchError, match="has tripped"):
        bench.ask(SetOutput("furnace", "400"))
    assert furnace(bench) == 20 and "furnace stopped" in bench.ask(SetOutput("furnace", "off"))


def test_a_tripped_bath_can_be_set_only_to_its_safe_state(rehearsal):
    bench = rehearsal(rig="calibration", replace=[('above = "98 °C"', 'above = "30 °C"')])
    bench.ask(SetOutput("bath", "40"))
    bench.run(until=lambda: trip(bench))
    with pytest.raises(BenchError, match="has tripped"):
        bench.ask(SetOutput("bath", "23"))
    assert bench.ask(SetOutput("bath", "22")) == "Read back: bath 22 °C."


@pytest.mark.parametrize(("unplugged", "why"), [("meter", "no reading of pt1"), ("controller", "no answer from")])
def test_a_furnace_trips_without_its_meter_or_its_controller(rehearsal, unplugged, why):
    bench = rehearsal(rig="zone")
    bench.ask(SetOutput("furnace", "200"))
    bench.simulation.fault("unplugged", unplugged)
    bench.run(55)
    assert not trip(bench)
    bench.run(45)
    assert why in trip(bench) and furnace(bench) == (20 if unplugged == "meter" else 200)
    bench.simulation.fault("clear")
    bench.run(30)
    assert furnace(bench) == 20


def test_a_furnace_whose_interlock_is_hidden_by_the_front_input_trips(rehearsal):
    bench = rehearsal(rig="zone")
    bench.ask(SetOutput("furnace", "200"))
    bench.ask(PushSwitch("front"))
    bench.run(660)
    assert "other input" in trip(bench) and furnace(bench) == 20


@pytest.mark.parametrize(
    ("fault", "instrument", "seconds", "why"),
    [
        ("unplugged", "bath", 100, "no answer from the instrument of bath"),
        ("power-cycle", "bath", 12, "bath was changed on its panel or by a power cut"),
        ("power-cycle", "supply", 12, "heater was changed on its panel or by a power cut"),
    ],
)
def test_an_instrument_without_mains_trips_the_gate(rehearsal, fault, instrument, seconds, why):
    bench = rehearsal()
    bench.ask(SetOutput("bath", "20"))
    bench.ask(SetOutput("heater", "5"))
    bench.simulation.fault(fault, instrument)
    bench.run(seconds)
    assert why in trip(bench) and bench.simulation.rig.volts[1] == 0


def test_interlocks_look_between_scans_that_are_far_apart(rehearsal):
    bench = rehearsal("bench.scan_period=30 min", replace=[('above = "80 °C"', 'above = "24 °C"')])
    bench.ask(SetOutput("heater", "12"))
    bench.run(600)
    assert "above 24 °C" in trip(bench) and bench.simulation.rig.temperatures()[101] < 24.4
    assert bench.recorder.scans <= 2


@pytest.mark.parametrize("commands", range(0, 60, 3))
def test_a_loop_never_undoes_a_press_on_the_panel_wherever_in_a_scan_it_falls(rehearsal, monkeypatch, commands):
    bench = rehearsal()
    bench.ask(SetOutput("power", "3"))
    supply, since_press, heard = bench.simulation.devices["supply"], [], []
    receive = supply.receive

    def with_a_press(data):
        if len(heard) == commands:
            supply.press(1)
        heard.append(data)
        reply = receive(data)
        if len(heard) > commands:
            since_press.append(bench.simulation.rig.volts[1])
        return reply

    monkeypatch.setattr(supply, "receive", with_a_press)
    bench.run(120)
    assert set(since_press) == {0} and "changed on its panel" in trip(bench)


def test_heating_for_a_set_time_ends_on_a_full_disk(rehearsal, monkeypatch):
    bench = rehearsal(TWENTY_SECONDS)
    bench.ask(WorkPlan(PlanCommand.START))
    bench.run(5)

    def full(*_):
        raise sqlite3.OperationalError("database or disk is full")

    monkeypatch.setattr(recorder, "append_scan", full)
    assert bench.simulation.rig.volts[1] == 5
    bench.run(until=lambda: not bench.simulation.rig.volts[1] or bench.seconds > 100)
    assert bench.seconds < 26


def test_heating_for_a_set_time_does_not_wait_for_a_scan(rehearsal):
    bench = rehearsal(TWENTY_SECONDS, "bench.scan_period=10 min", "safety.lost_after=1 h")
    bench.ask(WorkPlan(PlanCommand.START))
    bench.run(until=lambda: bench.recorder.plan.status == "finished")
    on, off = bench.recorder.run.file.set_points()[:2]
    assert off.stamp.t - on.stamp.t == pytest.approx(20, abs=0.5)


def test_a_pause_ends_a_shot_and_resuming_begins_it_anew_from_rest(rehearsal):
    bench = rehearsal("bench.scan_period=0.4 s", "plan.duration=40 s", rig="hot-wire")
    plan, volts = bench.recorder.plan, bench.simulation.rig.volts
    bench.ask(WorkPlan(PlanCommand.START))
    bench.run(until=lambda: volts[1] > 5)
    bench.run(10)
    assert "Read back: heater off" in bench.ask(WorkPlan(PlanCommand.PAUSE))
    bench.run(5)
    assert volts[1] == 0
    bench.ask(WorkPlan(PlanCommand.RESUME))
    bench.run(60)
    assert plan.status == "running" and 0 < volts[1] < 2


@pytest.mark.parametrize("ending", ["trip", "plan", "give up", "all-off", "stop"])
def test_with_the_supply_unplugged_nothing_is_called_off_until_it_is_read_back(rehearsal, shell, ending):
    wait = '"steady"' if ending == "give up" else '"30 s"' if ending == "plan" else '"1 h"'
    steps = f"{{ set = {{ heater = 5 }} }}, {{ capture = 'a' }}, {{ wait = {wait} }}"
    lost_after = "60 s" if ending == "trip" else "1 h"
    bench = rehearsal(f'plan={{ give_up_after = "40 s", steps = [{steps}] }}', f"safety.lost_after={lost_after}")
    bench.run(30)
    bench.ask(WorkPlan(PlanCommand.START))
    bench.run(10)
    bench.simulation.fault("unplugged", "supply")
    if ending in ("all-off", "stop"):
        with pytest.raises(BenchError, match="NOT CONFIRMED OFF: heater, guard"):
            bench.ask(Stop() if ending == "stop" else AllOff())
    bench.run(120)
    assert "NOT CONFIRMED OFF: heater, guard" in diary(bench) and "heater off" not in diary(bench).lower()
    status = read_status(shell.folder).as_json()
    assert (status["gate"], status["outputs"]["heater"]["on"]) == ("off unconfirmed", None)
    assert "unconfirmed" in [alarm["kind"] for alarm in status["alarms"]] and not bench.recorder.stopped
    for request in (SetOutput("bath", "30"), *[ResetInterlock()] * (ending == "trip")):
        with pytest.raises(BenchError):
            bench.ask(request)
    assert bench.simulation.rig.volts[1] == 5

    bench.simulation.fault("clear")
    bench.run(15)
    assert bench.simulation.rig.volts[1] == 0 and "Confirmed at last. Read back: heater off." in diary(bench)
    assert bench.recorder.stopped == (ending == "stop")


def test_starting_a_run_switches_nothing_on(rehearsal):
    bench = rehearsal()
    bench.run(60)
    assert not any(bench.simulation.rig.volts.values()) and not bench.simulation.devices["bath"].save()["running"]


def test_a_furnace_that_may_not_be_set_below_300_degrees_is_still_let_cool(rehearsal):
    bench = rehearsal("output.furnace.min=300", "plan.set_points=['350 °C']", rig="zone")
    bench.ask(SetOutput("furnace", "300"))
    assert bench.recorder.hardware.gate.outputs["furnace"].is_live
    assert "furnace stopped" in bench.ask(AllOff()) and furnace(bench) == 25
