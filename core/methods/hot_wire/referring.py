"""A hot wire's conductivity belongs to a temperature well above the room's. This refers it to another."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from thermobench.core.methods.hot_wire.study import STATED_IN, UNIT, WireStudy
from thermobench.core.results.equation_text import sum_of_terms
from thermobench.core.results.reduction import Conditions, Equation, Figure, Result, Series
from thermobench.core.results.study import Worksheet
from thermobench.core.uncertainty.fit import Floats, Line
from thermobench.core.uncertainty.model import Node, Step, mean
from thermobench.core.uncertainty.statement import normalised_error
from thermobench.core.units import ZERO_CELSIUS

_SLOPE_UNIT = "W/(m K^2)"
_LEAST_SPAN = 5.0  # K between the coolest and the warmest shot, for a slope
_MARGIN = 10.0  # K; so far past the shots and the specimen at rest, a straight λ(T) is still trusted


@dataclass(frozen=True)
class ShotPoint:
    name: str
    conductivity: Node
    temperature: Node  # K
    at_rest: float | None  # °C


def report_referred(sheet: Worksheet, study: WireStudy, shots: Sequence[ShotPoint], own: Node, final: Result) -> None:
    """`own` is the shots' conductivity before the study's terms, and `final` its result."""
    compared_at = study.compare_with.at if study.compare_with else None
    if study.compare_with and compared_at is None and study.report_at:
        compared_at = study.report_at[0]
    compared_at = None if compared_at is None else round(compared_at, 9)  # so that 68 °F is 20 °C
    wanted = dict.fromkeys(round(t, 9) for t in [*(study.report_at or ()), compared_at] if t is not None)
    line, referred = _line(sheet, shots), {}
    if line and wanted:
        _check_given_slope(sheet, study, line, own.value)
    for celsius in wanted:
        point = f"{celsius:g} °C"
        if formula := _given_slope(study, shots, own, celsius) or (line and line.at(celsius, UNIT)):
            quantity = Step("conductivity", sheet.with_terms(formula, UNIT), UNIT, "thermal conductivity")
            referred[celsius] = sheet.report(
                quantity, point, stated_in=STATED_IN, main=True, conditions=Conditions(celsius)
            )
            _check_range(sheet, shots, celsius)
        else:
            need = f"it needs specimen.conductivity_slope, or shots at powers that put them {_LEAST_SPAN:g} K apart"
            lacking = "no value is given, and nothing is compared" if celsius == compared_at else "no value is given"
            sheet.check("temperature_range", point, False, f"{lacking}: {need}")
    if compared_at is None:
        caveat = f", taken to hold at the shots' {_celsius(shots).mean():.0f} °C; if it does not, give its `at`"
        _compare(sheet, study, final, caveat)
    elif compared_at in referred:
        _compare(sheet, study, referred[compared_at], f", both at {compared_at:g} °C")


def _celsius(shots: Sequence[ShotPoint]) -> Floats:
    return np.array([shot.temperature.value - ZERO_CELSIUS for shot in shots])


def _given_slope(study: WireStudy, shots: Sequence[ShotPoint], own: Node, celsius: float) -> Node | None:
    if (given := study.specimen.conductivity_slope) is None:
        return None
    slope = given.input("conductivity_slope", "dλ/dT")
    temperature = Step("temperature", mean([shot.temperature for shot in shots]), "°C", "of the specimen at the wire")
    above = temperature - (celsius + ZERO_CELSIUS)
    return own / (1 + slope * above) if study.specimen.slope_is_relative else own - slope * above


def _line(sheet: Worksheet, shots: Sequence[ShotPoint]) -> Line | None:
    celsius = _celsius(shots)
    if np.ptp(celsius) < _LEAST_SPAN:
        return None
    slope = Line(celsius.tolist(), [shot.conductivity for shot in shots]).slope
    # An error of a shot's temperature acts as the opposite error of its conductivity.
    rows = [
        Step(f"shot {shot.name}", shot.conductivity - slope * (shot.temperature - shot.temperature.value), UNIT)
        for shot in shots
    ]
    line = Line(celsius.tolist(), rows)
    sheet.report(Step("conductivity_slope", line.gradient(_SLOPE_UNIT), _SLOPE_UNIT), stated_in="mW/(m K^2)")
    ends = [float(celsius.min()), float(celsius.max())]
    series = [
        Series("line", ends, [1e3 * line.at(end, UNIT).value for end in ends], "line"),
        Series("shots", celsius.tolist(), [1e3 * row.value for row in rows]),
    ]
    sheet.reduction.figures.append(Figure("λ(T)", "temperature (°C)", f"λ ({STATED_IN})", series))
    with_numbers = sum_of_terms([line.at(0.0, UNIT).value, line.slope], ["", "t"])
    legend = (
        f"λ is the thermal conductivity in {UNIT} at the temperature t in °C, as a straight line through the shots."
    )
    span = f"{ends[0]:z.1f} to {ends[1]:z.1f} °C"
    sheet.reduction.equations.append(Equation("conductivity", "λ = λ₀ + s t", f"λ = {with_numbers}", legend, span))
    return line


def _check_given_slope(sheet: Worksheet, study: WireStudy, line: Line, conductivity: float) -> None:
    if (given := study.specimen.conductivity_slope) is None:
        return
    stated = given.input("") * (conductivity if study.specimen.slope_is_relative else 1.0)
    apart = line.gradient(_SLOPE_UNIT) - stated
    # A part of λ is often quoted for the room's temperature, so a tenth is always allowed.
    allowed = max(3 * sheet.propagation.u(apart), 0.1 * abs(line.slope))
    detail = f"the shots give {1e3 * line.slope:.3g} mW/(m K^2), and the specimen's is {1e3 * stated.value:.3g}"
    agrees = abs(apart.value) <= allowed
    sheet.check("slope_agrees", "", agrees, detail if agrees else f"{detail}; mend it, or remove it to use the shots'")


def at_one_temperature(shots: Sequence[ShotPoint]) -> tuple[list[float], int]:
    """Each shot's conductivity at the mean of their temperatures, and the degrees of freedom of their scatter."""
    celsius, values = _celsius(shots), [shot.conductivity.value for shot in shots]
    if np.ptp(celsius) < _LEAST_SPAN:
        return values, len(shots) - 1
    slope = Line(celsius.tolist(), [shot.conductivity for shot in shots]).slope
    return (values - slope * (celsius - celsius.mean())).tolist(), len(shots) - 2


def _check_range(sheet: Worksheet, shots: Sequence[ShotPoint], celsius: float) -> None:
    known = [*_celsius(shots).tolist(), *(shot.at_rest for shot in shots if shot.at_rest is not None)]
    if all(shot.at_rest is None for shot in shots):
        known.append(min(known) - 2 * _MARGIN)  # about what a wire rises by
    if (beyond := max(min(known) - celsius, celsius - max(known))) > 0:
        detail = f"extrapolated {beyond:.1f} K past the temperatures that the specimen had"
        sheet.check("temperature_range", f"{celsius:g} °C", beyond <= _MARGIN, detail)


def _compare(sheet: Worksheet, study: WireStudy, result: Result, where: str) -> None:
    if study.compare_with is None:
        return
    quantity, reference = (
        result.budget.quantity,
        study.compare_with.input("reference", "the value that it is compared with"),
    )
    difference = Step("relative_difference", quantity / reference - 1, "%", f"from {reference.description}")
    sheet.report(difference, result.point)
    error = normalised_error(quantity.value - reference.value, 2 * result.u, 2 * reference.u)
    detail = (
        f"E_n = {error:+.2f}, {100 * difference.value:+.2f} % from {1e3 * reference.value:#.4g} {STATED_IN} "
        f"({reference.description}){where}; agreement is |E_n| <= 1"
    )
    sheet.check("agreement", result.point, abs(error) <= 1, detail)
