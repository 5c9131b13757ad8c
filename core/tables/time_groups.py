"""A sheet with several columns of times: which channels go with each, and whether they differ at all."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from thermobench.core.tables.column_roles import ColumnRole
from thermobench.core.tables.log_rows import LogRows
from thermobench.core.tables.row_clock import RowClock
from thermobench.core.tables.row_times import NO_TIME

SAME_SCAN = 0.1  # of the interval


class TimeGroup(NamedTuple):
    clock: RowClock
    roles: list[ColumnRole]


def grouped(clocks: Sequence[RowClock], roles: Sequence[ColumnRole]) -> list[TimeGroup]:
    """A time stands before its channels, unless the sheet begins with a channel and ends with a time."""
    starts = [min(clock.timing.columns) for clock in clocks]
    follows = bool(roles) and roles[0].column < starts[0] and roles[-1].column < starts[-1]
    groups = [TimeGroup(clock, []) for clock in clocks]
    for role in roles:
        before = sum(start < role.column for start in starts)
        groups[before if follows else max(before - 1, 0)].roles.append(role)
    return [group for group in groups if group.roles]


def largest_lag(groups: Sequence[TimeGroup], body: LogRows) -> float | None:
    """Behind the first column's times, in seconds. None where the rows are no scans of them all."""
    lag, intervals = 0, []
    for columns, _ in body.columns():
        first, *others = (group.clock.read(columns) for group in groups)
        intervals.append(np.abs(np.diff(first[first != NO_TIME]))[:1000])
        for times in others:
            if (first[has_time := times != NO_TIME] == NO_TIME).any():
                return None
            lag = max(lag, int(np.abs(times - first)[has_time].max(initial=0)))
    steps = np.concatenate(intervals)
    # A scanner, which numbers its channels, may take the whole interval for its sweep.
    is_sweep = body.headings[groups[0].clock.timing.columns[0]].name[:1].isdecimal()
    allowed = float(np.median(steps)) * (1 if is_sweep else SAME_SCAN) if len(steps) else 0
    return lag / 1e6 if lag <= allowed else None
