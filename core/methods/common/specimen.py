"""A slab specimen: its thickness, density and change of mass."""

import math
from dataclasses import replace
from functools import cached_property
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from thermobench.core.errors import InputError
from thermobench.core.results.reduction import Result
from thermobench.core.results.study import Worksheet
from thermobench.core.schema import Flag, OneOrMore, Section
from thermobench.core.uncertainty.model import Input, Node, Step, mean
from thermobench.core.uncertainty.quantity import Length, Mass, Quantity, of

_MASS_CHANGE = 0.5  # %
_SLABS_APART = 0.02  # their mean stands for both


class Specimen(Section):
    """Length, width and masses are those of one slab."""

    name: str = ""
    description: str = ""
    thickness: Annotated[OneOrMore[Length], Field(max_length=2)]  # one entry, or one for each of two slabs
    thickness_imposed: Flag | None = None  # by spacers or the plates, as against measured on the slab
    gauge: Annotated[Quantity, of("m")] | None = None  # the thickness gauge's correction, common to all readings
    thickness_scatter: Literal["mean", "single"] = "mean"  # whether readings give s/√n or s
    contact_resistance: Annotated[Quantity, of("m^2 K/W")] | None = None  # at each of its two faces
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
            return self._measured(given[0], "thickness", described, shown="m")
        slabs = [self._measured(slab, f"slab {number}", "its mean thickness") for number, slab in enumerate(given, 1)]
        correction = gauge.input("gauge", "correction of the thickness gauge") if gauge else 0.0
        return Step("thickness", mean(slabs) + correction, "m", described)

    def _measured(self, given: Quantity, name: str, description: str, shown: str | None = None) -> Input:
        found = given.input(name, description, shown=shown)
        if not given.readings:
            return found
        if self._specimen.thickness_scatter == "mean":
            return replace(found, stated=f"{found.stated}, s/√n")
        return replace(found, u=found.u * math.sqrt(len(given.readings)), stated=f"{found.stated}, s")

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
            change = Step("mass_change", after / mass - 1, "%", "moisture taken up during the test")
            _check_mass(sheet, sheet.report(change))
        if not (specimen.length and specimen.width):
            return None
        volume = specimen.length.input("length") * specimen.width.input("width") * self.thickness
        return sheet.report(Step("density", mass / volume, "kg/m^3", "density before the test")).value


def _check_mass(sheet: Worksheet, change: Result) -> None:
    detail, fault = f"the mass changed by {change.value:+.2f} %; the limit is {_MASS_CHANGE:g} %", ""
    if abs(change.value) > _MASS_CHANGE:
        fault = "; moisture that moves carries heat and can look steady, so condition the specimen first"
    elif change.u > _MASS_CHANGE:
        fault = f", which weighings with u = {change.u:.2g} % cannot show; use a finer balance"
    sheet.check("mass_stable", "", not fault, detail + fault)
