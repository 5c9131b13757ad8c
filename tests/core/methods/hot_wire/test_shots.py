"""The hot wire's bench: fast pairs, the power loop, the wire's limit, and shots that capture themselves."""

import sqlite3
import time
from contextlib import closing

import numpy as np
import pytest

from thermobench.core.errors import InputError
from thermobench.core.methods.run_reduction import reduce_run
from thermobench.core.quality import FRESH
from thermobench.core.run.run import Run
from thermobench.core.store.requests import AllOff, CaptureState, PushSwitch, SetOutput, Stop
from thermobench.core.store.run_file import RunFile

QUICK = ("bench.scan_period=0.2 s", "plan.duration=80 s")


def wire(rehearsal, *changes, **more):
    return rehearsal(*QUICK, *changes, rig="hot-wire", **more)


def checks(reduction):
    return {(check.name, check.point): check for check in reduction.checks}


@pytest.mark.parametrize("changes", [(), ("output.heater.ballast=30 ohm",), ("bench.procedure=external",)])
def test_the_plan_finds_the_truth(rehearsal, changes):
    external = "external" in str(changes)
    bench = wire(
        rehearsal,
        "simulation.conductivity=0.03",
        "plan.duration=150 s",
        *changes,
        *["simulation.source_power=0.3"] * external,
    )
    bench.run_plan()
    bench.ask(Stop())
    bench.recorder.capture_found_states()  # as the recorder does at its end, for a shot that is still going
    reduction = reduce_run(bench.recorder.run)
    conductivity, celsius = reduction.results[:2]
    assert conductivity.value == pytest.approx(0.03 + 0.00012 * (celsius.value - 20), rel=0.008)
    assert [check for check in reduction.checks if not check.passed] == []
    assert (("specimen_at_rest", "") in checks(reduction)) != external


def test_a_repeat_waits_for_rest_and_one_that_does_not_is_flagged(rehearsal):
    bench = wire(rehearsal, "plan.shots=2", "plan.rest=10 s", "plan.duration=40 s", "bench.scan_period=0.4 s")
    bench.run_plan()
    first, second = bench.recorder.run.file.states()
    assert second.stop - first.stop > 300
    bench.ask(SetOutput("heater", "0.3"))
    bench.run(30)
    bench.ask(SetOutput("power", "0.2"))
    bench.run(40)
    bench.ask(Stop())
    bench.recorder.capture_found_states()
    found = checks(reduce_run(bench.recorder.run))
    assert [found["specimen_at_rest", name].passed for name in "123"] == [True, True, False]


def test_the_limit_cuts_the_power_within_a_few_scans(rehearsal):
    bench = rehearsal(rig="hot-wire", replace=[('above = "120 °C"', 'above = "45 °C"')])
    controls, rig = bench.recorder.hardware.controls, bench.simulation.rig
    bench.run(2)
    assert controls.interlocks.danger is None  # no current, and so no temperature, is no fault
    bench.ask(SetOutput("power", "0.2"))
    bench.run(60, until=lambda: controls.gate.trip)
    assert "above 45 °C" in controls.gate.trip
    assert rig.volts[1] == 0
    scans = bench.recorder.run.read()
    assert 2 <= np.count_nonzero(scans.values[:, -1] > 45) <= 5


def test_a_broken_wire_trips_and_fails_its_shot(rehearsal):
    bench = wire(rehearsal, "simulation.breaks_at=51")
    bench.run(5)
    bench.ask(SetOutput("power", "0.2"))
    bench.run(100)
    assert "no reading of wire" in bench.recorder.hardware.gate.trip
    assert bench.simulation.rig.volts[1] == 0
    assert "broke" in checks(reduce_run(bench.recorder.run))["wire_intact", ""].detail


def test_an_external_source_past_the_limit_calls_for_a_hand(rehearsal):
    bench = wire(rehearsal, "simulation.source_power=0.5", replace=[('above = "120 °C"', 'above = "60 °C"')])
    bench.run(15)
    assert "BY HAND" in bench.recorder.hardware.gate.trip


def test_a_meter_switched_to_its_rear_stops_the_heating(rehearsal):
    bench = rehearsal(rig="hot-wire")
    bench.ask(SetOutput("power", "0.2"))
    bench.run(3)
    bench.ask(PushSwitch("rear"))
    bench.run(2.2)
    assert bench.recorder.hardware.gate.trip
    assert bench.simulation.rig.volts[1] == 0


def test_capture_names_the_shot_that_is_going_and_keeps_it_once(rehearsal):
    bench = wire(rehearsal)
    bench.run(3)
    with pytest.raises(InputError, match="captured by itself"):
        bench.ask(CaptureState("early"))
    bench.ask(SetOutput("power", "0.2"))
    bench.run(20)
    bench.ask(CaptureState("mine"))
    bench.ask(AllOff())
    bench.run(3)
    assert [state.name for state in bench.recorder.run.file.states()] == ["mine"]


def test_pairs_and_the_limit_go_on_while_the_run_file_is_locked(shell):
    shell.configure(('above = "120 °C"', 'above = "44 °C"'), rig="hot-wire")
    shell("start")
    shell("set", "power", "0.2")
    path = shell.folder.require_latest_run()
    with closing(sqlite3.connect(path, isolation_level=None)) as other:
        other.execute("BEGIN IMMEDIATE")
        locked = other.execute("SELECT max(microseconds) / 1e6 FROM scan").fetchone()[0]
        shell.wait_until(lambda: '"armed": true' not in shell.folder.simulator.read_text())  # the supply went off
        time.sleep(2)
    shell("stop")
    with RunFile(path) as file:
        scans = Run(file).raw(locked, locked + 2)
        assert any("above 44 °C" in line.text for line in file.diary())
    assert (scans.quality == FRESH).all()
    assert len(scans.t) > 25  # of 50; a loop that waited for the disk would take two or three


@pytest.mark.parametrize(("kind", "channel"), [("reversed", "current"), ("detached", "voltage"), ("stuck", "current")])
def test_a_lying_meter_trips(rehearsal, kind, channel):
    bench = wire(rehearsal)
    bench.run(2)
    bench.simulation.fault(kind, channel)
    bench.ask(SetOutput("power", "0.2"))
    bench.run(5)
    assert bench.recorder.hardware.gate.trip and bench.simulation.rig.volts[1] == 0
