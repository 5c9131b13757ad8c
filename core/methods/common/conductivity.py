"""What the steady-state methods share once each point has its conductivity: λ(T), resistance, reference material."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from thermobench.core.methods.common.conductivity_curve import LINE, ConductivityCurve
from thermobench.core.methods.common.contact import check_resistance, without_contact
from thermobench.core.methods.common.materials import Material
from thermobench.core.methods.common.remounting import Repeat, mounting_factor
from thermobench.core.methods.common.specimen import Slab, Specimen
from thermobench.core.results.reduction import Conditions, Figure, Result, Series
from thermobench.core.results.study import Study, Worksheet, require_distinct
from thermobench.core.schema import Celsius, Count, Label, OneOrMore
from thermobench.core.uncertainty.model import Input, Node, Step, mean
from thermobench.core.units import ZERO_CELSIUS

UNIT = "W/(m K)"
STATED_IN = "mW/(m K)"
_LEAST_SPAN = 2.0  # K; points closer than this say nothing about a slope
_FURTHEST = 10.0  # K beyond the measured points
_USUAL_SLOPE = 0.0035  # of λ for each kelvin, as in most insulation
_FURTHEST_BETWEEN = 15.0  # K from the nearest point, where no point is to spare


class ConductivityStudy(Study):
    main_unit = UNIT

    specimen: Specimen
    reference_material: Material | None = None
    report_at: Annotated[OneOrMore[Celsius], Field(max_length=100)] | None = None
    curve: Annotated[list[Annotated[Count, Field(le=5)]], Field(min_length=1)] | None = None  # the powers of T in λ(T)
    remounted: list[Label] = Field(default=[], max_length=100)  # states that repeat a point after remounting

    @model_validator(mode="after")
    def _powers_differ(self) -> Self:
        require_distinct("power of T in `curve`", self.curve or [])
        return self


@dataclass(frozen=True)
class ConductivityPoint:
    """A point before the study's terms are added."""

    name: str
    conductivity: Node
    temperatures: Sequence[Node]  # the mean temperature of each of its states
    drop: float  # over which a curved λ(T) was averaged, K
    measured_drop: float | None = None  # the largest, where that is another

    @property
    def celsius(self) -> float:
        return float(np.mean([t.value for t in self.temperatures])) - ZERO_CELSIUS

    @cached_property
    def temperature(self) -> Step:
        return Step("mean_temperature", mean(self.temperatures), "°C")


def report_points(
    sheet: Worksheet,
    study: ConductivityStudy,
    slab: Slab,
    measured: Sequence[ConductivityPoint],
    remounted: Mapping[str, Repeat],
    has_sheet: bool = False,
) -> None:
    factor = mounting_factor(sheet, remounted, _rise_per_kelvin(study, measured))
    given = study.specimen.contact_resistance
    contact = given.input("contact_resistance", "at each face") if given else None
    points = [replace(p, conductivity=without_contact(p.conductivity * factor, slab, contact)) for p in measured]
    curve, given_slope = _curve(sheet, study, points), study.specimen.conductivity_slope
    density = slab.describe(sheet)
    results = []
    for point in points:
        slope = curve.slope(point.temperature.value) if curve else given_slope.si if given_slope else None
        held = Conditions(point.celsius, point.measured_drop or point.drop, is_measured=True)
        result = _report(sheet, point.conductivity + _temperature_scatter(point, slope), point.name, held)
        results.append(result)
        sheet.report(point.temperature, point.name)
        # Built on the formula, not on the result, so that the thickness cancels in one budget.
        sheet.report(Step("thermal_resistance", slab.thickness / result.budget.quantity.formula, "m^2 K/W"), point.name)
        if study.reference_material:
            sheet.reduction.checks.append(study.reference_material.check(result, point.celsius, density))
    check_resistance(sheet, slab, results, has_sheet or bool(contact and (contact.value or contact.u)))
    if curve:
        middle = float(np.mean([point.temperature.value for point in points]))
        described = f"at {middle - ZERO_CELSIUS:.1f} °C" if study.curve else ""
        slope_step = Step("conductivity_slope", curve.gradient(middle, "W/(m K^2)"), "W/(m K^2)", described)
        sheet.report(slope_step, stated_in="mW/(m K^2)")
        coefficients = [sheet.report(step) for step in curve.coefficients()] if study.curve else []
        sheet.reduction.equations.append(curve.equation(coefficients))
        _check_curve(sheet, study, points, results, curve)
        _draw(sheet, [point.celsius for point in points], results, curve)
    for celsius in dict.fromkeys(study.report_at or ()):
        _report_at(sheet, study, points, curve, celsius)


def _rise_per_kelvin(study: ConductivityStudy, points: Sequence[ConductivityPoint]) -> float:
    """As a fraction of λ, and roughly."""
    celsius, values = [point.celsius for point in points], [point.conductivity.value for point in points]
    if np.ptp(celsius) >= _LEAST_SPAN:
        return float(np.polyfit(celsius, values, 1)[0] / np.mean(values))
    given = study.specimen.conductivity_slope
    return given.si / values[0] if given else _USUAL_SLOPE


def _count_temperatures(points: Sequence[ConductivityPoint]) -> int:
    return 1 + int((np.diff(sorted(point.celsius for point in points)) >= _LEAST_SPAN).sum())


def _check_curve(
    sheet: Worksheet,
    study: ConductivityStudy,
    points: Sequence[ConductivityPoint],
    results: Sequence[Result],
    curve: ConductivityCurve,
) -> None:
    """Only where a value is stated from it."""
    if not (study.report_at or study.curve) or _count_temperatures(points) <= curve.terms:
        return
    excess = np.abs(curve.fit.residuals) / [result.expanded or np.inf for result in results]
    worst = int(excess.argmax())
    detail = f"point {points[worst].name} lies {excess[worst]:.2g} times its U from λ(T)"
    fits = excess[worst] <= 1
    sheet.check("curve_fits", "", fits, detail if fits else f"{detail}; try more powers, like curve = [0, 1, 3]")


def _curve(sheet: Worksheet, study: ConductivityStudy, points: Sequence[ConductivityPoint]) -> ConductivityCurve | None:
    """A straight line stands in for a curve that the points are too few for."""
    kelvins, drops = np.array([[point.temperature.value, point.drop] for point in points]).T
    distinct, powers = _count_temperatures(points), study.curve or LINE
    if study.curve and distinct < len(powers):
        detail = f"the curve takes points at {len(powers)} temperatures, and there are {distinct}"
        sheet.check("enough_points", "", False, detail + ("; a straight line is used" if distinct > 1 else ""))
        powers = LINE
    if np.ptp(kelvins) < _LEAST_SPAN:
        return None
    rough, rows = ConductivityCurve(powers, kelvins, drops, [point.conductivity for point in points]), []
    for point, kelvin in zip(points, kelvins.tolist(), strict=True):
        # An error of a point's temperature acts as the opposite error of its conductivity.
        slope = rough.slope(kelvin)
        formula = point.conductivity + _temperature_scatter(point, slope) - slope * (point.temperature - kelvin)
        rows.append(Step(f"point {point.name}", formula, UNIT, f"conductivity at {point.celsius:.2f} °C"))
    return ConductivityCurve(powers, kelvins, drops, rows)


def _report(sheet: Worksheet, conductivity: Node, point: str, held: Conditions) -> Result:
    step = Step("conductivity", sheet.with_terms(conductivity, UNIT), UNIT, "thermal conductivity")
    return sheet.report(step, point, stated_in=STATED_IN if step.value < 1 else None, main=True, conditions=held)


def _temperature_scatter(point: ConductivityPoint, slope: float | None) -> Node | float:
    if len(point.temperatures) < 2:
        return 0.0
    scatter = float(np.std([t.value for t in point.temperatures], ddof=1))
    described = "scatter of the states' mean temperature"
    if slope is None:
        slope = _USUAL_SLOPE * point.conductivity.value
        described += f", with dλ/dT taken as {100 * _USUAL_SLOPE:g} % a kelvin"
    return slope * Input("temperature", 0.0, scatter, "K", "normal", len(point.temperatures) - 1, described, "type A")


def _report_at(
    sheet: Worksheet,
    study: ConductivityStudy,
    points: Sequence[ConductivityPoint],
    curve: ConductivityCurve | None,
    celsius: float,
) -> None:
    name, positions = f"{celsius:g} °C", [point.celsius for point in points]
    if curve:
        _report(sheet, curve.at(celsius + ZERO_CELSIUS, UNIT), name, Conditions(celsius))
    elif given := study.specimen.conductivity_slope:
        apart = celsius + ZERO_CELSIUS - mean([point.temperature for point in points])
        measured = mean([point.conductivity + _temperature_scatter(point, given.si) for point in points])
        _report(sheet, measured + given.input("conductivity_slope", "dλ/dT") * apart, name, Conditions(celsius))
    else:
        need = f"no value is given: it needs points {_LEAST_SPAN:g} K or more apart, or specimen.conductivity_slope"
        sheet.check("temperature_range", name, False, need)
        return
    beyond, nearest = max(min(positions) - celsius, celsius - max(positions)), min(abs(t - celsius) for t in positions)
    if curve and beyond <= 0 and nearest > _FURTHEST_BETWEEN and _count_temperatures(points) <= curve.terms:
        detail = f"{nearest:.0f} K from the nearest point, and none is to spare to show the shape of λ(T); add one"
        sheet.check("temperature_range", name, False, detail)
    if beyond > 0:
        sheet.check("temperature_range", name, beyond <= _FURTHEST, f"extrapolated {beyond:.1f} K past the points")


def _draw(sheet: Worksheet, positions: Sequence[float], results: Sequence[Result], curve: ConductivityCurve) -> None:
    across = np.linspace(min(positions), max(positions), 17).tolist()
    series = [
        Series("fit", across, [1e3 * curve.at(celsius + ZERO_CELSIUS, UNIT).value for celsius in across], "line"),
        Series("points", positions, [1e3 * result.value for result in results]),
    ]
    sheet.reduction.figures.append(Figure("λ(T)", "mean temperature (°C)", f"λ ({STATED_IN})", series))
