"""What becomes of a plate's power: some warms the plate, and the rest crosses the specimen.

A loop holds the plate still only on average, so the power itself is noisy, and it is long too high after a warm-up.
Less the heat that the plate stores, it is quiet and settles early. All is in SI units.
"""

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from thermobench.core.config.bench import BenchConfig
from thermobench.core.errors import InputError
from thermobench.core.store.scans import Floats
from thermobench.core.units import amount

LEAD_IN = 1200.0  # seconds before a stretch in which the end of a warm-up is looked for
_LEAST_RISE = 0.5  # K in that time, to tell the heat capacity by
_MEASURED, _GUESSED = 0.15, 0.5  # the limits of the heat capacity, as a part of it
_MOST_WRONG = 3.0  # the factor from the configured heat capacity past which a measured one is not believed
_SMALL_DROP = 0.25  # of the plan's; such a state only gives the loss offset


@dataclass(frozen=True)
class Capacity:
    joules_per_kelvin: float
    limit: float  # relative
    is_measured: bool


@dataclass(frozen=True)
class PlateTrace:
    t: Floats
    power: Floats
    drop: Floats
    plate: Floats


class HeatBalance:
    def __init__(self, config: BenchConfig) -> None:
        keys = config.steady.heat_balance
        assert keys is not None
        self.channels = (keys.power, keys.drop, keys.plate)
        self._configured, self._most_power, self._planned_drop = keys.heat_capacity or 0.0, math.inf, 0.0
        if heater := config.heater_of(keys.plate):
            self._configured = keys.heat_capacity or config.output[heater].heat_capacity or 0.0
            self._most_power = config.output[heater].power(config.highest(heater))
        with suppress(InputError):
            self._planned_drop = amount(str((config.plan or {}).get("drop")), "K", difference=True)

    def conductance(self, trace: PlateTrace, start: float) -> float:
        """From the later half of the stretch. Zero where the drop is too small to tell."""
        later = trace.t >= (start + trace.t[-1]) / 2
        power, drop = float(trace.power[later].mean()), float(trace.drop[later].mean())
        return power / drop if drop > 0.2 and power > 0 else 0.0

    def capacity(self, trace: PlateTrace, start: float) -> Capacity:
        """From the energy that the plate took just before the stretch, or else as configured."""
        before = np.flatnonzero((trace.t >= start - LEAD_IN) & (trace.t <= start + LEAD_IN / 4))
        if len(before) > 3 and (rise := trace.plate[before[-1]] - trace.plate[before[0]]) > _LEAST_RISE:
            surplus = trace.power[before] - self.conductance(trace, start) * trace.drop[before]
            found = float(np.trapezoid(surplus, trace.t[before]) / rise)
            if 1 / _MOST_WRONG < found / self._configured < _MOST_WRONG:
                return Capacity(found, _MEASURED, True)
        return Capacity(self._configured, _GUESSED, False)

    def net_power(self, trace: PlateTrace, start: float, capacity: Capacity) -> tuple[Floats, Floats]:
        """What would cross the specimen at the stretch's mean drop, and what is stored. `trace` holds block means."""
        stored = capacity.joules_per_kelvin * np.gradient(trace.plate, trace.t)
        off = trace.drop - trace.drop[trace.t >= start].mean()
        return trace.power - stored - self.conductance(trace, start) * off, stored

    def power_that_counts(self, trace: PlateTrace, start: float) -> float:
        """What an error of this state's power is a part of, in the result."""
        inside = trace.t >= start
        power, drop = float(trace.power[inside].mean()), float(trace.drop[inside].mean())
        if drop >= _SMALL_DROP * self._planned_drop:
            return power
        return max(power, min(self.conductance(trace, start) * self._planned_drop, self._most_power) - power)
