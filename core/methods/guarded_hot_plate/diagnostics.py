"""The table and figures that show how well a point's states lie on their plane."""

from collections.abc import Sequence

from thermobench.core.methods.guarded_hot_plate.solution import Solution
from thermobench.core.methods.guarded_hot_plate.states import PlateState, by_power
from thermobench.core.results.equation_text import sum_of_terms
from thermobench.core.results.reduction import Equation, Figure, Listing, Reduction, Series
from thermobench.core.units import ZERO_CELSIUS

_HEADINGS = ("state", "P (W)", "V (mV)", "ΔT (K)", "mean (°C)", "residual (K)", "λ without it")
_ROUNDING = 1e-9  # K; a residual below this is the arithmetic's, not the plate's
_FORM = "ΔT = ΔT₀ + S_P P + S_V V"
_LEGEND = (
    "ΔT is the drop in K, hot face less cold, at the power P in W and the imbalance V in mV, as its thermopile reads. "
    "ΔT₀ is the loss offset, S_P the power slope and S_V the imbalance slope."
)


def describe(reduction: Reduction, point: str, states: Sequence[PlateState], solution: Solution) -> None:
    if solution.plane is None:
        return
    offset, s_p, s_v = solution.plane
    residuals = [s.drop.value - offset - s_p * s.power.value - s_v * s.imbalance.value for s in states]
    is_exact = max(map(abs, residuals)) < _ROUNDING
    rows = [
        (
            state.name,
            f"{state.power.value:z.4f}",
            f"{1e3 * state.imbalance.value:+.4f}",
            f"{state.drop.value:.3f}",
            f"{state.temperature.value - ZERO_CELSIUS:.2f}",
            "-" if is_exact else f"{residual:+z.3f}",
            "" if shift is None else f"{100 * shift:+z.2f} %",
        )
        for state, residual, shift in zip(states, residuals, solution.influence or [None] * len(states), strict=True)
    ]
    reduction.listings.append(Listing(f"States of point {point}", _HEADINGS, rows))
    if len(states) < 2:
        return
    imbalances = [1e3 * state.imbalance.value for state in states]
    powers = [state.power.value for state in states]
    ends = [min(*imbalances, 0.0), max(*imbalances, 0.0)]
    groups = by_power(states)
    against_imbalance = [
        Series("", ends, [offset + s_p * group[0].power.value + s_v * end / 1e3 for end in ends], "line")
        for group in groups
    ] + [
        Series(f"{g[0].power.value:z.3f} W", [1e3 * s.imbalance.value for s in g], [s.drop.value for s in g])
        for g in groups
    ]
    against_power = [
        Series("", [0.0, max(powers)], [offset, offset + s_p * max(powers)], "line"),
        Series("states", powers, [state.drop.value - s_v * state.imbalance.value for state in states]),
    ]
    reduction.figures += [
        Figure(f"ΔT(V), point {point}", "imbalance (mV)", "drop (K)", against_imbalance),
        Figure(f"ΔT(P) at balance, point {point}", "power (W)", "drop (K)", against_power),
    ]
    if not is_exact:
        about_zero = [Series("", ends, [0.0, 0.0], "line"), Series("states", imbalances, residuals)]
        reduction.figures.append(Figure(f"Residuals, point {point}", "imbalance (mV)", "residual (K)", about_zero))
    with_numbers = f"ΔT = {sum_of_terms([offset, s_p, s_v / 1e3], ['', 'P', 'V'])}"
    if is_exact:
        with_numbers += "\nIt passes through every state, so there are no residuals."
    span = f"{min(powers):z.3f} to {max(powers):z.3f} W\n{min(imbalances):z.3f} to {max(imbalances):z.3f} mV"
    reduction.equations.append(Equation(f"point {point}", _FORM, with_numbers, _LEGEND, span))
