"""A run that is taken up again, on a virtual clock."""

import time
from contextlib import ExitStack

import numpy as np
import pytest

from thermobench.core.bench.clock import HostClock, VirtualClock
from thermobench.core.bench.hooks import ScanHooks
from thermobench.core.config.bench import BenchConfig
from thermobench.core.service.apparatus import apparatus_of
from thermobench.core.service.configuration import load_config
from thermobench.core.service.messages import RecorderOptions
from thermobench.core.service.run_lifecycle import begin_recording, end_recording
from thermobench.core.store.requests import AllOff, CaptureState, PlanCommand, SetOutput, WorkPlan
from thermobench.drivers.factory import FACTORY
from thermobench.drivers.rehearsal.rehearsal import Rehearsal

RESUME = "safety.resume_heating=true"
TEN_MINUTES = 'plan={ steps = [{ set = { heater = 7 } }, { wait = "10 min" }, { capture = "at 7 V" }] }'


@pytest.fixture
def restart(shell):
    """The first recorder simply stops, as if it had been killed."""
    with ExitStack() as stack:

        def restart(first, *changes, away=30.0, **options):
            first.recorder.publish()
            first.simulation.save()
            loaded = load_config(FACTORY, shell.folder.config, changes)
            clock = VirtualClock(first.recorder.hardware.writer.clock.utc() + away)
            apparatus = stack.enter_context(apparatus_of(FACTORY, shell.folder, loaded, clock, ScanHooks()))
            path = first.recorder.run.file.path
            recording = begin_recording(shell.folder, loaded, apparatus, RecorderOptions("someone", **options), path)
            return Rehearsal(stack.enter_context(recording), apparatus.simulation)

        yield restart


def diary(bench):
    bench.recorder.publish()
    return "\n".join(line.text for line in bench.recorder.run.file.diary())


def heating(rehearsal, *changes):
    bench = rehearsal(RESUME, *changes)
    bench.ask(WorkPlan(PlanCommand.START) if changes else SetOutput("heater", "7"))
    bench.run(200)
    return bench


def test_after_an_exception_what_is_captured_at_7_V_was_at_7_V(rehearsal, restart):
    first = heating(rehearsal, TEN_MINUTES)
    end_recording(first.recorder, "Recorder failed")
    assert first.simulation.rig.volts[1] == 0
    bench = restart(first, RESUME, TEN_MINUTES)
    bench.run(until=lambda: bench.recorder.plan.status != "running")
    run = bench.recorder.run
    (state,) = run.file.states()
    volts = run.read(state.stop - 200, state.stop).values[:, run.converter.column["heater_voltage"]]
    assert volts == pytest.approx(7, abs=0.02)


def test_heating_for_a_set_time_keeps_its_first_deadline(rehearsal, restart):
    bench = restart(heating(rehearsal, TEN_MINUTES), RESUME, TEN_MINUTES)
    assert bench.simulation.rig.volts[1] == 7
    bench.run(until=lambda: not bench.simulation.rig.volts[1])
    assert bench.seconds == pytest.approx(600, abs=5) and bench.recorder.plan.status == "finished"


def test_heating_whose_time_ran_out_meanwhile_is_not_resumed(rehearsal, restart):
    bench = restart(heating(rehearsal, TEN_MINUTES), RESUME, TEN_MINUTES, away=500)
    assert bench.simulation.rig.volts[1] == 0 and bench.recorder.plan.status == "paused"
    assert "a time that has run out" in diary(bench)


@pytest.mark.parametrize("reason", ["none", "danger", "trip", "all-off", "it keeps failing", "lower limit"])
def test_what_keeps_heating_from_being_resumed(rehearsal, restart, reason):
    first = heating(rehearsal)
    if reason == "trip":
        first.recorder.hardware.gate.trip_for("a reason")
    if reason == "all-off":
        first.ask(AllOff())
    changes = {"danger": ['interlock=[{ channels = ["hot"], above = 15 }]'], "lower limit": ["output.heater.max=6"]}
    bench = restart(first, RESUME, *changes.get(reason, []), may_resume_heating=reason != "it keeps failing")
    assert bench.simulation.rig.volts[1] == (7 if reason == "none" else 0)
    # The lower limit is written into the supply, whose own protection then trips.
    assert bool(bench.recorder.hardware.gate.trip) == (reason in ("danger", "trip", "lower limit"))


def test_a_plan_goes_on_from_a_rest_in_which_nothing_was_on(rehearsal, restart):
    plan = 'plan={ steps = [{ wait = "10 min" }, { set = { heater = 7 } }, { wait = "10 min" }] }'
    assert restart(heating(rehearsal, plan), RESUME, plan).recorder.plan.status == "running"


@pytest.mark.parametrize(("fault", "target", "volts"), [("panel", "heater", 0), ("power-cycle", "supply", 7)])
def test_heating_is_resumed_after_a_power_cut_but_not_after_a_hand(rehearsal, restart, fault, target, volts):
    first = heating(rehearsal)
    first.simulation.fault(fault, target)
    bench = restart(first, RESUME)
    assert bench.simulation.rig.volts[1] == volts and bool(bench.recorder.hardware.gate.trip) == (fault == "panel")


@pytest.mark.parametrize("away", [3600, 5, -86400])
def test_a_restart_is_a_gap_whatever_the_clock_says(rehearsal, restart, monkeypatch, away):
    steady = 'steady={ sets = 2, set_length = "2 min", tolerance = { drop = "1 K" } }'
    first = rehearsal(steady)
    first.run(400)
    assert "NOT STEADY" not in first.ask(CaptureState("before"))
    monkeypatch.setattr(BenchConfig, "wholly_simulated", False)
    bench = restart(first, steady, away=away)
    bench.run(30)
    assert "NOT STEADY" in bench.ask(CaptureState("across"))
    if away < 0:
        assert "gap of unknown length" in diary(bench) and np.diff(bench.recorder.run.raw().t).max() > 30


def test_time_asleep_is_a_gap_with_an_alarm(rehearsal, monkeypatch):
    bench, clock_gettime = rehearsal(), time.clock_gettime
    bench.run(60)
    monkeypatch.setattr(time, "clock_gettime", lambda kind: clock_gettime(kind) + 900 * (kind == time.CLOCK_BOOTTIME))
    assert HostClock().now() - time.monotonic() > 899
    bench.recorder.hardware.writer.clock.sleep(900)
    bench.run(60)
    assert [alarm.text for alarm in bench.recorder.alarms.waiting] == ["The computer was suspended for 15 min."]
    assert np.diff(bench.recorder.run.raw().t).max() >= 900
