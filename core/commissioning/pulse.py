"""What the readings round a pulse show: how far each channel moved, and the heat capacity of what was heated."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from thermobench.core.uncertainty.fit import Floats

CLEAR = 5.0  # standard uncertainties, from which a change is no chance
_FEWEST_BEFORE, _FEWEST_AFTER = 6, 3
_LAGS = np.geomspace(0.3, 300, 25)  # seconds from the heater to its sensors
_DECAYS = np.geomspace(3, 3e5, 60)  # seconds in which the heated part loses its heat
_RESOLVED = 5.0  # scans within the decay, without which only the loss shows, and not the capacity
_LOOSEST = 0.1  # of the heat capacity, between the curves that fit equally well


@dataclass(frozen=True)
class Rise:
    value: float
    u: float

    @property
    def is_clear(self) -> bool:
        return abs(self.value) > CLEAR * self.u


@dataclass(frozen=True)
class Pulse:
    """The fresh readings of each channel, and NaN for the others, from a rest before it until a while after."""

    t: Floats
    readings: Mapping[str, Floats]
    on: float
    off: float

    def mean_before(self, channel: str) -> float | None:
        return _mean(self.readings[channel][self.t < self.on])

    def mean_while_on(self, channel: str) -> float | None:
        """Without the first scan and the last, in which the output may have been switched."""
        return _mean(self.readings[channel][(self.t > self.on) & (self.t < self.off)][1:-1])

    def rise(self, channel: str) -> Rise | None:
        """Round the pulse's end, against the line through the readings before it. None with too few readings."""
        values, near = self.readings[channel], max((self.off - self.on) / 6, 2.1 * float(np.median(np.diff(self.t))))
        before = np.isfinite(values) & (self.t < self.on)
        after = np.isfinite(values) & (np.abs(self.t - self.off) <= near)
        if before.sum() < _FEWEST_BEFORE or after.sum() < _FEWEST_AFTER:
            return None
        centre = self.t[before].mean()
        times, later = self.t[before] - centre, self.t[after].mean() - centre
        slope, level = np.polyfit(times, values[before], 1)
        scatter = np.std(values[before] - level - slope * times, ddof=2)
        u = scatter * np.sqrt(1 / after.sum() + 1 / before.sum() + later**2 / np.sum(times**2))
        return Rise(float(values[after].mean() - level - slope * later), float(u))

    def heat_capacity(self, kelvins: Floats, watts: float) -> float | None:
        """In J/K, of one body that loses heat and whose sensors lag, on a steady drift. None if that is not clear."""
        kept = np.isfinite(kelvins)
        t, kelvins = self.t[kept] - self.on, kelvins[kept]
        drift = np.column_stack([np.ones_like(t), t])
        lag, decay = (each[_DECAYS[:, None] > 2 * _LAGS, None] for each in np.meshgrid(_LAGS, _DECAYS))
        curves = _step(t, lag, decay) - _step(t - (self.off - self.on), lag, decay)
        shapes = (curves.T - drift @ np.linalg.lstsq(drift, curves.T, rcond=None)[0]).T
        rest = kelvins - drift @ np.linalg.lstsq(drift, kelvins, rcond=None)[0]
        sizes = np.sum(shapes**2, axis=1)
        rates = shapes @ rest / sizes  # K/s, which is the power over the heat capacity
        misfits = np.maximum(rest @ rest - rates**2 * sizes, 0.0)
        best = int(np.argmin(misfits))
        variance = misfits[best] / max(len(t) - 5, 1)
        spread = np.ptp(rates[misfits <= misfits[best] + variance]) / 2 + np.sqrt(variance / sizes[best])
        is_resolved = decay[best, 0] > _RESOLVED * np.median(np.diff(t))
        return float(watts / rates[best]) if is_resolved and 0 <= spread < _LOOSEST * rates[best] else None


def _step(t: Floats, lag: Floats, decay: Floats) -> Floats:
    """The rise after a power is switched on, for 1 K/s."""
    t = np.maximum(t, 0.0)
    rise: Floats = decay * (1 - (decay * np.exp(-t / decay) - lag * np.exp(-t / lag)) / (decay - lag))
    return rise


def _mean(values: Floats) -> float | None:
    return float(np.nanmean(values)) if np.isfinite(values).any() else None
