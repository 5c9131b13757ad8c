"""Whether a result conforms to its specification, by the decision rules of ILAC-G8."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from enum import StrEnum
from statistics import NormalDist

from thermobench.core.errors import InputError, require
from thermobench.core.numbers import with_unit
from thermobench.core.results.reduction import Check, Reduction, Result
from thermobench.core.results.specification import Specification
from thermobench.core.results.study import Study
from thermobench.core.sensors.tolerance_classes import ToleranceClass

CONFORMITY = "conformity"
_ROUNDING = 1e-9  # of the limits; a value that is typed on one lies within it


class Verdict(StrEnum):
    """From the best to the worst."""

    PASS = "pass"
    CONDITIONAL_PASS = "conditional pass"
    CONDITIONAL_FAIL = "conditional fail"
    FAIL = "fail"


@dataclass(frozen=True)
class Decision:
    """In the unit of the result's statement or, for a thermometer's error, in kelvin."""

    value: float
    unit: str
    low: float
    high: float
    guard_band: float
    verdict: Verdict
    probability: float  # that the true value lies within the limits


@dataclass(frozen=True)
class ConformityCheck(Check):
    verdict: str | None  # None outside the range of a class
    probability: float | None


def decide(value: float, u: float, low: float, high: float, guard_band: float) -> tuple[Verdict, float]:
    inside = min(value - low, high - value)  # negative outside
    inside += _ROUNDING * max(abs(limit) for limit in (low, high, guard_band) if math.isfinite(limit))
    margins = {Verdict.PASS: guard_band, Verdict.CONDITIONAL_PASS: 0.0, Verdict.CONDITIONAL_FAIL: -guard_band}
    verdict = next((each for each, margin in margins.items() if inside >= margin), Verdict.FAIL)
    if not u:
        return verdict, float(inside >= 0)
    spread = NormalDist(value, u)
    return verdict, spread.cdf(high) - spread.cdf(low)


def is_error_judged(specification: Specification, result: Result) -> bool:
    """A thermometer is judged by its error, unless a result is named."""
    return bool(result.conditions.item) and result.main and not specification.result


def judge(specification: Specification, result: Result, expanded: float | None = None) -> Decision | None:
    """None outside the range of a class. `expanded` is the U that is stated, where that is not the result's own."""
    at = result.conditions
    is_error = is_error_judged(specification, result)
    value, shown = (at.error, "K") if is_error else (result.value * result.scale, result.stated_in or result.unit)
    if value is None:
        raise InputError("conformity: this kind of sensor has no standard curve to err from; name a `result`")
    tolerance = specification.tolerance
    if isinstance(tolerance, ToleranceClass) and at.sensor_type not in ("", tolerance.sensor):
        raise InputError(f"conformity.tolerance: {tolerance.name} is not for '{at.item}', which is {at.sensor_type}")
    if (limits := specification.limits(shown, at.celsius, is_error)) is None:
        return None
    expanded = result.expanded * result.scale if expanded is None else expanded
    guard_band = specification.guard_band * expanded
    return Decision(value, shown, *limits, guard_band, *decide(value, expanded / result.k, *limits, guard_band))


def specification_of(study: Study, item: str) -> Specification | None:
    own = study.item_named(item)
    return (own and own.conformity) or study.conformity


def is_judged(specification: Specification, study: Study, result: Result) -> bool:
    name = specification.result or study.judged_result
    return result.name == name if name else result.main


def require_judged_results(reduction: Reduction, study: Study) -> None:
    specifications = [study.conformity, *(item.conformity for item in study.item.values())]
    for each in filter(None, specifications):
        if reduction.results and (name := each.result or study.judged_result):
            require("conformity.result", "result", name, (result.name for result in reduction.results))


def severity(verdict: str | None) -> float:
    """No verdict is worse than any pass, and better than any fail."""
    return 1.5 if verdict is None else list(Verdict).index(Verdict(verdict))


def check_conformity(reduction: Reduction, study: Study) -> None:
    """A check for each result that is judged. A curve must not hide a measured point that fares worse."""
    require_judged_results(reduction, study)
    if not study.conformity and not any(item.conformity for item in study.item.values()):
        return
    worst: dict[str, float] = {}
    for result, check in _checks(reduction.results, study):
        worst[result.conditions.item] = max(worst.get(result.conditions.item, 0), severity(check.verdict))
        reduction.checks.append(check)
    for result, check in _checks(reduction.as_measured(), study):
        if severity(check.verdict) > worst.get(result.conditions.item, 0):
            reduction.checks.append(replace(check, point=f"{check.point}, as measured"))


def _checks(results: Iterable[Result], study: Study) -> Iterator[tuple[Result, ConformityCheck]]:
    for result in results:
        specification = specification_of(study, result.conditions.item)
        if specification and is_judged(specification, study, result):
            yield result, _check(specification, result)


def _check(specification: Specification, result: Result) -> ConformityCheck:
    if (decision := judge(specification, result)) is None:
        assert isinstance(specification.tolerance, ToleranceClass)
        name, (low, high) = specification.tolerance.name, specification.tolerance.span
        detail = f"no verdict: {name} holds from {low:g} to {high:g} °C only"
        return ConformityCheck(CONFORMITY, result.point, False, detail, None, None)
    value = with_unit(f"{decision.value:z.5g}", decision.unit)
    detail = (
        f"{decision.verdict}: {value} against {limits_text(decision.low, decision.high)}, with a guard band of "
        f"{decision.guard_band:.2g}; it conforms with a probability of {percent(decision.probability)} %"
    )
    passed = decision.verdict == Verdict.PASS
    return ConformityCheck(CONFORMITY, result.point, passed, detail, decision.verdict.value, decision.probability)


def limits_text(low: float, high: float, decimals: int | None = None) -> str:
    if math.isinf(low) or math.isinf(high):
        return f"≤ {high:z.7g}" if math.isinf(low) else f"≥ {low:z.7g}"
    if low != -high:
        return f"{low:z.7g} … {high:z.7g}"
    return f"±{high:.4g}" if decimals is None else f"±{high:.{decimals}f}"


def percent(probability: float) -> str:
    """Never as certain."""
    if 0.0005 <= probability < 0.9995:
        return f"{100 * probability:.1f}"
    return "> 99.9" if probability > 0.5 else "< 0.1"
