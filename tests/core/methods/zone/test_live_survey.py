"""Surveys of the simulated furnace, worked by their plans."""

import json
import math
import re

import pytest

from thermobench.core.bench.clock import VirtualClock
from thermobench.core.bench.hooks import ScanHooks
from thermobench.core.bench.plan.placement import instruction
from thermobench.core.errors import BenchError, InputError
from thermobench.core.methods.common.survey import load_survey
from thermobench.core.methods.run_reduction import reduce_run
from thermobench.core.methods.zone.saving import save_survey
from thermobench.core.service import client
from thermobench.core.service.apparatus import apparatus_of
from thermobench.core.service.configuration import load_config
from thermobench.core.service.messages import RecorderOptions
from thermobench.core.service.run_lifecycle import begin_recording
from thermobench.core.service.status import read_status
from thermobench.core.store.requests import Enter, PlanCommand, WorkPlan
from thermobench.drivers.factory import FACTORY
from thermobench.drivers.rehearsal.rehearsal import Rehearsal

PAIR = "bench.procedure=swapped-pair"
# Few scans and few positions, in a furnace that drifts by many times its gradients.
QUICK = [
    *("bench.scan_period=60 s", "steady.set_length=6 min", "plan.soak=1 min", "plan.readings=10", "plan.step=40 mm"),
    *("study.stability_window=10 min", "simulation.drift=0.2", 'plan.holes=["E"]'),
]
DIAL = [
    ('[instrument.controller]\nmodel = "eurotherm"            # or "julabo" for a bath\naddress = "sim"', ""),
    ('source = "controller"', 'source = "manual"'),
    ('[output.furnace]\ninstrument = "controller"\nunit = "°C"\nmin = 20\nmax = 420\nsafe = "stop"', ""),
    ('furnace = "furnace"', 'furnace = "dial"'),
]


@pytest.fixture
def survey(rehearsal):
    return lambda *changes, replace=(): rehearsal(*QUICK, *changes, rig="zone", replace=replace)


def states(bench):
    return [state.name for state in bench.recorder.run.file.states()]


def diary(bench):
    return [line.text for line in bench.recorder.run.file.diary()]


def failed(bench):
    checks = reduce_run(bench.recorder.run).checks
    return {check.name: check.detail for check in checks if not check.passed and check.name != "range_covered"}


def errors(bench):
    """Of each deviation, with its expanded uncertainty."""
    found, rig, results = {}, bench.simulation.rig, reduce_run(bench.recorder.run).results
    celsius = {result.point: result.value for result in results if result.name == "mean_temperature"}
    for result in results:
        if result.name in ("radial_deviation", "axial_deviation"):
            point, place = re.fullmatch(r"(\d+ °C), (\w+).*", result.point).groups()
            hole, height = ("A", int(place) / 1e3) if place.isdecimal() else (place, 0.0)
            found[result.point] = (abs(result.value - rig.gradient(hole, height, celsius[point])), result.expanded)
    return found


def assert_recovered(bench, count, within=0.002):
    found = errors(bench)
    assert len(found) == count and max(error for error, _ in found.values()) < within


def until_states(bench, count):
    bench.ask(WorkPlan(PlanCommand.START))
    bench.run(until=lambda: len(states(bench)) == count)


@pytest.mark.parametrize(("changes", "count", "radial"), [([], 5, 0.015), ([PAIR], 3, 0.002)])
def test_the_hidden_gradients_are_recovered_although_the_furnace_drifts(survey, changes, count, radial):
    ratios = []
    for seed in (1, 2, 3):
        bench = survey(*changes, f"simulation.seed={seed}")
        bench.run_plan()
        found = errors(bench)
        assert len(found) == count and not failed(bench)
        assert all(expanded < (0.002 if "mm" in point else radial) for point, (_, expanded) in found.items())
        ratios += [error / expanded for error, expanded in found.values()]
        run = bench.recorder.run
        first, last = (run.read(state.start, state.stop).values.mean(axis=0) for state in run.file.states()[1::2][:2])
        assert last[0] - first[0] > 0.05
        if changes:
            apart = first[1] - first[0] - bench.simulation.rig.gradient("B", 0.0, 200)
            assert apart == pytest.approx(0.1, abs=0.025)
    # At k = 2 one in twenty lies outside U, and the heights share their zero. So: a standard error's size, and 3 u.
    assert math.hypot(*ratios) / math.sqrt(len(ratios)) < 0.8 and max(ratios) < 1.5


def test_the_plan_says_what_to_move_writes_each_set_point_once_and_its_survey_can_be_saved(survey, shell):
    bench = survey(PAIR, 'plan.set_points=["60 °C", "90 °C"]')
    bench.run_plan()
    asked = [line.removeprefix("Confirmed: ") for line in diary(bench) if line.startswith("Confirmed")]
    assert asked[:6] == [
        "Put pt1 in A, pt2 in B at the bottom.",
        "Raise pt2 to 40 mm.",
        "Lower pt2 to the bottom.",
        "Move pt2 from B to E.",
        "Swap pt1 and pt2: pt1 from A to E, pt2 from E to A.",
        "Move pt2 from A to B, then pt1 from E to A.",
    ]
    assert bench.simulation.devices["controller"].writes == 3  # and once to its lowest, at the end
    assert_recovered(bench, 6)
    assert "simulated survey from 60 to" in save_survey(shell.path, "mine", reduce_run(bench.recorder.run))
    assert [zone.height for zone in load_survey(shell.path / "surveys/mine.json").zones] == [0.04, 0.04]


def test_a_move_that_also_changes_the_height_says_so():
    before, after = {"a": ("C", 0.04), "b": ("D", 0.04)}, {"a": ("E", 0.0), "b": ("D", 0.0)}
    assert instruction(before, after) == "Lower b to the bottom; move a from C to E, at the bottom."


def test_a_step_that_is_redone_replaces_its_readings_and_the_plan_goes_on_where_it_was(survey):
    bench = survey(PAIR, 'plan.set_points=["60 °C", "90 °C"]')
    hand, bench.recorder.plan.simulated_operator = bench.recorder.plan.simulated_operator, None
    until_states(bench, 3)  # pt2 was confirmed at 40 mm, and never raised
    bench.recorder.plan.simulated_operator = hand
    with pytest.raises(InputError, match="has not come to '90 °C at 0 mm' yet"):
        bench.ask(WorkPlan(PlanCommand.REDO, "90 °C at 0 mm"))
    with pytest.raises(InputError, match="did you mean '60 °C at 40 mm'"):
        bench.ask(WorkPlan(PlanCommand.REDO, "60 °C at 40"))
    bench.run(until=lambda: len(states(bench)) == 8)
    assert errors(bench)["60 °C, 40 mm"][0] > 0.005
    bench.ask(WorkPlan(PlanCommand.REDO, "60 C at 40 mm"))
    bench.run(until=lambda: bench.recorder.plan.status != "running")
    assert states(bench)[7:10] == ["90 °C at 0 mm", "60 °C at 40 mm #2", "90 °C at 40 mm"]
    excluded = bench.recorder.run.file.amendments("exclude-state")
    assert {name: each.reason for name, each in excluded.items()} == {"60 °C at 40 mm": "its step was redone"}
    assert "Confirmed: Put pt1 in A at the bottom; pt2 in B at 40 mm." in diary(bench)
    assert_recovered(bench, 6)

    assert "90 °C pt1 in E" in bench.ask(WorkPlan(PlanCommand.REDO))  # of a finished plan, whose furnace is off
    bench.run(until=lambda: bench.recorder.plan.status != "running")
    assert states(bench)[-1] == "90 °C pt1 in E #2" and bench.simulation.devices["controller"].save()["set_point"] == 20
    assert_recovered(bench, 6)


def test_a_written_plan_can_redo_a_capture_with_the_outputs_that_it_had(survey):
    steps = '{ each = { furnace = [30, 40] }, steps = [{ wait = "10 min" }, { capture = "at {furnace}" }] }'
    bench = survey(f"plan={{ steps = [{steps}] }}")
    until_states(bench, 1)
    bench.ask(WorkPlan(PlanCommand.REDO))
    bench.run(until=lambda: bench.recorder.plan.status != "running")
    run = bench.recorder.run
    assert states(bench) == ["at 30", "at 30 #2", "at 40"]
    assert [run.file.set_points(stop=state.start)[-1].value for state in run.file.states()] == [30, 30, 40]
    assert "'at 30 #2', 'at 40'" in failed(bench)["states_placed"]


def test_a_move_that_is_skipped_takes_no_readings_in_its_name(survey):
    bench = survey('plan.set_points=["60 °C"]')
    planner = bench.recorder.plan
    until_states(bench, 1)
    bench.recorder.work(lambda: (planner.question and "Raise" in planner.doing) or bench._answer_question())
    bench.ask(WorkPlan(PlanCommand.SKIP))
    bench.run(until=lambda: planner.status != "running")
    assert states(bench) == ["60 °C stability", "60 °C at 0 mm", "60 °C pt3 in E"]
    assert "heights asks for 40 mm" in failed(bench)["point_complete"]


def test_readings_begin_again_after_the_room_was_outside_its_limits(survey):
    bench = survey('plan.set_points=["60 °C"]')
    planner = bench.recorder.plan
    until_states(bench, 1)
    bench.run(until=lambda: planner.doing.startswith("take readings"))
    bench.ask(Enter("room", "29"))  # within 15 to 35 °C, but over 6 K from the first
    left = bench.seconds
    bench.recorder.work(lambda: bench.seconds > left + 1800)
    assert len(states(bench)) == 1 and planner.question.enter == "room"
    assert re.match(r"The room is at 29 °C, outside 16\.\d to 28\.\d °C", planner.question.text)
    bench.run(until=lambda: planner.status != "running")
    assert bench.recorder.run.file.states()[1].start > left + 1800 and not failed(bench)


def test_a_room_that_stays_unfit_ends_the_plan_safely_unless_it_is_waived(survey):
    bench = survey('plan.set_points=["60 °C"]', "simulation.humidity=80", "plan.give_up_after=90 min")
    with pytest.raises(BenchError, match="humidity is at 80 %, outside 25 to 75 %"):
        bench.run_plan()
    assert not states(bench) and bench.simulation.devices["controller"].save()["set_point"] == 20
    bench.ask(WorkPlan(PlanCommand.RESUME))
    bench.run(until=lambda: "humidity" in bench.recorder.plan.doing)
    bench.ask(WorkPlan(PlanCommand.SKIP))
    bench.run(until=lambda: states(bench))
    assert "80 to 80 %" in failed(bench)["room_humidity"]


def test_a_furnace_with_only_a_dial_is_set_and_read_by_the_operator(survey):
    bench = survey('plan.set_points=["60 °C"]', replace=DIAL)
    bench.run_plan()
    asked = [line for line in diary(bench) if line.startswith("The plan asks")]
    assert sum("dial to 60 °C" in line for line in asked) == 1 and asked[-1].endswith("Turn the furnace off.")
    found = {result.name: result for result in reduce_run(bench.recorder.run).results}
    assert found["display"].value == 60 and found["mean_temperature"].value == pytest.approx(60, abs=0.5)


@pytest.mark.parametrize("ohms", [False, True])
def test_thermometers_are_typed_from_a_bridge_there_and_back(survey, ohms):
    names, changes = ("pt1", "pt2"), ["interlock=[]", "steady.tolerance={}", "plan.soak=40 min", "plan.readings=4"]
    for name in names:
        typed = f'channel.{name if not ohms else "r_" + name}={{source="manual", unit="{"ohm" if ohms else "°C"}"}}'
        changes += [typed, *[f'channel.{name}={{formula="r_{name}", function="platinum", sensor="pt100"}}'] * ohms]
    bench = survey(PAIR, 'plan.set_points=["60 °C"]', "bench.scan_period=20 s", "simulation.wander=0", *changes)
    bench.run_plan()
    order = "".join(entry.channel[-1] for entry in bench.recorder.run.file.entries() if "pt" in entry.channel)
    assert order.endswith("12211221") and not failed(bench)
    assert_recovered(bench, 3, within=0.001)


def test_a_bath_takes_the_set_point_too(survey):
    bench = survey(
        PAIR,
        "instrument.controller.model=julabo",
        'plan.set_points=["5 °C"]',
        "output.furnace={instrument='controller', unit='°C', min=0, max=95, safe=22}",
    )
    bench.run_plan()
    assert_recovered(bench, 3)


def test_a_restart_keeps_the_thermometers_where_they_were_and_takes_the_readings_again(survey, shell):
    changes = [PAIR, 'plan.set_points=["60 °C"]']
    first = survey(*changes)
    until_states(first, 2)
    first.run(until=lambda: first.recorder.plan.doing.startswith("take readings"))
    first.recorder.publish()
    first.simulation.save()
    loaded, path = load_config(FACTORY, shell.folder.config, [*QUICK, *changes]), first.recorder.run.file.path
    clock = VirtualClock(first.recorder.hardware.writer.clock.utc() + 3600)
    with (
        apparatus_of(FACTORY, shell.folder, loaded, clock, ScanHooks()) as apparatus,
        begin_recording(shell.folder, loaded, apparatus, RecorderOptions("someone"), path) as recorder,
    ):
        bench = Rehearsal(recorder, apparatus.simulation)
        bench.ask(WorkPlan(PlanCommand.RESUME))
        bench.run(until=lambda: recorder.plan.status != "running")
        assert recorder.run.file.states()[2].start > first.seconds + 3600 and not failed(bench)
        assert_recovered(bench, 3)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("study.places.pt2=A", "two thermometers are in one hole"),
        ("study.places.pt2=Z", "places: the block has no hole 'Z'"),
        ("study.places.pt9=E", "'pt9' is neither fixed nor moving"),
        ("study.reference=pt2", "'pt2' stands in the reference hole A"),
        ("study.channels.room=humidity", "the channel 'humidity' is given twice"),
        ('study.point=[{set_point="1 °C"}]', "a run's set points are those of its states"),
        ('plan.holes=["B"]', "no hole to visit called 'B'"),
        ("plan.top=20 mm", "study.heights goes above 20 mm"),
        ("plan.step=0.001 mm", "more than 100 heights"),
        ('plan.set_points=["500 °C"]', "plan.set_points: furnace: 500 is outside its limits"),
        ("plan.furnace=oven", "no output 'oven'"),
        ("channel.pt4={source='meter:front', function='platinum', sensor='pt100'}", "front input"),
    ],
)
def test_a_faulty_survey_is_refused_before_the_run(shell, change, message):
    shell.configure(rig="zone")
    with pytest.raises(InputError, match=message):
        load_config(FACTORY, shell.folder.config, [change])


def test_on_a_running_simulated_bench_confirming_a_move_makes_it(shell):
    shell.configure(('step = "10 mm"', 'step = "40 mm"'), rig="zone")
    shell("start", "--speed", 1000)

    def answer(question, word):
        shell.wait_until(lambda: question in read_status(shell.folder).as_json()["plan"]["doing"])
        client.ask(shell.folder, WorkPlan(PlanCommand(word)))

    client.ask(shell.folder, WorkPlan(PlanCommand.START))
    for question, word in (("Put pt1", "skip"), ("Put pt1", "skip"), ("at 40 mm", "resume")):
        answer(question, word)
    shell("stop")
    assert json.loads(shell.folder.simulator.read_text())["rig"]["places"]["pt3"] == ["C", 0.04]
