"""Which of several rows above a table names its columns, and which give their units or tell namesakes apart."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import accumulate, zip_longest
from typing import NamedTuple

from thermobench.core.tables.headings import TIME_NAME, Heading, is_unit_row, read_heading
from thermobench.core.tables.source import TextRow
from thermobench.core.unit_spellings import is_unit

# What a logger did to a channel's readings, as in TOA5's fourth line.
_KINDS = re.compile(
    r"|(avg|ave|average|mean|smp|sample|inst|min(imum)?|max(imum)?|tot(al)?|sum|std|sd|wvc|tmx|tmn|smm|med)\.?", re.I
)
# The first cells of rows that describe the channels.
_UNITS_LABEL = re.compile(r"(eng\w*\.? )?(units?|einheit|unité):?", re.I)
_KIND_LABEL = re.compile(r"(kind|(sensor |data |input )?type|mode|input|range|function|serial.{0,8}|s/n):?", re.I)
_NAME_LABEL = re.compile(r"(ch|channel|kanal|tag|name|id|sensor)\.?( ?(no\.?|name|id|#))?:?", re.I)
_NO_UNIT = re.compile(r"no\.?|#|number", re.I)


class HeadingRows(NamedTuple):
    """By their places among the file's first rows."""

    names: int
    units: int | None
    last: int


def is_row_label(cell: str) -> bool:
    return any(label.fullmatch(cell) for label in (_NAME_LABEL, _KIND_LABEL, _UNITS_LABEL))


def holds_units(cells: list[str], shape: str) -> bool:
    """`shape` is that of the data. Above a column of words or times, such a row may hold anything."""
    above_values = [cell for cell, kind in zip(cells, shape, strict=False) if kind == "v" and cell]
    units = sum(map(is_unit, above_values))
    is_labelled = bool(_UNITS_LABEL.fullmatch(cells[0])) and shape[0] != "w"
    return is_labelled or is_unit_row(cells) or (units > 1 and 2 * units >= len(above_values))


def _tells_kinds(cells: list[str], shape: str) -> bool:
    if all(map(_KINDS.fullmatch, cells)) and cells != ["", *["min"] * (len(cells) - 1)]:
        return True
    if shape[0] == "w" or len(cells) < 2:
        return False
    are_names = bool(TIME_NAME.search(cells[0])) and len(set(cells)) == len(cells)
    return bool(_KIND_LABEL.fullmatch(cells[0])) or (all(map(_KINDS.fullmatch, cells[1:])) and not are_names)


def choose_heading_rows(rows: Sequence[TextRow], above: list[int], shape: str) -> HeadingRows:
    """`above` are the rows that may be headings, nearest first."""

    def count(index: int) -> int:
        return sum(cell.strip("-") != "" for cell in rows[index].cells)

    last = above[0]
    if rows[0].cells[0] == "TOA5" and 1 in above and last in (2, 3):
        return HeadingRows(1, 2, last)
    above = [index for index in above if not _tells_kinds(rows[index].cells, shape)] or above
    for position, index in enumerate(above[:3]):
        cells = rows[index].cells
        wide = len(cells) >= len(rows[above[0]].cells) - 1 and not _has_units(rows[above[0]])
        if holds_units(cells, shape) and (wide or not position):
            upper = above[position + 1 : position + 2]
            # Of one width, or else a title stands above names like t, V and A.
            fills = bool(upper) and (count(upper[0]) >= count(index) or bool(_UNITS_LABEL.fullmatch(cells[0])))
            if fills and rows[index].line - rows[upper[0]].line <= 2 + (index - upper[0] - 1):
                return HeadingRows(upper[0], index, last)
            if position and (not cells[0] or is_unit_row(cells[:1]) or _UNITS_LABEL.fullmatch(cells[0])):
                return HeadingRows(above[0], index, last)
    # A row of words that fills fewer columns than the one above it is a note, or a state with nothing measured.
    if len(above) > 1 and count(last) < count(above[1]) == len(rows[above[1]].cells) and _has_units(rows[above[1]]):
        if _has_units(rows[last]):
            return HeadingRows(above[0], None, last)
        tells_apart = not rows[last].cells[0] and len(set(rows[above[1]].cells)) < count(above[1])
        return HeadingRows(above[1], None, last if tells_apart else above[1])
    return HeadingRows(above[0], None, last)


def _has_units(row: TextRow) -> bool:
    return any(read_heading(cell).unit for cell in row.cells)


def read_headings(names: Sequence[str], units: Sequence[str]) -> list[Heading]:
    """A row of units may repeat a name, or say what the row is."""
    units = [
        "" if _NO_UNIT.fullmatch(cell) or _UNITS_LABEL.fullmatch(cell) or TIME_NAME.search(cell) else cell
        for cell in units
    ]
    return [read_heading(*pair) for pair in zip_longest(names, units, fillvalue="")]


def told_apart(headings: list[Heading], rows: Sequence[TextRow], chosen: HeadingRows, shape: str) -> list[Heading]:
    """Namesakes, and columns under one name that spans them, take in what the other rows of the heading say."""
    first = max(chosen.names - 2, 0)
    for index in sorted(range(first, chosen.last + 1), key=lambda index: abs(index - chosen.names - 0.1)):
        cells = rows[index].cells
        is_near = index > chosen.names or rows[chosen.names].line - rows[index].line == chosen.names - index
        if index in (chosen.names, chosen.units) or not is_near or sum(map(bool, cells)) < 2:
            continue
        other = read_headings(cells, [])
        joined = _joined(headings, other, shape, is_above=index < chosen.names)
        if _distinct(joined) > _distinct(headings):
            headings = joined
    return headings


def _distinct(headings: Sequence[Heading]) -> int:
    return len({heading for heading in headings if heading.name})


def _joined(own: list[Heading], other: list[Heading], shape: str, is_above: bool) -> list[Heading]:
    width = len(own) if is_above else max(len(own), len(other))
    own, other = ([*row, *[Heading("")] * width][:width] for row in (own, other))
    upper, lower = (_spanning(other), own) if is_above else (_spanning(own), other)
    names = own if is_above else upper
    counts, found = Counter(names), list(own)
    for index, (top, bottom) in enumerate(zip(upper, lower, strict=True)):
        if shape[index : index + 1] == "v" and counts[names[index]] > 1 and top.name and bottom.name:
            found[index] = Heading(f"{top.name} {bottom.name}", own[index].unit or bottom.unit or top.unit)
    return found


def _spanning(row: list[Heading]) -> list[Heading]:
    """A spreadsheet writes the name of merged cells into the first."""
    return list(accumulate(row, lambda left, each: each if each.name else Heading(left.name, each.unit or left.unit)))
