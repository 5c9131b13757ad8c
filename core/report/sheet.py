"""A sheet whose cells can be filled in any order, and are then written in the order that the file needs."""

import math
import re
import textwrap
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
_A4 = 9
_PADDING, _NARROWEST, _LEAST_ACROSS = 2, 6, 120  # characters
_LINE_HEIGHT, _MOST_HEIGHT = 15, 409  # points
_SIZES = {"title": 1.4}  # of a style's type, against the usual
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


def column_letters(index: int) -> str:
    """A for 0, and AA for 26."""
    return (column_letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


class Sheet:
    """Rows count from 1, and columns are letters. Below the title, the second row is kept for warnings."""

    def __init__(
        self, name: str, title: str, widths: Sequence[float], headings: Sequence[str] = (), printed_heading: int = 1
    ) -> None:
        """`widths` are the most for each column; the last holds for any further ones.

        Every printed page repeats the `headings` or, without them, the row `printed_heading`.
        """
        self.name, self._widths, self._frozen = name, widths, bool(headings)
        self._printed_heading = 3 if headings else printed_heading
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

    def write(self, book: Any, formats: Mapping[tuple[str, bool], Any], warning: str) -> Any:
        sheet, links = book.add_worksheet(self.name), 0
        self.put(2, "A", warning, "alarm")
        widths = self._fitted_widths()
        self._set_up(sheet, widths)
        for row in sorted(self._rows):
            cells, height = self._rows[row], 0.0
            last = max(cells)
            for column, (cell, style) in cells.items():
                place = (row - 1, column)
                if isinstance(cell, Expression):
                    text = cell.text.replace(self._prefix, "")
                    sheet.write_formula(*place, text, formats[style, False], _cached_value(cell.value))
                elif isinstance(cell, float | int):
                    sheet.write_number(*place, Exact(cell), formats[style, False])
                elif text := legible(cell.text if isinstance(cell, CellLink) else cell or "")[:_LONGEST_TEXT]:
                    # The last text of a row may run on into the empty cells beside it.
                    room, size = sum(widths[column:]) if column == last else widths[column], _SIZES.get(style, 1.0)
                    lines = _count_lines(text, room / size)
                    if lines > 1:
                        height = max(height, _LINE_HEIGHT * size * lines)
                        if column == last < len(widths) - 1:
                            sheet.merge_range(*place, row - 1, len(widths) - 1, "", formats[style, True])
                    if isinstance(cell, CellLink) and (links := links + 1) < _MOST_LINKS:
                        sheet.write_url(*place, f"internal:{cell.cell}", formats["link", lines > 1], text[:255])
                    else:
                        sheet.write_string(*place, text, formats[style, lines > 1])
                elif style:
                    sheet.write_blank(*place, None, formats[style, False])
            if height:  # not every program fits a row to its wrapped text
                sheet.set_row(row - 1, min(height, _MOST_HEIGHT))
        return sheet

    def _fitted_widths(self) -> list[float]:
        """What the cells need, up to each column's limit. A text that can run on needs nothing."""
        needed: dict[int, float] = defaultdict(float)
        count = max(max(cells) for cells in self._rows.values()) + 1
        for cells in self._rows.values():
            last = max(cells)
            for column, (cell, _) in cells.items():
                if isinstance(cell, Expression | float | int):
                    needed[column] = math.inf
                elif cell and (column < last or column == count - 1):
                    length = len(cell.text if isinstance(cell, CellLink) else cell) + _PADDING
                    needed[column] = max(needed[column], length)
        limits = [*self._widths, *[self._widths[-1]] * count][:count]
        widths = [min(max(needed[column], _NARROWEST), limit) for column, limit in enumerate(limits)]
        widths[-1] += max(_LEAST_ACROSS - sum(widths), 0)
        return widths

    def _set_up(self, sheet: Any, widths: Sequence[float]) -> None:
        for index, width in enumerate(widths):
            sheet.set_column(index, index, width)
        if self._frozen:
            sheet.freeze_panes(3, 0)
        sheet.set_paper(_A4)
        sheet.set_landscape()
        sheet.set_margins(left=0.5, right=0.5)
        sheet.fit_to_pages(1, 0)
        sheet.print_area(0, 0, self.last - 1, len(widths) - 1)
        sheet.repeat_rows(self._printed_heading - 1)


def _count_lines(text: str, width: float) -> int:
    if len(text) + _PADDING <= width and "\n" not in text:
        return 1
    return sum(len(textwrap.wrap(line, max(int(width) - _PADDING, 1))) or 1 for line in text.split("\n"))


def _cached_value(value: Any) -> object:
    if isinstance(value, str):
        return value
    return float(value) if math.isfinite(value) else "#NUM!"


def formats_of(book: Any) -> dict[tuple[str, bool], Any]:
    """By style, and by whether the text is wrapped."""
    return {
        (name, wrapped): book.add_format({"align": "left", "valign": "top", "indent": 1, "text_wrap": wrapped, **style})
        for name, style in _STYLES.items()
        for wrapped in (False, True)
    }
