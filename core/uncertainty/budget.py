"""Budgets: the rows of a quantity, each of which may open into a budget of its own."""

import math
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

from thermobench.core.errors import first_few
from thermobench.core.uncertainty.first_order import Propagation, sensitivities
from thermobench.core.uncertainty.model import Input, Step
from thermobench.core.uncertainty.second_order import second_order_variance
from thermobench.core.units import unit


@dataclass(frozen=True)
class Row:
    """`value` and `u` are in the row's own unit, `contribution` in that of the budget. It keeps its sign."""

    name: str
    description: str
    value: float
    unit: str
    u: float
    dof: float
    stated: str
    distribution: str
    sensitivity: float
    contribution: float
    share: float  # of the variance; the shares of a budget add up to 1
    node: Input | Step | None  # None for the row that holds the covariances
    budget: "Budget | None"


class Budget:
    def __init__(self, quantity: Step, propagation: Propagation) -> None:
        self.quantity = quantity
        self._propagation = propagation
        self._unit = unit(quantity.unit)

    @property
    def value(self) -> float:
        return self._unit.from_si(self.quantity.value)

    @cached_property
    def u(self) -> float:
        return self._propagation.u(self.quantity) / self._unit.factor

    @cached_property
    def dof(self) -> float:
        return self._propagation.dof(self.quantity)

    @cached_property
    def rows(self) -> list[Row]:
        rows = [self._row(node, slope) for node, slope in sensitivities(self.quantity.formula).items()]
        uncorrelated = sum(row.contribution**2 for row in rows)
        covariance = self.u**2 - uncorrelated
        if abs(covariance) > 1e-9 * uncorrelated:
            rows.append(self._covariance_row(covariance, [row.node for row in rows if row.node]))
        return rows

    @cached_property
    def missing_u(self) -> float:
        """What the terms of second order would add to u in quadrature, unless a row holds them already."""
        is_held = any(not source.is_drawn for source in self._propagation.sources(self.quantity))
        return 0.0 if is_held else self.second_order_u

    @cached_property
    def second_order_u(self) -> float:
        return math.sqrt(max(second_order_variance(self.quantity, self._propagation), 0.0)) / self._unit.factor

    def prepare(self) -> None:
        """Work it all out now, on this thread."""
        _ = self.rows, self.dof

    def _share(self, variance: float) -> float:
        return variance / self.u**2 if self.u**2 else 0.0

    def _row(self, node: Input | Step, slope: float) -> Row:
        own = unit(node.unit)
        u = self._propagation.u(node)
        contribution = slope * u / self._unit.factor
        return Row(
            name=node.name,
            description=node.description,
            value=own.from_si(node.value),
            unit=node.unit,
            u=u / own.factor,
            dof=self._propagation.dof(node),
            stated=node.stated,
            distribution=_distribution(self._propagation.sources(node)) if u else "exact",
            sensitivity=slope * own.factor / self._unit.factor,
            contribution=contribution + 0.0,  # not -0.0
            share=self._share(contribution**2),
            node=node,
            budget=Budget(node, self._propagation) if isinstance(node, Step) else None,
        )

    def _covariance_row(self, covariance: float, nodes: list[Input | Step]) -> Row:
        beneath = [self._propagation.sources(node) for node in nodes]
        uses = Counter(key for sources in beneath for key in {source.ensemble or source for source in sources})
        shared = dict.fromkeys(s.name for sources in beneath for s in sources if uses[s.ensemble or s] > 1)
        names = first_few(list(shared), 6)
        return Row(
            name="correlation",
            description=f"the rows above share or correlate: {names}",
            value=0.0,
            unit="",
            u=0.0,
            dof=math.inf,
            stated="",
            distribution="covariance",
            sensitivity=0.0,
            contribution=math.copysign(math.sqrt(abs(covariance)), covariance),
            share=self._share(covariance),
            node=None,
            budget=None,
        )


def _distribution(sources: list[Input]) -> str:
    return sources[0].distribution if len(sources) == 1 else "combined"
