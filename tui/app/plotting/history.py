"""A stretch of a run, drawn against time. The work depends on the screen's width, not on the run's length."""

import math
import time
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import takewhile

import numpy as np
from rich.text import Text

from thermobench.core.results.reduction import Series
from thermobench.core.run.amended_states import states_as_they_stand
from thermobench.core.run.run import Run
from thermobench.core.run.summaries import envelope, envelope_of_rounds
from thermobench.core.store.layout import ChannelLayout
from thermobench.core.store.scans import Envelope, Floats
from thermobench.tui.app.plotting.drawing import Drawing, colour, draw, label_width, mark
from thermobench.tui.console.formatting import printable, reading

_STEPS = (1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 10800, 21600, 43200, 86400)
_FOOT, _LEAST_PANEL = 3, 4  # lines: the axis, its labels and the marks; a legend and three rows
_SCALES_DIFFER, _COLOURS = 10.0, 6


@dataclass(frozen=True)
class Panel:
    channels: list[str]
    rows: list[Text]  # inside its frame


@dataclass(frozen=True)
class History:
    start: float
    stop: float
    utc: float  # at `start`
    channels: Sequence[str]
    panels: list[Panel]
    axis: Drawing  # the lowest panel's foot
    marks: Text
    spans: Envelope  # of `channels` only, for the cursor's read-out
    typed: Collection[str]

    def column(self, t: float) -> int:
        return round((t - self.start) / (self.stop - self.start) * (self.axis.width - 1))

    def nearest(self, t: float) -> list[float]:
        """Each channel's value within half a column of `t`, or else at the nearest scan."""
        if not len(self.spans.start):
            return [math.nan] * len(self.channels)
        distance = np.maximum(np.maximum(self.spans.start - t, t - self.spans.stop), 0)
        near = distance <= max((self.stop - self.start) / self.axis.width / 2, distance.min())
        return list((np.fmin.reduce(self.spans.low[near]) + np.fmax.reduce(self.spans.high[near])) / 2)

    def lines(
        self,
        layouts: Mapping[str, ChannelLayout],
        cursor: float | None = None,
        mark_at: float | None = None,
        with_values: bool = True,
    ) -> list[Text]:
        """Each panel under its legend, which gives the values at the cursor."""
        values = dict(zip(self.channels, self.nearest(self.stop if cursor is None else cursor), strict=True))
        lines = []
        for panel in self.panels:
            legend = Text(" " * self.axis.left)
            for i, name in enumerate(panel.channels):
                shown = reading(None if math.isnan(values[name]) else values[name], layouts[name])
                words = [mark(i) if name in self.typed else "", name, shown if with_values else ""]
                legend.append(f"{' '.join(filter(None, words))}  ", colour(i))
            legend.append(layouts[panel.channels[0]].unit, "bold")
            lines += [legend, *(self._with_cursor(row, cursor, mark_at) for row in panel.rows)]
        return [*lines, *self.axis.lines, self.marks]

    def _with_cursor(self, row: Text, cursor: float | None, mark_at: float | None) -> Text:
        if cursor is None:
            return row
        ends = sorted(self.column(t) for t in (cursor, cursor if mark_at is None else mark_at))
        left, right = (self.axis.left + min(max(end, 0), self.axis.width - 1) for end in ends)
        row = row.copy()
        row.stylize("reverse default" if mark_at is None else "on bright_black", left, right + 1)
        return row


def history(run: Run, channels: Sequence[str], start: float, stop: float, width: int, height: int) -> History:
    """Channels whose scales differ get panels of their own. Those that do not fit are left out."""
    typed = [name for name in channels if run.is_typed(name)]
    spans = _spans(run, channels, typed, start, stop, width)
    series = {}
    for i, name in enumerate(channels):
        points = run.config.is_typed(name)
        x, y = _trace(spans, i, start, stop, 2 * width, np.inf if points else run.longest_pause)
        series[name] = Series(name, x.tolist(), y.tolist(), "points" if points else "line")
    groups = _by_scale(run, series, max((height - _FOOT) // _LEAST_PANEL, 1))
    each, extra = divmod(height - _FOOT, len(groups))
    heights = [each + (number < extra) + 2 for number in range(len(groups))]  # a frame and an axis, less the legend
    labels = max(
        label_width([y for name in names for y in series[name].y], tall)
        for names, tall in zip(groups, heights, strict=True)
    )
    utc = run.file.utc_at(start)
    x_axis, panels = (start, stop, *_time_ticks(start, stop, utc, width)), []
    for names, tall in zip(groups, heights, strict=True):
        drawn = [(series[name], i) for i, name in enumerate(names) if series[name].x]
        drawing = draw([each for each, _ in drawn], width, tall, x_axis, [i for _, i in drawn], labels)
        rows = list(takewhile(lambda row: "└" not in row.plain, drawing.lines[1:]))
        panels.append(Panel(names, rows))
    axis = replace(drawing, lines=drawing.lines[1 + len(rows) :])
    points_of = [name for name in channels if series[name].style != "line"]
    return History(start, stop, utc, channels, panels, axis, _marks(run, start, stop, axis), spans, points_of)


def _spans(
    run: Run, channels: Sequence[str], typed: Collection[str], start: float, stop: float, width: int
) -> Envelope:
    """A column for each channel, in the order of time."""
    scanned = [name for name in channels if name not in typed]
    parts = [(envelope(run, start, stop, 2 * width, scanned), scanned)] if scanned else []
    parts += [(envelope_of_rounds(run, start, stop), list(typed))] if typed else []
    columns, pieces = [run.converter.column[name] for name in channels], []
    for part, names in parts:
        own = np.where([name in names for name in channels], 1.0, np.nan)
        pieces.append((part.start, part.stop, part.low[:, columns] * own, part.high[:, columns] * own))
    fields = [np.concatenate(field) for field in zip(*pieces, strict=True)]
    order = np.argsort(fields[0], kind="stable")
    return Envelope(*(field[order] for field in fields))


def _by_scale(run: Run, series: Mapping[str, Series], most: int) -> list[list[str]]:
    """One unit to a panel. What is a tenth as large, or has no colour left, gets another if one fits."""
    by_unit: dict[str, list[str]] = {}
    for name in series:
        by_unit.setdefault(run.config.channel[name].shown_unit, []).append(name)
    groups = list(by_unit.values())[:most]

    def size(name: str) -> float:
        if run.config.is_temperature(name):
            return 1.0
        return max(map(abs, filter(math.isfinite, series[name].y)), default=0.0)

    for names in groups:  # which grows as they are parted
        largest = max(map(size, names))
        kept = [name for name in names if _SCALES_DIFFER * size(name) >= largest][:_COLOURS]
        if len(groups) < most and len(kept) < len(names):
            groups.append([name for name in names if name not in kept])
            names[:] = kept
    return sorted(groups, key=lambda names: list(series).index(names[0]))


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
    for state in states_as_they_stand(run):
        if state.stop >= start and state.start <= stop:
            left, count = column(state.start), column(state.stop) - column(state.start) + 1
            label = printable(state.name).encode("ascii", "replace").decode()[: max(count - 2, 1)].center(count, "=")
            cells[left : left + count] = [(c, "green" if state.steady else "yellow") for c in label]
    for change in run.file.set_points(start, stop, last=2000):
        cells[column(change.stamp.t)] = ("^", "bold")
    return Text.assemble(" " * drawing.left, *cells)
