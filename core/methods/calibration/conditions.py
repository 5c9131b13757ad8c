"""What a calibration's result belongs to, and how far its thermometer errs there."""

import math

from thermobench.core.results.reduction import Conditions
from thermobench.core.sensors.calibration import Calibration
from thermobench.core.sensors.names import curve_name
from thermobench.core.sensors.platinum import CallendarVanDusen
from thermobench.core.sensors.sensor import Sensor
from thermobench.core.sensors.thermocouple import Thermocouple

_NOMINAL_OHMS = (10, 25, 50, 100, 200, 500, 1000, 2000, 10000)


def of_indication(name: str, standard: Sensor | None, celsius: float, reading: float) -> Conditions:
    kind = "platinum" if isinstance(standard, CallendarVanDusen) else ""
    kind = standard.letter if isinstance(standard, Thermocouple) else kind
    return Conditions(
        celsius,
        item=name,
        sensor_type=kind,
        standard_curve=curve_name(standard),
        reading=reading,
        error=reading - celsius,
    )


def of_resistance(curve: Calibration, celsius: float, ohms: float) -> Conditions:
    """A platinum thermometer errs from IEC 60751's curve for the nearest nominal resistance."""
    if curve.fit == "steinhart-hart":
        return Conditions(celsius, item=curve.sensor, reading=ohms)
    at_zero = next(iter(curve.coefficients.values()))
    nominal = min(_NOMINAL_OHMS, key=lambda each: abs(math.log(each / at_zero)))
    standard = CallendarVanDusen(nominal)
    error = float(standard.temperature(ohms)) - celsius
    return Conditions(
        celsius,
        item=curve.sensor,
        sensor_type="platinum",
        standard_curve=curve_name(standard),
        reading=ohms,
        error=None if math.isnan(error) else error,
    )
