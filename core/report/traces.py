"""A run's readings against time: the whole of it, and each captured state."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from thermobench.core.quality import FRESH
from thermobench.core.results.reduction import Figure, Series
from thermobench.core.run.run import Run
from thermobench.core.run.summaries import envelope, envelope_of_rounds
from thermobench.core.store.rows import State
from thermobench.core.store.scans import FOREVER
from thermobench.core.uncertainty.fit import Floats
from thermobench.core.units import unit

_SPANS = 300  # across a plot
_MOST_SPANS = 1500  # of all its lines together, which bounds the size of the file
_FEW = 12  # readings, which are drawn as points
_GAP = 8  # times the usual spacing, past which no line joins two readings


@dataclass(frozen=True)
class Trace:
    """A panel for each unit, all against the same times."""

    title: str
    panels: Sequence[Figure]
    shaded: Sequence[tuple[float, float]] = ()


def trace_of_run(run: Run, channels: Sequence[str], states: Sequence[State]) -> Trace:
    """From the summaries, so that a run of months costs no more than one of hours."""
    first, last = run.file.first_t(), run.last_t()
    typed = [name for name in channels if run.is_typed(name)]
    rounds = envelope_of_rounds(run, -FOREVER, last) if typed else None
    scans = envelope(run, first, last, _SPANS, channels) if len(typed) < len(channels) else None
    readings = {}
    for name in channels:
        spans, column = rounds if name in typed else scans, run.converter.column[name]
        assert spans is not None
        kept = np.isfinite(spans.low[:, column])
        readings[name] = (spans.start + spans.stop)[kept] / 2, spans.low[kept, column], spans.high[kept, column]
    seconds, time_unit = _time_unit(last - first)
    panels = _panels(run, readings, first, seconds, f"time in the run ({time_unit})", about_mean=False)
    shaded = [((state.start - first) / seconds, (state.stop - first) / seconds) for state in states]
    return Trace("The whole run" + (", with its captured states shaded" if states else ""), panels, shaded)


def trace_of_state(run: Run, channels: Sequence[str], state: State, title: str, about_mean: bool) -> Trace:
    """In a steady state it is the departures that matter, and they would not show beside the values."""
    scans, readings = run.read(state.start, state.stop), {}
    for name in channels:
        column = run.converter.column[name]
        fresh = (scans.quality[:, column] == FRESH) & np.isfinite(scans.values[:, column])
        values = scans.values[fresh, column]
        if about_mean and len(values) < 2:
            continue  # a single reading is its own mean
        if about_mean:
            values = values - values.mean()
        readings[name] = scans.t[fresh], values, values
    seconds, time_unit = _time_unit(state.stop - state.start)
    return Trace(title, _panels(run, readings, state.start, seconds, f"time in the state ({time_unit})", about_mean))


def _time_unit(span: float) -> tuple[float, str]:
    for seconds, name in ((86400.0, "d"), (3600.0, "h"), (60.0, "min")):
        if span >= 3 * seconds:
            return seconds, name
    return 1.0, "s"


def _panels(
    run: Run,
    readings: Mapping[str, tuple[Floats, Floats, Floats]],
    origin: float,
    seconds: float,
    x_label: str,
    about_mean: bool,
) -> list[Figure]:
    """`readings` are each channel's times, with the least and the greatest value at each."""
    by_unit: dict[str, list[str]] = {}
    for name, (times, _, _) in readings.items():
        if len(times):
            own = run.config.channel[name].shown_unit
            by_unit.setdefault(unit(own).difference.text if about_mean else own, []).append(name)
    panels = []
    for shown, names in by_unit.items():
        spans, series = min(_SPANS, max(_MOST_SPANS // len(names), 30)), []
        for name in names:
            times, low, high = readings[name]
            series.append(_series(name, (times - origin) / seconds, low, high, spans, run.is_typed(name)))
        y_label = f"less its mean ({shown})".removesuffix(" ()") if about_mean else shown
        panels.append(Figure("", x_label, y_label, series))
    return panels


def _series(name: str, times: Floats, low: Floats, high: Floats, spans: int, is_typed: bool) -> Series:
    as_points = is_typed or len(times) <= _FEW
    if len(times) > 2 * spans:  # by the extremes, so that no spike is lost
        cells = np.floor((times - times[0]) / (np.ptp(times) or 1.0) * spans)
        firsts = np.flatnonzero(np.diff(cells, prepend=-1))
        times, low, high = times[firsts], np.minimum.reduceat(low, firsts), np.maximum.reduceat(high, firsts)
    if not as_points:
        gaps = np.flatnonzero(np.diff(times) > _GAP * np.median(np.diff(times))) + 1
        times, low, high = (
            np.insert(times, gaps, times[gaps]),
            np.insert(low, gaps, np.nan),
            np.insert(high, gaps, np.nan),
        )
    if not np.array_equal(low, high, equal_nan=True):
        times, low = np.repeat(times, 2), np.column_stack([low, high]).ravel()
    return Series(name, times.tolist(), low.tolist(), "points" if as_points else "line")
