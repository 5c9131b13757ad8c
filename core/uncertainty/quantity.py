"""A quantity as users write it: a value with its unit and one statement of uncertainty."""

import math
import re
import statistics
from contextlib import suppress
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, model_validator

from thermobench.core.errors import InputError, at
from thermobench.core.numbers import require_clear_duration, split_amount, with_unit
from thermobench.core.schema import Flag, Label, Real, Section
from thermobench.core.uncertainty.model import Distribution, Input, Node, divisor
from thermobench.core.uncertainty.sizes import LARGEST, Size, SizePart, SizeParts, is_ratio, read_parts
from thermobench.core.unit_spellings import bench_compound
from thermobench.core.units import DIMENSIONLESS, Unit, unit, unit_for

_FORMS = ("u", "expanded", "half_width", "limits", "readings")
_OTHER_NAMES = {"uniform": "rectangular", "arcsine": "u-shaped", "gaussian": "normal", "trapezoid": "trapezoidal"}


def _with_unit_key(table: dict[str, Any]) -> dict[str, Any]:
    """Without `unit`, the unit is that of a value in quotes or, for a correction of zero, of the uncertainty."""
    if isinstance(written := table.get("value"), str):
        with at("value"):
            value, text = split_amount(written)
            if "unit" in table:
                require_clear_duration(written)
            if text and table.get("unit", text) != text:
                raise InputError("it has one unit and `unit` another; give only one")
        table = {**table, "value": value, **({"unit": text} if text else {})}
    if "unit" not in table and not table.get("value"):
        for form in _FORMS[:3]:
            with at(form):
                parts = read_parts(table[form]) if isinstance(table.get(form), str) else ()
            for part in parts:
                if unit(part.unit).dimension != DIMENSIONLESS:
                    return {**table, "unit": part.unit}
    return table


def _as_its_uncertainty_tells(table: dict[str, Any]) -> dict[str, Any]:
    """72 F with an uncertainty in K is a temperature."""
    written = table.get("unit")
    if not isinstance(written, str) or (meant := bench_compound(written)) == written:
        return table
    with suppress(InputError):
        sizes = [table[key] for key in (*_FORMS[:3], "pooled_s") if isinstance(table.get(key), str)]
        told = {unit(part.unit).dimension for size in sizes for part in read_parts(size)}
        told |= {unit("K").dimension} if "difference" in table else set()
        if unit(meant).dimension in told and unit(written).dimension not in told:
            return {**table, "unit": meant}
    return table


class Quantity(Section):
    value: Real | None = None
    unit: str = ""
    u: SizeParts | None = None
    expanded: SizeParts | None = None
    k: Annotated[Real, Field(gt=0)] | None = None
    half_width: SizeParts | None = None
    limits: tuple[Real, Real] | None = None  # the least and the most that the quantity can be
    range: Size | None = None  # for a part "of range"
    digit: Size | None = None  # the display's last, for a part in digits
    distribution: Distribution | None = None
    beta: Annotated[Real, Field(ge=0, le=1)] | None = None
    readings: Annotated[list[Real], Field(min_length=1, max_length=100_000)] | None = None
    pooled_s: Size | None = None  # of one reading, from earlier series
    difference: Flag | None = None  # whether it is a difference of temperatures, where its unit does not tell
    dof: Annotated[float, Field(strict=True, ge=1, allow_inf_nan=True)] | None = None
    description: str = ""

    @classmethod
    def expand(cls, written: Any) -> Any:
        if isinstance(written, list):
            raise InputError(
                "a list is not a quantity; write { readings = [...], unit = ... }, "
                "and put keys of the whole study above its first [table]"
            )
        if isinstance(written, str) and re.search(r"±|\+/?-", written):
            raise InputError(
                "± does not say what kind of uncertainty it is; write a table with u, expanded or half_width"
            )
        if isinstance(written, str | int | float):
            written = {"value": written}
        if not isinstance(written, dict):
            return written
        if "U" in written:
            raise InputError("unknown key 'U'; write expanded, with its k")
        if isinstance(shape := written.get("distribution"), str):
            shape = re.sub("[ _]", "-", shape.casefold())
            written = {**written, "distribution": _OTHER_NAMES.get(shape, shape)}
        return _as_its_uncertainty_tells(_with_unit_key(written))

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        forms = [form for form in _FORMS if getattr(self, form) is not None]
        if len(forms) > 1:
            raise InputError(f"give only one of {' and '.join(forms)}")
        if self.u and self.k:
            raise InputError("u is a standard uncertainty and takes no k; for a certificate's U write expanded")
        if (self.expanded is None) != (self.k is None):
            raise InputError("expanded and k go together; take both from the certificate")
        self._check_limits()
        self._check_readings()
        if self.difference is not None and unit(self.unit).dimension != unit("K").dimension:
            raise InputError("difference: this key is only for a quantity in K, °C or °F; remove it")
        if max(map(abs, self.readings or [self.estimate])) > LARGEST or self._standard_uncertainty() > LARGEST:
            raise InputError(f"a value or uncertainty is at most {LARGEST:g}; check the exponent")
        return self

    def _check_limits(self) -> None:
        if (self.half_width or self.limits) and self.distribution == "normal":
            raise InputError(
                "limits are rectangular, triangular, trapezoidal or u-shaped; for a normal distribution give u"
            )
        if (self.distribution == "trapezoidal") != (self.beta is not None):
            raise InputError('distribution = "trapezoidal" and beta go together; beta is its top against its base')
        if self.limits and not self.limits[0] <= self.estimate <= self.limits[1]:
            raise InputError("limits are the least and the most that it can be, so the value lies between them")
        for key, example in (("range", "10 V"), ("digit", "0.1 mV")):
            is_needed = any(part.of == key for part in self._parts)
            if is_needed and getattr(self, key) is None:
                raise InputError(f'{key}: this key is missing, and the uncertainty needs it; give it like "{example}"')
            if not is_needed and getattr(self, key) is not None:
                raise InputError(f"{key}: no part of the uncertainty uses it; remove it")

    def _check_readings(self) -> None:
        if self.readings and (self.value is not None or self.distribution not in (None, "normal")):
            raise InputError("readings give their own value and distribution; remove the other key")
        if self.pooled_s and not (self.readings and self.dof):
            raise InputError("pooled_s goes with readings, and with the dof of the series that it comes from")
        if self.readings and len(self.readings) < 2 and not self.pooled_s:
            raise InputError("readings: this needs at least 2 entries, or else a pooled_s")

    def spelled_for(self, like: str) -> Self:
        """With its unit read as one of the kind of `like`."""
        meant = unit_for(self.unit, like).text
        return self if meant == self.unit else self.model_copy(update={"unit": meant})

    @property
    def own_unit(self) -> Unit:
        return unit(self.unit).difference if self.difference else unit(self.unit)

    @property
    def is_correction(self) -> bool:
        """Without a value of its own it is one, so that in °C it is a difference and not the ice point."""
        lies_about_zero = not self.limits or self.limits[0] <= 0 <= self.limits[1]
        return self.value is None and not self.readings and lies_about_zero and self.difference is not False

    @property
    def estimate(self) -> float:
        """In the quantity's own unit."""
        if self.value is None and (around := self.readings or self.limits):
            return statistics.fmean(around)
        return self.value or 0.0

    @property
    def si(self) -> float:
        return self.own_unit.to_si(self.estimate)

    @property
    def _parts(self) -> tuple[SizePart, ...]:
        return self.u or self.expanded or self.half_width or ()

    def _is_of_value(self, part: SizePart) -> bool:
        """For a quantity that is itself in %, a part in % is not."""
        if part.of or not is_ratio(part.unit):
            return part.of == "reading"
        return not is_ratio(self.unit) or unit(part.unit).factor == 0.01 != unit(self.unit).factor

    @property
    def is_relative(self) -> bool:
        """Whether the whole uncertainty is a fraction of the value."""
        return bool(self._parts) and all(map(self._is_of_value, self._parts))

    def require_absolute(self) -> None:
        if any(map(self._is_of_value, self._parts)) and self.value is None and self.unit:
            raise InputError(f"a relative uncertainty needs a value; add one, or give the uncertainty in {self.unit}")

    def _standard_uncertainty(self) -> float:
        """In the quantity's own unit."""
        if self.readings:
            scatter = self._size(SizePart(*self.pooled_s)) if self.pooled_s else statistics.stdev(self.readings)
            return scatter / math.sqrt(len(self.readings))
        if self.limits:
            # About the value and not about the middle, or limits on one side would give an interval that misses them.
            half_width = (self.limits[1] - self.limits[0]) / 2
            return math.hypot(half_width / divisor(self._shape, self.beta or 0.0), self._off_centre)
        size = sum(map(self._size, self._parts))
        return size / (divisor(self._shape, self.beta or 0.0) if self.half_width else self.k or 1.0)

    @property
    def _off_centre(self) -> float:
        return sum(self.limits) / 2 - self.estimate if self.limits else 0.0

    def _size(self, part: SizePart) -> float:
        """In the quantity's own unit."""
        if self._is_of_value(part):
            # A plain correction of zero, as in x (1 + error), is itself the fraction.
            return part.number * unit(part.unit).factor * abs(self.estimate or float(not self.unit))
        if whole := {"range": self.range, "digit": self.digit}.get(part.of):
            return part.number * unit(part.unit).factor * self._size(SizePart(*whole))
        if not part.unit:
            return part.number
        with at("the uncertainty"):
            return part.number * (unit_for(part.unit, self.unit).factor / unit(self.unit).factor)

    @property
    def _shape(self) -> Distribution:
        return self.distribution or ("rectangular" if self.half_width or self.limits else "normal")

    def _stated(self, own: Unit) -> str:
        bare = own.difference.text
        if self.readings:
            count = f"{len(self.readings)} reading{'s' if len(self.readings) > 1 else ''}"
            return f"{count}, pooled s = {SizePart(*self.pooled_s).describe(bare)}" if self.pooled_s else count
        if self.limits:
            return with_unit("{:g} to {:g}".format(*self.limits), own.text)
        if not self._parts:
            return "exact"
        size = " + ".join(part.describe(bare) for part in self._parts)
        if self.half_width:
            return f"±({size})" if len(self._parts) > 1 else f"±{size}"
        return f"U = {size}, k = {self.k:g}" if self.expanded else f"u = {size}"

    def input(self, name: str, description: str = "", *, difference: bool = False, shown: str | None = None) -> Input:
        """A new input quantity. With `difference`, a value in °C is a difference of temperatures."""
        own = self.own_unit.difference if difference else self.own_unit
        u = self._standard_uncertainty()
        return Input(
            name=name,
            value=own.to_si(self.estimate),
            u=u * own.factor,
            unit=own.text if shown is None else shown,
            distribution=self._shape,
            dof=self.dof or (len(self.readings) - 1 if self.readings else math.inf),
            description=self.description or description,
            stated=self._stated(own),
            beta=self.beta or 0.0,
            offset=self._off_centre / u if u else 0.0,
        )


class Term(Quantity):
    """A row added to the budget of a result. In %, or with only a relative uncertainty, it is a part of the result."""

    name: Label

    def is_part(self, result_unit: str) -> bool:
        """Whether it is a fraction of a result in this unit."""
        if self.is_relative and not self.estimate:
            return True
        if unit(result_unit).dimension == DIMENSIONLESS:
            return is_ratio(self.unit) and not is_ratio(result_unit)
        return unit(self.unit).dimension == DIMENSIONLESS and bool(self.unit)

    def row(self, result_unit: str) -> Input:
        """One input for all points, because what a term stands for does not average out over them."""
        if self.is_part(result_unit):
            plain = self.model_copy(update={"unit": ""}) if self.is_relative and not self.estimate else self
            return plain.input(self.name, shown="%")
        with at(f"term '{self.name}'"):
            if any(map(self._is_of_value, self._parts)) and not self.estimate:
                raise InputError("a part of the result and a fixed amount are two terms; give each its own")
            term = self.spelled_for(result_unit)
        return term.input(self.name, difference=True, shown=unit(result_unit).difference.text)

    def correction(self, row: Input, result: float, result_unit: str) -> Node:
        """What the row adds to a result of this SI value."""
        return row * (result - unit(result_unit).offset) if self.is_part(result_unit) else row


def of(like: str, *, positive: bool = False) -> AfterValidator:
    """Marks a `Quantity` that must have the dimension of the unit `like`."""

    def check(quantity: Quantity) -> Quantity:
        quantity = quantity.spelled_for(like)
        quantity.require_absolute()
        if positive and quantity.si <= 0:
            raise InputError("the value must be greater than zero")
        return quantity

    return AfterValidator(check)


Length = Annotated[Quantity, of("m", positive=True)]
Area = Annotated[Quantity, of("m^2", positive=True)]
Mass = Annotated[Quantity, of("kg", positive=True)]
Conductivity = Annotated[Quantity, of("W/(m K)", positive=True)]
Temperature = Annotated[Quantity, of("°C", positive=True)]
TemperatureDifference = Annotated[Quantity, of("K")]
