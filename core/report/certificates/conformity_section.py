"""A certificate's statement of conformity: which results, which specification, and which decision rule."""

from collections.abc import Sequence

from thermobench.core.numbers import with_unit
from thermobench.core.report.certificates.certificate import Certificate, Measurement
from thermobench.core.report.certificates.phrases import Phrases, usual_phrases
from thermobench.core.report.certificates.stating import Judged, judge_all, specification_for, state_all
from thermobench.core.report.document import Block, Table, TableRow, plain_table
from thermobench.core.results.conformity import Verdict, is_error_judged, limits_text, percent
from thermobench.core.results.specification import Specification
from thermobench.core.sensors.tolerance_classes import ToleranceClass
from thermobench.core.units import unit


def judged(certificate: Certificate, measurement: Measurement) -> list[Judged]:
    """The item's one specification holds as it was found and as it was left."""
    if (specification := specification_for(certificate.left)) is None:
        return []
    lines = [line for table in state_all(measurement, certificate.laboratory) for line in table]
    return judge_all(measurement, specification, lines)


def worst(all_judged: Sequence[Judged]) -> Verdict | None:
    """None where a point has no verdict, and none of the others fails."""
    verdicts = [each.decision.verdict for each in all_judged if each.decision]
    found = max(verdicts, key=list(Verdict).index, default=None)
    return found if len(verdicts) == len(all_judged) or found == Verdict.FAIL else None


def verdict_phrase(verdict: Verdict | None, say: Phrases) -> str:
    return say(verdict.name.lower() if verdict else "no_verdict")


def rule_of(specification: Specification, say: Phrases) -> list[tuple[str, str]]:
    tolerance, multiple = specification.tolerance, specification.guard_band
    rule = say("guarded", multiple=say.numbers(f"{multiple:g}")) if multiple else say("simple_acceptance")
    named = tolerance.name if isinstance(tolerance, ToleranceClass) else say("own_limits")
    return [(say("specification"), named), (say("decision_rule"), rule)]


def conformity_blocks(certificate: Certificate) -> list[Block]:
    specification, say = specification_for(certificate.left), certificate.laboratory.phrases
    if specification is None or not judged(certificate, certificate.left):
        return []
    blocks: list[Block] = [plain_table((), rule_of(specification, say))]
    for measurement in certificate.measurements:
        own, is_left = judged(certificate, measurement), measurement is certificate.left
        if not own:
            continue
        is_error = is_error_judged(specification, own[0].result)
        caption = say("as_left" if is_left else "as_found") if certificate.found else ""
        note = " ".join([say("note_error")] * is_error + [say("note_worst")]) if is_left else ""
        limits = {(each.decision.low, each.decision.high) for each in own if each.decision}
        is_mixed = len({each.result.conditions.is_measured for each in own}) > 1 and bool(measurement.part.name)
        rows = [_row(each, is_error, len(limits) > 1, is_mixed, say) for each in own]
        blocks.append(Table(_headings(own[0], is_error, say), rows, caption, note, is_numeric=True))
    return blocks


def _headings(first: Judged, is_error: bool, say: Phrases) -> list[str]:
    name, shown = first.result.name, "K" if is_error else first.stated.unit
    quantity = say("error" if is_error else name if name in usual_phrases() else "value")
    return [
        say("point"),
        say.heading(quantity, shown),
        say.heading("U", unit(shown).difference.text),
        say.heading(say("limits"), shown),
        say.heading(say("conforms"), "%"),
        say("verdict"),
    ]


def _row(judged: Judged, is_error: bool, limits_vary: bool, is_mixed: bool, say: Phrases) -> TableRow:
    """`is_mixed` says that some of the table's rows were measured, and others are from a curve."""
    result, stated, decision = judged.result, judged.stated, judged.decision
    celsius, decimals = judged.celsius, stated.decimals
    point = result.point or result.name.replace("_", " ")
    if celsius is not None and (result.conditions.item or not result.point.startswith(f"{celsius:g} °C")):
        point = say.numbers(with_unit(f"{celsius:z.1f}", "°C"))
    if is_mixed and not result.conditions.is_measured:
        point = say("on_curve", point=point)
    value = f"{result.conditions.error or 0.0:z.{decimals}f}" if is_error else f"{stated.value:f}"
    if result.name == "correction" and is_error:
        value = f"{-stated.value:zf}"  # so that it is the printed correction, whichever way a half was rounded
    numbers = [value, f"{stated.expanded:f}", "", ""]
    if decision:
        limits = limits_text(decision.low, decision.high, max(decimals, 2) if limits_vary else None)
        numbers[2:] = limits, percent(decision.probability)
    verdict = decision.verdict if decision else None
    cells = [point, *map(say.numbers, numbers), verdict_phrase(verdict, say)]
    return TableRow(cells, "plain" if verdict in (Verdict.PASS, None) else "strong")
