"""The keys of a guarded-hot-plate study."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from thermobench.core.errors import InputError
from thermobench.core.methods.common.conductivity import ConductivityStudy
from thermobench.core.methods.common.thermometer_slope import SlopeError
from thermobench.core.methods.guarded_hot_plate.characterisation import Characterisation
from thermobench.core.results.study import require_distinct
from thermobench.core.schema import Flag, Fraction, Kelvins, Label, OneOrMore, Section, exact
from thermobench.core.uncertainty.quantity import Area, Conductivity, Length, Quantity, TemperatureDifference, of

ImbalanceSlope = Annotated[Quantity, of("K/mV")]


class Gap(Section):
    side: Length | None = None  # of the metering square, along the middle of the gap
    width: Length | None = None
    area: Area
    air_conductivity: Conductivity | None = None  # asks for the gap-area correction


class Layer(Section):
    """A layer of known conductivity: a contact sheet, or the reference specimen of a one-sided test."""

    thickness: Length
    conductivity: Conductivity


class PlateApparatus(Section):
    sides: Literal[1, 2] = 2
    area: Area
    plate_expansion: Annotated[Quantity, of("1/K")] | None = None
    power_uncertainty: Fraction = 0.0
    power_correction: Annotated[Quantity, of("")] | None = None  # relative, from the shunt's and meter's certificates
    drop_uncertainty: Kelvins = 0.0
    imbalance_uncertainty: Annotated[float, Field(ge=0), exact("V")] = 0.0
    thermometer_slope: SlopeError | None = None
    lead_conductance: Annotated[Quantity, of("mW/K")] | None = None  # from the metering plate to the room
    imbalance_slope: ImbalanceSlope | None = None
    loss_offset: TemperatureDifference | None = None
    characterisation: Characterisation | None = None
    edge_drop: TemperatureDifference | None = None
    gap: Gap | None = None
    sheet: Layer | None = None
    reference_specimen: Layer | None = None

    @model_validator(mode="after")
    def _reference_needs_a_side(self) -> Self:
        if self.reference_specimen and self.sides != 2:
            raise InputError("a reference specimen takes the other side of a two-sided plate; set sides = 2")
        if self.characterisation and (self.imbalance_slope or self.loss_offset):
            raise InputError("a characterisation gives imbalance_slope and loss_offset; remove it or them")
        return self


class PlatePoint(Section):
    name: Label
    states: OneOrMore[Label]
    base: Label | None = None
    imbalance_slope: ImbalanceSlope | None = None
    loss_offset: TemperatureDifference | None = None
    extrapolate_loss_offset: Flag = False

    @classmethod
    def expand(cls, written: Any) -> Any:
        if isinstance(written, dict) and written.get("loss_offset") == "extrapolate":
            return {**written, "loss_offset": None, "extrapolate_loss_offset": True}
        return written

    @model_validator(mode="after")
    def _base_is_a_member(self) -> Self:
        require_distinct("state", self.states)
        if self.base and self.base not in self.states:
            raise InputError(f"the base state '{self.base}' is not among this point's states; add it to them")
        return self


class PlateChannels(Section):
    """The channels of a run that make a state. Each face is listed, side by side in the same order."""

    power: str = "power"
    imbalance: str = "imbalance"
    hot: OneOrMore[str] = Field(default=["hot_a", "hot_b"], max_length=2)
    cold: OneOrMore[str] = Field(default=["cold_a", "cold_b"], max_length=2)


class PlateStudy(ConductivityStudy):
    states: str | None = None
    channels: PlateChannels = PlateChannels()
    reduction: Literal["plane", "stepwise", "direct"] = "plane"
    apparatus: PlateApparatus
    point: list[PlatePoint] = Field(default=[], max_length=200)
    exclude: dict[str, str] = Field(default={})  # a state's name, and the reason

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        require_distinct("point", [point.name for point in self.point])
        gap, given = self.apparatus.gap, self.apparatus
        has_offset = given.loss_offset or given.characterisation or any(point.loss_offset for point in self.point)
        if self.reduction == "direct" and given.lead_conductance and not has_offset:
            raise InputError(
                "apparatus.lead_conductance: it corrects only what the loss offset leaves, and one state gives no "
                "loss offset; give apparatus.loss_offset too"
            )
        if self.reduction == "direct" and gap and not (gap.side and gap.width):
            raise InputError("apparatus.gap: the calculated losses need the gap's side and width; add both")
        return self
