"""Runs and results as data."""

import warnings
from datetime import datetime, timedelta
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from thermobench.core.methods.reducing import reduce_file
from thermobench.core.quality import FRESH, HELD, QUALITIES
from thermobench.core.run.export import microseconds
from thermobench.core.run.period import Period
from thermobench.core.run.run import Run
from thermobench.core.store.integrity import record_warnings
from thermobench.core.store.run_file import RunFile
from thermobench.core.store.seal import ScanDigest


def read_run(
    path: str | PathLike[str],
    *,
    start: str | datetime | timedelta | None = None,
    stop: str | datetime | timedelta | None = None,
    held: bool = False,
    qualities: bool = False,
) -> pd.DataFrame:
    """A run, live or finished, with a row for each scan and a column for each channel, indexed by time in UTC.

    A value that is not fresh is NaN, unless it is held and `held` is true. `qualities` adds a column
    "NAME quality" for each channel. `start` and `stop` are dates and times, or times since the run began.
    `attrs` holds "units", by channel, and "simulated". A broken seal, or a copy that lacks scans, gives a warning.
    """
    with RunFile(Path(path)) as file:
        run = Run(file)
        digest = ScanDigest() if file.ended and start is None and stop is None else None
        period, names = Period.of(file, start, stop), list(run.config.channel)
        times, values = np.empty(period.scans, np.int64), np.empty((period.scans, len(names)))
        codes, done = np.empty(values.shape, np.uint8), 0
        for piece in run.pieces(period.start, period.stop, 2048, digest):
            rows = slice(done, done := done + len(piece.t))
            times[rows], values[rows], codes[rows] = microseconds(piece.utc), piece.values, piece.quality
        for text in record_warnings(file, digest):
            warnings.warn(text, stacklevel=2)
    times, values, codes = times[:done], values[:done], codes[:done]  # a full disk may have lost scans
    values[codes > (HELD if held else FRESH)] = np.nan
    index = pd.DatetimeIndex(times.view("datetime64[us]"), tz="UTC", name="time")
    frame = pd.DataFrame(values, index, names, copy=False)
    if qualities:
        told = {f"{name} quality": pd.Categorical.from_codes(codes[:, i], QUALITIES) for i, name in enumerate(names)}
        frame = pd.concat([frame, pd.DataFrame(told, index)], axis="columns")
    units = {name: channel.shown_unit for name, channel in run.config.channel.items()}
    frame.attrs = {"units": units, "simulated": run.simulated}
    return frame


def reduce(path: str | PathLike[str], *, depth: int = 1) -> dict[str, Any]:
    """The results, budgets and checks of a study or a run, as `thermobench reduce --json` prints them."""
    return reduce_file(Path(path)).as_json(depth)
