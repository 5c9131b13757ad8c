"""The `plane` reduction: ΔT = ΔT₀ + S_P P + S_V V by least squares."""

from collections.abc import Sequence

import numpy as np

from thermobench.core.errors import InputError
from thermobench.core.methods.guarded_hot_plate.apparatus import Plate, corrected
from thermobench.core.methods.guarded_hot_plate.solution import Solution, no_offset
from thermobench.core.methods.guarded_hot_plate.states import PlateState, by_power
from thermobench.core.results.reduction import Check
from thermobench.core.uncertainty.fit import Fit, Floats, UndeterminedError, least_squares
from thermobench.core.uncertainty.model import Constant, Node, Step, correlation_of, inputs_of, weighted

_INFLUENTIAL = 0.01


def solve(plate: Plate, point: str, states: Sequence[PlateState], slope: Node | None, offset: Node | None) -> Solution:
    """`slope` and `offset` are S_V and ΔT₀ where they are known beforehand; the rest is fitted."""
    checks = []
    if offset is None and len(by_power(states)) < 2:
        offset = Constant(0.0)
        checks.append(no_offset(point))
    powers = np.array([state.power.value for state in states])
    imbalances = np.array([state.imbalance.value for state in states])
    drops = np.array([state.drop.value for state in states])
    columns = {"power_slope": powers}
    if slope is None:
        columns["imbalance_slope"] = imbalances
    if offset is None:
        columns["loss_offset"] = np.ones(len(states))
    design = np.column_stack(list(columns.values()))
    unexplained = drops - (slope.value if slope else 0.0) * imbalances - (offset.value if offset else 0.0)
    try:
        fit = least_squares(design, unexplained, plate.drop_uncertainty)
    except UndeterminedError as error:
        raise UndeterminedError(
            f"the states cannot determine the plane ({error}); add a state at another imbalance, "
            "or give imbalance_slope"
        ) from None
    if np.isinf(fit.dof) and not plate.drop_uncertainty and not any(s.u for s in inputs_of(*(s.drop for s in states))):
        detail = "no state is to spare, so the drops count as exact; add one, or give apparatus.drop_uncertainty"
        checks.append(Check("spare_states", point, False, detail))
    fitted = dict(zip(columns, fit.coefficients.tolist(), strict=True))
    s_p = fitted["power_slope"]
    s_v = slope.value if slope else fitted["imbalance_slope"]
    if s_p <= 0:
        raise InputError("the drop does not rise with the power; check the states, and exclude any that is not steady")
    units = {"power_slope": "K/W", "imbalance_slope": "K/mV", "loss_offset": "K"}
    errors = dict(zip(columns, fit.errors(["fit"] * len(columns), [units[key] for key in columns]), strict=True))
    weights = dict(zip(columns, fit.weights, strict=True))

    def weighted_power(key: str) -> Node:
        """The powers in the combination of the states that gives the coefficient `key`."""
        return weighted(weights[key], (state.power for state in states))

    def balanced(key: str) -> Node:
        """That combination of the drops, less what is not due to the power. It is exact to first order."""
        constant = float(weights[key].sum())
        imbalance = weighted(weights[key], (state.imbalance for state in states)) + constant * plate.imbalance_offset
        if key == "imbalance_slope":
            imbalance = imbalance - 1
        measured = weighted(weights[key], (state.drop for state in states))
        return measured - (slope or s_v) * imbalance - constant * (offset or 0.0) + errors[key]

    # λ keeps its usual form, P h / (n A ΔT), with the plane's balanced and lossless drop at the highest power.
    highest = float(powers.max())
    power = plate.power(highest * weighted_power("power_slope"))
    drop = Step("drop", highest * balanced("power_slope"), "K", "balanced drop at this power, less the loss offset")
    conductivity = plate.conductivity(power, drop)
    corrections = plate.corrections(conductivity, float(np.mean([s.hot.value for s in states if s.powered])))
    others = {
        key: Step(key, balanced(key) - s_p * weighted_power(key), units[key]) for key in columns if key != "power_slope"
    }
    influence = _influence(design, fit)
    if shifts := {state.name: shift for state, shift in zip(states, influence, strict=True) if shift is not None}:
        worst = max(shifts, key=lambda name: abs(shifts[name]))
        detail = f"leaving out state {worst} would move λ by {100 * shifts[worst]:+.2f} %; the limit is 1 %"
        checks.append(Check("influence", point, abs(shifts[worst]) <= _INFLUENTIAL, detail))
    return Solution(
        corrected(conductivity, corrections),
        steps=[Step("power_slope", drop / power, "K/W"), *others.values(), *corrections],
        checks=checks,
        fitted_offset=others.get("loss_offset"),
        plane=(offset.value if offset else fitted["loss_offset"], s_p, s_v),
        characterisation=fitted | _fit_uncertainties(fit) if len(fitted) == 3 else None,
        influence=influence,
    )


def _fit_uncertainties(fit: Fit) -> dict[str, float | None]:
    u = np.sqrt(np.diag(fit.covariance)).tolist()
    return {
        "u_imbalance_slope": u[1],
        "u_loss_offset": u[2],
        "correlation": float(np.clip(correlation_of(fit.covariance)[1, 2], -1, 1)),
        "dof": fit.dof if np.isfinite(fit.dof) else None,
    }


def _influence(design: Floats, fit: Fit) -> list[float | None]:
    """None for a state that the plane cannot do without."""
    leverage = np.einsum("ij,ji->i", design, fit.weights)
    s_p = fit.coefficients[0]
    return [
        float(s_p / (s_p - weight * residual / (1 - h)) - 1) if h < 0.99 else None
        for weight, residual, h in zip(fit.weights[0], fit.residuals, leverage, strict=True)
    ]
