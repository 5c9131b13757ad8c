"""The tables of a study: columns headed `name (unit)`. A cell that cannot be read is an error here, not a gap."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from thermobench.core.errors import InputError, at, suggest
from thermobench.core.files.text import require_intact
from thermobench.core.tables.cells import (
    OVERLOAD,
    AmbiguityError,
    Notation,
    NumberMarks,
    is_blank,
    is_overload,
    kind_of,
    notations,
    read_number,
    split_number,
)
from thermobench.core.tables.dates import DAY, DateOrder, read_moment
from thermobench.core.tables.headings import is_unit, name_key, standard_unit
from thermobench.core.tables.layout import SUMMARY, Layout, find_layout, has_values
from thermobench.core.tables.source import Piece, TableSource, TextRow, split_rows
from thermobench.core.units import Unit, unit

LARGEST = 50_000_000
BLANK_CELL = "the cell is blank; fill it in or remove the row"


@dataclass(frozen=True)
class Column:
    name: str
    unit_text: str
    cells: Sequence[str]
    table: "Table"
    notation: Notation

    def place(self, row: int | None = None) -> str:
        line = "" if row is None else f", line {self.table.lines[row]}"
        return f"{self.table.path}{line}, column '{self.name}'"

    def unit(self, like: str | None = None) -> Unit:
        with at(self.place()):
            require_intact(self.name, self.table.encodings)
            if like and not self.unit_text:
                raise InputError(f"the unit is missing; head the column like '{self.name} ({like})'")
            if self.unit_text == "MOHM":
                raise InputError("MOHM may be milliohm or megohm; write mohm or Mohm")
            return unit(self.unit_text) if like is None else unit(self.unit_text).require(like)

    def si(self, like: str | None = None, *, difference: bool = False) -> NDArray[np.float64]:
        """The cells in SI units, NaN where they are blank. Times of day are seconds since the first."""
        if like and unit(like).dimension == unit("s").dimension and self.cells and kind_of(self.cells[0]) == "t":
            return self._seconds()
        own = self.unit(like)
        numbers = np.array([self._number(row) for row in range(len(self.cells))], dtype=float)
        return (own.difference if difference else own).to_si(numbers)

    def refuse_rows(self, faulty: NDArray[np.bool_], message: str) -> None:
        """Raises for the first row that is `faulty`, if any is."""
        if faulty.any():
            raise InputError(f"{self.place(int(faulty.argmax()))}: {message}")

    def _number(self, row: int) -> float:
        cell = self.cells[row]
        try:
            found = read_number(cell, self.notation)
        except AmbiguityError as error:
            mend = "write all numbers with one decimal mark, and a fourth decimal or no separator here"
            raise InputError(f"{self.place(row)}: {error}; {mend}") from None
        if found and abs(found[0]) < OVERLOAD and _unit_text(found[1]) in ("", self.unit_text):
            return found[0]
        if is_blank(cell):
            return math.nan
        with at(self.place(row)):
            if is_overload(cell) or (found and abs(found[0]) >= OVERLOAD):
                raise InputError(f"{cell} is a meter's overload, not a reading; measure it again or leave it blank")
            raise InputError(f"{cell[:40]!r} is not a number; write it like -22.4, with the unit in the heading")

    def _seconds(self) -> NDArray[np.float64]:
        dates, times = DateOrder(None), list[int]()
        try:
            dates.add(self.cells)
            order = dates.settle([])
        except InputError:
            raise InputError(f"{self.place()}: the days cannot be told from the months; write 2024-01-31") from None
        for row, cell in enumerate(self.cells):
            if (moment := read_moment(cell)) is None or (time := moment.microseconds(order)) is None:
                raise InputError(f"{self.place(row)}: {cell[:40]!r} is not a time; write it like 14:30:05")
            time -= moment.context.zone or 0
            if times and not moment.context.days and time < DAY:  # past midnight
                time += max(round((times[-1] - time) / DAY), 0) * DAY
            times.append(time)
        return np.array([(time - times[0]) / 1e6 for time in times])


def _unit_text(written: str) -> str:
    """No study measures charge or capacitance."""
    return written and {"C": "°C", "c": "°C", "F": "°F", "a": "A"}.get(written, standard_unit(written))


class Table:
    def __init__(self, source: TableSource, layout: Layout, rows: Sequence[TextRow]) -> None:
        self.path, self.encodings = source.path, source.encodings
        self.lines = [row.line for row in rows]
        cells = [[each[i] if i < len(each) else "" for _, each in rows] for i in range(len(layout.headings))]
        marks = [NumberMarks() for _ in cells]
        for column, found in zip(cells, marks, strict=True):
            found.add(column)
        written = notations(marks, layout.delimiter, None, layout.decimal)
        self.columns = [
            Column(heading.name, _unit_text(heading.unit or _unit_beside(column)), column, self, notation)
            for heading, column, notation in zip(layout.headings, cells, written, strict=True)
            if heading.name
        ]

    def find(self, name: str) -> Column | None:
        found = [column for column in self.columns if name_key(column.name) == name_key(name)]
        if len(found) > 1:
            raise InputError(f"{self.path}: two columns are named '{name}'; rename or remove one")
        if not found:
            return None
        column = found[0]
        for row, cell in enumerate(column.cells):
            if not cell.isascii() and kind_of(cell) == "w":
                with at(column.place(row)):
                    require_intact(cell, self.encodings)
        return column

    def __getitem__(self, name: str) -> Column:
        if column := self.find(name):
            return column
        raise InputError(f"{self.path}: there is no column '{name}'; {suggest(name, (c.name for c in self.columns))}")


def _unit_beside(cells: Sequence[str]) -> str:
    """The unit that stands beside every number of a column."""
    units = set()
    for parts in filter(None, map(split_number, cells)):
        units.add(parts[3])
        if len(units) > 1 or not is_unit(parts[3]):
            return ""
    return units.pop() if units else ""


def read_table(path: Path) -> Table:
    with at(path):
        source = TableSource(path, LARGEST)
        pieces = source.pieces()
        first = next(pieces, Piece(1, b"", 1.0))
        layout = find_layout(first, source.kind != "text")
        if not layout.headings:
            raise InputError(
                f"the numbers from line {layout.first_line} on have no headings; put a row like "
                "'state,power (W)' above them, with the same delimiter"
            )
        whole = first._replace(text=b"".join([first.text, *(piece.text for piece in pieces)]))
        rows = [row for row in split_rows(whole, layout.delimiter) if row.line >= layout.first_line]
        rows = _without_footer([row for row in rows if not _is_remark(row.cells, layout)], layout)
        for line, cells in rows:
            if any(kind_of(cell) == "v" for cell in cells[len(layout.headings) :]):
                raise InputError(
                    f"line {line} has more cells than there are headings; with decimal commas, separate cells by ;"
                )
        if not rows:
            raise InputError("it has no rows below its headings; fill them in")
    return Table(source, layout, rows)


def _is_remark(cells: list[str], layout: Layout) -> bool:
    alone = len(layout.headings) > 1 and len(cells) == 1 and not has_values(kind_of(cells[0]))
    return alone or layout.is_aside(cells)


def _without_footer(rows: list[TextRow], layout: Layout) -> list[TextRow]:
    """A footer holds sums and means, or signs the table. A state may well be named max, but only among the others."""
    end = len(rows)
    for index in range(len(rows) - 1, 0, -1):
        line, cells = rows[index]
        label, shape = next(filter(None, cells)), "".join(map(kind_of, cells))
        summary = SUMMARY.fullmatch(label)
        apart = line > rows[index - 1].line + 1
        short = kind_of(label) == "w" and "v" not in shape[2:] and len(layout.headings) > 2
        wordy = "v" not in shape and "n" not in shape and not any(map(split_number, cells[1:]))
        signed = label.endswith(":") or (wordy and short) or (apart and (wordy or short))
        if signed or (summary and (apart or not summary["extreme"])):
            end = index
        elif not (summary or short or wordy):
            break
    return rows[:end]
