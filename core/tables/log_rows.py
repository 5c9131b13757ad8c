"""The rows below a log's headings, as columns of text, and an account of those that were left out."""

from collections import Counter
from collections.abc import Collection, Iterator

import numpy as np
from numpy.typing import NDArray

from thermobench.core.errors import InputError, at
from thermobench.core.tables import numeric_columns
from thermobench.core.tables.cells import Notation, NumberMarks, kind_of, notations
from thermobench.core.tables.column_roles import headings_of
from thermobench.core.tables.headings import read_heading
from thermobench.core.tables.joined_stamps import joined_by, parted
from thermobench.core.tables.labview import Segments, is_labview
from thermobench.core.tables.layout import find_layout, is_comment, is_numbered
from thermobench.core.tables.log_options import LogOptions
from thermobench.core.tables.source import Piece, TableSource, TextRow, split_rows
from thermobench.core.tables.summary_rows import FOOTER_LABEL
from thermobench.core.tables.time_spellings import TimeSpellings

_TOO_MANY = "Rows with more cells than headings, left out"
_LONGEST_FOOTER = 3  # rows
_SAMPLE = 200  # rows that show what a column holds


class LogRows:
    def __init__(self, source: TableSource, options: LogOptions) -> None:
        self._source, self._decimal = source, options.decimal
        if options.delimiter and source.delimiter:
            raise InputError("this is no text file; leave out --delimiter")
        first = next(source.pieces(), Piece(1, b"", 1.0))
        self._joined_by = joined_by(first.text) if options.delimiter != " " else None
        first = self._parted(first)
        delimiter = source.delimiter or options.delimiter or self._joined_by
        self.layout = layout = find_layout(first, delimiter, options.names_line)
        self.headings = headings_of(layout)
        below = [
            row.cells
            for row in split_rows(first, layout.delimiter, layout.first_line + _SAMPLE)
            if row.line >= layout.first_line
        ]
        self._are_labels = not any(kind_of(cells[0]) in "vt" for cells in below)
        self._faults: Counter[str] = Counter()
        self._ending = ""
        self._examples: dict[str, str] = {}
        rows = self._rows(first, Segments(layout) if is_labview(layout) else None, layout.first_line + _SAMPLE)
        self.sample = [[cells[i] if i < len(cells) else "" for _, cells in rows] for i in range(len(self.headings))]
        self._require_fitting(self.sample)
        self.spellings = TimeSpellings(self.headings, self.sample)
        self.sample = self.spellings.of_sample(self.sample)
        self.notations = self._find_notations(self.sample)

    @property
    def notes(self) -> list[str]:
        """Of the last time that the columns were read."""
        named = len(self.layout.headings)
        is_wider = named and any(kind_of(cell) == "v" for cells in self.sample[named:] for cell in cells[:5])
        wider = (
            ["It has more columns than headings, which are taken from the left; check the names."] if is_wider else []
        )
        faults = [f"{what}: {count}, first {self._examples[what]}." for what, count in self._faults.items()]
        return [*wider, *self.spellings.notes, *faults, self._ending]

    def _parted(self, piece: Piece) -> Piece:
        return piece._replace(text=parted(piece.text, self._joined_by)) if self._joined_by else piece

    def fault(self, what: str, example: str, count: int = 1) -> None:
        self._faults[what] += count
        self._examples.setdefault(what, example)

    def _require_fitting(self, sample: list[list[str]]) -> None:
        named = len(self.layout.headings)
        beyond = any(kind_of(cell) == "v" for cells in sample[named:] for cell in cells[:5])
        left_out = self._faults[_TOO_MANY]
        beyond = beyond or (left_out > 1 and 5 * left_out > len(sample[0]))
        pointed = any("." in cell and kind_of(cell) == "v" for cells in sample for cell in cells)
        if named and beyond and self.layout.delimiter == "," and not pointed:
            place = self._examples.get(_TOO_MANY, f"line {self.layout.first_line}")
            raise InputError(
                f"{place} has more cells than there are headings; "
                "with decimal commas, the cells must be separated by ; or tabs"
            )

    def _find_notations(self, sample: list[list[str]]) -> list[Notation]:
        marks, stated = [NumberMarks() for _ in sample], self._decimal
        for found, cells in zip(marks, sample, strict=True):
            found.add(cells)
        if stated:
            self._require_mark(stated, marks)
            return notations(marks, self.layout.delimiter, stated, self.layout.decimal)
        for columns, _ in self.columns():
            if not any("," in each.doubtful and not each.decimal for each in marks):
                break
            if {mark for each in marks for mark in each.decimal} == {","}:
                break
            for found, column in zip(marks, columns, strict=True):
                found.add(column.unique().to_pylist())
        return notations(marks, self.layout.delimiter, stated, self.layout.decimal)

    def _require_mark(self, stated: str, marks: list[NumberMarks]) -> None:
        option = "--decimal-comma" if stated == "," else "--decimal-point"
        for heading, cells, found in zip(self.headings, self.sample, marks, strict=True):
            values = [cell for cell in cells if kind_of(cell) == "v"]
            if found.decimal - {stated} and 2 * len(values) > sum(map(bool, cells)):
                raise InputError(f"the numbers of '{heading.name}' have the other decimal mark; leave out {option}")

    def _is_labelled(self, cells: list[str]) -> bool:
        """A row like `# 2` among others that are so, or among words; among numbers it is commented out."""
        return is_numbered(cells) and self._are_labels

    def _rows(self, piece: Piece, segments: Segments | None, most: int | None = None) -> list[TextRow]:
        layout, width = self.layout, len(self.headings)
        kept: list[TextRow] = []
        rows = (row for row in split_rows(piece, layout.delimiter, most) if row.line >= layout.first_line)
        last = None if piece.text.endswith(b"\n") else piece.line + piece.text.count(b"\n")
        for row in segments.rows(rows) if segments else rows:
            if layout.is_aside(row.cells) and not self._is_labelled(row.cells):
                if is_comment(row.cells) and sum(kind_of(cell) in "vt" for cell in row.cells) * 2 >= width > 1:
                    self.fault("Rows that begin with #, left out", f"line {row.line}")
                continue
            if any(kind_of(cell) == "v" for cell in row.cells[width:]):
                self.fault(_TOO_MANY, f"line {row.line}")
            elif row.line == last and kept and _is_cut(piece, layout.delimiter):
                self.fault("Rows that are cut short, left out", f"line {row.line}")
            else:
                kept.append(row)
        return kept

    def columns(
        self, readings: Collection[int] = (), keep_notes: bool = False
    ) -> Iterator[tuple[list[numeric_columns.Cells], Piece]]:
        """Those of `readings` come as numbers, which is quicker, until one holds anything else."""
        decimal = "," if any(self.notations[index].decimal == "," for index in readings) else "."
        numeric = {index for index in readings if self.notations[index].decimal == decimal}
        layout, width = self.layout, len(self.headings)
        if not keep_notes:
            self._faults.clear()
            self._examples.clear()
        segments = Segments(layout) if is_labview(layout) else None
        for piece in map(self._parted, self._source.pieces()):
            if (above := layout.first_line - piece.line) > 0:
                piece = Piece(layout.first_line, b"".join(piece.text.split(b"\n", above)[above:]), piece.done)
            columns = (
                None if segments else numeric_columns.regular_columns(piece, layout.delimiter, width, numeric, decimal)
            )
            if not (columns or segments) and numeric:
                columns = numeric_columns.regular_columns(piece, layout.delimiter, width, (), decimal)
                numeric = {i for i in numeric if not columns or numeric_columns.holds_only_numbers(columns[i], decimal)}
            columns = columns or numeric_columns.columns_of(self._rows(piece, segments), width)
            if piece.done == 1 and _may_end_in_a_number(piece, layout.delimiter):
                self._ending = (
                    "Its last number is shorter than those above, and no line end follows; it may be cut off."
                )
            if columns and len(columns[0]):
                yield self.spellings.of_columns(columns), piece

    def numbers(
        self, columns: list[numeric_columns.Cells], index: int, unit: str
    ) -> tuple[NDArray[np.float64], list[str]]:
        with at(f"column '{self.headings[index].name}'"):
            return numeric_columns.numbers(columns[index], self.notations[index], unit)

    def footer(self, columns: list[numeric_columns.Cells], timeless: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """The last rows, from one on that heads statistics, like Count, Min, Max."""
        rows = np.arange(len(timeless))
        for row in rows[-_LONGEST_FOOTER:][timeless[-_LONGEST_FOOTER:]].tolist():
            cells = [column[row].as_py() for column in columns]
            labels = {cell.strip() for cell in cells if isinstance(cell, str) and FOOTER_LABEL.fullmatch(cell.strip())}
            if len(labels) > 1 and not timeless[:row].all():
                return np.asarray(rows >= row)
        return rows < 0

    def leave_out(self, columns: list[numeric_columns.Cells], rows: NDArray[np.bool_], piece: Piece) -> None:
        for cells in zip(*(column.filter(rows).to_pylist() for column in columns), strict=True):
            trimmed = [f"{cell:g}" if isinstance(cell, float) else (cell or "").strip() for cell in cells]
            while trimmed and not trimmed[-1]:
                trimmed.pop()
            if not trimmed or self.layout.is_aside(trimmed):
                continue
            first, example = read_heading(trimmed[0]).name, repr(" ".join(filter(None, trimmed))[:40])
            if len(trimmed) > 1 and first == self.headings[0].name and not any(kind_of(c) == "v" for c in trimmed):
                raise InputError(f"its headings change to {example} after line {piece.line}; split the file there")
            self.fault("Rows without a time or a reading, left out", example)


def _is_cut(piece: Piece, delimiter: str) -> bool:
    """Whether a last line without a line end has fewer cells than the line before, so that its last may be cut too."""
    before, last = piece.text.rsplit(b"\n", 2)[-2:]
    return delimiter != " " and last.count(delimiter.encode()) < before.count(delimiter.encode())


def _may_end_in_a_number(piece: Piece, delimiter: str) -> bool:
    """As when a logger loses its power while it writes."""
    if piece.text.endswith(b"\n") or len(lines := piece.text.rsplit(b"\n", 6)[-6:]) < 4 or _is_cut(piece, delimiter):
        return False
    *above, last = (line.rpartition(delimiter.encode())[2].strip() for line in lines[1:])
    return last[-1:] in b"0123456789.,-" and 0 < len(last) < min(map(len, above)) - 1
