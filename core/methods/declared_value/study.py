"""The keys of a declared-value study."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from thermobench.core.errors import InputError
from thermobench.core.numbers import millimetres
from thermobench.core.results.study import Probability, Study, require_distinct
from thermobench.core.schema import Celsius, Label, Metres, OneOrMore, Real, exact

Moisture = Annotated[float, Field(ge=0, le=1), exact("")]  # a part by mass or by volume, as its factor is


class DeclaredStudy(Study):
    results: str | None = None  # a table
    runs: Annotated[OneOrMore[str], Field(max_length=2000)] | None = None  # or studies; a name may hold * and ?
    exclude: dict[Label, str] = Field(default={})  # a result's name, and the reason
    fractile: Probability = 0.9
    confidence: Probability = 0.9
    thickness: Annotated[OneOrMore[Metres], Field(max_length=100)] | None = None
    step: Annotated[float, Field(gt=0), exact("W/(m K)")] = 0.001
    resistance_step: Annotated[float, Field(gt=0), exact("m^2 K/W")] = 0.05
    temperature: Celsius | None = None  # at which it is declared
    measured_temperature: Celsius | None = None  # of results that do not say
    temperature_factor: Annotated[float, Field(ge=-0.05, le=0.05), exact("1/K")] | None = None
    moisture: Moisture | None = None
    measured_moisture: Moisture | None = None
    moisture_factor: Annotated[Real, Field(ge=0, le=100)] | None = None
    ageing_factor: Annotated[Real, Field(ge=1, le=3)] = 1.0

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not self.results and not self.runs:
            raise InputError('name a table, like results = "results.csv", or runs, like runs = ["runs/*.bench"]')
        if self.term:
            raise InputError("term: a declared value has no budget; remove it")
        if self.temperature is None and (self.temperature_factor, self.measured_temperature) != (None, None):
            raise InputError(
                'temperature: this key is missing; say at which it is declared, like temperature = "10 °C"'
            )
        if (self.moisture is None) != (self.moisture_factor is None):
            raise InputError("moisture and moisture_factor go together; give both")
        if self.moisture is None and self.measured_moisture is not None:
            raise InputError("moisture: this key is missing; say at which it is declared, and give moisture_factor")
        require_distinct("thickness", [*map(millimetres, self.thickness or ())])
        return self
