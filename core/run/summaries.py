"""Min/max summaries, which keep the cost of a plot independent of the run's length and keep its spikes.

A summary of level 0 covers 32 scans, and one of each level above covers 4 of the level below. They hold converted
values, so they are a cache: whatever changes the conversion has them made again.
"""

from collections.abc import Collection, Iterator

import numpy as np

from thermobench.core.quality import FRESH
from thermobench.core.run.run import Run
from thermobench.core.store.run_file import RunFile
from thermobench.core.store.scans import (
    FOREVER,
    Envelope,
    Scans,
    count_scans,
    read_summaries,
    summary_before,
    write_summaries,
)

SCANS = 32
_FOLD = 4
_LEVELS = 10
_PIECE = 64  # summaries made at one go


def _of_scans(scans: Scans) -> Envelope:
    fresh = np.where(scans.quality == FRESH, scans.values, np.nan) if scans.quality.any() else scans.values
    return Envelope(scans.t, scans.t, fresh, fresh)


def _fold(parts: Envelope, size: int) -> Envelope:
    """Whole groups only."""
    count = len(parts.start) // size * size
    shape = (count // size, size, parts.low.shape[1])
    return Envelope(
        parts.start[:count:size],
        parts.stop[size - 1 : count : size],
        np.fmin.reduce(parts.low[:count].reshape(shape), axis=1),
        np.fmax.reduce(parts.high[:count].reshape(shape), axis=1),
    )


def _parts(
    run: Run, level: int, start: float, stop: float = FOREVER, most: int = -1, only: Collection[str] | None = None
) -> Envelope:
    """Summaries of a level, where level -1 is the scans themselves."""
    if level < 0:
        return _of_scans(run.converter.convert(run.raw(start, stop, most), only))
    return read_summaries(run.file, len(run.config.channel), level, start, stop, most)


def _make(run: Run, level: int, start: float) -> Envelope:
    size = _FOLD if level else SCANS
    made = _fold(_parts(run, level - 1, start, most=size * _PIECE), size)
    with run.file.transaction():
        write_summaries(run.file, level, made)
    return made


def _after(stop: float) -> float:
    return round(stop + 1e-6, 6)  # scans are timed to the microsecond


def summarise(file: RunFile, scans: Scans) -> int:
    """The lowest level, of converted scans that are at hand. Returns how many were enough for whole summaries."""
    made = _fold(_of_scans(scans), SCANS)
    write_summaries(file, 0, made)
    return len(made.start) * SCANS


def extend(run: Run, lowest: int = 0) -> None:
    """Summarise whatever has been recorded since the last time."""
    if run.by_hand:
        return  # its rounds are plotted as they are
    for level in range(lowest, _LEVELS):
        count = 0
        while True:
            last = summary_before(run.file, level)
            made = len(_make(run, level, _after(last[1]) if last else 0.0).start)
            count += made
            if made < _PIECE:
                break
        if not count:
            return


def remake(run: Run, start: float = 0.0, stop: float = FOREVER) -> Iterator[None]:
    """Make the summaries from `start` to `stop` again. It yields after each piece, so a recorder can go on scanning."""
    for level in range(_LEVELS):
        first = summary_before(run.file, level, start)
        t = first[0] if first else 0.0
        while t <= stop and len((made := _make(run, level, t)).start):
            t = _after(float(made.stop[-1]))
            yield


def envelope(run: Run, start: float, stop: float, columns: int, only: Collection[str] | None = None) -> Envelope:
    """The run from `start` to `stop` in about `columns` spans. `only` names the channels that are wanted."""
    per_column = count_scans(run.file, start, stop) / columns
    top = -1  # scans cost far more than summaries, because they must be converted, so they are left sooner
    while top + 1 < _LEVELS and SCANS * _FOLD ** (top + 1) <= (2 if top >= 0 else 4) * per_column:
        top += 1
    pieces: list[Envelope] = []
    # The finer levels fill in the end, which the coarser ones do not cover yet.
    for level in range(top, -2, -1):
        first = summary_before(run.file, level, start) if level >= 0 and not pieces else None
        piece = _parts(run, level, first[0] if first and first[1] >= start else start, stop, only=only)
        if len(piece.start):
            pieces.append(piece)
            start = _after(float(piece.stop[-1]))
    fields = zip(*((part.start, part.stop, part.low, part.high) for part in pieces or [piece]), strict=True)
    return Envelope(*map(np.concatenate, fields))


def envelope_of_rounds(run: Run, start: float, stop: float) -> Envelope:
    """Typed values are few, and may be dated back, so they are never read from summaries."""
    return _of_scans(run.rounds(start, stop))
