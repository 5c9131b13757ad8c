"""When each row of a log was taken: which columns tell it, and reading them in bulk."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from thermobench.core.errors import InputError
from thermobench.core.tables.cells import Notation, kind_of, read_number
from thermobench.core.tables.dates import CLOCK, DAY, DateOrder, Moment, read_date_context, read_moment
from thermobench.core.tables.headings import Heading, name_key, standard_unit
from thermobench.core.tables.layout import TIME_NAME, Layout

Times = NDArray[np.int64]  # microseconds
NO_TIME = np.iinfo(np.int64).min
_FIELDS = ("hour", "minute", "second", "fraction")
_SECONDS = {"s": 1.0, "ms": 1e-3, "µs": 1e-6, "us": 1e-6, "min": 60.0, "m": 60.0, "h": 3600.0, "d": 86400.0}
_START = (
    r"date ?/ ?time|date and time|(?:run |test )?(?:start|trigger|base)(?:ed)?(?: ?(?:date|time))*|acquisition date"
)
_NOT_A_CLOCK = re.compile(r"constant|rise|dwell|hold|integration|settl|delay|delta|step", re.IGNORECASE)


@dataclass
class Timing:
    """Either `moments` or `elapsed` names the columns; with neither, the rows are a period apart."""

    moments: Sequence[int] = ()  # a date and a time of day, together or apart
    elapsed: int | None = None  # or the fraction of a second, beside `moments`
    seconds: float = 1.0  # in a unit of `elapsed`
    origin: int | None = None  # of `elapsed`, or the day of a time without a date
    dated: bool = False
    zone: int | None = None  # where it is None, the times are local
    order: str = "dmy"
    note: str = ""

    @property
    def columns(self) -> list[int]:
        return [*self.moments, *([] if self.elapsed is None else [self.elapsed])]

    def text(self, microseconds: int) -> str:
        zone = None if self.zone is None else timezone(timedelta(microseconds=self.zone))
        moment = datetime(1970, 1, 1, tzinfo=zone) + timedelta(microseconds=microseconds + (self.zone or 0))
        return moment.isoformat(timespec="milliseconds" if moment.microsecond and not microseconds % 1000 else "auto")

    def read(self, cells: Any) -> Times:
        """From an Arrow array of text. A time with a zone comes out as UTC."""
        parts = _aligned_parts(cells) or _parts(cells)
        contexts, which = [read_date_context(*each) for each in parts.around], parts.which
        hour, minute, second, fraction = parts.clock
        days = np.array([self._of(context and Moment(0, context)) for context in contexts], np.int64)[which]
        half = np.array([{"a": 0, "p": 12}.get(context.half, -1) if context else -1 for context in contexts])[which]
        hour = np.where(half < 0, hour, hour % 12 + half)
        clock = ((hour * 60 + minute) * 60 + second) * 10**6 + fraction
        times = np.where(days == NO_TIME, NO_TIME, days + clock)
        for row in parts.without_clock:
            times[row] = self._of(read_moment(cells[row].as_py().strip()))
        return times

    def _of(self, moment: Moment | None) -> int:
        if moment is None or bool(moment.context.days) != self.dated:
            return NO_TIME
        time = moment.microseconds(self.order)
        zone = self.zone if moment.context.zone is None else moment.context.zone
        return NO_TIME if time is None else time - (zone or 0)


class _TimeParts(NamedTuple):
    clock: list[Times]  # hours, minutes, seconds and microseconds
    around: list[tuple[str, str]]  # the texts before and after a time of day
    which: Times  # of those, each row has
    without_clock: Iterable[int] = ()


def _parts(cells: Any) -> _TimeParts:
    found = pc.extract_regex(cells, CLOCK)
    around = pc.binary_join_element_wise(found.field("before"), found.field("after"), "\0").dictionary_encode()
    return _TimeParts(
        [_whole(found.field(name), 6 if name == "fraction" else 0) for name in _FIELDS],
        [each.partition("\0")[::2] for each in around.dictionary.to_pylist()],
        around.indices.to_numpy(),
        np.flatnonzero(found.is_null().to_numpy(zero_copy_only=False)),
    )


def _aligned_parts(cells: Any) -> _TimeParts | None:
    """Ten times as quick, where every cell has its digits in the places of the first's, as most loggers write them."""
    first = cells[0].as_py()
    match = re.match(CLOCK, first) if first.isascii() else None
    if match is None or not pc.all(pc.equal(pc.binary_length(cells), len(first))).as_py():
        return None
    _, offsets, data = cells.buffers()
    start = int(np.frombuffer(offsets, np.int32)[cells.offset])
    codes = np.frombuffer(data, np.uint8, len(cells) * len(first), start).reshape(len(cells), -1)
    digits = codes - np.uint8(ord("0"))
    if not np.where(digits[0] < 10, digits < 10, codes == codes[0]).all():
        return None
    clock = []
    for name in _FIELDS:
        own = digits[:, slice(*match.span(name))][:, :6].astype(np.int64)
        clock.append(own @ 10 ** ((6 if name == "fraction" else own.shape[1]) - 1 - np.arange(own.shape[1])))
    left, right = match.end("before"), match.start("after")
    outside = np.hstack([codes[:, :left], codes[:, right:]])
    changes = np.concatenate([[True], (outside[1:] != outside[:-1]).any(axis=1)])
    texts = cells.filter(changes).to_pylist()
    return _TimeParts(clock, [(text[:left], text[right:]) for text in texts], np.cumsum(changes) - 1)


def _whole(digits: Any, places: int) -> Times:
    if places:
        digits = pc.utf8_slice_codeunits(pc.utf8_rpad(digits, places, "0"), 0, places)
    return np.asarray(pc.utf8_lpad(digits, 1, "0").cast(pa.int64()).to_numpy())


def find_timing(headings: Sequence[Heading], sample: Sequence[Sequence[str]], written: Sequence[Notation]) -> Timing:
    """From the first rows, a list for each column."""
    dates, clocks, both = list[int](), list[int](), list[int]()
    zones: dict[int, int | None] = {}
    for index, column in enumerate(sample):
        cells = [cell for cell in column[:60] if cell][:20]
        moments = [moment for cell in cells if kind_of(cell) == "t" and (moment := read_moment(cell))]
        if 2 * len(moments) > len(cells):
            dated = 2 * sum(bool(moment.context.days) for moment in moments) > len(moments)
            moving = len({moment.clock for moment in moments}) > 1 or any(moment.clock for moment in moments)
            if not dated:
                clocks.append(index)
            elif moving:
                both.append(index)
            else:
                dates.append(index)
            zones[index] = moments[0].context.zone
    names = [name_key(heading.name) for heading in headings]
    if both or (dates and clocks):
        columns = both[:1] or [dates[0], clocks[0]]
        fraction = [i for i, name in enumerate(names) if re.fullmatch(r"fractional seconds|ms|m(illi)?sec\w*", name)]
        seconds = 1.0 if not fraction or "fractional" in names[fraction[0]] else 1e-3
        return Timing(columns, next(iter(fraction), None), seconds, dated=True, zone=zones[columns[-1]])
    if clocks:
        return Timing(clocks[:1])
    for index, heading in enumerate(headings):
        if _names_a_time(index, heading):
            numbers = [found[0] for cell in sample[index][:60] if (found := _number(cell, written[index]))]
            if numbers and (timing := _counted(index, heading, numbers)):
                return timing
    return Timing(dates[:1], dated=bool(dates))


def _names_a_time(index: int, heading: Heading) -> bool:
    name = name_key(heading.name)
    if index < 2 and heading.unit == "s" and name.isdecimal():  # BenchLink's 101(Seconds)
        return True
    return bool(TIME_NAME.search(name) or _bare_unit(name) in ("s", "ms", "min")) and not _NOT_A_CLOCK.search(name)


def _number(cell: str, notation: Notation) -> tuple[float, str] | None:
    return read_number(cell, notation) if kind_of(cell) == "v" else None


def _bare_unit(name: str) -> str:
    return standard_unit(name.removeprefix("relative ").removeprefix("t "))


def _counted(index: int, heading: Heading, numbers: list[float]) -> Timing | None:
    """A column of numbers as a time: since the start, or since the epoch of Unix, LabVIEW or Excel."""
    name, first = name_key(heading.name), numbers[0]
    unit = heading.unit or _bare_unit(name.rpartition(" ")[2])
    if heading.unit.lower() not in (*_SECONDS, "", "utc", "unix") or (name == "t" and not heading.unit and first):
        return None
    if unit in _SECONDS and first * _SECONDS[unit] < 6e8:
        return Timing((), index, _SECONDS[unit])
    if 2.9e9 < first < 4.5e9:
        return Timing((), index, 1.0, -24107 * DAY, zone=0, note=f"'{heading.name}' counts from 1904, as LabVIEW does.")
    for seconds in (1.0, 1e-3, 1e-6, 1e-9):
        if 6e8 < first * seconds < 2.9e9:
            return Timing((), index, seconds, 0, zone=0)
    if 30000 < first < 60000 and (re.search("date|datum|stamp", name) or 0 < numbers[-1] - first < 0.01 * len(numbers)):
        return Timing((), index, 86400.0, -25569 * DAY, note=f"'{heading.name}' is taken as a spreadsheet's days.")
    assumed = "" if name == "x value" else f"'{heading.name}' has no unit, and is taken as seconds."
    return Timing((), index, note=assumed)


def settle_dates(timing: Timing, layout: Layout, stated: str | None, cells: Iterable[Any]) -> None:
    """`cells` are those of the date's column, piece by piece. Only as many are read as it takes."""
    dates = DateOrder(stated)
    for piece in cells:
        days = pc.replace_substring_regex(pc.utf8_trim_whitespace(piece), r"[0-9]+:[0-9:.,]*[0-9]", "0:00")
        codes = days.dictionary_encode().indices.to_numpy()
        rows = np.flatnonzero(np.diff(codes, prepend=-1))
        dates.add(
            cell.strip() for cell in piece.take(np.union1d(rows, np.minimum(rows + 1, len(codes) - 1))).to_pylist()
        )
        if dates.certain:
            break
    timing.order = dates.settle([cell for row in layout.preamble for cell in row.cells])


def stated_start(layout: Layout, order: str | None) -> tuple[int, int | None] | None:
    """The time and the zone at which the preamble says that the log began."""
    date, time, whole = (" ".join(layout.stated(key)[:count]) for key, count in (("date", 1), ("time", 1), (_START, 2)))
    for text in (f"{date} {time}", whole, *layout.stated(_START)[:1], date, time):
        text = re.sub(r"\s*\((UTC[^)]*)\)", r" \1", text).strip()
        if (moment := read_moment(text)) and moment.context.days:
            return start_of(text, order, [cell for row in layout.preamble for cell in row.cells])
    return None


def start_of(text: str, order: str | None, preamble: Sequence[str] = ()) -> tuple[int, int | None]:
    if (moment := read_moment(text)) is None or not moment.context.days:
        raise InputError(f"{text[:40]!r} is not a date; write it like '2024-01-31 14:30'")
    dates = DateOrder(order)
    dates.add([text])
    return (moment.microseconds(dates.settle(preamble)) or 0) - (moment.context.zone or 0), moment.context.zone
