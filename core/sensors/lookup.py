"""One value through a sensor, in whichever direction its unit calls for."""

import math

from thermobench.core.errors import InputError, at
from thermobench.core.files.text import parse_toml
from thermobench.core.numbers import doubtful_comma, split_amount, without_doubtful_comma
from thermobench.core.sensors.definition import make_sensor
from thermobench.core.sensors.names import named_sensor
from thermobench.core.sensors.sensor import Sensor
from thermobench.core.unit_spellings import bench_unit
from thermobench.core.units import amount, unit


def _sensor(text: str) -> Sensor:
    """By name, or from a table as the `sensor` key of a channel takes it."""
    if not text.lstrip().startswith("{"):
        return named_sensor(text)
    with at("the sensor"):
        table = parse_toml(f"sensor = {text}")["sensor"]
        keys = {key.casefold() for key in table}
        if keys & {"r0", "r_tpw", "sub_range"}:
            return make_sensor("platinum", table)
        return make_sensor("thermocouple" if "coefficients" in keys else "thermistor", table)


def look_up(name: str, text: str, junction: str | None = None) -> tuple[float, str]:
    """The temperature in °C for a signal, or the signal in mV or ohm for a temperature."""
    if whole := without_doubtful_comma(text):
        try:
            _look_up(name, whole, junction)
        except InputError:
            pass  # so its comma is a decimal one
        else:
            raise InputError(doubtful_comma(text))
    return _look_up(name, text, junction)


def _look_up(name: str, text: str, junction: str | None) -> tuple[float, str]:
    sensor = _sensor(name)
    shown = "mV" if sensor.unit == "V" else "ohm"
    if junction and shown != "mV":
        raise InputError("only a thermocouple has a reference junction; leave out --junction")
    with at("the junction"):
        offset = float(sensor.signal(amount(junction, "°C"))) if junction else 0.0
        if math.isnan(offset):
            raise InputError(f"{junction} is outside this thermocouple's range")
    written = split_amount(text)[1]
    if not written:
        raise InputError(f'the unit is missing; write "{text} °C" or "{text} {shown}"')
    factor, (low, high) = unit(shown).factor, sensor.span
    if unit(bench_unit(written)).dimension == unit("°C").dimension:
        result, into = (float(sensor.signal(amount(text, "°C"))) - offset) / factor, shown
    else:
        result, into = float(sensor.temperature(amount(text, shown) * factor + offset)), "°C"
    if math.isnan(result):
        ends = sorted((sensor.signal([low, high]) - offset) / factor)
        raise InputError(
            f"{text} is outside this sensor's range: {low:g} to {high:g} °C, {ends[0]:.7g} to {ends[1]:.7g} {shown}"
        )
    return result, into
