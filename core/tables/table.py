"""The tables of a study: columns headed `name (unit)`. A cell that cannot be read is an error here, not a gap."""

import math
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from thermobench.core import reading_notes
from thermobench.core.errors import InputError, at, first_few, suggest
from thermobench.core.files.text import require_intact
from thermobench.core.numbers import same_label
from thermobench.core.quality import OVERLOAD_READING
from thermobench.core.tables.cells import (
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
from thermobench.core.tables.codes import ChannelCodes, codes_among_points, declared_codes
from thermobench.core.tables.column_roles import SIMULATED_COLUMN
from thermobench.core.tables.headings import name_key, without_remark
from thermobench.core.tables.layout import Layout, find_layout
from thermobench.core.tables.source import Piece, TableSource, TextRow, split_rows
from thermobench.core.tables.study_rows import StudyRows
from thermobench.core.tables.study_times import FirstMoment, column_seconds, first_moment
from thermobench.core.uncertainty.wild import last_digit, outlier, wild_samples
from thermobench.core.unit_spellings import bench_unit, is_unit, standard_unit
from thermobench.core.units import Unit, unit, unit_for

LARGEST = 50_000_000
BLANK_CELL = "the cell is blank; fill it in or remove the row"
_MOST_NAMED = 6


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    unit_text: str
    cells: Sequence[str]
    table: "Table"
    notation: Notation
    index: int  # among the columns of the file

    def place(self, row: int | None = None) -> str:
        line = "" if row is None else f", line {self.table.lines[row]}"
        return f"{self.table.path}{line}, column '{self.name}'"

    def unit(self, like: str | None = None) -> Unit:
        with at(self.place()):
            require_intact(self.name, self.table.encodings)
            if like and not self.unit_text:
                raise InputError(f"the unit is missing; head the column like '{self.name} ({like})'")
            return unit(self.unit_text) if like is None else unit_for(self.unit_text, like)

    def si(self, like: str | None = None, *, difference: bool = False) -> NDArray[np.float64]:
        """The cells in SI units, NaN where they are blank. Times of day are seconds since the first."""
        if like and unit(like).dimension == unit("s").dimension and self.cells and kind_of(self.cells[0]) == "t":
            return self._seconds()
        own, numbers = self.unit(like), self._numbers()
        for row in np.flatnonzero(codes_among_points(numbers, self.cells, self.table.codes, self.unit_text))[
            :1
        ].tolist():
            fault = (
                f"{self.cells[row]} looks like a logger's code; remove the row, or change its last digit if it was read"
            )
            raise InputError(f"{self.place(row)}: {fault}")
        if 0 < len(blank := np.flatnonzero(np.isnan(numbers))) < len(numbers):
            first = f"line {self.table.lines[blank[0]]}"
            reading_notes.note(f"{self.table.path.name}: blank cells of '{self.name}': {len(blank)}, first in {first}.")
        return (own.difference if difference else own).to_si(numbers)

    def samples(self, like: str, ends: bool = True) -> NDArray[np.float64]:
        """The same for a trace. A logger's code or a lone wild sample is blank too, and the result is told."""
        values, wild = self.samples_and_wild(like, ends)
        values[list(wild)] = np.nan
        return values

    def samples_and_wild(self, like: str, ends: bool = True) -> tuple[NDArray[np.float64], dict[int, str]]:
        """With the wild ones still in place, and what the result is told of each of their rows."""
        own, numbers = self.unit(like), self._numbers()
        is_code = ChannelCodes(self.table.codes, self.unit_text).qualities(numbers) > 0
        values = np.where(is_code, np.nan, own.to_si(numbers))
        read = np.flatnonzero(~np.isnan(values))
        wild = read[wild_samples(values[read], ends)]
        faults = dict.fromkeys(np.flatnonzero(is_code).tolist(), "is a logger's code")
        faults |= dict.fromkeys(wild.tolist(), "is unlike its neighbours")
        told = {row: f"{self.named(row)} {why}, and was left out" for row, why in sorted(faults.items())}
        reading_notes.examined(*told.values())
        return values, {row: told[row] for row in wild.tolist()}

    def flag_outlier(self, rows: Sequence[int]) -> None:
        """Among repeated readings whose mean is taken."""
        numbers = self._cell_numbers[list(rows)]
        read = np.flatnonzero(~np.isnan(numbers))
        if len(read) < 3:
            return
        index = outlier(numbers[read], last_digit(numbers[read]))
        found = [] if index is None else [rows[int(read[index])]]
        reading_notes.examined(*(f"{self.named(row)} disagrees with its repeats, and is kept" for row in found))

    def named(self, row: int) -> str:
        return f"{self.table.path.name}, line {self.table.lines[row]}: {self.cells[row]} of {self.name}"

    def labels(self, known: Collection[str]) -> list[str]:
        """The cells as names, in the study's spelling where both are one number."""
        spelled = {same_label(name, self.cells): name for name in known}
        return [cell if cell in known else spelled.get(cell, cell) for cell in self.cells]

    def _numbers(self) -> NDArray[np.float64]:
        self.table.used.add(self.index)
        return self._cell_numbers

    @cached_property
    def _cell_numbers(self) -> NDArray[np.float64]:
        return np.array([self._number(row) for row in range(len(self.cells))], dtype=float)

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
        if found and abs(found[0]) < OVERLOAD_READING and _spelled(found[1]) in ("", self.unit_text):
            return found[0]
        if is_blank(cell):
            return math.nan
        with at(self.place(row)):
            if is_overload(cell) or (found and abs(found[0]) >= OVERLOAD_READING):
                raise InputError(f"{cell} is a meter's overload, not a reading; measure it again or leave it blank")
            raise InputError(f"{cell[:40]!r} is not a number; write it like -22.4, with the unit in the heading")

    def first_moment(self) -> FirstMoment | None:
        """Of a column of dates or times of day."""
        if not self.cells or kind_of(self.cells[0]) != "t":
            return None
        with at(self.place()):
            return first_moment(self.cells, self.table.layout.written(self.index), self.unit_text)

    def _seconds(self) -> NDArray[np.float64]:
        self.table.used.add(self.index)
        with at(self.place()):
            seconds, guess = column_seconds(self.cells, self.table.layout.written(self.index), self.unit_text)
        for row in np.flatnonzero(np.isnan(seconds) & np.array([bool(cell) for cell in self.cells]))[:1].tolist():
            raise InputError(f"{self.place(row)}: {self.cells[row][:40]!r} is not a time; write it like 14:30:05")
        if guess:
            reading_notes.note(f"{self.table.path.name}: {guess}.")
        return seconds


def _spelled(written: str) -> str:
    """No table holds charge or capacitance."""
    return bench_unit(standard_unit(written))


class Table:
    def __init__(self, source: TableSource, layout: Layout, rows: Sequence[TextRow]) -> None:
        self.path, self.encodings = source.path, source.encodings
        self.layout, self.lines = layout, [row.line for row in rows]
        self.codes = declared_codes(layout)
        self.used: set[int] = set()  # the columns that were asked for
        cells = [[each[i] if i < len(each) else "" for _, each in rows] for i in range(len(layout.headings))]
        marks = [NumberMarks() for _ in cells]
        for column, found in zip(cells, marks, strict=True):
            found.add(column)
        written = notations(marks, layout.delimiter, None, layout.decimal)
        self._all = [
            Column(heading.name, _spelled(heading.unit or _unit_beside(column)), column, self, notation, index)
            for index, (heading, column, notation) in enumerate(zip(layout.headings, cells, written, strict=True))
        ]
        self.columns = [column for column in self._all if column.name]

    def unused(self) -> str:
        """What to tell of the columns of numbers that nothing asked for, since a heading may be misspelt."""
        names = [
            repr(column.name) if column.name else f"column {column.index + 1}"
            for column in self._all
            if column.index not in self.used and any(kind_of(cell) == "v" for cell in column.cells[:20])
        ]
        return f"{self.path.name}: columns not used: {first_few(names, _MOST_NAMED)}." if names else ""

    def time_of(self, column: Column) -> Column:
        """A sheet may have a time before each of its channels."""
        times = [each for each in self.columns if re.search(r"(?<![a-z])time(?![a-z])", name_key(each.name))]
        before = [each for each in times if each.index < column.index]
        between = [each for each in self.columns if times and times[0].index < each.index < times[-1].index]
        if not before or all(each in times for each in between):
            return self["time"]
        if self.columns[0] not in times and self.columns[-1] in times:  # or after each
            before = [each for each in times if each.index > column.index][:1] or before
        self.used.add(before[-1].index)
        return before[-1]

    def find(self, name: str) -> Column | None:
        found = [column for column in self.columns if name_key(column.name) == name_key(name)]
        found = found or [each for each in self.columns if name_key(without_remark(each.name)) == name_key(name)]
        if len(found) > 1:
            raise InputError(f"{self.path}: two columns are named '{name}'; rename or remove one")
        if not found:
            return None
        column = found[0]
        self.used.add(column.index)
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
        layout = find_layout(first, source.delimiter)
        if not layout.headings:
            raise InputError(
                f"the numbers from line {layout.first_line} on have no headings; put a row like "
                "'state,power (W)' above them, with the same delimiter"
            )
        whole = first._replace(text=b"".join([first.text, *(piece.text for piece in pieces)]))
        rows = [row for row in split_rows(whole, layout.delimiter) if row.line >= layout.first_line]
        sorted_out = StudyRows(rows, layout)
        rows = sorted_out.data
        for line, cells in rows:
            if any(kind_of(cell) == "v" for cell in cells[len(layout.headings) :]):
                raise InputError(
                    f"line {line} has more cells than there are headings; with decimal commas, separate cells by ;"
                )
        if not rows:
            raise InputError("it has no rows below its headings; fill them in")
    table = Table(source, layout, rows)
    for note in sorted_out.notes:
        reading_notes.note(f"{path.name}: {note}.")
    for note in source.notes:
        reading_notes.note(f"{path.name}: {note.partition(';')[0]}.")
    if source.simulated or table.find(SIMULATED_COLUMN):
        reading_notes.simulated()
    reading_notes.note(table.unused)
    return table
