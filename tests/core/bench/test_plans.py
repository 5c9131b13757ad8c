import numpy as np
import pytest

from thermobench.core.bench.clock import VirtualClock
from thermobench.core.bench.hooks import ScanHooks
from thermobench.core.errors import BenchError, InputError
from thermobench.core.methods.run_reduction import reduce_run
from thermobench.core.service.apparatus import apparatus_of
from thermobench.core.service.configuration import load_config
from thermobench.core.service.messages import RecorderOptions
from thermobench.core.service.run_lifecycle import begin_recording
from thermobench.core.service.status import read_status
from thermobench.core.store.requests import AllOff, PlanCommand, SetOutput, WorkPlan
from thermobench.drivers.factory import FACTORY
from thermobench.drivers.rehearsal.rehearsal import Rehearsal
from thermobench.tui.methods.guarded_hot_plate import saved

QUICK = "bench.scan_period=60 s"
WRITTEN = """plan={ steps = [
    { set = { heater = 1 } },
    { each = { bath = [24, "26 °C"] }, steps = [
        { wait = "10 min" }, { repeat = 2, steps = [{ capture = "{bath}/{repeat}" }] },
    ] },
    { ask = "Close the door." }, { ask = "Read the room.", enter = "room" }, { capture = "24/1" },
] }"""


def states(bench):
    return [state.name for state in bench.recorder.run.file.states()]


def results(bench):
    return {(result.name, result.point): result for result in reduce_run(bench.recorder.run).results}


def error(bench, point):
    found = results(bench)
    return (
        found["conductivity", point].value / bench.simulation.rig.conductivity(found["mean_temperature", point].value)
        - 1
    )


def test_written_steps_are_worked_in_order_and_end_safely(rehearsal):
    bench = rehearsal(WRITTEN)
    bench.run_plan()
    assert states(bench) == ["24/1", "24/2", "26/1", "26/2", "24/1 #2"]
    assert len(bench.recorder.run.file.entries()) == 1 and not any(bench.simulation.rig.volts.values())
    assert bench.seconds == pytest.approx(1200, abs=90)


def test_a_state_says_that_an_operator_changed_what_its_name_stands_for(rehearsal):
    bench = rehearsal(WRITTEN.replace("heater = 1", "bath = 22"))
    bench.ask(WorkPlan(PlanCommand.START))
    bench.run(120)
    bench.ask(SetOutput("bath", "30"))
    bench.run(1200)
    assert states(bench)[:4] == ["24/1 (set by hand)", "24/2 (set by hand)", "26/1", "26/2"]


def test_a_plan_can_be_paused_and_skipped_and_shows_its_progress(rehearsal, shell):
    bench = rehearsal(WRITTEN)
    with pytest.raises(BenchError, match="nothing to pause"):
        bench.ask(WorkPlan(PlanCommand.PAUSE))
    bench.ask(WorkPlan(PlanCommand.START))
    bench.run(120)
    bench.ask(WorkPlan(PlanCommand.PAUSE))
    bench.run(3600)
    assert states(bench) == []
    bench.ask(WorkPlan(PlanCommand.SKIP))
    bench.ask(WorkPlan(PlanCommand.RESUME))
    bench.run(60)
    bench.recorder.publish()
    plan = read_status(shell.folder).as_json()["plan"]
    assert states(bench) == ["24/1", "24/2"] and (plan["status"], plan["doing"]) == ("running", "wait 10 min")
    assert plan["time_left"] == pytest.approx(540, abs=25)


def test_all_off_pauses_a_plan_and_resuming_sets_its_outputs_again(rehearsal):
    bench = rehearsal(WRITTEN)
    bench.ask(WorkPlan(PlanCommand.START))
    bench.run(120)
    bench.ask(AllOff())
    bench.run(3600)
    assert bench.recorder.plan.status == "paused" and bench.simulation.rig.volts[1] == 0
    bench.ask(WorkPlan(PlanCommand.RESUME))
    bench.run(300)
    assert bench.simulation.rig.volts[1] == 1 and states(bench) == []


@pytest.mark.parametrize("resume_heating", ["false", "true"])
def test_a_plan_keeps_its_place_over_a_restart(rehearsal, shell, resume_heating):
    changes = [WRITTEN, f"safety.resume_heating={resume_heating}"]
    first = rehearsal(*changes)
    first.ask(WorkPlan(PlanCommand.START))
    first.run(900)
    first.recorder.publish()
    first.simulation.save()
    loaded, path = load_config(FACTORY, shell.folder.config, changes), first.recorder.run.file.path
    clock = VirtualClock(first.recorder.hardware.writer.clock.utc() + 3600)
    with (
        apparatus_of(FACTORY, shell.folder, loaded, clock, ScanHooks()) as apparatus,
        begin_recording(shell.folder, loaded, apparatus, RecorderOptions("someone"), path) as recorder,
    ):
        bench = Rehearsal(recorder, apparatus.simulation)
        assert bench.simulation.rig.volts[1] == (resume_heating == "true")
        if resume_heating == "false":
            assert recorder.plan.status == "paused"
            bench.ask(WorkPlan(PlanCommand.RESUME))
        bench.run(until=lambda: recorder.plan.status == "finished")
        assert states(bench) == ["24/1", "24/2", "26/1", "26/2", "24/1 #2"]


def test_a_plan_that_cannot_settle_gives_up_safely_and_keeps_what_it_captured(rehearsal):
    steps = '{ capture = "first" }, { set = { heater = 5 } }, { wait = "steady" }'
    bench = rehearsal(QUICK, f'plan={{ give_up_after = "3 h", steps = [{steps}] }}')
    with pytest.raises(BenchError, match=r"not steady after 3\.0 h .*drifts"):
        bench.run_plan()
    assert states(bench) == ["first"] and not any(bench.simulation.rig.volts.values())


@pytest.mark.parametrize(
    ("steps", "message"),
    [
        ("{ set = { heater = 13 } }", r"plan.steps\[1\]: heater: 13 is outside its limits"),
        ('{ wait = "long" }', 'wait is "steady" or a length of time'),
        ('{ wait = "1 h", capture = "a" }', "exactly one of"),
        ('{ ask = "?", enter = "hot" }', "no manual channel 'hot'"),
        ('{ repeat = 1000, steps = [{ repeat = 1000, steps = [{ wait = "1 s" }] }] }', "more than 5000 steps"),
    ],
)
def test_a_faulty_plan_is_refused_before_the_run(shell, steps, message):
    shell.configure()
    with pytest.raises(InputError, match=message):
        load_config(FACTORY, shell.folder.config, [f"plan={{ steps = [{steps}] }}"])


def test_the_plate_measures_itself_and_a_saved_characterisation_makes_the_next_test_one_state(rehearsal, shell):
    bench = rehearsal(QUICK, 'plan.mean_temperatures=["25 °C", "35 °C"]', 'study.report_at=["23 °C"]')
    surplus = []
    bench.on_scan = lambda: surplus.append((bench.seconds, bench.simulation.rig.surplus()))
    bench.run_plan()
    assert len(states(bench)) == 6 and bench.seconds < 48 * 3600
    times, watts = np.array(surplus).T
    for state in bench.recorder.run.file.states():
        assert state.steady and abs(watts[(times >= state.start) & (times <= state.stop)].mean()) < 0.01 * 1.96
    assert abs(error(bench, "25")) < 0.003 and abs(error(bench, "35")) < 0.003
    full = results(bench)
    assert full["conductivity", "23 °C"].value == pytest.approx(bench.simulation.rig.conductivity(23), rel=0.003)
    assert full["imbalance_slope", "35"].value == pytest.approx(17.1, abs=0.3)

    saved.save(shell.path, "mine", reduce_run(bench.recorder.run))
    routine = rehearsal(QUICK, "study.apparatus.characterisation=mine")
    (shell.path / "characterisations/mine.json").unlink()  # the run holds its own copy
    routine.run_plan()
    assert states(routine) == ["35 balanced"] and routine.seconds < 6 * 3600 and abs(error(routine, "35")) < 0.003
    assert results(routine)["conductivity", "35"].u > full["conductivity", "35"].u


def test_the_plan_takes_a_smaller_drop_where_the_heater_needs_it_and_says_when_none_will_do(rehearsal):
    bench = rehearsal(QUICK, "simulation.conductivity=0.2", "simulation.thickness_mm=20")
    bench.run_plan()
    assert abs(error(bench, "35")) < 0.003
    with pytest.raises(BenchError, match="the heater can hold a drop of only"):
        rehearsal(QUICK, "simulation.conductivity=5").run_plan()


def test_rehearse_touches_no_real_instrument_and_leaves_no_run(shell):
    shell.configure(('"hmp2020"\naddress = "sim"', '"hmp2020"\naddress = "/dev/no-such-port"'))
    printed = shell.json("rehearse", "--set", QUICK, "--set", "simulation.thickness_mm=40")
    assert printed["simulated"] and 6 < printed["bench_hours"] < 24
    assert printed["results"][0]["value"] == pytest.approx(0.0313 + 15 * 0.000117, rel=0.003)
    assert [path.name for path in shell.path.iterdir()] == ["config.toml"]
    assert "did you mean 'seed'" in shell("rehearse", "--set", "simulation.sed=1", status=2)
