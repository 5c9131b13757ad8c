"""The report as a workbook: results that follow from the inputs by live formulas, and the record beside them."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from thermobench.core.files.xlsx import SIMULATED, PageMargins, workbook
from thermobench.core.report.budgets import BudgetSheets, linearised_note
from thermobench.core.report.formatting import check_cells, monte_carlo
from thermobench.core.report.formulas import Expression
from thermobench.core.report.report_data import ReportData
from thermobench.core.report.run_details import time_with_zone
from thermobench.core.report.sheet import CellLink, Sheet, formats_of
from thermobench.core.results.reduction import Listing, Result
from thermobench.core.units import unit

_HEADINGS = ("result", "point", "value", "unit", "u", "dof", "k", "U", "probability", "now")
_REPORTED = ("reported statement", "reported value", "reported U", "notes")
_WIDTHS = (24, 16, 14, 11, 13, 11, 8, 13, 13, 13, 34, 16, 13, 24)
_NOTES = (
    "Change a yellow cell here or on the sheets Inputs and Correlations; values, sensitivities, u and U follow.",
    "An input's u stays as typed when its value changes. Fitted weights and sensors' slopes in the formulas are fixed.",
    "The reported columns, the checks and the record do not change.",
)


def write_workbook(report: ReportData, path: Path) -> None:
    reduction = report.reduction
    front = Sheet("Results", report.title, _WIDTHS, (*_HEADINGS, *_REPORTED))
    with np.errstate(all="ignore"):
        budgets = BudgetSheets(reduction.results)
        for result in reduction.results:
            _add_result(front, result, budgets)
    front.reserve()
    for check in report.failed:
        front.add("{} {}: {}".format(*check_cells(check)), style="alarm")
    for note in _NOTES:
        front.add(note)
    inputs = budgets.inputs
    workings = [inputs.correlations, inputs.propagation, budgets.sums.sheet, budgets.workings]
    workings = [sheet for sheet in workings if sheet.last > 3]
    warnings = [SIMULATED] if reduction.simulated else []
    if report.failed:
        warnings.append(report.verdict)
    warning = "; ".join(warnings)
    header = " · ".join(filter(None, (report.stated.number, report.title)))
    margins = PageMargins(header, report.verdict if report.failed else "", f"Digest {report.digest.sha256[:16]}…")
    with workbook(path, report.title, reduction.simulated, margins) as book:
        formats = formats_of(book)
        changed = {"type": "text", "criteria": "begins with", "value": "CHANGED", "format": formats["alarm", False]}
        front.write(book, formats, warning).conditional_format(f"J4:J{front.last}", changed)
        for sheet in (inputs.sheet, *budgets.sheets, *workings, _record(report)):
            sheet.write(book, formats, warning)


def _add_result(sheet: Sheet, result: Result, budgets: BudgetSheets) -> None:
    cells, block = budgets.cells[result.budget.quantity], budgets.blocks[result.budget.quantity]
    row = sheet.add(CellLink(result.name, cells.link.cell), result.point, None, result.unit)
    style = "bold" if result.main else ""
    value, u = sheet.put(row, "C", cells.value, style), sheet.put(row, "E", cells.u)
    dof = sheet.put(row, "F", cells.dof).text
    if result.probability:
        p = sheet.put(row, "I", result.probability, "input").text
        student = f"TINV(1-{p},MAX(1,INT({dof}+1E-9)))"
        k = sheet.put(row, "G", Expression(f"IF(MIN({dof},1E+7)<1E+7,{student},NORMSINV((1+{p})/2))", result.k))
    else:
        k = sheet.put(row, "G", result.k, "input")
    expanded = sheet.put(row, "H", k * u, style)
    sheet.put(row, "K", result.statement)
    reported = sheet.put(row, "L", result.value), sheet.put(row, "M", result.expanded)
    sheet.put(row, "J", _agreement((value, expanded), reported, bool(block.linearised)))
    sheet.put(row, "N", "; ".join(filter(None, (linearised_note(block), monte_carlo(result)))))
    block.sheet.fill(block.foot + 1, "coverage factor k", None, None, k)
    block.sheet.fill(block.foot + 2, "expanded uncertainty U", None, unit(result.unit).difference.text, style="bold")
    block.sheet.put(block.foot + 2, "D", expanded, "bold")


def _agreement(live: Sequence[Expression], reported: Sequence[Expression], linearised: bool) -> Expression:
    value, expanded = reported
    changed = "CHANGED, LINEARISED" if linearised else "CHANGED"
    apart = "+".join(f"ABS({a.text}-{b.text})" for a, b in zip(live, reported, strict=True))
    distance = sum(abs(a.value - b.value) for a, b in zip(live, reported, strict=True))
    same = distance <= 1e-5 * expanded.value + 1e-12 * abs(value.value)
    text = f'IF({apart}<=1E-5*{expanded.text}+1E-12*ABS({value.text}),"as reported","{changed}")'
    return Expression(text, "as reported" if same else changed)


def _record(report: ReportData) -> Sheet:
    sheet = Sheet("Record", report.title, (28, 24))
    reduction, digest = report.reduction, report.digest
    data = [["Made", f"{time_with_zone(report.made)} by {report.program}"], ["Digest (SHA-256)", digest.sha256]]
    data += [[part.name, part.sha256] for part in digest.parts]
    listings = [
        Listing("", (), report.particulars),
        Listing("Program and data", (), [*data, ["Command for the digest", digest.command]]),
        Listing(f"Checks: {report.verdict}", (), [check_cells(check) for check in reduction.checks]),
    ]
    for each in reduction.equations:
        rows = [["form", each.form], ["symbols", each.legend], ["equation", each.with_numbers], ["range", each.span]]
        listings.append(Listing(f"Curve of {each.subject}", (), rows))
    if reduction.notes:
        listings.append(Listing("Notes on reading", (), [[note] for note in reduction.notes]))
    for title, section in report.circumstances.items():
        listings += [Listing(each.title or title, each.headings, each.rows) for each in section]
    for listing in (*listings, *reduction.listings, *report.appendices):
        if listing.title:
            sheet.reserve()
            sheet.add(listing.title, style="bold")
        if listing.headings:
            sheet.add(*listing.headings, style="heading")
        for cells in listing.rows:
            sheet.add(*cells)
    return sheet
