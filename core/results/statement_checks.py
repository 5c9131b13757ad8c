"""The checks that every method's results get: whether each statement means what it seems to."""

import math
from collections.abc import Callable

from thermobench.core.results.reduction import Reduction, Result
from thermobench.core.uncertainty.statement import coverage_factor, coverage_probability

_LEAST_COVERAGE = 0.90
_MOST_RISE = 0.05  # of u
_MOST_NAMED = 3  # results that fail one check; past that they are counted


def check_statements(reduction: Reduction) -> None:
    uncertain = [result for result in reduction.budgeted if result.u]
    covering = [result for result in uncertain if not result.probability]
    _check(reduction, "coverage", covering, _low_coverage, "k covers 90 % or more at each result's degrees of freedom")
    linear = "terms of second order that are not in u would raise it by 5 % or less"
    _check(reduction, "linear_enough", reduction.budgeted if uncertain else [], _too_curved, linear)


def _check(
    reduction: Reduction, name: str, results: list[Result], fault_of: Callable[[Result], str], passed: str
) -> None:
    faults = [(result, fault) for result in results if (fault := fault_of(result))]
    if len(faults) > _MOST_NAMED:
        first, fault = faults[0]
        reduction.add_check(name, "", False, f"for {len(faults)} results, such as {first.label}: {fault}")
    elif results and not faults:
        reduction.add_check(name, "", True, passed)
    else:
        for result, fault in faults:
            is_one_of_several = reduction.budget_for_each and not result.point
            reduction.add_check(name, result.name if is_one_of_several else result.point, False, fault)


def _low_coverage(result: Result) -> str:
    if result.k >= 2 and result.dof >= 6:  # which spares most reductions the loading of scipy
        return ""
    if (covered := coverage_probability(result.k, result.dof)) >= _LEAST_COVERAGE:
        return ""
    freedom = f" at {result.dof:.2g} degrees of freedom" if result.dof < 100 else ""
    return (
        f"k = {result.k:g} covers {100 * covered:.1f} %{freedom}; take more readings, or give [coverage] "
        f"probability = 0.95, which makes k = {coverage_factor(0.95, result.dof):.3g}"
    )


def _too_curved(result: Result) -> str:
    whole = math.hypot(result.u, result.budget.missing_u)
    if whole <= (1 + _MOST_RISE) * result.u:
        return ""
    return (
        f"terms of second order raise u from {result.u:.2g} to {whole:.2g}; "
        "add them with second_order = true, or quote a Monte Carlo evaluation"
    )
