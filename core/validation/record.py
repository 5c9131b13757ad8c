"""A validation as a document to sign, and as the summary that the command prints."""

import math
from collections.abc import Sequence
from pathlib import Path

from thermobench.core.report.document import (
    Block,
    Document,
    Paragraph,
    Section,
    Signatures,
    Table,
    TableRow,
    plain_table,
)
from thermobench.core.report.run_details import time_with_zone
from thermobench.core.report.saving import save_document
from thermobench.core.report.text import as_text
from thermobench.core.validation.findings import CaseOutcome, Finding
from thermobench.core.validation.validating import Validation

_HEADINGS = ("quantity", "unit", "expected", "found", "difference", "tolerance", "verdict")
_ROLES = ("Run by (name, date, signature)", "Accepted for use by (name, date, signature)")
_HOW = (
    "Published inputs were reduced on this computer, by the code that reduces a laboratory's own studies. "
    "Every expected value is its source's, not this program's. A value agrees if it differs by no more than its "
    "tolerance, which is at most one unit of the last published digit unless the case says why not."
)
_NOT_COVERED = (
    "Only what is listed was compared. That leaves out the methods' other options and checks, thermistors, and all "
    "that a bench does: instruments, recording, control, safety, and the budgets that are built from a run's readings."
)


def validation_record(validation: Validation) -> Document:
    subjects = _by_subject(validation)
    particulars = [
        ("Date", time_with_zone(validation.made)),
        ("Computer", ", ".join(validation.computer.values())),
        ("Program", f"Thermobench {validation.versions['Thermobench']}"),
        ("Run with", ", ".join(f"{name} {own}" for name, own in validation.versions.items() if name != "Thermobench")),
        ("Digest of the cases (SHA-256)", validation.cases_sha256),
    ]
    return Document(
        "Validation of Thermobench",
        [Paragraph(f"{validation.verdict}.", "plain" if validation.agrees else "alarm"), plain_table((), particulars)],
        [
            Section("Summary", [Paragraph(_HOW), _overview(validation), Paragraph(_NOT_COVERED), Signatures(_ROLES)]),
            *(Section(name[0].upper() + name[1:], sections=list(map(_case, own))) for name, own in subjects.items()),
        ],
        header=f"Validation of Thermobench {validation.versions['Thermobench']} on {validation.computer['name']}",
        stamps=[] if validation.agrees else [validation.verdict],
        footer=time_with_zone(validation.made),
    )


def summary(validation: Validation) -> str:
    """With the whole of each case that disagrees."""
    sections = [_case(case) for case in validation.cases if not case.agrees]
    return as_text(Document(f"{validation.verdict}.", [_overview(validation)], sections)).rstrip()


def write_record(validation: Validation, path: Path, replace: bool = False) -> None:
    save_document(validation_record(validation), validation.as_json(), path, replace)


def _by_subject(validation: Validation) -> dict[str, list[CaseOutcome]]:
    subjects: dict[str, list[CaseOutcome]] = {}
    for case in validation.cases:
        subjects.setdefault(case.subject, []).append(case)
    return subjects


def _overview(validation: Validation) -> Table:
    rows = []
    for subject, cases in _by_subject(validation).items():
        counts = str(len(cases)), str(sum(len(case.findings) for case in cases))
        rows.append(_judged((subject, *counts), all(case.agrees for case in cases)))
    rows += [TableRow((name, "0", "0", "NOT VALIDATED: no published case")) for name in validation.methods_without_case]
    return Table(("subject", "cases", "values", "verdict"), rows)


def _case(case: CaseOutcome) -> Section:
    blocks: list[Block] = [Paragraph(f"Expected values: {case.source}")] if case.source else []
    if case.fault:
        blocks.append(Paragraph(f"It could not be worked: {case.fault}", "alarm"))
    if case.findings:
        rows = [_judged(_cells(finding), finding.agrees) for finding in case.findings]
        blocks.append(Table(_HEADINGS, rows, footnote=case.remark, dense=True))
    return Section(case.title, blocks)


def _judged(cells: Sequence[str], agrees: bool) -> TableRow:
    return TableRow((*cells, "agrees")) if agrees else TableRow((*cells, "DISAGREES"), "alarm")


def _cells(finding: Finding) -> list[str]:
    found = difference = "-"
    if finding.found is not None and math.isfinite(finding.found):
        # To a hundredth of the tolerance, so that a reader can check the verdict.
        size = max(abs(finding.found), finding.tolerance)
        digits = math.floor(math.log10(size)) - math.floor(math.log10(finding.tolerance)) + 3
        found, difference = f"{finding.found:z#.{digits}g}", f"{finding.difference:+z.2g}"
    return [finding.quantity, finding.unit, finding.expected, found, difference, f"{finding.tolerance:.2g}"]
