"""`method = "hot-wire"`: the keys of its study."""

import math
from contextlib import suppress
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from thermobench.core.errors import InputError
from thermobench.core.results.study import Study
from thermobench.core.schema import Celsius, Label, OneOrMore, Real, Seconds, Section, exact
from thermobench.core.uncertainty.quantity import Length, Quantity, of
from thermobench.core.units import DIMENSIONLESS, unit

UNIT = "W/(m K)"
STATED_IN = "mW/(m K)"
_STEEPEST = 0.05  # of λ, for each kelvin
PLATINUM_HEAT_CAPACITY = 2.85e6  # J/(m³ K)
PLATINUM_RESISTIVITY = 1.0e-7  # ohm m at 0 °C, as the resistances of drawn wires imply
PLATINUM_B = -5.87e-7  # 1/K², of a pure wire whose mean slope from 0 to 100 °C is 0.003926/K
USUAL_WIRE = {"length": "200 mm", "resistance_per_length": "197.408 ohm/m", "temperature_coefficient": "0.003926 1/K"}


def _automatic(written: object) -> object:
    if written == "auto":
        return None
    if not isinstance(written, list | tuple) or len(written) != 2:
        raise InputError('write "auto", or its start and end like ["10 s", "120 s"]')
    return written


def _ordered(window: tuple[float, float] | None) -> tuple[float, float] | None:
    if window and window[0] >= window[1]:
        raise InputError("it must start before it ends; swap the two times")
    return window


Window = Annotated[tuple[Seconds, Seconds] | None, BeforeValidator(_automatic), AfterValidator(_ordered)]


def _fraction(quantity: Quantity) -> Quantity:
    if unit(quantity.unit).dimension != DIMENSIONLESS or quantity.estimate:
        raise InputError('give only a relative uncertainty, like { half_width = "0.1 %" }')
    return quantity


Relative = Annotated[Quantity, AfterValidator(_fraction)]


def _triangular(limits: str) -> Quantity:
    return Quantity.read({"half_width": limits, "distribution": "triangular"})


class Wire(Section):
    """R = R₀ (1 + α θ + b θ²). With b, α is Callendar-Van Dusen's A."""

    length: Length
    resistance_per_length: Annotated[Quantity, of("ohm/m", positive=True)] | None = None  # at 0 °C
    resistance: Annotated[Quantity, of("ohm", positive=True)] | None = None
    temperature_coefficient: Annotated[Quantity, of("1/K", positive=True)]
    b: Annotated[Real, Field(ge=-2e-6, le=1e-5)] = 0.0
    diameter: Length | None = None
    linearity: Relative = Field(default_factory=lambda: _triangular("0.12 %"))
    leads: Relative = Field(default_factory=lambda: _triangular("0.26 %"))

    @model_validator(mode="after")
    def _one_resistance(self) -> Self:
        if (self.resistance is None) == (self.resistance_per_length is None):
            raise InputError("give either resistance_per_length or resistance, at 0 °C")
        return self

    @property
    def cold(self) -> float:
        """R₀."""
        if self.resistance:
            return self.resistance.si
        assert self.resistance_per_length is not None
        return self.length.si * self.resistance_per_length.si

    @property
    def is_linearised(self) -> bool:
        """Whether its α stands for platinum's curve. With b = 0 written out, the wire is said to be truly linear."""
        return "b" not in self.model_fields_set

    @property
    def radius(self) -> float:
        if self.diameter:
            return self.diameter.si / 2
        return math.sqrt(PLATINUM_RESISTIVITY * self.length.si / (math.pi * self.cold))


def _is_per_kelvin(quantity: Quantity) -> bool:
    return unit(quantity.unit).dimension == unit("1/K").dimension


def _slope(quantity: Quantity) -> Quantity:
    """dλ/dT, as it is or as a part of λ."""
    with suppress(InputError):
        quantity = quantity.spelled_for("1/K")
    if not _is_per_kelvin(quantity):
        quantity = quantity.spelled_for("mW/(m K^2)")
    elif abs(quantity.si) > _STEEPEST:
        raise InputError('no conductivity changes so fast; write a part of λ like "0.34 %/K"')
    quantity.require_absolute()
    return quantity


class WireSpecimen(Section):
    name: str = ""
    description: str = ""
    thickness: Annotated[OneOrMore[Length], Field(max_length=2)] | None = None  # of one slab, or of each
    diffusivity: Annotated[Quantity, of("m^2/s", positive=True)] | None = None
    conductivity_slope: Annotated[Quantity, AfterValidator(_slope)] | None = None

    @property
    def slope_is_relative(self) -> bool:
        return self.conductivity_slope is not None and _is_per_kelvin(self.conductivity_slope)


class ComparedValue(Quantity):
    at: Celsius | None = None  # the temperature to which it belongs


class WireChannels(Section):
    voltage: str = "voltage"
    current: str = "current"


class WireStudy(Study):
    main_unit = UNIT

    trace: Annotated[OneOrMore[str], Field(max_length=100)] | None = None
    start: Annotated[float, exact("s")] | None = None  # of the heating, on the trace's own clock
    window: Window = None
    windows: dict[Label, Window] = Field(default={})  # for single shots of a series
    specimen: WireSpecimen = WireSpecimen()
    compare_with: Annotated[ComparedValue, of(UNIT, positive=True)] | None = None
    report_at: Annotated[OneOrMore[Celsius], Field(max_length=100)] | None = None

    wire: Wire | None = None
    voltmeter: Relative | None = None
    ammeter: Relative | None = None
    channels: WireChannels = WireChannels()

    power_per_length: Annotated[Quantity, of("W/m", positive=True)] | None = None
    probe_factor: Annotated[Quantity, of("", positive=True)] | None = None
    heating_time: Seconds | None = None
    use: Literal["heating", "cooling", "both"] = "heating"

    @model_validator(mode="after")
    def _wire_or_needle(self) -> Self:
        if (self.wire is None) == (self.power_per_length is None):
            raise InputError("give either [wire], for voltage and current, or power_per_length, for a needle probe")
        other = "a needle probe" if self.wire else "a wire"
        other_keys = ("probe_factor", "heating_time", "use") if self.wire else ("voltmeter", "ammeter", "channels")
        for key in other_keys:
            if key in self.model_fields_set:
                raise InputError(f"{key}: this key is only for {other}; remove it")
        return self
