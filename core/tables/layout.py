"""Finding the table in a file: its delimiter, its headings, and what stands above it."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import pairwise, zip_longest

from thermobench.core.errors import InputError
from thermobench.core.tables.cells import kind_of
from thermobench.core.tables.heading_rows import (
    HeadingRows,
    choose_heading_rows,
    holds_units,
    is_row_label,
    read_headings,
    told_apart,
)
from thermobench.core.tables.headings import TIME_NAME, Heading, is_unit_row
from thermobench.core.tables.limits import MOST_COLUMNS
from thermobench.core.tables.source import Piece, TextRow, split_rows

MOST_PREAMBLE = 1000  # lines
_DELIMITERS = "\t;,| "
_ENOUGH = 40  # rows of a block that are looked at
_DECIMALS = {".": ".", ",": ",", "point": ".", "comma": ","}


@dataclass
class Layout:
    delimiter: str
    headings: list[Heading]  # empty where the table has none
    heading_rows: list[list[str]]
    preamble: list[TextRow]
    first_line: int  # of the data
    width: int
    names_line: int = 0

    def written(self, column: int) -> str:
        """All that stands above a column, which may tell more than its name and unit."""
        headed = max(map(len, self.heading_rows), default=0)
        column -= len(self.headings) > headed  # only the channels are headed
        return " ".join(cells[column] for cells in self.heading_rows if 0 <= column < len(cells))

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
        return is_comment(cells) or cells in self.heading_rows


def is_comment(cells: list[str]) -> bool:
    return cells[0] == "#" or cells[0].startswith(("# ", "#\t", "```"))


def is_numbered(cells: list[str]) -> bool:
    """Whether what looks like a comment may be a row with a label like `# 2`."""
    return bool(re.fullmatch(r"# \d+[a-z]?", cells[0])) and any(kind_of(cell) in "vt" for cell in cells[1:])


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


def find_layout(piece: Piece, delimiter: str | None = None, names_line: int | None = None) -> Layout:
    """In the first piece of a file. What is not given is guessed."""
    if not (delimiter or names_line) and (listed := _with_listed_signals(piece)):
        return listed
    declared = re.match(rb'(?:\xef\xbb\xbf)?"?sep=([\t;,|])', piece.text)
    delimiters = delimiter or (declared[1].decode() if declared else _DELIMITERS)
    found: list[tuple[float, Layout | None]] = []
    lines = MOST_PREAMBLE + _ENOUGH
    for each in delimiters:
        if each.encode() in piece.text or not found:
            rows, shapes, lines = _first_rows(piece, each, lines)
            found.append(_named_in(names_line, rows, shapes, each) if names_line else _likeliest(rows, shapes, each))
    layout = max(found, key=lambda pair: pair[0])[1]
    if layout is None and names_line:
        raise InputError(f"--names-line {names_line}: that line has no table of numbers below it")
    if layout is None:
        raise InputError(
            "no table was found; it needs a row of headings like 'power (W)' and numbers below, "
            f"within the first {MOST_PREAMBLE} lines"
        )
    if max(layout.width, len(layout.headings)) > MOST_COLUMNS:
        raise InputError(f"it has more than {MOST_COLUMNS} columns; split it")
    return layout


def _with_listed_signals(piece: Piece) -> Layout | None:
    """TA Instruments names its columns one below another, as Sig1 and so on."""
    if (end := piece.text.find(b"\nStartOfData", 0, 100_000)) < 0:
        return None
    preamble = list(split_rows(piece._replace(text=piece.text[: end + 1]), "\t"))
    named = [row for row in preamble if re.fullmatch(r"Sig\d+", row.cells[0]) and row.cells[1:]]
    if not named:
        return None
    headings, first_line = read_headings([row.cells[1] for row in named], []), piece.text.count(b"\n", 0, end) + 3
    return Layout("\t", headings, [], preamble, first_line, len(headings), named[0].line)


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


def _named_in(line: int, rows: list[TextRow], shapes: list[str], delimiter: str) -> tuple[float, Layout | None]:
    names = next((index for index, row in enumerate(rows) if row.line == line), None)
    if names is None:
        return 0.0, None
    shapes[: names + 1] = [re.sub("[vtn]", "w", shape) for shape in shapes[: names + 1]]
    if not (blocks := _blocks(rows, shapes)):
        return 0.0, None
    block = blocks[0]
    units = next((i for i in range(names + 1, block.start) if holds_units(rows[i].cells, block.shape)), None)
    layout = _headed(rows, block, delimiter, HeadingRows(names, units, block.start - 1), range(names, block.start))
    return (block.shape.count("v") + block.shape.count("t")) * (0.05 if delimiter == " " else 1), layout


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
        remark = (is_comment(row.cells) and not is_numbered(row.cells)) or re.match(r"#\D.*:", row.cells[0])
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
    if len(cells) > 1 and is_row_label(cells[0]) and "t" not in shape:
        below = next((each for each in shapes[index + 1 : index + 8] if each[:1] != "w"), "")
        if below[:1] == "t" and len(below) == len(shape):
            return True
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
    return _headed(rows, block, delimiter, choose_heading_rows(rows, above, block.shape), above)


def _headed(rows: list[TextRow], block: _RowBlock, delimiter: str, chosen: HeadingRows, above: Iterable[int]) -> Layout:
    names, units, last = chosen
    cells = rows[names].cells
    cells = cells[1:] if delimiter == " " and cells[0] == "#" and len(cells) > 1 else cells
    first = re.sub(r"^(##|# |#(?=\w+.*[(\[/]))", "", cells[0])
    headings = read_headings([first, *cells[1:]], rows[units].cells if units is not None else [])
    headings = told_apart(headings, rows, chosen, block.shape)
    if block.width > len(headings) and headings[0].name:
        headings = _with_lacking_headings(headings, block, rows[block.start : block.start + _ENOUGH])
    own = [names, *(index for index in above if index > names or index == units)]
    heading_rows, first_line = [rows[index].cells for index in own], rows[last].line + 1
    return Layout(delimiter, headings, heading_rows, rows[: min(own)], first_line, block.width, rows[names].line)


def _with_lacking_headings(headings: list[Heading], block: _RowBlock, rows: list[TextRow]) -> list[Heading]:
    """Where the rows have more cells, those that tell the time are the likeliest to lack theirs."""
    first, *others = headings
    if block.shape[0] != "t":
        counts = [float(cells[0]) for _, cells in rows if re.fullmatch(r"[0-9]+(\.[0-9]*)?", cells[0])]
        is_counter = len(counts) == len(rows) > 2 and counts == sorted(set(counts))
        is_counter = is_counter and (
            counts[0] > 6e8 or (len({b - a for a, b in pairwise(counts)}) == 1 and counts[0] in (0, 1))
        )
        is_named = (
            TIME_NAME.search(first.name)
            or first.unit in ("s", "ms", "min")
            or re.match("(?i)#|no|ind|rec|scan", first.name)
        )
        return (
            [Heading(""), *headings] if is_counter and not is_named and block.width == len(headings) + 1 else headings
        )
    headings = [*_with_time_apart(first), *others]
    for index, cell in enumerate(rows[0].cells[1:3], 1):
        is_timed = block.shape[index : index + 1] == "t" or cell.upper() in ("AM", "PM")
        is_headed = index < len(headings) and headings[index].name != "T" and TIME_NAME.search(headings[index].name)
        if is_timed and not is_headed and block.width > len(headings):
            headings.insert(index, Heading(""))
    return headings


def _with_time_apart(first: Heading) -> list[Heading]:
    """Where a heading is lacking: only the channels are headed, or the first is joined to the time's."""
    if not (words := list(TIME_NAME.finditer(first.name))):
        return [Heading(""), first]
    time, rest = first.name[: words[-1].end()], first.name[words[-1].end() :]
    return [Heading(time), Heading(rest.strip(), first.unit)] if re.match(r" \w", rest) else [first]
