"""Where the local slope is level, between the wire's heat capacity and the specimen's edge.

The model of the bends only says how far each window's straight line is from the plateau. The result is always that
line's. Where the model is in doubt, a window also counts whose three thirds plainly have one slope.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from thermobench.core.methods.hot_wire.bends import LEAST_BINS, BendFinder, Bends, Warming
from thermobench.core.methods.hot_wire.curve import LEAST_READINGS, Floats, LineFit, LogTimeCurve, Span, slope_of

TOLERANCE = 0.01  # of the slope
WELL_BEFORE = 0.7  # of d²/(4a); an edge has bent the local slope by 0.7 % by then
_SURE = 1.5  # standard uncertainties within the tolerance
_LEVEL = 0.004  # every bin whose slope is this near to the plateau's belongs to the window
_BY_TIMING = 0.008  # of the local slope; over a whole window a wrong start then does a third of that
_AS_GOOD = 0.001  # of the slope; of windows whose errors differ by less, the widest is taken
_WIDE_ENOUGH = 1.4  # in ln t; past that, the one with the least error
_SHORTEST = 0.7  # in ln t: a window spans at least a factor of two in time
_FLOORS = (1e-4, 4e-4, 1.6e-3)  # the later ones allow for a temperature that wanders
_VAGUE = 0.04  # a model that finds no window this near to its own slope says nothing
_PLAIN_SPAN, _PLAIN_SPREAD = 1.2, 0.006

Bins = NDArray[np.intp]


@dataclass(frozen=True)
class PlateauVerdict:
    level: bool
    u: float  # relative: how far the window's slope may be from the plateau's
    detail: str


class Plateau:
    """`window` is the whole plateau or, where noise or bends leave none, the window with the least error."""

    def __init__(self, curve: LogTimeCurve, stated_edge: float | None, timing: float, warming: Warming) -> None:
        """`timing` is how far off the moment of switching may be."""
        self._curve, self._stated_edge, self._timing = curve, stated_edge, timing
        self._x = curve.bin_x - curve.bin_x.mean()
        self._bends: Bends | None = None
        tried: list[tuple[Bends, Span]] = []
        for floor in _FLOORS:
            if len(curve.first) < LEAST_BINS:
                break
            self._bends = bends = BendFinder(curve, floor, warming).search()
            if bends and (window := self._least_error(bends)):
                self.window = window
                line = curve.straight(window)
                if self._by_model(bends, line).level:
                    return
                if bends.u(line) + abs(bends.off(line)) <= _VAGUE:
                    tried.append((bends, window))
        self._bends, window = max(tried, key=lambda pair: pair[0].last, default=(None, None))
        plain = self._plainest()
        if plain and self.judge(curve.straight(plain)).level:
            window = plain
        self.window = window or plain or curve.span_of(0, len(curve.first) - 1)

    @property
    def model_fits(self) -> bool:
        """Whether the model describes the trace, so that an edge would have been seen."""
        return self._bends is not None

    @property
    def edge(self) -> float | None:
        return self._bends.edge if self._bends else None

    def _lines(self, first: Bins, last: Bins, values: Floats) -> tuple[Floats, Floats]:
        """The slope of the values over each run of bins, and its uncertainty for a noise of 1."""

        def summed(terms: Floats) -> Floats:
            running: Floats = np.r_[0.0, np.cumsum(self._curve.counts * terms)]
            return running[last + 1] - running[first]

        x = self._x
        count, sum_x = summed(np.ones_like(x)), summed(x)
        spread = np.maximum(summed(x * x) - sum_x**2 / count, 1e-12)
        return (summed(x * values) - sum_x * summed(values) / count) / spread, 1 / np.sqrt(spread)

    def _runs(self, span: float) -> tuple[Bins, Bins]:
        curve = self._curve
        first, last = np.triu_indices(len(curve.first), 2)
        enough = curve.first[last] + curve.counts[last] - curve.first[first] >= LEAST_READINGS
        kept = enough & (self._x[last] - self._x[first] >= span)
        return first[kept], last[kept]

    def _in_time(self) -> NDArray[np.bool_]:
        curve, edge = self._curve, min(self._stated_edge or math.inf, self.edge or math.inf)
        return np.asarray(curve.t[curve.first + curve.counts - 1] <= WELL_BEFORE * edge)

    def _least_error(self, bends: Bends) -> Span | None:
        first, last = self._runs(_SHORTEST)
        if not (allowed := (first >= bends.first) & (last <= bends.last)).any():
            return None
        (early, u), (late, _) = (self._lines(first, last, term) for term in (bends.early, bends.late))
        start = self._timing * self._lines(first, last, self._curve.binned(1 / self._curve.t))[0]
        error = np.hypot(np.hypot(np.abs(early) + np.abs(late), start), 2 * u * self._curve.noise / bends.slope)
        in_time = self._in_time()
        flat = np.abs(bends.early_slope) + np.abs(bends.late_slope) <= _LEVEL
        flat &= self._timing / self._curve.bin_t <= _BY_TIMING
        flat[: bends.first] = flat[bends.last + 1 :] = False
        preferences = [in_time[last]]
        if len(level := np.flatnonzero(flat & in_time)):
            start = level[np.flatnonzero(np.diff(level, prepend=-2) > 1)[-1]]  # the early term also passes through zero
            preferences.append((first <= start) & (last >= level[-1]))
        for preference in preferences:
            if (allowed & preference).any():
                allowed = allowed & preference
        as_good = np.flatnonzero(allowed & (error <= error[allowed].min() + _AS_GOOD))
        spans = np.minimum(self._x[last] - self._x[first], _WIDE_ENOUGH)
        best = as_good[np.lexsort((error[as_good], -spans[as_good]))[0]]
        return self._curve.span_of(int(first[best]), int(last[best]))

    def _unevenness(self, first: Bins, last: Bins) -> Floats:
        """How far the slopes of each run's thirds are apart, with their noise, as a fraction of the slope."""
        cuts = [first + (last - first) * third // 3 for third in range(4)]
        y = self._curve.bin_y - self._curve.bin_y.mean()
        slopes, us = np.array([self._lines(start, end, y) for start, end in pairwise(cuts)]).transpose(1, 0, 2)
        apart = np.ptp(slopes, axis=0) + self._curve.noise * us.max(axis=0)
        return np.where(slopes.min(axis=0) > 0, apart / np.maximum(slopes.mean(axis=0), 1e-300), np.inf)

    def _plainest(self) -> Span | None:
        first, last = self._runs(_PLAIN_SPAN)
        if not len(first):
            return None
        best = np.argmin(self._unevenness(first, last) + ~self._in_time()[last])
        return self._curve.span_of(int(first[best]), int(last[best]))

    def judge(self, line: LineFit) -> PlateauVerdict:
        curve, bends = self._curve, self._bends
        if bends and (found := self._by_model(bends, line)).level:
            return found
        first, last = (
            np.searchsorted(curve.first, [row], "right") - 1 for row in (line.rows.start, line.rows.stop - 1)
        )
        uneven = float(self._unevenness(first, last)[0]) if last - first >= 3 else math.inf
        denied = bends and abs(bends.off(line)) > TOLERANCE + bends.u(line)
        if uneven <= _PLAIN_SPREAD and self._x[last] - self._x[first] >= _PLAIN_SPAN and not denied:
            detail = f"the slopes of the window's thirds agree within {100 * uneven:.2f} %"
            return PlateauVerdict(True, max(uneven, _LEVEL), detail)
        if bends:
            return found
        why = "the trace is too noisy, or bent throughout; use more power, or a thicker specimen"
        if len(curve.first) < LEAST_BINS:
            why = "the trace is too short"
        return PlateauVerdict(False, max(self._bow(line), TOLERANCE), f"no plateau: {why}")

    def _bow(self, line: LineFit) -> float:
        """Half the relative difference between the slopes of a window's two halves."""
        x, y = self._curve.x[line.rows], self._curve.y[line.rows]
        middle = min(max(int(np.searchsorted(x, (x[0] + x[-1]) / 2)), 3), len(x) - 3)
        if not (np.ptp(x[:middle]) and np.ptp(x[middle:])):
            return 1.0
        return abs(slope_of(x[:middle], y[:middle]) - slope_of(x[middle:], y[middle:])) / (2 * line.slope)

    def _by_model(self, bends: Bends, line: LineFit) -> PlateauVerdict:
        x = self._curve.x[line.rows]
        early, late = (abs(slope_of(x, np.interp(x, self._curve.bin_x, term))) for term in (bends.early, bends.late))
        off, u = bends.off(line), bends.u(line)
        near = max(abs(off) + _SURE * u, early + late) <= TOLERANCE
        detail = f"the slope is {100 * off:+.2f} ± {100 * u:.2f} % from the plateau's"
        if near and x[-1] - x[0] >= 0.9 * _SHORTEST:
            return PlateauVerdict(True, math.hypot(off, u), detail)
        if near:
            cause = "the window is too short to show one"
        elif max(early, late) < _SURE * u:
            cause = "the readings are too noisy to show one; use more power"
        elif min(early, late) > 0.3 * max(early, late):
            cause = "the heat capacity and the edge overlap; use a thicker specimen"
        elif early > late:
            cause = "the heat capacity still bends it; start later or heat for longer"
        else:
            cause = "the edge or a drift bends it; end sooner or use a thicker specimen"
        return PlateauVerdict(False, math.hypot(off, u), f"no plateau within {100 * TOLERANCE:g} %: {cause} ({detail})")
