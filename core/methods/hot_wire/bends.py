"""How far the wire's heat capacity and the specimen's edge bend a trace.

The binned curve is fitted with a ln t + b, Blackwell's early term (c + d ln t)/t, and a late term: an image source
E₁(τ/t) of any strength and sign, or a steady drift. The late terms are averaged by their evidence.

A conductivity that changes with temperature bows the whole trace: each kelvin takes its share off the slope. That is
a term in (ln t)², and no fault, since each part of the trace has the right slope for its own temperature.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from thermobench.core.methods.hot_wire.curve import Floats, LineFit, LogTimeCurve, slope_of

LEAST_BINS = 12
_MOST_EARLY, _MOST_LATE = 0.15, 0.12  # of the slope; larger terms are beyond what their formulas describe
_SEEN = 0.01  # of the slope; a smaller bend does not place the edge
_AT_EDGE = 2 * math.exp(-4)  # what two faces do to the local slope at t = d²/(4a)
_DRIFT_ODDS = 0.1


@dataclass(frozen=True)
class Warming:
    """What is known beforehand of dλ/dT, as a part of λ: from −0.3 % a kelvin in rock to 0.5 % in insulation."""

    per_kelvin: float = 0.001
    u: float = 0.003


@dataclass(frozen=True)
class Bends:
    """The curves are by bin, as fractions of the slope."""

    first: int
    last: int
    centre: float  # the x at which the slope is `slope`
    slope: float
    bow: float  # how the slope changes with x
    covariance: Floats  # of these two
    misfit: float  # χ² for each degree of freedom
    early: Floats
    late: Floats  # the size that the late term may have
    early_slope: Floats
    late_slope: Floats
    edge: float | None  # d²/(4a), where the trace shows it

    def off(self, line: LineFit) -> float:
        """How far a line's slope is from what the trace would have there without the two bends. Relative."""
        return line.slope / (self.slope + self.bow * (line.centre - self.centre)) - 1

    def u(self, line: LineFit) -> float:
        """Of `off`."""
        place = np.array([1.0, line.centre - self.centre])
        return math.sqrt(place @ self.covariance @ place) / self.slope

    @property
    def fits(self) -> bool:
        return self.slope > 0 and self.misfit <= 1.3 + 3 * math.sqrt(2 / (self.last - self.first - 4))


class BendFinder:
    """`floor` is how far a bin may lie from the model whatever its noise, as a fraction of the slope."""

    def __init__(self, curve: LogTimeCurve, floor: float, warming: Warming) -> None:
        from scipy.special import exp1  # slow to load, and a bench's start analyses no shot

        self._curve, self._floor, self._warming, t = curve, floor, warming, curve.bin_t
        self._early = np.column_stack([curve.binned(1 / curve.t), curve.binned(np.log(curve.t) / curve.t)])
        self._taus = np.exp(np.arange(math.log(t[0]) + 1, math.log(t[-1]) + 3.2, 0.06))
        self._images = exp1(np.minimum(self._taus / t[:, None], 500))

    def _ranges(self) -> Iterator[tuple[int, int]]:
        """Longest first, and of those the latest."""
        count = len(self._curve.first)
        for cut in range(0, count - LEAST_BINS + 1, 4):
            for late in range(0, cut + 1, 4):
                yield cut - late, count - 1 - late

    def search(self) -> Bends | None:
        for first, last in self._ranges():
            model = self._fit(first, last)
            if model and model.fits:
                break
        else:
            return None
        inside = np.arange(model.first, model.last + 1)
        strong = np.abs(model.early_slope[inside]) > _MOST_EARLY
        kept = inside[~np.logical_or.accumulate(strong[::-1])[::-1] & (np.abs(model.late_slope[inside]) <= _MOST_LATE)]
        narrower = self._fit(int(kept[0]), int(kept[-1])) if len(kept) >= LEAST_BINS else None
        return narrower if narrower and narrower.slope > 0 else model

    def _fit(self, first: int, last: int) -> Bends | None:
        curve, rows = self._curve, slice(first, last + 1)
        t, x, y = curve.bin_t, curve.bin_x, curve.bin_y - curve.bin_y[first]
        if (rough := slope_of(x[rows], y[rows])) <= 0:
            return None
        weights = 1 / np.sqrt(curve.noise**2 / curve.counts[rows] + (self._floor * rough) ** 2)
        # An edge that had acted for longer would pass for another plateau.
        chosen = (self._taus >= t[last]) & (self._taus <= 25 * t[last])
        taus = self._taus[chosen]
        shapes = np.column_stack([self._images[:, chosen], 0.05 * t / t[last]])
        centre = float(x[rows].mean())
        base = np.column_stack([x, curve.binned((curve.x - centre) ** 2) / 2, np.ones_like(x), self._early])
        # What is known of the bow is one more row. While cooling, y and the temperature run opposite ways.
        bow_u = self._warming.u * rough**2
        likely_bow = self._warming.per_kelvin * rough**2 * (-1 if curve.heated is None else 1)
        q, r = np.linalg.qr(np.vstack([base[rows] * weights[:, None], [0, 1 / bow_u, 0, 0, 0]]))
        whitened = np.column_stack([y, shapes])[rows] * weights[:, None]
        whitened = np.vstack([whitened, np.r_[likely_bow / bow_u, np.zeros(shapes.shape[1])]])
        inverse = np.linalg.inv(r)
        coefficients, left = inverse @ (q.T @ whitened), whitened - q @ (q.T @ whitened)
        # Each late shape in turn, with a prior of two images' strength.
        prior = 2 * rough
        precision, overlap = (left[:, 1:] ** 2).sum(axis=0) + prior**-2, left[:, 0] @ left[:, 1:]
        strength, squares = overlap / precision, left[:, 0] @ left[:, 0] - overlap**2 / precision
        misfit = max(float(squares.min()), 0.0) / (last - first - 5)
        inflation = max(misfit, 1.0)
        evidence = -0.5 * (squares / inflation + np.log(precision))
        evidence[-1] += math.log(_DRIFT_ODDS * max(len(taus), 1))
        share = np.exp(evidence - evidence.max())
        share /= share.sum()
        each = coefficients[:, :1] - coefficients[:, 1:] * strength
        slope, bow, _, c, d = each @ share
        if slope <= 0:
            return None
        by_shape, apart = coefficients[:2, 1:], each[:2] - [[slope], [bow]]
        within = inverse[:2] @ inverse[:2].T + (by_shape * share / precision) @ by_shape.T
        covariance = inflation * within + (apart * share) @ apart.T
        size = share * np.sqrt(strength**2 + inflation / precision) / slope
        steepness = np.column_stack([np.exp(-np.minimum(taus / t[:, None], 500)), shapes[:, -1]])
        late_slope, late_size = steepness @ (share * strength) / slope, steepness @ size
        early_slope = (d - c - d * np.log(t)) / t / slope
        edge = None
        if abs(late_slope[last]) > max(_SEEN, 0.8 * late_size[last]) and share[-1] < 0.5 and curve.heated is None:
            later = np.geomspace(t[first], 4 * t[last], 200)
            bend = np.abs(np.exp(-np.minimum(taus / later[:, None], 500)) @ (share * strength)[:-1]) / slope
            edge = float(later[np.argmax(bend >= _AT_EDGE)]) if bend.max() >= _AT_EDGE else None
        early = self._early @ np.array([c, d]) / slope
        late = shapes @ size
        return Bends(first, last, centre, slope, bow, covariance, misfit, early, late, early_slope, late_slope, edge)
