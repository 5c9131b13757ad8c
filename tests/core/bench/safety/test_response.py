"""The numbers are such as a float holds exactly, so that each threshold can be met from both sides."""

from copy import deepcopy

import pytest

from thermobench.core.bench.safety.response import ResponseWatch

FROZEN = "does not move at all, although the power has changed"


class Part:
    """A heated part whose heater has 50 W, so that up to 1 W says nothing."""

    def __init__(self, kelvin=0.0, power=0.0, capacity=128):
        self.watch, self.t, self.kelvin = ResponseWatch(capacity, 50), 1000.0, kelvin
        assert self.read(0, power) is None

    def read(self, seconds, power=0.0, rise=0.0, error=None, harmless=0.0):
        self.t, self.kelvin = self.t + seconds, self.kelvin + rise
        return self.watch.add(self.t, self.kelvin, power, error, harmless)

    def readings_until_cut(self, *arguments, **keys):
        for count in range(1, 100):
            assert self.read(*arguments, **keys) is None
            if self.watch.is_testing:
                return count
        return None

    def believes(self, power):
        """Is this the most that may be given for ever, with no rise and no test?"""
        less, more = deepcopy(self), deepcopy(self)
        for _ in range(4):
            less.read(1e6, power - 0.001)
        return not less.watch.is_testing and more.readings_until_cut(1e6, power + 0.001) is not None

    def cut(self, rises=(0, 0, 0), seconds=400, power=2):
        for rise in rises[:-1]:
            self.read(seconds, 0, rise)
        self.read(seconds, power, rises[-1])
        assert self.watch.is_testing
        return self

    def passes(self, seconds, drop):
        part = deepcopy(self)
        assert part.read(seconds, rise=-drop) is None
        return not part.watch.is_testing


# Suspicion


@pytest.mark.parametrize(("rise", "readings"), [(0, 11), (-1 / 16, 7), (1 / 32, 15)])
def test_a_heater_is_cut_once_two_and_a_half_kelvin_of_rise_are_missing(rise, readings):
    assert Part().readings_until_cut(8, 5, rise) == readings  # each should bring 0.25 K, and a rise counts 2.5 times


def test_a_sensor_that_shows_less_than_half_the_rise_is_still_believed():
    assert Part().readings_until_cut(8, 5, 0.11, error=10) is None


def test_an_earlier_rise_is_no_credit_for_later():
    part = Part()
    part.read(8, 5, 10, error=10)
    assert part.readings_until_cut(8, 5) == 11


def test_a_test_waits_for_four_readings():
    assert Part().readings_until_cut(1000, 50) == 3


@pytest.mark.parametrize(("power", "harmless"), [(1, 0), (5, 5)])
def test_a_harmless_power_raises_no_suspicion_and_clears_what_there_was(power, harmless):
    part = Part()
    for _ in range(10):
        part.read(8, 5)
    assert part.readings_until_cut(8, power, -1, harmless=harmless) is None
    assert part.readings_until_cut(8, 5) == 11


# What power is believed: 1.15 times the trusted one, and 1 W more


@pytest.mark.parametrize(
    ("steps", "believed"),
    [
        ([], 1),
        ([(10, 0.5)], 12.5),
        ([(10, 0.49)], 1),
        ([(10, 0.25), (10, 0.25)], 12.5),
        ([(0, -1), (10, 0.5)], 12.5),
        ([(10, 0.5), (20, 0.25)], 12.5),
        ([(10, 0.5), (20, 0.5)], 24),
        ([(10, 0.5), (4, 0)], 5.6),
        ([(1, 0.5), (1, -0.5)], 1),
    ],
)
def test_under_manual_control_the_power_that_brought_half_a_kelvin_is_trusted(steps, believed):
    part = Part(20)
    for power, rise in steps:
        part.read(1, power, rise)
    assert part.believes(believed)


@pytest.mark.parametrize(("error", "believed"), [(0.5, 1), (0, 1 + 1.15 * 9.875), (-1, 1 + 1.15 * 9.875)])
def test_a_loop_is_trusted_with_its_load_once_it_is_at_its_target(error, believed):
    part = Part(capacity=150)
    part.read(600, 10, 0.5, error)  # 0.125 W of it went into warming
    assert part.believes(believed)


def test_the_load_follows_the_power_with_a_lag_of_five_minutes():
    part = Part(capacity=150)
    part.read(75, 10, 0.5, error=0)  # from 10 W, a quarter of the way to 9 W
    part.read(150, 21, 0.25, error=0)  # from there, half of the way to 20.75 W
    assert part.believes(1 + 1.15 * 15.25)


def test_a_load_below_zero_is_none():
    part = Part()
    part.read(300, 2, 50, error=0)
    assert part.believes(1)


def test_a_sensor_that_never_moved_earns_no_trust_by_reading_its_target():
    assert Part(power=5).readings_until_cut(8, 5, error=0) == 11


@pytest.mark.parametrize(("seconds", "power", "trusted"), [(3600, 11, 11), (3601, 11, 10), (3601, 6, 6), (3601, 0, 0)])
def test_an_hour_after_the_sensor_last_moved_the_trust_can_only_shrink(seconds, power, trusted):
    part = Part(capacity=600)
    part.read(300, 11, 0.5, error=0)
    part.read(seconds, power, 1e-9, error=0)
    assert part.believes(1 + 1.15 * trusted)


def test_old_trust_does_not_shrink_while_the_loop_is_below_its_target():
    part = Part(capacity=600)
    part.read(300, 11, 0.5, error=0)
    part.read(4000, 6, 1e-9, error=0.5)
    assert part.believes(12.5)


# A reading that is the same to its last digit


def test_a_reading_that_ignores_two_kelvins_worth_of_a_loops_changes_is_frozen():
    part = Part(power=5)
    assert [part.read(8, 1, error=1) for _ in range(9)] == [None] * 8 + [FROZEN]


def test_any_movement_shows_that_a_reading_is_not_frozen():
    part = Part(power=3)
    for _ in range(8):
        part.read(8, 1, error=1)
    part.read(8, 5, -0.001, error=1)
    assert [part.read(8, 1, error=1) for _ in range(9)] == [None] * 8 + [FROZEN]


def test_under_manual_control_no_reading_is_called_frozen():
    assert Part(power=5).readings_until_cut(8, 1) is None


# The test


def test_a_drop_of_a_tenth_of_a_kelvin_passes():
    part = Part().cut()
    assert part.passes(10, 0.1) and not part.passes(10, 0.099)


def test_the_drop_is_counted_from_the_trend():
    part = Part(20).cut([-1, -1, -1])
    assert part.passes(200, 0.601) and not part.passes(200, 0.599)


def test_a_noisy_sensor_must_drop_by_five_times_its_noise():
    part = Part(20).cut([-0.9, -1, -1.1])  # 0.05 K off its trend each time, and at last below it
    assert part.passes(200, 0.701) and not part.passes(200, 0.699)


@pytest.mark.parametrize(
    ("seconds", "readings_since", "counts"), [(8, 15, True), (8, 16, False), (400, 3, True), (400, 4, False)]
)
def test_the_trend_is_that_of_two_minutes_and_at_least_four_readings(seconds, readings_since, counts):
    part = Part(1).cut([-1] + [0] * (readings_since - 1), seconds, 50)  # only the first reading is out of line
    assert part.passes(1, 0.1) != counts


def test_a_drop_faster_than_the_part_can_cool_is_a_sensor_coming_off():
    part = Part().cut()  # the cut could bring 1 K in 64 s
    assert part.passes(128, 10.5)
    assert part.read(128, rise=-10.51) == "falls faster than what it measures can cool"


@pytest.mark.parametrize(("capacity", "seconds", "shown"), [(128, 400, "7 min"), (2048, 1536, "26 min")])
def test_a_sensor_fails_once_it_has_had_400_s_and_should_have_dropped_by_one_and_a_half_kelvin(
    capacity, seconds, shown
):
    part = Part(capacity=capacity).cut(seconds=6000)
    assert part.read(seconds - 0.5) is None and part.watch.is_testing
    assert part.read(0.5) == f"neither rose with the heat nor fell in {shown} without it"


def test_a_passed_test_earns_trust_for_the_power_that_was_cut():
    part = Part().cut(power=10)
    part.read(10, rise=-0.25)
    assert part.believes(12.5)
    assert deepcopy(part).readings_until_cut(8, 16.5) == 11
    assert deepcopy(part).readings_until_cut(1000, 50) == 3  # the trend starts anew


def test_after_a_passed_test_a_rise_counts_from_there():
    part = Part().cut(power=10)
    part.read(10, rise=-0.25)
    part.read(1, 20, 0.5)
    assert part.believes(24)


def test_after_a_passed_test_a_loops_load_is_believed():
    part = Part().cut(power=10)
    part.read(10, rise=-0.25)
    part.read(300, 20, 1e-9, error=0)
    assert part.believes(24)


def fall_through_a_test(part, fall=1.0):
    """The cut should bend the trend by 10 K in 256 s."""
    return part.cut([-fall] * 3, 256, 5).read(512, rise=-2 * fall)


def test_a_reading_that_was_falling_anyway_gets_two_more_tests():
    part = Part()
    assert [fall_through_a_test(part) for _ in range(3)] == [None, None, "falls when it is heated"]


def test_a_reading_that_was_hardly_falling_gets_no_second_test():
    assert fall_through_a_test(Part(), 0.95).startswith("neither rose")


def test_a_passed_test_wipes_out_those_that_decided_nothing():
    part = Part()
    fall_through_a_test(part)
    part.cut().read(10, rise=-0.25)
    assert [fall_through_a_test(part) for _ in range(3)] == [None, None, "falls when it is heated"]
