"""Does a heated part's sensor answer the heater? One that has come off, is reversed or is stuck does not.

Heat that brings no rise is only a suspicion, because a specimen that grows colder takes heat away just so. So the
heater is then cut for a moment. A sensor that feels it shows that at once, and the power is trusted from then on.
"""

import math
from collections import deque
from dataclasses import dataclass
from statistics import linear_regression

from thermobench.core.numbers import duration

SUSPICIOUS = 2.5  # K of rise that the heat should have brought and did not
CREDIT = 2.5  # a rise counts so many times, since the heat capacity is a guess and the heater lags
MARGIN = 1.15  # times the trusted power that a steady load may take
FLOOR = 0.02  # of the heater's highest power; less than this says nothing
RISE = 0.5  # K that show the sensor alive
TRUST_LASTS = 3600.0  # s after that, in which a load that is held is believed
LOAD_LAG = 300.0  # s
TREND = 120.0  # s before the cut, and at least four readings
LEAST_DROP = 0.1  # K below that trend, and at least five times the noise
TEST_DROP = 1.5  # K that the cut should bring before the test has failed
SHORTEST_TEST = 400.0  # s, for the heater's lag
TOO_FAST = 5.0  # times the drop that the cut could bring, and RISE more
MOST_RETESTS = 2  # of a reading that was falling anyway
FROZEN = 2.0  # K that changes of the power should have moved a reading that is the same to its last digit


@dataclass(frozen=True)
class _Test:
    began: float
    kelvin: float  # the trend's value there
    slope: float
    least_drop: float
    rate: float  # K/s by which the cut should bend the trend


class ResponseWatch:
    """Temperatures are in kelvin, and powers in watts."""

    def __init__(self, capacity: float, highest_power: float) -> None:
        self._capacity, self._floor = capacity, FLOOR * highest_power
        self._readings: deque[tuple[float, float]] = deque()
        self._load: float | None = None
        self._trusted = 0.0
        self._missing_rise = 0.0
        self._lowest = math.inf  # since the sensor was last seen to rise
        self._alive_at = -math.inf
        self._frozen_power = self._frozen_for = 0.0
        self._test: _Test | None = None
        self._retests = 0

    @property
    def is_testing(self) -> bool:
        """The heater must be at zero."""
        return self._test is not None

    def add(self, t: float, kelvin: float, power: float, error: float | None, harmless: float) -> str | None:
        """Returns what is wrong with the sensor.

        `power` is that since the last reading. `error` is the loop's target less the reading, or None where no loop
        holds this temperature. Up to the `harmless` power nothing is suspected.
        """
        last = self._readings[-1] if self._readings else None
        self._readings.append((t, kelvin))
        while len(self._readings) > 4 and t - self._readings[1][0] >= TREND:
            self._readings.popleft()
        self._lowest = min(self._lowest, kelvin)
        if last is None:
            self._frozen_power = power
            return None
        seconds, rise = t - last[0], kelvin - last[1]
        if self._test:
            return self._go_on_testing(self._test, t, kelvin)
        self._follow_load(t, kelvin, power, seconds, rise, error)
        if rise:
            self._frozen_power, self._frozen_for = power, 0.0
        elif error is not None:
            self._frozen_for += abs(power - self._frozen_power) * seconds / self._capacity
            if self._frozen_for > FROZEN:
                return "does not move at all, although the power has changed"
        surplus = power - MARGIN * self._trusted - self._floor
        self._missing_rise = max(self._missing_rise + surplus * seconds / self._capacity - CREDIT * rise, 0.0)
        if power <= max(self._floor, harmless):
            self._missing_rise = 0.0
        if self._missing_rise > SUSPICIOUS and len(self._readings) >= 4:
            self._begin_test(t, power)
        return None

    def _follow_load(
        self, t: float, kelvin: float, power: float, seconds: float, rise: float, error: float | None
    ) -> None:
        if self._load is None:
            self._load = power
        self._load += (power - self._capacity * rise / seconds - self._load) * min(seconds / LOAD_LAG, 1.0)
        if kelvin - self._lowest >= RISE and power > self._floor:
            self._lowest, self._alive_at = kelvin, t
            if error is None:
                self._trusted = power
        if error is None:
            self._trusted = min(self._trusted, power)
        elif error <= 0 and t - self._alive_at <= TRUST_LASTS:
            self._trusted = max(self._load, 0.0)
        elif error <= 0:
            self._trusted = min(self._trusted, max(self._load, 0.0))

    def _begin_test(self, t: float, power: float) -> None:
        times, kelvins = [at - t for at, _ in self._readings], [kelvin for _, kelvin in self._readings]
        slope, at_cut = linear_regression(times, kelvins)
        noise = math.dist(kelvins, [at_cut + slope * each for each in times]) / math.sqrt(len(times))
        self._test = _Test(t, at_cut, slope, max(LEAST_DROP, 5 * noise), power / self._capacity)

    def _go_on_testing(self, test: _Test, t: float, kelvin: float) -> str | None:
        seconds = t - test.began
        drop, expected = test.kelvin + test.slope * seconds - kelvin, test.rate * seconds
        if drop > TOO_FAST * expected + RISE:
            return "falls faster than what it measures can cool"
        if drop >= test.least_drop:
            self._trusted, self._alive_at, self._retests = test.rate * self._capacity, t, 0
        elif expected < TEST_DROP or seconds < SHORTEST_TEST:
            return None
        elif -test.slope < test.rate / 10:
            return f"neither rose with the heat nor fell in {duration(seconds)} without it"
        elif self._retests >= MOST_RETESTS:
            return "falls when it is heated"
        else:
            self._retests += 1
        self._test, self._missing_rise, self._lowest = None, 0.0, kelvin
        self._readings = deque([(t, kelvin)])
        return None
