"""Commas in TOML that mislead: [33,71, 33,95] is four numbers, and "1,000 ohm" is one ohm."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress

from thermobench.core.errors import InputError
from thermobench.core.numbers import doubtful_comma, split_amount, without_doubtful_comma
from thermobench.core.units import unit

_TEXT = re.compile(r"""#[^\n]*|"{3}.*?"{3}|'{3}.*?'{3}|"(?:[^"\\\n]|\\.)*"|'[^'\n]*'""", re.DOTALL)
_WHOLE_NUMBERS = re.compile(r"([\w-]{1,40})\s*=\s*\[([-+\d,\s]*)\]")


def require_no_decimal_commas(toml: str) -> None:
    bare = _TEXT.sub(lambda text: "_" + "\n" * text[0].count("\n"), toml)
    for found in _WHOLE_NUMBERS.finditer(bare):
        if pair := _spaced_as_decimals(found[2]) or (found[1] == "readings" and _alternating(found[2])):
            line = bare.count("\n", 0, found.start()) + 1
            raise InputError(
                f"line {line}: in {found[1]}, the comma of {pair} parts two numbers; write a decimal like "
                f"{pair.replace(',', '.')}, or else put a space after every comma"
            )


def _spaced_as_decimals(numbers: str) -> str:
    """Some commas have a space after them, and none of the others has a second beside it."""
    groups = [group.split(",") for group in re.split(r",\s+", numbers.strip().rstrip(","))]
    pairs = [group for group in groups if len(group) == 2 and group[1].isdecimal()]
    if len(groups) < 2 or max(map(len, groups)) > 2:
        return ""
    return next((",".join(pair) for pair in pairs if int(pair[1]) != int(pair[0]) + 1), "")  # unlike 101,102


def _alternating(numbers: str) -> str:
    """Without any space: every other number is nearly the same, and those between are far from it."""
    cells = numbers.strip().rstrip(",").split(",")
    if len(cells) < 4 or len(cells) % 2 or not all(cell.isdecimal() for cell in cells[1::2]):
        return ""
    wholes, rest = [int(cell) for cell in cells[::2]], [int(cell) for cell in cells[1::2]]
    spread, apart = max(wholes) - min(wholes), max(abs(each - wholes[0]) for each in rest)
    return ",".join(cells[:2]) if apart > max(5 * spread, abs(wholes[0]) / 5, 3) else ""


def first_doubtful_comma(document: Mapping[str, object]) -> tuple[str, str] | None:
    """Its key, and what to say. In quotes a comma is a decimal one, and is doubted where no other bears that out."""
    amounts = [(key, text) for key, text in _texts(document, "") if _is_amount_with_comma(text)]
    if not amounts or not all(without_doubtful_comma(text) for _, text in amounts):
        return None
    return amounts[0][0], f"{doubtful_comma(amounts[0][1])}. It was taken as the first"


def _texts(written: object, key: str) -> Iterator[tuple[str, str]]:
    if isinstance(written, str):
        yield key, written
    elif isinstance(written, Mapping):
        for name, each in written.items():
            yield from _texts(each, f"{key}.{name}".removeprefix("."))
    elif isinstance(written, list):
        for number, each in enumerate(written, 1):
            yield from _texts(each, f"{key}[{number}]")


def _is_amount_with_comma(text: str) -> bool:
    with suppress(InputError):
        return bool(re.match(r"\s*[-+−–]?\d*,\d", text) and unit(split_amount(text)[1]))
    return False
