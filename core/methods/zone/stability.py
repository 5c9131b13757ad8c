"""How far the temperature moves within 10 and 30 minutes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from thermobench.core.errors import InputError
from thermobench.core.methods.common.trace import Trace

WINDOWS = (600.0, 1800.0)


@dataclass(frozen=True)
class Swing:
    """The worst of any thermometer in any window of the record."""

    range: float
    largest_deviation: float  # from the window's mean


def swing(record: Sequence[Trace], window: float) -> Swing:
    import pandas as pd

    ranges, deviations = [], []
    for trace in record:
        interval = _require_window(trace, window)
        elapsed = trace.t - trace.t[0]
        series = pd.Series(trace.kelvin - trace.kelvin[0], pd.to_timedelta(np.round(elapsed, 6), unit="s"))
        rolling = series.rolling(pd.Timedelta(seconds=window), closed="both")
        whole = elapsed >= min(window - interval / 2, elapsed[-1])
        low, high, mean = (each.to_numpy()[whole] for each in (rolling.min(), rolling.max(), rolling.mean()))
        ranges.append((high - low).max())
        deviations.append(np.maximum(high - mean, mean - low).max())
    return Swing(round(float(max(ranges)), 9), round(float(max(deviations)), 9))


def _require_window(trace: Trace, window: float) -> float:
    """Returns the usual interval. Each reading stands for one, so thirty readings a minute apart fill 30 minutes."""
    intervals = np.diff(trace.t) if len(trace.t) > 1 else np.zeros(1)
    interval, length = float(np.median(intervals)), float(intervals.sum())
    if length + min(interval, window / 10) < window - 1e-6:
        mend = ', or set stability_window = "10 min"' if window > length >= WINDOWS[0] else ""
        raise InputError(
            f"the stability record of '{trace.name}' lasts {length / 60:.3g} min, which is shorter than its "
            f"window of {window / 60:g} min; record for longer{mend}"
        )
    if (gap := float(intervals.max())) > window / 3:
        raise InputError(
            f"the stability record of '{trace.name}' has a gap of {gap / 60:.3g} min, too long for a window of "
            f"{window / 60:g} min; record without a pause"
        )
    return interval
