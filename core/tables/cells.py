"""What a cell of a table holds: a number, an overload, a time, a word or nothing."""

import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import NamedTuple

from thermobench.core.errors import InputError
from thermobench.core.tables.dates import is_moment
from thermobench.core.unit_spellings import is_unit

_LONGEST = 80
_BLANK = re.compile(r"|[-–—*?]+|[-+]?nan|n\.?/?a\.?|#n/a|#nv|null|none|missing|-?1\.#(ind|qnan)0*", re.IGNORECASE)
_OVERLOAD = re.compile(
    r"[-+−]? ?(ovld|o\.?l\.?|otc|open( ?tc)?|(over|under)[ -]?(load|range|flow|flw)?|out of range|burn ?out|"
    r"inf(inity)?|∞|1\.#inf0*|\+{4,})( [^\d\s]+)?",
    re.IGNORECASE,
)
_DIGITS = r"[0-9]{1,3}(?:[ '’][0-9]{3})+(?:[.,][0-9]*)?|[.,]?[0-9][0-9.,]*"
_NUMBER = re.compile(rf"([-+]?) *({_DIGITS})([eE][-+]?[0-9]+)?(?: ?([^\d\s.,:+(\[/-].*|1/.+))?")
_PLAIN = re.compile(r"[-+]?[0-9]+\.?[0-9]*(?:[eE][-+]?[0-9]+)?")
_EITHER = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")  # a decimal, or thousands
_GROUPED = {
    ".": re.compile(r"[1-9][0-9]{0,2}(,[0-9]{3})+(\.[0-9]*)?"),
    ",": re.compile(r"[1-9][0-9]{0,2}(\.[0-9]{3})+(,[0-9]*)?"),
}
_WORDS = {".": "point", ",": "comma"}


class AmbiguityError(InputError):
    """A number that the file leaves open to two readings."""


def is_blank(cell: str) -> bool:
    return bool(_BLANK.fullmatch(cell))


def is_overload(cell: str) -> bool:
    return bool(_OVERLOAD.fullmatch(cell))


def split_number(cell: str) -> tuple[str, str, str, str] | None:
    """The sign, the digits with their marks, the exponent and the unit."""
    if len(cell) > _LONGEST:
        return None
    if not cell.isascii():  # only digits of another width: a raised 2 is not a 2
        cell = re.sub(r"[\uff01-\uff5e\s]", lambda found: unicodedata.normalize("NFKC", found[0]), cell)
        cell = re.sub("[−–‐‑]", "-", cell)
    if not (match := _NUMBER.fullmatch(cell)):
        return None
    digits = re.sub("[ '’]", "", match[2])
    if digits.count(".") + digits.count(",") > 1 and not any(form.fullmatch(digits) for form in _GROUPED.values()):
        return None
    return match[1], digits, match[3] or "", match[4] or ""


def kind_of(cell: str) -> str:
    """One letter: v for a value, t for a time, w for a word, n for a mark of no value, and a space for nothing."""
    if _PLAIN.fullmatch(cell):
        return "v"
    if is_blank(cell):
        return "n" if cell.strip("-–—") else " "
    if ((parts := split_number(cell)) and (not parts[3] or is_unit(parts[3]))) or is_overload(cell):
        return "v"
    return "t" if is_moment(cell) else "w"


@dataclass
class NumberMarks:
    """What some cells show of how their numbers are written."""

    decimal: set[str] = field(default_factory=set)  # the marks that can only be decimal
    doubtful: set[str] = field(default_factory=set)  # those that may also part thousands
    grouped: bool = False  # thousands are certainly parted somewhere
    hundreds: bool = False  # there are whole numbers just short of needing it

    def add(self, cells: Collection[str]) -> None:
        text = "".join(cells)
        written = {mark for mark in _WORDS if mark in text}
        for _, digits, exponent, _ in filter(None, map(split_number, cells)):
            if len(written) == 1 and written <= self.decimal:
                return
            marks = re.sub("[0-9]", "", digits)
            if not marks:
                self.hundreds |= len(digits) == 3
            elif len(marks) > 1:
                self.grouped = True
                self.decimal.add("." if _GROUPED["."].fullmatch(digits) else ",")
            elif _EITHER.fullmatch(digits) and not exponent:
                self.doubtful.add(marks)
            else:
                self.decimal.add(marks)


class Notation(NamedTuple):
    """How a column means 1,234 and 1.234."""

    decimal: str
    thousands: str  # empty where nothing shows that they are parted


def notations(columns: list[NumberMarks], delimiter: str, stated: str | None, declared: str | None) -> list[Notation]:
    """Each column speaks for itself where it can, and else the rest of the file for it.

    The user has `stated` a decimal mark. The preamble has `declared` one, which a spreadsheet may have changed since.
    """
    shown = set[str]().union(*(column.decimal for column in columns)) or set(declared or "")
    grouped = any(column.grouped for column in columns)
    found = []
    for column in columns:
        marks = {stated} if stated else column.decimal or shown
        mark = "," if marks == {","} else "."
        likely = not column.decimal and (column.hundreds or (delimiter == "," and mark == "."))
        parted = len(marks) == 1 and (stated or grouped or likely)
        found.append(Notation(mark, ".,".replace(mark, "") if parted else ""))
    return found


def read_number(cell: str, notation: Notation) -> tuple[float, str] | None:
    """The value and the unit beside it, or None where it is no number."""
    if notation.decimal == "." and _PLAIN.fullmatch(cell):
        return float(cell), ""
    if (parts := split_number(cell)) is None:
        return None
    sign, digits, exponent, unit = parts
    if _EITHER.fullmatch(digits) and not exponent and (mark := digits[-4]) != notation.decimal:
        if mark != notation.thousands:
            raise AmbiguityError(f"the {_WORDS[mark]} of {cell} may be a decimal one or a thousands separator")
        digits = digits.replace(mark, "")
    elif digits.count(".") + digits.count(",") > 1:
        digits = digits.replace("," if _GROUPED["."].fullmatch(digits) else ".", "")
    return float(sign + digits.replace(",", ".") + exponent), unit
