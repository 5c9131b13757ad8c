"""A stretch of a run, drawn against time. The work depends on the screen's width, not on the run's length."""

import time
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from rich.text import Text

from thermobench.core.results.reduction import Series
from thermobench.core.run.run import Run
from thermobench.core.run.summaries import envelope
from thermobench.core.store.scans import Envelope, Floats
from thermobench.tui.app.plotting.drawing import Drawing, draw
from thermobench.tui.console.formatting import printable

_STEPS = (1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 10800, 21600, 43200, 86400)


@dataclass(frozen=True)
class History:
    start: float
    stop: float
    utc: float  # at `start`
    drawing: Drawing
    marks: Text
    spans: Envelope  # of the plotted channels only, for the cursor's read-out

    def column(self, t: float) -> int:
        return round((t - self.start) / (self.stop - self.start) * (self.drawing.width - 1))

    def nearest(self, t: float) -> tuple[list[float], list[float]] | None:
        """Each channel's least and greatest value within half a column of `t`, or else at the nearest scan."""
        if not len(self.spans.start):
            return None
        distance = np.maximum(np.maximum(self.spans.start - t, t - self.spans.stop), 0)
        near = distance <= max((self.stop - self.start) / self.drawing.width / 2, distance.min())
        return np.fmin.reduce(self.spans.low[near]).tolist(), np.fmax.reduce(self.spans.high[near]).tolist()


def history(run: Run, channels: Sequence[str], start: float, stop: float, width: int, height: int) -> History:
    whole = envelope(run, start, stop, 2 * width, channels)
    columns = [run.converter.column[name] for name in channels]
    spans = Envelope(whole.start, whole.stop, whole.low[:, columns], whole.high[:, columns])
    series, colours = [], []
    for i, name in enumerate(channels):
        typed = "manual" in run.config.kinds_behind(name)
        x, y = _trace(spans, i, start, stop, 2 * width, np.inf if typed else run.longest_pause)
        if len(x):
            series.append(Series(name, x.tolist(), y.tolist(), "points" if typed else "line"))
            colours.append(i)
    utc = run.file.utc_at(start)
    drawing = draw(series, width, height, (start, stop, *_time_ticks(start, stop, utc, width)), colours)
    return History(start, stop, utc, drawing, _marks(run, start, stop, drawing), spans)


def _trace(spans: Envelope, channel: int, start: float, stop: float, dots: int, pause: float) -> tuple[Floats, Floats]:
    """The least and the greatest value in each dot's width, so that a spike shows at any zoom. NaN marks a gap."""
    known = ~np.isnan(spans.low[:, channel])
    first, last = spans.start[known], spans.stop[known]
    low, high = spans.low[known, channel], spans.high[known, channel]
    if not len(first):
        return first, first
    middle = np.clip((first + last) / 2, start, stop)
    gap = np.concatenate([[False], first[1:] - last[:-1] > pause])
    edges = np.flatnonzero(gap | (np.diff(np.floor((middle - start) / (stop - start) * dots), prepend=-1) > 0))
    low, high = np.minimum.reduceat(low, edges), np.maximum.reduceat(high, edges)
    falling = np.diff(low + high, prepend=(low + high)[0]) < 0
    y = np.column_stack([np.full(len(edges), np.nan), np.where(falling, high, low), np.where(falling, low, high)])
    keep = np.column_stack([gap[edges], np.ones(len(edges), bool), high > low])
    return np.repeat(middle[edges], 3)[keep.ravel()], y[keep]


def _time_ticks(start: float, stop: float, utc: float, width: int) -> tuple[list[float], list[str]]:
    rough = (stop - start) / max(width // 14, 2)
    step = next((each for each in _STEPS if each >= rough), 86400 * (rough // 86400 + 1))
    local = utc + time.localtime(utc).tm_gmtoff
    offsets = np.arange(-local % step, stop - start, step).tolist()
    if step < 60:
        form = "%H:%M:%S"
    elif stop - start < 86400:
        form = "%H:%M"
    else:
        form = "%d %b %H:%M" if step < 86400 else "%d %b"
    return [start + each for each in offsets], [
        time.strftime(form, time.localtime(round(utc + each))) for each in offsets
    ]


def _marks(run: Run, start: float, stop: float, drawing: Drawing) -> Text:
    """A line under the plot: the captured states, and ^ wherever something was set."""

    def column(t: float) -> int:
        return round((min(max(t, start), stop) - start) / (stop - start) * (drawing.width - 1))

    cells = [(" ", "")] * drawing.width
    for state in run.file.states():
        if state.stop >= start and state.start <= stop:
            left, count = column(state.start), column(state.stop) - column(state.start) + 1
            label = printable(state.name).encode("ascii", "replace").decode()[: max(count - 2, 1)].center(count, "=")
            cells[left : left + count] = [(c, "green" if state.steady else "yellow") for c in label]
    for change in run.file.set_points(start, stop, last=2000):
        cells[column(change.stamp.t)] = ("^", "bold")
    return Text.assemble(" " * drawing.left, *cells)
