"""Whether 3/6/2023 is in March or in June, from the dates of a file as they come."""

import re
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta, timezone

from thermobench.core.errors import InputError
from thermobench.core.tables.dates import DAY, ORDERS, Moment, dates_of, read_moment

_LONGEST_BREAK = 7  # days, in a log of several rows a day


def flag_of(order: str) -> str:
    return "--" + ORDERS[order].replace(" ", "-")


class DateOrder:
    """What the user `stated` holds or is refused. `headed` is the heading's order, which the rows may overrule."""

    def __init__(self, stated: str | None, headed: str | None = None) -> None:
        self._stated, self._headed, self._example = stated, headed, ""
        self._possible = list(ORDERS)
        self._first: Moment | None = None
        self._last: Moment | None = None
        self._changes: list[tuple[Moment, Moment]] = []  # the rows on either side of each change of the date
        self._interval: int | None = None  # the shortest between rows of one day
        self.guess = ""  # what to tell, where another order would give other days
        self.is_spelled_out = False

    def add(self, cells: Iterable[str]) -> None:
        for cell in cells:
            if (moment := read_moment(cell)) and (days := moment.context.days):
                last, self._last = self._last, moment
                self._first = self._first or moment
                if last and last.context.days == days:
                    step = abs(moment.clock - last.clock)
                    self._interval = min(filter(None, (step, self._interval)), default=0)
                    continue
                if last:
                    self._changes.append((last, moment))
                self._narrow(cell, moment)

    def _narrow(self, cell: str, moment: Moment) -> None:
        days, self.is_spelled_out = moment.context.days, not moment.context.usual
        if self._stated and self._stated not in days:
            raise InputError(f"{cell!r} is no date with {flag_of(self._stated)}; leave that option out")
        if not (left := [order for order in self._possible if order in days]):
            raise InputError(f"the date of {cell!r} is in another order than those before it; write all alike")
        self._possible = left
        if not self._example and len({days[order] for order in left}) > 1:
            self._example = cell

    @property
    def certain(self) -> bool:
        """No later row can change it."""
        settled = len(self._possible) == 1 or len(self._by_midnights(self._possible)) == 1
        return bool(self._stated) or self.is_spelled_out or settled

    def settle(self, preamble: Sequence[str]) -> str:
        if self._stated or self._headed in self._possible:
            return self._stated or self._headed or ""
        orders = self._possible
        evidence = (
            (self._by_midnights, "since the rows then run on through midnight"),
            (lambda left: self._by_preamble(left, preamble), "by a date above the table"),
            (self._by_following_days, "since the days then follow one another"),
            (self._by_direction, "since the times then keep their order"),
            (self._by_custom, "as such dates mostly are"),
        )
        why = ""
        for narrowed, reason in evidence:
            if not self._agree(orders):
                orders, why = narrowed(orders) or orders, reason
        if not self._agree(orders):
            flags = " or ".join(map(flag_of, orders))
            other = "year" if "mdy" not in orders else "month"
            raise InputError(f"nothing tells the day from the {other} in {self._example!r}; add {flags}")
        if why:
            self.guess = f"{self._example!r} is taken {ORDERS[orders[0]]}, {why}"
        return orders[0]

    @property
    def other_flags(self) -> list[str]:
        return [flag_of(order) for order in self._possible]

    def _agree(self, orders: list[str]) -> bool:
        moments = [each for each in (self._first, *(after for _, after in self._changes)) if each]
        return len({tuple(moment.context.days[order] for moment in moments) for order in orders}) <= 1

    def _steps(self, order: str) -> list[int]:
        return [(after.microseconds(order) or 0) - (before.microseconds(order) or 0) for before, after in self._changes]

    def _by_midnights(self, orders: list[str]) -> list[str]:
        """The date changes with no more than a usual pause."""
        pause = min(max(10 * (self._interval or 0), DAY // 24), DAY // 2)
        counts = {order: sum(abs(step) <= pause for step in self._steps(order)) for order in orders}
        return [order for order in orders if counts[order] == max(counts.values()) > 0]

    def _by_following_days(self, orders: list[str]) -> list[str]:
        """A log of several rows a day goes on within days, not on the same day of the next month."""
        if self._interval is None or not self._changes:
            return []
        return [order for order in orders if max(map(abs, self._steps(order))) <= _LONGEST_BREAK * DAY]

    def _by_direction(self, orders: list[str]) -> list[str]:
        return [order for order in orders if len({step > 0 for step in self._steps(order)}) <= 1]

    def _by_custom(self, orders: list[str]) -> list[str]:
        """Where no usual order is left, a year of two digits is more often last."""
        assert self._first is not None
        return [order for order in orders if order in self._first.context.usual] or orders[:1]

    def _by_preamble(self, orders: list[str], cells: Sequence[str]) -> list[str]:
        """By a date above the table that can be read in one order only, or that is the first row's beyond doubt."""
        assert self._first is not None
        first = self._first.context.days
        for cell in cells:
            known = {int(cell) // 86400} if re.fullmatch("1[0-9]{9}", cell) else set()
            if spelled := re.search(r"([a-z]{3}) +([0-9]{1,2}) [0-9:]+ (?:[a-z]+ )?([0-9]{4})", cell.lower()):
                known |= set(dates_of(" ".join(spelled.groups()))[0].values())
            for written in re.finditer(r"(?<![0-9])[0-9]{1,4}([-/.])[0-9]{1,2}\1[0-9]{1,4}(?![0-9])", cell):
                days, usual = dates_of(written[0])
                days = {order: day for order, day in days.items() if order != "ymd" or order in usual or not usual}
                if len(set(days.values())) == 1:
                    known |= set(days.values())
                if len(days) == 1:
                    orders = [order for order in orders if order in days] or orders
            orders = [order for order in orders if any(abs(first[order] - day) <= 1 for day in known)] or orders
        return orders


def read_date(text: str, dates: DateOrder, preamble: Sequence[str] = ()) -> tuple[int, int | None]:
    """The time and the zone of one date. With a zone, the time is UTC."""
    if (moment := read_moment(text)) is None or not moment.context.days:
        raise InputError(f"{text[:40]!r} is not a date; write it like '2024-01-31 14:30'")
    dates.add([text])
    return (moment.microseconds(dates.settle(preamble)) or 0) - (moment.context.zone or 0), moment.context.zone


def typed_dates(text: str) -> list[datetime]:
    """What a typed date may mean, in its usual orders. Without a zone it is this computer's time."""
    if (moment := read_moment(text)) is None or moment.clock >= DAY:
        return []
    days, usual, ahead = moment.context.days, moment.context.usual, moment.context.zone
    zone = None if ahead is None else timezone(timedelta(microseconds=ahead))
    meant = {days[order] for order in days if order in usual} or set(days.values())
    return [datetime(1970, 1, 1, tzinfo=zone) + timedelta(day, microseconds=moment.clock) for day in sorted(meant)]
