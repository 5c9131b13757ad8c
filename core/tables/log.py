"""Another logger's file as channels and scans. It is read piece by piece, so its size costs no memory."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from thermobench.core.errors import InputError, at, first_few, suggest
from thermobench.core.files.text import require_one_spelling
from thermobench.core.quality import MISSING, OVERLOAD, OVERLOAD_READING, QUALITIES
from thermobench.core.tables import numeric_columns
from thermobench.core.tables.batches import Batch, joined, merged
from thermobench.core.tables.cells import AmbiguityError
from thermobench.core.tables.codes import ChannelCodes, declared_codes
from thermobench.core.tables.column_roles import SIMULATED_COLUMN, ColumnRole, distinct, find_roles, unit_in_cell
from thermobench.core.tables.dates import ORDERS
from thermobench.core.tables.headings import Heading, columns_named
from thermobench.core.tables.log_options import DELIMITERS, LogOptions
from thermobench.core.tables.log_rows import LogRows
from thermobench.core.tables.row_clock import RowClock
from thermobench.core.tables.row_times import NO_TIME
from thermobench.core.tables.source import TableSource
from thermobench.core.tables.stacked import Stack, are_sums
from thermobench.core.tables.time_columns import TimeColumns
from thermobench.core.tables.time_groups import TimeGroup, grouped, largest_lag
from thermobench.core.unit_spellings import bench_unit
from thermobench.core.units import unit as read_unit
from thermobench.core.units import unit_for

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
        self._stack = Stack(body, find_roles(self._headings, body.sample, self._time_columns), MOST_CHANNELS)
        self._roles, self._is_stacked = self._stack.roles, len(self._stack.keys) > 1
        self.simulated = source.simulated or any(heading.name == SIMULATED_COLUMN for heading in self._headings)
        self.channels = self._with_given_units(distinct(self._stack.channels))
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
        used = {
            *self._time_columns,
            *(column for role in self._roles for column in (role.column, role.quality, role.unit)),
        }
        used |= {*self._stack.columns, *self._body.spellings.halves}
        named = {index for index, each in enumerate(self._layout.headings) if each.name}
        names = [
            each.name
            for index, (each, cells) in enumerate(zip(self._headings, self._body.sample, strict=True))
            if index not in used and (index in named or any(cells))
        ]
        notes = [
            *self._source.notes,
            *self.timing.notes,
            self._stack.note,
            f"Not channels: {first_few(names, _MOST_NAMED)}." if names else "",
        ]
        return [note for note in [*notes, *self._body.notes] if note]

    def _find_clocks(self) -> list[RowClock]:
        columns, chosen = TimeColumns(self._body), self._options.time_column
        index = None if chosen is None else _named("--time-column", chosen, self.column_names)
        first = columns.find(index)
        for name, text in self._options.units.items():
            if list(first.counts) == columns_named(name, self.column_names) and len(first.counts) == 1:
                (index,) = first.counts
                with at(f"--unit {name}"):
                    self._headings[index] = Heading(self._headings[index].name, unit_for(text, "s").text)
                first = columns.find(index)
        others = columns.others_like(first) if chosen is None else []
        return [RowClock(timing, self._body, self._options) for timing in (first, *others)]

    def _find_groups(self) -> list[TimeGroup]:
        together = [TimeGroup(self._clocks[0], self._roles)]
        groups = together if self._is_stacked or len(self._clocks) == 1 else grouped(self._clocks, self._roles)
        groups = groups if len(groups) > 1 else together
        self._time_columns = {column for group in groups for column in group.clock.timing.columns}
        if len(groups) == 1:
            return together
        count = f"It has {len(groups)} columns of times"
        if (lag := largest_lag(groups, self._body)) is not None:
            self.timing.notes.append(f"{count}, at most {lag:g} s apart; each row is taken at the first's.")
            return together
        self.timing.notes.append(f"{count}, and each channel keeps its own; --time-column puts all on one.")
        return groups

    def _with_given_units(self, channels: list[Heading]) -> list[Heading]:
        for name, text in self._options.units.items():
            if columns_named(name, self.column_names) == list(self.timing.counts) != []:
                continue
            index = _named("--unit", name, [channel.name for channel in channels])
            with at(f"--unit {name}"):
                channels[index] = Heading(channels[index].name, read_unit(bench_unit(text.strip())).text)
        return channels

    def batches(self) -> Iterator[Batch]:
        if self._is_stacked:
            yield from self._stack.unstacked(self._batches_of(self._groups[0]))
        elif len(self._groups) == 1:
            yield from (batch for batch, _ in self._batches_of(self._groups[0]))
        else:
            yield merged([joined([batch for batch, _ in self._batches_of(group)]) for group in self._groups])

    def _batches_of(self, group: TimeGroup) -> Iterator[tuple[Batch, list[numeric_columns.Cells]]]:
        clock, roles, is_empty = group.clock, group.roles, True
        numeric = [role.column for role in roles if role.column and not self._body.spellings.rewrites(role.column)]
        for columns, piece in self._body.columns(numeric, keep_notes=group is not self._groups[0]):
            times = clock.read(columns)
            timeless = times == NO_TIME
            if not clock.timing.columns:  # then only its numbers tell a row of readings from a note
                timeless |= ~self._have_readings(columns, roles)
            if 0 not in self._time_columns:
                timeless |= are_sums(columns[0])
            if timeless.any():
                if piece.done == 1 and not (clock.timing.moments or clock.timing.calendar):
                    timeless |= self._body.footer(columns, timeless)
                is_alone = len(self._groups) == 1
                self._body.leave_out(columns, timeless & (is_alone or self._have_readings(columns, roles)), piece)
                columns, times = [column.filter(~timeless) for column in columns], times[~timeless]
            if len(times):
                is_empty = False
                batch = Batch(clock.continued(times), *self._readings(columns, roles), len(times), piece.done)
                yield batch, columns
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
            if role.unit is not None:
                self._to_own_unit(own, role, columns[role.unit])
            if unread:
                example = f"{unread[0][:40]!r} of {role.heading.name}"
                self._body.fault("Cells that are no number, taken as missing", example, len(unread))
        values = np.ascontiguousarray(by_channel.T)
        quality = np.zeros(values.shape, np.uint8)
        ranges = zip(by_channel.min(axis=1).tolist(), by_channel.max(axis=1).tolist(), strict=True)
        for index, (role, (low, high)) in enumerate(zip(roles, ranges, strict=True)):
            if not (max(-low, high) < OVERLOAD_READING and self._codes[role.column].cannot_be_among(low, high)):
                quality[:, index] = self._qualities(role, by_channel[index])
            if role.quality is not None:
                words = pc.ascii_lower(pc.ascii_trim_whitespace(columns[role.quality]))
                told = pc.index_in(words, pa.array(QUALITIES)).fill_null(MISSING).to_numpy()
                quality[:, index] = np.where(told == OVERLOAD, OVERLOAD, np.maximum(told, quality[:, index]))
        if quality.any():
            values[quality >= OVERLOAD] = np.nan
        return values, quality

    def _to_own_unit(self, values: NDArray[np.float64], role: ColumnRole, written: numeric_columns.Cells) -> None:
        """A meter may change its range or its scale on the way."""
        for cell in written.unique().to_pylist():
            if (other := unit_in_cell(cell)) in ("", role.heading.unit):
                continue
            rows = pc.equal(written, cell).to_numpy(zero_copy_only=False) & (np.abs(values) < OVERLOAD_READING)
            example = f"{other[:20]!r} of {role.heading.name}"
            try:
                into = read_unit(role.heading.unit)
                values[rows] = into.from_si(read_unit(other).require(into.text).to_si(values[rows]))
            except InputError:
                values[rows] = np.nan
                self._body.fault("Readings in another kind of unit, taken as missing", example, int(rows.sum()))
            else:
                self._body.fault("Readings in another unit, converted", example, int(rows.sum()))

    def _qualities(self, role: ColumnRole, values: NDArray[np.float64]) -> NDArray[np.uint8]:
        """A column that has its qualities beside it needs no codes."""
        has_codes = role.quality is None
        quality = self._codes[role.column].qualities(values) if has_codes else np.zeros(len(values), np.uint8)
        if count := int(np.count_nonzero(quality)):
            example = f"{values[quality > 0][0]:.10g} of {role.heading.name}"
            self._body.fault("Numbers that are a logger's code, taken as no reading", example, count)
        quality[np.isnan(values)] = MISSING
        quality[np.abs(values) >= OVERLOAD_READING] = OVERLOAD
        return quality


def _named(option: str, name: str, names: Sequence[str]) -> int:
    if len(found := columns_named(name, names)) != 1:
        raise InputError(
            f"{option}: there is no one column '{name}'; {suggest(name, [names[i] for i in found] or names)}"
        )
    return found[0]
