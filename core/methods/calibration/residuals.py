"""What the residuals of a calibration show: a shape that its curve lacks, or points that disagree."""

import math
from dataclasses import dataclass, field
from itertools import combinations
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from thermobench.core.uncertainty.fit import Floats

_SHAPE_CHANCE = 0.004  # that scatter alone passes for a shape, for each number of further terms that is tried
_OUTLIER_CHANCE = 0.003  # that it passes for an outlier, at any of the points
_MOST_TERMS = 4
_RIPPLE_POINTS, _RIPPLE_SIGMAS = 12, 3.0


@dataclass(frozen=True)
class Findings:
    spare: int  # points beyond the curve's coefficients; with fewer than two, nothing can be told
    outliers: dict[int, float] = field(default_factory=dict)  # by index, how far from where the others put it, K
    terms: int = 0  # how many more the curve would need
    pattern: Literal["", "hysteresis", "ripple"] = ""  # which no further term takes up

    @property
    def has_shape(self) -> bool:
        return bool(self.terms or self.pattern)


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
        self._celsius, self._across = celsius, across

    def examine(self) -> Findings:
        used = np.ones(len(self._values), bool)
        spare = len(self._values) - self._design.shape[1]
        terms = self._terms(used)
        # A bow and a slip can hide each other, so the slip is also looked for under a curve with one more term.
        for further in dict.fromkeys((0, terms or 1)):
            if outliers := self._outliers(further, 2) or self._outliers(further, 1):
                used[list(outliers)] = False
                return Findings(spare, outliers, self._terms(used))
        return Findings(spare, {}, terms, "" if terms else self._pattern())

    def _basis(self, further: Floats, used: NDArray[np.bool_]) -> Floats:
        """Orthonormal, of the curve with further columns."""
        design = np.column_stack([self._design, further])[used]
        basis, sizes, _ = np.linalg.svd(design / np.linalg.norm(design, axis=0).clip(1e-300), full_matrices=False)
        return np.asarray(basis[:, sizes > 1e-9 * sizes[0]])

    def _left(self, further: Floats, used: NDArray[np.bool_]) -> tuple[Floats, int]:
        """The residuals, and their degrees of freedom."""
        basis, values = self._basis(further, used), self._values[used]
        return values - basis @ (basis.T @ values), len(values) - basis.shape[1]

    def _takes_up(self, further: Floats, used: NDArray[np.bool_]) -> bool:
        """Whether these columns take up more of the residuals than chance explains."""
        (before, dof_before), (after, dof) = self._left(further[:, :0], used), self._left(further, used)
        if not 0 < dof < dof_before or np.abs((before - after) * self._spreads[used]).max() <= self._negligible:
            return False
        gain = float(before @ before - after @ after) / (dof_before - dof)
        return _chance(gain / max(float(after @ after) / dof, self._least**2), dof_before - dof, dof) < _SHAPE_CHANCE

    def _terms(self, used: NDArray[np.bool_]) -> int:
        return next((count for count in range(1, _MOST_TERMS + 1) if self._takes_up(self._powers[:, :count], used)), 0)

    def _pattern(self) -> Literal["", "hysteresis", "ripple"]:
        """The points are taken to stand in the order of their measurement."""
        everything = np.ones(len(self._values), bool)
        if len(self._values) < 3:
            return ""
        steps = np.sign(np.diff(self._celsius.round()))
        rising = np.r_[steps[0], steps]
        for index in range(1, len(rising)):  # a repeat keeps the direction from which it was reached
            rising[index] = rising[index] or rising[index - 1]
        loop = np.column_stack([rising, rising * (1 - self._across**2)]) / self._spreads[:, None]
        if np.ptp(rising) > 1 and self._takes_up(loop, everything):
            return "hysteresis"
        left = self._left(loop[:, :0], everything)[0][np.argsort(self._celsius, kind="stable")]
        if len(left) < _RIPPLE_POINTS or np.abs(left).max() <= 2 * self._negligible:
            return ""
        # Fitting a curve leaves neighbours a little opposed even in pure scatter.
        alike = float(left[1:] @ left[:-1] / (left @ left)) + self._design.shape[1] / len(left)
        return "ripple" if abs(alike) * math.sqrt(len(left)) > _RIPPLE_SIGMAS else ""

    def _outliers(self, further: int, count: int) -> dict[int, float]:
        """One point or two that disagree with all the rest. Two are tried together, since each hides the other."""
        everything = np.ones(len(self._values), bool)
        basis = self._basis(self._powers[:, :further], everything)
        left, dof = self._left(self._powers[:, :further], everything)
        if dof < 2 * count + bool(further):
            return {}
        free = np.eye(len(left)) - basis @ basis.T
        sets = np.array(list(combinations(range(len(left)), count)))
        blocks = free[sets[:, :, None], sets[:, None, :]]
        can_be_left_out = np.linalg.det(blocks) > 1e-6
        sets, blocks = sets[can_be_left_out], blocks[can_be_left_out]
        if not len(sets):
            return {}
        from_others = np.linalg.solve(blocks, left[sets][..., None])[..., 0]
        gains = np.sum(from_others * left[sets], axis=1)
        worst = int(np.argmax(gains))
        variance = max((float(left @ left) - float(gains[worst])) / (dof - count), self._least**2)
        sizes = from_others[worst] * self._spreads[sets[worst]]
        # Each must stand out by itself, or one true slip would take any other point with it.
        least_gain = float((from_others[worst] ** 2 / np.diag(np.linalg.inv(blocks[worst]))).min())
        chance = _chance(least_gain / variance, 1, dof - count) * len(left) * count**2
        if np.abs(sizes).min() <= 2 * self._negligible or chance >= _OUTLIER_CHANCE:
            return {}
        return dict(zip(sets[worst].tolist(), sizes.tolist(), strict=True))


def _chance(ratio: float, dof: int, dof_scatter: int) -> float:
    """Of a ratio of variances as large as this, by Fisher's F."""
    if ratio < 3:  # never rare enough to matter, which spares most reductions the loading of scipy
        return 1.0
    from scipy.special import fdtrc

    return float(fdtrc(dof, dof_scatter, ratio))
