"""What the residuals of a calibration show: a shape that its curve lacks, or one point that disagrees."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from thermobench.core.uncertainty.fit import Floats

_SHAPE_CHANCE = 0.004  # that scatter alone passes for a shape, for each number of further terms that is tried
_OUTLIER_CHANCE = 0.003  # that it passes for an outlier, at any of the points
_MOST_TERMS = 4


@dataclass(frozen=True)
class Findings:
    spare: int  # points beyond the curve's coefficients; with fewer than two, nothing can be told
    outlier: int | None = None  # its index
    outlier_size: float = 0.0  # from where the others put it, K
    terms: int = 0  # how many more the curve would need
    shape_size: float = 0.0  # the largest misfit, K


class Residuals:
    """A finding must be too large for chance, and larger than `negligible`."""

    def __init__(
        self,
        design: Floats,
        celsius: Floats,
        residuals: Floats,
        spreads: Floats,
        least_scatter: float,
        negligible: float,
    ) -> None:
        """`spreads` weigh the points, and are near 1. No scatter is taken to be under `least_scatter`."""
        self._spreads, self._least, self._negligible = spreads, least_scatter, negligible
        self._design, self._values = design / spreads[:, None], residuals / spreads
        across = 2 * (celsius - celsius.min()) / (np.ptp(celsius) or 1.0) - 1
        degree = design.shape[1] + _MOST_TERMS
        self._powers = np.polynomial.legendre.legvander(across, degree)[:, design.shape[1] :] / spreads[:, None]

    def examine(self) -> Findings:
        everything = np.ones(len(self._values), bool)
        spare = len(self._values) - self._design.shape[1]
        terms, size = self._shape(everything)
        # A bow and a slip can hide each other, so the slip is also looked for under a curve with one more term.
        for further in dict.fromkeys((0, terms or 1)):
            if outlier := self._outlier(further):
                everything[outlier[0]] = False
                return Findings(spare, *outlier, *self._shape(everything))
        return Findings(spare, None, 0.0, terms, size)

    def _left(self, further: int, used: NDArray[np.bool_]) -> tuple[Floats, Floats, int]:
        """The residuals under a curve with further terms, each point's leverage, and the degrees of freedom."""
        design = np.column_stack([self._design, self._powers[:, :further]])[used]
        basis, sizes, _ = np.linalg.svd(design / np.linalg.norm(design, axis=0).clip(1e-300), full_matrices=False)
        basis = basis[:, sizes > 1e-9 * sizes[0]]
        values = self._values[used]
        return values - basis @ (basis.T @ values), np.sum(basis**2, axis=1), len(values) - basis.shape[1]

    def _shape(self, used: NDArray[np.bool_]) -> tuple[int, float]:
        before, _, dof_before = self._left(0, used)
        for further in range(1, _MOST_TERMS + 1):
            after, _, dof = self._left(further, used)
            size = float(np.abs((before - after) * self._spreads[used]).max())
            if not 0 < dof < dof_before or size <= self._negligible:
                continue
            gain = float(before @ before - after @ after) / (dof_before - dof)
            if _chance(gain / max(float(after @ after) / dof, self._least**2), dof_before - dof, dof) < _SHAPE_CHANCE:
                return further, size
        return 0, 0.0

    def _outlier(self, further: int) -> tuple[int, float] | None:
        count = len(self._values)
        left, leverage, dof = self._left(further, np.ones(count, bool))
        if dof < 2 + bool(further):
            return None
        from_others = np.where(leverage < 1 - 1e-6, left / (1 - leverage).clip(1e-6), 0.0)
        worst = int(np.argmax(left * from_others))
        gain, size = float(left[worst] * from_others[worst]), float(from_others[worst] * self._spreads[worst])
        if abs(size) <= 2 * self._negligible:
            return None
        variance = max((float(left @ left) - gain) / (dof - 1), self._least**2)
        return (worst, size) if count * _chance(gain / variance, 1, dof - 1) < _OUTLIER_CHANCE else None


def _chance(ratio: float, dof: int, dof_scatter: int) -> float:
    """Of a ratio of variances as large as this, by Fisher's F."""
    if ratio < 3:  # never rare enough to matter, which spares most reductions the loading of scipy
        return 1.0
    from scipy.special import fdtrc

    return float(fdtrc(dof, dof_scatter, ratio))


def last_digit(values: Floats) -> float:
    """The step to which all were rounded; 0 where none shows."""
    for decimals in range(7):
        scaled = values * 10**decimals
        if np.abs(scaled - np.round(scaled)).max() < 1e-4:
            return math.pow(10, -decimals)
    return 0.0
