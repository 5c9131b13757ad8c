"""`[channel]`: where each column comes from and what it means."""

import re
from functools import cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from thermobench.core.config.capabilities import MeterChannel, MeterFunction
from thermobench.core.config.instruments import SIGNAL_UNITS
from thermobench.core.errors import InputError, at
from thermobench.core.numbers import NUMBER
from thermobench.core.schema import Flag, Real, Seconds, Section
from thermobench.core.sensors.definition import make_sensor
from thermobench.core.sensors.sensor import Sensor
from thermobench.core.sensors.thermocouple import Thermocouple
from thermobench.core.uncertainty.quantity import Quantity
from thermobench.core.units import amount, unit

Kind = Literal["rear", "front", "instrument", "manual", "derived"]
_THERMOMETERS: dict[str, MeterFunction] = {"thermocouple": "volts", "thermistor": "ohms", "platinum": "ohms-4w"}


def _identifier(name: str) -> str:
    if not name.isidentifier() or len(name) > 40:
        raise InputError("a name is up to 40 letters, digits and underscores, and does not start with a digit")
    return name


Name = Annotated[str, AfterValidator(_identifier)]
Amount = Any  # a number in the unit of its table, or text with its own unit


def in_unit(key: str, written: Amount, into: str, *, difference: bool = False) -> float:
    with at(key):
        if isinstance(written, bool) or not isinstance(written, str | int | float):
            raise InputError(f'write a number, or a number with its unit like "1 {into}"')
        return amount(str(written), into, difference=difference, bare=True)


class Channel(Section):
    source: str | None = None
    formula: str | None = None
    function: Literal["volts", "ohms", "ohms-4w", "current", "thermocouple", "thermistor", "platinum"] | None = None
    sensor: Any = None
    junction: str | None = None
    convert: Literal["software", "meter"] = "software"
    unit: str | None = None
    range: str | None = None
    nplc: Annotated[Real, Field(ge=0.01, le=50)] = 1.0
    min: Amount = None
    max: Amount = None
    every: Seconds | None = None
    resolution: Amount = None  # of a typed channel's display; by default, the last digit that was typed
    difference: Flag | None = None  # whether a channel in K is a difference of temperatures
    calibration: str | None = None
    installation: str | None = None  # the study whose error is corrected
    uncertainty: Quantity | None = None
    description: str = ""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.source is None) == (self.formula is None):
            raise InputError('give either a source ("meter:101", "meter:front", "bath", "manual") or a formula')
        if self.on_meter and not self.function:
            raise InputError('function: this key is missing; say what the meter measures, like function = "volts"')
        for key, (applies, where) in self._scopes().items():
            if key in self.model_fields_set and not applies:
                raise InputError(f"{key}: this key is only for {where}; remove it")
        if self.unit is None and not self.function and self.kind != "instrument":
            raise InputError('unit: this key is missing; add it, like unit = "°C", or unit = "" for a plain number')
        with at("unit"):
            unit(self.shown_unit).require(self._natural_unit or self.shown_unit)
        if self.by_meter and not isinstance(self.thermometer, Thermocouple):
            raise InputError("convert: the meter knows only the lettered types; convert this couple in software")
        if self.junction == "internal" and not (self.by_meter and self.kind == "rear"):
            raise InputError('junction: "internal" is the card\'s own sensor, for card channels with convert = "meter"')
        if self.by_meter and self.junction != "internal" and self.fixed_junction is None:
            raise InputError('junction: the meter takes "ice", "internal" or a temperature; or convert in software')
        if self.thermometer and self.fixed_junction and not self.thermometer.signal(self.fixed_junction) < 1:
            raise InputError(f"junction: {self.junction} is outside this thermocouple's range")
        if self.uncertainty:
            if self.uncertainty.value:
                raise InputError("uncertainty: this holds no value; a correction belongs in a calibration")
            self.uncertainty_at(1.0)
        if self.stated_resolution is not None and self.stated_resolution <= 0:
            raise InputError('resolution: give the step of the display, like "0.01 K"')
        if self.on_meter:
            self.meter_channel()
        return self

    def _scopes(self) -> dict[str, tuple[bool, str]]:
        is_thermometer = self.function in _THERMOMETERS
        is_couple = self.function == "thermocouple"
        return {
            "function": (self.on_meter or (self.kind == "derived" and is_thermometer), "a meter's channels"),
            "sensor": (is_thermometer, "thermocouples, thermistors and platinum thermometers"),
            "junction": (is_couple, "thermocouples"),
            "convert": (is_couple and self.on_meter, "thermocouples on a meter"),
            "range": (self.on_meter and not self.by_meter, "a meter's electrical functions"),
            "nplc": (self.on_meter, "a meter's channels"),
            "difference": (not self.on_meter, "typed, read-out and calculated channels"),
            "every": (self.kind == "manual", "manual channels"),
            "resolution": (self.kind == "manual", "manual channels"),
        }

    @cached_property
    def kind(self) -> Kind:
        if self.source is None:
            return "derived"
        if self.source == "manual":
            return "manual"
        return "front" if self.terminal == "front" else "rear" if self.terminal.isdecimal() else "instrument"

    @property
    def on_meter(self) -> bool:
        return self.kind in ("rear", "front")

    @property
    def by_meter(self) -> bool:
        return self.convert == "meter"

    @property
    def instrument(self) -> str:
        return (self.source or "").partition(":")[0].strip()

    @property
    def terminal(self) -> str:
        return (self.source or "").partition(":")[2].strip()

    @property
    def _natural_unit(self) -> str | None:
        return "°C" if self.function in _THERMOMETERS else SIGNAL_UNITS.get(self.function or "")

    @property
    def shown_unit(self) -> str:
        return self.unit if self.unit is not None else self._natural_unit or ""

    @cached_property
    def thermometer(self) -> Sensor | None:
        with at("sensor"):
            return make_sensor(self.function, self.sensor) if self.function in _THERMOMETERS else None

    @cached_property
    def fixed_junction(self) -> float | None:
        """In °C. None where the junction is the card's, a channel or a constant."""
        if self.junction in (None, "ice"):
            return 0.0
        return in_unit("junction", self.junction, "°C") if re.match(NUMBER, self.junction or "") else None

    @cached_property
    def stated_resolution(self) -> float | None:
        """In the channel's unit."""
        if self.resolution is None:
            return None
        return in_unit("resolution", self.resolution, self.shown_unit, difference=True)

    def uncertainty_at(self, value: float) -> Quantity | None:
        """The channel's own type B term, evaluated at a reading in its unit."""
        if self.uncertainty is None:
            return None
        given = self.uncertainty.unit or self.shown_unit
        with at("uncertainty"):
            own = unit(given).require(self.shown_unit)
            scaled = value * unit(self.shown_unit).factor / own.factor
            limits = self.uncertainty.limits and (
                scaled + self.uncertainty.limits[0],
                scaled + self.uncertainty.limits[1],
            )
            completed = self.uncertainty.model_copy(update={"unit": given, "value": scaled, "limits": limits})
            completed.input("")
        return completed

    def meter_channel(self) -> MeterChannel:
        terminal = int(self.terminal) if self.kind == "rear" else None
        if self.by_meter and isinstance(self.thermometer, Thermocouple):
            return MeterChannel(terminal, "thermocouple", None, self.nplc, self.thermometer.letter, self.fixed_junction)
        function: Any = _THERMOMETERS.get(self.function or "", self.function)
        with at("range"):
            written = (self.range or "auto").replace("MOHM", "Mohm")  # as the meters' panels have it
            fixed = None if written == "auto" else amount(written, SIGNAL_UNITS[function])
        return MeterChannel(terminal, function, fixed, self.nplc, is_platinum=self.function == "platinum")

    @property
    def raw_unit(self) -> str:
        """The unit in which the run file holds this channel."""
        return SIGNAL_UNITS[self.meter_channel().function] if self.on_meter else self.shown_unit

    @property
    def meaning(self) -> tuple[object, ...]:
        """What must stay the same for old and new scans to be one column."""
        keys = (self.source, self.formula, self.function, self.sensor, self.junction, self.convert, self.range)
        return (*keys, self.shown_unit)
