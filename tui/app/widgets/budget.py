"""A budget as a table, with a bar for each row's share."""

from typing import TYPE_CHECKING

from rich.text import Text

from thermobench.tui.app.widgets.grid import Cell, Grid
from thermobench.tui.console.formatting import BUDGET_HEADINGS, budget_cells

if TYPE_CHECKING:
    from thermobench.core.uncertainty.budget import Row

_BAR = 6
_EIGHTHS = " ▏▎▍▌▋▊▉"


def bar(fraction: float, width: int = _BAR) -> Text:
    whole, part = divmod(round(min(abs(fraction), 1.0) * width * 8), 8)
    return Text(("█" * whole + _EIGHTHS[part]).rstrip().ljust(width), "cyan" if fraction >= 0 else "magenta")


class BudgetGrid(Grid):
    def __init__(self, id: str | None = None) -> None:
        super().__init__(spare=("description", "stated", "distribution", "sensitivity"), id=id)

    def show_rows(self, rows: "list[Row]", openable: bool = False) -> None:
        cells: list[list[Cell]] = []
        largest = max([1.0, *(abs(row.share) for row in rows)])  # past 1 where rows cancel each other
        for row in rows:
            name, *rest = budget_cells(row)
            if openable:
                name = f"+ {name}" if row.budget else f"  {name}"
            cells.append([name, *rest, bar(row.share / largest), row.description])
        self.show([*BUDGET_HEADINGS, "", "description"], cells)
