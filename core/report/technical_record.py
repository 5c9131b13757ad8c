"""The technical record of a study or a run: all that an assessor needs to follow a result back to its readings."""

from collections.abc import Sequence

from thermobench.core.files.xlsx import SIMULATED
from thermobench.core.report.budget_tables import budget_blocks, degrees_of_freedom
from thermobench.core.report.certificates.phrases import Phrases
from thermobench.core.report.document import (
    Block,
    Document,
    Drawing,
    Paragraph,
    Section,
    Signatures,
    Table,
    TableRow,
    plain_table,
)
from thermobench.core.report.figures import figure_svg, trace_svg
from thermobench.core.report.report_data import ReportData
from thermobench.core.report.run_details import time_with_zone
from thermobench.core.report.sketches import sketch_svg
from thermobench.core.results.reduction import Check, Equation, Listing

_NOT_STATED = (Paragraph("Not stated."),)
_ROLES = ("Measured by (name, date, signature)", "Approved by (name, date, signature)")


def technical_record(report: ReportData) -> Document:
    reduction = report.reduction
    budgeted = reduction.budgeted or [result for result in reduction.results if result.budget.rows]
    sections = [
        Section("Results", [*_results(report), Signatures(_ROLES)]),
        Section("Curves", _curves(report)),
        *_circumstances(report),
        Section("Checks", [_checks(report, reduction.checks)] if reduction.checks else []),
        Section("Notes on reading", [Paragraph(note) for note in reduction.notes]),
        Section("Readings against time", _traces(report)),
        Section("Figures", _figures(report)),
        Section("Uncertainty budgets", budget_blocks(budgeted, report.wording) if budgeted else []),
        Section("Tables of the method", sections=[_listed(each) for each in reduction.listings]),
        *map(_listed, report.appendices),
        Section("Program and data", _program_and_data(report)),
    ]
    return Document(
        report.title,
        _front(report),
        [section for section in sections if section.blocks or section.sections],
        header=" · ".join(filter(None, (report.stated.number, report.title))),
        stamps=[*([SIMULATED] if reduction.simulated else []), *([report.verdict] if report.failed else [])],
        footer=f"Digest {report.digest.sha256[:16]}…",
    )


def _front(report: ReportData) -> list[Block]:
    blocks: list[Block] = []
    if report.reduction.simulated:
        blocks.append(Paragraph("These readings come from a simulator. Nothing was measured.", "alarm"))
    if report.failed:
        blocks += [Paragraph(report.verdict, "alarm"), _checks(report, report.failed)]
    return [*blocks, plain_table((), report.particulars)]


def _results(report: ReportData) -> list[Block]:
    reduction = report.reduction
    if not reduction.results:
        why = "the data so far are too few for one" if reduction.method else "this run has no study"
        return [Paragraph(f"There is no result: {why}.")]
    doubtful = {check.point for check in report.failed if check.point}
    with_their_curves = {id(result) for equation in reduction.equations for result in equation.coefficients}
    rows = []
    for result in reduction.results:
        if id(result) in with_their_curves:
            continue
        cells = [report.wording(result.name), result.point, result.statement, degrees_of_freedom(result)]
        if result.main and result.point in doubtful:
            cells[2] += " (a check FAILED)"
            rows.append(TableRow(cells, "alarm"))
        else:
            rows.append(TableRow(cells, "strong" if result.main else "plain"))
    footnote = (
        "The number after ± is the expanded uncertainty U = k u, evaluated after JCGM 100 and rounded upward. "
        f"The results relate only to the item measured. {report.verdict}."
    )
    return [Table(("quantity", "point", "value and expanded uncertainty", "degrees of freedom"), rows, "", footnote)]


def _curves(report: ReportData) -> list[Block]:
    """Curves of one form share its explanation."""
    by_form: dict[tuple[str, str], list[Equation]] = {}
    for equation in report.reduction.equations:
        by_form.setdefault((equation.form, equation.legend), []).append(equation)
    blocks: list[Block] = []
    for (form, legend), equations in by_form.items():
        rows = []
        for each in equations:
            stated = "; ".join(f"{report.wording(result.name)} = {result.statement}" for result in each.coefficients)
            rows.append(TableRow((report.wording(each.subject), each.with_numbers, each.span), note=stated))
        footnote = ""
        if any(len(each.coefficients) > 1 for each in equations):
            footnote = (
                "Calculate with the equation's own digits. The coefficients are correlated, "
                "so their uncertainties do not combine into that of a value; the results give that."
            )
        table = Table(("of", "equation", "range of the points"), rows, footnote=footnote, note_column=1)
        blocks += [Paragraph(form, "equation"), Paragraph(legend), table]
    return blocks


def _circumstances(report: ReportData) -> list[Section]:
    return [
        Section(title, [plain_table(each.headings, each.rows, each.title) for each in listings] or _NOT_STATED)
        for title, listings in report.circumstances.items()
        if listings or title != "Specimen"
    ]


def _checks(report: ReportData, checks: Sequence[Check]) -> Table:
    rows = [
        TableRow(("passed", report.wording.label(check), check.detail))
        if check.passed
        else TableRow(("FAILED", report.wording.label(check), check.detail), "alarm")
        for check in checks
    ]
    return Table(("verdict", "check", "finding"), rows)


def _traces(report: ReportData) -> list[Block]:
    drawings = [Drawing(_caption(report, trace.title), trace_svg(trace)) for trace in report.details.traces]
    note = "Fresh readings only. Where they are many, the least and greatest of each short span are drawn."
    return [Paragraph(note, "note"), *drawings] if drawings else []


def _figures(report: ReportData) -> list[Block]:
    figures = [figure for figure in report.reduction.figures if figure.series]
    say = Phrases({}, decimal_comma=False)
    drawn = [(say(each.caption, point=each.point), sketch_svg(each)) for each in report.reduction.sketches]
    drawn += [(report.wording(figure.title), figure_svg(figure)) for figure in figures]
    return [Drawing(_caption(report, title), svg) for title, svg in drawn]


def _caption(report: ReportData, title: str) -> str:
    return f"{title} (simulated)" if report.reduction.simulated else title


def _listed(listing: Listing) -> Section:
    return Section(listing.title, [plain_table(listing.headings, listing.rows) if listing.rows else Paragraph("None.")])


def _program_and_data(report: ReportData) -> list[Block]:
    digest = report.digest
    rows = [
        TableRow(("Made", f"{time_with_zone(report.made)} by {report.program}")),
        TableRow(("Digest (SHA-256)", digest.sha256), "strong"),
        *(TableRow((part.name, part.sha256)) for part in digest.parts),
    ]
    return [
        Table((), rows, dense=True),
        Paragraph(f"In the folder of {report.path.name}, this command gives the digest again:", "note"),
        Paragraph(digest.command, "code"),
        Paragraph("End of the record.", "note"),
    ]
