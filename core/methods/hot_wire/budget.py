"""λ = P/(4 π L a) as a model. What the shots of a series share is made once."""

import math

import numpy as np

from thermobench.core.methods.hot_wire.contact import ContactDrop
from thermobench.core.methods.hot_wire.shot_analysis import PhaseFit, ShotAnalysis
from thermobench.core.methods.hot_wire.study import PLATINUM_B, WireStudy
from thermobench.core.uncertainty.model import Constant, Input, Node, Step, limits, mean, total
from thermobench.core.uncertainty.quantity import Quantity
from thermobench.core.units import ZERO_CELSIUS

# A Keithley 2000's one-year limits: each range, with its parts of the reading and of the range. Not confirmed.
_LIMITS = {
    "V": ((0.1, 50e-6, 35e-6), (1.0, 30e-6, 7e-6), (10.0, 30e-6, 5e-6), (100.0, 45e-6, 6e-6)),
    "A": ((0.01, 500e-6, 80e-6), (0.1, 500e-6, 800e-6), (1.0, 800e-6, 80e-6), (3.0, 1200e-6, 40e-6)),
}
_PLATINUM_C = -4.183e-12
_MOST_ALPHA, _MOST_A = 0.00394, 0.00400  # of the purest platinum, 1/K


def _part(given: Quantity, name: str, description: str) -> Input:
    return given.input(name, description, shown="%")


class WireModel:
    def __init__(self, study: WireStudy) -> None:
        self._study = study
        self._errors: dict[str, Input] = {}
        self._factor: Node | float = 1.0
        self._contact = ContactDrop(study)
        if wire := study.wire:
            self._length = wire.length.input("length", "of the wire; it cancels where R₀ is given per length")
            self._alpha = wire.temperature_coefficient.input("temperature_coefficient", "α")
            if wire.resistance:
                self._cold: Node = wire.resistance.input("resistance", "R₀, at 0 °C")
            elif wire.resistance_per_length:
                self._cold = self._length * wire.resistance_per_length.input("resistance_per_length", "at 0 °C")
            linearity = _part(wire.linearity, "linearity", "departure of R(θ) from its formula")
            self._factor = (1 + linearity) * (1 + _part(wire.leads, "leads", "the copper leads"))
        elif study.power_per_length:
            self._per_length = study.power_per_length.input("power_per_length", "of the probe")
            if study.probe_factor:
                self._factor = study.probe_factor.input("probe_factor", "from a reference material")

    def _meter(self, analysis: ShotAnalysis, channel: str, value: float) -> Step:
        """A meter's error is the same at both ends of the window, so it is a factor on all its readings."""
        study, shown = self._study, "V" if channel == "voltage" else "A"
        given = study.voltmeter if channel == "voltage" else study.ammeter
        if given:
            error = self._errors.setdefault(channel, _part(given, f"{channel} meter", "as stated"))
            return Step(channel, value * (1 + error), shown, "mean over the window", error.stated)
        if analysis.shot.errors:
            rows = analysis.shot.errors(
                study.channels.voltage if channel == "voltage" else study.channels.current, value
            )
            stated = rows[0].stated if len(rows) == 1 else ""
            return Step(channel, value + total(rows), shown, "mean over the window", stated)
        ranges = _LIMITS[shown]
        full, of_reading, of_range = next((each for each in ranges if value <= 1.2 * each[0]), ranges[-1])
        half_width = of_reading * value + of_range * full
        error = self._shared(f"{channel} meter")
        described = "mean over the window; limits of a Keithley 2000 (unconfirmed)"
        return Step(channel, value + half_width * error, shown, described, f"±{half_width:.2g} {shown}")

    def _electrical(self, analysis: ShotAnalysis) -> tuple[Node, Node]:
        """The power per length, and the factor by which the inputs scale the temperature's slope."""
        shot, line, wire = analysis.shot, analysis.heating.line, self._study.wire
        if wire is None or shot.volts is None or shot.amps is None:
            return self._per_length, total([1.0])
        volts, amps = shot.volts[line.rows], shot.amps[line.rows]
        voltage = self._meter(analysis, "voltage", float(volts.mean()))
        current = self._meter(analysis, "current", float(amps.mean()))
        # Only the step from the power before the start gives a slope.
        step = (float(np.mean(volts * amps)) - shot.sensing) / (voltage.value * current.value)
        per_kelvin = self._cold * (self._alpha + 2 * wire.b * line.level)
        scale = voltage / current / per_kelvin
        return step * voltage * current / self._length, scale / scale.value

    def _slope(self, analysis: ShotAnalysis, half: PhaseFit, prefix: str) -> Node:
        line, timing = half.line, analysis.shot.timing
        start, end = line.window
        described = f"slope against ln t, {start:.4g} to {end:.4g} s"
        fit = Input(f"{prefix}fit", line.slope, line.u, "K", "normal", line.dof, described, "type A")
        window = Input(f"{prefix}window", 0.0, half.window_u, "%", description="sensitivity to the window")
        per_second = (half.slope_with(line.window, 1e-3 * start) / line.slope - 1) / (1e-3 * start)
        late = limits(f"{prefix}time", timing, "s", "the moment of switching", f"±{timing:.2g} s")
        return fit * (1 + window) * (1 + per_second * late)

    def _shared(self, name: str) -> Input:
        return self._errors.setdefault(name, limits(name, 1.0, "", "as a part of its limits", "±1"))

    def _left_out(self, celsius: float) -> tuple[float, float]:
        """What platinum's curve has beyond the wire's formula: in its slope as a fraction, and in kelvin."""
        assert self._study.wire is not None
        wire, alpha, cold = self._study.wire, self._alpha.value, min(celsius, 0.0)
        if not wire.is_linearised and not wire.b:
            return 0.0, 0.0
        slope, level = -_PLATINUM_C * (4 * cold**3 - 300 * cold**2), _PLATINUM_C * (cold - 100) * cold**3
        if wire.is_linearised:
            # α is the slope at 50 °C. No platinum has one so large as its A, which is the slope at 0 °C.
            exact_at = 0.0 if _MOST_ALPHA < alpha < _MOST_A else 50.0
            slope += 2 * PLATINUM_B * (exact_at - celsius)
            level += PLATINUM_B * celsius * (celsius - 2 * exact_at)
        return slope / alpha, level / alpha

    def _curvature(self, celsius: float) -> Node | float:
        """The error is not taken off, since the wire need not be platinum."""
        if not (wire := self._study.wire) or not (error := self._left_out(celsius)[0]):
            return 0.0
        described = "platinum's further term below 0 °C"
        if wire.is_linearised:
            described = f"a linear α at {celsius:.0f} °C; give the wire's b to be rid of it"
        return Step("curvature", error * self._shared("curvature"), "%", described, f"±{100 * abs(error):.2g} %")

    def conductivities(self, analysis: ShotAnalysis) -> dict[str, Node]:
        """By the study's `use`."""
        per_length, scale = self._electrical(analysis)
        common = self._factor * per_length / (4 * math.pi * scale)
        if curvature := self._curvature(analysis.heating.line.level):
            common *= 1 + curvature
        if analysis.shot.watts is not None:
            stated = f"{100 * analysis.power_drift[0]:.2g} % of the power"
            common *= 1 + limits("power_drift", analysis.power_effect, "%", "what remains of it in the window", stated)
        if analysis.specimen_drift:
            effect = math.hypot(analysis.specimen_drift[0], math.sqrt(3) * analysis.specimen_drift[1])
            common *= 1 + limits("rest", effect, "%", "the specimen's own drift", f"±{100 * effect:.2g} %")
        found = {"heating": common / self._slope(analysis, analysis.heating, "")}
        if analysis.cooling:
            found["cooling"] = common / self._slope(analysis, analysis.cooling, "cooling_")
            found["both"] = mean(list(found.values()))
        return found

    def temperature(self, analysis: ShotAnalysis) -> Node:
        """The specimen's where it touches the wire, as a mean over the window, in kelvin."""
        shot, line, wire = analysis.shot, analysis.heating.line, self._study.wire
        celsius = line.level
        read: Node = Constant(celsius + ZERO_CELSIUS)
        if wire and shot.volts is not None and shot.amps is not None:
            voltage = self._meter(analysis, "voltage", float(shot.volts[line.rows].mean()))
            current = self._meter(analysis, "current", float(shot.amps[line.rows].mean()))
            linear = (voltage / current / self._cold - 1) / self._alpha
            read = linear + (read.value - linear.value)
            if error := self._left_out(celsius)[1]:
                read += Step(
                    "curvature", error * self._shared("curvature"), "K", "of platinum, which the formula leaves out"
                )
        return read - self._contact.of(analysis)
