"""A study's table of comparisons, as each sensor's points."""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from thermobench.core.errors import InputError, at, require
from thermobench.core.methods.calibration.points import ComparisonPoint
from thermobench.core.methods.calibration.study import CalibrationStudy
from thermobench.core.sensors.calibration import BY_RESISTANCE
from thermobench.core.sensors.names import named_sensor
from thermobench.core.sensors.sensor import Floats, Sensor
from thermobench.core.tables.table import BLANK_CELL, Column, read_table
from thermobench.core.uncertainty.model import Input, Step
from thermobench.core.units import ZERO_CELSIUS, unit

_MOST_POINTS = 500


class TablePoints(NamedTuple):
    points: dict[str, list[ComparisonPoint]]
    standards: dict[str, Sensor]  # of the sensors that were read in volts or ohms, and turned into °C by them
    has_junction: bool  # other than one at the ice point


def read_points(study: CalibrationStudy, folder: Path) -> TablePoints:
    if study.points is None:
        raise InputError('points: this key is missing; name the table of comparisons, like points = "points.csv"')
    table = read_table(folder / study.points)
    reference, scatter = table[study.reference], table.find("scatter")
    junction = table.find("junction") if study.sensor_type else None
    others = [each.name for each in table.columns if each.unit_text and each not in (reference, scatter, junction)]
    if not (names := study.sensors or others):
        raise InputError(f"{table.path}: it has no sensor; add a column like 'probe (°C)' or 'probe (ohm)'")
    if len(table.lines) > _MOST_POINTS:
        raise InputError(f"{table.path}: a calibration takes up to {_MOST_POINTS} points; give one row a steady point")
    if junction and study.junction is not None:
        raise InputError(f"junction: {table.path.name} has a column of it too; remove one of them")
    like = "ohm" if study.fit in BY_RESISTANCE else "°C"
    kelvin = reference.si("°C").tolist()
    references = [Input(f"line {line}", t, 0.0, "°C") for line, t in zip(table.lines, kelvin, strict=True)]
    spreads = scatter.si("K", difference=True).tolist() if scatter else [0.0] * len(kelvin)
    junctions = junction.si("°C") - ZERO_CELSIUS if junction else np.full(len(kelvin), study.junction or 0.0)
    standards = _standard_curves(study, {name: table[name] for name in names})
    couples = {name: standard for name, standard in standards.items() if standard.unit == "V"}
    given = study.junction_uncertainty
    junction_error = given.input("junction", "of the thermocouples", difference=True) if given else None
    points: dict[str, list[ComparisonPoint]] = {}
    for name in names:
        points[name] = []
        values = (
            _indicated(table[name], standards[name], junctions) if name in standards else _readings(table[name], like)
        )
        for row, value in enumerate(values.tolist()):
            if math.isnan(value):  # a sensor may have missed a point
                continue
            if math.isnan(kelvin[row]):
                raise InputError(f"{reference.place(row)}: {BLANK_CELL}")
            if scatter and not spreads[row] >= 0:
                raise InputError(f"{scatter.place(row)}: give a standard uncertainty of zero or more")
            label = references[row].name
            own = (
                Input("scatter", 0.0, spreads[row], "K", description="of each point, as tabulated") if scatter else None
            )
            reading: Input | Step = Input(label, value, 0.0, like)
            if junction_error and name in couples:
                share = _seebeck(couples[name], junctions[row]) / _seebeck(couples[name], value - ZERO_CELSIUS)
                reading = Step(label, value + share * junction_error, like)
            points[name].append(ComparisonPoint(label, references[row], reading, own))
    return TablePoints(points, standards, bool(couples and junctions.any()))


def _seebeck(couple: Sensor, celsius: float) -> float:
    low, high = couple.span
    centre = min(max(celsius, min(low, 0.0) + 0.5), high - 0.5)
    return float(np.diff(couple.signal([centre - 0.5, centre + 0.5]))[0])


def _standard_curves(study: CalibrationStudy, columns: dict[str, Column]) -> dict[str, Sensor]:
    """One type for all is for the columns that are not temperatures already."""
    types = study.sensor_type or {}
    if isinstance(types, str):
        signals = [name for name, each in columns.items() if each.unit().dimension != unit("K").dimension]
        if not signals:
            raise InputError("sensor_type: every sensor's column is a temperature already; remove it")
        types = dict.fromkeys(signals, types)
    for name in types:
        require("sensor_type", "sensor", name, columns)
    with at("sensor_type"):
        return {name: named_sensor(kind) for name, kind in types.items()}


def _indicated(column: Column, standard: Sensor, junctions: Floats) -> Floats:
    signals = column.si(standard.unit)
    celsius = standard.temperature(signals + standard.signal(junctions) if standard.unit == "V" else signals)
    for row in np.flatnonzero(np.isnan(celsius) & ~np.isnan(signals)).tolist():
        raise InputError(
            f"{column.place(row)}: it gives no temperature; check its unit, the sensor_type and any junction"
        )
    return celsius + ZERO_CELSIUS


def _readings(column: Column, like: str) -> Floats:
    if column.unit_text and column.unit().dimension != unit(like).dimension:
        mend = "choose another `fit`, or list the sensors' columns in `sensors`"
        if like == "°C":
            mend = f'name its standard curve, like sensor_type = "K" or "pt100", or {mend}'
        raise InputError(f"{column.place()}: this fit takes readings like {like}, not {column.unit_text}; {mend}")
    return column.si(like)
