"""A log's scans, many at a time, and putting together those of channels that have times of their own."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from thermobench.core.errors import InputError
from thermobench.core.quality import MISSING
from thermobench.core.tables.row_times import Times

_MOST_CELLS = 50_000_000


@dataclass(frozen=True)
class Batch:
    times: Times  # as written: UTC where the log has a zone, and else as its clock showed them
    values: NDArray[np.float64]  # a row a scan, NaN where there is no reading
    quality: NDArray[np.uint8]
    rows: int  # of the file
    done: float


def joined(batches: Sequence[Batch]) -> Batch:
    arrays = (np.concatenate(each) for each in zip(*((b.times, b.values, b.quality) for b in batches), strict=True))
    times, values, quality = arrays
    return Batch(times, values, quality, sum(batch.rows for batch in batches), 1.0)


def merged(groups: Sequence[Batch]) -> Batch:
    """Their channels side by side, with a scan for each time that any of them has."""
    keys = [np.column_stack([group.times, _repeats(group.times)]) for group in groups]
    scans, places = np.unique(np.concatenate(keys), axis=0, return_inverse=True)
    width = sum(group.values.shape[1] for group in groups)
    if len(scans) * width > _MOST_CELLS:
        raise InputError("it is too large to merge its columns of times; split it, or choose one with --time-column")
    values, quality = np.full((len(scans), width), np.nan), np.full((len(scans), width), MISSING, np.uint8)
    row = column = 0
    for group in groups:
        count, channels = group.values.shape
        own = places.ravel()[row : row + count], slice(column, column + channels)
        values[own], quality[own] = group.values, group.quality
        row, column = row + count, column + channels
    return Batch(np.ascontiguousarray(scans[:, 0]), values, quality, max(group.rows for group in groups), 1.0)


def _repeats(times: Times) -> Times:
    """How many rows before each have its time, so that none is lost."""
    order = np.argsort(times, kind="stable")
    repeats = np.empty(len(times), np.int64)
    repeats[order] = np.arange(len(times)) - np.searchsorted(times[order], times[order])
    return repeats
