"""The keys of a control chart."""

import datetime
from typing import Annotated, Self

from pydantic import Field, model_validator

from thermobench.core.errors import InputError
from thermobench.core.methods.common.conductivity import UNIT
from thermobench.core.methods.common.materials import Material
from thermobench.core.results.study import Study
from thermobench.core.schema import Celsius, Count, Label, Section, exact
from thermobench.core.units import amount

FOLDER = "charts"
_MOST_USES = {"IRMM-440": 100}  # by its certificate


class Limits(Section):
    centre: str
    sigma: str
    baseline: str = ""  # what they were frozen on, in words


class ChartStudy(Study):
    specimen: Label | None = None  # the item of its runs
    temperature: Celsius | None = None  # to which its conductivities are converted
    temperature_factor: Annotated[float, Field(ge=-0.05, le=0.05), exact("1/K")] | None = None
    reference_material: Material | None = None
    most_uses: Annotated[Count, Field(ge=1)] | None = None
    earlier_uses: Count = 0  # that neither a run nor the table records
    expires: datetime.date | None = None
    thermometer: Label | None = None  # its channel
    state: Label = "triple point"
    runs: str | None = None  # their folder; by default the bench's
    earlier: str | None = None  # a table of results from before the runs
    limits: Limits | None = None
    exclude: dict[Label, str] = Field(default={})  # a point's name, and the reason
    explained: dict[Label, str] = Field(default={})  # the same, of points whose signals have been dealt with

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.specimen is None) == (self.thermometer is None):
            raise InputError("give either specimen, the item of its runs, or thermometer, the name of its channel")
        if self.specimen and self.temperature is None:
            raise InputError('temperature: this key is missing; say at which it is charted, like "23 °C"')
        of_specimens = {
            "temperature",
            "temperature_factor",
            "reference_material",
            "most_uses",
            "earlier_uses",
            "expires",
        }
        if stray := sorted(self.model_fields_set & ({"state"} if self.specimen else of_specimens)):
            raise InputError(f"{stray[0]}: this key is not for the chart of a {self.subject}; remove it")
        if self.term:
            raise InputError("term: a chart has no budget; remove it")
        if self.frozen and min(self.frozen) <= 0:
            raise InputError("limits: centre and sigma must be greater than zero")
        return self

    @property
    def subject(self) -> str:
        return "specimen" if self.specimen else "thermometer"

    @property
    def unit(self) -> str:
        return UNIT if self.specimen else "ohm"

    @property
    def frozen(self) -> tuple[float, float] | None:
        """The centre and σ, in `unit`."""
        return (amount(self.limits.centre, self.unit), amount(self.limits.sigma, self.unit)) if self.limits else None

    @property
    def allowed_uses(self) -> int | None:
        return self.most_uses or _MOST_USES.get(self.reference_material.name if self.reference_material else "")
