"""A sheet whose cells can be filled in any order, and are then written in the order that the file needs."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from thermobench.core.errors import InputError
from thermobench.core.files.xlsx import Exact, legible
from thermobench.core.report.formulas import Expression

MOST_ROWS = 500_000
_MOST_LINKS = 65_000
_LONGEST_TEXT = 32_000
_STYLES: dict[str, dict[str, Any]] = {
    "": {},
    "title": {"bold": True, "font_size": 14},
    "bold": {"bold": True},
    "heading": {"bold": True, "bottom": 1, "bg_color": "#E7E6E6"},
    "total": {"bold": True, "top": 1},
    "input": {"bg_color": "#FFF2CC", "font_color": "#0000C0"},
    "alarm": {"bold": True, "font_color": "#C00000"},
    "link": {"font_color": "#0563C1", "underline": 1},
    "share": {"num_format": "0.0%"},
}


@dataclass(frozen=True)
class CellLink:
    text: str
    cell: str


Cell = Expression | CellLink | str | float | None


def sheet_name(number: int, label: str) -> str:
    """The number makes it unique, and nothing is left in it that a formula would have to escape."""
    words = re.findall(r"[\w.-]+", "".join(c for c in label if ord(c) <= 0xFFFF))
    return " ".join([str(number), *words])[:31].strip()


class Sheet:
    """Rows count from 1, and columns are letters. Below the title, the second row is kept for warnings."""

    def __init__(self, name: str, title: str, widths: Sequence[float], headings: Sequence[str] = ()) -> None:
        self.name, self._widths, self._frozen = name, widths, bool(headings)
        self._prefix = f"{name}!" if name.isalpha() else f"'{name}'!"
        self._rows: dict[int, dict[int, tuple[Cell, str]]] = defaultdict(dict)
        self.last = 2
        self.put(1, "A", title, "title")
        if headings:
            self.add(*headings, style="heading")

    def reserve(self, count: int = 1) -> int:
        """Returns the first of the rows."""
        self.last += count
        if self.last > MOST_ROWS:
            raise InputError(f"these budgets need over {MOST_ROWS} rows of a workbook; split the study, or write .html")
        return self.last - count + 1

    def add(self, *cells: Cell, style: str = "") -> int:
        row = self.reserve()
        self.fill(row, *cells, style=style)
        return row

    def fill(self, row: int, *cells: Cell, style: str = "") -> None:
        self._rows[row].update((index, (cell, style)) for index, cell in enumerate(cells))

    def put(self, row: int, column: str, cell: Cell, style: str = "") -> Expression:
        """Returns a reference to the cell."""
        self._rows[row][ord(column) - ord("A")] = (cell, style)
        return Expression(self.address(row, column), cell.value if isinstance(cell, Expression) else cell)

    def address(self, row: int, column: str) -> str:
        return f"{self._prefix}{column}{row}"

    def span(self, first: int, last: int, column: str) -> str:
        return f"{self.address(first, column)}:{column}{last}"

    def write(self, book: Any, formats: Mapping[str, Any], warning: str) -> Any:
        sheet, links = book.add_worksheet(self.name), 0
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        for index, width in enumerate(self._widths):
            sheet.set_column(index, index, width)
        if self._frozen:
            sheet.freeze_panes(3, 0)
        self.put(2, "A", warning, "alarm")
        for row in sorted(self._rows):
            for column, (cell, style) in self._rows[row].items():
                place, look = (row - 1, column), formats[style]
                if isinstance(cell, CellLink):
                    links += 1
                if isinstance(cell, CellLink) and links < _MOST_LINKS:
                    sheet.write_url(*place, f"internal:{cell.cell}", formats["link"], legible(cell.text)[:255])
                elif isinstance(cell, Expression):
                    sheet.write_formula(*place, cell.text.replace(self._prefix, ""), look, _cached_value(cell.value))
                elif isinstance(cell, float | int):
                    sheet.write_number(*place, Exact(cell), look)
                elif text := legible(cell.text if isinstance(cell, CellLink) else cell or ""):
                    sheet.write_string(*place, text[:_LONGEST_TEXT], look)
                elif style:
                    sheet.write_blank(*place, None, look)
        return sheet


def _cached_value(value: Any) -> object:
    if isinstance(value, str):
        return value
    return float(value) if math.isfinite(value) else "#NUM!"


def formats_of(book: Any) -> dict[str, Any]:
    return {name: book.add_format({"align": "left", "indent": 1, **style}) for name, style in _STYLES.items()}
