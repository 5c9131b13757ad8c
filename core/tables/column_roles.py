"""What each column of a log is: a channel, the quality of one, or the logger's own bookkeeping."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from thermobench.core.quality import QUALITIES
from thermobench.core.tables.cells import kind_of, split_number
from thermobench.core.tables.headings import Heading, clean_text, name_key
from thermobench.core.tables.labview import is_labview
from thermobench.core.tables.layout import Layout
from thermobench.core.unit_spellings import bench_unit, is_unit, standard_unit

SIMULATED_COLUMN = "SIMULATED DATA"  # the last of an export, where its run is simulated
_BOOKKEEPING = re.compile(
    r"(scan|record|sample|row)( ?(#|no\.?|number))?|index|item|#|no\.?|number|序号|番号|번호|"
    r"alarm( ?\d+| output| status)?|signature|"
    r"comments?|x value|(range|disp) digits|ch label|limit\d (high|low)"
)
_UNITS = re.compile(r"(\w+ )?units? ?\d*")


@dataclass(frozen=True)
class ColumnRole:
    """Of a column of readings."""

    heading: Heading
    column: int
    quality: int | None = None  # the column that tells it
    unit: int | None = None  # the same


def headings_of(layout: Layout) -> list[Heading]:
    """One for each column."""
    headings = [*layout.headings, *[Heading("")] * (layout.width - len(layout.headings))]
    labels = ["", *layout.stated("Y_Unit_Label")] if is_labview(layout) else []
    for index, (heading, label) in enumerate(zip(headings, labels, strict=False)):
        if label and not is_unit(heading.unit):
            headings[index] = Heading(heading.text, standard_unit(label))
    return [Heading(name or f"column {i}", bench_unit(unit)) for i, (name, unit) in enumerate(headings, 1)]


def find_roles(
    headings: Sequence[Heading], sample: Sequence[Sequence[str]], taken: Collection[int]
) -> list[ColumnRole]:
    """`taken` are the columns that tell the time."""
    names = [name_key(heading.name) for heading in headings]
    qualities = {
        index - 1: index
        for index, name in enumerate(names)
        if index and name == f"{names[index - 1]} quality" and {cell.lower() for cell in sample[index]} & {*QUALITIES}
    }
    roles = []
    for index, (heading, cells) in enumerate(zip(headings, sample, strict=True)):
        if index in qualities and index not in taken:
            roles.append(ColumnRole(heading, index, qualities[index]))
        elif index not in taken and index - 1 not in qualities and _holds_readings(heading, cells, index):
            roles.append(ColumnRole(Heading(heading.name, heading.unit or _unit_beside(cells)), index))
    units = [index for index, name in enumerate(names) if _UNITS.fullmatch(name)]
    # Each stands after its readings, unless the first has none before it.
    side = 1 if not units or any(role.column == units[0] - 1 for role in roles) else -1
    return [_with_unit_in(each.column + side, each, sample) if each.column + side in units else each for each in roles]


def _with_unit_in(column: int, role: ColumnRole, sample: Sequence[Sequence[str]]) -> ColumnRole:
    commonest = Counter(filter(None, sample[column])).most_common(1) or [("", 0)]
    unit = role.heading.unit or unit_in_cell(commonest[0][0])
    return ColumnRole(Heading(role.heading.name, unit), role.column, role.quality, column)


def unit_in_cell(cell: str) -> str:
    return bench_unit(standard_unit(clean_text(cell)))


def _holds_readings(heading: Heading, cells: Sequence[str], index: int) -> bool:
    if not heading.unit and _BOOKKEEPING.fullmatch(name_key(heading.name)):
        return False
    kinds = Counter(map(kind_of, cells[:: len(cells) // 40 + 1]))
    if heading.name == f"column {index + 1}" and not any(cells):
        return False
    return kinds["t"] <= kinds["v"] and (kinds["w"] <= 4 * kinds["v"] or is_unit(heading.unit))


def _unit_beside(cells: Sequence[str]) -> str:
    units = Counter(parts[3] for parts in map(split_number, cells[:40]) if parts)
    commonest = units.most_common(1)[0][0] if units else ""
    return bench_unit(standard_unit(commonest)) if is_unit(commonest) else ""


def distinct(headings: Sequence[Heading]) -> list[Heading]:
    """Namesakes are told apart by their units, or else by a number."""
    names, texts = Counter(each.name for each in headings), Counter(each.text for each in headings)
    found: dict[str, Heading] = {}
    for heading in headings:
        name = wanted = heading.text if names[heading.name] > texts[heading.text] else heading.name
        number = 1
        while name in found:
            number += 1
            name = f"{wanted} #{number}"
        found[name] = Heading(name, heading.unit)
    return list(found.values())
