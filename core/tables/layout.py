"""Finding the table in a file: its delimiter, its headings, and what stands above it."""

import re
from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import zip_longest

from thermobench.core.errors import InputError
from thermobench.core.tables.cells import kind_of
from thermobench.core.tables.headings import Heading, is_unit_row, read_heading
from thermobench.core.tables.limits import MOST_COLUMNS
from thermobench.core.tables.source import Piece, TextRow, split_rows

MOST_PREAMBLE = 1000  # lines
TIME_NAME = re.compile(
    r"(?<![^\W\d_])(time|time ?stamp|date ?time|date|datum|elapsed|zeit|uhrzeit|temps|heure|tiempo|tempo|hora|fecha|"
    r"czas|čas|vreme|vrijeme|tid|tijd|время|дата|x value|epoch|unix)(?![^\W\d_])|^t$",
    re.IGNORECASE,
)
SUMMARY = re.compile(
    r"[#\s]*((grand )?totals?|sum(me|mary)?|means?|averages?|avg|mittel(wert)?|median|st(an)?d(ard)?[ ._]*(dev\w*)?|"
    r"(?P<extreme>(min|max)(imum)?|count))[.:]?",
    re.IGNORECASE,
)
_DELIMITERS = "\t;,| "
_ENOUGH = 40  # rows of a block that are looked at
_PROCESSING = {"", "avg", "smp", "min", "max", "tot", "std", "wvc", "tmx", "tmn", "smm", "med"}  # TOA5's fourth line
_DECIMALS = {".": ".", ",": ",", "point": ".", "comma": ","}


@dataclass
class Layout:
    delimiter: str
    headings: list[Heading]  # empty where the table has none
    heading_rows: list[list[str]]
    preamble: list[TextRow]
    first_line: int  # of the data
    width: int

    def stated(self, key: str) -> list[str]:
        """What follows the last `key<tab>value` or `#KEY: value` of the preamble. The key is a pattern."""
        for _, cells in reversed(self.preamble):
            if match := re.fullmatch(rf"[#\s.]*(?:{key})\s*(?:[:=]\s*(.*))?", cells[0], re.IGNORECASE):
                return [match[1], *cells[1:]] if match[1] else cells[1:]
        return []

    @property
    def decimal(self) -> str | None:
        """The decimal mark that the file declares."""
        return _DECIMALS.get("".join(self.stated("decimal(?:[ _]separator)?")).lower())

    def is_aside(self, cells: list[str]) -> bool:
        """A comment, or the headings once more."""
        return cells[0] == "#" or cells[0].startswith(("# ", "```")) or cells in self.heading_rows


@dataclass
class _RowBlock:
    """Rows with values that follow one another."""

    start: int
    shapes: Counter[str] = field(default_factory=Counter)

    @cached_property
    def shape(self) -> str:
        """The commonest kind of cell in each column."""
        columns = zip_longest(*self.shapes.elements(), fillvalue=" ")
        return "".join(max("vtw ", key=lambda kind: column.count(kind) if kind != " " else 0.5) for column in columns)

    @property
    def width(self) -> int:
        return Counter(map(len, self.shapes.elements())).most_common(1)[0][0]


def find_layout(piece: Piece, delimited_by_tabs: bool = False) -> Layout:
    """In the first piece of a file."""
    declared = re.match(rb'(?:\xef\xbb\xbf)?"?sep=([\t;,|])', piece.text)
    delimiters = declared[1].decode() if declared else _DELIMITERS
    if delimited_by_tabs:
        delimiters = "\t"
    found: list[tuple[float, Layout | None]] = []
    lines = MOST_PREAMBLE + _ENOUGH
    for delimiter in delimiters:
        if delimiter.encode() in piece.text or not found:
            rows, shapes, lines = _first_rows(piece, delimiter, lines)
            found.append(_likeliest(rows, shapes, delimiter))
    layout = max(found, key=lambda pair: pair[0])[1]
    if layout is None:
        raise InputError(
            "no table was found; it needs a row of headings like 'power (W)' and numbers below, "
            f"within the first {MOST_PREAMBLE} lines"
        )
    if max(layout.width, len(layout.headings)) > MOST_COLUMNS:
        raise InputError(f"it has more than {MOST_COLUMNS} columns; split it")
    return layout


def _likeliest(rows: list[TextRow], shapes: list[str], delimiter: str) -> tuple[float, Layout | None]:
    """The likeliest table with this delimiter, and how well it fits."""
    if not (blocks := _blocks(rows, shapes)):
        return 0.0, None
    layouts = {block.start: _layout(rows, shapes, block, delimiter) for block in blocks}

    def weight(block: _RowBlock) -> float:
        layout, shape = layouts[block.start], block.shape
        values = sum(len(each) - sum(map(each.count, " w")) for each in block.shapes.elements())
        timed = "t" in shape or any(TIME_NAME.search(heading.name) for heading in layout.headings)
        named = sum(bool(heading.name) for heading in layout.headings)
        fit = 1.0
        if not named:
            fit = 0.1
        elif block.width > len(layout.headings):
            fit = 0.2
        units = any(heading.unit for heading in layout.headings)
        if layout.heading_rows and layout.heading_rows[0][0] == "X_Value":
            fit *= 1000
        bonus = 3 if units else 1
        if timed and named:
            bonus = 50
        return values * fit * bonus * (0.3 if len(shape) == 1 else 1)

    best = max(blocks, key=weight)
    # A note among the rows looks like the heading of the rows below it, and those may be the most.
    alike = [block for block in blocks if _continues(block, best) and layouts[block.start].headings]
    first = alike[0] if alike and alike[0].start < best.start else best
    return weight(best) * {" ": 0.05, ",": 0.99}.get(delimiter, 1), layouts[first.start]


def _continues(block: _RowBlock, later: _RowBlock) -> bool:
    pairs = [pair for pair in zip(block.shape, later.shape, strict=False) if " " not in pair]
    pairs.append((block.shape[0], later.shape[0]))
    return block.width == later.width and all(a == b for a, b in pairs) and (block.width > 2 or "w" not in block.shape)


def _first_rows(piece: Piece, delimiter: str, lines: int) -> tuple[list[TextRow], list[str], int]:
    """The first rows, the kinds of their cells, and how many lines are enough to hold the beginning of the table."""
    rows: list[TextRow] = []
    shapes: list[str] = []
    kind = lru_cache(maxsize=None)(kind_of)
    plain_rows = 0
    for row in split_rows(piece, delimiter, lines):
        rows.append(row)
        shape = "".join(map(kind, row.cells[: MOST_COLUMNS + 1]))
        shapes.append(shape)
        plain_rows = plain_rows + 1 if len(shape) > 1 and "v" in shape and 5 * shape.count("w") <= len(shape) else 0
        if plain_rows > _ENOUGH:
            return rows, shapes, row.line
    return rows, shapes, lines


def _blocks(rows: list[TextRow], shapes: list[str]) -> list[_RowBlock]:
    blocks: list[_RowBlock] = []
    within = False
    for index, row in enumerate(rows):
        remark = row.cells[0].startswith(("# ", "#\t")) or row.cells[0] == "#" or re.match(r"#\D.*:", row.cells[0])
        if remark or _names_by_number(rows, shapes, index):
            shapes[index] = re.sub("[vtn]", "w", shapes[index])
        if has_values(shapes[index]):
            if not within:
                blocks.append(_RowBlock(index))
            if blocks[-1].shapes.total() < _ENOUGH:
                blocks[-1].shapes[shapes[index]] += 1
            within = True
        elif not within or blocks[-1].width == 1 or len(shapes[index].replace(" ", "")) > 1:
            within = False
    return blocks[:200]


def has_values(shape: str) -> bool:
    values = shape.count("v") + shape.count("t")
    return bool(values) or ("n" in shape and shape.count("n") >= shape.count("w"))


def _names_by_number(rows: list[TextRow], shapes: list[str], index: int) -> bool:
    """Whether it is a heading that has channel numbers for names, as `Time,101,102` has."""
    cells, shape = rows[index].cells, shapes[index]
    numbers = [cell for cell, kind in zip(cells, shape, strict=False) if kind == "v"]
    if not numbers or "t" in shape or index + 1 == len(rows) or len(set(numbers)) < len(numbers):
        return False
    if not all(cell.isdecimal() or cell.isalpha() for cell in numbers):
        return False
    below = shapes[index + 1]
    if not has_values(below):
        return len(below) >= len(shape) > 1 and is_unit_row(rows[index + 1].cells) and below.count("w") > 1
    timed = any(TIME_NAME.search(cell) and kind in "vt" for cell, kind in zip(cells[:3], below, strict=False))
    return timed and (index == 0 or not has_values(shapes[index - 1]) or len(shapes[index - 1]) != len(shape))


def _layout(rows: list[TextRow], shapes: list[str], block: _RowBlock, delimiter: str) -> Layout:
    width, filled = block.width, len(block.shape[: block.width].replace(" ", ""))
    above: list[int] = []  # the rows that may be headings, nearest first
    for index in range(block.start - 1, max(block.start - 12, -1), -1):
        if has_values(shapes[index]):
            break
        count = len(shapes[index].replace(" ", ""))
        covers = 2 * count >= filled and (count > 1 or width == 1 or (width == 2 and shapes[index][0] == " "))
        if covers or (is_unit_row(rows[index].cells) and len(shapes[index]) > 1):
            above.append(index)
    if not above:
        return Layout(delimiter, [], [], rows[: block.start], rows[block.start].line, width)
    names, units, last = _heading_rows(rows, above)
    cells = rows[names].cells
    cells = cells[1:] if delimiter == " " and cells[0] == "#" and len(cells) > 1 else cells
    first = re.sub(r"^(##|# |#(?=\w+.*[(\[/]))", "", cells[0])
    below = rows[units].cells if units is not None else []
    headings = [read_heading(*pair) for pair in zip_longest([first, *cells[1:]], below, fillvalue="")]
    if width > len(headings) and block.shape[0] == "t" and headings[0].name and not TIME_NAME.search(headings[0].name):
        headings.insert(0, Heading(""))  # only the channels are headed
    own = [names, *(index for index in above if index > names or index == units)]
    preamble = rows[: min(own)]
    return Layout(delimiter, headings, [rows[index].cells for index in own], preamble, rows[last].line + 1, width)


def _heading_rows(rows: list[TextRow], above: list[int]) -> tuple[int, int | None, int]:
    """The row of names, that of units, and the last of the heading."""

    def count(index: int) -> int:
        return sum(cell.strip("-") != "" for cell in rows[index].cells)

    last = above[0]
    if rows[0].cells[0] == "TOA5" and 1 in above and last in (2, 3):
        return 1, 2, last
    if len(above) > 1 and {cell.lower() for cell in rows[last].cells} <= _PROCESSING:
        above = above[1:]
    for position, index in enumerate(above[:3]):
        wide = len(rows[index].cells) >= len(rows[above[0]].cells) - 1 and not _has_units(rows[above[0]])
        if is_unit_row(rows[index].cells) and (wide or not position):
            upper = above[position + 1 : position + 2]
            # Of one width, or else a title stands above names like t, V and A.
            if upper and count(upper[0]) >= count(index) and rows[index].line - rows[upper[0]].line <= 2:
                return upper[0], index, last
            if position:
                return above[0], index, last
    # A row of words that fills fewer columns than the one above it is a note, or a state with nothing measured.
    if len(above) > 1 and count(last) < count(above[1]) == len(rows[above[1]].cells) and _has_units(rows[above[1]]):
        return (above[0], None, last) if _has_units(rows[last]) else (above[1], None, above[1])
    return above[0], None, last


def _has_units(row: TextRow) -> bool:
    return any(read_heading(cell).unit for cell in row.cells)
