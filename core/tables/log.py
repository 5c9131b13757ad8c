"""Another logger's file as channels and scans. It is read piece by piece, so its size costs no memory."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from thermobench.core.errors import InputError, at, suggest
from thermobench.core.files.text import require_one_spelling
from thermobench.core.quality import MISSING, OVERLOAD, QUALITIES
from thermobench.core.tables import numeric_columns
from thermobench.core.tables.batches import Batch, joined, merged
from thermobench.core.tables.cells import OVERLOAD as LEAST_OVERLOAD
from thermobench.core.tables.cells import AmbiguityError
from thermobench.core.tables.codes import ChannelCodes, declared_codes
from thermobench.core.tables.column_roles import SIMULATED_COLUMN, ColumnRole, distinct, find_roles, find_stacked
from thermobench.core.tables.dates import ORDERS
from thermobench.core.tables.headings import Heading, clean_text, columns_named
from thermobench.core.tables.layout import SUMMARY
from thermobench.core.tables.log_options import DELIMITERS, LogOptions
from thermobench.core.tables.log_rows import LogRows
from thermobench.core.tables.row_clock import RowClock
from thermobench.core.tables.row_times import NO_TIME
from thermobench.core.tables.source import TableSource
from thermobench.core.tables.time_columns import TimeColumns
from thermobench.core.tables.time_groups import TimeGroup, grouped, largest_lag
from thermobench.core.unit_spellings import bench_unit, standard_unit
from thermobench.core.units import unit as read_unit

LARGEST = 4_000_000_000
MOST_CHANNELS = 500
_MOST_NAMED = 6


class Log:
    """Its errors leave the path for the caller to add."""

    def __init__(self, path: Path, options: LogOptions) -> None:
        self.path, self._options = path, options
        self._source = source = TableSource(path, LARGEST, options.encoding, options.sheet)
        self._body = body = LogRows(source, options)
        self._layout, self._headings = body.layout, body.headings
        try:
            self._clocks = self._find_clocks()
        except AmbiguityError as error:
            raise InputError(f"{error}; add --decimal-comma or --decimal-point") from None
        self.timing = self._clocks[0].timing
        self._time_columns = {column for clock in self._clocks for column in clock.timing.columns}
        self._roles = find_roles(self._headings, body.sample, self._time_columns)
        self._stacked = find_stacked(self._headings, self._roles)
        self.simulated = any(heading.name == SIMULATED_COLUMN for heading in self._headings)
        self._keys = self._find_keys()
        self.channels = self._with_given_units(distinct(self._channels()))
        if not 0 < len(self.channels) <= MOST_CHANNELS:
            raise InputError(f"it has {len(self.channels)} columns of readings, and a log has 1 to {MOST_CHANNELS}")
        self._groups = self._find_groups()
        declared = declared_codes(self._layout)
        self._codes = {role.column: ChannelCodes(declared, role.heading.unit) for role in self._roles}
        pages = " or ".join(f"--encoding {page}" for page in source.encodings)
        for channel in self.channels:
            require_one_spelling(channel.text, source.encodings, f"add {pages}")

    @property
    def is_timed(self) -> bool:
        return bool(self.timing.columns or self._options.period)

    @property
    def column_names(self) -> list[str]:
        return [heading.name for heading in distinct(self._headings)]

    @property
    def read_as(self) -> dict[str, str]:
        """How the file was taken, in words."""
        layout, names = self._layout, self.column_names
        found = {"encoding": self._source.encodings[0]} if self._source.kind == "text" else {}
        if found:
            found["delimiter"] = next(name for name, mark in DELIMITERS.items() if mark == layout.delimiter)
        marks = {self._body.notations[role.column].decimal for role in self._roles}
        found["decimal"] = " and ".join(sorted("comma" if mark == "," else "point" for mark in marks))
        found["names"] = f"line {layout.names_line}" if layout.names_line else "none"
        columns = [column for group in self._groups for column in sorted(group.clock.timing.columns)]
        found["time"] = ", ".join(names[column] for column in columns) or "none"
        if self._clocks[0].is_order_used and self.timing.dated:
            found["dates"] = ORDERS[self.timing.order]
        return found

    @property
    def notes(self) -> list[str]:
        """What was assumed or left out. They are complete once all batches have been read."""
        used = {*self._time_columns, *(column for role in self._roles for column in (role.column, role.quality))}
        if self._stacked:
            used |= {self._stacked.channel, self._stacked.unit, self._stacked.label}
        named = {index for index, each in enumerate(self._layout.headings) if each.name}
        names = [
            each.name
            for index, (each, cells) in enumerate(zip(self._headings, self._body.sample, strict=True))
            if index not in used and (index in named or any(cells))
        ]
        notes = [*self._source.notes, *self.timing.notes, f"Not channels: {_listed(names)}." if names else ""]
        return [note for note in [*notes, *self._body.notes] if note]

    def _find_clocks(self) -> list[RowClock]:
        columns, chosen = TimeColumns(self._body), self._options.time_column
        first = columns.find(None if chosen is None else _named("--time-column", chosen, self.column_names))
        others = columns.others_like(first) if chosen is None else []
        return [RowClock(timing, self._body, self._options) for timing in (first, *others)]

    def _find_groups(self) -> list[TimeGroup]:
        together = [TimeGroup(self._clocks[0], self._roles)]
        if len(self._clocks) == 1 or len(self._keys) > 1 or len(groups := grouped(self._clocks, self._roles)) == 1:
            return together
        count = f"It has {len(groups)} columns of times"
        if (lag := largest_lag(groups, self._body)) is not None:
            self.timing.notes.append(f"{count}, at most {lag:g} s apart; each row is taken at the first's.")
            return together
        self.timing.notes.append(f"{count}, and each channel keeps its own; --time-column puts all on one.")
        return groups

    def _with_given_units(self, channels: list[Heading]) -> list[Heading]:
        for name, text in self._options.units.items():
            index = _named("--unit", name, [channel.name for channel in channels])
            with at(f"--unit {name}"):
                channels[index] = Heading(channels[index].name, read_unit(bench_unit(text.strip())).text)
        return channels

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
            found.append(Heading(name, bench_unit(standard_unit(unit)) or own.unit))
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
        if len(self._groups) == 1:
            yield from self._batches_of(self._groups[0])
        else:
            yield merged([joined(list(self._batches_of(group))) for group in self._groups])

    def _batches_of(self, group: TimeGroup) -> Iterator[Batch]:
        clock, roles, is_empty = group.clock, group.roles, True
        numeric = [role.column for role in roles if role.column]
        for columns, piece in self._body.columns(numeric, keep_notes=group is not self._groups[0]):
            times = clock.read(columns)
            timeless = times == NO_TIME
            if not clock.timing.columns:  # then only its numbers tell a row of readings from a note
                timeless |= ~self._have_readings(columns, roles)
            if 0 not in self._time_columns:
                timeless |= _are_sums(columns[0])
            if timeless.any():
                is_alone = len(self._groups) == 1
                self._body.leave_out(columns, timeless & (is_alone or self._have_readings(columns, roles)), piece)
                columns, times = [column.filter(~timeless) for column in columns], times[~timeless]
            if len(times):
                is_empty = False
                batch = Batch(clock.continued(times), *self._readings(columns, roles), len(times), piece.done)
                yield self._unstacked(batch, columns) if len(self._keys) > 1 else batch
        if is_empty:
            raise InputError("it has no rows of readings below its headings")

    def _have_readings(self, columns: list[numeric_columns.Cells], roles: Sequence[ColumnRole]) -> NDArray[np.bool_]:
        read = [~np.isnan(self._body.numbers(columns, role.column, role.heading.unit)[0]) for role in roles]
        return np.asarray(np.any(read, axis=0))

    def _readings(
        self, columns: list[numeric_columns.Cells], roles: Sequence[ColumnRole]
    ) -> tuple[NDArray[np.float64], NDArray[np.uint8]]:
        by_channel = np.empty((len(roles), len(columns[0])))
        for own, role in zip(by_channel, roles, strict=True):
            own[:], unread = self._body.numbers(columns, role.column, role.heading.unit)
            if unread:
                example = f"{unread[0][:40]!r} of {role.heading.name}"
                self._body.fault("Cells that are no number, taken as missing", example, len(unread))
        values = np.ascontiguousarray(by_channel.T)
        quality = np.zeros(values.shape, np.uint8)
        ranges = zip(by_channel.min(axis=1).tolist(), by_channel.max(axis=1).tolist(), strict=True)
        for index, (role, (low, high)) in enumerate(zip(roles, ranges, strict=True)):
            if not (max(-low, high) < LEAST_OVERLOAD and self._codes[role.column].cannot_be_among(low, high)):
                quality[:, index] = self._qualities(role, by_channel[index])
            if role.quality is not None:
                words = pc.ascii_lower(pc.ascii_trim_whitespace(columns[role.quality]))
                told = pc.index_in(words, pa.array(QUALITIES)).fill_null(MISSING).to_numpy()
                quality[:, index] = np.where(told == OVERLOAD, OVERLOAD, np.maximum(told, quality[:, index]))
        if quality.any():
            values[quality >= OVERLOAD] = np.nan
        return values, quality

    def _qualities(self, role: ColumnRole, values: NDArray[np.float64]) -> NDArray[np.uint8]:
        """A column that has its qualities beside it needs no codes."""
        has_codes = role.quality is None
        quality = self._codes[role.column].qualities(values) if has_codes else np.zeros(len(values), np.uint8)
        if count := int(np.count_nonzero(quality)):
            example = f"{values[quality > 0][0]:.10g} of {role.heading.name}"
            self._body.fault("Numbers that are a logger's code, taken as no reading", example, count)
        quality[np.isnan(values)] = MISSING
        quality[np.abs(values) >= LEAST_OVERLOAD] = OVERLOAD
        return quality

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


def _named(option: str, name: str, names: Sequence[str]) -> int:
    if len(found := columns_named(name, names)) != 1:
        raise InputError(
            f"{option}: there is no one column '{name}'; {suggest(name, [names[i] for i in found] or names)}"
        )
    return found[0]


def _listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more
