"""Numbers and durations as people type and read them. Light, because every command imports it."""

import math
import re
import time
from collections.abc import Collection

from thermobench.core.errors import InputError

NUMBER = r"[-+−–]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+−]?\d+)?"
_AMOUNT = re.compile(rf"\s*({NUMBER})\s*(.*?)\s*", re.DOTALL)
_LONGEST = 200
_CLOCK = re.compile(r"(\d{1,4}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?\s*(h|min|)")
_PARTS = re.compile(
    r"(?:(?P<d>\d+) ?d ?)?(?:(?P<h>\d+) ?(?:h|hr) ?(?P<after_h>[0-5]\d$)?)?"
    r"(?:(?P<min>\d+) ?(?:min ?(?P<after_min>[0-5]\d$)?|m ?))?(?:(?P<s>\d+(?:[.,]\d+)?) ?s)?"
)
_SECONDS_IN = {"d": 86400, "h": 3600, "after_h": 60, "min": 60, "after_min": 1, "s": 1}
_EITHER = re.compile(r"\s*[-+−–]?([1-9]\d{0,2}),(\d{3})(?![\d.,]|[eE][-+]?\d)")


def split_amount(text: str) -> tuple[float, str]:
    """The number and the unit of "22,4 °C". The unit is empty where there is none."""
    if (seconds := _duration_in_parts(text)) is not None:
        return seconds, "s"
    match = _AMOUNT.fullmatch(text) if len(text) <= _LONGEST else None
    if match is None or re.match(r"[.,]|\d(?!/)", match[2]):
        raise InputError(f"{text[:40]!r} is not a number; write it like 22.4 or 22,4, without thousands separators")
    value = float(re.sub("[−–]", "-", match[1]).replace(",", "."))
    if not math.isfinite(value):
        raise InputError(f"{text!r} is too large a number")
    return value, match[2]


def _duration_in_parts(text: str) -> float | None:
    """Like 1h30, 1 min 30 s or 1:30. That is hours and minutes, unless min follows it."""
    text = text.strip().lower()
    sign, text = (-1, text[1:]) if text.startswith(("-", "−", "–")) else (1, text)
    if len(text) > 40:
        return None
    if (clock := _CLOCK.fullmatch(text)) and not (clock[3] and clock[4] == "min"):
        seconds = int(clock[1]) * 3600 + int(clock[2]) * 60 + float((clock[3] or "0").replace(",", "."))
        return sign * seconds / (60 if clock[4] == "min" else 1)
    found = _PARTS.fullmatch(text)
    parts = {name: float(part.replace(",", ".")) for name, part in found.groupdict().items() if part} if found else {}
    return sign * sum(part * _SECONDS_IN[name] for name, part in parts.items()) if len(parts) > 1 else None


def without_doubtful_comma(text: str) -> str | None:
    """Of "101,325 Pa", whose comma may part thousands, this gives "101325 Pa"."""
    found = _EITHER.match(text)
    return text[: found.end(1)] + text[found.start(2) :] if found else None


def doubtful_comma(text: str) -> str:
    """What to say of such a number."""
    number = re.findall(NUMBER, text)[0]
    return (
        f"the comma of {number} may be a decimal one or a thousands separator; "
        f"write {number.replace(',', '.')} or {number.replace(',', '')}"
    )


def require_one_meaning(text: str) -> None:
    if without_doubtful_comma(text):
        raise InputError(doubtful_comma(text))


def require_clear_duration(text: str) -> None:
    """Of a reading, which a stopwatch may have shown. In a setting, 1:30 is hours and minutes."""
    if re.fullmatch(r"[-−]?\d+:\d+", text.strip()):
        raise InputError(f"{text.strip()} may be hours or minutes; add h or min")


def same_label(label: str, known: Collection[str]) -> str:
    """The known spelling of a name that is a number: a spreadsheet makes 301 of 301.0, and pandas the reverse."""
    if label in known or not re.fullmatch(NUMBER, label):
        return label
    alike = {each for each in known if re.fullmatch(NUMBER, each) and split_amount(each) == split_amount(label)}
    return alike.pop() if len(alike) == 1 else label


def with_unit(number: str, unit: str) -> str:
    return f"{number} {unit}".rstrip()


def superscript(power: int) -> str:
    """What follows a base: nothing for the first power."""
    return "" if power == 1 else str(power).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))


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
    if float(fixed) == float(shortest):
        return fixed
    # It was typed in another unit, whose conversion need not end.
    return min(shortest, f"{value:.{min(max(decimals, 0), 12) + 1}f}", key=len) if last_digit else shortest
