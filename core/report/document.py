"""What a printed document says, as plain data that any renderer can set.

Every text is literal: it holds no markup, may be a user's, and must be escaped. A newline breaks a line.
"""

import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from thermobench.core.report.formatting import is_number


@dataclass(frozen=True)
class Paragraph:
    text: str
    style: Literal["plain", "note", "alarm", "equation", "code"] = "plain"


@dataclass(frozen=True)
class TableRow:
    cells: Sequence[str]
    style: Literal["plain", "strong", "alarm"] = "plain"
    note: str = ""  # small print, under the cell of the table's `note_column`


@dataclass(frozen=True)
class Table:
    """Without headings, it is a list of names and what each stands for."""

    headings: Sequence[str]
    rows: Sequence[TableRow]
    caption: str = ""
    footnote: str = ""
    dense: bool = False  # in smaller type
    note_column: int = 0
    is_numeric: bool = False  # all its columns hold numbers, in whatever notation

    @property
    def number_columns(self) -> list[int]:
        """Those to align at the right."""
        if self.is_numeric:
            return list(range(len(self.headings)))
        columns = enumerate(zip(*(row.cells for row in self.rows), strict=False)) if self.headings else ()
        return [index for index, cells in columns if index and any(cells) and all(map(_is_figure, cells))]


@dataclass(frozen=True)
class Drawing:
    """As wide as the text."""

    caption: str
    svg: str


@dataclass(frozen=True)
class Signatures:
    """A line to sign on for each."""

    roles: Sequence[str]


Block = Paragraph | Table | Drawing | Signatures


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block] = ()
    sections: Sequence["Section"] = ()  # after its own blocks


@dataclass(frozen=True)
class Document:
    """Set in this order: the title, `front`, a list of contents, and the numbered sections."""

    title: str
    front: Sequence[Block]
    sections: Sequence[Section]
    header: str = ""  # at the head of every page
    stamps: Sequence[str] = ()  # warnings beside it, such as SIMULATED DATA
    footer: str = ""  # beside the page number

    def outline(self) -> list[tuple[str, Section]]:
        """Every section in the order of reading, with its number, like "3.1"."""
        return list(_numbered(self.sections, ""))


def plain_table(headings: Sequence[str], rows: Sequence[Sequence[str]], caption: str = "") -> Table:
    return Table(tuple(headings), [TableRow(tuple(cells)) for cells in rows], caption, dense=len(headings) > 6)


def _numbered(sections: Sequence[Section], above: str) -> Iterator[tuple[str, Section]]:
    for count, section in enumerate(sections, 1):
        yield f"{above}{count}", section
        yield from _numbered(section.sections, f"{above}{count}.")


def _is_figure(cell: str) -> bool:
    return is_number(cell.removeprefix("> ")) or cell == "∞"


def without_controls(text: str) -> str:
    """Neither PDF/A nor XML holds them."""
    if text.isprintable():
        return text
    return "".join(" " if unicodedata.category(c) in ("Cc", "Cs", "Cn") and c != "\n" else c for c in text)
