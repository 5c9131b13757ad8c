"""One sensor's results: from its curve, and at its points as they were measured."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from thermobench.core.errors import InputError
from thermobench.core.methods.calibration.conditions import of_indication, of_resistance
from thermobench.core.methods.calibration.curves import repeats
from thermobench.core.methods.calibration.thermometer import ThermometerFit
from thermobench.core.results.reduction import Conditions
from thermobench.core.results.study import Worksheet
from thermobench.core.sensors.calibration import MARGIN
from thermobench.core.sensors.sensor import Sensor
from thermobench.core.uncertainty.model import Node, Step
from thermobench.core.units import ZERO_CELSIUS

_SIGN = "reference less reading"


def correction_at(thermometer: ThermometerFit, reading: float) -> Node:
    return float(thermometer.curve.temperature(reading)) - reading + thermometer.error_at(reading)


@dataclass(frozen=True)
class SensorResults:
    thermometer: ThermometerFit
    standard: Sensor | None  # the curve by which its signal was turned into readings
    with_signals: bool

    def report_from_curve(self, sheet: Worksheet, temperatures: Sequence[float], asked: bool) -> None:
        thermometer, curve = self.thermometer, self.thermometer.curve
        measured = {result.point for result in sheet.reduction.results} if curve.fit == "none" else set()
        for celsius in temperatures:
            point, reading = f"{thermometer.name} at {celsius:g} °C", curve.reading_for(celsius)
            if point in measured:  # that one is named by the reference's temperature
                point = f"{thermometer.name} reading {celsius:g} °C"
            if math.isnan(reading):
                raise InputError(f"report_at: {celsius:g} °C is outside the range of the curve of '{thermometer.name}'")
            if curve.by_resistance:
                held = of_resistance(curve, celsius, reading)
                self._report_resistance(sheet, point, held, thermometer.error_at(reading))
            else:
                correction = correction_at(thermometer, reading)
                held = of_indication(thermometer.name, self.standard, reading + correction.value, reading)
                sheet.report(Step("correction", correction, "K", _SIGN), point, main=True, conditions=held)
                if self.standard and self.with_signals:
                    correction = correction_at(thermometer, curve.indicated(celsius))
                    _report_signal(sheet, self.standard, point, replace(held, celsius=celsius), correction)
            beyond = max(curve.span[0] - celsius, celsius - curve.span[1])
            if asked and beyond > MARGIN:
                sheet.check("calibration_range", point, False, f"extrapolated {beyond:.1f} K past the points")

    def report_as_measured(self, sheet: Worksheet) -> None:
        thermometer = self.thermometer
        groups = repeats(thermometer.celsius)
        means = [float(thermometer.celsius[group].mean()) for group in groups]
        whole = [round(t) for t in means]
        for group, celsius, degree in zip(groups, means, whole, strict=True):
            is_named_well = whole.count(degree) == 1 and abs(celsius - degree) < 0.45
            nominal = float(degree) if is_named_well else round(celsius, 1)
            for visit, index in enumerate(group, 1):
                point = f"{thermometer.name} at {nominal:zg} °C" + (f" ({visit})" if visit > 1 else "")
                self._report_point(sheet, point, index, nominal)

    def _report_point(self, sheet: Worksheet, point: str, index: int, nominal: float) -> None:
        thermometer, error = self.thermometer, self.thermometer.error_of_point(index)
        reference, reading = float(thermometer.celsius[index]), float(thermometer.readings[index])
        if thermometer.curve.by_resistance:
            held = replace(of_resistance(thermometer.curve, reference, reading), is_measured=True)
            self._report_resistance(sheet, point, held, error)
            return
        correction, described = reference - reading + error, f"{_SIGN}, as measured at {reference:z.4f} °C"
        held = replace(of_indication(thermometer.name, self.standard, reference, reading), is_measured=True)
        sheet.report(Step("correction", correction, "K", described), point, main=True, conditions=held)
        if self.standard and self.with_signals:
            _report_signal(sheet, self.standard, point, replace(held, celsius=nominal), correction)

    def _report_resistance(self, sheet: Worksheet, point: str, held: Conditions, error: Node) -> None:
        assert held.celsius is not None and held.reading is not None
        temperature = Step("temperature", held.celsius + ZERO_CELSIUS + error, "°C", f"at {held.reading:.6f} ohm")
        sheet.report(temperature, point, main=True, conditions=held)
        ohms = held.reading - error / self.thermometer.curve.slope(held.reading)
        sheet.report(Step("resistance", ohms, "ohm"), point, conditions=held)


def _report_signal(sheet: Worksheet, standard: Sensor, point: str, held: Conditions, correction: Node) -> None:
    """What the sensor gives at a true temperature, and how far that is from its standard curve."""
    celsius = held.celsius or 0.0
    indicated = celsius - correction.value
    below, signal, above = standard.signal([indicated - 0.01, indicated, indicated + 0.01]).tolist()
    nominal = float(standard.signal(celsius))
    if math.isnan(below + above + nominal):
        return
    formula = signal - (above - below) / 0.02 * (correction - correction.value)
    if standard.unit == "V":
        sheet.report(Step("emf", formula, "mV", "against a junction at 0 °C"), point, conditions=held)
    else:
        sheet.report(Step("resistance", formula, "ohm"), point, conditions=held)
    shown = "µV" if standard.unit == "V" else "ohm"
    sheet.report(Step("deviation", formula - nominal, shown, "less the standard curve"), point, conditions=held)
