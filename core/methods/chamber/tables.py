"""A set point's table: a time, a column for each place, and perhaps the display."""

import datetime
import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from thermobench.core import reading_notes
from thermobench.core.errors import InputError, at, first_few
from thermobench.core.methods.chamber.observations import Observations, between, in_periods, mean_of
from thermobench.core.methods.chamber.study import DISPLAY, ChamberPoint, ChamberStudy, Moment
from thermobench.core.methods.common.trace import table_trace, temperature_columns
from thermobench.core.tables.summary_rows import summary_label
from thermobench.core.tables.table import Column, Table, read_table

_NO_PLACE = re.compile(r"(?i)(?<![a-z])(display|room|ambient|outside|set[ _-]?point|sp|controller|dew ?point)(?![a-z])")
_STATISTIC = re.compile(r"(?i)(t|temp\w*)?[ _]?(avg|average|mean|min|max|delta|spread|amb|lab|pv)[ _]?(t|temp\w*)?")
_DAY = 86400.0


def observe_table(study: ChamberStudy, point: ChamberPoint, folder: Path) -> Observations:
    if point.readings is None:
        raise InputError(
            'readings: this key is missing; name its table, like readings = "250.csv", or add a [[logger]]'
        )
    table = read_table(folder / point.readings)
    columns = _places(study, table)
    time = table.time_of(columns[study.reference])
    moments, traces = _moments(point, time), {name: table_trace(column) for name, column in columns.items()}
    # Where points share a table, one's approach does not reach back into another, nor its recovery on into the next.
    others = [_moments(each, time) for each in study.point if each is not point and each.readings == point.readings]
    if others and not {"start", "stop"} <= moments.keys():
        raise InputError("start and stop: another point has this table too, so give both")
    firsts = [min(each.values(), default=math.inf) for each in others]
    is_first = all(first > moments["start"] for first in firsts)
    end = min((first for first in firsts if first >= moments["stop"]), default=math.inf)
    observations = in_periods(point.set_point, traces, moments, -math.inf if is_first else math.inf, end)
    column = table.find(DISPLAY)
    if point.display:
        if column:
            reading_notes.note(f"{table.path.name}: its display is not used, since the point gives one.")
        return replace(observations, display=point.display.input(DISPLAY))
    if column is None:
        return observations
    shown = between({DISPLAY: table_trace(column)}, moments.get("start", -math.inf), moments.get("stop", math.inf))
    if not shown:
        raise InputError(f"{column.place()}: it has no reading from start to stop; give the point's display")
    return replace(observations, display=mean_of(DISPLAY, shown[DISPLAY].kelvin))


def _places(study: ChamberStudy, table: Table) -> dict[str, Column]:
    if study.places:
        return {name: table[name] for name in study.places}
    reference = table[study.reference]
    others = [each for each in temperature_columns(table) if each is not reference]
    places = [
        each
        for each in others
        if not (_NO_PLACE.search(each.name) or _STATISTIC.fullmatch(each.name) or summary_label([each.name]))
    ]
    if unknown := [each.name for each in places if not study.position_of(each.name)]:
        reading_notes.note(
            f"{table.path.name}: taken as places: {first_few(unknown, 15)}; if one is not, give `places`."
        )
    return {study.reference: reference} | {each.name: each for each in places}


def _moments(point: ChamberPoint, time: Column) -> dict[str, float]:
    seconds = {}
    for key, moment in point.moments.items():
        with at(key):
            seconds[key] = _in_seconds(moment, time)
    return seconds


def _in_seconds(moment: Moment, time: Column) -> float:
    if isinstance(moment, float):
        return moment
    if (first := time.first_moment()) is None:
        raise InputError('the table has no times of day; give it as a time of the table, like "20 min"')
    if isinstance(moment, datetime.time):
        if (last := np.nanmax(time.si("s"))) >= _DAY:
            raise InputError(
                'the table spans a day or more; give the date too, or the time from its first row, like "9 h"'
            )
        seconds = (3600 * moment.hour + 60 * moment.minute + moment.second - first.seconds) % _DAY
        return seconds - _DAY if seconds > (last + _DAY) / 2 else seconds  # one before its first row
    if not first.is_dated or moment.tzinfo:
        raise InputError('write it as the table does: without a zone or, if that has no dates, like "14:30"')
    return moment.replace(tzinfo=datetime.UTC).timestamp() - first.seconds
