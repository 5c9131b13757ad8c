"""What a user can settle where a log leaves it open, or where a guess was wrong."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from thermobench.core.errors import InputError
from thermobench.core.units import amount

DELIMITERS = {"tab": "\t", "semicolon": ";", "comma": ",", "bar": "|", "space": " "}


@dataclass(frozen=True)
class LogOptions:
    order: str | None = None  # "dmy", "mdy" or "ymd"
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    period: float | None = None  # seconds, for a log without times
    start: str | None = None  # for a log without dates
    delimiter: str | None = None
    names_line: int | None = None
    time_column: str | None = None
    is_stopwatch: bool = False  # 1:30 is minutes and seconds
    units: Mapping[str, str] = field(default_factory=dict)  # by channel


def read_period(text: str) -> float:
    if not 1e-6 <= (seconds := amount(text, "s", bare=True)) <= 86400:
        raise InputError('it is from a microsecond to a day, like "10 s"')
    return seconds
