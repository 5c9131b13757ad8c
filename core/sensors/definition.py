"""The `sensor` key of a channel: a name, or a table of coefficients."""

from typing import Annotated

from pydantic import Field

from thermobench.core.errors import InputError
from thermobench.core.schema import Celsius, OneOrMore, Real, Section, exact
from thermobench.core.sensors.its90 import SIDES, Sprt, joined
from thermobench.core.sensors.names import named_sensor
from thermobench.core.sensors.platinum import CallendarVanDusen
from thermobench.core.sensors.sensor import Sensor
from thermobench.core.sensors.thermistor import SteinhartHart
from thermobench.core.sensors.thermocouple import PolynomialThermocouple, Thermocouple
from thermobench.core.units import unit

Ohms = Annotated[float, Field(gt=0), exact("ohm")]
_KINDS = {"thermocouple": Thermocouple, "thermistor": SteinhartHart, "platinum": CallendarVanDusen}
_EXAMPLES = {"thermocouple": "K", "thermistor": "thermistor-10k", "platinum": "pt100"}
_STANDARD = CallendarVanDusen()


class _Polynomial(Section):
    coefficients: Annotated[list[Real], Field(min_length=2, max_length=16)]
    unit: str
    span: tuple[Celsius, Celsius]


class _SteinhartHart(Section):
    a: Real
    b: Real
    c: Real
    span: tuple[Celsius, Celsius] = SteinhartHart.span


class _CallendarVanDusen(Section):
    r0: Ohms
    a: Real = _STANDARD.a
    b: Real = _STANDARD.b
    c: Real = _STANDARD.c
    span: tuple[Celsius, Celsius] = _STANDARD.span


class _Its90(Section):
    r_tpw: Ohms
    sub_range: OneOrMore[str]
    coefficients: OneOrMore[dict[str, Real]]

    def thermometer(self) -> Sprt:
        """Two sub-ranges take a table of coefficients each, or one whose names end in _below and _above."""
        name, tables = joined(self.sub_range), self.coefficients
        if len(tables) == 1:
            return Sprt(self.r_tpw, name, tables[0])
        if len(tables) != len(self.sub_range):
            raise InputError("coefficients: give one table for each sub-range, in their order")
        sides = SIDES if name.startswith(self.sub_range[0]) else SIDES[::-1]
        named = {f"{key}_{side}": c for side, table in zip(sides, tables, strict=True) for key, c in table.items()}
        return Sprt(self.r_tpw, name, named)


def make_sensor(function: str, written: object) -> Sensor:
    if isinstance(written, dict):
        return _from_table(function, written)
    example = f'sensor = "{_EXAMPLES[function]}"'
    if not isinstance(written, str):
        raise InputError(f"name the {function} sensor, like {example}, or give a table of its coefficients")
    sensor = named_sensor(written)
    if not isinstance(sensor, _KINDS[function]):
        raise InputError(f"'{written}' does not go with function = \"{function}\"; that takes one like {example}")
    return sensor


def _from_table(function: str, table: dict[str, object]) -> Sensor:
    if function == "thermocouple":
        polynomial = _Polynomial.read(table)
        volts = unit(polynomial.unit).require("mV").factor
        return PolynomialThermocouple(tuple(volts * c for c in polynomial.coefficients), polynomial.span)
    if function == "thermistor":
        return SteinhartHart(**_SteinhartHart.read(table).model_dump())
    if "r_tpw" in table or "sub_range" in table:
        return _Its90.read(table).thermometer()
    return CallendarVanDusen(**_CallendarVanDusen.read(table).model_dump())
