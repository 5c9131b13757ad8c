from time import monotonic

import pytest
from small_bench import answer, refusal

from thermobench.core.bench.interfaces import Limits
from thermobench.core.errors import InstrumentError, RefusalError
from thermobench.core.store.gate_record import Setting
from thermobench.core.store.live import OutputView

CHANGED = "was changed on its panel or by a power cut, to"


def test_limits_are_written_into_the_instruments_as_they_connect(make):
    bench = make('output.guard.current_limit = "3 A"')
    assert bench.supply.limits == {1: Limits(0, 20, 2.4), 2: Limits(0, 20, 3)}
    assert bench.bath.limits == {1: Limits(5, 80, None, safe=20)}


@pytest.mark.parametrize(("name", "asked", "sent"), [("heater", 21, 20), ("guard", 41, 40), ("bath", 1, 5)])
def test_no_write_passes_a_limit(bench, name, asked, sent):
    answer(bench.gate.set(name, Setting(asked), monotonic()))
    assert bench.on == {name: sent}


def test_an_output_that_is_on_is_adjusted_and_not_switched_on_again(bench):
    bench.set("guard", 10)
    assert bench.set("guard", 2.5) == "Set guard 2.5 W, read back."
    assert bench.sent == [("supply 1", "drive", 2), ("supply 1", "adjust", 2)]


@pytest.mark.parametrize(
    ("name", "value", "safe", "is_live"),
    [
        ("heater", 0, 20, False),
        ("heater", 0.001, 20, True),
        ("bath", 0.51, 0, False),
        ("bath", 20.52, 20, True),
        ("bath", 19.6, 20, False),
        ("bath", 19.4, 20, True),
        ("bath", 20, '"stop"', True),
    ],
)
def test_an_output_is_live_unless_it_is_off_or_at_its_safe_point(make, name, value, safe, is_live):
    bench = make("output.bath.min = 0", f"output.bath.safe = {safe}")
    answer(bench.gate.set(name, Setting(value), monotonic()))
    assert bench.outputs[name].is_live == is_live
    bench.set(name, "off")
    assert not bench.outputs[name].is_live


def test_an_output_that_does_not_answer_is_shown_as_unknown(make):
    bench, unknown = make(connect=False), OutputView(None, None, "hot", "no answer: its state is unknown")
    heater = bench.outputs["heater"]
    assert heater.view("hot") == unknown and heater.value == 0 and not heater.is_live
    bench.look()
    bench.supply.silent = True
    bench.look()
    assert heater.view("hot") == unknown


def test_a_bath_without_a_safe_point_is_stopped(make):
    bench = make('output.bath.safe = "stop"')
    bench.set("bath", 40)
    assert answer(bench.gate.make_safe(["bath"], "Ann")) == "Read back: bath stopped." and bench.on == {}


@pytest.mark.parametrize("safe", [20, '"stop"'])
def test_a_bath_that_stands_still_is_not_started_but_told_to_stay_so(make, safe):
    bench = make(f"output.bath.safe = {safe}")
    answer(bench.gate.make_safe(["bath"], "Ann"))
    assert bench.sent == [("bath 1", "switch_off", 1)]


@pytest.mark.parametrize("name", ["bath", "heater"])
@pytest.mark.parametrize("obeys", [True, False])
def test_a_start_that_is_not_confirmed_is_taken_back(bench, name, obeys):
    source = bench.bath if name == "bath" else bench.supply
    source.fails_after = {"drive": RefusalError("it keeps its output off")}
    source.fails = {} if obeys else {"switch_off": RefusalError("it keeps its output on")}
    assert refusal(bench.ask, name, 10).endswith("it keeps its output off")
    assert (bench.on == {}) if obeys else bench.gate.trip


def test_a_warning_is_written_down_once_and_shown_but_trips_nothing(bench):
    bench.bath.press(warning="low level")
    for _ in range(2):
        bench.look()
        assert bench.diary == [("fault", "bath: low level", "recorder")] and bench.gate.trip is None
    assert bench.outputs["bath"].view(None).note == "low level"


@pytest.mark.parametrize("connect", [True, False])
def test_an_alarm_trips_even_at_the_first_look(make, connect):
    bench = make(connect=connect)
    bench.bath.press(alarm="empty", warning="low level")
    bench.look()
    assert bench.gate.trip == "bath: empty" and bench.outputs["bath"].view(None).note == "empty"


@pytest.mark.parametrize(("change", "found"), [({"set_point": 9.997}, "9.997 V"), ({"on": False}, "off")])
def test_a_heater_that_is_not_as_it_was_set_trips(bench, change, found):
    bench.set("heater", 10)
    bench.forget()
    bench.supply.press(**change)
    bench.look()
    assert bench.gate.trip == f"heater {CHANGED} {found}"
    assert (
        bench.diary[0] == ("fault", f"heater {CHANGED} {found}.", "recorder") and bench.set_points[0][3] == "recorder"
    )


def test_the_last_digit_or_the_knob_of_an_output_that_is_off_is_no_change(bench):
    bench.set("hot", 10)
    bench.forget()
    bench.supply.press(set_point=0.002)
    bench.supply.press(2, set_point=7)
    bench.look()
    assert bench.diary == []


@pytest.mark.parametrize(("set_point", "trips"), [(4.9, True), (5, False), (80, False), (80.1, True)])
def test_a_bath_that_only_a_hand_works_may_be_set_within_its_limits(bench, set_point, trips):
    bench.bath.press(on=True, set_point=set_point)
    bench.look()
    assert bool(bench.gate.trip) == trips and bench.set_points[0] == ("bath", set_point, "on", "recorder")


def test_a_bath_that_stops_trips_whoever_started_it(bench):
    bench.bath.press(on=True, set_point=30)
    bench.look()
    bench.bath.press(on=False)
    bench.look()
    assert bench.gate.trip == f"bath {CHANGED} stopped"


@pytest.mark.parametrize(("let_go", "trips"), [(None, True), ("switch_off", False), ("make_safe", False)])
def test_a_bath_that_was_set_belongs_to_the_program_until_it_is_made_safe(bench, let_go, trips):
    bench.set("bath", 30)
    if let_go:
        answer(getattr(bench.gate, let_go)("bath" if let_go == "switch_off" else ["bath"], "Ann"))
    bench.bath.press(on=True, set_point=40)
    bench.look()
    assert bool(bench.gate.trip) == trips


@pytest.mark.parametrize(("found", "trips"), [(0, False), (0.002, False), (0.003, True)])
def test_a_correction_whose_answer_was_lost_may_have_arrived(bench, found, trips):
    bench.set("heater", 10)
    bench.supply.fails = {"adjust": InstrumentError("garbled")}
    refusal(bench.gate.adjust, "heater", 0, bench.gate.closings["heater"])
    bench.supply.press(set_point=found)
    bench.look()
    assert bool(bench.gate.trip) == trips


def test_a_lost_correction_excuses_only_the_next_look(bench):
    bench.set("heater", 10)
    bench.supply.fails = {"adjust": InstrumentError("garbled")}
    refusal(bench.gate.adjust, "heater", 4, bench.gate.closings["heater"])
    bench.look()
    bench.supply.press(set_point=4)
    bench.look()
    assert bench.gate.trip == f"heater {CHANGED} 4 V"


def test_a_warning_that_came_with_a_setting_is_written_down(bench):
    bench.bath.press(warning="clean it")
    bench.set("bath", 30)
    bench.bath.press(warning="fill it")
    bench.gate.outputs["bath"].write(31, may_switch_on=False)
    bench.look()
    assert ("fault", "bath: fill it", "recorder") in bench.diary


def test_a_bath_that_refuses_its_safe_set_point_is_stopped(bench):
    bench.set("bath", 60)
    bench.bath.refuse("adjust")
    bench.forget()
    assert bench.gate.make_safe(["bath"], "ada").result() == "Read back: bath stopped."
    assert bench.diary[0] == ("safety", "bath was stopped in place of its safe set point: refused", "recorder")
