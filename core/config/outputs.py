"""`[output.NAME]`, `[safety]` and `[[interlock]]`: what may be switched on, and what switches it off."""

import math
from functools import cached_property
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from thermobench.core.config.channels import Amount, in_unit
from thermobench.core.errors import InputError, suggest
from thermobench.core.schema import Count, Flag, Kelvins, OneOrMore, Seconds, Section, exact

_UNITS = ("V", "W", "°C")
_FOR_HEATERS = ("resistance", "ballast", "safe_power", "current_limit", "heat_capacity")


class Output(Section):
    instrument: str
    terminal: Annotated[Count, Field(ge=1)] = 1
    unit: str
    min: Amount = None
    max: Amount
    resistance: Annotated[float, Field(gt=0), exact("ohm")] | None = None
    ballast: Annotated[float, Field(gt=0), exact("ohm")] | None = None  # in series; powers are the heater's alone
    safe_power: Annotated[float, Field(ge=0), exact("W")] | None = None
    current_limit: Annotated[float, Field(gt=0), exact("A")] | None = None
    heat_capacity: Annotated[float, Field(gt=0), exact("J/K")] | None = None  # of what it warms, for a loop
    safe: Amount = None
    description: str = ""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.unit not in _UNITS:
            raise InputError(f"unit: a heater is set in V or W, a bath or furnace in °C; {suggest(self.unit, _UNITS)}")
        needed = ("resistance", "safe_power") if self.is_heater else ("min", "safe")
        for key in needed:
            if getattr(self, key) is None:
                raise InputError(f"{key}: this key is missing; an output in {self.unit} needs {' and '.join(needed)}")
        for key in ("safe",) if self.is_heater else _FOR_HEATERS:
            if getattr(self, key) is not None:
                raise InputError(f"{key}: this key is not for an output in {self.unit}; remove it")
        if self.low >= self.high:
            raise InputError("min must be less than max")
        if self.is_heater and self.low != 0:
            raise InputError("min: a heater's is 0, so that it can always be off")
        if self.safe_point is not None and not self.low <= self.safe_point <= self.high:
            raise InputError('safe: give a set point between min and max, or "stop"')
        return self

    @property
    def is_heater(self) -> bool:
        return self.unit != "°C"

    @cached_property
    def low(self) -> float:
        return 0.0 if self.min is None else in_unit("min", self.min, self.unit)

    @cached_property
    def high(self) -> float:
        return in_unit("max", self.max, self.unit)

    @cached_property
    def safe_point(self) -> float | None:
        """None where the safe state is off."""
        return None if self.safe in (None, "stop") else in_unit("safe", self.safe, self.unit)

    @cached_property
    def circuit(self) -> float:
        """The resistance that the supply sees. Zero for a bath."""
        return (self.resistance or 0.0) + (self.ballast or 0.0)

    @cached_property
    def _load(self) -> float:
        """The square of the supply's voltage for each watt in the heater."""
        return self.circuit**2 / self.resistance if self.ballast and self.resistance else self.circuit

    def to_terminal(self, value: float) -> float:
        """What the instrument is told: volts for a heater that is set in watts."""
        return math.sqrt(value * self._load) if self.unit == "W" else value

    def from_terminal(self, value: float) -> float:
        return round(value**2 / self._load, 6) if self.unit == "W" else value

    def power(self, value: float) -> float:
        return value**2 / self._load if self.unit == "V" else value

    def for_power(self, watts: float) -> float:
        return math.sqrt(watts * self._load) if self.unit == "V" else watts

    @cached_property
    def safe_high(self) -> float:
        """The most that may be left on with nothing watching. Rounded down to a step that a supply can hold."""
        if self.safe_power is None:
            return self.high
        return min(self.high, math.floor(self.for_power(self.safe_power) * 1000 + 1e-6) / 1000)


class Safety(Section):
    hardware_cutout: Any = False
    front_grace: Seconds = 600.0
    lost_after: Seconds = 60.0
    resume_heating: Flag = False
    plausibility: Flag = True
    spread: Annotated[Kelvins, Field(gt=0)] = 5.0  # between the sensors of one heated part

    @model_validator(mode="after")
    def _cutout(self) -> Self:
        if not isinstance(self.hardware_cutout, bool) and self.hardware_cutout != "simulated":
            raise InputError('hardware_cutout: write true, false or "simulated"')
        return self


class Interlock(Section):
    channels: OneOrMore[str]
    above: Amount = None
    below: Amount = None
    when: dict[str, Amount] = Field(default={})  # it holds only while one of these channels is past its level
    delay: Annotated[float, Field(ge=0, le=60), exact("s")] = 0.0  # for which a limit must stay passed

    @model_validator(mode="after")
    def _has_limit(self) -> Self:
        if self.above is None and self.below is None:
            raise InputError('an interlock needs a limit, like above = "80 °C"')
        return self
