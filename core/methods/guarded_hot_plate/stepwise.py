"""The `stepwise` reduction, as Stepanić (2018) published it: first-order corrections to one base state."""

from collections.abc import Sequence

import numpy as np

from thermobench.core.errors import InputError
from thermobench.core.methods.common.conductivity import UNIT
from thermobench.core.methods.guarded_hot_plate.apparatus import Plate, corrected
from thermobench.core.methods.guarded_hot_plate.solution import Solution, no_offset
from thermobench.core.methods.guarded_hot_plate.states import PlateState, by_power
from thermobench.core.results.reduction import Check
from thermobench.core.uncertainty.fit import UndeterminedError, least_squares
from thermobench.core.uncertainty.model import Constant, Node, Step, limits, mean, weighted

_LINEAR_ENOUGH = 0.003


def solve(
    plate: Plate,
    point: str,
    states: Sequence[PlateState],
    slope: Node | None,
    offset: Node | None,
    base_name: str | None,
) -> Solution:
    groups = by_power(states)
    base = _base(states, groups, base_name)
    drops = {state.name: Step(f"state {state.name}", plate.own_drop(state), "K", "its drop") for state in states}

    def line(group: Sequence[PlateState]) -> tuple[Node, Node]:
        return _line([state.imbalance for state in group], [drops[state.name] for state in group])

    sloped = [group for group in groups if np.ptp([state.imbalance.value for state in group]) > 0]
    if slope is None and not sloped:
        raise UndeterminedError(
            "no two states have one power and different imbalances; add such a state, or give imbalance_slope"
        )
    borrowed = slope or Step("imbalance_slope", line(max(sloped, key=len))[1], "K/mV")
    powers = [mean([state.power for state in group]) for group in groups]
    balanced = []
    for group, power in zip(groups, powers, strict=True):
        if slope is None and group in sloped:
            intercept = line(group)[0]
        else:
            intercept = mean([drops[state.name] - borrowed * state.imbalance for state in group])
        intercept = intercept - borrowed.value * plate.imbalance_offset
        balanced.append(Step(f"balanced at {power.value:.3f} W", intercept, "K", "the drop at no imbalance"))
    checks = []
    steps = [borrowed] if isinstance(borrowed, Step) else []
    fitted = None
    if offset is None and len(groups) > 1:
        offset = fitted = Step("loss_offset", _line(powers, balanced)[0], "K", "the balanced drop at no power")
        steps.append(fitted)
    elif offset is None:
        offset = Constant(0.0)
        checks.append(no_offset(point))

    measured = Step("drop", drops[base.name].formula, "K", f"drop of the base state {base.name}")
    at_balance = next(drop for group, drop in zip(groups, balanced, strict=True) if base in group)
    if at_balance.value <= offset.value:
        raise InputError("the balanced drop does not exceed the loss offset; check the states")
    uncorrected = plate.conductivity(plate.power(base.power), measured)
    nominal = uncorrected.value
    imbalance = Step("imbalance_correction", -nominal * (at_balance / measured - 1), UNIT, "to a balanced guard")
    loss = Step("loss_correction", nominal * offset / measured, UNIT, "edge and lead losses")
    corrections = [imbalance, loss, *plate.corrections(uncorrected, base.hot.value)]
    exact = nominal * measured.value / (at_balance.value - offset.value)
    shortfall = (nominal + imbalance.value + loss.value) / exact - 1
    detail = f"the first-order corrections are {100 * shortfall:+.2f} % off the exact ones; the limit is 0.3 %"
    if abs(shortfall) > _LINEAR_ENOUGH:
        detail += '; use reduction = "plane", or a base state nearer balance'
    checks.append(Check("linearisation", point, abs(shortfall) <= _LINEAR_ENOUGH, detail))
    return Solution(
        corrected(uncorrected, corrections),
        steps=[Step("uncorrected_conductivity", uncorrected, UNIT), *corrections, *steps],
        checks=checks,
        fitted_offset=fitted,
        plane=(offset.value, (at_balance.value - offset.value) / base.power.value, borrowed.value),
    )


def _base(states: Sequence[PlateState], groups: Sequence[Sequence[PlateState]], name: str | None) -> PlateState:
    """The named state or, by default, the one nearest balance at the highest power."""
    if name is None:
        return min(groups[-1], key=lambda state: abs(state.imbalance.value))
    base = next((state for state in states if state.name == name), None)
    if base is None or not base.powered:
        raise InputError(f"the base state '{name}' is excluded or has no power; choose another")
    return base


def _line(x: Sequence[Node], y: Sequence[Node]) -> tuple[Node, Node]:
    """Intercept and slope. The intercept carries the largest residual as rectangular limits."""
    fit = least_squares([[1.0, node.value] for node in x], [node.value for node in y])
    # An error in x moves a point off the line as much as the opposite error in y, times the slope.
    moved = [yi - float(fit.coefficients[1]) * (xi - xi.value) for xi, yi in zip(x, y, strict=True)]
    largest = float(np.abs(fit.residuals).max())
    residual = limits("residual", largest, "K", "largest residual of the line", f"±{largest:.2g} K")
    tilt = limits("tilt", 2 * largest / float(np.ptp([node.value for node in x])), "K/mV", "that residual at each end")
    return weighted(fit.weights[0], moved) + residual, weighted(fit.weights[1], moved) + tilt
