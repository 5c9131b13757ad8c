"""Another logger's file as channels and scans. It is read piece by piece, so its size costs no memory."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from thermobench.core.errors import InputError, at
from thermobench.core.files.text import require_one_spelling
from thermobench.core.quality import MISSING, OVERLOAD, QUALITIES
from thermobench.core.tables import numeric_columns
from thermobench.core.tables.cells import OVERLOAD as LEAST_OVERLOAD
from thermobench.core.tables.cells import AmbiguityError
from thermobench.core.tables.column_roles import SIMULATED_COLUMN, ColumnRole, distinct, find_roles, find_stacked
from thermobench.core.tables.dates import DAY
from thermobench.core.tables.headings import Heading, clean_text, standard_unit
from thermobench.core.tables.layout import SUMMARY
from thermobench.core.tables.log_rows import LogRows
from thermobench.core.tables.row_times import NO_TIME, Times, find_timing, settle_dates, start_of, stated_start
from thermobench.core.tables.source import TableSource

LARGEST = 4_000_000_000
MOST_CHANNELS = 500
_FLUKE_OVERLOADS = (1e9, 9e9)  # off scale, and an open thermocouple
_NO_READING = (-9999.0, -99999.0)
_CAMPBELL_OVERLOADS = (6999.0, 7999.0)  # the ends of its two-byte numbers


@dataclass(frozen=True)
class LogOptions:
    """What settles a file that leaves it open."""

    order: str | None = None  # "dmy", "mdy" or "ymd"
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    period: float | None = None  # seconds, for a log without times
    start: str | None = None  # for a log without dates


@dataclass(frozen=True)
class Batch:
    times: Times  # as written: UTC where the log has a zone, and else as its clock showed them
    values: NDArray[np.float64]  # a row a scan, NaN where there is no reading
    quality: NDArray[np.uint8]
    rows: int  # of the file
    done: float


class Log:
    """Its errors leave the path for the caller to add."""

    def __init__(self, path: Path, options: LogOptions) -> None:
        self.path, self._options = path, options
        self._source = source = TableSource(path, LARGEST, options.encoding, options.sheet)
        self._body = body = LogRows(source, options.decimal)
        self._layout, self._headings = body.layout, body.headings
        headings, sample = body.headings, body.sample
        self._clock = 0  # the last time of day that was read
        try:
            self.timing = find_timing(headings, sample, body.notations)
        except AmbiguityError as error:
            raise InputError(f"{error}; add --decimal-comma or --decimal-point") from None
        self._settle_time()
        self._roles = find_roles(headings, sample, self.timing.columns)
        self._stacked = find_stacked(headings, self._roles)
        self.simulated = any(heading.name == SIMULATED_COLUMN for heading in headings)
        self._keys = self._find_keys()
        self.channels = distinct(self._channels())
        if not 0 < len(self.channels) <= MOST_CHANNELS:
            raise InputError(f"it has {len(self.channels)} columns of readings, and a log has 1 to {MOST_CHANNELS}")
        pages = " or ".join(f"--encoding {page}" for page in source.encodings)
        for channel in self.channels:
            require_one_spelling(channel.text, source.encodings, f"add {pages}")

    @property
    def notes(self) -> list[str]:
        """What was assumed or left out. They are complete once all batches have been read."""
        used = {*self.timing.columns, *(column for role in self._roles for column in (role.column, role.quality))}
        if self._stacked:
            used |= {self._stacked.channel, self._stacked.unit, self._stacked.label}
        names = [each.name for index, each in enumerate(self._layout.headings) if index not in used and each.name]
        more = f" and {len(names) - 6} more" if len(names) > 6 else ""
        notes = [*self._source.notes, self.timing.note, f"Not channels: {', '.join(names[:6])}{more}." if names else ""]
        return [note for note in [*notes, *self._body.notes] if note]

    def _settle_time(self) -> None:
        timing, options = self.timing, self._options
        if options.period and timing.columns:
            raise InputError("it has times of its own; leave out --period")
        if options.start and (timing.dated or timing.origin is not None):
            raise InputError("it has dates of its own; leave out --start")
        if timing.dated:
            dates = (columns[timing.moments[0]] for columns, _ in self._body.columns())
            settle_dates(timing, self._layout, options.order, dates)
        elif timing.origin is None:
            if options.start:
                with at("--start"):
                    timing.origin, timing.zone = start_of(options.start, options.order)
            else:
                with at("its preamble"):
                    timing.origin, timing.zone = stated_start(self._layout, options.order) or (None, None)
        if not timing.columns and not options.period:
            timing.note = "It has no times, so its rows are taken as 1 s apart; --period gives the true interval."

    def _find_keys(self) -> dict[str, int]:
        """Of a log with a row for each reading: its channels, each as its name, unit and label."""
        keys: dict[str, int] = {}
        if self._stacked is None:
            return keys
        for columns, _ in self._body.columns():
            read = ~np.isnan(self._body.numbers(columns, self._stacked.reading, "")[0]) & ~_are_sums(columns[0])
            for key in self._key_cells(columns).filter(read).unique().to_pylist():
                keys.setdefault(key, len(keys))
            if len(keys) > MOST_CHANNELS:
                break
        return keys

    def _key_cells(self, columns: list[numeric_columns.Cells]) -> numeric_columns.Cells:
        assert self._stacked is not None
        parts = (self._stacked.channel, self._stacked.unit, self._stacked.label)
        blank = pa.repeat("", len(columns[0]))
        return pc.binary_join_element_wise(*(blank if i is None else columns[i] for i in parts), "\0")

    def _channels(self) -> list[Heading]:
        if self._stacked is None or not self._keys:
            return [role.heading for role in self._roles]
        own, found = self._headings[self._stacked.reading], []
        for key in self._keys:
            channel, unit, label = map(clean_text, key.split("\0"))
            name = own.name
            if channel.lower() not in ("", "none"):
                name += f" {channel}"
            if label:
                name += f" <{label}>"
            found.append(Heading(name, numeric_columns.logged_unit(standard_unit(unit)) or own.unit))
        reading = self._stacked.reading
        if len(found) > 1:
            self._roles = [role for role in self._roles if role.column == reading]
            return found
        self._roles = [
            ColumnRole(found[0], reading) if role.column == reading else role
            for role in self._roles
            if role.column not in (self._stacked.channel, self._stacked.unit)
        ]
        return [role.heading for role in self._roles]

    def batches(self) -> Iterator[Batch]:
        count, last = 0, None
        for columns, piece in self._body.columns([role.column for role in self._roles if role.column]):
            times = self._times(columns, count)
            timeless = times == NO_TIME
            if 0 not in self.timing.columns:
                timeless |= _are_sums(columns[0])
            if timeless.any():
                self._body.leave_out(columns, timeless, piece)
                columns, times = [column.filter(~timeless) for column in columns], times[~timeless]
            if len(times):
                if self.timing.moments and not self.timing.dated:
                    times = self._past_midnights(times, last)
                count, last = count + len(times), int(times[-1])
                values, quality = self._readings(columns)
                batch = Batch(times, values, quality, len(times), piece.done)
                yield self._unstacked(batch, columns) if len(self._keys) > 1 else batch
        if not count:
            raise InputError("it has no rows of readings below its headings")

    def _times(self, columns: list[numeric_columns.Cells], count: int) -> Times:
        timing = self.timing
        if not timing.columns:
            since = np.round((count + np.arange(len(columns[0]))) * (self._options.period or 1.0) * 1e6)
            return np.where(self._are_readings(columns), since.astype(np.int64) + (timing.origin or 0), NO_TIME)
        times = np.full(len(columns[0]), timing.origin or 0, np.int64)
        if timing.moments:
            cells = [pc.utf8_trim_whitespace(columns[index]) for index in timing.moments]
            if len(cells) > 1:  # a spreadsheet's date is a midnight
                cells = [
                    pc.binary_join_element_wise(pc.replace_substring_regex(cells[0], "[ T]0?0:00.*", ""), cells[1], " ")
                ]
            times = timing.read(cells[0])
        if timing.elapsed is None:
            return times
        seconds = self._body.numbers(columns, timing.elapsed, self._headings[timing.elapsed].unit)[0]
        known = np.abs(seconds) < 6e9 / timing.seconds
        added = np.round(np.where(known, seconds, 0.0) * timing.seconds * 1e6).astype(np.int64)
        added = added if timing.seconds < 86400 else (added + 500) // 1000 * 1000
        return np.where((times != NO_TIME) & (known | bool(timing.moments)), times + added, NO_TIME)

    def _are_readings(self, columns: list[numeric_columns.Cells]) -> NDArray[np.bool_]:
        """Where no time tells a row of readings from a note, its numbers must."""
        read = [~np.isnan(self._body.numbers(columns, role.column, role.heading.unit)[0]) for role in self._roles]
        return np.asarray(np.any(read, axis=0))

    def _past_midnights(self, clocks: Times, last: int | None) -> Times:
        """Times without dates. Those that begin at 0:00:00 have elapsed since the start; others are the day's."""
        if last is None:
            origin = self.timing.origin or 0
            last = int(clocks[0]) + (origin if clocks[0] < 60e6 else origin // DAY * DAY)
            self._clock = int(clocks[0])
        steps = np.diff(clocks, prepend=self._clock)
        self._clock = int(clocks[-1])
        return np.asarray(last + np.cumsum(np.where((steps < -DAY / 2) & (steps > -DAY), steps + DAY, steps)))

    def _readings(self, columns: list[numeric_columns.Cells]) -> tuple[NDArray[np.float64], NDArray[np.uint8]]:
        by_channel = np.empty((len(self._roles), len(columns[0])))
        for own, role in zip(by_channel, self._roles, strict=True):
            own[:], unread = self._body.numbers(columns, role.column, role.heading.unit)
            if unread:
                self._body.fault(
                    "Cells that are no number, taken as missing",
                    f"{unread[0][:40]!r} of {role.heading.name}",
                    len(unread),
                )
        values = np.ascontiguousarray(by_channel.T)
        quality = np.zeros(values.shape, np.uint8)
        campbell = bool(self._layout.preamble) and self._layout.preamble[0].cells[0] == "TOA5"
        ordinary = np.maximum(by_channel.max(axis=1), -by_channel.min(axis=1)) < _CAMPBELL_OVERLOADS[0]
        for index, role in enumerate(self._roles):
            if not ordinary[index]:
                own, size = by_channel[index], np.abs(by_channel[index])
                codes = [] if "Hz" in role.heading.unit else list(_FLUKE_OVERLOADS)
                if campbell:
                    codes += _CAMPBELL_OVERLOADS
                if role.quality is None:
                    quality[np.isin(own, _NO_READING), index] = MISSING
                    quality[np.isin(size, codes), index] = OVERLOAD
                quality[np.isnan(own), index] = MISSING
                quality[size >= LEAST_OVERLOAD, index] = OVERLOAD
            if role.quality is not None:
                words = pc.ascii_lower(pc.ascii_trim_whitespace(columns[role.quality]))
                told = pc.index_in(words, pa.array(QUALITIES)).fill_null(MISSING).to_numpy()
                quality[:, index] = np.where(told == OVERLOAD, OVERLOAD, np.maximum(told, quality[:, index]))
        if quality.any():
            values[quality >= OVERLOAD] = np.nan
        return values, quality

    def _unstacked(self, batch: Batch, columns: list[numeric_columns.Cells]) -> Batch:
        """A scan ends where a channel comes again."""
        channel = pc.index_in(self._key_cells(columns), pa.array(list(self._keys))).fill_null(-1).to_numpy()
        scan = np.empty(len(channel), int)
        seen: set[int] = set()
        count = 0
        for row, each in enumerate(channel.tolist()):
            if each in seen and each >= 0:
                seen, count = set(), count + 1
            seen.add(each)
            scan[row] = count
        values = np.full((count + 1, len(self._keys)), np.nan)
        quality = np.full(values.shape, MISSING, np.uint8)
        known = channel >= 0
        values[scan[known], channel[known]] = batch.values[known, 0]
        quality[scan[known], channel[known]] = batch.quality[known, 0]
        return Batch(batch.times[np.diff(scan, prepend=-1) > 0], values, quality, batch.rows, batch.done)


def _are_sums(labels: numeric_columns.Cells) -> NDArray[np.bool_]:
    """The rows of a footer, by their first cells."""
    words = labels.filter(pc.match_substring_regex(labels, r"^[# ]*\pL")).unique().to_pylist()
    found = pa.array([word for word in words if SUMMARY.fullmatch(word) or word.endswith(":")], pa.string())
    return np.asarray(pc.is_in(labels, found).to_numpy(zero_copy_only=False))
