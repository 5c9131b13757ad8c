"""What stands against issuing. Every cause is named at once, so that one round of mending is enough."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto

from thermobench.core.errors import first_few
from thermobench.core.report.certificates.certificate import Certificate, Measurement
from thermobench.core.report.certificates.conformity_section import judged
from thermobench.core.report.certificates.laboratory import FILE, Laboratory
from thermobench.core.report.certificates.stating import specification_for
from thermobench.core.results.conformity import CONFORMITY

_NEVER_ACCEPTED = ("record",)  # a broken seal, or scans that are missing


class Topic(Enum):
    """Where it is mended."""

    LABORATORY = auto()
    JOB = auto()
    ITEM = auto()
    CHECK = auto()
    DATA = auto()


@dataclass(frozen=True)
class Hindrance:
    topic: Topic
    text: str
    by_command: str = ""  # how the command mends it

    def __str__(self) -> str:
        return f"{self.text}; {self.by_command}" if self.by_command else self.text


def hindrances(certificates: Sequence[Certificate], has_laboratory: bool) -> list[Hindrance]:
    first = certificates[0]
    if has_laboratory:
        found = [Hindrance(Topic.LABORATORY, text) for text in _of_laboratory(first)]
    else:
        text = f"there is no {FILE} in {first.job.folder} or above it"
        found = [Hindrance(Topic.LABORATORY, text, "make one with `thermobench laboratory`")]
    found += [Hindrance(Topic.JOB, text) for text in _of_particulars(first)]
    found += [Hindrance(Topic.ITEM, text) for text in _of_items(certificates)]
    for certificate in certificates:
        for each in certificate.measurements:
            place = "" if each.job is certificate.job else f"{each.job.path.name}, as found: "
            standards = _of_standards(certificate.laboratory, each, certificate.job.study.report.standards)
            causes = [(Topic.JOB, _of_dates(certificate, each)), (Topic.DATA, _of_data(each))]
            causes += [(Topic.LABORATORY, standards)] if has_laboratory else []
            found += [Hindrance(topic, place + text) for topic, texts in causes for text in texts]
    return list(dict.fromkeys([*found, *_of_checks(certificates)]))


def _of_laboratory(certificate: Certificate) -> Iterator[str]:
    laboratory = certificate.laboratory
    if not laboratory.name:
        yield f"{FILE}: name: the laboratory's name is missing"
    if not (laboratory.address.city and laboratory.address.country):
        yield f"{FILE}: address: it needs at least a city and a country"
    if certificate.part.kind == "calibration" and not laboratory.traceability:
        yield f"{FILE}: traceability: say how the results are traceable"


def _of_particulars(certificate: Certificate) -> Iterator[str]:
    report = certificate.job.study.report
    if not certificate.by:
        yield "--by: say who authorises it"
    if not report.customer.name.strip():
        yield "report.customer: the customer is missing"
    if report.received is None:
        yield "report.received: the date on which the item was received is missing; write it like 2026-01-05"
    if not report.procedure:
        yield "report.procedure: the method is missing; name the procedure that was followed"
    if certificate.part.kind == "calibration":
        if not report.conditions.strip():
            yield "report.conditions: the conditions are missing, such as the room's temperature"
        if not report.standards:
            yield f'report.standards: name the standards of {FILE} that were used, like ["reference"]'


def _of_items(certificates: Sequence[Certificate]) -> Iterator[str]:
    for key, what in (("description", "description"), ("serial", "serial number or other identity")):
        lacking = [each.part.name for each in certificates if not getattr(each.item, key)]
        places = [".".join(filter(None, ("item", name, key))) for name in lacking]
        if places:
            yield f"{first_few(places, 6)}: the item's {what} is missing"
    for each in certificates:
        if (specification := specification_for(each.left)) and not judged(each, each.left):
            yield f"conformity.result: {each.label} has no result '{specification.result}' to judge"


def _of_dates(certificate: Certificate, measurement: Measurement) -> Iterator[str]:
    job, received = measurement.job, certificate.job.study.report.received
    if job.days is None:
        yield "date: the date of the work is missing; write it in the study like date = 2026-01-05"
    elif job.days[1] > certificate.issued:
        yield f"date: the work is dated {job.days[1]}, which is still to come"
    elif received and received > job.days[0]:
        yield f"report.received: {received} is after the work began on {job.days[0]}"


def _of_data(measurement: Measurement) -> Iterator[str]:
    if measurement.job.is_unfinished:
        yield "the run has not ended, so it is not sealed; stop it first"
    lines = [line for table in measurement.part.tables for line in table.lines]
    if any(not line.main.u for line in lines):
        yield "a result has no uncertainty at all; give the study its sources of uncertainty"


def _of_standards(laboratory: Laboratory, measurement: Measurement, usual: Sequence[str]) -> Iterator[str]:
    days = measurement.job.days
    for name in measurement.job.study.report.standards or usual:
        if (standard := laboratory.standard.get(name)) is None:
            known = first_few(list(laboratory.standard), 8) or "none"
            yield f"report.standards: {FILE} has no standard '{name}'; it has {known}"
            continue
        if lacking := [key for key in ("description", "certificate", "issued_by") if not getattr(standard, key)]:
            yield f"{FILE}: standard.{name}: it lacks its {' and '.join(lacking)}"
        if days and standard.due < days[1]:
            yield f"the standard '{name}' was overdue: it was due on {standard.due}, and was used on {days[1]}"
        if days and standard.calibrated and standard.calibrated > days[0]:
            yield (
                f"the standard '{name}' was used on {days[0]}, before its certificate of {standard.calibrated}; "
                "list it once more with the certificate that held then"
            )


def _of_checks(certificates: Sequence[Certificate]) -> Iterator[Hindrance]:
    failed = {name: check for each in reversed(certificates) for name, check in each.failed.items()}
    accepted: Mapping[str, str] = certificates[0].accepted
    for name, check in failed.items():
        where = f" at {check.point}" if check.point else ""
        if name in _NEVER_ACCEPTED:
            yield Hindrance(Topic.DATA, check.detail)
        elif not accepted.get(name):
            text = f"the check {name} FAILED{where} ({check.detail})"
            yield Hindrance(Topic.CHECK, text, f'mend that, or --accept "{name}=REASON"')
    for name in accepted.keys() - failed.keys() - {CONFORMITY}:
        text = f"{name} is accepted, but no such check has failed; those that have are: {', '.join(failed) or 'none'}"
        yield Hindrance(Topic.CHECK, text)
