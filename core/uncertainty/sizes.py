"""The size of an uncertainty as people write it: "5 mK", "0.2 %", or a data sheet's "0.003 % + 7 µV"."""

import re
from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import PlainValidator

from thermobench.core.errors import InputError
from thermobench.core.numbers import split_amount, with_unit
from thermobench.core.units import DIMENSIONLESS, unit

LARGEST = 1e60
_MOST_PARTS = 4
_OF_READING = r"\s*(?:of\s+(?:the\s+)?)?(?:reading|rdg|value)\.?$"
_OF_RANGE = r"\s*(?:of\s+(?:the\s+)?)?(?:range|rng|full[ -]scale|fs)\.?$"
_DIGITS = r"digits?|counts?|dgts?\.?"


def read_size(written: object) -> tuple[float, str]:
    if isinstance(written, str):
        size, text = split_amount(written.strip().removeprefix("±"))
        unit(text)
    elif isinstance(written, int | float) and not isinstance(written, bool) and abs(written) < LARGEST:
        size, text = float(written), ""
    else:
        raise InputError('write an uncertainty as a number, or in quotes like "0.2 %" or "5 mK"')
    if size < 0:
        raise InputError(f"an uncertainty cannot be negative; write {abs(size):g} for ±{abs(size):g}")
    return size, text


def is_ratio(text: str) -> bool:
    """Like %, ppm or µV/V. An angle has no dimension either, but is not a part of anything."""
    own = unit(text)
    return own.dimension == DIMENSIONLESS and own.factor < 1 and not re.search("rad|deg|arc|[°º˚]", text)


@dataclass(frozen=True)
class SizePart:
    number: float
    unit: str
    of: Literal["", "reading", "range", "digit"] = ""

    def describe(self, bare_unit: str) -> str:
        if self.of == "digit":
            return f"{self.number:g} digits"
        return with_unit(f"{self.number:g}", self.unit or bare_unit) + (f" of {self.of}" if self.of else "")


def read_parts(written: object) -> tuple[SizePart, ...]:
    """The parts of a sum, which add as they stand."""
    if not isinstance(written, str):
        return (SizePart(*read_size(written)),)
    text = written.strip().removeprefix("±").strip()
    if text.startswith("(") and text.endswith(")"):
        text = text[1:-1]
    pieces = re.split(r"(?<!\d[eE])(?<=.)\+", text)
    if len(pieces) > _MOST_PARTS:
        raise InputError(f"an uncertainty is a sum of at most {_MOST_PARTS} parts")
    parts = tuple(map(_read_part, pieces))
    if sum(is_ratio(part.unit) and part.of != "range" for part in parts) > 1:
        raise InputError(
            'two parts are relative, and one is likely of the range; write "0.003 % + 0.0005 % of range", '
            'with range = "10 V"'
        )
    if len(parts) > 1 and any(not part.unit and not part.of for part in parts):
        raise InputError('each part of a sum needs its unit, like "0.1 % + 2 mV" or "0.1 % + 2 digits"')
    return parts


def _read_part(text: str) -> SizePart:
    text = text.strip()
    if match := re.fullmatch(rf"(.*?)\s*(?:{_DIGITS})", text[:200], re.IGNORECASE):
        return SizePart(read_size(match[1])[0], "", "digit")
    kinds: tuple[tuple[str, Literal["reading", "range"]], ...] = ((_OF_READING, "reading"), (_OF_RANGE, "range"))
    for pattern, of in kinds:
        if (match := re.search(pattern, text[:200], re.IGNORECASE)) and re.search(r"%|pp[mb]", text):
            return SizePart(*read_size(text[: match.start()]), of)
    return SizePart(*read_size(text))


Size = Annotated[tuple[float, str], PlainValidator(read_size)]
SizeParts = Annotated[tuple[SizePart, ...], PlainValidator(read_parts)]
