"""Finding the columns of a log that tell the time, from its headings and its first rows."""

import re
from collections.abc import Sequence

import numpy as np

from thermobench.core.errors import InputError
from thermobench.core.tables.cells import kind_of, read_number
from thermobench.core.tables.dates import DAY, Moment, read_moment
from thermobench.core.tables.headings import TIME_NAME, name_key
from thermobench.core.tables.log_rows import LogRows
from thermobench.core.tables.row_times import Timing
from thermobench.core.unit_spellings import standard_unit

_SECONDS = {"s": 1.0, "ms": 1e-3, "µs": 1e-6, "us": 1e-6, "min": 60.0, "m": 60.0, "h": 3600.0, "d": 86400.0}
_NOT_A_CLOCK = re.compile(r"constant|rise|dwell|hold|integration|settl|delay|delta|step")
_NO_AXIS = re.compile(r"\b(max|min|peak|last|alarm|start|end|left|remaining|heating|cooling|utc|gmt|local)")
_DATE_PARTS = {
    "year": r"#?(year|yr|yy(yy)?)|jahr|année|año|年",
    "month": r"month|mon|mo|mm|monat|mois|mes|月",
    "day": r"day|dd|dy|tag|jour|d[ií]a|日|doy|day of year|julian day|jday",
}
_CLOCK_PARTS = {
    3600.0: r"hours?|hrs?|hh?|stunde|heure|hora|[时時]",
    60.0: r"minutes?|mins?|mm|mi|mn|minuto|分",
    1.0: r"seconds?|secs?|ss?|sekunde|seconde|segundo|秒",
}
_FRACTIONS = {1.0: r"fractional seconds", 1e-3: r"ms|m(illi)?sec\w*|millitm", 1e-6: r"[uμ]s|microsec\w*"}
_RANGES = ((1970, 2199), (1, 12), (1, 31), (0, 24), (0, 59), (0, 60))  # of a date's six numbers
_LABVIEW, _SPREADSHEET = -24107 * DAY, -25569 * DAY  # their epochs
_LOOKED_AT = 60  # rows


class TimeColumns:
    def __init__(self, body: LogRows) -> None:
        self._body, self._headings = body, body.headings
        self._names = [name_key(heading.name) for heading in body.headings]
        self._moments = {index: found for index in range(len(self._names)) if (found := self._read_moments(index))}

    def find(self, chosen: int | None = None) -> Timing:
        """The user may have `chosen` a column; a date or a time of day beside it still completes it."""
        if chosen is None:
            return self._among(range(len(self._names)))
        beside = [index for index in (chosen - 1, chosen + 1) if {self._kind(index), self._kind(chosen)} == {"d", "c"}]
        timing = self._among(sorted([chosen, *beside[:1]]))
        if not timing.columns and (numbers := self._numbers(chosen)):
            timing = self._counted(chosen, numbers) or timing
        if not timing.columns:
            raise InputError(f"--time-column: '{self._headings[chosen].name}' holds no times")
        return timing

    def others_like(self, first: Timing) -> list[Timing]:
        """In a sheet that has a time for each of its channels."""
        found, taken = list[Timing](), set(first.columns)
        for index in range(min(taken) + 1, len(self._names)) if taken and not first.calendar else ():
            if index in taken or not self._is_named_like(index, min(first.columns)):
                continue
            columns = range(index, min(index + len(first.columns), len(self._names)))
            timing = self._among(columns) if first.moments else self._counted(index, self._numbers(index))
            if timing and _kind_of(timing) == _kind_of(first) and (first.moments or _rises(self._numbers(index))):
                found.append(timing)
                taken |= set(timing.columns)
        return found

    def _is_named_like(self, index: int, first: int) -> bool:
        own, other = (re.sub(r"[\d\W]+", " ", self._names[each]).strip() for each in (index, first))
        if own == other:
            return bool(own.removeprefix("column")) or index in self._moments or self._headings[index].unit == "s"
        return self._names_a_time(index) and not _NO_AXIS.search(own)

    def _read_moments(self, index: int) -> list[Moment]:
        cells = [cell for cell in self._body.sample[index][:_LOOKED_AT] if cell][:20]
        timed = [cell.removeprefix("-") for cell in cells if kind_of(cell) == "t"]
        moments = [moment for cell in timed if (moment := read_moment(cell))]
        return moments if 2 * len(moments) > len(cells) else []

    def _kind(self, index: int) -> str:
        """d for dates, c for times of day, b for both, and nothing for any other column."""
        if not (moments := self._moments.get(index)):
            return ""
        if 2 * sum(bool(moment.context.days) for moment in moments) <= len(moments):
            return "c"
        return "b" if any(moment.clock for moment in moments) else "d"

    def _numbers(self, index: int) -> list[float]:
        cells, notation = self._body.sample[index][:_LOOKED_AT], self._body.notations[index]
        return [found[0] for cell in cells if kind_of(cell) == "v" and (found := read_number(cell, notation))]

    def _named(self, pattern: str, columns: Sequence[int]) -> int | None:
        return next((i for i in columns if re.fullmatch(pattern, self._names[i]) and self._numbers(i)), None)

    def _among(self, columns: Sequence[int]) -> Timing:
        dates, clocks, both = ([index for index in columns if self._kind(index) == kind] for kind in "dcb")
        fractions = {i: size for size, name in _FRACTIONS.items() if (i := self._named(name, columns)) is not None}
        if both or (dates and clocks):
            moments = both[:1] or [dates[0], clocks[0]]
            fractions = fractions or self._seconds_after(moments[-1], columns)
            return Timing(moments, fractions, dated=True, zone=self._moments[moments[-1]][0].context.zone)
        calendar = self._calendar(columns)
        clock = self._clock_parts([index for index in columns if index not in calendar.values()])
        if calendar:
            return Timing(clocks[:1], {} if clocks else clock | fractions, calendar, origin=0)
        if len(clock) > 1 or (dates and 3600.0 in clock.values()):
            return Timing(dates[:1], clock | fractions, dated=bool(dates))
        counted = (self._counted(index, self._numbers(index)) for index in columns if self._names_a_time(index))
        timing = next(filter(None, counted), None)
        if timing and timing.origin == _SPREADSHEET and 86400.0 in timing.counts.values():
            return self._with_time_of_day(timing, columns, clocks)
        if clocks:
            return Timing(clocks[:1])
        return timing or self._unheaded(columns) or Timing(dates[:1], dated=bool(dates))

    def _seconds_after(self, clock: int, columns: Sequence[int]) -> dict[int, float]:
        """A column of the seconds, or of their fractions, that the time of day lacks."""
        index = self._named(_CLOCK_PARTS[1.0], [each for each in columns if each == clock + 1])
        has_seconds = any(moment.clock % 60_000_000 for moment in self._moments[clock])
        if index:
            return {index: 1.0} if max(self._numbers(index)) < (1 if has_seconds else 60) else {}
        if clock + 1 not in columns or self._headings[clock + 1].unit:
            return {}
        # Whatever it is called: rows share their second, and these put them evenly apart.
        times, fractions = np.array([each.clock / 1e6 for each in self._moments[clock]]), self._numbers(clock + 1)
        if (
            len(times) < 4
            or len(fractions) < len(times)
            or np.diff(times).all()
            or not 0 <= min(fractions) < max(fractions) < 1
        ):
            return {}
        steps = np.diff(times + fractions[: len(times)])
        return {clock + 1: 1.0} if np.ptp(steps) < 0.1 * steps.min() else {}

    def _calendar(self, columns: Sequence[int]) -> dict[str, int]:
        found = {part: i for part, name in _DATE_PARTS.items() if (i := self._named(name, columns)) is not None}
        if {"year", "day"} <= found.keys() and abs(found.get("month", found["day"]) - found["day"]) > 2:
            del found["month"]  # an mm that is the minute
        return found if {"year", "day"} <= found.keys() else {}

    def _clock_parts(self, columns: Sequence[int]) -> dict[int, float]:
        """Hours, then minutes, then seconds, side by side. Alone, min may be a minimum and h a height."""
        parts: dict[int, float] = {}
        for size, name in _CLOCK_PARTS.items():
            index = self._named(name, [i for i in columns if not parts or i == max(parts) + 1])
            if index is None or max(self._numbers(index)) > 60 or self._names[index + 1 : index + 2] == ["max"]:
                break
            parts[index] = size
        return parts

    def _with_time_of_day(self, days: Timing, columns: Sequence[int], clocks: Sequence[int]) -> Timing:
        """A spreadsheet may have whole days in one column, and their fractions or a time of day in the next."""
        (first,) = days.counts
        if not all(each.is_integer() for each in self._numbers(first)):
            return days
        if clocks:
            days.moments = clocks[:1]
        elif first + 1 in columns and self._names_a_time(first + 1) and max(self._numbers(first + 1), default=1) < 1:
            days.counts[first + 1] = 86400.0
        return days

    def _unheaded(self, columns: Sequence[int]) -> Timing | None:
        """Where nothing is named a time, only the numbers of the first columns can show one."""
        if 0 not in columns or self._headings[0].unit:
            return None
        numbers = [self._numbers(index) for index in range(min(len(self._names) - 1, len(_RANGES)))]
        fitting = [
            bool(own) and low <= min(own) <= max(own) <= high and (index == 5 or all(map(float.is_integer, own)))
            for index, (own, (low, high)) in enumerate(zip(numbers, _RANGES, strict=False))
        ]
        if not self._body.layout.headings and fitting[:5] == [True] * 5:
            clock = dict(zip(range(3, 5 + (fitting[5:] == [True])), _CLOCK_PARTS, strict=False))
            notes = [f"Its first {3 + len(clock)} columns are taken as the date and the time."]
            return Timing((), clock, dict(zip(_DATE_PARTS, range(3), strict=True)), origin=0, notes=notes)
        if numbers and _rises(numbers[0]) and (timing := self._since_epoch(0, numbers[0], may_be_days=False)):
            return timing if np.median(np.diff(numbers[0])) * timing.counts[0] <= 86400 else None
        is_days = bool(numbers) and _rises(numbers[0]) and _are_fine(numbers[0]) and self._names[0] == "column 1"
        return self._since_epoch(0, numbers[0], may_be_days=True) if is_days else None

    def _names_a_time(self, index: int) -> bool:
        name = self._names[index]
        if index < 2 and self._headings[index].unit == "s" and name.isdecimal():  # BenchLink's 101(Seconds)
            return True
        return bool(TIME_NAME.search(name) or _bare_unit(name) in ("s", "ms", "min")) and not _NOT_A_CLOCK.search(name)

    def _counted(self, index: int, numbers: list[float]) -> Timing | None:
        """A column of numbers as a time: since the start, or since an epoch."""
        heading, name = self._headings[index], self._names[index]
        unit = heading.unit or standard_unit("".join(self._body.layout.stated("time[ _]?units?")[:1]))
        unit = unit or ("ms" if name == "millis" else _bare_unit(name.rpartition(" ")[2]))
        if not numbers or heading.unit.lower() not in (*_SECONDS, "", "utc", "unix", "excel"):
            return None
        if name == "t" and not heading.unit and numbers[0] and not (numbers[0] > 6e8 and _rises(numbers)):
            return None
        if unit in _SECONDS and numbers[0] * _SECONDS[unit] < 6e8:
            return Timing((), {index: _SECONDS[unit]})
        is_close = len(numbers) > 1 and 0 < abs(float(np.median(np.diff(numbers)))) < 0.01
        may_be_days = unit == "d" or bool(re.search("date|datum|stamp", name)) or is_close or _are_fine(numbers)
        assumed = [] if name == "x value" else [f"'{heading.name}' has no unit, and is taken as seconds."]
        return self._since_epoch(index, numbers, may_be_days) or Timing((), {index: 1.0}, notes=assumed)

    def _since_epoch(self, index: int, numbers: list[float], may_be_days: bool) -> Timing | None:
        name, first = self._headings[index].name, numbers[0]
        if 2.9e9 < first < 4.5e9 and self._body.layout.stated("FILEOPENTIME"):
            notes = [f"'{name}' is taken as seconds since 1899-12-30, as Quantum Design counts."]
            return Timing((), {index: 1.0}, origin=_SPREADSHEET, notes=notes)
        if 2.9e9 < first < 4.5e9:
            notes = [f"'{name}' is taken as seconds since 1904, as LabVIEW counts."]
            return Timing((), {index: 1.0}, origin=_LABVIEW, zone=0, notes=notes)
        for seconds, unit in ((1.0, "seconds"), (1e-3, "milliseconds"), (1e-6, "microseconds"), (1e-9, "nanoseconds")):
            if 6e8 < first * seconds < 2.9e9:
                notes = [f"'{name}' is taken as {unit} since 1970, as Unix counts."]
                return Timing((), {index: seconds}, origin=0, zone=0, notes=notes)
        if may_be_days and 30000 < first < 60000:
            notes = [f"'{name}' is taken as a spreadsheet's days."]
            return Timing((), {index: 86400.0}, origin=_SPREADSHEET, notes=notes)
        return None


def _kind_of(timing: Timing) -> tuple[bool, bool, int | None]:
    return bool(timing.moments), timing.dated, timing.origin


def _rises(numbers: Sequence[float]) -> bool:
    return len(numbers) > 1 and min(np.diff(numbers)) >= 0 and numbers[-1] > numbers[0]


def _are_fine(numbers: Sequence[float]) -> bool:
    """Their decimals are those of whole seconds as parts of a day, and not of milliseconds."""
    days = np.array(numbers)
    are_seconds = np.abs(days * 86400 - np.round(days * 86400)).max() < 0.45
    return bool(are_seconds and np.abs(days * 1000 - np.round(days * 1000)).max() > 1e-3)


def _bare_unit(name: str) -> str:
    return standard_unit(name.removeprefix("relative ").removeprefix("t "))
