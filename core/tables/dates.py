"""Dates and times of day as loggers spell them."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import date
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from thermobench.core.errors import InputError

DAY = 86_400_000_000  # all times here are in microseconds
# For Python and for Arrow alike. BenchLink parts the milliseconds with a colon.
CLOCK = (
    r"^(?P<before>|.*?[^0-9])(?P<hour>[0-9]{1,5}):(?P<minute>[0-5]?[0-9])"
    r"(?::(?P<second>[0-6]?[0-9])(?:[.,:](?P<fraction>[0-9]+))?)?(?P<after>(?:[^0-9.,:].*|, .*)?)$"
)
_LONGEST = 80
_EPOCH = date(1970, 1, 1).toordinal()
_MONTHS = "jan|feb|mar mär mrz|apr|may mai maj|jun|jul|aug|sep|oct okt|nov|dec dez"
_MONTH = {name: number for number, names in enumerate(_MONTHS.split("|"), 1) for name in names.split()}
_WEEKDAY = re.compile(r"\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*\b")
_NUMERIC = re.compile(r"([0-9]{1,4})([-/.]) ?([0-9]{1,2})\2 ?([0-9]{4}|[0-9]{1,2})")
_ZONE = re.compile(r"(?:z|utc|gmt)?(?:([-+])([01]?[0-9]):?([0-5][0-9])?)?")
_FLAGS = {"dmy": "--day-first", "mdy": "--month-first", "ymd": "--year-first"}


class DateContext(NamedTuple):
    """What stands around a time of day."""

    days: dict[str, int]  # since 1970, for each order of day, month and year in which it is a date
    elapsed_days: int = 0
    half: str = ""  # "a" or "p"
    zone: int | None = None  # ahead of UTC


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


def _dates(text: str) -> dict[str, int]:
    found: dict[str, int | None] = {}
    if match := _NUMERIC.fullmatch(text):
        a, mark, b, c = match.groups()
        if len(a) == 4:
            found = dict.fromkeys(_FLAGS, _days(a, b, c))
        elif mark == "." and _days(c, b, a) is not None:  # no country puts the month first with dots
            found = dict.fromkeys(_FLAGS, _days(c, b, a))
        else:
            found = {"dmy": _days(c, b, a), "mdy": _days(c, a, b), "ymd": _days(a, b, c) if mark == "-" else None}
    elif re.fullmatch("[0-9]{8}", text):
        found = dict.fromkeys(_FLAGS, _days(text[:4], text[4:6], text[6:]))
    else:
        words, numbers = re.findall(r"[^\W0-9]+", text), re.findall("[0-9]+", text)
        if len(words) == 1 and words[0][:3] in _MONTH and len(numbers) == 2:
            day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
            found = dict.fromkeys(_FLAGS, _days(year, _MONTH[words[0][:3]], day))
    return {order: days for order, days in found.items() if days is not None}


@lru_cache(maxsize=4096)
def read_date_context(before: str, after: str) -> DateContext | None:
    """From the text on either side of a time of day."""
    before, after = before.lower(), after.lower().strip()
    half, zone = "", None
    if len(before) + len(after) > _LONGEST:
        return None
    if match := re.match(r"([ap])\.? ?m\b\.? ?", after):
        half, after = match[1], after[match.end() :]
    if after and (match := _ZONE.fullmatch(after.replace(" ", ""))):
        minutes = int(match[2] or 0) * 60 + int(match[3] or 0)
        zone = 60_000_000 * (-minutes if match[1] == "-" else minutes)
        after = ""
    if not after and (match := re.fullmatch(r"([0-9]{1,4})(?:[.:]| ?d(?:ays?)?,? ?)", before)):
        return DateContext({}, int(match[1]))
    text = _WEEKDAY.sub("", re.sub(r"(?<=[0-9])(t$|st\b|nd\b|rd\b|th\b)", "", before) + " " + after).strip(" ,._-")
    days = _dates(text) if text else {}
    return DateContext(days, 0, half, zone) if days or not (before + after).strip() else None


def read_moment(cell: str) -> Moment | None:
    if len(cell) > _LONGEST:
        return None
    if not (match := re.match(CLOCK, cell)):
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
    return read_moment(cell) is not None


class DateOrder:
    """Whether 3/6/2023 is in March or in June, from the dates of a file as they come."""

    def __init__(self, stated: str | None) -> None:
        self._stated, self._example = stated, ""
        self._possible = list(_FLAGS)
        self._dates: list[dict[str, int]] = []  # in the order of the rows, without repeats
        self._within_days = self._spelled_out = False

    def add(self, cells: Iterable[str]) -> None:
        for cell in cells:
            if (moment := read_moment(cell)) and (days := moment.context.days):
                if self._dates and days == self._dates[-1]:
                    self._within_days = True
                    continue
                self._dates.append(days)
                self._spelled_out = len(days) == len(_FLAGS) and not re.search(r"(?<![0-9])([0-9]{1,2}-){2}", cell)
                if not (left := [order for order in self._possible if order in days]):
                    raise InputError(f"the date of {cell!r} is in another order than those before it; write all alike")
                if self._stated and self._stated not in days:
                    raise InputError(f"{cell!r} is no date with {_FLAGS[self._stated]}; leave that option out")
                self._possible = left
                if not self._example and len({days[order] for order in left}) > 1:
                    self._example = cell

    @property
    def certain(self) -> bool:
        """No later row can change it."""
        return bool(self._stated) or len(self._possible) == 1 or self._spelled_out

    def settle(self, preamble: Sequence[str]) -> str:
        orders = [self._stated] if self._stated else self._possible
        if len({tuple(days[order] for days in self._dates) for order in orders}) == 1:
            return orders[0]
        for left in (self._by_preamble(preamble), self._by_midnights()):
            if len(left) == 1:
                return left[0]
        flags = " or ".join(_FLAGS[order] for order in orders)
        raise InputError(f"nothing tells the day from the month in {self._example!r}; add {flags}")

    def _by_preamble(self, cells: Sequence[str]) -> list[str]:
        """By a date above the table that can be read in one order only, or that is the first row's beyond doubt."""
        orders, first = self._possible, self._dates[0]
        for cell in cells:
            known = {int(cell) // 86400} if re.fullmatch("1[0-9]{9}", cell) else set()
            for written in re.finditer(r"(?<![0-9])[0-9]{1,4}([-/.])[0-9]{1,2}\1[0-9]{1,4}(?![0-9])", cell):
                days = _dates(written[0])
                if len(days) == 1:
                    orders = [order for order in orders if order in days]
                elif len(set(days.values())) == 1:
                    known |= set(days.values())
            orders = [order for order in orders if any(abs(first[order] - day) <= 1 for day in known)] or orders
        return orders

    def _by_midnights(self) -> list[str]:
        """A log of several rows a day goes on to the next day, not to the same day of the next month."""
        steps = list(pairwise(self._dates)) if self._within_days else []
        return [order for order in self._possible if all(abs(b[order] - a[order]) == 1 for a, b in steps)]
