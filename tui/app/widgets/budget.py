"""A budget as a table, with a bar for each row's share."""

from dataclasses import replace
from typing import TYPE_CHECKING

from rich.text import Text

from thermobench.tui.app.widgets.grid import Cell, Grid
from thermobench.tui.console.formatting import BUDGET_HEADINGS, budget_cells, small, words

if TYPE_CHECKING:
    from thermobench.core.results.reduction import Result
    from thermobench.core.uncertainty.budget import Row

_BAR = 6
_EIGHTHS = " ▏▎▍▌▋▊▉"


def bar(fraction: float, width: int = _BAR, rest: str = " ") -> Text:
    whole, part = divmod(round(min(abs(fraction), 1.0) * width * 8), 8)
    return Text(("█" * whole + _EIGHTHS[part]).rstrip().ljust(width, rest), "cyan" if fraction >= 0 else "magenta")


class BudgetGrid(Grid):
    def __init__(self, id: str | None = None) -> None:
        super().__init__(spare=("description", "stated", "distribution", "sensitivity"), id=id)

    def show_rows(self, rows: "list[Row]", openable: bool = False, scale: float = 1.0) -> None:
        """`scale` takes the contributions into the unit of the statement."""
        cells: list[list[Cell]] = []
        for row, share in zip(rows, _shares(rows), strict=True):
            name, *rest = budget_cells(_scaled(row, scale))
            name = f"{'+' if row.budget else ' '} {words(name)}" if openable else words(name)
            cells.append([name, *rest, bar(share), row.description])
        self.show([*BUDGET_HEADINGS, "", "description"], cells)


class BudgetSummary(Grid):
    """What matters most first, for a small pane."""

    def __init__(self, id: str | None = None) -> None:
        super().__init__(spare=(" ", "u"), id=id)

    def show_result(self, result: "Result") -> None:
        rows = sorted(result.budget.rows, key=lambda row: -abs(row.share))
        cells: list[list[Cell]] = [
            [words(row.name), small(abs(row.contribution) * result.scale), f"{100 * row.share:z.0f} %", bar(share)]
            for row, share in zip(rows, _shares(rows), strict=True)
        ]
        self.show(("source", "u", "share", " "), cells)


def _scaled(row: "Row", scale: float) -> "Row":
    return replace(row, contribution=row.contribution * scale, sensitivity=row.sensitivity * scale)


def _shares(rows: "list[Row]") -> list[float]:
    largest = max([1.0, *(abs(row.share) for row in rows)])  # past 1 where rows cancel each other
    return [row.share / largest for row in rows]
