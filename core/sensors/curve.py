"""A monotonic function and its exact inverse, which every thermometer equation needs one way or the other."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from thermobench.core.errors import InputError
from thermobench.core.sensors.sensor import Floats

Function = Callable[[Floats], Floats]

# As a share of the span: how far rounding may carry a sample past an end, and the step that ends an inversion.
_TOLERANCE = 1e-9
# Chebyshev nodes crowd at the ends, which is where thermometers lose their sensitivity.
_NODES = (1 - np.cos(np.linspace(0, np.pi, 2049))) / 2
# A step uses its cell's mean slope, so it converges only if the slope changes little from cell to cell.
_SLOPE_CHANGE = 0.5
_MOST_STEPS = 20
_FEW = 200


@dataclass(frozen=True)
class Polynomial:
    """Coefficients in rising powers, two or more. On short arrays it is several times faster than numpy's."""

    coefficients: tuple[float, ...]

    def __call__(self, x: Floats) -> Floats:
        y = self.coefficients[-1] * x
        for coefficient in self.coefficients[-2:0:-1]:
            y += coefficient
            y *= x
        y += self.coefficients[0]
        return y


class Piecewise:
    """Smooth `functions` laid end to end between `edges`, and NaN outside. A join belongs to the piece below it."""

    def __init__(self, functions: Sequence[Function], edges: Sequence[float]) -> None:
        self.functions = functions
        self.edges = edges
        self.span = edges[0], edges[-1]
        slack = _TOLERANCE * (edges[-1] - edges[0])
        self._reach = [edges[0] - slack, *edges[1:-1], edges[-1] + slack]

    def __call__(self, x: ArrayLike) -> Floats:
        return _by_piece(self.functions, self._reach, np.asarray(x, dtype=float))


class Curve(Piecewise):
    """A function that must be monotonic, and has an inverse. `name` and the edges' `unit` word the refusal."""

    def __init__(self, functions: Sequence[Function], edges: Sequence[float], name: str, unit: str = "°C") -> None:
        super().__init__(functions, edges)
        self._inverses = [
            _Inverse(function, ends, name, unit)
            for function, ends in zip(functions, pairwise(self._reach), strict=True)
        ]
        self.sign = self._inverses[0].sign
        self._levels = [self._inverses[0].levels[0], *(inverse.levels[-1] for inverse in self._inverses)]

    def inverse(self, y: ArrayLike) -> Floats:
        x = _by_piece(self._inverses, self._levels, np.asarray(y, dtype=float) * self.sign)
        return np.minimum(np.maximum(x, self.span[0], out=x), self.span[1], out=x)


def within(values: ArrayLike, span: tuple[float, float]) -> Floats:
    """`values`, with NaN for each one that lies outside `span` by more than rounding."""
    x = np.asarray(values, dtype=float)
    low, high = span
    slack = _TOLERANCE * (high - low)
    return np.where((x >= low - slack) & (x <= high + slack), x.clip(low, high), np.nan)


class _Inverse:
    """Inverts one smooth piece, given levels: its values, negated if it falls, so that they can be searched."""

    def __init__(self, function: Function, ends: tuple[float, float], name: str, unit: str) -> None:
        x = np.interp(_NODES, (0, 1), ends)
        with np.errstate(all="ignore"):
            y = function(x)
            slopes = np.diff(y) / np.diff(x)
        if not np.isfinite(slopes).all():
            raise InputError(f"{name} is not finite over its span; check the coefficients and the span")
        self.sign = 1.0 if slopes[0] > 0 else -1.0
        slopes *= self.sign
        for fault, cells in (
            ("is not monotonic", slopes <= 0),
            ("is too flat to invert", np.abs(np.diff(slopes)) > _SLOPE_CHANGE * np.minimum(slopes[1:], slopes[:-1])),
        ):
            if cells.any():
                place = f"{round(x[cells.argmax()], 5) + 0:.4g} {unit}"
                raise InputError(f"{name} {fault} near {place}; check the coefficients and the span")
        self.levels = y * self.sign
        self._function = function
        self._x = x
        self._slopes = slopes
        # With the inverse's curvature in the start, one step is nearly always enough.
        self._bends = np.gradient(1 / slopes) / np.diff(self.levels) / 2
        self._last_step = _TOLERANCE * (ends[1] - ends[0])

    def __call__(self, levels: Floats) -> Floats:
        cell = self.levels[1:-1].searchsorted(levels)
        slope = self._slopes[cell]
        bend = self._bends[cell] * (levels - self.levels[1:][cell])
        x: Floats = self._x[cell] + (levels - self.levels[cell]) * (1 / slope + bend)
        for _ in range(_MOST_STEPS):
            step = (self._function(x) * self.sign - levels) / slope
            x -= step
            if np.abs(step).max() <= self._last_step:
                break
        # Published pieces do not quite meet, and a level in the gap belongs to the join.
        return np.maximum(x, float(self._x[0]))


def _by_piece(functions: Sequence[Function], edges: Sequence[float], values: Floats) -> Floats:
    """Only samples inside a piece reach its function, so that overloads and NaN raise no warning."""
    if 0 < values.size <= _FEW and values.ndim:  # a scan's sensors, which are nearly always in one piece
        ordered = np.sort(values, axis=None)  # NaN sorts last
        piece = bisect_left(edges, ordered[0]) - 1
        if 0 <= piece < len(functions) and ordered[-1] <= edges[piece + 1]:
            return functions[piece](values)
    result = np.full(np.shape(values), np.nan)
    above = values >= edges[0]
    for function, top in zip(functions, edges[1:], strict=True):
        inside = above & (values <= top)
        if np.count_nonzero(inside):
            result[inside] = function(values[inside])
        above = values > top
    return result
