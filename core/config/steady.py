"""`[steady]`: when a stretch counts as a steady state."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import Field

from thermobench.core.errors import InputError, suggest
from thermobench.core.numbers import split_amount
from thermobench.core.schema import Count, Flag, Fraction, OneOrMore, Seconds, Section, exact
from thermobench.core.units import DIMENSIONLESS, amount, unit

# The standards' figures are recalled or second-hand, so a preset claims no conformity.
PRESETS: Mapping[str, Mapping[str, object]] = {
    "default": {},
    "iso-8302": {"sets": 4, "set_length": "60 min", "agreement": "1 %", "forbid_monotonic": True},
    "astm-c177": {"sets": 4, "set_length": "30 min", "agreement": "0.1 %", "forbid_monotonic": True},
    "astm-c518": {"sets": 5, "set_length": "10 min", "agreement": "0.5 %", "forbid_monotonic": True},
    "iso-8301": {"sets": 5, "set_length": "15 min", "agreement": "1 %", "forbid_monotonic": True},
}


@dataclass(frozen=True)
class Tolerance:
    """The larger of an amount in the channel's unit and a fraction of its value."""

    absolute: float
    relative: float

    def at(self, value: float) -> float:
        return max(self.absolute, self.relative * abs(value))


class HeatBalance(Section):
    """A power is judged by the part of it that crosses the specimen, for each kelvin of the drop."""

    power: str = "power"
    drop: str = "drop"
    plate: str = "hot"  # the heated plate's temperature
    heat_capacity: Annotated[float, Field(gt=0), exact("J/K")] | None = None  # by default that of the plate's heater


class Steady(Section):
    preset: str = "default"
    sets: Annotated[Count, Field(ge=2, le=20)] = 4
    set_length: Seconds = 1800.0
    agreement: Fraction = 0.01
    forbid_monotonic: Flag = False
    tolerance: dict[str, OneOrMore[str]] = Field(default={})
    heat_balance: HeatBalance | None = None

    @classmethod
    def expand(cls, written: Any) -> Any:
        if not isinstance(written, dict):
            return written
        preset = str(written.get("preset", "default"))
        if preset not in PRESETS:
            raise InputError(f"preset: unknown preset '{preset}'; {suggest(preset, PRESETS)}")
        return {**PRESETS[preset], **written}

    @property
    def span(self) -> float:
        return self.sets * self.set_length

    def tolerance_of(self, channel: str, channel_unit: str) -> Tolerance:
        absolute = relative = 0.0
        for text in self.tolerance[channel]:
            size, written = split_amount(text)
            if size <= 0:
                raise InputError("a tolerance is greater than zero")
            if written and unit(written).dimension == DIMENSIONLESS != unit(channel_unit).dimension:
                relative = size * unit(written).factor
            else:
                absolute = amount(text, channel_unit, difference=True)
        return Tolerance(absolute, relative)
