"""A validation as a document to sign, and as the summary that the command prints."""

import json
import math
from collections.abc import Sequence
from pathlib import Path

from thermobench.core.errors import InputError
from thermobench.core.files.output import new_file, require_free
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
from thermobench.core.report.page import write_page
from thermobench.core.report.pdf import Pages, Stationery, typesetter
from thermobench.core.report.run_details import time_with_zone
from thermobench.core.report.text import as_markdown, as_text
from thermobench.core.store.schema import require_apart
from thermobench.core.validation.findings import CaseOutcome, Finding
from thermobench.core.validation.validating import Validation

_ENDINGS = (".pdf", ".html", ".json", ".md", ".txt")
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


def require_writable(path: Path, replace: bool) -> None:
    require_apart(path, [])
    if path.suffix.lower() not in _ENDINGS:
        raise InputError(f"{path}: give the record one of the endings {', '.join(_ENDINGS)}")
    require_free(path, replace)


def write_record(validation: Validation, path: Path, replace: bool = False) -> None:
    require_writable(path, replace)
    with new_file(path, replace) as scratch:
        match path.suffix.lower():
            case ".html":
                write_page(validation_record(validation), scratch)
            case ".pdf":
                with typesetter(Stationery()) as setter:
                    scratch.write_bytes(setter.pdf([Pages(validation_record(validation))]))
            case ".json":
                scratch.write_text(json.dumps(validation.as_json(), indent=2, allow_nan=False) + "\n", encoding="utf-8")
            case ".md":
                scratch.write_text(as_markdown(validation_record(validation)), encoding="utf-8")
            case _:
                scratch.write_text(as_text(validation_record(validation)), encoding="utf-8")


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
