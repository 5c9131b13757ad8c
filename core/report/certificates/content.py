"""All that a certificate says, as ISO/IEC 17025, 7.8 asks."""

import datetime
from collections.abc import Iterable, Sequence

from thermobench.core.errors import first_few
from thermobench.core.numbers import with_unit
from thermobench.core.report.certificates.certificate import Certificate
from thermobench.core.report.certificates.conformity_section import conformity_blocks, judged, verdict_phrase, worst
from thermobench.core.report.certificates.phrases import Phrases
from thermobench.core.report.certificates.results_section import ResultsSection, curve_blocks
from thermobench.core.report.certificates.stating import round_result, specification_for
from thermobench.core.report.document import Block, Document, Paragraph, Section, Signatures, Table, plain_table
from thermobench.core.report.pdf import Letterhead, Pages
from thermobench.core.results.certified import Fact
from thermobench.core.results.reduction import Result
from thermobench.core.sensors.tolerance_classes import ToleranceClass

Row = tuple[str, str]


def pages_of(certificate: Certificate, number: str = "") -> Pages:
    """Without a number it is a draft or, of simulated data, a sample."""
    laboratory, say = certificate.laboratory, certificate.laboratory.phrases
    mark = say("sample") if certificate.simulated else "" if number else say("draft")
    title = say(f"title_{certificate.part.kind}")
    title = title if mark else say("numbered", title=title, number=number)
    sections = [
        Section(say("method"), [Paragraph(say(certificate.part.method)), _listed(circumstances(certificate))]),
        Section(say("traceability"), _traceability(certificate)),
        Section(say("results"), ResultsSection(certificate).blocks()),
        Section(say("curve"), curve_blocks(certificate.part.equations, say)),
        Section(say("conformity"), conformity_blocks(certificate)),
    ]
    document = Document(
        title,
        _front(certificate),
        [section for section in sections if section.blocks],
        header=title,
        stamps=[mark] if mark else [],
        footer=laboratory.name,
    )
    contact = " · ".join(filter(None, (laboratory.address.line, laboratory.phone, laboratory.email)))
    letterhead = Letterhead(laboratory.name, "\n".join(filter(None, (contact, laboratory.accreditation))))
    return Pages(document, letterhead, mark, say("page"), say("end"))


def _listed(rows: Iterable[Row]) -> Table:
    return plain_table((), [row for row in rows if row[1]])


def _period(days: tuple[datetime.date, datetime.date] | None, say: Phrases) -> str:
    if days is None:
        return say("not_stated")
    return str(days[0]) if days[0] == days[1] else say("period", first=days[0], last=days[1])


def _front(certificate: Certificate) -> list[Block]:
    say, report, item = certificate.laboratory.phrases, certificate.job.study.report, certificate.item
    unknown = say("not_stated")
    blocks: list[Block] = [Paragraph(say("simulated"), "alarm")] if certificate.simulated else []
    if certificate.amended:
        blocks.append(Paragraph(amendment(certificate), "alarm"))
    rows = [
        (say("item"), item.description or unknown),
        (say("manufacturer"), item.manufacturer),
        (say("model"), item.model),
        (say("serial"), (item.serial or unknown) if item.serial != item.description or not item.serial else ""),
        (say("customer"), str(report.customer) or unknown),
        (say("order"), report.order),
        (say("received"), str(report.received or unknown)),
        (say("as_found_on"), _period(certificate.found.job.days, say) if certificate.found else ""),
        (say(f"date_{certificate.part.kind}"), _period(certificate.job.days, say)),
        (say("location"), report.location or say("at_the_laboratory")),
        (say("operator"), report.operator),
        (say("issued"), str(certificate.issued)),
        (say("conformity"), overall_verdict(certificate)),
    ]
    signature = say("authorised", name=certificate.by).strip()
    return [*blocks, _listed(rows), Paragraph(say("only_the_item"), "note"), Signatures([signature])]


def amendment(certificate: Certificate) -> str:
    assert certificate.amended is not None
    amended, say = certificate.amended, certificate.laboratory.phrases
    return say("amendment", original=amended.number, date=amended.issued, reason=amended.reason)


def overall_verdict(certificate: Certificate) -> str:
    """Empty where nothing is judged."""
    say, specification = certificate.laboratory.phrases, specification_for(certificate.left)
    verdicts = []
    for measurement in certificate.measurements:
        if own := judged(certificate, measurement):
            side = f"{say('as_left' if measurement is certificate.left else 'as_found')}: " if certificate.found else ""
            verdict = worst(own)
            verdicts.append(side + (verdict_phrase(verdict, say) if verdict else say("not_all_judged")))
    if not verdicts or specification is None:
        return ""
    named = specification.tolerance.name if isinstance(specification.tolerance, ToleranceClass) else ""
    return "; ".join(verdicts) + (f" ({named})" if named else "")


def circumstances(certificate: Certificate) -> list[Row]:
    """What a test report should state and this one cannot is named together, so that the gap shows."""
    say, report, item = certificate.laboratory.phrases, certificate.job.study.report, certificate.item
    rows = [(key, getattr(report, key).strip() or say("not_stated")) for key in ("procedure", "conditions")]
    facts = [Fact(key, getattr(item, key) or None, is_number=False) for key in ("preparation", "orientation")]
    facts = [fact for fact in facts if fact.value or certificate.part.has_durations]
    for fact in certificate.part.facts:
        is_written = fact.phrase == "contact_sheet" and item.contact_sheet
        facts.append(Fact(fact.phrase, item.contact_sheet, is_number=False) if is_written else fact)
    if certificate.part.has_durations:
        facts += [Fact(key, getattr(report, key) or None) for key in ("duration", "steady_for")]
    rows += [("immersion", item.immersion), *((fact.phrase, _fact(fact, say)) for fact in facts)]
    rows.append(("lacking", "; ".join(say(fact.phrase) for fact in facts if fact.value is None)))
    rows.append(("equipment", "\n".join(report.equipment)))
    rows.append(("departures", "\n".join(_departures(certificate)) or say("no_departures")))
    rows.append(("left_out", "\n".join(_left_out(certificate))))
    rows.append(("remarks", "\n".join(filter(None, (report.remarks, item.remarks)))))
    return [(say(phrase), text) for phrase, text in rows if text.strip()]


def _fact(fact: Fact, say: Phrases) -> str:
    if not isinstance(fact.value, Result):
        return say.numbers(fact.value or "") if fact.is_number else fact.value or ""
    stated = round_result(fact.value)
    if not stated.expanded:
        return say.numbers(with_unit(f"{stated.value:f}", stated.unit))
    amount = with_unit(f"({stated.value:f} ± {stated.expanded:f})", stated.unit)
    return say.numbers(f"{amount}, k = {fact.value.k:.3g}")


def _departures(certificate: Certificate) -> Sequence[str]:
    say, found = certificate.laboratory.phrases, [certificate.job.study.report.departures]
    for name in certificate.failed:
        reason = certificate.accepted.get(name)
        checks = (check for each in certificate.measurements for check in each.failed if check.name == name)
        points = dict.fromkeys(check.point for check in checks if check.point not in ("", certificate.part.name))
        check = say.check(name) + (f" ({first_few(list(points), 6)})" if points else "")
        found.append(say("accepted", check=check, reason=reason) if reason else say("failed", check=check))
    return [text for text in found if text]


def _left_out(certificate: Certificate) -> list[str]:
    found = []
    for measurement in certificate.measurements:
        own = [each for each in measurement.job.reduction.left_out if each.item in ("", measurement.part.name)]
        found += [f"{each.what}: {each.reason}" for each in own]
    return found


def standards_used(certificate: Certificate) -> list[str]:
    named = (name for each in certificate.measurements for name in each.job.study.report.standards)
    return [name for name in dict.fromkeys(named) if name in certificate.laboratory.standard]


def _traceability(certificate: Certificate) -> list[Block]:
    laboratory, say = certificate.laboratory, certificate.laboratory.phrases
    standards = [laboratory.standard[name] for name in standards_used(certificate)]
    if not standards:
        return []
    headings = [
        say(key) for key in ("standard", "serial", "standard_certificate", "standard_issued_by", "standard_due")
    ]
    rows = [[each.description, each.serial, each.certificate, each.issued_by, str(each.due)] for each in standards]
    return [*([Paragraph(laboratory.traceability)] if laboratory.traceability else []), plain_table(headings, rows)]
