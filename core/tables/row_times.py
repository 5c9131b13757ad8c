"""Which columns tell a log's time, and reading their dates and times of day in bulk."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta, timezone
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from thermobench.core.tables.dates import CLOCK, STOPWATCH, Moment, read_date_context, read_moment

Times = NDArray[np.int64]  # microseconds
NO_TIME = np.iinfo(np.int64).min
_FIELDS = ("hour", "minute", "second", "fraction")


@dataclass
class Timing:
    """A row's time is the sum of all that is given. Without any column, the rows are a period apart."""

    moments: Sequence[int] = ()  # a date and a time of day, together or apart
    counts: dict[int, float] = field(default_factory=dict)  # columns of numbers, with the seconds in a unit of each
    calendar: dict[str, int] = field(default_factory=dict)  # the columns of the year, the month and the day
    origin: int | None = None  # of the counts, or the day of a time without a date
    dated: bool = False  # the moments hold dates
    is_stopwatch: bool = False  # 1:30 is minutes and seconds
    zone: int | None = None  # where it is None, the times are local
    order: str = "dmy"
    notes: list[str] = field(default_factory=list)

    @property
    def columns(self) -> list[int]:
        return [*self.moments, *self.calendar.values(), *self.counts]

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
        if not self.dated and (self.is_stopwatch or len(parts.without_clock)):
            times[list(parts.without_clock)] = NO_TIME
            times = self._with_stopwatch(cells, times)
        for row in parts.without_clock if self.dated else ():
            times[row] = self._of(read_moment(cells[row].as_py().strip()))
        return times

    def _with_stopwatch(self, cells: Any, times: Times) -> Times:
        """A fraction after two parts shows by itself that they are minutes and seconds."""
        found = pc.extract_regex(cells, STOPWATCH)
        minute, second, fraction = (_whole(found.field(name), 6 * (name == "fraction")) for name in _FIELDS[1:])
        sign = np.where(pc.equal(found.field("sign"), "-").to_numpy(zero_copy_only=False), -1, 1)
        taken = found.is_valid()
        if not self.is_stopwatch:
            taken = pc.and_(taken, pc.not_equal(found.field("fraction"), ""))
        return np.where(taken.to_numpy(zero_copy_only=False), sign * ((minute * 60 + second) * 10**6 + fraction), times)

    def _of(self, moment: Moment | None) -> int:
        if moment is None or bool(moment.context.days) != self.dated:
            return NO_TIME
        time = moment.microseconds(self.order)
        zone = self.zone if moment.context.zone is None and self.dated else moment.context.zone
        return NO_TIME if time is None else time - (zone or 0)


class _TimeParts(NamedTuple):
    clock: list[Times]  # hours, minutes, seconds and microseconds
    around: list[tuple[str, str]]  # the texts before and after a time of day
    which: Times  # of those, each row has
    without_clock: Sequence[int] = ()


def _parts(cells: Any) -> _TimeParts:
    found = pc.extract_regex(cells, CLOCK)
    around = pc.binary_join_element_wise(found.field("before"), found.field("after"), "\0").dictionary_encode()
    return _TimeParts(
        [_whole(found.field(name), 6 if name == "fraction" else 0) for name in _FIELDS],
        [each.partition("\0")[::2] for each in around.dictionary.to_pylist()],
        around.indices.to_numpy(),
        np.flatnonzero(found.is_null().to_numpy(zero_copy_only=False)).tolist(),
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
