"""A study's tables as observations."""

from collections.abc import Sequence
from itertools import groupby
from pathlib import Path

import numpy as np

from thermobench.core import reading_notes
from thermobench.core.errors import InputError, at
from thermobench.core.methods.common.trace import Floats, Trace, table_trace, temperature_columns
from thermobench.core.methods.zone.readings import Observations, Round, ZoneReading, display_mean, simultaneous
from thermobench.core.methods.zone.study import ZonePoint, ZoneStudy
from thermobench.core.tables.table import BLANK_CELL, Column, Table, read_table
from thermobench.core.units import ZERO_CELSIUS

_MOST_ROUNDS = 200
_WILD_WITHIN, _WILD_AT_END = 6, 30  # times the range of the other places
_LEAST_WILD = 0.5  # K
_Place = tuple[str, str, float]  # thermometer, hole and height


def observe(study: ZoneStudy, point: ZonePoint, folder: Path) -> Observations:
    named = (point.profile, point.radial, point.axial, point.stability)
    tables = {name: read_table(folder / name) for name in named if isinstance(name, str)}
    observations = Observations(point.set_point)
    axial = point.profile or point.axial
    observations.axial = _axial(study, tables[axial]) if isinstance(axial, str) else axial or ()
    if isinstance(point.radial, str):
        read_rounds = _swapped if study.procedure == "swapped-pair" else _moved
        observations.radial = read_rounds(study, tables[point.radial])
    else:
        observations.radial = point.radial or ()
    stability = point.stability
    observations.stability = _record(study, tables[stability]) if isinstance(stability, str) else stability or ()
    ranges = {600.0: point.stability_10_min, 1800.0: point.stability_30_min}
    observations.ranges = {window: size for window, size in ranges.items() if size is not None}

    def noted(name: str, like: str) -> Floats:
        values: Floats = np.concatenate(
            [[], *(column.si(like) for table in tables.values() if (column := table.find(name)))]
        )
        return values[~np.isnan(values)]

    observations.room = [*(point.room or ()), *(noted("room", "°C") - ZERO_CELSIUS)]
    observations.humidity = [*(point.humidity or ()), *noted("humidity", "%")]
    if point.display:
        observations.display = point.display.input("display", shown="°C")
    elif len(shown := noted("display", "°C")):
        observations.display = display_mean(shown)
    return observations


def _filled(column: Column, like: str) -> Floats:
    values = column.si(like)
    column.refuse_rows(np.isnan(values), BLANK_CELL)
    return values


def _temperatures(table: Table, names: Sequence[str]) -> Floats:
    kelvin = np.column_stack([_filled(table[name], "°C") for name in names])
    for name, values in zip(names, kelvin.T, strict=True):
        _flag_wild_place(table[name], values)
    return kelvin


def _flag_wild_place(column: Column, kelvin: Floats) -> None:
    """Places differ, and most of all the first and the last. But none lies many times further out than all others."""
    if len(kelvin) < 4:
        return
    row = int(np.abs(kelvin - np.median(kelvin)).argmax())
    others = np.delete(kelvin, row)
    times = _WILD_AT_END if row in (0, len(others)) else _WILD_WITHIN
    if abs(kelvin[row] - np.median(others)) > max(times * np.ptp(others), _LEAST_WILD):
        reading_notes.examined(f"{column.named(row)} is far from those of all other places, and is kept")


def _flag_outliers(table: Table, names: Sequence[str], rows: Sequence[int]) -> None:
    for name in names:
        table[name].flag_outlier(rows)


def _round(places: Sequence[_Place], kelvin: Floats) -> Round:
    means = simultaneous([place[0] for place in places], kelvin)
    return [ZoneReading(*place, mean, own.tolist()) for place, mean, own in zip(places, means, kelvin.T, strict=True)]


def _visits(column: Column, keys: Sequence[object], pooled: bool) -> list[list[int]]:
    """The rows of each place. Unless they are pooled, a return to a place is a visit of its own."""
    first = {key: row for row, key in reversed(list(enumerate(keys)))}
    order = sorted(range(len(keys)), key=lambda row: first[keys[row]]) if pooled else range(len(keys))
    visits = [list(rows) for _, rows in groupby(order, keys.__getitem__)]
    if len(visits) > _MOST_ROUNDS:
        raise InputError(f"{column.place()}: it has {len(visits)} positions, and at most {_MOST_ROUNDS} are taken")
    return visits


def _axial(study: ZoneStudy, table: Table) -> list[Round]:
    heights, kelvin = _filled(table["height"], "mm"), _temperatures(table, study.thermometers)
    table["height"].refuse_rows(heights < 0, "heights count upward from the bottom, so none is negative")
    rounds = []
    for rows in _visits(table["height"], heights.tolist(), pooled=study.procedure == "calibrated"):
        height = float(heights[rows[0]])
        _flag_outliers(table, study.thermometers, rows)
        places = [(name, "", height if name in study.moving else 0.0) for name in study.thermometers]
        rounds.append(_round(places, kelvin[rows]))
    return rounds


def _holes(study: ZoneStudy, table: Table) -> list[tuple[str, list[int]]]:
    column = table["hole"]
    for row, name in enumerate(column.cells):
        with at(column.place(row)):
            if not name:
                raise InputError("the cell is blank; name the hole")
            study.block.require_hole(name)
    return [(column.cells[rows[0]], rows) for rows in _visits(column, column.cells, pooled=True)]


def _swapped(study: ZoneStudy, table: Table) -> list[Round]:
    rounds, holes = [], _holes(study, table)
    names = dict(zip(("first", "second"), study.thermometers, strict=True))
    for inside, outside in (("first", "second"), ("second", "first")):
        kelvin = _temperatures(table, headings := [f"{inside} in hole", f"{outside} in reference"])
        for hole, rows in holes:
            _flag_outliers(table, headings, rows)
            rounds.append(
                _round([(names[inside], hole, 0.0), (names[outside], study.reference_hole, 0.0)], kelvin[rows])
            )
    return rounds


def _moved(study: ZoneStudy, table: Table) -> list[Round]:
    """One thermometer goes from hole to hole, and the fixed ones show the drift."""
    moved = [name for name in study.moving if table.find(name)] or study.moving[:1]
    if len(moved) > 1:
        raise InputError(f"{table.path}: one thermometer goes from hole to hole; keep one of {', '.join(moved)}")
    kelvin = _temperatures(table, [*study.fixed, *moved])
    fixed = [(name, "", 0.0) for name in study.fixed]
    rounds = []
    for hole, rows in _holes(study, table):
        _flag_outliers(table, [*study.fixed, *moved], rows)
        rounds.append(_round([*fixed, (moved[0], hole, 0.0)], kelvin[rows]))
    return rounds


def _record(study: ZoneStudy, table: Table) -> list[Trace]:
    columns = [column for name in study.thermometers if (column := table.find(name))]
    others = (table.find("display"), table.find("room"))
    columns = columns or [c for c in temperature_columns(table) if not any(c is other for other in others)]
    if not columns:
        raise InputError(f"{table.path}: it has no thermometer; add a column like '{study.fixed[0]} (°C)'")
    return [table_trace(column) for column in columns]
