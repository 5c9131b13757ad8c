"""`[conformity]`: the limits that a result is held against, and the guard band."""

import math
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import Field, PlainValidator

from thermobench.core.errors import InputError, at
from thermobench.core.numbers import split_amount
from thermobench.core.schema import Real, Section
from thermobench.core.sensors.calibration import MARGIN
from thermobench.core.sensors.tolerance_classes import ToleranceClass, names_a_class, tolerance_class
from thermobench.core.uncertainty.sizes import SizePart, is_ratio, read_parts
from thermobench.core.units import amount, unit, unit_for

_FORMS = 'give a class like "IEC 60751 A", a size like "0.3 K", or limits like { min = "-0.2 K", max = "0.4 K" }'


@dataclass(frozen=True)
class Limits:
    """As they were written. One of them may be empty."""

    low: str
    high: str


Tolerance = ToleranceClass | Limits | tuple[SizePart, ...]


def _amount(written: Any) -> str:
    if isinstance(written, bool) or not isinstance(written, str | int | float):
        raise InputError(_FORMS)
    split_amount(str(written))
    return str(written)


def _tolerance(written: Any) -> Tolerance:
    match written:
        case str() if names_a_class(written):
            return tolerance_class(written)
        case [low, high]:
            return Limits(_amount(low), _amount(high))
        case dict() if written and written.keys() <= {"min", "max"}:
            return Limits(*(_amount(written[key]) if key in written else "" for key in ("min", "max")))
    return read_parts(_amount(written) if not isinstance(written, str) else written)


def size_in(parts: tuple[SizePart, ...], into: str, whole: float) -> float:
    """Of the likes of "0.1 K + 0.2 %", as a difference in the unit `into`. A relative part is one of `whole`."""
    size = 0.0
    for part in parts:
        if part.of not in ("", "reading"):
            raise InputError(
                f"a part of a range, or digits, cannot be taken here; give it in {into or 'plain numbers'}"
            )
        if part.of or (is_ratio(part.unit) and not is_ratio(into)):
            size += part.number * unit(part.unit).factor * abs(whole)
        else:
            size += part.number * unit_for(part.unit, unit(into).difference.text).factor / unit(into).factor
    return size


class Specification(Section):
    tolerance: Annotated[Tolerance, PlainValidator(_tolerance)]
    guard_band: Annotated[Real, Field(ge=0, le=10)] = 1.0  # times U
    nominal: Annotated[str, PlainValidator(_amount)] = ""  # about which a size holds; by default zero
    result: str = ""  # the name of the results to judge; by default the main ones

    def limits(self, into: str, celsius: float | None, is_error: bool) -> tuple[float, float] | None:
        """In the unit `into`, and infinite where there is none. None outside the range of a class.

        The limits of a thermometer's error are differences, and a relative one is a part of the temperature in °C.
        """
        tolerance = self.tolerance
        with at("conformity.tolerance"):
            if isinstance(tolerance, ToleranceClass):
                if celsius is None or not is_error:
                    raise InputError(f"{tolerance.name} is for a thermometer's error; give limits of your own")
                low, high = tolerance.span
                size = tolerance.at(celsius)
                return (-size, size) if low - MARGIN <= celsius <= high + MARGIN else None
            if isinstance(tolerance, Limits):
                low = amount(tolerance.low, into, difference=is_error) if tolerance.low else -math.inf
                high = amount(tolerance.high, into, difference=is_error) if tolerance.high else math.inf
            else:
                with at("nominal"):
                    nominal = amount(self.nominal, into, difference=is_error) if self.nominal else 0.0
                size = size_in(tolerance, into, (celsius or 0.0) if is_error else nominal)
                if not is_error and not self.nominal and (not size or unit(into).offset):
                    raise InputError("it needs a `nominal` value to lie about; add that, or give min and max")
                low, high = nominal - size, nominal + size
            if low > high:
                raise InputError("its lower limit is above its upper one; swap them")
            return low, high
