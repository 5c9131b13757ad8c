"""The keys of an installation study. Each effect is calculated where the study gives what it needs."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from thermobench.core.errors import InputError
from thermobench.core.results.study import Study
from thermobench.core.schema import Kelvins, Section
from thermobench.core.uncertainty.quantity import Conductivity, Length, Quantity, Temperature, of


def _zero_to_one(what: str) -> AfterValidator:
    def check(quantity: Quantity) -> Quantity:
        if not 0 <= quantity.si <= 1:
            raise InputError(f"{what} lies between 0 and 1, and this is {quantity.si:g}")
        return quantity

    return AfterValidator(check)


def _not_negative(quantity: Quantity) -> Quantity:
    if quantity.si < 0:
        raise InputError("the value cannot be negative")
    return quantity


Emissivity = Annotated[Quantity, of(""), _zero_to_one("an emissivity")]
Coefficient = Annotated[Quantity, of("W/(m^2 K)", positive=True)]
HeatCapacity = Annotated[Quantity, of("J/K", positive=True)]
SpecificHeat = Annotated[Quantity, of("J/(kg K)", positive=True)]
Duration = Annotated[Quantity, of("s", positive=True)]
Positive = Annotated[Quantity, of("", positive=True)]


class Probe(Section):
    immersion: Length | None = None
    length: Length | None = None  # of the whole stem, in a bath
    outer_diameter: Length | None = None
    inner_diameter: Annotated[Quantity, of("m"), AfterValidator(_not_negative)] | None = None
    conductivity: Conductivity | None = None
    emissivity: Emissivity | None = None
    density: Annotated[Quantity, of("kg/m^3", positive=True)] | None = None
    specific_heat: SpecificHeat | None = None
    effective_diameter: Length | None = None
    immersion_constant: Positive | None = None
    heat_capacity: HeatCapacity | None = None
    time_constant: Duration | None = None
    step: str | None = None  # a recorded step, which gives the time constant

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        bore, outer = self.inner_diameter, self.outer_diameter
        if bore and outer and bore.si >= outer.si:
            raise InputError(
                f"inner_diameter: a bore of {1e3 * bore.si:g} mm is as wide as the probe of {1e3 * outer.si:g} mm, or "
                "wider; it must be less than outer_diameter"
            )
        if self.immersion and self.length and self.immersion.si > self.length.si:
            raise InputError("immersion: it cannot be more than the stem's length")
        if self.time_constant and self.step:
            raise InputError("give time_constant or the recorded step that it comes from, not both")
        return self


class Flow(Section):
    velocity: Annotated[Quantity, of("m/s"), AfterValidator(_not_negative)]
    medium: Literal["air"] | None = None  # at atmospheric pressure; it supplies the properties that are not given
    conductivity: Conductivity | None = None
    kinematic_viscosity: Annotated[Quantity, of("m^2/s", positive=True)] | None = None
    prandtl: Positive | None = None
    specific_heat: SpecificHeat | None = None
    correlation_factor: Positive | None = None


class Chamber(Section):
    emissivity: Annotated[Emissivity, of("", positive=True)]
    area_ratio: Annotated[Quantity, of(""), _zero_to_one("the probe's area over the wall's")]


class TwoProbes(Section):
    polished: Temperature
    black: Temperature
    polished_emissivity: Emissivity
    black_emissivity: Emissivity

    @model_validator(mode="after")
    def _different(self) -> Self:
        if self.black_emissivity.si <= self.polished_emissivity.si:
            raise InputError("black_emissivity must be greater than polished_emissivity")
        return self


class InstallationStudy(Study):
    main_unit = "K"

    fluid: Temperature | None = None
    wall: Temperature | None = None
    room: Temperature | None = None
    initial: Temperature | None = None  # of the probe; by default the room's
    heat_transfer_coefficient: Coefficient | None = None
    air_heat_transfer_coefficient: Coefficient | None = None  # above a bath
    system_heat_capacity: HeatCapacity | None = None
    elapsed: Duration | None = None
    ramp: Annotated[Quantity, of("K/s")] | None = None
    tolerance: Annotated[Kelvins, Field(ge=1e-6)] | None = None
    probe: Probe = Probe()
    flow: Flow | None = None
    chamber: Chamber | None = None
    two_probes: TwoProbes | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.two_probes and (self.fluid or self.wall):
            raise InputError("two_probes finds the temperatures of the fluid and the wall; remove fluid and wall")
        if not self.two_probes and not self.fluid:
            raise InputError('fluid: this key is missing; give its temperature, like fluid = "300 °C"')
        if self.air_heat_transfer_coefficient and (self.wall or self.two_probes):
            raise InputError("a stem ends in a wall or in the air; remove wall or air_heat_transfer_coefficient")
        return self
