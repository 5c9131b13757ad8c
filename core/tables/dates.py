"""Dates and times of day as loggers spell them."""

import re
from contextlib import suppress
from datetime import date
from functools import lru_cache
from typing import NamedTuple

DAY = 86_400_000_000  # all times here are in microseconds
# For Python and for Arrow alike. BenchLink parts the milliseconds with a colon.
CLOCK = (
    r"^(?P<before>|.*?[^0-9])(?P<hour>[0-9]{1,5}):(?P<minute>[0-5]?[0-9])"
    r"(?::(?P<second>[0-6]?[0-9])(?:[.,:](?P<fraction>[0-9]+))?)?(?P<after>(?:[^0-9.,:].*|, .*)?)$"
)
STOPWATCH = r"^(?P<sign>-?)(?P<minute>[0-9]{1,5}):(?P<second>[0-5]?[0-9])(?:[.,](?P<fraction>[0-9]+))?$"
ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_LONGEST = 80
_EPOCH = date(1970, 1, 1).toordinal()
_MONTHS = "jan|feb|mar mär mrz|apr|may mai maj|jun|jul|aug|sep|oct okt|nov|dec dez"
_MONTH = {name: number for number, names in enumerate(_MONTHS.split("|"), 1) for name in names.split()}
_WEEKDAY = re.compile(r"\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*\b")
_NUMERIC = re.compile(r"([0-9]{1,4})([-/.]) ?([0-9]{1,2})\2 ?([0-9]{4}|[0-9]{1,2})")
_ZONE = re.compile(r"(?:z|utc|gmt)?(?:([-+])([01]?[0-9]):?([0-5][0-9])?)?")
_ZONE_HOURS = {"cet": 1, "cest": 2, "mez": 1, "mesz": 2, "eet": 2, "eest": 3, "jst": 9, "kst": 9}
_ZONE_HOURS |= {"est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}  # CST is also China's
_USUAL = {".": ("dmy",), "/": ("dmy", "mdy"), "-": tuple(ORDERS)}  # by the mark between a date's numbers


class DateContext(NamedTuple):
    """What stands around a time of day."""

    days: dict[str, int]  # since 1970, for each order of day, month and year in which it is a date
    elapsed_days: int = 0
    half: str = ""  # "a" or "p"
    zone: int | None = None  # ahead of UTC
    usual: tuple[str, ...] = ()  # the orders in which such a date is mostly meant; none where it spells its order out


class Moment(NamedTuple):
    clock: int
    context: DateContext

    def microseconds(self, order: str) -> int | None:
        """As the clock on the wall showed it. None where it is no date in this order."""
        days = self.context.days.get(order) if self.context.days else self.context.elapsed_days
        return None if days is None else days * DAY + self.clock


def _days(year: str, month: int | str, day: str) -> int | None:
    full = int(year) if len(year) == 4 else int(year) + (1900 if int(year) > 68 else 2000)
    if len(year) in (2, 4) and len(day) <= 2 and 1900 <= full < 2200:
        with suppress(ValueError):
            return date(full, int(month), int(day)).toordinal() - _EPOCH
    return None


def dates_of(text: str) -> tuple[dict[str, int], tuple[str, ...]]:
    """The day in each order in which it is a date, and the usual orders."""
    found: dict[str, int | None] = {}
    usual: tuple[str, ...] = ()
    if match := _NUMERIC.fullmatch(text.removeprefix("'")):
        a, mark, b, c = match.groups()
        if len(a) == 4:
            found = dict.fromkeys(ORDERS, _days(a, b, c))
        else:
            found = {"dmy": _days(c, b, a), "mdy": _days(c, a, b), "ymd": _days(a, b, c)}
            usual = ("ymd",) if text[0] == "'" and found["ymd"] else _USUAL[mark]  # as in '24
    elif re.fullmatch("[0-9]{8}", text):
        found = dict.fromkeys(ORDERS, _days(text[:4], text[4:6], text[6:]))
    elif match := re.fullmatch(r"([0-9]{4}) ?[年년] ?([0-9]{1,2}) ?[月월] ?([0-9]{1,2}) ?[日일]", text):
        found = dict.fromkeys(ORDERS, _days(*match.groups()))
    else:
        words, numbers = re.findall(r"[^\W0-9]+", text), re.findall("[0-9]+", text)
        if len(words) == 1 and words[0][:3] in _MONTH and len(numbers) == 2:
            day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
            found = dict.fromkeys(ORDERS, _days(year, _MONTH[words[0][:3]], day))
            if len(year) == 2 and text[0].isdigit():
                found["ymd"], usual = _days(day, _MONTH[words[0][:3]], year), ("dmy", "mdy")
    return {order: days for order, days in found.items() if days is not None}, usual


@lru_cache(maxsize=4096)
def read_date_context(before: str, after: str) -> DateContext | None:
    """From the text on either side of a time of day."""
    before, after, half = before.lower().removeprefix("["), after.lower().strip().removesuffix("]"), ""
    if len(before) + len(after) > _LONGEST:
        return None
    if match := re.match(r"([ap])\.? ?m\b\.? ?", after):
        half, after = match[1], after[match.end() :]
    if (zone := read_zone(after)) is not None:
        after = ""
    if not after and (match := re.fullmatch(r"([0-9]{1,4})(?:[.:]| ?d(?:ays?)?,? ?)", before)):
        return DateContext({}, int(match[1]))
    text = _WEEKDAY.sub("", re.sub(r"(?<=[0-9])(t$|st\b|nd\b|rd\b|th\b)", "", before) + " " + after).strip(" ,._-")
    days, usual = dates_of(text) if text else ({}, ())
    return DateContext(days, 0, half, zone, usual) if days or not (before + after).strip() else None


def read_moment(cell: str) -> Moment | None:
    if len(cell) > _LONGEST:
        return None
    if not (match := re.match(CLOCK, cell)):
        if ":" in cell and (elapsed := read_stopwatch(cell)) is not None:  # with a fraction, which only seconds have
            return Moment(elapsed, DateContext({}))
        context = read_date_context(cell, "")
        return Moment(0, context) if context and context.days else None
    if (context := read_date_context(match["before"], match["after"])) is None:
        return None
    hour = int(match["hour"])
    if context.half:
        hour = hour % 12 + (12 if context.half == "p" else 0)
    seconds = (hour * 60 + int(match["minute"])) * 60 + int(match["second"] or 0)
    return Moment(seconds * 10**6 + int((match["fraction"] or "").ljust(6, "0")[:6]), context)


def is_moment(cell: str) -> bool:
    return read_moment(cell) is not None or read_stopwatch(cell) is not None


def read_stopwatch(cell: str) -> int | None:
    """Minutes and seconds."""
    if not (match := re.match(STOPWATCH, cell)):
        return None
    seconds = int(match["minute"]) * 60 + int(match["second"])
    return (-1 if match["sign"] else 1) * (seconds * 10**6 + int((match["fraction"] or "").ljust(6, "0")[:6]))


def read_zone(text: str) -> int | None:
    """Ahead of UTC, from the likes of Z, GMT-05:00 and CEST."""
    text = text.lower().replace(" ", "").replace("−", "-").strip("()")
    if text in _ZONE_HOURS:
        return _ZONE_HOURS[text] * 3_600_000_000
    if not text or not (match := _ZONE.fullmatch(text)):
        return None
    minutes = int(match[2] or 0) * 60 + int(match[3] or 0)
    return 60_000_000 * (-minutes if match[1] == "-" else minutes)
