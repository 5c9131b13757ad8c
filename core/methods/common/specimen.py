"""A slab specimen: its thickness, density and change of mass."""

from functools import cached_property
from typing import Annotated, Self

from pydantic import Field, model_validator

from thermobench.core.errors import InputError
from thermobench.core.results.study import Worksheet
from thermobench.core.schema import OneOrMore, Section
from thermobench.core.uncertainty.model import Input, Node, Step, mean
from thermobench.core.uncertainty.quantity import Length, Mass, Quantity, of

_SLABS_APART = 0.02  # their mean stands for both


class Specimen(Section):
    """Length, width and masses are those of one slab."""

    name: str = ""
    description: str = ""
    thickness: Annotated[OneOrMore[Length], Field(max_length=2)]  # one entry, or one for each of two slabs
    gauge: Annotated[Quantity, of("m")] | None = None  # the thickness gauge's correction, common to all readings
    length: Length | None = None
    width: Length | None = None
    mass_before: Mass | None = None
    mass_after: Mass | None = None
    conductivity_slope: Annotated[Quantity, of("W/(m K^2)")] | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if (self.length is None) != (self.width is None):
            raise InputError("length and width go together; give both")
        if self.mass_after and not self.mass_before:
            raise InputError("mass_after needs mass_before")
        return self


class Slab:
    """The inputs of a specimen, made once so that every point shares them."""

    def __init__(self, specimen: Specimen) -> None:
        self._specimen = specimen

    @cached_property
    def thickness(self) -> Input | Step:
        given, gauge = self._specimen.thickness, self._specimen.gauge
        described = "mean thickness of the specimen"
        if len(given) == 1 and not gauge:
            return given[0].input("thickness", described, shown="m")
        slabs = [slab.input(f"slab {number}", "its mean thickness") for number, slab in enumerate(given, 1)]
        correction = gauge.input("gauge", "correction of the thickness gauge") if gauge else 0.0
        return Step("thickness", mean(slabs) + correction, "m", described)

    def describe(self, sheet: Worksheet) -> float | None:
        """Report what the dimensions and masses tell. Returns the density in kg/m³, where it is known."""
        specimen = self._specimen
        if len(slabs := [slab.si for slab in specimen.thickness]) == 2:
            apart = abs(slabs[0] - slabs[1]) / min(slabs)
            detail = f"the slabs' thicknesses differ by {100 * apart:.1f} %; the limit is {100 * _SLABS_APART:g} %"
            sheet.check("slabs_alike", "", apart <= _SLABS_APART, detail)
        if not specimen.mass_before:
            return None
        mass: Node = specimen.mass_before.input("mass_before", "mass before the test")
        if specimen.mass_after:
            after = specimen.mass_after.input("mass_after", "mass after the test")
            sheet.report(Step("mass_change", after / mass - 1, "%", "moisture taken up during the test"))
        if not (specimen.length and specimen.width):
            return None
        volume = specimen.length.input("length") * specimen.width.input("width") * self.thickness
        return sheet.report(Step("density", mass / volume, "kg/m^3", "density before the test")).value
