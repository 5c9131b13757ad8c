from time import monotonic

import pytest
from small_bench import PLAUSIBILITY, POWER_LOOP, answer, refusal

from thermobench.core.store.gate_record import Setting
from thermobench.core.store.live import UNCONFIRMED_OUTPUT, LoopView, OutputView

FRONT = {"a": "held", "b": "held"}
REAR = {"a": 20, "b": 20}


def loops(bench):
    return bench.controls.views()[1]


def watts(bench):
    return bench.on["heater"] ** 2 / 10


def resume(bench, **settings):
    return [answer(sent) for sent in bench.controls.resume(settings, monotonic(), False)]


# An operator's requests


def test_a_setting_is_read_back_and_written_down(bench):
    assert bench.set("heater", "10000 mV") == "Set heater 10 V, read back."
    assert bench.on == {"heater": 10} and bench.set_points == [("heater", 10, "on", "Ann")]
    assert bench.diary == [("set", "Set heater 10 V, read back.", "Ann")]


@pytest.mark.parametrize("name", ["heater", "hot"])
def test_a_setting_for_a_set_time_ends_with_it(bench, name):
    bench.set(name, 10, seconds=5)
    bench.wait(5)
    assert bench.on == {} and loops(bench) == {}


@pytest.mark.parametrize(("name", "text"), [("heater", "off"), ("heater", 0), ("hot", "off")])
def test_a_heater_can_be_switched_off_in_any_state_of_the_gate(bench, name, text):
    bench.set("hot", 30)
    assert bench.set(name, text) == "Read back: heater off."
    assert bench.on == {} and loops(bench) == {} and bench.diary[-1][2] == "Ann"
    bench.gate.trip_for("too hot")
    assert bench.set(name, text) == "Read back: heater off."


def test_zero_is_a_set_point_like_any_other_for_a_bath_or_a_loop(make):
    bench = make("output.bath.min = -10")
    bench.set("bath", 0)
    bench.set("balance", 0)
    assert bench.on == {"bath": 0, "guard": 0} and list(loops(bench)) == ["balance"]


def test_a_shut_gate_lets_a_bath_go_only_to_its_safe_point(bench):
    assert bench.set("bath", 20) == "Set bath 20 °C, read back."
    bench.gate.trip_for("too hot")
    assert bench.set("bath", 20) == "Read back: bath 20 °C." and bench.diary[-1][2] == "Ann"
    for name, value in (("bath", 21), ("cold", 20)):
        assert refusal(bench.ask, name, value).startswith("the interlock has tripped")


@pytest.mark.parametrize("name", ["heater", "hot"])
def test_a_request_from_before_all_off_is_refused_by_its_own_name(bench, name):
    answer(bench.gate.close("All off"))
    said = refusal(bench.controls.set, name, "10", "Ann", bench.gate.closed_at - 1)
    assert said == f"{name} was not set, because everything was switched off meanwhile"


def test_a_reset_needs_a_trip_whose_cause_has_gone(bench):
    assert bench.controls.reset("Ann") == "No interlock has tripped."
    bench.scan(a=90)
    assert refusal(bench.controls.reset, "Ann") == "the interlock stays tripped: a read 90 °C, above 80 °C"
    bench.scan(a=20)
    text = bench.controls.reset("Ann")
    assert text == "Interlock reset; nothing is switched on until it is set."
    assert bench.gate.trip is None and bench.diary[-1] == ("safety", text, "Ann")


@pytest.mark.parametrize(("volts", "advice"), [(0, "; switch the other supply off"), (10, "")])
def test_a_trip_gives_the_methods_advice_if_none_of_its_own_outputs_was_heating(make, volts, advice):
    bench = make(advice="switch the other supply off")
    bench.set("heater", volts)
    bench.scan(a=90)
    assert bench.gate.trip == f"a read 90 °C, above 80 °C{advice}"


# Loops


def test_closing_a_loop_switches_its_heater_on_at_zero_and_says_so(bench):
    text = bench.set("hot", 25)
    assert text == "Loop hot holds plate at 25 °C with heater." and bench.diary == [("set", text, "Ann")]
    assert bench.on == {"heater": 0} and bench.set_points == [("hot", 25, "loop", "Ann")]
    assert bench.stored.settings == {"heater": Setting(0, "hot", 25)}
    bench.scan()
    assert watts(bench) == pytest.approx(5)  # 100 J/K × 5 K in 100 s


def test_a_loop_takes_over_a_running_output_where_it_stands(bench):
    bench.set("heater", 10)
    bench.set("bath", 30)
    bench.forget()
    bench.set("hot", 20)
    bench.set("cold", 40)
    assert bench.sent == [] and bench.stored.settings["bath"] == Setting(30, "cold", 40)
    bench.scan()
    assert bench.on == {"heater": 10, "bath": 30}


def test_a_loop_starts_a_standing_bath_at_its_target(bench):
    bench.set("cold", 40)
    assert bench.on == {"bath": 40}


def test_a_new_target_keeps_the_load_that_a_heater_loop_has_learnt(bench):
    bench.set("heater", 10)
    bench.set("hot", 25)
    bench.scan()
    bench.set("guard", 1)
    bench.set("hot", 30)
    assert loops(bench)["hot"] == LoopView(30, 10, "on its way")


def test_another_loop_on_the_same_heater_starts_afresh(make):
    bench = make(POWER_LOOP)
    bench.set("hot", 25)
    bench.scan()
    bench.set("power", 8000)
    bench.scan(watts=5000)
    assert list(loops(bench)) == ["power"] and watts(bench) == pytest.approx(8)


def test_a_new_target_starts_a_bath_loops_wait_anew(bench):
    bench.set("cold", 40)
    bench.scan(fluid=39)
    bench.set("cold", 41)
    bench.scan(30)
    assert bench.on == {"bath": 40}


def test_hold_opens_a_loop_where_it_stands(bench):
    bench.set("balance", 0)
    assert bench.set("hot", "hold") == "heater is under manual control already."
    bench.set("hot", 30)
    bench.scan()
    assert bench.set("hot", "hold") == "Set heater 10 V, read back."
    bench.scan(plate=50)
    assert bench.on["heater"] == 10 and list(loops(bench)) == ["balance"]
    assert bench.stored.settings["heater"] == Setting(10)


def test_a_loop_that_could_not_switch_its_output_on_is_not_closed(bench):
    bench.supply.refuse("drive")
    assert refusal(bench.ask, "hot", 30) == "supply: refused"
    assert loops(bench) == {} and bench.diary == []
    bench.set("hot", "off")
    assert refusal(bench.ask, "hot", 30) == "supply: refused" and loops(bench) == {}


def test_a_heater_goes_off_if_the_setting_that_opened_its_loop_is_refused(bench):
    bench.set("hot", 60)
    bench.scan()
    bench.forget()
    bench.supply.refuse("adjust")
    assert refusal(bench.ask, "heater", 2) == "supply: refused"
    assert bench.on == {} and bench.stored.settings == {}
    assert bench.diary == [
        ("safety", "heater could not be set and its loop is open, so it goes off.", "recorder"),
        ("set", "Read back: heater off.", "recorder"),
    ]


def test_a_heater_goes_off_if_its_loop_could_not_be_given_a_new_target(bench):
    bench.set("hot", 60)
    bench.scan()
    bench.bath.refuse("switch_off")
    with bench.held():
        asked = bench.ask("hot", 30)
        bench.ask("bath", "off")
    assert "NOT CONFIRMED OFF: bath" in refusal(answer, asked) and bench.on == {}


def test_a_request_that_all_off_overtakes_needs_no_second_switching_off(bench):
    bench.set("hot", 60)
    bench.forget()
    with bench.held():
        bench.ask("heater", 2)
        bench.gate.close("All off")
    assert len(bench.diary) == 1


@pytest.mark.parametrize(("first", "name"), [("cold", "bath"), ("heater", "heater")])
def test_a_refusal_leaves_a_bath_or_a_heater_under_manual_control_running(bench, first, name):
    bench.set(first, 10)
    bench.supply.refuse("adjust")
    bench.bath.refuse("adjust")
    bench.forget()
    refusal(bench.ask, name, 15)
    assert bench.on == {name: 10} and bench.diary == []


def test_a_loop_does_not_come_back_after_all_off(bench):
    bench.set("hot", 30)
    answer(bench.gate.close("All off"))
    bench.scan()
    assert bench.on == {} and loops(bench) == {}


def test_a_follower_keeps_up_with_what_its_leader_is_about_to_do(bench):
    bench.set("heater", 5)
    bench.set("guard", 6)
    bench.set("balance", 0)
    bench.set("hot", 25)
    with bench.held():
        bench.scan()
    assert watts(bench) == pytest.approx(2.5 + 5) and bench.on["guard"] == pytest.approx(6 + 2 * 5)


def test_a_follower_stays_put_beside_a_leader_under_manual_control(bench):
    bench.set("heater", 5)
    bench.set("guard", 6)
    bench.set("balance", 0)
    bench.scan()
    assert bench.on["guard"] == pytest.approx(6) and loops(bench)["balance"].load == pytest.approx(1)


def test_a_bath_is_trimmed_only_once_the_heaters_have_arrived(bench):
    bench.set("cold", 40)
    bench.set("hot", 30)
    bench.scan(fluid=39)
    bench.scan(30)
    assert bench.on["bath"] == 40 and not bench.controls.arrived
    bench.scan(plate=30)
    bench.scan()
    assert bench.on["bath"] == 41 and not bench.controls.arrived
    bench.scan(fluid=40)
    assert bench.controls.arrived


@pytest.mark.parametrize(("error", "writes"), [(0.0001, 0), (0.01, 1)])
def test_a_correction_too_small_to_reach_the_output_is_not_sent(bench, error, writes):
    bench.set("heater", 10)
    bench.set("hot", 20 + error)
    bench.forget()
    bench.scan()
    assert len(bench.sent) == writes


def test_corrections_do_not_pile_up_behind_a_slow_supply(bench):
    bench.set("hot", 30)
    with bench.held() as supply:
        bench.scan()
        bench.scan()
        assert len(supply.jobs) == 1


@pytest.mark.parametrize("readings", [{"plate": "missing"}, FRONT], ids=["lost", "front"])
def test_a_heater_loop_is_frozen_without_fresh_readings_but_a_bath_loop_goes_on(bench, readings):
    bench.set("hot", 30)
    bench.set("cold", 20)
    bench.scan(**readings)
    assert bench.on["heater"] == 0
    assert {name: view.note for name, view in loops(bench).items()} == {
        "hot": "frozen: no fresh reading",
        "cold": "holding",
    }


def test_a_loop_is_frozen_while_another_output_is_not_confirmed_off(bench):
    bench.set("hot", 30)
    bench.bath.refuse("switch_off")
    refusal(bench.ask, "bath", "off")
    bench.scan()
    outputs, views = bench.controls.views()
    assert views["hot"].note == "frozen: the gate is shut"
    assert outputs == {
        "bath": UNCONFIRMED_OUTPUT,
        "heater": OutputView(0, True, "hot", ""),
        "guard": OutputView(0, False, None, ""),
    }


def test_a_loop_that_stays_at_its_limit_is_called_unreachable(make):
    bench = make('output.heater.heat_capacity = "100 kJ/K"')
    bench.set("hot", 75)
    bench.scan()
    assert bench.controls.unreachable == {}
    bench.scan(1800)
    why = "plate cannot reach 75 °C: it stays near 20 °C with heater 20 V, which is its limit"
    assert bench.controls.unreachable == {"hot": why}


# The front input


def test_on_the_front_input_a_heater_takes_no_more_than_its_safe_power(bench):
    bench.scan(**FRONT)
    said = refusal(bench.ask, "heater", 5.001)
    assert said == "nothing guards heater while the meter is on this input, so it takes at most 5 V"
    bench.set("heater", 5)
    bench.set("hot", 60)  # a target is no power
    assert bench.on == {"heater": 5}


def test_going_to_the_front_input_brings_heaters_down_to_their_safe_power(bench):
    for name, value in (("heater", 5.002), ("guard", 10), ("bath", 70)):
        bench.set(name, value, seconds=100)
    bench.forget()
    bench.scan(**FRONT)
    bench.scan(**REAR)
    assert bench.on == {"heater": 5, "guard": 10, "bath": 70} and bench.set_points == [("heater", 5, "on", "recorder")]
    text = "Nothing guards the heaters on this input, so down to its safe power: heater 5 V."
    assert bench.diary == [("safety", text, "recorder")] and bench.stored.settings["heater"] == Setting(5, until=100)


def test_a_read_back_one_digit_above_the_safe_power_is_left_alone(bench):
    bench.set("heater", 5 + 0.001)
    bench.scan(**FRONT)
    assert bench.on == {"heater": 5.001}


# Restarts


def test_outputs_and_loops_are_resumed_as_they_stood(bench):
    bench.set("bath", 30)
    bench.set("heater", 10)
    bench.set("hot", 25)
    bench.scan()
    assert answer(bench.controls.leave("Signal")).startswith("Signal. Read back: heater off")
    bench.restart()
    resume(bench, **bench.gate.settings)
    assert watts(bench) == pytest.approx(15) and bench.on["bath"] == 30
    assert loops(bench) == {"hot": LoopView(25, 10, "on its way")}
    bench.scan()
    assert watts(bench) == pytest.approx(15)
    bench.scan(plate=20.5)
    assert watts(bench) == pytest.approx(14.5)


@pytest.mark.parametrize("others", [{}, {"bath": Setting(30)}])
def test_a_resumed_loop_waits_until_its_own_output_is_on(bench, others):
    with bench.held() as supply:
        bench.controls.resume(others | {"heater": Setting(5, "hot", 30)}, monotonic(), False)
        bench.scan()
        assert len(supply.jobs) == 1


def test_a_loop_is_not_remembered_while_its_write_is_on_its_way(bench):
    bench.set("hot", 30)
    with bench.held():
        bench.scan()
        bench.controls.remember_loops()
        assert bench.stored.settings == {"heater": Setting(0, "hot", 30)}
    bench.controls.remember_loops()
    assert bench.stored.settings == {"heater": Setting(10, "hot", 30, load=0)}
    bench.writer.has_news = False
    bench.controls.remember_loops()
    assert not bench.writer.has_news


def test_heating_is_not_resumed_after_a_trip(bench):
    bench.gate.trip_for("too hot")
    bench.restart()
    assert refusal(resume, bench, heater=Setting(10)).startswith("the interlock has tripped (too hot)")
    assert bench.sent == []


@pytest.mark.parametrize("volts", [10, 21])
def test_an_all_off_during_the_restart_is_the_first_reason_not_to_resume(bench, volts):
    answer(bench.gate.close("All off"))
    said = refusal(bench.controls.resume, {"heater": Setting(volts)}, bench.gate.closed_at - 1, False)
    assert said == "heater was not set, because everything was switched off meanwhile"


@pytest.mark.parametrize(
    ("setting", "readings", "why"),
    [
        (Setting(21), {}, "heater: 21 is outside its limits"),
        (Setting(5, "hot", 76), {}, "hot: 76 is outside its limits"),
        (Setting(6), FRONT, "nothing guards heater"),
        (Setting(6, "hot", 30), FRONT, "nothing guards heater"),
        (Setting(5, until=10), {}, "heater was set for a time that has run out"),
    ],
)
def test_nothing_is_resumed_if_one_setting_may_not_be(bench, setting, readings, why):
    bench.scan(**readings)
    assert refusal(resume, bench, bath=Setting(30), heater=setting).startswith(why) and bench.sent == []


def test_resumed_heating_keeps_its_deadline(bench):
    bench.scan()
    resume(bench, heater=Setting(5, until=25))
    assert bench.on == {"heater": 5} and bench.gate.next_deadline == 25


# By the clock


@pytest.mark.parametrize(("speed", "allowed"), [(float("inf"), 70), (1, 72), (10, 90)])
@pytest.mark.parametrize(("name", "value"), [("heater", 10), ("hot", 10)])
def test_heating_trips_when_scans_stop_coming(make, speed, allowed, name, value):
    bench = make(speed=speed)
    bench.set(name, value)
    bench.scan(100)
    bench.wait(allowed)
    assert bench.gate.trip is None
    bench.wait(0.25)
    assert bench.gate.trip == f"no whole scan for {allowed} s" and bench.on == {}


def test_the_wait_for_a_scan_counts_only_from_when_something_is_on(bench):
    bench.scan()
    bench.wait(1000)
    bench.set("heater", 10)
    bench.wait(70)
    assert bench.gate.trip is None
    bench.wait(1)
    assert bench.gate.trip == "no whole scan for 71 s"


def test_heating_trips_if_not_even_a_first_scan_comes(bench):
    bench.set("heater", 10)
    bench.wait(100)
    bench.wait(71)
    assert bench.gate.trip == "no whole scan for 71 s"


@pytest.mark.parametrize(("speed", "allowed"), [(float("inf"), 60), (1, 60), (2, 64)])
def test_a_lost_sensor_trips_by_the_clock_and_only_a_sped_up_one_gives_slack(make, speed, allowed):
    bench = make(speed=speed)
    bench.set("hot", 10)
    bench.scan(plate="missing")
    bench.wait(allowed - 0.5)
    assert bench.gate.trip is None
    bench.wait(0.5)
    assert bench.gate.trip == "no reading of plate (missing) for 60 s"


@pytest.mark.parametrize(("period", "heating", "counting"), [(10, 10, 10), (60, 60, 30), (600, 30, 30)])
def test_a_slow_bench_is_scanned_in_between_for_its_interlocks(make, period, heating, counting):
    bench = make(f'bench.scan_period = "{period} s"')
    assert bench.controls.guard_interval == period
    bench.set("heater", 10)
    assert bench.controls.guard_interval == heating
    bench.scan(a="missing", b="missing")
    assert bench.controls.guard_interval == counting


# The test of a sensor that heat does not warm


def heat_in_vain(make, name="heater", value=10):
    """Until the heater is about to be cut."""
    bench = make(PLAUSIBILITY)
    bench.set(name, value)
    for step in range(3):
        bench.scan(plate=20 + step / 1000)
    bench.readings["plate"] = 20
    bench.forget()
    return bench


def test_a_heater_is_cut_to_test_its_sensor_and_then_put_back(make):
    bench = heat_in_vain(make)
    bench.scan()
    bench.scan()
    text = "The heat of heater brings no rise, so it is cut for a moment to test its sensor."
    assert bench.on == {"heater": 0} and bench.diary == [("safety", text, "recorder")]
    assert list(bench.writer.changes) == ["the sensor of heater was tested"]
    bench.scan(plate=19.5)
    assert bench.on == {"heater": 10} and bench.gate.trip is None
    bench.forget()
    bench.scan(plate=21)
    bench.scan(plate=22, **FRONT)
    bench.scan(plate=23, **REAR)
    assert bench.on == {"heater": 5} and len(bench.sent) == 1  # the test has let go of it


def test_a_sensor_that_fails_its_test_trips(make):
    bench = heat_in_vain(make)
    bench.scan()
    bench.scan(400)
    assert bench.on == {} and bench.gate.trip == (
        "plate neither rose with the heat nor fell in 7 min without it; "
        "check whether its sensors have come off, are reversed or are stuck"
    )


def test_a_cut_is_sent_once_however_slow_the_supply(make):
    bench = heat_in_vain(make)
    with bench.held() as supply:
        bench.scan()
        bench.scan()
        assert len(supply.jobs) == len(bench.diary) == 1


def test_a_cut_heater_is_not_put_back_on_the_front_input(make):
    bench = heat_in_vain(make)
    bench.scan()
    bench.scan(plate=19.5, **FRONT)
    assert bench.on == {"heater": 0}
    bench.scan(**REAR)
    assert bench.on == {"heater": 10}


def test_a_cut_heater_is_not_put_back_after_it_was_switched_off(make):
    bench = heat_in_vain(make)
    bench.scan()
    bench.set("heater", "off")
    bench.set("heater", 1)
    bench.scan(plate=19.5)
    assert bench.on == {"heater": 1}


def test_switching_off_ends_a_test(make):
    bench = heat_in_vain(make)
    bench.scan()
    bench.set("heater", "off")
    bench.scan(400)
    assert bench.gate.trip is None


@pytest.mark.parametrize(("volts", "writes"), [(9.9981, 0), (9.9979, 1)])
def test_a_cut_heater_counts_as_put_back_within_two_millivolts(make, volts, writes):
    bench = heat_in_vain(make)
    bench.scan()
    bench.scan(plate=19.5)
    answer(bench.gate.adjust("heater", volts, bench.gate.closings["heater"]))  # as a supply that rounds
    bench.forget()
    bench.scan()
    assert len(bench.sent) == writes


def test_an_operators_setting_ends_a_test(make):
    bench = heat_in_vain(make)
    bench.scan()
    bench.set("heater", 7)
    bench.scan()
    assert bench.on == {"heater": 7}


def test_an_operators_setting_does_not_put_a_test_off(make):
    bench = heat_in_vain(make)
    bench.set("heater", 11)
    bench.scan()
    assert bench.on == {"heater": 0}


def test_a_loop_goes_on_learning_through_a_test_and_then_takes_its_heater_up_again(make):
    bench = heat_in_vain(make, "hot", 40)
    bench.scan()
    before = loops(bench)["hot"].load
    bench.scan()
    assert bench.on == {"heater": 0} and loops(bench)["hot"].note == "cut to test its sensor"
    assert loops(bench)["hot"].load == pytest.approx(0.9 * before)
    bench.scan(plate=19.5)
    assert watts(bench) > 20 and list(loops(bench)) == ["hot"]


def test_without_plausibility_no_heater_is_cut(bench):
    bench.set("heater", 20)
    for _ in range(6):
        bench.scan()
    assert bench.on == {"heater": 20}


def test_a_loop_that_is_too_warm_with_its_heater_off_blames_the_room(make):
    bench = make('output.heater.heat_capacity = "100 kJ/K"')
    bench.set("hot", 15)
    bench.scan()
    bench.scan(6 * 3600 - 10)  # the cold may still be on its way through the specimen
    assert not bench.controls.unreachable and not bench.controls.is_too_warm
    bench.scan(10)
    assert bench.controls.is_too_warm and "The room is too warm" in bench.controls.unreachable["hot"]


def test_a_follower_is_not_called_unreachable_while_its_leader_is_on_its_way(make):
    bench = make('output.heater.heat_capacity = "100 kJ/K"')
    bench.set("hot", 15)
    bench.set("balance", -1)
    bench.scan()
    bench.scan(6 * 3600)
    assert list(bench.controls.unreachable) == ["hot"]
    bench.set("hot", "off")
    bench.scan()
    bench.scan(6 * 3600)
    assert list(bench.controls.unreachable) == ["balance"]
