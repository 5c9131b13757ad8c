"""λ(T) through a study's points. A test gives the mean of λ over its drop, so that is what is fitted."""

import math
from collections.abc import Sequence

import numpy as np

from thermobench.core.numbers import superscript
from thermobench.core.results.equation_text import sum_of_terms
from thermobench.core.results.reduction import Equation, Result
from thermobench.core.uncertainty.fit import Floats, least_squares
from thermobench.core.uncertainty.model import Input, Node, Step, weighted
from thermobench.core.units import ZERO_CELSIUS

LINE = (0, 1)
_DIGITS = 10  # because the powers of T cancel one another


class ConductivityCurve:
    """λ = Σ aₙ Tⁿ over the `powers`, with T in kelvin."""

    def __init__(self, powers: Sequence[int], kelvins: Floats, drops: Floats, values: Sequence[Node]) -> None:
        self._powers, self._values, self._kelvins = np.array(powers), values, kelvins
        # Gauss's three points give the mean over the drop exactly, up to the fifth power.
        places, weights = np.polynomial.legendre.leggauss(3)
        across = kelvins[:, None] + drops[:, None] * places / 2
        self.fit = least_squares(
            np.einsum("pqn,q->pn", across[..., None] ** self._powers, weights / 2), [v.value for v in values]
        )

    @property
    def terms(self) -> int:
        return len(self._powers)

    def slope(self, kelvin: float) -> float:
        return float(self._derivatives(kelvin) @ self.fit.coefficients)

    def at(self, kelvin: float, unit: str) -> Node:
        return self._combine(kelvin**self._powers @ self.fit.weights, unit)

    def gradient(self, kelvin: float, unit: str) -> Node:
        return self._combine(self._derivatives(kelvin) @ self.fit.weights, unit)

    def coefficients(self) -> list[Step]:
        steps = []
        for power, weights in zip(self._powers.tolist(), self.fit.weights, strict=True):
            unit = f"W/(m K^{power + 1})" if power else "W/(m K)"
            steps.append(Step(f"a{power}", self._combine(weights, unit), unit, f"times (T/K)^{power}"))
        return steps

    def equation(self, coefficients: Sequence[Result]) -> Equation:
        factors = {power: f"T{superscript(power)}" if power else "" for power in self._powers.tolist()}
        form = " + ".join(f"a{power} {factor}".strip() for power, factor in factors.items())
        with_numbers = sum_of_terms(self.fit.coefficients.tolist(), factors.values(), _DIGITS)
        legend = (
            "λ is the thermal conductivity in W/(m K) at the temperature T in K. "
            "The mean of this curve over each point's drop is what was fitted to that point."
        )
        celsius = self._kelvins - ZERO_CELSIUS
        span = f"{celsius.min():z.1f} to {celsius.max():z.1f} °C"
        ends = float(celsius.min()), float(celsius.max())
        return Equation(
            "conductivity", f"λ = {form}", f"λ = {with_numbers}", legend, span, coefficients, "conductivity", ends
        )

    def _derivatives(self, kelvin: float) -> Floats:
        return np.asarray(self._powers * kelvin ** (self._powers - 1.0))

    def _combine(self, weights: Floats, unit: str) -> Node:
        """With a row for the scatter about the curve, where a point is to spare."""
        result = weighted(weights, self._values)
        if math.isinf(self.fit.dof):
            return result
        name = "line" if tuple(self._powers) == LINE else "curve"
        u, (described, stated) = self.fit.scatter * float(np.linalg.norm(weights)), self.fit.basis(name)
        return result + Input(name, 0.0, u, unit, dof=self.fit.dof, description=described, stated=stated)
