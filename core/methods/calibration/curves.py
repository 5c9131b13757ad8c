"""The coefficients of each kind of calibration curve, by least squares."""

from itertools import pairwise
from typing import Any

import numpy as np

from thermobench.core.errors import InputError
from thermobench.core.methods.calibration.study import CalibrationStudy
from thermobench.core.sensors.calibration import (
    THROUGH_NODES,
    Calibration,
    correction_basis,
    platinum_basis,
    thermistor_basis,
)
from thermobench.core.sensors.its90 import SIDES, Sprt, deviation_basis, named_sub_range, reference_ratio
from thermobench.core.sensors.platinum import CallendarVanDusen
from thermobench.core.uncertainty.fit import Floats, UndeterminedError, least_squares
from thermobench.core.units import ZERO_CELSIUS

_DISTINCT = 0.05  # K; closer points are repeats of one
_REPEAT = 0.25  # K; a bath that comes back to a set point is seldom further off
_COLD = -5.0  # °C; the C term is too small to be fitted to points above this
_MOST_NODES = 12
UNITS = {"R0": "ohm", "R_tpw": "ohm", "A": "1/K", "B": "1/K^2", "C": "1/K^4"}


def fit_curve(study: CalibrationStudy, celsius: Floats, readings: Floats) -> dict[str, Any]:
    """The fields of a `Calibration` that describe its curve. Readings are in °C or ohm."""
    distinct = 1 + int((np.diff(np.sort(celsius)) > _DISTINCT).sum()) if len(celsius) else 0

    def require(count: int, what: str) -> None:
        if distinct < count:
            raise UndeterminedError(f"{what} needs points at {count} or more temperatures, and there are {distinct}")

    match study.fit:
        case "correction":
            require(study.degree + 1, f"a correction of degree {study.degree}")
            centre = float(round(readings.mean()))
            fit = least_squares(correction_basis(readings, study.degree + 1, centre, []), celsius - readings)
            return {"coefficients": {f"c{i}": c for i, c in enumerate(fit.coefficients.tolist())}, "centre": centre}
        case "lagrange":
            require(2, "an interpolation")
            if distinct < len(celsius) or distinct > _MOST_NODES:
                raise InputError(
                    f'an interpolation takes up to {_MOST_NODES} points and no repeats; use fit = "correction"'
                )
            if np.diff(np.sort(readings)).min() < _DISTINCT / 2:
                raise InputError("it reads the same at two temperatures; look for a mistyped reading or a dead sensor")
            corrections = {f"c{i}": c for i, c in enumerate((celsius - readings).tolist())}
            return {"coefficients": corrections, "nodes": readings.tolist()}
        case "none":
            require(1, "a calibration")
            groups = repeats(celsius)
            nodes = [float(readings[group].mean()) for group in groups]
            if len(nodes) > 1 and np.diff(nodes).min() < _DISTINCT / 2:
                raise InputError(
                    "its readings do not rise with the temperature; look for a mistyped one or a dead sensor"
                )
            corrections = {f"c{i}": float((celsius - readings)[group].mean()) for i, group in enumerate(groups)}
            return {"coefficients": corrections, "nodes": nodes}
        case "steinhart-hart":
            require(3, "a Steinhart-Hart curve")
            if readings.min() <= 0:
                raise InputError("a resistance is greater than zero; check the table")
            fit = least_squares(thermistor_basis(readings), 1 / (celsius + ZERO_CELSIUS))
            return {"coefficients": dict(zip("abc", fit.coefficients.tolist(), strict=True))}
        case "callendar-van-dusen":
            require(3, "a Callendar-Van Dusen curve")
            return {"coefficients": _callendar_van_dusen(celsius, readings, distinct > 3 and celsius.min() < _COLD)}
        case "its-90":
            sub_range = study.sub_range or ""
            require(1 + len(named_sub_range(sub_range).coefficients), f"the sub-range {sub_range}")
            _require_both_sides(sub_range, celsius)
            return {"coefficients": _its90(sub_range, celsius, readings), "sub_range": sub_range}


def repeats(celsius: Floats) -> list[list[int]]:
    """The points, grouped where they are at one temperature, from the coldest on."""
    order = np.argsort(celsius, kind="stable")
    return [sorted(group.tolist()) for group in np.split(order, np.flatnonzero(np.diff(celsius[order]) > _REPEAT) + 1)]


def _require_both_sides(sub_range: str, celsius: Floats) -> None:
    """A point at 0 °C says nothing of a deviation function, which is zero there."""
    for side, points in zip(SIDES, (celsius[celsius < -1], celsius[celsius > 1]), strict=True):
        needed = sum(name.endswith(side) for name in named_sub_range(sub_range).coefficients)
        if (found := len(repeats(points)) if len(points) else 0) < needed:
            raise UndeterminedError(f"{sub_range} needs {needed} temperatures {side} 0 °C, and there are {found}")


def _callendar_van_dusen(celsius: Floats, ohms: Floats, with_c: bool) -> dict[str, float]:
    basis = platinum_basis(celsius)
    if not with_c:  # it keeps its standard value
        basis = np.column_stack([basis[:, 0] + CallendarVanDusen().c * basis[:, 3], basis[:, 1:3]])
    r0, *rest = least_squares(basis, ohms).coefficients.tolist()
    if r0 <= 0:
        raise InputError("the fit gives no positive R0; check the resistances")
    return {"R0": r0, **{name: term / r0 for name, term in zip("ABC", rest, strict=False)}}


def _its90(sub_range: str, celsius: Floats, ohms: Floats) -> dict[str, float]:
    """R_tpw is fitted with the rest, since a comparison need not pass through the triple point."""
    low, high = named_sub_range(sub_range).span
    if celsius.min() < low - 0.1 or celsius.max() > high + 0.1:
        raise InputError(
            f"the sub-range {sub_range} reaches from {low:g} to {high:g} °C; choose one that holds every point"
        )
    names, ratios = named_sub_range(sub_range).coefficients, reference_ratio(celsius)
    r_tpw = float(np.median(ohms / ratios))
    if r_tpw <= 0 or np.abs(ohms / ratios / r_tpw - 1).max() > 0.5:
        raise InputError("the resistances do not follow a platinum thermometer's; check the table")
    thermometer = Sprt(r_tpw, sub_range, dict.fromkeys(names, 0.0))
    for _ in range(5):
        w = ohms / thermometer.r_tpw
        design = np.column_stack([w, deviation_basis(sub_range, w, thermometer.w_al)])
        step, *values = least_squares(design, w - ratios).coefficients.tolist()
        thermometer = Sprt(thermometer.r_tpw * (1 + step), sub_range, dict(zip(names, values, strict=True)))
    return {"R_tpw": thermometer.r_tpw, **thermometer.coefficients}


def unit_of(fit: str, coefficient: str) -> str:
    if fit == "correction":
        return {"c0": "K", "c1": "", "c2": "1/K"}.get(coefficient, f"1/K^{int(coefficient[1:]) - 1}")
    if fit == "steinhart-hart":
        return "1/K"
    return "K" if fit in THROUGH_NODES else UNITS.get(coefficient, "")


def interpolation_errors(curve: Calibration) -> tuple[Floats, Floats]:
    """Readings, and the standard uncertainty that interpolating brings at each.

    Nothing was measured between the nodes, so this is the size of the last term of Newton's series through the
    nearest ones. For straight lines it is the term that they leave out.
    """
    order = np.argsort(curve.nodes)
    nodes, corrections = np.array(curve.nodes)[order], np.array(list(curve.coefficients.values()))[order]
    width = np.ptp(nodes)
    edges = [nodes[0] - width, nodes[0] - width / 8, *nodes, nodes[-1] + width / 8, nodes[-1] + width]
    readings = np.unique([np.linspace(low, high, 9) for low, high in pairwise(edges)])

    def term(reading: float, count: int) -> float:
        nearest = np.argsort(np.abs(nodes - reading))[:count]
        apart = np.subtract.outer(nodes[nearest], nodes[nearest]) + np.eye(count)
        return abs(float(np.sum(corrections[nearest] / apart.prod(axis=1)) * np.prod(reading - nodes[nearest[:-1]])))

    count = len(nodes) if curve.fit == "lagrange" else min(len(nodes), 3)
    # One term may vanish by chance, as in a symmetric bow, so its neighbour in the series has a say too.
    other, share = (count - 1, 0.5) if curve.fit == "lagrange" else (count + 1, 1.0)
    limits = [max(term(t, count), share * term(t, other) if len(nodes) > 3 else 0.0) for t in readings]
    return readings, np.array(limits)
