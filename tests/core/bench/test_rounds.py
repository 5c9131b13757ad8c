"""Typed rounds, on a bench without instruments and beside scans."""

import math
from contextlib import ExitStack

import pytest

from thermobench.core import read_run
from thermobench.core.bench.clock import VirtualClock
from thermobench.core.bench.hooks import ScanHooks
from thermobench.core.errors import InputError
from thermobench.core.methods.run_reduction import reduce_run
from thermobench.core.run.stretch import Stretch
from thermobench.core.run.systematic_errors import SystematicErrors
from thermobench.core.service.apparatus import apparatus_of
from thermobench.core.service.configuration import load_config
from thermobench.core.service.messages import RecorderOptions
from thermobench.core.service.run_lifecycle import begin_recording, end_recording
from thermobench.core.service.status import read_status
from thermobench.core.store.integrity import verify_run
from thermobench.core.store.requests import (
    CaptureState,
    EnterRounds,
    MendEntries,
    PlanCommand,
    Round,
    SetOutput,
    Stop,
    StrikeEntry,
    WorkPlan,
)
from thermobench.core.uncertainty.budget import Budget
from thermobench.core.uncertainty.first_order import Propagation
from thermobench.drivers.factory import FACTORY
from thermobench.drivers.rehearsal.rehearsal import Rehearsal

ROUND = {"voltage": "5.350", "current": "0.3664", "imbalance": "0.000"}
ROUND |= {"hot_a": "43.02", "hot_b": "43.02", "cold_a": "27.02", "cold_b": "27.02"}
TYPED = 'volts = { source = "manual", unit = "V" }\namps = { source = "manual", unit = "A" }\n'
TYPED += 'watts = { formula = "volts * amps", unit = "W" }\nabove = { formula = "couple - room", unit = "K" }\n'
BESIDE = ("[channel]\n", f"[channel]\n{TYPED}")


@pytest.fixture
def by_hand(shell):
    with ExitStack() as stack:

        def make(*changes):
            shell.configure(rig="by-hand")
            shell.folder.private.mkdir()
            loaded, folder = load_config(FACTORY, shell.folder.config, changes), shell.folder
            apparatus = stack.enter_context(apparatus_of(FACTORY, folder, loaded, VirtualClock(1.8e9), ScanHooks()))
            return Rehearsal(
                stack.enter_context(begin_recording(folder, loaded, apparatus, RecorderOptions(), None)), None
            )

        yield make


def enter(bench, minutes_ago=None, ask=False, base=ROUND, **values):
    utc = None if minutes_ago is None else bench.recorder.hardware.writer.clock.utc() - 60 * minutes_ago
    return bench.ask(EnterRounds([Round(base | values, utc)], ask))


def verdict(bench):
    return bench.recorder.watch.verdict(bench.recorder.run.file.extent()[1])


def rows_of(bench, channel):
    run = bench.recorder.run
    quantity = Stretch(run, run.file.states()[-1], SystematicErrors(run.converter)).quantity(channel)
    return {row.name: row for row in Budget(quantity, Propagation()).rows}


@pytest.mark.parametrize("order", [(95, 65, 35, 5), (5, 95, 35, 65)])
def test_rounds_from_paper_give_a_conductivity_in_whatever_order_they_are_typed(by_hand, shell, order):
    bench = by_hand()
    for minutes in order:
        assert not verdict(bench).steady
        enter(bench, minutes)
    assert bench.ask(CaptureState()) == "Captured state 1: 4 rounds over 90 min, steady."
    reduction = reduce_run(bench.recorder.run)
    assert reduction.results[0].value == pytest.approx(5.35 * 0.3664 * 0.033825 / (2 * 0.06280072 * 16), rel=1e-9)
    assert all(check.passed for check in reduction.checks)
    bench.ask(Stop())
    end_recording(bench.recorder)
    power = read_run(path := bench.recorder.run.file.path)["power"].dropna()
    assert [round((1.8e9 - each.timestamp()) / 60) for each in power.index] == [95, 65, 35, 5]
    assert "as it was sealed" in verify_run(path)
    entry = bench.recorder.run.file.entries()[0]
    assert entry.stamp.utc - entry.read_utc == pytest.approx(60 * order[0])


@pytest.mark.parametrize(
    ("minutes", "hot", "told"),
    [
        ((90, 60, 30), ["43.02"] * 3, "3 rounds over 60 min; it takes 4 over 90 min"),
        ((9, 6, 3, 0), ["43.02"] * 4, "4 rounds over 9 min; it takes 4 over 90 min"),
        ((900, 60, 30, 0), ["43.02"] * 4, "3 rounds over 60 min"),
        ((90, 60, 30, 0), ["43.00", "43.10", "43.20", "43.30"], "drop drifts 0.1 K/h"),
        ((90, 60, 30, 0), ["43.02", "44.02", "44.02", "43.02"], "drop "),
        ((150, 120, 90, 60, 30, 0), ["41", "42", "43.02", "43.03", "43.02", "43.02"], "steady for 4 rounds"),
    ],
)
def test_steadiness_is_judged_on_the_rounds(by_hand, minutes, hot, told):
    bench = by_hand()
    for ago, text in zip(minutes, hot, strict=True):
        enter(bench, ago, hot_a=text)
    assert verdict(bench).detail.startswith(told) and verdict(bench).steady == told.startswith("steady")


@pytest.mark.parametrize(
    ("typed", "changes", "step"),
    [
        (["43.0", "43.0"], [], 0.1),
        (["43", "43.02", "43.1"], [], 0.01),
        (["109.4 °F"], [], 0.1 / 1.8),
        (["43.020", "same"], [], 0.001),
        (["43.02"], ["channel.hot_a.resolution=0.5 °C"], 0.5),
    ],
)
def test_nothing_typed_is_exact(by_hand, typed, changes, step):
    bench = by_hand(*changes)
    for number, text in enumerate(typed):
        enter(bench, 10 - number, hot_a=text)
    bench.ask(CaptureState())
    assert rows_of(bench, "hot_a")["resolution"].u == pytest.approx(step / math.sqrt(12))


def test_a_round_is_kept_whole_or_not_at_all(by_hand):
    bench = by_hand()
    with pytest.raises(InputError, match=r"round 2: cold_b: 270\.2 is outside"):
        bench.ask(EnterRounds([Round(ROUND), Round(ROUND | {"cold_b": "270.2"})]))
    with pytest.raises(InputError, match="still to come"):
        enter(bench, -10)
    assert bench.recorder.run.file.entries() == [] and bench.recorder.run.file.extent()[0] == 1


@pytest.mark.parametrize(
    ("values", "asks"),
    [
        ({"hot_a": "4.02"}, True),
        ({"hot_a": "44.52"}, False),
        ({"current": "3.664"}, True),
        ({"imbalance": "-0.004"}, False),
    ],
)
def test_a_value_far_from_the_last_is_asked_about_before_it_is_kept(by_hand, values, asks):
    bench = by_hand()
    enter(bench, 30)
    assert ("is far from the last" in enter(bench, ask=True, **values)) == asks
    assert len(bench.recorder.run.rounds().t) == 2 - asks
    assert ("Check" in enter(bench, **values)) == asks


def test_a_mended_value_takes_the_place_of_the_mistyped_one_which_stays_in_the_record(by_hand, shell):
    bench = by_hand()
    for minutes in (90, 60, 30):
        enter(bench, minutes)
    enter(bench, hot_b="45.02")
    (wrong,) = bench.recorder.run.file.entries("hot_b", last=1)
    assert not verdict(bench).steady
    bench.ask(MendEntries({str(wrong.id): "43.02"}))
    assert verdict(bench).steady and read_status(shell.folder).as_json()["channels"]["drop"]["value"] == pytest.approx(
        16
    )
    assert [entry.value for entry in bench.recorder.run.file.entries("hot_b", last=2)] == [45.02, 43.02]
    bench.ask(StrikeEntry("hot_b", "not sure after all"))
    assert not verdict(bench).steady


def test_beside_scans_a_round_joins_one_scan_now_or_the_one_of_its_time(rehearsal):
    bench = rehearsal(rig="logger", replace=[BESIDE])
    bench.run(600)
    enter(bench, base={"volts": "2", "amps": "3"})
    bench.run(20)
    enter(bench, 5, base={"volts": "4", "amps": "5", "room": "20"})
    with pytest.raises(InputError, match="no scan at"):
        enter(bench, 20, base={"room": "20"})
    bench.run(20)
    frame = read_run(bench.recorder.run.file.path)
    assert frame["watts"].dropna().tolist() == [20, 6] and frame["above"].count() == 1
    assert (frame["watts"].dropna().index[0] - frame.index[0]).total_seconds() == pytest.approx(320, abs=11)
    assert bench.recorder.manual.standing["volts"].value == 2


def test_typed_and_scanned_channels_are_watched_together(rehearsal):
    steady = 'steady={ set_length = "5 min", tolerance = { room = "0.5 K", bath_temperature = "0.1 K" } }'
    bench = rehearsal(steady, "bench.scan_period=30 s", rig="calibration")

    def rounds(count):
        for _ in range(count):
            bench.run(300)
            enter(bench, base={"room": "22.0"})
        bench.run(30)

    rounds(2)
    bench.run(1200)
    assert not verdict(bench).steady
    rounds(4)
    assert verdict(bench).steady
    bench.run(900)
    assert "the last round was" in verdict(bench).detail
    rounds(4)
    bench.ask(SetOutput("bath", "22"))
    bench.run(1500)
    assert not verdict(bench).steady


def test_one_round_answers_all_that_a_plan_asks_for_in_a_row_but_each_only_once(by_hand, shell):
    asks = ", ".join(f'{{ ask = "Read it.", enter = "{name}" }}' for name in ("hot_a", "hot_b", "hot_b", "hot_a"))
    bench = by_hand(f'plan={{ steps = [{asks}, {{ wait = "1 min" }}] }}')
    bench.ask(WorkPlan(PlanCommand.START))
    for step, asked in ((1, ["hot_a", "hot_b"]), (3, ["hot_b", "hot_a"])):
        bench.recorder.publish()
        plan = read_status(shell.folder).as_json()["plan"]
        assert (plan["step"], plan["question"]["round"]) == (step, asked)
        bench.recorder.hardware.writer.clock.sleep(10)
        enter(bench)
        bench.recorder.step()
    bench.recorder.hardware.writer.clock.sleep(61)
    bench.recorder.step()
    assert bench.recorder.plan.status == "finished"


def test_the_time_since_a_change_goes_on_between_blocks_and_a_drift_is_shown_as_it_was_judged(rehearsal, shell):
    bench = rehearsal()
    bench.ask(SetOutput("heater", "5"))
    bench.run(120)
    assert verdict(bench).detail.startswith("2 min since heater was set")
    bench.run(3600)
    bench.recorder.publish()
    status = read_status(shell.folder).as_json()
    assert (
        f"drifts {status['channels'][status['steady']['channel']]['drift_per_hour']:.2g}" in status["steady"]["detail"]
    )


def steady_state(bench):
    return next(check for check in reduce_run(bench.recorder.run).checks if check.name == "steady_state").passed


def test_a_state_is_judged_again_when_its_rounds_change(by_hand):
    bench = by_hand()
    for minutes in (95, 65, 35, 5):
        enter(bench, minutes)
    bench.ask(CaptureState())
    for text, is_steady in (("44.02", False), ("43.02", True)):
        bench.recorder.hardware.writer.clock.sleep(1)
        bench.ask(MendEntries({str(bench.recorder.manual.standing["hot_a"].id): text}))
        assert steady_state(bench) == is_steady
    enter(bench, 80, hot_a="44.5")
    assert not steady_state(bench)


def test_a_plate_that_warms_as_a_whole_is_not_steady(by_hand):
    bench = by_hand()
    for number, minutes in enumerate((95, 65, 35, 5)):
        enter(
            bench, minutes, **{name: f"{float(text) + 2 * number:.2f}" for name, text in ROUND.items() if "_" in name}
        )
    assert verdict(bench).detail.startswith("mean drifts 4 K/h")


def test_unchanged_in_a_dated_round_is_the_value_before_its_time(by_hand):
    bench = by_hand()
    enter(bench, 90)
    enter(bench, hot_a="44.00")
    assert "hot_a = 43.02 °C, unchanged" in enter(bench, 60, hot_a="same")
    with pytest.raises(InputError, match="none before this time"):
        enter(bench, 120, hot_a="same")


def test_every_far_value_and_a_round_that_is_there_already_are_asked_about(by_hand):
    bench = by_hand()
    enter(bench, 60)
    assert (
        "hot_a: 34.02 °C is far" in (asked := enter(bench, ask=True, hot_a="34.02", cold_a="72.02"))
        and "cold_a: 72.02" in asked
    )
    assert "kept already" in enter(bench, 59.5, ask=True)
    assert len(bench.recorder.run.file.entries()) == len(ROUND)


def test_rounds_that_come_within_one_scan_are_all_kept_and_all_answer_the_plan(rehearsal):
    asks = ", ".join(['{ ask = "Read it.", enter = "room" }'] * 3)
    bench = rehearsal(f'plan={{ steps = [{asks}, {{ capture = "all" }}] }}')
    bench.ask(WorkPlan(PlanCommand.START))
    for text in ("22.1", "22.2", "22.3"):
        bench.recorder.hardware.writer.clock.sleep(0.5)
        enter(bench, base={"room": text})
        bench.recorder.step()
    assert bench.recorder.plan.doing == "capture all"
    bench.run(60)
    run = bench.recorder.run
    rounds = run.rounds(stop=run.file.states()[0].stop)
    assert rounds.values[:, run.converter.column["room"]].tolist() == [22.1, 22.2, 22.3]


def test_a_calibration_without_any_instrument(by_hand, shell):
    thermometers = ", ".join(f'{name} = {{ source = "manual", unit = "°C" }}' for name in ("reference", "glass"))
    study = 'study={ method = "calibration", sensors = "glass", fit = "none", certificate = { u = "5 mK" } }'
    plan = 'plan={ bath = "dial", set_points = ["20 °C", "50 °C"], readings = 2 }'
    bench = by_hand(f"channel={{ {thermometers} }}", "steady={}", study, plan)
    bench.ask(WorkPlan(PlanCommand.START))
    asked = []
    while bench.recorder.plan.status != "finished" and len(asked) < 20:
        bench.recorder.hardware.writer.clock.sleep(30)
        asked.append(question := bench.recorder.plan.question)
        if question.enter:
            celsius = 50 if bench.recorder.run.file.states() else 20
            enter(bench, base={"reference": f"{celsius}.00", "glass": f"{celsius + celsius / 100:.2f}"})
        else:
            bench.ask(WorkPlan(PlanCommand.RESUME))
        bench.recorder.step()
    assert (asked[0].text, asked[-1].text) == ("Set the bath's dial to 20 °C.", "Turn the bath off.")
    reduction = reduce_run(bench.recorder.run)
    assert [result.value for result in reduction.results] == pytest.approx([-0.2, -0.5])
