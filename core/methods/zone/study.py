"""The keys of a zone study."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator, model_validator

from thermobench.core.errors import InputError, at, suggest
from thermobench.core.numbers import NUMBER, millimetres
from thermobench.core.results.study import Study, require_distinct
from thermobench.core.schema import Celsius, Fraction, Kelvins, Label, Metres, OneOrMore, Seconds, Section
from thermobench.core.uncertainty.quantity import Quantity, Temperature, TemperatureDifference

Convention = Literal["largest-deviation", "half-range"]
Thermometers = Annotated[OneOrMore[Label], Field(max_length=40)]


def _table_or_limits(written: object) -> str | Quantity:
    if isinstance(written, str):
        if not re.fullmatch(rf"\s*{NUMBER}\s*[^\s.\d]*\s*", written):
            return written
        written = {"half_width": written, "unit": "K"}
    given = Quantity.read(written)
    given = given.spelled_for("K")
    if given.estimate or not (given.half_width or given.u or given.expanded) or given.is_relative:
        raise InputError('name a table, or give limits about zero, like { half_width = 3, unit = "mK" }')
    return given


TableOrLimits = Annotated[str | Quantity, PlainValidator(_table_or_limits)]


class Hole(Section):
    name: Label
    diameter: Metres | None = None
    depth: Metres | None = None

    @classmethod
    def expand(cls, written: Any) -> Any:
        return {"name": written} if isinstance(written, str | int) else written


class Block(Section):
    name: str = ""
    material: str = ""
    diameter: Metres | None = None
    length: Metres | None = None
    holes: list[Hole] = Field(default=[], max_length=100)
    reference_hole: Label | None = None
    range: Annotated[list[Celsius], Field(min_length=2, max_length=2)] | None = None  # in which it is used

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        require_distinct("hole", [hole.name for hole in self.holes])
        if self.reference_hole:
            self.require_hole(self.reference_hole)
        if self.range and self.range[0] >= self.range[1]:
            raise InputError("range: give the lowest temperature first, and then a higher one")
        return self

    def require_hole(self, name: str) -> None:
        names = [hole.name for hole in self.holes]
        if names and name not in names:
            raise InputError(f"the block has no hole '{name}'; {suggest(name, names)}")


class ZonePoint(Section):
    set_point: Celsius
    profile: str | None = None
    radial: TableOrLimits | None = None
    axial: TableOrLimits | None = None
    stability: TableOrLimits | None = None
    stability_10_min: Kelvins | None = None  # ranges, where there is no record
    stability_30_min: Kelvins | None = None
    display: Temperature | None = None
    room: OneOrMore[Celsius] | None = None
    humidity: OneOrMore[Fraction] | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.profile and self.axial:
            raise InputError("a profile gives the axial differences; remove profile or axial")
        if isinstance(self.stability, str) and (self.stability_10_min, self.stability_30_min) != (None, None):
            raise InputError("a stability record gives both ranges; remove stability_10_min and stability_30_min")
        return self


class ZoneChannels(Section):
    """Those of a run that are noted beside the thermometers."""

    display: str | None = None
    room: str | None = None
    humidity: str | None = None


class ZoneStudy(Study):
    main_unit = "K"
    judged_result = "display_deviation"  # the main one is zero, and only its uncertainty tells

    procedure: Literal["calibrated", "swapped-pair"]
    convention: Convention = "largest-deviation"
    fixed: Thermometers = Field(default=["fixed"])
    moving: Thermometers = Field(default=["moving"])
    reference: Label | None = None
    heights: Annotated[OneOrMore[Metres], Field(max_length=20)] | None = None
    stability_window: Seconds = 1800.0  # which of the two enters the budget
    certificate: TemperatureDifference | None = None  # of each thermometer
    resolution: Kelvins = 0.0  # of the thermometers' indication
    display_resolution: Kelvins = 0.0
    block: Block = Block()
    point: list[ZonePoint] = Field(default=[], max_length=100)
    places: dict[str, Label] = Field(default={})  # in a run, each thermometer's own hole
    channels: ZoneChannels = ZoneChannels()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        require_distinct("thermometer", self.thermometers)
        for name, hole in self.places.items():
            with at("places"):
                if name not in self.thermometers:
                    raise InputError(f"'{name}' is neither fixed nor moving; {suggest(name, self.thermometers)}")
                self.block.require_hole(hole)
        require_distinct("set point", [f"{point.set_point:g} °C" for point in self.point])
        require_distinct("height", [millimetres(height) for height in self.heights or ()])
        if self.procedure == "swapped-pair" and len(self.thermometers) != 2:
            raise InputError("a swapped pair is one fixed and one moving thermometer; name one of each")
        if self.reference and self.reference not in self.thermometers:
            mend = suggest(self.reference, self.thermometers)
            raise InputError(f"reference: '{self.reference}' is neither fixed nor moving; {mend}")
        if self.stability_window not in (600, 1800):
            raise InputError('stability_window: choose "10 min" or "30 min"')
        return self

    @property
    def thermometers(self) -> list[str]:
        return [*self.fixed, *self.moving]

    @property
    def reference_thermometer(self) -> str:
        return self.reference or self.fixed[0]

    @property
    def reference_hole(self) -> str:
        return self.block.reference_hole or "reference"
