import math
from time import monotonic

import pytest
from small_bench import answer, refusal

from thermobench.core.errors import InstrumentError, RefusalError
from thermobench.core.store.gate_record import GateRecord, GateState, Setting

ALL_SAFE = "Read back: heater off, guard off, bath stopped."
BY_HAND = "NOT CONFIRMED OFF: heater, guard. SWITCH IT OFF BY HAND (supply: no answer)"


def ask(bench, name, value, **keys):
    return bench.gate.set(name, Setting(value), monotonic(), **keys)


def put(bench, **values):
    for name, value in values.items():
        answer(ask(bench, name, value))
    bench.forget()


def lose_supply(bench):
    put(bench, heater=10)
    bench.supply.silent = True
    return refusal(bench.gate.close, "All off")


# Setting


def test_a_setting_reaches_the_instrument_and_outlives_a_power_cut(bench):
    bench.gate.begin_run("first")
    assert bench.file.synced == GateRecord("first", may_go_on=True)
    put(bench, heater=10, bath=30)
    assert bench.on == {"heater": 10, "bath": 30} and bench.gate.state == GateState.RUNNING
    settings, identities = {"heater": Setting(10), "bath": Setting(30)}, {"heater": "supply 1", "bath": "bath 1"}
    record = GateRecord("first", settings=settings, switched_on_at=identities, may_go_on=True)
    assert bench.stored == bench.file.synced == record


def test_the_screens_hear_of_each_change_at_once(bench):
    bench.writer.has_news = False
    bench.writer.wake.clear()
    bench.gate.begin_run("first")
    assert bench.writer.has_news and bench.writer.wake.is_set()


def test_keep_value_leaves_an_output_that_is_on_and_starts_one_that_is_off(bench):
    answer(ask(bench, "heater", 3, keep_value=True))
    answer(ask(bench, "heater", 9, keep_value=True))
    assert bench.on == {"heater": 3}
    put(bench, heater=7)
    assert bench.on == {"heater": 7}


def test_a_setting_tries_a_lost_link_at_once(bench):
    bench.supply.silent = True
    bench.look()
    bench.supply.silent = False
    put(bench, heater=10)
    assert bench.on == {"heater": 10}


def test_a_hand_on_the_panel_comes_before_a_setting(bench):
    bench.supply.press(on=True, set_point=3)
    assert refusal(ask, bench, "heater", 10).startswith("the interlock has tripped (heater was changed on its panel")
    assert bench.on == {}


def test_only_what_was_asked_before_all_off_is_void(bench):
    answer(bench.gate.close("All off"))
    said = refusal(bench.gate.set, "heater", Setting(10), bench.gate.closed_at - 0.001)
    assert said == "heater was not set, because everything was switched off meanwhile" and bench.on == {}
    answer(bench.gate.set("heater", Setting(10), bench.gate.closed_at))
    assert bench.on == {"heater": 10}


@pytest.mark.parametrize(
    ("overtake", "why"),
    [
        (lambda gate: gate.close("All off"), "everything was switched off meanwhile"),
        (lambda gate: gate.switch_off("heater", "Ann"), "it was switched off meanwhile"),
        (lambda gate: gate.stop("Ann"), "the bench is being stopped"),
        (lambda gate: gate.close("Signal", leave=True), "the bench is being stopped"),
    ],
)
def test_a_setting_that_waits_is_void_once_the_output_is_sent_off(bench, overtake, why):
    answer(bench.gate.switch_off("heater", "Ann"))
    with bench.held():
        asked = ask(bench, "heater", 10)
        overtake(bench.gate)
    assert refusal(answer, asked) == f"heater was not set, because {why}"
    assert ("supply 1", "drive", 1) not in bench.sent and bench.stored.settings == {}


def test_a_setting_is_not_remembered_if_its_output_was_switched_off_since(bench):
    closings = bench.gate.closings["heater"]
    answer(bench.gate.switch_off("heater", "Ann"))
    bench.gate.remember("heater", Setting(10, until=5), closings)
    assert bench.stored.settings == {} and bench.gate.next_deadline == math.inf


def test_a_setting_whose_answer_is_lost_leaves_nothing_on(bench):
    put(bench, guard=5)
    bench.supply.fails_after = {"drive": InstrumentError("garbled")}
    assert refusal(ask, bench, "heater", 10).startswith("the interlock has tripped")
    assert bench.on == {}


def test_a_setting_that_never_arrives_ends_in_the_safe_state(bench):
    put(bench, heater=5, guard=5)
    bench.supply.fails = {"adjust": InstrumentError("garbled")}
    assert refusal(ask, bench, "heater", 10) == "supply: garbled"
    text = "heater could not be set, so it goes to its safe state. Read back: heater off."
    assert bench.on == {"guard": 5} and ("safety", text, "recorder") in bench.diary


def test_a_clean_refusal_leaves_the_output_as_it_was(bench):
    put(bench, heater=5)
    bench.supply.refuse("adjust")
    assert refusal(ask, bench, "heater", 10) == "supply: refused"
    assert bench.on == {"heater": 5} and bench.diary == [] and bench.stored.settings == {"heater": Setting(5)}


def test_a_refusal_that_was_obeyed_all_the_same_ends_in_the_safe_state(bench):
    put(bench, heater=5)
    bench.supply.fails_after = {"adjust": RefusalError("refused")}
    assert refusal(ask, bench, "heater", 10) == "supply: refused"
    assert bench.on == {}
    assert bench.diary == [("safety", "heater is not as it was asked to be. Read back: heater off.", "recorder")]


def test_a_correction_changes_an_output_but_never_switches_it_on(bench):
    closings = bench.gate.closings["heater"]
    assert refusal(bench.gate.adjust, "heater", 4, closings) == "supply: heater is off, and was not switched on"
    assert bench.on == {}
    put(bench, heater=10)
    answer(bench.gate.adjust("heater", 4, closings))
    assert bench.on == {"heater": 4}


def test_a_correction_from_before_a_switch_off_is_void(bench):
    closings = bench.gate.closings["heater"]
    answer(bench.gate.switch_off("heater", "Ann"))
    put(bench, heater=2)
    assert refusal(bench.gate.adjust, "heater", 9, closings).endswith("switched off meanwhile")
    assert bench.on == {"heater": 2}


# The way out


def test_all_off_makes_all_safe_and_reports_what_it_read_back(bench):
    put(bench, bath=40, heater=10)
    text = answer(bench.gate.close("All off", "Ann"))
    assert text == "All off. Read back: heater off, guard off, bath 20 °C."
    assert bench.on == {"bath": 20} and bench.diary == [("safety", text, "Ann")]
    assert bench.set_points == [("heater", 0, "off", "recorder"), ("bath", 20, "on", "recorder")]
    assert bench.stored == bench.file.synced == GateRecord() and bench.gate.state == GateState.RUNNING


def test_the_heaters_go_off_before_the_bath_is_told(bench):
    put(bench, bath=40, heater=10)
    answer(bench.gate.close("All off"))
    assert [identity for identity, _, _ in bench.sent] == ["supply 1", "supply 1", "bath 1"]


def test_the_gate_is_shut_until_the_last_output_has_answered(bench):
    put(bench, heater=10, bath=40)
    with bench.held() as supply:
        report = bench.gate.close("All off")
        supply.work()
        assert bench.on == {"bath": 20} and not report.done()
        assert bench.gate.state == GateState.STOPPING and bench.gate.is_closing and not bench.gate.is_settled
        assert refusal(ask, bench, "bath", 30) == "bath was not set, because everything was switched off meanwhile"
    assert report.done() and not bench.gate.is_closing and bench.gate.is_settled


def test_of_two_ways_out_the_first_to_end_does_not_open_the_gate(bench):
    with bench.held() as supply:
        first, second = bench.gate.close("One"), bench.gate.close("Two")
        supply.work()
        supply.work()
        assert first.done() and bench.gate.state == GateState.STOPPING
    assert answer(second) == f"Two. {ALL_SAFE}" and bench.gate.state == GateState.RUNNING


def test_a_bench_without_outputs_reports_at_once(make):
    assert answer(make("output", "loop").gate.close("All off")) == "All off."


def test_all_off_tries_a_lost_link_at_once(bench):
    put(bench, heater=10)
    bench.supply.silent = True
    bench.look()
    bench.supply.silent = False
    assert answer(bench.gate.close("All off")) == f"All off. {ALL_SAFE}"


def test_switching_off_stops_a_bath_and_leaves_the_rest(bench):
    put(bench, bath=40, heater=10)
    assert answer(bench.gate.switch_off("bath", "Ann")) == "Read back: bath stopped."
    assert bench.on == {"heater": 10} and bench.stored.settings == {"heater": Setting(10)}
    assert bench.diary == [("set", "Read back: bath stopped.", "Ann")]
    assert bench.set_points == [("bath", 40, "off", "Ann")]


def test_switching_off_what_is_off_is_recorded_too(bench):
    answer(bench.gate.switch_off("heater", "Ann"))
    assert bench.set_points == [("heater", 0, "off", "Ann")]


def test_making_one_output_safe_keeps_a_bath_running(bench):
    put(bench, bath=40, heater=10)
    answer(bench.gate.make_safe(["bath"], "Ann"))
    assert bench.on == {"heater": 10, "bath": 20} and bench.diary == [("set", "Read back: bath 20 °C.", "Ann")]


def test_making_safe_quietly_writes_nothing_down(bench):
    put(bench, heater=10, guard=5)
    assert answer(bench.gate.make_safe_quietly(["heater"])) == "Read back: heater off."
    assert bench.on == {"guard": 5} and bench.diary == bench.set_points == []


def test_stop_keeps_the_gate_shut_even_after_a_restart(bench):
    put(bench, heater=10)
    answer(bench.gate.stop("Ann"))
    assert bench.on == {} and bench.diary == [("safety", f"Stop. {ALL_SAFE}", "Ann")]
    answer(bench.gate.close("All off"))
    bench.restart()
    assert bench.gate.stopping and bench.gate.state == GateState.STOPPING
    assert refusal(ask, bench, "heater", 1) == "heater was not set, because the bench is being stopped"


def test_leaving_keeps_the_settings_for_the_next_process_only(bench):
    put(bench, heater=10)
    answer(bench.gate.close("Signal", leave=True))
    assert bench.on == {} and bench.gate.state == GateState.STOPPING
    bench.restart()
    assert bench.gate.settings == {"heater": Setting(10)} and bench.gate.state == GateState.RUNNING


def test_all_off_while_leaving_drops_the_settings_and_opens_nothing(bench):
    put(bench, heater=10)
    answer(bench.gate.close("Signal", leave=True))
    answer(bench.gate.close("All off"))
    assert bench.stored.settings == {} and bench.gate.state == GateState.STOPPING


def test_the_end_of_a_run_leaves_an_empty_record_and_a_shut_gate(bench):
    bench.gate.begin_run("first")
    put(bench, heater=10)
    bench.gate.close("Signal", trip="too hot", stop=True, leave=True)
    bench.restart(connect=False)
    bench.gate.end_run()
    assert bench.stored == bench.file.synced == GateRecord()
    assert refusal(ask, bench, "heater", 1) == "heater was not set, because the bench is being stopped"


# Not confirmed off


def test_what_is_not_read_back_is_not_called_off(bench):
    text = lose_supply(bench)
    assert text == f"All off. Read back: bath stopped. {BY_HAND}." and bench.diary[-1] == ("safety", text, "recorder")
    assert bench.gate.state == GateState.OFF_UNCONFIRMED and not bench.gate.is_settled and not bench.gate.is_closing
    assert bench.file.synced.unconfirmed == dict.fromkeys(["heater", "guard"], "supply: no answer")
    assert refusal(ask, bench, "bath", 30) == f"bath was not set. {BY_HAND}"


def test_a_report_names_only_its_own_outputs(bench):
    lose_supply(bench)
    assert answer(bench.gate.switch_off("bath", "Ann")) == "Read back: bath stopped."
    said = refusal(bench.gate.switch_off, "guard", "Ann")
    assert said == "NOT CONFIRMED OFF: guard. SWITCH IT OFF BY HAND (supply: no answer)."


def test_not_confirmed_is_shown_while_other_outputs_are_still_awaited(bench):
    with bench.held("bath"):
        bench.supply.silent = True
        bench.gate.close("All off")
        assert bench.gate.state == GateState.OFF_UNCONFIRMED


def test_an_unconfirmed_output_is_tried_each_second_until_it_is_off(bench):
    lose_supply(bench)
    bench.forget()
    bench.wait(1)
    assert bench.diary == bench.set_points == []
    bench.supply.silent = False
    bench.wait(0.5)
    assert bench.on == {"heater": 10}
    bench.wait(0.5)
    assert bench.on == {} and bench.gate.state == GateState.RUNNING
    assert [line for line in bench.diary if line[0] != "instrument"] == [
        ("safety", f"Confirmed at last. Read back: {name} off.", "recorder") for name in ("heater", "guard")
    ]
    assert bench.set_points == [("heater", 0, "off", "recorder"), ("guard", 0, "off", "recorder")]


def test_attempts_do_not_pile_up_behind_a_slow_instrument(bench):
    lose_supply(bench)
    with bench.held() as supply:
        bench.wait(1)
        bench.wait(1)
        assert len(supply.jobs) == 2  # one for each heater


def test_an_unconfirmed_output_is_tried_again_as_soon_as_the_recorder_restarts(bench):
    lose_supply(bench)
    bench.supply.silent = False
    bench.restart(connect=False)
    assert bench.gate.state == GateState.OFF_UNCONFIRMED
    bench.wait(0)
    assert bench.on == {} and bench.gate.is_settled


def test_a_restart_forgets_outputs_that_the_bench_no_longer_has(bench):
    gone = {"unconfirmed": {"oven": "silent"}, "settings": {"oven": Setting(1)}, "switched_on_at": {"oven": "oven 1"}}
    bench.file.write(GateRecord("first", **gone))
    bench.restart()
    assert bench.stored == GateRecord("first")


def swap_supply(bench):
    put(bench, heater=10, bath=30)
    bench.supply.identity = "supply 2"
    bench.supply.press(on=False)
    bench.restart()


def test_another_supply_cannot_confirm_that_the_first_is_off(bench):
    swap_supply(bench)
    why = "supply: it was switched on at supply 1, but supply 2 answers in its place"
    assert refusal(ask, bench, "heater", 5) == why and "heater" not in bench.on
    assert refusal(bench.gate.close, "All off").endswith(f"NOT CONFIRMED OFF: heater. SWITCH IT OFF BY HAND ({why}).")


def test_an_operator_may_go_on_with_another_supply(bench):
    swap_supply(bench)
    assert bench.gate.give_up_replaced() == {"heater": "supply 1"}
    assert bench.stored.switched_on_at == {"bath": "bath 1"}
    put(bench, heater=5)
    assert bench.stored.switched_on_at["heater"] == "supply 2"


def test_a_supply_that_has_not_answered_yet_is_not_given_up(bench):
    put(bench, heater=10)
    bench.restart(connect=False)
    assert bench.gate.give_up_replaced() == {} and bench.stored.switched_on_at == {"heater": "supply 1"}


# Trips


def test_a_trip_makes_all_safe_and_latches_until_it_is_reset(bench):
    put(bench, heater=10)
    bench.gate.trip_for("too hot")
    assert bench.on == {} and bench.diary == [("interlock", f"Interlock tripped: too hot. {ALL_SAFE}", "recorder")]
    answer(bench.gate.close("All off"))
    assert bench.gate.state == GateState.TRIPPED
    assert (
        refusal(ask, bench, "heater", 1) == "the interlock has tripped (too hot); mend that, then `thermobench reset`"
    )
    bench.gate.reset()
    assert bench.on == {} and bench.stored == GateRecord()
    put(bench, heater=1)
    assert bench.on == {"heater": 1}


def test_a_trip_is_not_forgotten_at_a_restart_even_if_no_output_had_answered(bench):
    put(bench, heater=10)
    bench.queues["supply"].held = bench.queues["bath"].held = True
    bench.gate.trip_for("too hot")
    bench.restart(connect=False)
    assert bench.gate.state == GateState.TRIPPED and bench.gate.trip == "too hot" and bench.gate.settings == {}


def test_a_trip_with_nothing_on_latches_once(bench):
    bench.gate.trip_for("too hot")
    bench.gate.trip_for("still too hot")
    assert bench.gate.trip == "too hot" and len(bench.diary) == 1


def test_a_trip_is_not_repeated_for_an_output_that_is_being_seen_to(bench):
    put(bench, heater=10)
    with bench.held():
        bench.gate.trip_for("too hot")
        bench.gate.trip_for("while it waits")
        bench.supply.silent = True
    bench.gate.trip_for("while it is not confirmed")
    assert [kind for kind, _, _ in bench.diary].count("interlock") == 1


def test_a_heater_switched_on_by_hand_after_a_trip_goes_off_and_the_first_reason_stays(bench):
    bench.gate.trip_for("too hot")
    bench.supply.press(on=True, set_point=3)
    bench.look()
    assert bench.on == {} and bench.gate.trip == "too hot"
    assert bench.diary[-1][1].startswith(
        "Interlock tripped: heater was changed on its panel or by a power cut, to 3 V."
    )


@pytest.mark.parametrize("how", [{"trip": "too hot"}, {"stop": True}, {"leave": True}], ids=str)
def test_a_bath_may_not_be_started_by_hand_while_the_gate_is_shut(bench, how):
    answer(bench.gate.close("Shut", **how))
    bench.look()
    assert len(bench.diary) == 1
    bench.bath.press(on=True, set_point=60)
    bench.look()
    assert bench.on == {"bath": 20} and bench.diary[-1][1].startswith("Interlock tripped: bath was set on its panel.")


def test_an_output_on_its_way_off_is_not_taken_for_one_set_by_hand(bench):
    put(bench, heater=10)
    with bench.held() as supply:
        bench.gate.stop("Ann")
        bench.gate.look("heater")
        bench.supply.refuse("switch_off")
        supply.work()
    bench.look()
    assert bench.on == {"heater": 10} and bench.gate.trip is None


def test_a_look_waits_for_the_last_of_two_attempts_to_switch_off(bench):
    with bench.held() as supply:
        bench.gate.switch_off("heater", "Ann")
        bench.gate.switch_off("heater", "Ann")
        supply.work()
        bench.supply.press(on=True, set_point=3)
        bench.gate.look("heater")
    assert bench.on == {} and bench.gate.trip is None
    bench.supply.press(on=True)
    bench.look()
    assert bench.gate.trip


def test_a_trip_cannot_be_reset_until_all_is_read_back(bench):
    with bench.held():
        bench.gate.trip_for("too hot")
        assert refusal(bench.gate.reset) == "the interlock stays tripped. The outputs are still being read back"
        bench.supply.silent = True
    assert refusal(bench.gate.reset) == f"the interlock stays tripped. {BY_HAND}"
    assert bench.gate.trip == "too hot"


# Heating for a set time


def test_all_goes_off_when_a_set_time_runs_out(bench):
    bench.wait(5)
    put(bench, bath=40)
    for name in ("heater", "guard"):
        answer(ask(bench, name, 10, seconds=8))
    assert bench.gate.next_deadline == 13 and bench.stored.settings["heater"] == Setting(10, until=13)
    bench.wait(7.5)
    assert len(bench.on) == 3
    bench.wait(0.5)
    assert bench.on == {"bath": 20} and bench.gate.next_deadline == math.inf
    assert bench.diary[0][1].startswith("The time of heater, guard ran out before the plan ended it, so all off. Read")


@pytest.mark.parametrize(("seconds", "deadline"), [(None, math.inf), (30, 30), (2, 2)])
def test_a_new_setting_replaces_the_deadline(bench, seconds, deadline):
    answer(ask(bench, "heater", 10, seconds=8))
    answer(ask(bench, "heater", 2, seconds=seconds))
    assert bench.gate.next_deadline == deadline


@pytest.mark.parametrize("seconds", [None, 30])
def test_a_setting_that_is_refused_does_not_lift_the_deadline(bench, seconds):
    answer(ask(bench, "heater", 10, seconds=8))
    bench.supply.refuse("adjust")
    assert refusal(ask, bench, "heater", 2, seconds=seconds) == "supply: refused"
    bench.wait(8)
    assert bench.on == {}


def test_a_setting_whose_time_runs_out_while_it_waits_is_never_made(bench):
    with bench.held():
        ask(bench, "heater", 10, seconds=8)
        bench.wait(8)
    assert bench.on == {} and ("supply 1", "drive", 1) not in bench.sent
