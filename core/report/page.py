"""The report as one HTML page that needs no other file."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from thermobench.core.files.xlsx import SIMULATED, legible
from thermobench.core.report import formatting
from thermobench.core.report.figures import svg_data_uri
from thermobench.core.report.report_data import ReportData
from thermobench.core.report.run_details import time_with_zone
from thermobench.core.results.reduction import Listing, Result
from thermobench.core.uncertainty.budget import Budget
from thermobench.core.uncertainty.model import Step

_OPENED = 0.1  # the share from which a row's own budget is printed too
_DEPTH = 3


def write_page(report: ReportData, path: Path) -> None:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=lambda value: legible(value) if type(value) is str else value,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    reduction, printed = report.reduction, set[Step]()
    main = reduction.budgeted or reduction.results
    page = environment.get_template("page.html").render(
        report=report,
        reduction=reduction,
        simulated=SIMULATED if reduction.simulated else "",
        made=time_with_zone(report.made),
        formatting=formatting,
        numeric=_numeric,
        dof=_dof,
        figures=[(each.title, svg_data_uri(each)) for each in reduction.figures if each.series],
        budgets=[(result, list(_opened(result.budget, [result.label], printed))) for result in main],
    )
    path.write_text(page, encoding="utf-8")


def _opened(budget: Budget, trail: Sequence[str], printed: set[Step]) -> Iterator[tuple[Sequence[str], Budget]]:
    printed.add(budget.quantity)
    yield trail, budget
    if len(trail) >= _DEPTH:
        return
    for row in budget.rows:
        if row.budget and row.share >= _OPENED and row.budget.quantity not in printed and len(row.budget.rows) > 1:
            yield from _opened(row.budget, [*trail, row.name], printed)


def _numeric(listing: Listing) -> list[int]:
    columns = enumerate(zip(*listing.rows, strict=False))
    return [index for index, cells in columns if index and listing.headings and all(map(formatting.is_number, cells))]


def _dof(result: Result) -> str:
    return formatting.dof_text(result.dof, infinite="∞", many="> 10000")
