"""A column's name and unit from its heading, with units as loggers and people spell them."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from thermobench.core.unit_spellings import is_unit, standard_unit

_LONGEST = 200
TIME_NAME = re.compile(
    r"(?<![^\W\d_])(time|time ?stamp|date ?time|date|datum|elapsed|zeit|uhrzeit|temps|heure|tiempo|tempo|hora|fecha|"
    r"czas|čas|vreme|vrijeme|tid|tijd|время|дата|x value|epoch|unix|millis)(?![^\W\d_])|^t$|"
    r"时间|時間|時刻|时刻|日時|日期|日付|시간|날짜",
    re.IGNORECASE,
)
_TIME_FORMAT = re.compile(r"(?!mm?/[shd]$)[ymdhs]{1,4}([-/.: ][ymdhs]{1,4})+|TS|RN", re.IGNORECASE)


class Heading(NamedTuple):
    name: str
    unit: str = ""

    @property
    def text(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name


def name_key(name: str) -> str:
    """What names are compared by."""
    return " ".join(name.casefold().replace("_", " ").split())


def clean_text(cell: str) -> str:
    text = "".join(c if c.isprintable() else " " for c in cell[:_LONGEST])
    return " ".join(re.sub("Â(?=[°µ²³])", "", text).translate(str.maketrans("（）［］／º˚", "()[]/°°")).split())


def _unbracketed(text: str) -> str:
    text = text.strip()
    whole = text[:1] + text[-1:] == "[]" or (text.endswith(")") and _opening(text) == 0)
    text = text[1:-1].strip() if whole else text
    return "" if text in ("-", "–", "—", "1") or _TIME_FORMAT.fullmatch(text) else text


def _opening(text: str) -> int:
    """Where the bracket opens that closes at the end, or -1."""
    depth = 0
    for index in range(len(text) - 1, -1, -1):
        if text[index] == ")":
            depth += 1
        elif text[index] == "(":
            depth -= 1
        if not depth:
            return index
    return -1


def is_unit_row(cells: list[str]) -> bool:
    filled = [clean_text(cell) for cell in cells if cell]
    units = sum(_unbracketed(cell) != cell or is_unit(cell) for cell in filled)
    return 2 * units >= len(filled) > 0


def read_heading(cell: str, unit_cell: str = "") -> Heading:
    """From `name (unit)`, `name [unit]`, `name/unit` or `name, unit`; or from a name above a cell with its unit."""
    text, below = clean_text(cell), _unbracketed(clean_text(unit_cell))
    name, unit = _split(text)
    if unit and not is_unit(unit):
        name, unit = _with_remark(text, name, unit)
    if below and (not unit or not is_unit(unit)):
        name, unit = text, below
    return Heading(name, standard_unit(unit, text.isupper() and len(name) > 2))


def _with_remark(text: str, name: str, bracketed: str) -> tuple[str, str]:
    """In `Temp, °F (serial 5550123)` the brackets belong to the name."""
    before, unit = _split(name)
    if is_unit(unit):
        return f"{before} ({bracketed})", unit
    return (text, "") if re.search(r"\d{3}|[:#]|^\d+$", bracketed) else (name, bracketed)


def without_remark(name: str) -> str:
    return re.sub(r"(?<=\S) ?[(\[][^()\[\]]*[)\]]$", "", name)


def _split(text: str) -> tuple[str, str]:
    opening = _opening(text) if text.endswith(")") else -1
    for match in re.finditer(r"/|, | in ", text):
        name, unit = text[: match.start()].strip(), _unbracketed(text[match.end() :])
        if name and name.count("(") == name.count(")") and name.count("[") == name.count("]") and is_unit(unit):
            return name, unit
    if text.endswith("]") and (start := text.rfind("[")) > 0:
        return text[:start].strip(" /"), _unbracketed(text[start:])
    if opening > 0:
        return text[:opening].strip(" /"), _unbracketed(text[opening:])
    for match in re.finditer(r"[(\[]([^()\[\]]+)[)\]]", text):  # as in "116 (Vdc)- inlet"
        if match.start() and is_unit(match[1]):
            return " ".join(f"{text[: match.start()]} {text[match.end() :]}".split()), match[1]
    if joined := re.fullmatch(r"(.*[^\W\d])(°[CF]|[℃℉]|%RH)", text):
        return joined[1], joined[2]
    name, _, last = text.rpartition(" ")
    return (name, last) if name and last.startswith("°") else (text, "")


def columns_named(text: str, names: Sequence[str]) -> list[int]:
    """By the whole name, the name without its remark, or the number or the label of BenchLink's `101 <label>`."""
    if text in names:
        return [names.index(text)]
    spellings = [{name, without_remark(name), *re.split("[<>]", name)} for name in names]
    return [index for index, each in enumerate(spellings) if name_key(text) in set(map(name_key, each)) - {""}]
