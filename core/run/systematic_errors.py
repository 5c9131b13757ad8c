"""The errors of a channel that do not average out: meter, junction, calibration, sensor.

All stretches share their inputs.
"""

import math
from collections.abc import Callable, Collection
from typing import Any, TypeVar

import numpy as np

from thermobench.core.config.channels import Channel
from thermobench.core.config.instruments import Accuracy
from thermobench.core.numbers import with_unit
from thermobench.core.run.conversion import Converter
from thermobench.core.sensors.calibration import MARGIN, Allowance, Calibration, Component
from thermobench.core.sensors.sensor import Floats, Sensor
from thermobench.core.uncertainty.model import (
    DIVISORS,
    Distribution,
    Input,
    LinearStep,
    Node,
    Step,
    correlate,
    correlation_of,
    total,
    weighted,
)
from thermobench.core.units import ZERO_CELSIUS, unit

Made = TypeVar("Made")
_CARD_TEMPERATURE = ZERO_CELSIUS + 23.0  # near enough for a slope; the meter does not tell it


class SystematicErrors:
    """One for each reduction. The errors are small, so each is linearised at the reading."""

    def __init__(self, converter: Converter, under_test: Collection[str] = ()) -> None:
        self.converter, self._under_test = converter, under_test
        self._config, self._calibrations = converter.config, converter.calibrations
        self._made: dict[object, Any] = {}
        self.without_limits: dict[str, None] = {}  # the channels for which no rule was found
        self.misplaced: dict[str, dict[str, None]] = {}  # by a correction's kind, those read where it does not hold
        self.extrapolated: dict[str, None] = {}  # the channels read outside their calibration

    def _one(self, key: object, make: Callable[[], Made]) -> Made:
        if key not in self._made:
            self._made[key] = make()
        made: Made = self._made[key]
        return made

    def constant(self, name: str) -> Input:
        return self._one(("constant", name), lambda: self._config.constant[name].input(name))

    def within_limits(self, name: str, description: str) -> Input:
        """An error as a fraction of its limits, which each use scales to the limits at its own reading."""
        u = 1 / DIVISORS["rectangular"]
        return self._one(name, lambda: Input(name, 0.0, u, "", "rectangular", description=description, stated="±1"))

    def _standardised(self, key: object, name: str, distribution: Distribution, dof: float | None) -> Input:
        described = "the error, in standard uncertainties"
        return self._one(key, lambda: Input(name, 0.0, 1.0, "", distribution, dof or math.inf, described, "u = 1"))

    def per_signal(self, channel: Channel, kelvin: float) -> float:
        """Kelvin per volt or per ohm of a thermometer, and 1 for any other channel."""
        sensor = channel.thermometer
        return 1.0 if sensor is None or channel.by_meter else self._slope(sensor, kelvin)

    def _slope(self, sensor: Sensor, kelvin: float) -> float:
        def slope() -> float:
            low, high = (
                (0.0, sensor.span[1]) if np.isfinite(sensor.signal(0.0)) and degree < sensor.span[0] else sensor.span
            )
            centre = min(max(degree, low + 0.01), high - 0.01)
            below, above = sensor.signal([centre - 0.005, centre + 0.005])
            return 0.01 / float(above - below)

        degree = round(kelvin - ZERO_CELSIUS)  # near enough for an uncertainty, and shared by a whole face
        return self._one((sensor, degree), slope)

    def rows(self, name: str, value: float, signal: float) -> list[Step]:
        """What is added to a channel's indicated mean. `value` is the corrected mean in SI, `signal` the raw one."""
        channel = self._config.channel[name]
        rows = [self._meter(name, value, signal)] if channel.kind in ("rear", "front", "instrument") else []
        if channel.junction == "internal":
            rows.append(self._card_junction(channel, value))
        for kind, correction in self.converter.corrections.get(name, {}).items():
            if not correction.holds_at(value):
                self.misplaced.setdefault(kind, {})[name] = None
            rows.append(correction.row(kind, self._standardised))
            value += correction.error  # the thermometer's own temperature, to which the other rows belong
        if calibration := self._calibrations.get(name):
            rows.append(self._calibration(name, calibration, value - ZERO_CELSIUS, signal))
        own = unit(channel.shown_unit)
        if name not in self._under_test and (given := channel.uncertainty_at(own.from_si(value))):
            stated = given.input(name)
            error = self._standardised(("sensor", name), f"{name} sensor", stated.distribution, stated.dof)
            described = given.description or "as configured"
            rows.append(Step("sensor", stated.u * error, own.difference.text, described, stated.stated))
        return [row for row in rows if row]

    def _rule(self, channel: Channel, signal: float) -> Accuracy | None:
        instrument = self._config.instrument[channel.instrument]
        if channel.on_meter:
            wanted = channel.meter_channel()
            return instrument.rule(wanted.function, signal, wanted.range)
        functions = [channel.terminal] if channel.terminal else [rule.function for rule in instrument.accuracy]
        return instrument.rule(functions[0], signal, None) if functions else None

    def _meter(self, name: str, value: float, signal: float) -> Step | None:
        channel = self._config.channel[name]
        if (rule := self._rule(channel, signal)) is None:
            if not channel.uncertainty:
                self.without_limits[name] = None
            return None
        which = f"{channel.instrument} {rule.function}"
        if rule.range:
            which += f" {with_unit(f'{rule.range.estimate:g}', rule.range.unit)}"
        described = f"limits of {which}" + ("" if rule.confirmed else " (unconfirmed)")
        described += ", after its correction" if rule.is_corrected else ""
        half_width = rule.half_width(signal) * self.per_signal(channel, value)
        shown = unit(channel.shown_unit).difference
        stated = with_unit(f"±{abs(half_width) / shown.factor:.2g}", shown.text)
        return Step("meter", half_width * self.within_limits(which, described), shown.text, described, stated)

    def _card_junction(self, channel: Channel, kelvin: float) -> Step:
        """One input for all of a card's couples. It acts through the emf, so by the ratio of two slopes."""
        assert channel.thermometer is not None
        rule = self._config.instrument[channel.instrument].junction_rule
        which = f"{channel.instrument} card {int(channel.terminal) // 100} junction"
        described = f"limits of {which}" + ("" if rule.confirmed else " (unconfirmed)")
        ratio = self._slope(channel.thermometer, kelvin) / self._slope(channel.thermometer, _CARD_TEMPERATURE)
        half_width = rule.half_width(0.0) * ratio
        error = half_width * self.within_limits(which, described)
        return Step("junction", error, "K", described, f"±{abs(half_width):.2g} K")

    def _calibration(self, name: str, calibration: Calibration, celsius: float, signal: float) -> Step:
        if not calibration.span[0] - MARGIN <= celsius <= calibration.span[1] + MARGIN:
            self.extrapolated[name] = None
        thermometer = self._config.channel[name].thermometer
        if calibration.by_resistance and thermometer:
            reading, indicated = signal, float(thermometer.temperature(signal))
        else:
            indicated = reading = calibration.indicated(celsius)
        gradient = calibration.gradient(reading)
        causes, errors, effects = self._one(
            (calibration.id, "errors", calibration.sensor), lambda: self._errors(calibration)
        )
        weights = (effects @ gradient).tolist()
        weights += [each.u_at(calibration.place_of(reading)) for each in calibration.allowances]
        correction = celsius - indicated if math.isfinite(indicated) else 0.0

        def rows() -> Node:
            return correction + total(
                Step(cause, weighted((weights[i] for i in own), (errors[i] for i in own)), "K", described)
                for (cause, described), own in causes.items()
            )

        slopes = {error: weight for error, weight in zip(errors, weights, strict=True) if error.u}
        return LinearStep("calibration", correction, slopes, rows, "K", f"{calibration.name} of {calibration.date}")

    def _errors(self, calibration: Calibration) -> tuple[dict[tuple[str, str], list[int]], list[Input], Floats]:
        """Which inputs belong to each row's name and description, the inputs, and their effects on the coefficients."""
        errors = _fit_errors(calibration)
        causes = {("fit", "scatter of the calibration's points"): list(range(len(errors)))}
        effects = np.vstack([np.eye(len(errors)), *(part.effect for part in calibration.components)])
        parts: list[Component | Allowance] = [*calibration.components, *calibration.allowances]
        for part in parts:
            causes.setdefault((part.name, part.description), []).append(len(errors))
            errors.append(self._standardised((calibration.id, part.key), part.name, part.distribution, part.dof))
        return causes, errors, effects


def _fit_errors(calibration: Calibration) -> list[Input]:
    covariance = np.array(calibration.covariance)
    errors = [
        Input(f"{calibration.sensor} {name}", 0.0, math.sqrt(max(variance, 0.0)), "", dof=calibration.dof or math.inf)
        for name, variance in zip(calibration.coefficients, np.diag(covariance), strict=True)
    ]
    correlate(errors, correlation_of(covariance))
    return errors
