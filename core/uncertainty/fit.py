"""Linear least squares whose coefficients are nodes of a model."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from thermobench.core.errors import InputError
from thermobench.core.uncertainty.model import Input, Node, correlate, correlation_of, weighted

Floats = NDArray[np.float64]


class UndeterminedError(InputError):
    """The data cannot tell the coefficients apart."""


@dataclass(frozen=True)
class Fit:
    weights: Floats  # coefficients = weights @ observations
    coefficients: Floats
    residuals: Floats
    scatter: float  # the standard deviation of one observation
    dof: float
    spreads: Floats | float = 1.0  # of each observation, as a multiple of `scatter`

    @property
    def covariance(self) -> Floats:
        scaled = self.weights * self.spreads * self.scatter
        return scaled @ scaled.T

    def basis(self, curve: str) -> tuple[str, str]:
        """What the uncertainty of the fit rests on: a description, and how it is stated."""
        count = len(self.residuals)
        if math.isfinite(self.dof):
            return f"scatter of {count} points about the {curve}", "type A"
        if count > len(self.coefficients):
            return f"the least scatter that may be assumed; the {count} points show less", "assumed"
        if self.scatter:
            return f"an assumed scatter, since {count} points leave none to be seen", "assumed"
        return f"unknown: the {curve} passes through all {count} points", "not known"

    def errors(self, names: Sequence[str], units: Sequence[str]) -> list[Input]:
        """What the scatter about the fit does to each coefficient: correlated inputs of value zero."""
        covariance = self.covariance
        described, stated = self.basis("fit")
        errors = [
            Input(name, 0.0, math.sqrt(variance), unit, dof=self.dof, description=described, stated=stated)
            for name, unit, variance in zip(names, units, np.diag(covariance), strict=True)
        ]
        correlate(errors, correlation_of(covariance))
        return errors


def least_squares(design: ArrayLike, observations: ArrayLike, least_scatter: float = 0.0) -> Fit:
    """Fit by QR on scaled columns, which keeps the digits that a pseudo-inverse loses.

    Where the residuals are smaller than `least_scatter`, that is used instead, so that points which happen to lie on
    the curve do not give a fit without uncertainty.
    """
    x, y = np.asarray(design, dtype=float), np.asarray(observations, dtype=float)
    count, unknowns = x.shape
    if count < unknowns:
        raise UndeterminedError(f"{unknowns} coefficients need at least {unknowns} points, and there are {count}")
    scale = np.linalg.norm(x, axis=0)
    q, r = np.linalg.qr(x / np.where(scale > 0, scale, 1.0))
    if np.abs(np.diag(r)).min() < 1e-10:
        raise UndeterminedError(f"the points do not differ enough to determine {unknowns} coefficients")
    weights = np.linalg.solve(r, q.T) / scale[:, None]
    coefficients = weights @ y
    coefficients += weights @ (y - x @ coefficients)  # one refinement recovers the last digits
    residuals = y - x @ coefficients
    dof = count - unknowns
    scatter = math.sqrt(residuals @ residuals / dof) if dof else 0.0
    if dof and scatter >= least_scatter:
        return Fit(weights, coefficients, residuals, scatter, dof)
    return Fit(weights, coefficients, residuals, least_scatter, math.inf)


class Line:
    """A straight line through uncertain values at exact positions."""

    def __init__(self, positions: Sequence[float], values: Sequence[Node]) -> None:
        self._centre = float(np.mean(positions))
        self._values = values
        design = [[1.0, position - self._centre] for position in positions]
        self.fit = least_squares(design, [value.value for value in values])

    @property
    def slope(self) -> float:
        return float(self.fit.coefficients[1])

    def at(self, position: float, unit: str) -> Node:
        return self._combine(np.array([1.0, position - self._centre]) @ self.fit.weights, unit)

    def gradient(self, unit: str) -> Node:
        return self._combine(self.fit.weights[1], unit)

    def _combine(self, weights: Floats, unit: str) -> Node:
        """With a row for the scatter about the line, where there are more than two points."""
        result = weighted(weights, self._values)
        if math.isinf(self.fit.dof):
            return result
        u = self.fit.scatter * float(np.linalg.norm(weights))
        described = f"scatter of {len(self._values)} points about the line"
        return result + Input("line", 0.0, u, unit, dof=self.fit.dof, description=described, stated="type A")


def weighted_least_squares(design: ArrayLike, observations: ArrayLike, spreads: Floats) -> Fit:
    """Each observation counts as 1/spread². Only the spreads' ratios matter; the scatter is that of a typical one."""
    relative = spreads * math.sqrt(np.mean(spreads**-2.0))
    fit = least_squares(np.asarray(design) / relative[:, None], np.asarray(observations) / relative)
    return replace(fit, weights=fit.weights / relative, residuals=fit.residuals * relative, spreads=relative)
