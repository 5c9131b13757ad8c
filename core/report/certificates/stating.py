"""Results as a certificate states them: rounded, never under the laboratory's capability, and judged so."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

from thermobench.core.errors import at
from thermobench.core.report.certificates.certificate import Measurement
from thermobench.core.report.certificates.laboratory import Laboratory
from thermobench.core.results.certified import Given, Line
from thermobench.core.results.conformity import Decision, is_judged, judge, severity, specification_of
from thermobench.core.results.reduction import Result
from thermobench.core.results.specification import Specification, size_in
from thermobench.core.uncertainty.statement import coverage_probability, rounded
from thermobench.core.units import unit

_NEARLY_NORMAL = 50  # degrees of freedom, from which k = 2 covers 95 %


@dataclass(frozen=True)
class Rounded:
    value: Decimal
    expanded: Decimal
    unit: str

    @property
    def decimals(self) -> int:
        return max(-int(self.expanded.as_tuple().exponent), 0)


@dataclass(frozen=True)
class StatedLine:
    line: Line
    widening: float  # by which each U is raised to the capability
    least_relative: float  # the capability, as a part of the main result
    is_in_scope: bool

    def rounded(self, result: Result) -> Rounded:
        is_proportional = any(each.is_proportional for each in self.line.stated if each.result is result)
        least = self.least_relative * abs(result.value) / result.expanded if is_proportional and result.u else 1.0
        return round_result(result, max(self.widening, least))

    def given(self, given: Given) -> str:
        decimals = self.rounded(self.line.main).decimals if given.decimals is None else given.decimals
        return "" if given.value is None else f"{given.value:z.{decimals}f}"

    @property
    def coverage(self) -> tuple[str, str]:
        """k, and the probability in per cent."""
        return coverage_of(self.line.main)


@dataclass(frozen=True)
class Judged:
    result: Result
    stated: Rounded
    celsius: float | None
    decision: Decision | None  # None outside the range of a class


def round_result(result: Result, widening: float = 1.0) -> Rounded:
    value, shown = result.value * result.scale, result.stated_in or result.unit
    if not result.expanded:
        return Rounded(Decimal(f"{value:z.5g}"), Decimal(0), shown)
    return Rounded(*rounded(value, result.expanded * result.scale * widening), shown)


def coverage_of(result: Result) -> tuple[str, str]:
    if result.probability:
        return f"{result.k:.3g}", f"{100 * result.probability:g}"
    is_usual = result.k == 2 and result.dof >= _NEARLY_NORMAL  # which spares most the loading of scipy
    percent = 95.0 if is_usual else min(100 * coverage_probability(result.k, result.dof), 99.9)
    return f"{result.k:.3g}", f"{percent:.1f}" if percent > 99 else f"{percent:.0f}"


def state(line: Line, method: str, laboratory: Laboratory) -> StatedLine:
    """Where two capabilities meet, the larger holds. A laboratory that lists none claims no scope."""
    main = line.main
    own = [each for each in laboratory.capability if each.method == method and each.covers(line.celsius)]
    is_temperature = unit(main.unit).dimension == unit("K").dimension and line.celsius is not None
    with at(f"laboratory.toml: the capability for {method}"):
        whole = line.celsius if is_temperature else main.value
        least = max((size_in(each.expanded, main.unit, whole or 0.0) for each in own), default=0.0)
    least *= max(main.k / 2, 1.0)
    widening = max(least / main.expanded, 1.0) if main.expanded else 1.0
    return StatedLine(
        line, widening, least / abs(main.value) if main.value else 0.0, bool(own) or not laboratory.capability
    )


def state_all(measurement: Measurement, laboratory: Laboratory) -> list[list[StatedLine]]:
    """By table."""
    method = measurement.job.study.method
    return [[state(line, method, laboratory) for line in table.lines] for table in measurement.part.tables]


def specification_for(measurement: Measurement) -> Specification | None:
    return specification_of(measurement.job.study, measurement.part.name)


def judge_all(measurement: Measurement, specification: Specification, lines: Sequence[StatedLine]) -> list[Judged]:
    """The guard band is a multiple of the U that is printed.

    A thermometer with a curve is judged at its measured points, and wherever the curve fares worse.
    """
    homes = {id(each.result): line for line in lines for each in line.line.stated}
    job, found = measurement.job, []
    for result in [*job.reduction.as_measured(), *job.reduction.results]:
        if result.conditions.item == measurement.part.name and is_judged(specification, job.study, result):
            line = homes.get(id(result))
            stated = line.rounded(result) if line else round_result(result)
            celsius = result.conditions.celsius if result.conditions.item or not line else line.line.celsius
            with at(job.path):
                found.append(Judged(result, stated, celsius, judge(specification, result, float(stated.expanded))))
    measured = [each for each in found if each.result.conditions.is_measured]
    if not measured or not job.reduction.as_measured():
        return found
    worst = max(map(_severity, measured))
    return [each for each in found if each.result.conditions.is_measured or _severity(each) > worst]


def _severity(judged: Judged) -> float:
    return severity(judged.decision.verdict if judged.decision else None)
