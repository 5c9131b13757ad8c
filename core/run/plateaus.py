"""Finding the steady stretches of a log, which does not say when a set point was changed.

This only proposes: where the watched channels lie level, and when the change before that was made. The criteria of a
live run then judge the end of each plateau.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from thermobench.core.errors import InputError
from thermobench.core.numbers import duration
from thermobench.core.quality import FRESH
from thermobench.core.run.run import Run
from thermobench.core.run.steadiness import BLOCKS_IN_SET, SteadinessWatch
from thermobench.core.store.live import SteadyVerdict
from thermobench.core.store.scans import FOREVER, Floats

_LEVEL = 3.0  # tolerances an hour; more than is steady, so that a near miss is told of
_CHANGE = 10.0  # tolerances from one block to the next, and as many times the noise
_LAST_SCANS = 6
_MOST_TRIES = 24  # of the earlier blocks of a plateau


@dataclass(frozen=True)
class _Blocks:
    """Means of the watched channels over short spans of time."""

    first: Floats
    last: Floats
    means: Floats
    allowed: Floats


def _watched(run: Run, start: float, stop: float) -> Iterator[tuple[Floats, Floats]]:
    columns = [run.converter.column[name] for name in run.config.tolerances]
    for piece in run.pieces(max(start, 0.0), stop):
        fresh = (piece.quality[:, columns] == FRESH).all(axis=1)
        yield piece.t[fresh], piece.values[:, columns][fresh]


def _blocks(
    run: Run, length: float, start: float, stop: float, progress: Callable[[int, int], None] | None = None
) -> _Blocks:
    parts, end = [np.empty((0, len(run.config.tolerances) + 4))], run.file.extent()[1]
    for t, values in _watched(run, start, stop):
        parts.append(_gather(np.column_stack([t // length, t, t, np.ones(len(t)), values])))
        if progress and len(t):
            progress(round(t[-1]), round(end))
    whole = _gather(np.concatenate(parts))
    means = whole[:, 4:] / whole[:, 3:4]
    absolute, relative = np.array([(each.absolute, each.relative) for each in run.config.tolerances.values()]).T
    return _Blocks(whole[:, 1], whole[:, 2], means, np.maximum(np.maximum(absolute, relative * np.abs(means)), 1e-300))


def _gather(rows: Floats) -> Floats:
    """Rows of a block's number, first and last time, count and sums, made one for each block."""
    edges = np.flatnonzero(np.diff(rows[:, 0], prepend=-1))
    if not len(edges):
        return rows
    return np.column_stack(
        [rows[edges, :2], np.maximum.reduceat(rows[:, 2], edges), np.add.reduceat(rows[:, 3:], edges)]
    )


def _block_length(run: Run) -> float:
    return max(run.config.steady.set_length / BLOCKS_IN_SET, run.config.bench.scan_period)


def _changed_at(blocks: _Blocks, before: float) -> float:
    """When the last change before a time was made: where the movement that has died away since was quickest."""
    count = int(np.searchsorted(blocks.first, before))
    steps = np.abs(np.diff(blocks.means, axis=0))
    if count < 2:
        return float(blocks.first[0]) if len(blocks.first) else 0.0
    noise = np.median(steps[count - 1 : count + 24], axis=0) if count <= len(steps) else 0.0
    allowed = blocks.allowed[min(count, len(steps))]
    # A change may be plain beside the noise, and still small beside a wide tolerance.
    rate = (steps[: count - 1] / (np.clip(2 * noise, allowed / 100, allowed) + noise)).max(axis=1)[::-1]
    peak = np.maximum.accumulate(rate)
    calm = np.flatnonzero((peak > _CHANGE) & (rate < peak / 100))
    if not len(calm):
        return float(blocks.first[0])
    return float(blocks.first[count - 1 - int(np.argmax(rate[: calm[0]]))])


def _follow(run: Run, since: float, stop: float) -> SteadinessWatch:
    """The watch as it would have stood at `stop`. It begins so that one of its blocks ends there."""
    watch, period = SteadinessWatch(run), run.config.bench.scan_period
    watch.restart("the last change")
    length = math.ceil(0.999 * _block_length(run) / period) * period
    reach = min(stop - since + period, watch.memory) // length * length
    for piece in run.pieces(max(stop - reach + period / 2, 0.0), stop):
        watch.add(piece)
    return watch


def judge_logged(run: Run, start: float, stop: float) -> SteadyVerdict:
    """On a stretch of an imported run that the operator picked."""
    rules, period = run.config.steady, run.config.bench.scan_period
    if not run.config.tolerances:
        return SteadyVerdict(False, "nothing is watched until the log is mapped to a bench")
    if stop - start + period < rules.span * 0.999:
        return SteadyVerdict(False, f"it is {duration(stop - start)} long; a steady state takes {duration(rules.span)}")
    if stop - start > (memory := SteadinessWatch(run).memory):
        return SteadyVerdict(False, f"it is longer than the {duration(memory)} that can be judged")
    length = _block_length(run)
    watch = _follow(run, min(_changed_at(_blocks(run, length, stop - memory, stop), start), start - 2 * length), stop)
    if watch.since is None or start < watch.since - max(run.longest_pause, length):
        return SteadyVerdict(False, "the watched channels have a gap in their readings")
    return watch.judge(max(start, watch.since))


def _plateaus(run: Run, blocks: _Blocks, size: int) -> list[list[int]]:
    """For each, the last blocks of the spans over which no channel drifts or leaves its level."""
    t = sliding_window_view((blocks.first + blocks.last) / 2, size)
    y, allowed = sliding_window_view(blocks.means, size, axis=0), blocks.allowed[size - 1 :]
    centred = t - t.mean(axis=1, keepdims=True)
    drift = np.einsum("wb,wcb->wc", centred, y) / (centred**2).sum(axis=1, keepdims=True) * 3600
    noise = np.median(sliding_window_view(np.abs(np.diff(blocks.means, axis=0)), size - 1, axis=0), axis=2)
    spread = (_LEVEL * size * _block_length(run) / 3600 + 2) * allowed + 8 * noise
    by_chance = 4 * noise / np.sqrt((centred**2).sum(axis=1, keepdims=True)) * 3600
    level = ((np.abs(drift) <= _LEVEL * allowed + by_chance) & (np.ptp(y, axis=2) <= spread)).all(axis=1)
    gaps = sliding_window_view(blocks.first[1:] - blocks.last[:-1] > run.longest_pause, size - 1).any(axis=1)
    plateaus: list[list[int]] = []
    for end in (np.flatnonzero(level & ~gaps) + size - 1).tolist():
        last = plateaus[-1][-1] if plateaus else 0
        if plateaus and (np.ptp(blocks.means[last - size + 1 : end + 1], axis=0) <= 2 * spread[end - size + 1]).all():
            plateaus[-1].append(end)  # only noise or a gap came between
        else:
            plateaus.append([end])
    return plateaus


def _last_calm(run: Run, blocks: _Blocks, end: int, size: int) -> list[float]:
    """The last scans before the next change shows, latest first. The plateau's last blocks may hold some of it."""
    known = blocks.last[max(end - 2, 0)]
    pieces = _watched(run, blocks.first[end - size + 1], blocks.last[min(end + 1, len(blocks.last) - 1)])
    t, y = (np.concatenate(each) for each in zip(*pieces, strict=True))
    calm = y[t <= known][-max(int((t <= known).sum()) // 3, 4) :]
    away = (np.abs(y - calm.mean(axis=0)) > 5 * calm.std(axis=0) + blocks.allowed[end]).any(axis=1) & (t > known)
    count = int(np.argmax(away)) if away.any() else len(t)
    return [float(each) for each in t[:count][::-1][:_LAST_SCANS]]


def find_stretches(run: Run, progress: Callable[[int, int], None] | None = None) -> list[SteadyVerdict]:
    """A verdict for each plateau, on its latest steady stretch or else on its end."""
    if run.log and not run.log["bench"]:
        raise InputError("this log is not mapped to a bench yet; `thermobench map` does it, or m on the states page")
    if run.log and not run.log["timed"]:
        raise InputError("this log has no times, so its drift is not known; import it again with --period")
    if not run.config.tolerances:
        raise InputError("nothing is watched; name the channels under [steady.tolerance] in config.toml")
    span, period, length = run.config.steady.span, run.config.bench.scan_period, _block_length(run)
    if span / length < 3.5:
        raise InputError(f"scans {duration(period)} apart are too few for a steady state; lengthen steady.set_length")
    blocks, found = _blocks(run, length, 0.0, FOREVER, progress), []
    size = max(round(span / length / 2), 4)  # half a state, because an operator moves on as soon as it is one
    for ends in _plateaus(run, blocks, size) if len(blocks.first) >= size else ():
        last = _last_calm(run, blocks, ends[-1], size)
        since = _changed_at(blocks, blocks.first[ends[0] - size + 1])
        earlier = [float(blocks.last[end]) for end in reversed(ends) if blocks.last[end] < last[-1]]
        verdicts = []
        for stop in [*last, *earlier[:: len(earlier) // _MOST_TRIES + 1]]:
            start = max(stop - span + period, 0.0)
            verdict = _follow(run, min(since, start - 2 * length), stop).verdict(stop)
            verdicts.append(verdict if verdict.stop else replace(verdict, start=start, stop=stop))
            if verdict.steady:
                break
        found.append(verdicts[-1] if verdicts[-1].steady else verdicts[0])
    return found
