"""The methods' published cases. Each is a folder in the method's `published`, with study.toml and expected.toml."""

from decimal import Decimal, InvalidOperation
from operator import attrgetter
from pathlib import Path
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from thermobench.core.errors import BenchError, InputError, at
from thermobench.core.files.text import LARGEST_TOML, parse_toml, read_text
from thermobench.core.methods.reducing import reduce_study
from thermobench.core.report.wording import Wording
from thermobench.core.results.reduction import Reduction
from thermobench.core.schema import Section
from thermobench.core.units import unit
from thermobench.core.validation.findings import CaseOutcome, Finding

ResultField = Literal[
    "value", "u", "dof", "k", "expanded", "monte_carlo.u", "monte_carlo.shortest_low", "monte_carlo.shortest_high"
]
_FIELD_WORDS: dict[ResultField, str] = {
    "value": "",
    "u": ", u",
    "dof": ", degrees of freedom",
    "k": ", k",
    "expanded": ", U",
    "monte_carlo.u": ", u by Monte Carlo",
    "monte_carlo.shortest_low": ", lower end of the shortest interval",
    "monte_carlo.shortest_high": ", upper end of the shortest interval",
}


def _decimal(text: str) -> str:
    try:
        if Decimal(text).is_finite():
            return text
    except InvalidOperation:
        pass
    raise InputError('write the number with the digits that were published, like "0.0750"')


class _Expected(Section):
    result: str
    point: str = ""
    field: ResultField = "value"
    value: Annotated[str, AfterValidator(_decimal)]
    unit: str = ""
    tolerance: Annotated[float, Field(gt=0)] | None = None  # by default one unit of the last digit


class _Published(Section):
    title: str = ""  # by default the study's
    source: Annotated[str, Field(min_length=1)]
    remark: str = ""  # says why, where a tolerance is wider than the default
    expected: list[_Expected] = Field(min_length=1)


def work_case(subject: str, folder: Path) -> CaseOutcome:
    """A case that cannot be read or reduced is one that disagrees, so that the record still shows the others."""
    try:
        with at(folder / "expected.toml"):
            published = _Published.read(parse_toml(read_text(folder / "expected.toml", LARGEST_TOML)))
    except BenchError as error:
        return CaseOutcome(subject, folder.name, "", "", [], str(error))
    reduction, fault = Reduction(""), ""
    try:
        reduction = reduce_study(folder / "study.toml")
    except Exception as error:  # a library that has changed may fail in any way, and that is what is looked for
        fault = str(error) if isinstance(error, BenchError) else f"{type(error).__name__}: {error}"
    findings = [_finding(expected, reduction) for expected in published.expected]
    title = published.title or reduction.title or folder.name
    return CaseOutcome(subject, title, published.source, published.remark, findings, fault)


def _finding(expected: _Expected, reduction: Reduction) -> Finding:
    point = f" [{expected.point}]" if expected.point else ""
    quantity = f"{Wording()(expected.result)}{point}{_FIELD_WORDS[expected.field]}"
    last_digit = 10.0 ** int(Decimal(expected.value).as_tuple().exponent)
    return Finding(
        quantity, expected.unit, expected.value, _found(expected, reduction), expected.tolerance or last_digit
    )


def _found(expected: _Expected, reduction: Reduction) -> float | None:
    results = [each for each in reduction.results if (each.name, each.point) == (expected.result, expected.point)]
    if len(results) != 1 or (expected.field.startswith("monte_carlo") and not results[0].monte_carlo):
        return None
    number = float(attrgetter(expected.field)(results[0]))
    if expected.field in ("dof", "k"):
        return number
    own, wanted = unit(results[0].unit), unit(expected.unit)
    is_alike = (own.dimension, own.offset) == (wanted.dimension, wanted.offset)
    return number * own.factor / wanted.factor if is_alike else None
