"""What the gate's record tells the next recorder, and what that makes of it."""

from time import monotonic

import pytest
from small_bench import answer, refusal

from thermobench.core.store.gate_record import GateRecord, GateState

OLD = "heater at its old address"
NOT_OFF = (
    f"NOT CONFIRMED OFF: {OLD}. SWITCH IT OFF BY HAND "
    "(nothing can ask it any more; when it is off, say so with `thermobench reset`)"
)


@pytest.mark.parametrize(
    ("name", "text", "pressed", "trips"),
    [
        ("heater", 5, {}, False),
        ("heater", 5, {"on": False}, True),
        ("heater", 5, {"on": False, "set_point": 0.0}, False),
        ("heater", 5, {"on": False, "set_point": 1.0}, False),
        ("heater", 5, {"set_point": 5.04}, False),
        ("heater", 0.05, {"set_point": 0.1}, True),
        ("heater", 5, {"set_point": 1.0}, True),
        ("heater", 5, {"set_point": 0.0}, False),
        ("hot", 30, {"set_point": 9.0}, False),
        ("hot", 30, {"on": False, "set_point": 0.5}, True),
        ("hot", 30, {"on": False, "set_point": 0.0}, False),
        ("cold", 30, {"on": False}, True),
        ("cold", 30, {"on": False, "set_point": 20.0}, False),
    ],
)
@pytest.mark.parametrize("had_mains", [True, False])
def test_a_hand_on_the_panel_while_no_recorder_ran_is_not_undone(bench, name, text, pressed, trips, had_mains):
    bench.set(name, text)
    output = bench.config.output_of(name)
    (bench.bath if output == "bath" else bench.supply).press(**pressed)
    bench.restart()
    if trips and had_mains:
        refusal(bench.controls.resume, bench.gate.settings, monotonic(), had_mains)
        assert bench.gate.trip == f"{output} was changed on its panel while no recorder ran" and not bench.on
    else:
        list(map(answer, bench.controls.resume(bench.gate.settings, monotonic(), had_mains)))
        assert output in bench.on


def test_what_the_recorder_switched_off_itself_is_no_hand(bench):
    bench.set("heater", 5)
    answer(bench.controls.leave("Signal"))
    bench.restart()
    list(map(answer, bench.controls.resume(bench.gate.settings, monotonic(), True)))
    assert bench.on == {"heater": 5}


def test_nor_is_a_supply_that_has_not_answered_yet(bench):
    bench.set("heater", 5)
    bench.supply.silent = True
    bench.restart()
    assert "no answer" in refusal(bench.controls.resume, bench.gate.settings, monotonic(), True)
    assert not bench.gate.trip


def test_a_run_may_go_on_unless_everything_was_switched_off_last(bench):
    bench.gate.begin_run("a")
    answer(bench.controls.leave("Signal"))
    bench.restart()
    bench.gate.begin_run("a")
    assert bench.gate.may_go_on
    answer(bench.gate.close("All off"))
    answer(bench.controls.leave("Signal"))
    bench.restart()
    bench.gate.begin_run("a")
    assert not bench.gate.may_go_on
    bench.set("heater", 5)
    assert bench.stored.may_go_on


def test_a_forced_end_keeps_only_what_may_be_on(bench):
    bench.set("heater", 5)
    bench.supply.silent = True
    refusal(bench.gate.stop, "Ann")
    bench.gate.end_run()
    left = GateRecord(unconfirmed={"heater": "supply: no answer"}, switched_on_at={"heater": "supply 1"})
    assert bench.file.synced == left


@pytest.mark.parametrize("tripped", [False, True])
def test_an_abandoned_output_is_told_at_every_all_off_until_an_operator_says_that_it_is_off(bench, tripped):
    bench.gate.abandon([OLD])
    assert bench.file.synced.abandoned == [OLD]
    bench.restart()
    if tripped:
        bench.gate.trip_for("a reason")
    bench.wait(100)
    assert bench.gate.state == GateState.OFF_UNCONFIRMED and list(bench.controls.views()[0]) == list(bench.outputs)
    assert refusal(bench.gate.close, "All off").endswith(f"{NOT_OFF}.")
    assert "Read back" in answer(bench.gate.make_safe_quietly(["heater"]))
    assert refusal(bench.set, "heater", 5) == f"heater was not set. {NOT_OFF}"
    bench.gate.abandon(["guard there"])
    assert bench.controls.reset("Ann") == (
        "Interlock reset; nothing is switched on until it is set. "
        f"Taken as off on the operator's word: {OLD}, guard there."
    )
    bench.set("heater", 5)


def test_the_others_do_not_stand_for_ever_beside_an_output_that_refuses_to_go_off(bench):
    bench.set("bath", 30)
    bench.set("heater", 5)
    for seconds in (59, 59, 60):  # the time begins anew when it has gone off
        assert bench.on.keys() == {"bath", "heater"} and not bench.gate.trip
        bench.bath.refuse("switch_off", "adjust")
        refusal(bench.set, "bath", "off")
        bench.wait(0)
        bench.wait(seconds / 2)
        bench.scan(0)
        bench.wait(seconds / 2)
        bench.bath.refuse()
        if seconds < 60:
            bench.wait(1)
            bench.scan(0)
    assert bench.gate.trip == "bath could not be switched off for 60 s" and "heater" not in bench.on


def test_with_nothing_else_on_that_is_no_trip(bench):
    bench.set("heater", 5)
    bench.supply.refuse("switch_off")
    refusal(bench.set, "heater", "off")
    for _ in range(10):
        bench.scan()
        bench.wait(0)
    assert not bench.gate.trip


@pytest.mark.parametrize(("operator", "deadline"), [("Ann", 20), ("plan", float("inf"))])
def test_only_the_plan_lifts_the_deadline_of_heating_for_a_set_time(bench, operator, deadline):
    bench.set("heater", 5, seconds=20)
    bench.wait(5)
    answer(bench.controls.set("heater", "4", operator, monotonic()))
    assert bench.gate.next_deadline == deadline


def test_the_cap_on_the_front_input_never_raises_a_setting_that_was_on_its_way(bench):
    bench.set("heater", 10)
    with bench.held():
        bench.ask("heater", 2)
        bench.scan(a="held", b="held")
    assert bench.on == {"heater": 2}


def test_the_cap_never_switches_on_what_a_hand_has_switched_off(bench):
    bench.set("heater", 10)
    bench.supply.press(on=False)
    bench.outputs["heater"].look()
    refusal(bench.gate.cap, "heater", 5.0, bench.gate.closings["heater"])
    assert not bench.on
