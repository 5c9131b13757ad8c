"""A study's column of dates, times of day or stopwatch readings, as seconds."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from thermobench.core.errors import InputError
from thermobench.core.tables.date_order import DateOrder
from thermobench.core.tables.dates import DAY, read_moment, read_stopwatch
from thermobench.core.tables.time_formats import (
    have_two_parts,
    headed_counting,
    headed_order,
    require_untouched_stopwatch,
)


class FirstMoment(NamedTuple):
    seconds: float  # as the clock on the wall showed it: since 1970 or, without a date, since midnight
    is_dated: bool


def _order(cells: Sequence[str], heading: str) -> tuple[str, str]:
    """Of day, month and year, and what was guessed."""
    dates = DateOrder(None, headed_order(heading))
    try:
        dates.add(cells)
        return dates.settle([]), dates.guess
    except InputError:
        raise InputError("the days cannot be told from the months; write 2024-01-31") from None


def first_moment(cells: Sequence[str], heading: str, unit: str) -> FirstMoment | None:
    """None for a stopwatch."""
    moment = None if headed_counting(heading, unit) == "minutes" else read_moment(cells[0])
    if moment is None or (written := moment.microseconds(_order(cells, heading)[0])) is None:
        return None
    return FirstMoment(written / 1e6, bool(moment.context.days))


def column_seconds(cells: Sequence[str], heading: str, unit: str) -> tuple[NDArray[np.float64], str]:
    """Since the first cell, or as a stopwatch shows them; NaN where a cell is no time. And what was guessed."""
    (order, guess), counting = _order(cells, heading), headed_counting(heading, unit)
    if counting == "minutes":
        require_untouched_stopwatch(cells)
    elif not counting and have_two_parts(cells):
        if re.match("-|0+:", cells[0]):
            raise InputError(f"{cells[-1]} may be hours or minutes; head the column 'time (mm:ss)' or 'time (hh:mm)'")
        guess = f"times like {cells[0]} are taken as hours and minutes; for a stopwatch's, write 'time (mm:ss)'"
    seconds, last = np.full(len(cells), np.nan), None
    for row, cell in enumerate(cells):
        elapsed, moment = read_stopwatch(cell) if counting == "minutes" else None, read_moment(cell)
        if elapsed is not None:
            time, turn = elapsed, DAY // 24
        elif moment and (written := moment.microseconds(order)) is not None:
            time, turn = written - (moment.context.zone or 0), DAY
        else:
            continue
        if last is not None and time < turn:  # past midnight, or past a stopwatch's hour
            time += max(round((last - time) / turn), 0) * turn
        seconds[row] = last = time
    return (seconds - (0 if counting == "minutes" else seconds[0])) / 1e6, guess
