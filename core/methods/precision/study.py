"""The keys of a precision study."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import PurePath
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, PlainValidator, model_validator

from thermobench.core.errors import InputError, at, suggest
from thermobench.core.numbers import NUMBER, split_amount
from thermobench.core.results.study import Study, require_distinct
from thermobench.core.schema import Count, Label, OneOrMore, Section
from thermobench.core.uncertainty.sizes import Size
from thermobench.core.units import unit

TRIAL, READING = "trial", "reading"  # the run sheet's own columns
AFTER = "after"
MOST_FACTORS = 5
# The second stage's checklist: where to look when the factors do not explain the scatter.
CHECKLIST: Mapping[str, str] = {
    "standard": "Is the reference in date, stable, and like the specimen?",
    "workpiece": "Is the specimen dry, flat, uniform, and unchanged by the test?",
    "instrument": "Are the sensors in contact, the meter quiet, the plates steady?",
    "person": "Does everyone load, wait and read in the same way?",
    "environment": "Do the room's temperature, humidity, draughts or mains vary?",
}


def level_key(level: str) -> str:
    """What stays of a level however a spreadsheet or a hand writes it."""
    if re.fullmatch(NUMBER, level):
        return f"{split_amount(level)[0]:.15g}"
    return "".join(level.removeprefix("'").casefold().split())


class Factor(Section):
    name: Label
    levels: Annotated[list[Label], Field(min_length=2, max_length=200)] | None = None
    within: Label | None = None  # the factor that it is nested in

    @classmethod
    def expand(cls, written: Any) -> Any:
        return {"name": written} if isinstance(written, str) else written

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        require_distinct("level", [level_key(level) for level in self.levels or ()])
        if self.name == TRIAL and self.levels:
            raise InputError("the trials are numbered by the run sheet; remove their levels")
        return self


def _consistent(factors: list[Factor]) -> list[Factor]:
    names = [factor.name for factor in factors]
    require_distinct("factor", [name.casefold() for name in names])
    for i, factor in enumerate(factors):
        if factor.within and factor.within not in names[:i]:
            mend = "list that one first" if factor.within in names else suggest(factor.within, names[:i])
            raise InputError(f"'{factor.name}' is within '{factor.within}', which is no factor before it; {mend}")
    return factors


Factors = Annotated[OneOrMore[Factor], Field(max_length=MOST_FACTORS), AfterValidator(_consistent)]


class RunSheet(Section):
    readings: Annotated[Count, Field(ge=1, le=100)] = 5  # in each trial
    repeats: Annotated[Count, Field(ge=1, le=100)] = 1  # trials of each combination of levels
    seed: Count = 1


class GivenUncertainty(Section):
    u: Size


class BorrowedUncertainty(Section):
    """A result of another study or run."""

    study: str
    result: str | None = None
    point: Label | None = None


def _method_uncertainty(written: Any) -> GivenUncertainty | BorrowedUncertainty:
    if isinstance(written, dict):
        return GivenUncertainty.read(written) if "u" in written else BorrowedUncertainty.read(written)
    if isinstance(written, str) and written.endswith((".toml", ".bench")):
        return BorrowedUncertainty(study=written)
    return GivenUncertainty.read({"u": written})


class SecondStage(Section):
    standard: str = ""
    workpiece: str = ""
    instrument: str = ""
    person: str = ""
    environment: str = ""
    readings: str | None = None  # of the study as it was repeated afterwards
    factors: Factors | None = None  # where the findings changed them
    run_sheet: RunSheet | None = None


@dataclass(frozen=True)
class Stage:
    name: str  # empty for the first
    readings: str
    factors: list[Factor]
    run_sheet: RunSheet

    @property
    def planned(self) -> bool:
        """Whether it has what a run sheet needs."""
        return all(factor.levels or factor.name == TRIAL for factor in self.factors)


class PrecisionStudy(Study):
    readings: str = "readings.csv"
    value: Label  # the column of the readings
    unit: str = ""  # of that column, for a run sheet or where its heading has none
    factors: Factors
    run_sheet: RunSheet = RunSheet()
    method_uncertainty: (
        Annotated[GivenUncertainty | BorrowedUncertainty, PlainValidator(_method_uncertainty)] | None
    ) = None
    second_stage: SecondStage = SecondStage()

    @model_validator(mode="after")
    def _usable(self) -> Self:
        with at("unit"):
            unit(self.unit)
        if len({PurePath(stage.readings) for stage in self.stages}) < len(self.stages):
            raise InputError("second_stage.readings: this is the first stage's table; name another")
        if any(factor.name.casefold() == self.value.casefold() for stage in self.stages for factor in stage.factors):
            raise InputError(f"'{self.value}' is both the value and a factor; take it out of the factors")
        return self

    @property
    def stages(self) -> list[Stage]:
        first, second = Stage("", self.readings, self.factors, self.run_sheet), self.second_stage
        if second.readings is None:
            return [first]
        sheet = second.run_sheet or self.run_sheet.model_copy(update={"seed": self.run_sheet.seed + 1})
        return [first, Stage(AFTER, second.readings, second.factors or self.factors, sheet)]
