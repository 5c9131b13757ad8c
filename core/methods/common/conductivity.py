"""What the steady-state methods share once each point has its conductivity: λ(T), resistance, reference material."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from thermobench.core.methods.common.materials import Material
from thermobench.core.methods.common.specimen import Slab, Specimen
from thermobench.core.results.reduction import Figure, Result, Series
from thermobench.core.results.study import Study, Worksheet
from thermobench.core.schema import Celsius, OneOrMore
from thermobench.core.uncertainty.fit import Line
from thermobench.core.uncertainty.model import Input, Node, Step, mean
from thermobench.core.units import ZERO_CELSIUS

UNIT = "W/(m K)"
STATED_IN = "mW/(m K)"
_LEAST_SPAN = 2.0  # K; points closer than this say nothing about a slope
_FURTHEST = 10.0  # K beyond the measured points


class ConductivityStudy(Study):
    main_unit = UNIT

    specimen: Specimen
    reference_material: Material | None = None
    report_at: Annotated[OneOrMore[Celsius], Field(max_length=100)] | None = None


@dataclass(frozen=True)
class ConductivityPoint:
    """A point before the study's terms are added."""

    name: str
    conductivity: Node
    temperatures: Sequence[Node]  # the mean temperature of each of its states

    @property
    def celsius(self) -> float:
        return float(np.mean([t.value for t in self.temperatures])) - ZERO_CELSIUS


def report_points(sheet: Worksheet, study: ConductivityStudy, slab: Slab, points: Sequence[ConductivityPoint]) -> None:
    positions = [point.celsius for point in points]
    line = None
    if np.ptp(positions) >= _LEAST_SPAN:
        rows = [Step(f"point {p.name}", p.conductivity, UNIT, f"conductivity at {p.celsius:.2f} °C") for p in points]
        line = Line(positions, rows)
    given = study.specimen.conductivity_slope
    given_slope = given.si if given else 0.0
    slope = line.slope if line else given_slope
    density = slab.describe(sheet)
    results = []
    for point in points:
        result = _report(sheet, point.conductivity + _temperature_scatter(point, slope), point.name)
        results.append(result)
        sheet.report(Step("mean_temperature", mean(point.temperatures), "°C"), point.name)
        # Built on the formula, not on the result, so that the thickness cancels in one budget.
        sheet.report(Step("thermal_resistance", slab.thickness / result.budget.quantity.formula, "m^2 K/W"), point.name)
        if study.reference_material:
            sheet.reduction.checks.append(study.reference_material.check(result, point.celsius, density))
    if line:
        sheet.report(Step("conductivity_slope", line.gradient("W/(m K^2)"), "W/(m K^2)"), stated_in="mW/(m K^2)")
        _draw(sheet, positions, results, line)
    for celsius in dict.fromkeys(study.report_at or ()):
        _report_at(sheet, study, points, line, celsius)


def _report(sheet: Worksheet, conductivity: Node, point: str) -> Result:
    step = Step("conductivity", sheet.with_terms(conductivity, UNIT), UNIT, "thermal conductivity")
    return sheet.report(step, point, stated_in=STATED_IN if step.value < 1 else None, main=True)


def _temperature_scatter(point: ConductivityPoint, slope: float) -> Node | float:
    if not slope or len(point.temperatures) < 2:
        return 0.0
    scatter = float(np.std([t.value for t in point.temperatures], ddof=1))
    described = "scatter of the states' mean temperature"
    return slope * Input("temperature", 0.0, scatter, "K", "normal", len(point.temperatures) - 1, described, "type A")


def _report_at(
    sheet: Worksheet, study: ConductivityStudy, points: Sequence[ConductivityPoint], line: Line | None, celsius: float
) -> None:
    name, positions = f"{celsius:g} °C", [point.celsius for point in points]
    if line:
        _report(sheet, line.at(celsius, UNIT), name)
    elif given := study.specimen.conductivity_slope:
        shift = given.input("conductivity_slope", "dλ/dT") * (celsius - float(np.mean(positions)))
        _report(sheet, mean([point.conductivity for point in points]) + shift, name)
    else:
        need = f"no value is given: it needs points {_LEAST_SPAN:g} K or more apart, or specimen.conductivity_slope"
        sheet.check("temperature_range", name, False, need)
        return
    beyond = max(min(positions) - celsius, celsius - max(positions))
    if beyond > 0:
        sheet.check("temperature_range", name, beyond <= _FURTHEST, f"extrapolated {beyond:.1f} K past the points")


def _draw(sheet: Worksheet, positions: Sequence[float], results: Sequence[Result], line: Line) -> None:
    ends = [min(positions), max(positions)]
    series = [
        Series("line", ends, [1e3 * line.at(end, UNIT).value for end in ends], "line"),
        Series("points", positions, [1e3 * result.value for result in results]),
    ]
    sheet.reduction.figures.append(Figure("λ(T)", "mean temperature (°C)", f"λ ({STATED_IN})", series))
