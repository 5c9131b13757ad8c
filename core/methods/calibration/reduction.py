"""From the points of a table or a run to corrections, coefficients and calibrations that can be saved."""

import hashlib
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np

from thermobench.core import reading_notes
from thermobench.core.errors import InputError, at, first_few, require
from thermobench.core.methods.calibration.checks import check_points, check_reference
from thermobench.core.methods.calibration.equations import equation_of
from thermobench.core.methods.calibration.in_situ import compare
from thermobench.core.methods.calibration.points import ComparisonPoint
from thermobench.core.methods.calibration.sensor_results import SensorResults, correction_at
from thermobench.core.methods.calibration.shared_rows import SharedRows
from thermobench.core.methods.calibration.study import CalibrationStudy
from thermobench.core.methods.calibration.thermometer import ThermometerFit
from thermobench.core.methods.common.survey import ZoneRows, embed_survey
from thermobench.core.results.captured import Captured
from thermobench.core.results.method import Method
from thermobench.core.results.reduction import Figure, LeftOut, Listing, Reduction, Result, Series
from thermobench.core.results.study import Worksheet
from thermobench.core.run.calibrations import calibration_path
from thermobench.core.sensors.calibration import BY_RESISTANCE, MARGIN, Calibration
from thermobench.core.sensors.its90 import named_sub_range
from thermobench.core.sensors.sensor import Sensor
from thermobench.core.uncertainty.fit import UndeterminedError
from thermobench.core.uncertainty.model import Input, Step, mean
from thermobench.core.units import ZERO_CELSIUS

_MOST_REPORTED = 25
_Points = Mapping[str, Sequence[ComparisonPoint]]


def reduce(study: CalibrationStudy, folder: Path) -> Reduction:
    from thermobench.core.methods.calibration.table import read_points  # a bench's start needs no table readers

    points, standards, has_junction = read_points(study, folder)
    reduction = reduce_points(study, points, folder, in_progress=False, standards=standards)
    if has_junction:
        detail = 'the budget lacks the junction; give junction_uncertainty, like { half_width = "0.2 K" }'
        is_stated = bool(study.junction_uncertainty)
        reduction.add_check("junction_stated", "", is_stated, "the budget has the junction" if is_stated else detail)
    return reduction


def channels(study: CalibrationStudy) -> dict[str, str]:
    if not study.sensors:
        raise InputError("study.sensors: this key is missing; list the channels to calibrate")
    return dict.fromkeys([study.reference, *study.sensors], "°C")


def reduce_captured(study: CalibrationStudy, stretches: Sequence[Captured], folder: Path) -> Reduction:
    points: dict[str, list[ComparisonPoint]] = {name: [] for name in study.sensors or ()}
    without = [stretch.name for stretch in stretches if not stretch.has(study.reference)]
    for stretch in stretches:
        present = [name for name in points if stretch.has(name)]
        if lacking := [name for name in points if name not in present]:
            reading_notes.note(f"State {stretch.name} has no reading of {first_few(lacking, 6)}, and so no point.")
        if stretch.name in without or not present:
            continue
        label = f"state {stretch.name}"
        reference = Step(label, stretch.quantity(study.reference).formula, "°C")
        stability = None
        if wander := stretch.unseen_wander(study.reference, present):
            stability = Input("stability", 0.0, wander, "K", description="of the bath while only one was read")
        for name in present:
            read = stretch.signal(name) if study.fit in BY_RESISTANCE else stretch.quantity(name)
            points[name].append(ComparisonPoint(label, reference, Step(label, read.formula, read.unit), stability))
    if not stretches:
        return Worksheet(study).reduction
    standards = {name: own for name in points if (own := stretches[0].thermometer(name))}
    reduction = reduce_points(study, points, folder, in_progress=True, standards=standards)
    if without:
        detail = f"left out for want of a fresh reading of '{study.reference}': {', '.join(without)}"
        reduction.add_check("reference_read", "", False, detail)
    return reduction


def reduce_points(
    study: CalibrationStudy,
    points: _Points,
    folder: Path,
    in_progress: bool,
    standards: Mapping[str, Sensor] | None = None,
) -> Reduction:
    for face, members in study.faces.items():
        for name in members:
            require(f"faces.{face}", "sensor", name, points)
    sheet = Worksheet(study)
    shared, points = SharedRows(study, sheet), _without_excluded(sheet, study, points, in_progress)
    if study.survey:
        points = _in_zone(sheet, ZoneRows(study.survey, study.survey_height), points)
    thermometers, lacking = {}, dict[str, list[str]]()
    for name, own in points.items():
        with at(f"sensor '{name}'"):
            try:
                thermometers[name] = ThermometerFit(study, name, own, shared)
            except UndeterminedError as error:
                if not in_progress:
                    raise InputError(f"{error}; add points, or fit fewer coefficients") from None
                lacking.setdefault(str(error), []).append(name)
    for why, names in lacking.items():
        sheet.check("enough_points", names[0] if len(names) == 1 else "", False, f"{why} ({', '.join(names)})")
    if not thermometers:
        return sheet.reduction
    check_points(sheet, study, list(thermometers.values()))
    check_reference(sheet, study, list(thermometers.values()))
    temperatures = list(dict.fromkeys(study.report_at or _near_the_points(study, list(thermometers.values()))))
    reports = [SensorResults(each, (standards or {}).get(name), not in_progress) for name, each in thermometers.items()]
    for each in reports:
        if study.fit == "none":
            each.report_as_measured(sheet)
        if study.fit != "none" or study.report_at:
            each.report_from_curve(sheet, temperatures, bool(study.report_at))
    if study.fit != "none":
        sheet.reduction.as_measured = cache(partial(_as_measured, study, reports))
    faces = {face: members for face, members in study.faces.items() if set(members) <= set(thermometers)}
    if study.fit not in BY_RESISTANCE:
        for face, members in faces.items():
            for celsius in temperatures:
                formula = mean(
                    [Step(name, correction_at(thermometers[name], celsius), "K", "its correction") for name in members]
                )
                sheet.report(Step("correction", formula, "K", "mean of the face"), f"{face} at {celsius:g} °C")
    for thermometer in thermometers.values():
        steps = thermometer.coefficients() if study.fit != "none" else []
        coefficients = [sheet.report(step, thermometer.name) for step in steps]
        if coefficients or study.report_at:
            sheet.reduction.equations.append(equation_of(thermometer.curve, coefficients))
    if study.compare_with:
        compare(sheet, thermometers, faces, temperatures, calibration_path(folder, study.compare_with), in_progress)
    _describe(sheet.reduction, list(thermometers.values()))
    sheet.reduction.calibrations = lambda: _calibrations(sheet, list(thermometers.values()))
    return sheet.reduction


def _as_measured(study: CalibrationStudy, reports: Sequence[SensorResults]) -> list[Result]:
    sheet = Worksheet(study)
    for each in reports:
        replace(each, with_signals=False).report_as_measured(sheet)
    return sheet.reduction.results


def _near_the_points(study: CalibrationStudy, thermometers: Sequence[ThermometerFit]) -> list[float]:
    """Whole degrees, except that a fixed point which ends an ITS-90 sub-range must not be rounded out of it."""
    whole = sorted({float(round(t)) for each in thermometers for t in each.celsius})
    if len(whole) > _MOST_REPORTED:
        whole = np.linspace(whole[0], whole[-1], 11).round().tolist()
    low, high = named_sub_range(study.sub_range).span if study.sub_range else (-math.inf, math.inf)
    return [min(max(celsius, low), high) for celsius in whole]


def _in_zone(sheet: Worksheet, rows: ZoneRows, points: _Points) -> _Points:
    celsius = {point.reference: point.reference.value - ZERO_CELSIUS for own in points.values() for point in own}
    outside = ", ".join(dict.fromkeys(f"{t:.0f}" for t in celsius.values() if rows.beyond(t)))
    detail = "the survey covers {:.0f} to {:.0f} °C".format(*rows.survey.span)
    sheet.check("zone_range", "", not outside, f"{detail}, and is extrapolated to {outside} °C" if outside else detail)
    zones = {reference: rows.at(t, extrapolate=True) for reference, t in celsius.items()}
    return {name: [replace(point, zone=zones[point.reference]) for point in own] for name, own in points.items()}


def _without_excluded(sheet: Worksheet, study: CalibrationStudy, points: _Points, in_progress: bool) -> _Points:
    kept, rows = {name: list(own) for name, own in points.items()}, list[tuple[str, ...]]()
    for number, excluded in enumerate(study.exclude, 1):
        if excluded.sensor:
            require(f"exclude[{number}].sensor", "sensor", excluded.sensor, points)
        before = len(rows)
        for name in [excluded.sensor] if excluded.sensor else points:
            for point in list(kept[name]):
                if abs(point.reference.value - ZERO_CELSIUS - excluded.at) <= MARGIN:
                    kept[name].remove(point)
                    rows.append((name, point.name, f"{excluded.at:g}", excluded.reason))
        if len(rows) > before:
            sheet.reduction.left_out.append(LeftOut(f"{excluded.at:g} °C", excluded.reason, excluded.sensor or ""))
        if len(rows) == before and not in_progress:
            raise InputError(f"exclude[{number}]: no point lies within {MARGIN:g} K of {excluded.at:g} °C; mend `at`")
    if rows:
        sheet.reduction.listings.append(Listing("Points left out", ("sensor", "point", "at (°C)", "reason"), rows))
    return kept


def _describe(reduction: Reduction, thermometers: Sequence[ThermometerFit]) -> None:
    own = "ohm" if thermometers[0].curve.by_resistance else "°C"
    rows = [
        (each.name, f"{celsius:.4f}", f"{reading:.5f}", f"{1e3 * residual:+z.1f}")
        for each in thermometers
        for celsius, reading, residual in zip(each.celsius, each.readings, each.residuals, strict=True)
    ]
    reduction.listings.append(
        Listing("Points", ("sensor", "reference (°C)", f"reading ({own})", "residual (mK)"), rows)
    )
    if own == "°C":
        series = [Series(t.name, t.readings.tolist(), (t.celsius - t.readings).tolist()) for t in thermometers]
        reduction.figures.append(Figure("Corrections", "reading (°C)", "correction (K)", series))
    if any(math.isfinite(each.fit.dof) for each in thermometers):
        series = [Series(each.name, each.celsius.tolist(), (1e3 * each.residuals).tolist()) for each in thermometers]
        reduction.figures.append(Figure("Residuals", "reference (°C)", "residual (mK)", series))


def _calibrations(sheet: Worksheet, thermometers: Sequence[ThermometerFit]) -> list[Calibration]:
    keys: dict[object, int] = {}
    made = [thermometer.saved(sheet.propagation, keys) for thermometer in thermometers]
    identity = hashlib.sha256("".join(each.model_dump_json() for each in made).encode()).hexdigest()[:16]
    stamp = {"id": identity, "date": sheet.reduction.date, "simulated": sheet.reduction.simulated}
    return [calibration.model_copy(update=stamp) for calibration in made]


def simulated_inputs(study: CalibrationStudy) -> list[str]:
    return ["survey"] if study.survey and study.survey.simulated else []


METHOD = Method(
    CalibrationStudy,
    reduce,
    reduce_captured,
    channels,
    lambda study: study.sensors,
    embed=embed_survey,
    simulated_inputs=simulated_inputs,
)
