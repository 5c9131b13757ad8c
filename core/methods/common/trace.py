"""A temperature against time, from a table or from a stretch of a run."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from thermobench.core.errors import InputError
from thermobench.core.tables.table import BLANK_CELL, Column, Table, read_table
from thermobench.core.uncertainty.model import Node
from thermobench.core.units import unit

Floats = NDArray[np.float64]


class WildSample(NamedTuple):
    t: float
    kelvin: float
    told: str = ""  # to the result


@dataclass(frozen=True)
class Trace:
    name: str
    t: Floats  # seconds, rising
    kelvin: Floats
    simulated: bool = False
    # The mean between two times with the channel's own budget, where the source knows one.
    measured: Callable[[float, float], Node] | None = None
    wild: Sequence[WildSample] = ()  # left out as unlike their neighbours


def temperature_columns(table: Table) -> list[Column]:
    def is_temperature(column: Column) -> bool:
        try:
            return unit(column.unit_text).dimension == unit("K").dimension
        except InputError:
            return False

    return [column for column in table.columns if is_temperature(column)]


def table_trace(column: Column) -> Trace:
    """Blank cells and wild samples are left out, and so is what an exported run does not mark as fresh."""
    time = column.table.time_of(column)
    t, (kelvin, wild) = time.si("s"), column.samples_and_wild("°C")
    kept = ~np.isnan(kelvin)
    if quality := column.table.find(f"{column.name} quality"):
        kept &= np.array(quality.cells) == "fresh"
    left_out = [WildSample(float(t[row]), float(kelvin[row]), told) for row, told in wild.items() if kept[row]]
    kept[list(wild)] = False
    time.refuse_rows(kept & np.isnan(t), BLANK_CELL)
    rows = np.flatnonzero(kept)
    not_rising = np.zeros_like(kept)
    not_rising[rows[1:]] = np.diff(t[rows]) <= 0
    time.refuse_rows(not_rising, "the time does not rise here; sort the rows, and give each time once")
    return Trace(column.name, t[rows], kelvin[rows], wild=left_out)


def read_trace(path: Path, name: str | None = None) -> Trace:
    table = read_table(path)
    column = table[name] if name else table.find("temperature")
    if column:
        return table_trace(column)
    if len(columns := temperature_columns(table)) != 1:
        mend = (
            f"name one of {', '.join(c.name for c in columns)} as the channel" if columns else "add 'temperature (°C)'"
        )
        raise InputError(f"{path}: it has {len(columns)} columns of temperatures; {mend}")
    return table_trace(columns[0])


def step_time(trace: Trace) -> float:
    """Time zero where the trace reaches back to it, and else its first reading."""
    if len(trace.t) < 2:
        return 0.0
    return 0.0 if trace.t[0] <= 1.5 * (trace.t[1] - trace.t[0]) else float(trace.t[0])
