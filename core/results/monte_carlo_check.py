"""A Monte Carlo evaluation beside the first-order one, and the test of JCGM 101, clause 8 between them."""

from collections.abc import Sequence

from thermobench.core.numbers import with_unit
from thermobench.core.results.reduction import Check, Reduction, Result
from thermobench.core.results.study import Trials
from thermobench.core.uncertainty.model import inputs_of
from thermobench.core.uncertainty.monte_carlo import MonteCarlo, Progress, simulate, tolerance
from thermobench.core.uncertainty.statement import coverage_factor
from thermobench.core.units import unit


def add_monte_carlo(results: Sequence[Result], settings: Trials, progress: Progress | None = None) -> list[MonteCarlo]:
    """Give each result its Monte Carlo evaluation."""
    probability = settings.probability or results[0].probability or 0.95
    quantities = [result.budget.quantity for result in results]
    summaries = simulate(quantities, settings.trials, settings.seed, probability, settings.digits, progress)
    for result, summary in zip(results, summaries, strict=True):
        result.monte_carlo = summary
    return summaries


def _without_variance(result: Result) -> str:
    sources = inputs_of(result.budget.quantity)
    return ", ".join(dict.fromkeys(s.name for s in sources if s.u and s.distribution == "normal" and s.dof <= 2))


def first_order_check(result: Result, trials: MonteCarlo, digits: int, point: str) -> Check:
    half_width = coverage_factor(trials.probability, result.dof) * result.u
    low, high = abs(result.value - half_width - trials.low), abs(result.value + half_width - trials.high)
    allowed = tolerance(result.u, digits) or 1e-12 * abs(result.value)
    passed = max(low, high) <= allowed
    detail = (
        f"the ends of the {100 * trials.probability:g} % intervals differ by {low:.2g} and {high:.2g}, against "
        f"{with_unit(f'{allowed:.1g}', unit(result.unit).difference.text)} for {digits} digits of u"
    )
    if not passed:
        decided = max(low, high) > allowed + 3 * trials.end_scatter
        detail += "; quote the Monte Carlo interval" if decided else "; that may be chance, so run more trials"
    if trials.u > 1.5 * result.u and (few := _without_variance(result)):
        detail += f"; with 2 degrees of freedom or fewer ({few}) only the Monte Carlo interval has a meaning, not its u"
    if not trials.converged:
        detail += f"; {trials.trials} trials did not make these figures stable"
    return Check("first_order_valid", point, passed, detail)


def with_monte_carlo(reduction: Reduction, trials: Trials | None, progress: Progress | None = None) -> Reduction:
    """With Monte Carlo, every result is sampled, and each main result or formula has its first-order test."""
    if trials is None or not reduction.results:
        return reduction
    formulas = reduction.budget_for_each
    # Adaptive runs take each result in turn, so they keep to those that are tested.
    results = [result for result in reduction.results if trials.trials or formulas or result.main]
    for result, summary in zip(results, add_monte_carlo(results, trials, progress), strict=True):
        if formulas or result.main:
            point = result.name if formulas else result.point
            reduction.checks.append(first_order_check(result, summary, trials.digits, point))
    return reduction
