"""One pass over a log, oldest row first, which keeps count."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from thermobench.core.quality import FRESH, OVERLOAD
from thermobench.core.tables.batches import Batch
from thermobench.core.tables.log import Log
from thermobench.core.uncertainty.wild import FEWEST, wild_samples
from thermobench.core.units import ZERO_CELSIUS

ImportProgress = Callable[[int, int], None]
_AHEAD = 6  # batches, so that neither thread waits out the other's slow moments
_SAMPLE, _QUIET = 400, 6.0


class LogPass:
    def __init__(self, log: Log, progress: ImportProgress | None) -> None:
        self.log, self._progress = log, progress
        self.rows = 0
        self.first = self.last = 0  # the times of the first row and the last
        self._steps_back = self._repeats = 0
        self._wild: list[str] = []
        self.notes: list[str] = []
        self._counts, self._overloads, self._sums = np.zeros((3, len(log.channels)))

    def __iter__(self) -> Iterator[Batch]:
        batches = self._read_ahead(self.log.batches())
        first = next(batches)
        ordered: Iterable[Batch] = chain([first], batches)
        if (np.diff(first.times) < 0).sum() > max((np.diff(first.times) > 0).sum(), 1):
            self.notes.append("Its newest row stands first, so it was read from the end.")
            backward = [*ordered][::-1]
            ordered = (
                replace(b, times=b.times[::-1], values=b.values[::-1], quality=b.quality[::-1]) for b in backward
            )
        for batch in ordered:
            if not self.rows:
                self.first = int(batch.times[0])
            steps = np.diff(batch.times, prepend=self.last) if self.rows else np.diff(batch.times)
            self._steps_back += int(np.count_nonzero(steps < 0))
            self._repeats += int(np.count_nonzero(steps == 0))
            self.rows, self.last = self.rows + batch.rows, int(batch.times[-1])
            self._find_wild(batch)
            if batch.quality.any():
                fresh = batch.quality == FRESH
                self._counts += fresh.sum(axis=0)
                self._overloads += (batch.quality == OVERLOAD).sum(axis=0)
                self._sums += np.where(fresh, batch.values, 0.0).sum(axis=0)
            else:
                self._counts += len(batch.times)
                self._sums += batch.values.sum(axis=0)
            yield batch

    def _find_wild(self, batch: Batch) -> None:
        if len(batch.times) < FEWEST:
            return
        steps = np.abs(np.diff(batch.values[:_SAMPLE], axis=0))
        usual = np.sort(steps, axis=0)[min(3 * len(steps) // 4, len(steps) - 5)]
        # Most channels stay within a few steps of their level, which is far quicker to see than their steps.
        is_quiet = batch.values.max(axis=0) - batch.values.min(axis=0) <= _QUIET * usual
        for index in np.flatnonzero(~is_quiet).tolist():
            name, shown = self.log.channels[index]
            values = batch.values[:, index][batch.quality[:, index] == FRESH]
            offset = ZERO_CELSIUS if shown in ("°C", "°F") else 0.0
            wild = wild_samples(values + offset, ends=self.rows == batch.rows or batch.done == 1)
            self._wild += [f"{value:.6g} of {name}" for value in values[wild].tolist()]

    def _read_ahead(self, batches: Iterator[Batch]) -> Iterator[Batch]:
        """The next batches are parsed while this one is stored."""
        with ThreadPoolExecutor(1) as reader:
            coming = deque(reader.submit(next, batches, None) for _ in range(_AHEAD))
            while batch := coming.popleft().result():
                coming.append(reader.submit(next, batches, None))
                if self._progress:
                    self._progress(round(1000 * batch.done), 1000)
                yield batch

    @property
    def dated(self) -> bool:
        return self.log.timing.dated or self.log.timing.origin is not None

    @property
    def _findings(self) -> list[str]:
        found = []
        if self._steps_back:
            found.append(f"Steps back of its clock: {self._steps_back}. A run has a short gap at each.")
        if self._repeats:
            found.append(f"Rows with the time of the row before: {self._repeats}. Is a part of the time unread?")
        if self._wild:
            what = "Lone wild samples, which these means hold and a result would leave out"
            found.append(f"{what}: {len(self._wild)}, first {self._wild[0]}.")
        return found

    def summary(self) -> dict[str, Any]:
        figures = zip(self.log.channels, self._counts.tolist(), self._sums.tolist(), self._overloads, strict=True)
        return {
            "rows": self.rows,
            "start": self.log.timing.text(self.first) if self.dated else None,
            "duration_s": (self.last - self.first) / 1e6 if self.log.is_timed and self.last >= self.first else None,
            "read_as": self.log.read_as,
            "channels": [
                {
                    "name": name,
                    "unit": unit,
                    "count": int(count),
                    "mean": total / count if count else None,
                    "overloads": int(over),
                }
                for (name, unit), count, total, over in figures
            ],
            "notes": [*self.log.notes, *self.notes, *self._findings],
        }
