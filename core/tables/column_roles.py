"""What each column of a log is: a channel, the quality of one, or the logger's own bookkeeping."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from thermobench.core.quality import QUALITIES
from thermobench.core.tables.cells import kind_of, split_number
from thermobench.core.tables.headings import Heading, name_key
from thermobench.core.tables.labview import is_labview
from thermobench.core.tables.layout import Layout
from thermobench.core.unit_spellings import bench_unit, is_unit, standard_unit

SIMULATED_COLUMN = "SIMULATED DATA"  # the last of an export, where its run is simulated
_BOOKKEEPING = re.compile(
    r"(scan|record|sample|row)( ?(#|no\.?|number))?|index|item|#|no\.?|number|alarm( ?\d+| output| status)?|signature|"
    r"comments?|x value|(range|disp) digits|ch label|limit\d (high|low)"
)
_WHICH = ("channel", "ch", "sensor")
_READING = ("reading", "value")


@dataclass(frozen=True)
class ColumnRole:
    """Of a column of readings."""

    heading: Heading
    column: int
    quality: int | None = None  # the column that tells it


@dataclass(frozen=True)
class StackedColumns:
    """The columns of a log that has a row for each reading, and so says in each what was read."""

    reading: int
    channel: int | None
    unit: int | None
    label: int | None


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
    return roles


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


def find_stacked(headings: Sequence[Heading], roles: Sequence[ColumnRole]) -> StackedColumns | None:
    names = [name_key(heading.name) for heading in headings]

    def column(*wanted: str) -> int | None:
        return next((names.index(name) for name in wanted if name in names), None)

    reading, channel, unit = column(*_READING), column(*_WHICH), column("unit", "units")
    if not any(role.column == reading and role.quality is None for role in roles) or (channel, unit) == (None, None):
        return None
    assert reading is not None
    return StackedColumns(reading, channel, unit, column("ch label"))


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
