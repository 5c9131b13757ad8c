import math

import pytest
from small_bench import refusal

FRONT = {"a": "held", "b": "held", "plate": "held"}
NO_HEATERS = ("output.heater", "output.guard", "loop")


def interlock(keys):
    return f"interlock = [{{ {keys} }}]"


@pytest.mark.parametrize(
    ("readings", "reason"),
    [
        ({"a": 80, "b": 10}, None),
        ({"a": 80.01234}, "a read 80.012 °C, above 80 °C"),
        ({"b": 9.5}, "b read 9.5 °C, below 10 °C"),
        ({"a": 81, "b": 82}, "a read 81 °C, above 80 °C"),
        ({"a": "overload", "b": 82}, "b read 82 °C, above 80 °C"),
        ({"a": math.nan}, "a read nan °C, above 80 °C"),
        ({"a": "held"}, None),
    ],
)
def test_a_fresh_reading_past_a_limit_trips(make, readings, reason):
    bench = make(interlock('channels = ["a", "b"], below = 10, above = 80'))
    bench.set("heater", 10)
    bench.scan(**readings)
    assert bench.gate.trip == reason and bench.on == ({} if reason else {"heater": 10})


def test_a_limit_with_a_delay_must_stay_passed_for_that_long(make):
    bench = make(interlock('channels = ["a", "b"], above = 80, delay = "20 s"'))
    for a, b in [(90, 20), (90, 20), (20, 90), (90, 90), (90, 20)]:
        bench.scan(a=a, b=b)
    assert bench.gate.trip is None
    bench.scan()
    assert bench.gate.trip == "a read 90 °C, above 80 °C"


def test_each_interlock_counts_its_own_delay(make):
    slow, quick = 'above = 50, delay = "60 s"', 'above = 80, delay = "20 s"'
    bench = make(f'interlock = [{{ channels = ["a"], {slow} }}, {{ channels = ["a"], {quick} }}]')
    for reading in (60, 60, 90, 90):
        bench.scan(a=reading)
    assert bench.gate.trip is None
    bench.scan()
    assert bench.gate.trip == "a read 90 °C, above 80 °C"


@pytest.mark.parametrize(("watts", "trips"), [(0, False), (500, False), (501, True), (-501, True), ("missing", True)])
def test_an_interlock_with_a_condition_holds_while_that_is_met_or_unknown(make, watts, trips):
    bench = make(interlock('channels = ["a"], above = 80, when = { watts = "0.5 W" }'))
    bench.scan(a=90, watts=watts)
    assert bool(bench.gate.trip) == trips


def test_a_condition_that_cannot_be_read_arms_the_interlock_whatever_its_level(make):
    bench = make(interlock('channels = ["a"], above = 80, when = { watts = "5 W" }'))
    bench.scan(a=90, watts="held")
    assert bench.gate.trip == "a read 90 °C, above 80 °C"


def test_an_interlock_that_does_not_hold_needs_no_sensor(make):
    bench = make(interlock('channels = ["a"], above = 80, when = { watts = "0.5 W" }'))
    bench.scan(a="missing")
    assert bench.controls.interlocks.danger is None


@pytest.mark.parametrize(("name", "value"), [("heater", 10), ("bath", 40)])
def test_losing_every_sensor_of_an_interlock_trips_after_a_minute(bench, name, value):
    bench.set(name, value)
    bench.scan(a="missing")
    assert not bench.controls.interlocks.is_counting
    bench.scan(b="overload")
    bench.scan(59.5)
    assert bench.gate.trip is None and bench.controls.interlocks.is_counting
    bench.scan(0.5)
    assert bench.gate.trip == "no reading of a, b (overload) for 60 s"


def test_a_sensor_that_comes_back_starts_the_count_anew(bench):
    bench.set("heater", 10)
    bench.scan(a="missing", b="missing")
    bench.scan(50, a=20)
    bench.scan(a="missing")
    bench.scan(50)
    assert bench.gate.trip is None


def test_lost_sensors_trip_nothing_while_all_is_safe_but_forbid_heating(bench):
    bench.scan(a="missing", b="missing")
    bench.scan(600)
    assert bench.gate.trip is None and not bench.controls.interlocks.is_counting
    assert refusal(bench.ask, "heater", 1) == "heater was not set: no reading of a, b"


def test_a_heater_loop_needs_its_own_channel_even_while_it_gives_no_heat(bench):
    bench.set("hot", 10)
    bench.scan(plate="missing")
    assert bench.on == {"heater": 0}
    bench.scan(60)
    assert bench.gate.trip == "no reading of plate (missing) for 60 s"


def test_a_bath_loop_that_loses_its_channel_does_not_trip(bench):
    bench.set("cold", 40)
    bench.scan(fluid="missing")
    bench.scan(600)
    assert bench.gate.trip is None


def test_a_supply_that_falls_silent_trips_after_a_minute(bench):
    bench.set("heater", 10)
    bench.supply.silent = True
    bench.scan()
    bench.scan(59)
    assert bench.gate.trip is None
    bench.wait(1)
    assert bench.gate.trip == "no answer from the instrument of heater for 60 s"
    bench.supply.silent = False
    bench.wait(1)
    assert bench.on == {}


def test_a_silent_bath_trips_the_heaters(bench):
    bench.set("heater", 10)
    bench.bath.silent = True
    bench.scan()
    assert refusal(bench.ask, "guard", 1) == "guard was not set: no answer from the instrument of bath"
    bench.scan(60)
    assert bench.on == {} and bench.gate.trip == "no answer from the instrument of bath for 60 s"


def test_an_alarm_of_an_instrument_stands_against_a_reset(bench):
    bench.bath.press(alarm="low level")
    bench.scan()
    assert refusal(bench.controls.reset, "Ann") == "the interlock stays tripped: bath: low level"


def test_before_the_first_scan_nothing_is_known_against_full_power(bench):
    assert bench.controls.interlocks.danger is None and bench.controls.interlocks.grace_ends is None
    bench.set("heater", 20)
    bench.wait(10)
    assert bench.on == {"heater": 20}


@pytest.mark.parametrize(("name", "value"), [("heater", 5), ("hot", 10)])
def test_heating_on_the_front_input_trips_when_the_grace_ends(bench, name, value):
    bench.set(name, value)
    bench.scan(**FRONT)
    assert bench.controls.interlocks.grace_ends == 610 and not bench.controls.interlocks.is_counting
    bench.scan(599)
    assert bench.gate.trip is None
    bench.scan(1)
    assert bench.gate.trip == "the meter was on the other input for 10 min" and bench.on == {}


def test_going_back_to_the_rear_input_ends_the_grace(bench):
    bench.set("heater", 5)
    bench.scan(**FRONT)
    bench.scan(a=20)
    assert bench.controls.interlocks.grace_ends is None


@pytest.mark.parametrize(("changes", "trips"), [((), False), (NO_HEATERS, True)])
def test_a_bath_needs_the_rear_input_only_where_there_is_no_heater(make, changes, trips):
    bench = make(*changes)
    bench.set("bath", 40)
    bench.scan(**FRONT)
    bench.scan(600)
    assert bool(bench.gate.trip) == trips
