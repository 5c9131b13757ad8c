import pytest
from small_bench import PLAUSIBILITY, POWER_LOOP

from thermobench.core.bench.safety.plausibility import HeaterWatch, Scan

# 8 V are 8 W of at most 50 W, so that the measured power may be from 3 to 17 W.
ONLY_POWER = (PLAUSIBILITY, POWER_LOOP, "loop.hot", 'output.heater.resistance = "8 ohm"')
NO_INTERLOCK = "interlock = []"
SPREAD = "on the same heated part; check whether one has come off, is reversed or is stuck"


def sensor(name, unit="°C"):
    return f'channel.{name} = {{ source = "meter:{name}", unit = "{unit}" }}'


def formula(name, text):
    return f'channel.{name} = {{ formula = "{text}", unit = "°C" }}'


def heating(make, *changes, volts=8):
    bench = make(PLAUSIBILITY, *changes)
    bench.set("heater", volts)
    return bench


def scans_until_trip(bench, after=10.0, **readings):
    for count in range(1, 9):
        bench.scan(after, **readings)
        if bench.gate.trip:
            return count
    return None


# The measured power


@pytest.mark.parametrize(("milliwatts", "scans"), [(2999, 4), (3000, None), (17000, None), (17001, 4), (-8000, 4)])
def test_a_power_far_from_what_the_supply_gives_trips_at_the_third_whole_scan(make, milliwatts, scans):
    assert scans_until_trip(heating(make, *ONLY_POWER), watts=milliwatts) == scans


def test_a_wrong_power_says_what_to_check(make):
    bench = heating(make, *ONLY_POWER)
    scans_until_trip(bench, watts=12.345)
    assert bench.on == {} and bench.gate.trip == (
        "watts read 12.3 mW, but heater 8 V gives 8 W; "
        "check the leads of its voltage and current, and output.heater.resistance"
    )


def test_on_a_fast_bench_the_power_must_be_wrong_for_two_seconds(make):
    assert scans_until_trip(heating(make, *ONLY_POWER), 0.5) == 6


@pytest.mark.parametrize(("between", "scans"), [(8000, 3), ("missing", 1)])
def test_only_a_right_power_starts_the_count_anew(make, between, scans):
    bench = heating(make, *ONLY_POWER)
    for milliwatts in (0, 0, 0, between):
        bench.scan(watts=milliwatts)
    assert scans_until_trip(bench, watts=0) == scans


def test_switching_off_starts_the_count_anew(make):
    bench = heating(make, *ONLY_POWER)
    for _ in range(3):
        bench.scan()
    bench.set("heater", "off")
    bench.scan()
    bench.set("heater", 8)
    assert scans_until_trip(bench) == 4


@pytest.mark.parametrize("milliwatts", [2000, 50000])
def test_a_power_read_while_the_supply_changed_may_be_that_of_before_or_after(make, milliwatts):
    bench = heating(make, *ONLY_POWER)
    for volts in (4, 20, 4, 20, 4, 20):
        bench.set("heater", volts)
        bench.scan(watts=milliwatts)
    assert bench.gate.trip is None


def test_a_heater_at_zero_is_not_judged_by_its_power(make):
    bench = heating(make, *ONLY_POWER)
    bench.set("power", 0)
    assert scans_until_trip(bench, watts=50000) is None and bench.on == {"heater": 0}


# Sensors that should agree


@pytest.mark.parametrize(("a", "trip"), [(25, None), (25.26, f"b read 5.3 K less than a {SPREAD}")])
def test_the_sensors_of_a_mean_may_be_five_kelvin_apart(make, a, trip):
    bench = heating(make, NO_INTERLOCK)
    bench.scan(a=a)
    assert bench.gate.trip == trip


def test_the_coldest_and_the_warmest_are_named(make):
    bench = heating(make)
    bench.scan(a=10)
    assert bench.gate.trip == f"a read 10.0 K less than b {SPREAD}"


def test_sensors_in_different_units_are_compared_in_kelvin(make):
    bench = heating(make, sensor("b", "K"), NO_INTERLOCK)
    bench.scan(b=293.15)
    assert bench.gate.trip is None


def test_sensors_may_differ_while_their_heater_gives_nothing(make):
    bench = make(PLAUSIBILITY)
    bench.set("hot", 10)
    assert scans_until_trip(bench, a=40) is None


def test_each_mean_is_judged_by_itself_and_by_its_fresh_sensors(make):
    means = [formula("top", "mean(a, b)"), formula("bottom", "mean(c, d)"), formula("plate", "(top + bottom) / 2")]
    bench = heating(make, sensor("c"), sensor("d"), *means, NO_INTERLOCK)
    bench.averaged = {"top": ["a", "b"], "bottom": ["c", "d"]}
    bench.scan(a="overload", c=40, d=40)
    assert bench.gate.trip is None
    bench.scan(b="overload", d=30)
    assert bench.gate.trip == f"d read 10.0 K less than c {SPREAD}"


def test_the_sensors_of_one_interlock_should_agree_if_they_are_behind_the_loops_channel(make):
    bench = heating(
        make, formula("plate", "(a + b) / 2"), 'interlock = [{ channels = ["a", "b", "ring"], above = 80 }]'
    )
    bench.averaged = {}
    bench.scan(ring=60)
    assert bench.gate.trip is None
    bench.scan(a=30)
    assert bench.gate.trip == f"b read 10.0 K less than a {SPREAD}"


def test_an_interlock_compares_sensors_of_different_means(make):
    means = [formula("top", "mean(a, b)"), formula("bottom", "mean(c, d)"), formula("plate", "(top + bottom) / 2")]
    bench = heating(make, sensor("c"), sensor("d"), *means, 'interlock = [{ channels = ["a", "c"], above = 80 }]')
    bench.averaged = {"top": ["a", "b"], "bottom": ["c", "d"]}
    bench.scan(c=40, d=40)
    assert bench.gate.trip == f"a read 20.0 K less than c {SPREAD}"


def test_a_sensor_that_is_excluded_is_no_longer_compared(make):
    bench = heating(make)
    bench.scan()
    bench.averaged = {"plate": ["a"]}
    bench.scan(b=0)
    assert bench.gate.trip is None


# The response to heat


def is_tested(bench, name, value, rises, targets=None, scans=12):
    """Is the heater cut, when each of these readings changes by so much from scan to scan?"""
    bench.set(name, value)
    watch, columns = HeaterWatch(bench.config, bench.outputs[name]), {n: i for i, n in enumerate(bench.readings)}
    assert not watch.is_testing
    for _ in range(scans):
        bench.clock.sleep(10)
        t, values, quality = bench.row(**{channel: bench.readings[channel] + rise for channel, rise in rises.items()})
        assert watch.review(Scan(t, columns, values, quality), targets or {}, bench.averaged) is None
        if watch.is_testing:
            return True
    return False


@pytest.mark.parametrize(("capacity", "tested"), [(100, True), (1000, False)])
def test_the_rise_to_expect_comes_from_the_heat_capacity(make, capacity, tested):
    assert is_tested(make(f'output.heater.heat_capacity = "{capacity} J/K"'), "heater", 10, {}) == tested


@pytest.mark.parametrize(("volts", "targets", "tested"), [(5, {}, False), (5.1, {}, True), (3, {"hot": 30}, True)])
def test_the_safe_power_is_beyond_suspicion_only_under_manual_control(bench, volts, targets, tested):
    assert is_tested(bench, "heater", volts, {"plate": -0.1}, targets) == tested


def test_without_a_safe_power_only_the_least_is_beyond_suspicion(make):
    assert is_tested(make('output.heater.safe_power = "0 W"'), "heater", 3, {"plate": -0.1})


@pytest.mark.parametrize(("sign", "target", "tested"), [(1, 21, False), (1, 22, True), (-1, 19, False), (-1, 18, True)])
def test_a_loop_at_its_target_may_hold_a_load_that_brings_no_more_rise(make, sign, target, tested):
    """The part warms for one scan, and then stays as it is."""
    bench = make(sensor("pile", "mV"), 'loop.hot.channel = "pile"', f'loop.hot.sensitivity = "{sign} mV/K"')
    bench.set("heater", 10)
    watch, columns = HeaterWatch(bench.config, bench.outputs["heater"]), {n: i for i, n in enumerate(bench.readings)}
    testing = []
    for step in range(12):
        bench.clock.sleep(10)
        t, values, quality = bench.row(pile=20 + sign * min(step, 1))
        watch.review(Scan(t, columns, values, quality), {"hot": target}, bench.averaged)
        testing.append(watch.is_testing)
    assert any(testing) == tested


@pytest.mark.parametrize(
    ("rises", "tested"),
    [
        ({}, True),
        ({"gap": 0.25}, False),
        ({"pile": 2}, False),
        ({"pile": 0.1}, True),
        ({"pile": 2, "gap": -0.25}, True),
        ({"pile": -2, "gap": 0.25}, True),
    ],
    ids=str,
)
def test_a_followers_temperature_is_counted_from_its_leaders(make, rises, tested):
    bench = make(sensor("pile", "mV"), 'loop.hot.channel = "pile"', 'loop.hot.sensitivity = "4 mV/K"')
    assert is_tested(bench, "guard", 40, rises) == tested


def test_a_follower_with_a_thermometer_of_its_own_is_judged_by_that_alone(make):
    bench = make('loop.balance.channel = "ring"', "loop.balance.sensitivity")
    assert is_tested(bench, "guard", 40, {"plate": 1})


@pytest.mark.parametrize("lost", ["gap", "plate"])
def test_a_follower_is_not_judged_without_both_readings(bench, lost):
    bench.readings[lost] = "missing"
    assert not is_tested(bench, "guard", 40, {})


def test_a_follower_is_not_judged_if_its_leader_has_no_thermometer(make):
    assert not is_tested(make("loop.hot", POWER_LOOP), "guard", 40, {})


def test_a_step_from_a_calibration_is_not_held_against_a_sensor(make):
    bench = heating(make, volts=6)
    for _ in range(4):
        bench.scan()
    bench.averaged = dict(bench.averaged)
    bench.scan(plate=17)
    assert bench.on == {"heater": 6}
