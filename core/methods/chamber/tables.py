"""A set point's table: a time, a column for each place, and perhaps the display."""

import math
from dataclasses import replace
from pathlib import Path

from thermobench.core.errors import InputError
from thermobench.core.methods.chamber.observations import Observations, between, in_periods, mean_of
from thermobench.core.methods.chamber.study import DISPLAY, ChamberPoint, ChamberStudy
from thermobench.core.methods.common.trace import table_trace, temperature_columns
from thermobench.core.tables.table import read_table

_NO_PLACES = (DISPLAY, "room", "ambient", "set point", "setpoint")


def observe_table(study: ChamberStudy, point: ChamberPoint, folder: Path) -> Observations:
    if point.readings is None:
        raise InputError(
            'readings: this key is missing; name its table, like readings = "250.csv", or add a [[logger]]'
        )
    moments = {key: each for key, each in point.moments.items() if isinstance(each, float)}
    if dated := point.moments.keys() - moments.keys():
        raise InputError(
            f'{min(dated)}: give it as a time of the table, like "20 min"; clock times count from its first'
        )
    table = read_table(folder / point.readings)
    if study.places:
        columns = {name: table[name] for name in study.places}
    else:
        reference, others = table[study.reference], [table.find(name) for name in _NO_PLACES]
        own = [each for each in temperature_columns(table) if not any(each is other for other in others)]
        columns = {study.reference if each is reference else each.name: each for each in own}
        columns[study.reference] = reference
    traces = {name: table_trace(column) for name, column in columns.items()}
    observations = in_periods(point.set_point, traces, moments, set_at=-math.inf)
    if point.display:
        return replace(observations, display=point.display.input(DISPLAY))
    if (column := table.find(DISPLAY)) is None:
        return observations
    shown = between({DISPLAY: table_trace(column)}, moments.get("start", -math.inf), moments.get("stop", math.inf))
    if not shown:
        raise InputError(f"{column.place()}: it has no reading from start to stop; give the point's display")
    return replace(observations, display=mean_of(DISPLAY, shown[DISPLAY].kelvin))
