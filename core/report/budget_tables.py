"""The budgets of a technical record: each in full where they are few, and side by side where many are alike."""

from collections.abc import Iterator, Sequence

from thermobench.core.report import formatting
from thermobench.core.report.document import Block, Paragraph, Table, TableRow
from thermobench.core.report.wording import Wording
from thermobench.core.results.reduction import Result
from thermobench.core.uncertainty.budget import Budget, Row
from thermobench.core.uncertainty.model import Step
from thermobench.core.units import unit

_ALL_IN_FULL = 8  # budgets
_OPENED = 0.1  # the share from which a row's own budget is printed too
_DEPTH = 3
_ACROSS = 8  # contributions that fit on a page


def budget_blocks(results: Sequence[Result], wording: Wording) -> list[Block]:
    units = "Value and u are in the row's unit, the contribution in that of the budget; the share is of the variance."
    blocks: list[Block] = [Paragraph(f"{units} The workbook of this record opens every row of every result.", "note")]
    printed = set[Step]()
    for alike in _alike(results):
        if len(alike) > 1:
            blocks += _side_by_side(alike, wording)
        for result in _typical(alike):
            blocks += _in_full(result, wording, printed)
    return blocks


def degrees_of_freedom(result: Result) -> str:
    return formatting.dof_text(result.dof, infinite="∞", many="> 10000") if result.u else ""


def _alike(results: Sequence[Result]) -> list[list[Result]]:
    if len(results) <= _ALL_IN_FULL:
        return [[result] for result in results]
    groups: dict[object, list[Result]] = {}
    for result in results:
        rows = tuple(row.name for row in result.budget.rows if row.node)
        groups.setdefault((result.name, result.unit, rows), []).append(result)
    return list(groups.values())


def _typical(alike: Sequence[Result]) -> list[Result]:
    """Of the budgets that one source leads, that with the largest u. So each kind of sensor is opened once."""
    largest: dict[str, Result] = {}
    for result in sorted(alike, key=lambda result: -result.u):
        largest.setdefault(_leading_source(result.budget), result)
    return list(largest.values())


def _leading_source(budget: Budget) -> str:
    """What is found by following the largest row down."""
    leading = max((row for row in budget.rows if row.node), key=lambda row: row.share, default=None)
    if leading is None:
        return ""
    return _leading_source(leading.budget) if leading.budget else leading.description or leading.name


def _side_by_side(alike: Sequence[Result], wording: Wording) -> Iterator[Table]:
    first = alike[0]
    # A covariance row stands last, and only where there is one.
    names = [wording(row.name) for row in max((result.budget.rows for result in alike), key=len)]
    own = unit(first.unit).difference.text
    caption = f"Contributions to each {wording(first.name)}" + (f", in {own}" if own else "")
    footnote = "Given in full below: of the budgets that the same source leads, that with the largest u."
    if any(row.node is None for result in alike for row in result.budget.rows):
        footnote = f"The square of the correlation's figure, with its sign, adds to the variance. {footnote}"
    for start in range(0, len(names) or 1, _ACROSS):
        shown, is_last = names[start : start + _ACROSS], start + _ACROSS >= len(names)
        rows = []
        for result in alike:
            parts = [formatting.small(row.contribution, 3) for row in result.budget.rows[start : start + _ACROSS]]
            cells = [result.point, *parts, *[""] * (len(shown) - len(parts))]
            if is_last:
                cells += [formatting.small(result.u, 3), degrees_of_freedom(result)]
            rows.append(TableRow(cells, note=formatting.monte_carlo(result) if is_last else ""))
        headings = ["point", *shown, *(["u", "dof"] if is_last else [])]
        yield Table(headings, rows, f"{caption}, continued" if start else caption, footnote * is_last, dense=True)


def _in_full(result: Result, wording: Wording, printed: set[Step]) -> Iterator[Table]:
    for trail, budget in _opened(result.budget, [], printed):
        caption = " › ".join([wording.label(result), *map(wording, trail)])
        footnote = formatting.combined(budget)
        if not trail:
            caption = f"{caption}: {result.statement}"
            footnote = f"{footnote}\n{formatting.monte_carlo(result)}".rstrip()
        yield Table(formatting.BUDGET_HEADINGS, [_row(row, wording) for row in budget.rows], caption, footnote, True)


def _row(row: Row, wording: Wording) -> TableRow:
    name, *numbers = formatting.budget_cells(row)
    # The covariance row's description lists the names of inputs.
    return TableRow([wording(name), *numbers], note=row.description if row.node else wording(row.description))


def _opened(budget: Budget, trail: Sequence[str], printed: set[Step]) -> Iterator[tuple[Sequence[str], Budget]]:
    printed.add(budget.quantity)
    yield trail, budget
    if len(trail) + 1 >= _DEPTH:
        return
    for row in budget.rows:
        if row.budget and row.share >= _OPENED and row.budget.quantity not in printed and len(row.budget.rows) > 1:
            yield from _opened(row.budget, [*trail, row.name], printed)
