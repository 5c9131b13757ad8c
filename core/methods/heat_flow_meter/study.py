"""The keys of a heat-flow-meter study."""

import datetime
import re
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator, model_validator

from thermobench.core.errors import InputError
from thermobench.core.methods.common.conductivity import UNIT, ConductivityStudy
from thermobench.core.methods.common.materials import Material
from thermobench.core.methods.common.specimen import Specimen
from thermobench.core.methods.common.thermometer_slope import SlopeError
from thermobench.core.numbers import NUMBER
from thermobench.core.schema import Celsius, Flag, Kelvins, OneOrMore, Section, exact
from thermobench.core.uncertainty.quantity import Length, Quantity, TemperatureDifference, of

FACTOR_UNIT = "W/(m^2 V)"
FACTOR_STATED_IN = "W/(m^2 mV)"
SAME_TEMPERATURE = 2.0  # K


def _known_conductivity(written: Any) -> Material | Quantity:
    named = isinstance(written, str) and not re.match(NUMBER, written.strip())
    if named or (isinstance(written, dict) and "coefficients" in written):
        return Material.read(written)
    quantity = Quantity.read(written)
    quantity = quantity.spelled_for(UNIT)
    if quantity.si <= 0:
        raise InputError("the value must be greater than zero")
    return quantity


KnownConductivity = Annotated[Material | Quantity, PlainValidator(_known_conductivity)]
Signals = Annotated[OneOrMore[Annotated[Quantity, of("µV", positive=True)]], Field(max_length=2)]
Factors = Annotated[OneOrMore[Annotated[Quantity, of(FACTOR_STATED_IN, positive=True)]], Field(max_length=2)]


class CalibrationEntry(Section):
    """One steady state of a board of known conductivity, or the factor that such a state gave."""

    mean_temperature: Celsius | None = None
    drop: TemperatureDifference | None = None
    board: str = ""  # the entries of one board share its errors
    date: datetime.date | None = None  # for the test report
    simulated: Flag = False
    conductivity: KnownConductivity | None = None
    density: Annotated[float, Field(gt=0), exact("kg/m^3")] | None = None
    thickness: Length | None = None
    signal: Signals | None = None
    factor: Factors | None = None
    common: Annotated[Quantity, of("%")] | None = None  # the relative error that the factors of one board share

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        given = {key for key, value in self if value is not None}
        for key in ("conductivity", "thickness", "signal", "density"):
            if self.factor and key in given:
                raise InputError(f"factor takes the place of the board's readings; remove it or {key}")
        for key in ("conductivity", "thickness", "signal", "drop"):
            if not self.factor and key not in given:
                raise InputError(f"{key} is missing; give conductivity, thickness, signal and drop, or else factor")
        if self.common and (not self.factor or self.common.estimate or self.common.is_relative):
            raise InputError('common goes with factor, and is written like { u = 0.4, unit = "%" }')
        if self.drop and self.drop.estimate <= 0:
            raise InputError("drop is hot less cold, so it must be greater than zero")
        if isinstance(self.conductivity, Material):
            if self.mean_temperature is None:
                raise InputError(f"the value of {self.conductivity.name} depends on temperature; add mean_temperature")
            if self.conductivity.density_coefficient and self.density is None:
                raise InputError(f"the value of {self.conductivity.name} depends on density; add density")
        return self

    @property
    def transducers(self) -> int:
        return len(self.factor or self.signal or ())


class HeatFlowApparatus(Section):
    signal_uncertainty: Annotated[float, Field(ge=0), exact("V")] = 0.0
    drop_uncertainty: Kelvins = 0.0
    thermometer_slope: SlopeError | None = None
    # Where each transducer lies. Without this, N is taken as a function of the specimen's mean temperature.
    transducers: Annotated[OneOrMore[Literal["hot", "cold"]], Field(max_length=2)] | None = None


class CompliantSpecimen(Specimen):
    """`thickness` is the plate spacing during the test."""

    free_thickness: Length | None = None


class HeatFlowChannels(Section):
    signal: OneOrMore[str] = Field(default=["signal"], max_length=2)
    hot: str = "hot"
    cold: str = "cold"


class HeatFlowStudy(ConductivityStudy):
    specimen: CompliantSpecimen
    states: str | None = None
    channels: HeatFlowChannels = HeatFlowChannels()
    apparatus: HeatFlowApparatus = HeatFlowApparatus()
    calibration: Annotated[OneOrMore[CalibrationEntry], Field(max_length=100)] | None = None
    calibrate_with: KnownConductivity | None = None  # the specimen's known conductivity, which makes N the result
    exclude: dict[str, str] = Field(default={})  # a state's name, and the reason

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.calibration is None) == (self.calibrate_with is None):
            raise InputError(
                "give either calibration, to measure a specimen, or calibrate_with, to find N from a board"
            )
        if self.calibrate_with and (self.reference_material or self.report_at):
            raise InputError("a calibration gives N, not a conductivity; remove reference_material and report_at")
        by_density = isinstance(self.calibrate_with, Material) and self.calibrate_with.density_coefficient
        if by_density and not (self.specimen.length and self.specimen.mass_before):
            raise InputError("calibrate_with: its value depends on density; give the specimen's length, width and mass")
        entries = self.calibration or []
        if len({entry.transducers for entry in entries}) > 1:
            raise InputError("calibration: some entries have one transducer and some two; give each the same number")
        for number, entry in enumerate(entries, 1):
            if len(entries) > 1 and entry.mean_temperature is None:
                raise InputError(f"calibration[{number}]: each of several entries needs its mean_temperature; add it")
            if self.apparatus.transducers and entry.mean_temperature is not None and not entry.drop:
                raise InputError(f"calibration[{number}]: the temperature of a transducer's plate needs drop; add it")
        if entries:
            self.require_transducers(entries[0].transducers, "the calibration")
        return self

    def require_transducers(self, count: int, source: str) -> None:
        others = {
            "apparatus.transducers": len(self.apparatus.transducers or ()),
            "the calibration": self.calibration[0].transducers if self.calibration else 0,
        }
        for other, expected in others.items():
            if expected not in (0, count):
                raise InputError(f"transducers: {source} has {count} and {other} has {expected}; make them agree")
