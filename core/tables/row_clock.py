"""When each row of a log was taken, once all that its columns leave open is settled."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow.compute as pc

from thermobench.core.errors import InputError, at
from thermobench.core.tables.date_order import DateOrder, flag_of, read_date
from thermobench.core.tables.dates import DAY, read_moment, read_zone
from thermobench.core.tables.layout import Layout
from thermobench.core.tables.log_options import LogOptions
from thermobench.core.tables.log_rows import LogRows
from thermobench.core.tables.numeric_columns import Cells
from thermobench.core.tables.row_times import NO_TIME, Times, Timing
from thermobench.core.tables.time_formats import (
    have_fractions,
    have_two_parts,
    headed_counting,
    headed_order,
    headed_zone,
    require_untouched_stopwatch,
)

_BEGAN = r"(?:run |test |log(?:ging)? |recording )?(?:start|trigger|base|begin)(?:ed)?"
_START = rf"date ?/ ?time|date and time|acquisition date|{_BEGAN}(?:[ _/]?(?:date|time|at|on))*"
_HOUR = DAY // 24


class RowClock:
    def __init__(self, timing: Timing, body: LogRows, options: LogOptions) -> None:
        self.timing, self._body, self._options = timing, body, options
        self._heading = " ".join(body.layout.written(index) for index in timing.columns)
        self.is_order_used = False
        self._count, self._clock = 0, 0  # rows so far, and the last time of day that was read
        self._last: int | None = None
        if options.period and timing.columns:
            raise InputError("it has times of its own; leave out --period")
        if options.start and (timing.dated or timing.origin is not None):
            raise InputError("it has dates of its own; leave out --start")
        self._settle_counting()
        if timing.dated:
            self._settle_order()
        elif timing.origin is None:
            self._settle_start()
        self._settle_zone()
        if options.order and not self.is_order_used:
            timing.notes.append(f"{flag_of(options.order)} changes nothing, since no date leaves its order open.")
        if not timing.columns and not options.period:
            timing.notes.append(
                "It has no times, so its rows are taken as 1 s apart; --period gives the true interval."
            )

    def _settle_counting(self) -> None:
        timing, asked = self.timing, self._options.is_stopwatch
        column = timing.moments[0] if timing.moments and self._has_no_date else None
        cells = [] if column is None else self._body.sample[column]
        if asked and not (have_two_parts(cells) or have_fractions(cells)):
            raise InputError("it has no times like 1:30; leave out --minutes-seconds")
        if column is None:
            return
        headed = headed_counting(self._heading, self._body.headings[column].unit)
        timing.is_stopwatch = asked or headed == "minutes" or have_fractions(cells)
        if timing.is_stopwatch:
            require_untouched_stopwatch(cells)
        elif not headed and have_two_parts(cells):
            last = next(filter(None, reversed(cells)))
            timing.notes.append(f"Times like {last} are taken as hours and minutes; else add --minutes-seconds.")

    @property
    def _has_no_date(self) -> bool:
        timing = self.timing
        is_in_parts = {3600.0, 60.0} <= set(timing.counts.values())
        return not (timing.dated or timing.calendar) and (is_in_parts or bool(timing.moments and not timing.counts))

    def _settle_order(self) -> None:
        """Only as much of the file is read as it takes."""
        dates = DateOrder(self._options.order, headed_order(self._heading))
        for columns, _ in self._body.columns():
            dates.add(_about_midnights(self._stamps(columns)))
            if dates.certain:
                break
        self.timing.order = dates.settle(_cells_above(self._body.layout))
        self._tell(dates)

    def _tell(self, dates: DateOrder) -> None:
        self.is_order_used = not dates.is_spelled_out
        if dates.guess:
            self.timing.notes.append(f"{dates.guess}. One of {', '.join(dates.other_flags)} settles it.")

    def _settle_start(self) -> None:
        layout, dates = self._body.layout, DateOrder(self._options.order)
        if not (text := self._options.start or _stated_start(layout)):
            if unread := layout.stated(_START):
                self.timing.notes.append(f"The start above the table, {unread[0][:40]!r}, is no date; use --start.")
            return
        with at("--start" if self._options.start else "its preamble"):
            self.timing.origin, self.timing.zone = read_date(text, dates, _cells_above(layout))
        if not self._options.start:
            self.timing.notes.append(f"It is taken to start at {text!r}, which stands above the table.")
        self._tell(dates)

    def _settle_zone(self) -> None:
        timing, stated = (
            self.timing,
            " ".join(self._body.layout.stated(r"time ?_?zone|utc[ _]offset(?: ?\(h\w*\))?")[:1]),
        )
        if timing.zone is not None or not (timing.dated or timing.origin is not None):
            return
        zones = (headed_zone(self._heading), headed_zone(stated), read_zone(stated))
        timing.zone = next((zone for zone in zones if zone is not None), None)
        if timing.zone is not None and timing.origin is not None:
            timing.origin -= timing.zone
        elif timing.zone is None and (stated := stated or self._named_zone()):
            timing.notes.append(f"Its zone, {stated[:40]!r}, is not applied; its times are taken as this computer's.")

    def _named_zone(self) -> str:
        text = " ".join([self._heading, *_cells_above(self._body.layout)])
        found = re.search(r"\b(Africa|America|Asia|Atlantic|Australia|Europe|Pacific|US)/\w+", text)
        return found[0] if found else ""

    def _stamps(self, columns: list[Cells]) -> Cells:
        cells = [pc.utf8_trim_whitespace(columns[index]) for index in self.timing.moments]
        if len(cells) == 1:
            return cells[0]
        dates = pc.replace_substring_regex(cells[0], "[ T]0?0:00.*", "")  # a spreadsheet's date is a midnight
        return pc.binary_join_element_wise(dates, cells[1], " ")

    def read(self, columns: list[Cells]) -> Times:
        """NO_TIME for a row that has none. The rows that are kept then go to `continued`."""
        timing = self.timing
        times = timing.read(self._stamps(columns)) if timing.moments else np.zeros(len(columns[0]), np.int64)
        known = times != NO_TIME
        if timing.calendar:
            days = _days({part: self._numbers(columns, index) for part, index in timing.calendar.items()})
            known &= days != NO_TIME
            times = times + np.where(known, days, 0) * DAY
        for index, seconds in timing.counts.items():
            numbers = self._numbers(columns, index)
            is_read = np.abs(numbers) < 6e9 / seconds
            added = np.round(np.where(is_read, numbers, 0.0) * seconds * 1e6).astype(np.int64)
            times = times + (added if seconds < 86400 else (added + 500) // 1000 * 1000)
            known &= is_read | (timing.dated and seconds <= 1)  # a fraction of a second may be left blank
        origin = 0 if self._has_no_date else timing.origin or 0
        return np.where(known, times + origin, NO_TIME)

    def _numbers(self, columns: list[Cells], index: int) -> Any:
        return self._body.numbers(columns, index, self._body.headings[index].unit)[0]

    def continued(self, times: Times) -> Times:
        """Counts on from the rows before, where a row's own cells do not tell."""
        timing = self.timing
        if not timing.columns:
            since = (self._count + np.arange(len(times))) * (self._options.period or 1.0) * 1e6
            times = times + np.round(since).astype(np.int64)
        elif len(times) and self._has_no_date:
            times = self._past_midnights(times)
        self._count += len(times)
        return times

    def _past_midnights(self, clocks: Times) -> Times:
        """Times without dates. Those that begin at 0:00:00 have elapsed since the start; others are the day's."""
        timing = self.timing
        if self._last is None:
            origin = timing.origin or 0
            midnight = (origin + (timing.zone or 0)) // DAY * DAY - (timing.zone or 0)
            is_elapsed = timing.is_stopwatch or clocks[0] < 60e6
            self._last = int(clocks[0]) + (origin if is_elapsed else midnight)
            self._clock = int(clocks[0])
        turn, steps = _HOUR if timing.is_stopwatch else DAY, np.diff(clocks, prepend=self._clock)
        times = self._last + np.cumsum(np.where((steps < -turn / 2) & (steps > -turn), steps + turn, steps))
        self._clock, self._last = int(clocks[-1]), int(times[-1])
        return np.asarray(times)


def _days(parts: dict[str, Any]) -> Times:
    """Since 1970. Without a month, the day is that of the year."""
    year, day = parts["year"], parts["day"]
    year, month = np.where(year < 100, year + 2000, year), parts.get("month", np.ones(len(year)))
    known = (year >= 1900) & (year < 2200) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= 366)
    months = np.where(known, (year - 1970) * 12 + month - 1, 0).astype(np.int64).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + np.where(known, day - 1, 0).astype(np.int64)
    if "month" in parts:
        known &= days.astype("datetime64[M]") == months
    return np.where(known, days.astype(np.int64), NO_TIME)


def _about_midnights(stamps: Cells) -> Iterator[str]:
    """The rows at which the date changes, and their neighbours."""
    days = pc.replace_substring_regex(stamps, r"[0-9]+:[0-9:.,]*[0-9]", "0:00")
    rows = np.flatnonzero(np.diff(days.dictionary_encode().indices.to_numpy(), prepend=-1))
    wanted = np.unique(np.clip(np.r_[rows - 1, rows, rows + 1, len(stamps)], 0, len(stamps) - 1))
    return (cell.strip() for cell in stamps.take(wanted).to_pylist())


def _cells_above(layout: Layout) -> list[str]:
    return [cell for row in layout.preamble for cell in row.cells]


def _stated_start(layout: Layout) -> str:
    def stated(key: str, cells: int = 1) -> str:
        return " ".join(layout.stated(key)[:cells])

    date, time = stated("date"), stated("time")
    apart = f"{stated(f'{_BEGAN}[ _]?date')} {stated(f'{_BEGAN}[ _]?time')}"
    for text in (f"{date} {time}", apart, stated(_START, 2), stated(_START), f"{date} {stated(_START)}", date, time):
        text = re.sub(r"\s*\((UTC[^)]*)\)", r" \1", text).strip(' "')
        text = text.strip("'") if text.endswith("'") else text
        if (moment := read_moment(text)) and moment.context.days:
            return text
    return ""
