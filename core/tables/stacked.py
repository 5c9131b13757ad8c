"""A log that has a row for each reading, and so says in each row what was read."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from thermobench.core.quality import MISSING
from thermobench.core.tables.batches import Batch, joined, merged
from thermobench.core.tables.cells import kind_of
from thermobench.core.tables.column_roles import ColumnRole, unit_in_cell
from thermobench.core.tables.headings import Heading, clean_text, name_key
from thermobench.core.tables.log_rows import LogRows
from thermobench.core.tables.numeric_columns import Cells
from thermobench.core.tables.summary_rows import FOOTER_LABEL
from thermobench.core.tables.time_groups import SAME_SCAN

_SCANNED = ("channel", "ch", "sensor")
_READING = ("reading", "value")
_SOURCE = re.compile(
    r"(channel|ch|sensor|probe|device|logger|node|entity|station|location|place|position|tag|topic|series|source|"
    r"variable|parameter|measurement|field|name|id|serial|address)( ?(id|name|no\.?|number|#))?"
)


class Stack:
    """Its `keys` are empty where the log is no such one."""

    def __init__(self, body: LogRows, roles: Sequence[ColumnRole], most: int) -> None:
        self._body, self._names = body, [name_key(heading.name) for heading in body.headings]
        self.roles, self.keys = list(roles), dict[str, int]()
        self._largest_lag = 0  # µs, of a reading behind the time of its scan
        reading = next((each for each in roles if self._names[each.column] in _READING and each.quality is None), None)
        channel, unit = self._column(*_SCANNED), self._column("unit", "units")
        has_one_unit = sum(name in ("unit", "units") for name in self._names) == 1
        if not (reading and unit is not None and has_one_unit and (channel is not None or reading.unit == unit)):
            unit = None
        self._is_scanned = bool(reading) and (channel, unit) != (None, None)
        if channel is None or not self._is_scanned:
            channel = self._source(roles)
        self._parts = (channel, unit, self._column("ch label") if self._is_scanned else None)
        self.roles = [role for role in roles if role.column not in self._parts]
        self._read = [replace(reading, unit=None)] if reading and self._is_scanned else self.roles
        if self._read and (channel, unit) != (None, None):
            self._find_keys(most)
        if len(self.keys) > 1:
            self.roles = self._read

    @property
    def columns(self) -> set[int]:
        return {each for each in self._parts if each is not None}

    @property
    def note(self) -> str:
        lag = self._largest_lag / 1e6
        return f"The readings of one sweep, at most {lag:g} s apart, are taken at the first's time." if lag else ""

    def _column(self, *wanted: str) -> int | None:
        return next((self._names.index(name) for name in wanted if name in self._names), None)

    def _source(self, roles: Sequence[ColumnRole]) -> int | None:
        """A column that is named so, or one whose words take turns. A state like `heating` does neither."""
        read = {role.column for role in roles}
        for index, (name, cells) in enumerate(zip(self._names, self._body.sample, strict=True)):
            count = len(set(cells))
            takes_turns = 1 < count <= len(cells) / 3 and cells[count:] == cells[:-count]
            if (
                _SOURCE.fullmatch(name)
                and all(cells)
                and (takes_turns or (index not in read and 2 * count <= len(cells)))
            ):
                return index
            if takes_turns and index not in read and all(kind_of(cell) == "w" for cell in cells[:count]):
                return index
        return None

    def _find_keys(self, most: int) -> None:
        """The channels, each as its name, unit and label."""
        for columns, _ in self._body.columns():
            values = [self._body.numbers(columns, role.column, role.heading.unit)[0] for role in self._read]
            is_read = ~np.isnan(values).all(axis=0) & ~are_sums(columns[0])
            for key in self._key_cells(columns).filter(is_read).unique().to_pylist():
                self.keys.setdefault(key, len(self.keys))
            if len(self.keys) > most:
                break

    def _key_cells(self, columns: list[Cells]) -> Cells:
        blank = pa.repeat("", len(columns[0]))
        return pc.binary_join_element_wise(*(blank if i is None else columns[i] for i in self._parts), "\0")

    @property
    def channels(self) -> list[Heading]:
        if len(self.keys) > 1:
            return [_heading(role.heading, key) for key in self.keys for role in self.roles]
        named = self._read[0].column if self._is_scanned and self.keys else None
        return [_heading(each.heading, *self.keys) if each.column == named else each.heading for each in self.roles]

    def unstacked(self, pieces: Iterable[tuple[Batch, list[Cells]]]) -> Iterator[Batch]:
        known = pa.array(list(self.keys))
        keyed = ((b, pc.index_in(self._key_cells(columns), known).fill_null(-1).to_numpy()) for b, columns in pieces)
        keys = list(zip(*(self._body.sample[index] for index in self.columns), strict=True))
        if self._is_scanned and 4 * sum(a != b for a, b in pairwise(keys)) >= len(keys):
            yield from (self._as_scans(batch, channel) for batch, channel in keyed)
            return
        batches, channels = zip(*keyed, strict=True)
        whole, channel = joined(batches), np.concatenate(channels)
        own = (channel == index for index in self.keys.values())
        found = merged([Batch(whole.times[rows], whole.values[rows], whole.quality[rows], 0, 1.0) for rows in own])
        yield replace(found, rows=whole.rows)

    def _as_scans(self, batch: Batch, channel: NDArray[np.int32]) -> Batch:
        """A scan ends where a channel comes again, or a reading is too late to belong to it."""
        scan, allowed = np.empty(len(channel), int), self._longest_sweep(batch, channel)
        seen: set[int] = set()
        count, began = 0, int(batch.times[0])
        for row, (each, time) in enumerate(zip(channel.tolist(), batch.times.tolist(), strict=True)):
            if (each in seen and each >= 0) or abs(time - began) > allowed:
                seen, count, began = set(), count + 1, time
            self._largest_lag = max(self._largest_lag, abs(time - began) * (each >= 0))
            seen.add(each)
            scan[row] = count
        values = np.full((count + 1, len(self.keys)), np.nan)
        quality = np.full(values.shape, MISSING, np.uint8)
        known = channel >= 0
        values[scan[known], channel[known]] = batch.values[known, 0]
        quality[scan[known], channel[known]] = batch.quality[known, 0]
        return Batch(batch.times[np.diff(scan, prepend=-1) > 0], values, quality, batch.rows, batch.done)

    def _longest_sweep(self, batch: Batch, channel: NDArray[np.int32]) -> float:
        """A scanner, which numbers its channels or measures several functions, may take the whole interval."""
        is_scanner = all(not key[:1].isalpha() or key.lower().startswith(("none", "ch")) for key in self.keys)
        steps = np.abs(np.diff(batch.times[channel == 0]))
        if not len(steps):
            return math.inf if is_scanner else 0.0
        return float(np.median(steps)) * (1 if is_scanner else SAME_SCAN)


def _heading(own: Heading, key: str) -> Heading:
    channel, unit, label = map(clean_text, key.split("\0"))
    name = own.name if channel.lower() in ("", "none") else f"{own.name} {channel}"
    return Heading(f"{name} <{label}>" if label else name, unit_in_cell(unit) or own.unit)


def are_sums(labels: Cells) -> NDArray[np.bool_]:
    """The rows of a footer, by their first cells."""
    words = labels.filter(pc.match_substring_regex(labels, r"^[# ]*\pL")).unique().to_pylist()
    found = pa.array([word for word in words if FOOTER_LABEL.fullmatch(word) or word.endswith(":")], pa.string())
    return np.asarray(pc.is_in(labels, found).to_numpy(zero_copy_only=False))
