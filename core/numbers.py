"""Numbers and durations as people type and read them. Light, because every command imports it."""

import math
import re
import time

from thermobench.core.errors import InputError

NUMBER = r"[-+−–]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+−]?\d+)?"
_AMOUNT = re.compile(rf"\s*({NUMBER})\s*(.*?)\s*", re.DOTALL)
_LONGEST = 200


def split_amount(text: str) -> tuple[float, str]:
    """The number and the unit of "22,4 °C". The unit is empty where there is none."""
    match = _AMOUNT.fullmatch(text) if len(text) <= _LONGEST else None
    if match is None or re.match(r"[.,]|\d(?!/)", match[2]):
        raise InputError(f"{text[:40]!r} is not a number; write it like 22.4 or 22,4, without thousands separators")
    value = float(re.sub("[−–]", "-", match[1]).replace(",", "."))
    if not math.isfinite(value):
        raise InputError(f"{text!r} is too large a number")
    return value, match[2]


def with_unit(number: str, unit: str) -> str:
    return f"{number} {unit}".rstrip()


def duration(seconds: float) -> str:
    """A length of time in the one unit that suits it."""
    if seconds < 100:
        return f"{seconds:.0f} s"
    if seconds < 100 * 60:
        return f"{seconds / 60:.0f} min"
    if seconds < 100 * 3600:
        return f"{seconds / 3600:.1f} h"
    return f"{seconds / 86400:.1f} d"


def millimetres(height: float) -> str:
    return f"{1e3 * height:g} mm"


def when(utc: float, seconds: bool = True) -> str:
    return time.strftime("%Y-%m-%d %H:%M:%S" if seconds else "%Y-%m-%d %H:%M", time.localtime(utc))


def as_typed(value: float, last_digit: float | None) -> str:
    """With the zeros at its end that were typed."""
    shortest = f"{value:.12g}"
    decimals = round(-math.log10(last_digit)) if last_digit else 0
    fixed = f"{value:.{min(max(decimals, 0), 12)}f}"
    return fixed if float(fixed) == float(shortest) else shortest
