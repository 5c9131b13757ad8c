"""From the points of a table or a run to corrections, coefficients and calibrations that can be saved."""

import hashlib
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from thermobench.core.errors import InputError, at, require, suggest
from thermobench.core.methods.calibration.study import CalibrationStudy
from thermobench.core.methods.calibration.thermometer import ComparisonPoint, ThermometerFit
from thermobench.core.methods.common.survey import ZoneRows, embed_survey
from thermobench.core.results.captured import Captured
from thermobench.core.results.method import Method
from thermobench.core.results.reduction import Figure, Listing, Reduction, Series
from thermobench.core.results.study import Worksheet
from thermobench.core.run.calibrations import calibration_path, load_calibrations
from thermobench.core.sensors.calibration import BY_RESISTANCE, MARGIN, Calibration
from thermobench.core.sensors.its90 import SUB_RANGES
from thermobench.core.tables.table import BLANK_CELL, Column, read_table
from thermobench.core.uncertainty.fit import UndeterminedError
from thermobench.core.uncertainty.model import Input, Node, Step, mean, total
from thermobench.core.units import ZERO_CELSIUS, unit

_MOST_POINTS = 500
_MOST_REPORTED = 25
_Points = Mapping[str, Sequence[ComparisonPoint]]


def reduce(study: CalibrationStudy, folder: Path) -> Reduction:
    if study.points is None:
        raise InputError('points: this key is missing; name the table of comparisons, like points = "points.csv"')
    table = read_table(folder / study.points)
    reference = table[study.reference]
    scatter = table.find("scatter")
    others = [column.name for column in table.columns if column.unit_text and column not in (reference, scatter)]
    if not (names := study.sensors or others):
        raise InputError(f"{table.path}: it has no sensor; add a column like 'probe (°C)' or 'probe (ohm)'")
    if len(table.lines) > _MOST_POINTS:
        raise InputError(f"{table.path}: a calibration takes up to {_MOST_POINTS} points; give one row a steady point")
    like = "ohm" if study.fit in BY_RESISTANCE else "°C"
    kelvin = reference.si("°C").tolist()
    references = [Input(f"line {line}", t, 0.0, "°C") for line, t in zip(table.lines, kelvin, strict=True)]
    spreads = scatter.si("K", difference=True).tolist() if scatter else [0.0] * len(kelvin)
    points: dict[str, list[ComparisonPoint]] = {}
    for name in names:
        points[name] = []
        for row, value in enumerate(_readings(table[name], like)):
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
            points[name].append(ComparisonPoint(label, references[row], Input(label, value, 0.0, like), own))
    return _reduce(study, points, folder, in_progress=False)


def _readings(column: Column, like: str) -> list[float]:
    if column.unit_text and column.unit().dimension != unit(like).dimension:
        raise InputError(
            f"{column.place()}: this fit takes readings like {like}, not {column.unit_text}; "
            "choose another `fit`, or list the sensors' columns in `sensors`"
        )
    readings: list[float] = column.si(like).tolist()
    return readings


def channels(study: CalibrationStudy) -> dict[str, str]:
    if not study.sensors:
        raise InputError("study.sensors: this key is missing; list the channels to calibrate")
    return dict.fromkeys([study.reference, *study.sensors], "°C")


def reduce_captured(study: CalibrationStudy, stretches: Sequence[Captured], folder: Path) -> Reduction:
    points: dict[str, list[ComparisonPoint]] = {name: [] for name in study.sensors or ()}
    without = [stretch.name for stretch in stretches if not stretch.has(study.reference)]
    for stretch in stretches:
        present = [name for name in points if stretch.has(name)]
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
    reduction = _reduce(study, points, folder, in_progress=True) if stretches else Worksheet(study).reduction
    if without:
        detail = f"left out for want of a fresh reading of '{study.reference}': {', '.join(without)}"
        reduction.add_check("reference_read", "", False, detail)
    return reduction


def _reduce(study: CalibrationStudy, points: _Points, folder: Path, in_progress: bool) -> Reduction:
    for face, members in study.faces.items():
        for name in members:
            require(f"faces.{face}", "sensor", name, points)
    sheet = Worksheet(study)
    given = [
        ("certificate", study.certificate, "of the reference"),
        ("drift", study.drift, "of the reference"),
        ("zone", study.zone, "unevenness of the bath"),
    ]
    rows = [quantity.input(key, described, difference=True) for key, quantity, described in given if quantity]
    common = sheet.with_terms(total(rows), "K")
    if study.survey:
        points = _in_zone(sheet, ZoneRows(study.survey, study.survey_height), points)
    thermometers, lacking = {}, dict[str, list[str]]()
    for name, own in points.items():
        with at(f"sensor '{name}'"):
            try:
                thermometers[name] = ThermometerFit(study, name, own, common)
            except UndeterminedError as error:
                if not in_progress:
                    raise InputError(f"{error}; add points, or fit fewer coefficients") from None
                lacking.setdefault(str(error), []).append(name)
    for why, names in lacking.items():
        sheet.check("enough_points", names[0] if len(names) == 1 else "", False, f"{why} ({', '.join(names)})")
    if not thermometers:
        return sheet.reduction
    if exact := [name for name, each in thermometers.items() if math.isinf(each.fit.dof) and study.fit != "lagrange"]:
        detail = f"no point is to spare, so the budget cannot show a misfit; add one ({', '.join(exact)})"
        sheet.check("spare_points", exact[0] if len(exact) == 1 else "", False, detail)
    temperatures = list(dict.fromkeys(study.report_at or _near_the_points(study, list(thermometers.values()))))
    corrections = {
        name: _report(sheet, each, temperatures, bool(study.report_at)) for name, each in thermometers.items()
    }
    faces = {face: members for face, members in study.faces.items() if set(members) <= set(thermometers)}
    if study.fit not in BY_RESISTANCE:
        for face, members in faces.items():
            for i, celsius in enumerate(temperatures):
                formula = mean([Step(name, corrections[name][i], "K", "its correction") for name in members])
                sheet.report(Step("correction", formula, "K", "mean of the face"), f"{face} at {celsius:g} °C")
    for thermometer in thermometers.values():
        for step in thermometer.coefficients():
            sheet.report(step, thermometer.name)
    if study.compare_with:
        _compare(sheet, thermometers, faces, temperatures, calibration_path(folder, study.compare_with), in_progress)
    _describe(sheet.reduction, list(thermometers.values()))
    sheet.reduction.calibrations = lambda: _calibrations(sheet, list(thermometers.values()))
    return sheet.reduction


def _near_the_points(study: CalibrationStudy, thermometers: Sequence[ThermometerFit]) -> list[float]:
    """Whole degrees, except that a fixed point which ends an ITS-90 sub-range must not be rounded out of it."""
    whole = sorted({float(round(t)) for each in thermometers for t in each.celsius})
    if len(whole) > _MOST_REPORTED:
        whole = np.linspace(whole[0], whole[-1], 11).round().tolist()
    low, high = SUB_RANGES[study.sub_range].span if study.sub_range else (-math.inf, math.inf)
    return [min(max(celsius, low), high) for celsius in whole]


def _in_zone(sheet: Worksheet, rows: ZoneRows, points: _Points) -> _Points:
    celsius = {point.reference: point.reference.value - ZERO_CELSIUS for own in points.values() for point in own}
    outside = ", ".join(dict.fromkeys(f"{t:.0f}" for t in celsius.values() if rows.beyond(t)))
    detail = "the survey covers {:.0f} to {:.0f} °C".format(*rows.survey.span)
    sheet.check("zone_range", "", not outside, f"{detail}, and is extrapolated to {outside} °C" if outside else detail)
    zones = {reference: rows.at(t, extrapolate=True) for reference, t in celsius.items()}
    return {name: [replace(point, zone=zones[point.reference]) for point in own] for name, own in points.items()}


def _report(sheet: Worksheet, thermometer: ThermometerFit, temperatures: Sequence[float], asked: bool) -> list[Node]:
    curve, formulas = thermometer.curve, []
    for celsius in temperatures:
        point, reading = f"{thermometer.name} at {celsius:g} °C", curve.reading_for(celsius)
        if math.isnan(reading):
            raise InputError(f"report_at: {celsius:g} °C is outside the range of the curve of '{thermometer.name}'")
        error = thermometer.error_at(reading)
        if curve.by_resistance:
            sheet.report(
                Step("temperature", celsius + ZERO_CELSIUS + error, "°C", f"at {reading:.6f} ohm"), point, main=True
            )
            sheet.report(Step("resistance", reading - error / curve.slope(reading), "ohm"), point)
        else:
            formulas.append(float(curve.temperature(reading)) - reading + error)
            sheet.report(Step("correction", formulas[-1], "K", "reference less reading"), point, main=True)
        beyond = max(curve.span[0] - celsius, celsius - curve.span[1])
        if asked and beyond > MARGIN:
            sheet.check("calibration_range", point, False, f"extrapolated {beyond:.1f} K past the points")
    return formulas


def _compare(
    sheet: Worksheet,
    thermometers: Mapping[str, ThermometerFit],
    faces: Mapping[str, Sequence[str]],
    temperatures: Sequence[float],
    path: Path,
    in_progress: bool,
) -> None:
    """In situ calibration is justified where it differs from a bath's by less than that one's expanded uncertainty."""
    try:
        earlier = load_calibrations(path)
        for name, thermometer in thermometers.items():
            if name not in earlier or earlier[name].by_resistance != thermometer.curve.by_resistance:
                raise InputError(f"{path}: it has no calibration of '{name}' of this kind; {suggest(name, earlier)}")
    except InputError as error:
        if not in_progress:
            raise
        sheet.check("in_situ_justified", "", False, str(error))
        return
    alone = {name: [name] for name in thermometers if not any(name in members for members in faces.values())}
    rows = []
    for label, members in {**faces, **alone}.items():
        found = []
        for name in members:
            readings = [thermometers[name].curve.reading_for(celsius) for celsius in temperatures]
            apart = thermometers[name].curve.temperature(readings) - earlier[name].temperature(readings)
            found.append([apart, [2 * earlier[name].u(reading) for reading in readings]])
        differences, allowed = np.moveaxis(np.array(found), 1, 0)
        sensor, at_worst = divmod(int(np.argmax(np.abs(differences) - allowed)), len(temperatures))
        difference, limit = differences[sensor, at_worst], allowed[sensor, at_worst]
        detail = (
            f"{members[sensor]} differs most from {path.stem}: {difference:+.3f} K at {temperatures[at_worst]:g} °C, "
            f"against U = {limit:.3f} K"
        )
        sheet.check("in_situ_justified", label, abs(difference) < limit, detail)
        means = zip(temperatures, differences.mean(axis=0), allowed.mean(axis=0), strict=True)
        rows += [(label, f"{t:g}", f"{apart:+.3f}", f"{expanded:.3f}") for t, apart, expanded in means]
    headings = ("face or sensor", "at (°C)", "mean difference (K)", "its U (K)")
    sheet.reduction.listings.append(Listing(f"Against {path.stem}", headings, rows))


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
    series = [Series(each.name, each.celsius.tolist(), (1e3 * each.residuals).tolist()) for each in thermometers]
    reduction.figures.append(Figure("Residuals", "reference (°C)", "residual (mK)", series))


def _calibrations(sheet: Worksheet, thermometers: Sequence[ThermometerFit]) -> list[Calibration]:
    keys: dict[object, int] = {}
    made = [thermometer.saved(sheet.propagation, keys) for thermometer in thermometers]
    identity = hashlib.sha256("".join(each.model_dump_json() for each in made).encode()).hexdigest()[:16]
    stamp = {"id": identity, "date": sheet.reduction.date, "simulated": sheet.reduction.simulated}
    return [calibration.model_copy(update=stamp) for calibration in made]


METHOD = Method(CalibrationStudy, reduce, reduce_captured, channels, lambda study: study.sensors, embed=embed_survey)
