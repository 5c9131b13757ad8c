"""Temperature against ln t: its straight line over a window, and its means in narrow bins."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from thermobench.core.errors import InputError
from thermobench.core.uncertainty.type_a import independent_count

Floats = NDArray[np.float64]
Span = tuple[float, float]

LEAST_READINGS = 8
_BIN = 0.1  # in ln t
_LOCAL = 3  # bins on either side, for the local slope
_BLOCKS = 40


def slope_of(x: Floats, y: Floats) -> float:
    centred = x - x.mean()
    return float(centred @ (y - y.mean()) / (centred @ centred))


@dataclass(frozen=True)
class LineFit:
    """y = slope × x + intercept, by least squares over the readings of a window."""

    rows: slice
    window: Span  # the times of its first and last reading
    slope: float
    intercept: float
    u: float  # of the slope, allowing for residuals that are correlated
    dof: float
    r_squared: float
    scatter: float
    rise: float
    level: float  # the mean of y
    centre: float  # the x at which a curve that bows a little has the line's slope

    @property
    def centre_above_mean(self) -> float:
        """In y. Readings crowd at the end of ln t, so the slope belongs to a little before their mean."""
        return self.intercept + self.slope * self.centre - self.level


class LogTimeCurve:
    """`t` counts from the switching. For cooling, x is ln(t/(t + heated)) and y is minus the temperature."""

    def __init__(self, t: Floats, celsius: Floats, heated: float | None = None) -> None:
        self.t, self.heated = t, heated
        self.x = self.abscissa(t)
        self.y = celsius if heated is None else -celsius
        number = np.floor(np.log(t) / _BIN)
        self.first = np.flatnonzero(np.r_[True, np.diff(number) > 0])
        self.counts = np.diff(np.r_[self.first, len(t)])
        self.bin_t = np.exp(self.binned(np.log(t)))
        self.bin_x, self.bin_y = self.binned(self.x), self.binned(self.y)

    def abscissa(self, t: Floats) -> Floats:
        return np.log(t if self.heated is None else t / (t + self.heated))

    def binned(self, values: Floats) -> Floats:
        means: Floats = np.add.reduceat(values, self.first) / self.counts
        return means

    def span_of(self, first: int, last: int) -> Span:
        """From one bin to another, both included."""
        return float(self.t[self.first[first]]), float(self.t[self.first[last] + self.counts[last] - 1])

    @cached_property
    def noise(self) -> float:
        """Of one reading, or as much as it counts for in long means where readings wander together."""
        later = slice(len(self.t) // 2, None)
        if len(y := self.y[later]) < LEAST_READINGS or not np.ptp(self.x[later]):
            return float(np.std(np.diff(self.y, 2))) / math.sqrt(6)
        y = y - slope_of(self.x[later], y) * self.x[later]
        white = float(np.std(np.diff(y, 2))) / math.sqrt(6)
        if (size := len(y) // _BLOCKS) < 2:
            return white
        blocks = y[: size * _BLOCKS].reshape(_BLOCKS, size).mean(axis=1)
        lasting = float(np.std(np.diff(blocks, 3))) * math.sqrt(size / 20)
        return lasting if lasting > 1.4 * white else white

    @cached_property
    def local_slope(self) -> Floats:
        """At each bin, from the bins about it."""
        bins = np.arange(len(self.first))
        near = np.abs(bins[:, None] - bins) <= _LOCAL
        weights = near * self.counts / (near @ self.counts)[:, None]
        centred = self.bin_x - (weights @ self.bin_x)[:, None]
        with np.errstate(all="ignore"):
            slopes: Floats = (weights * centred) @ (self.bin_y - self.bin_y[0]) / (weights * centred**2).sum(axis=1)
        return slopes

    def rows(self, window: Span) -> slice:
        low, high = window[0] * (1 - 1e-9), window[1] * (1 + 1e-9)
        return slice(int(np.searchsorted(self.t, low)), int(np.searchsorted(self.t, high, "right")))

    def straight(self, window: Span) -> LineFit:
        rows = self.rows(window)
        t, x, y = self.t[rows], self.x[rows], self.y[rows]
        if len(t) < LEAST_READINGS or not np.ptp(x):
            raise InputError(
                f"{window[0]:g} to {window[1]:g} s holds {len(t)} readings, and a fit needs {LEAST_READINGS}; widen it"
            )
        slope, level = slope_of(x, y), float(y.mean())
        intercept = level - slope * float(x.mean())
        residuals = y - slope * x - intercept
        squares, effective = float(residuals @ residuals), independent_count(residuals)
        scatter = math.sqrt(squares / (len(t) - 2))
        u = scatter / float(x.std()) / math.sqrt(effective)
        r_squared = 1 - squares / (len(t) * float(y.var())) if np.ptp(y) else 0.0
        span, rise = (float(t[0]), float(t[-1])), slope * float(x[-1] - x[0])
        centre = slope_of(x, x * x) / 2
        return LineFit(rows, span, slope, intercept, u, max(effective - 2, 1), r_squared, scatter, rise, level, centre)
