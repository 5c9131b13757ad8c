"""One pass over a log, oldest row first, which keeps count."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from thermobench.core.quality import FRESH, OVERLOAD
from thermobench.core.tables.log import Batch, Log

ImportProgress = Callable[[int, int], None]


class LogPass:
    def __init__(self, log: Log, progress: ImportProgress | None) -> None:
        self.log, self._progress = log, progress
        self.rows = 0
        self.first = 0  # the time of the first row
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
            self.rows += batch.rows
            if batch.quality.any():
                fresh = batch.quality == FRESH
                self._counts += fresh.sum(axis=0)
                self._overloads += (batch.quality == OVERLOAD).sum(axis=0)
                self._sums += np.where(fresh, batch.values, 0.0).sum(axis=0)
            else:
                self._counts += len(batch.times)
                self._sums += batch.values.sum(axis=0)
            yield batch

    def _read_ahead(self, batches: Iterator[Batch]) -> Iterator[Batch]:
        """The next batch is parsed while this one is stored."""
        with ThreadPoolExecutor(1) as reader:
            coming = reader.submit(next, batches, None)
            while batch := coming.result():
                coming = reader.submit(next, batches, None)
                if self._progress:
                    self._progress(round(1000 * batch.done), 1000)
                yield batch

    @property
    def dated(self) -> bool:
        return self.log.timing.dated or self.log.timing.origin is not None

    def summary(self) -> dict[str, Any]:
        figures = zip(self.log.channels, self._counts.tolist(), self._sums.tolist(), self._overloads, strict=True)
        return {
            "rows": self.rows,
            "start": self.log.timing.text(self.first) if self.dated else None,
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
            "notes": [*self.log.notes, *self.notes],
        }
