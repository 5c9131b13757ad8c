"""Whether a sum in a formula is a temperature or a difference, however its terms are written.

A formula is evaluated in kelvin, which is right wherever every name in °C or °F is a temperature. But people write
corrections in °C too, and temperatures in K. The weights tell: those of the temperatures in a sum add up to 1 where
it is a temperature, and to 0 where it is a difference.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum, auto

from thermobench.core.errors import InputError
from thermobench.core.units import LEAST_TEMPERATURE

_CRYOGENIC = 60.0  # K; liquid nitrogen and argon boil above it
_ROOM_LIKE = 200.0  # K; from here on it is seldom a rise


class Kind(Enum):
    """What is known of a name whose dimension is temperature."""

    ON_SCALE = auto()  # in °C or °F: a temperature, or else a correction
    TEMPERATURE = auto()
    DIFFERENCE = auto()
    # In K, and known only by their size:
    VERY_LARGE = auto()
    LARGE = auto()
    MIDDLING = auto()
    SMALL = auto()

    @classmethod
    def of_kelvins(cls, kelvins: float, difference: bool | None = None) -> "Kind":
        if difference is not None:
            return cls.DIFFERENCE if difference else cls.TEMPERATURE
        sizes = ((_ROOM_LIKE, cls.VERY_LARGE), (LEAST_TEMPERATURE, cls.LARGE), (_CRYOGENIC, cls.MIDDLING))
        return next((kind for least, kind in sizes if kelvins >= least), cls.SMALL)


Weights = Mapping[tuple[str, Kind], float]  # of each name in a sum


@dataclass(frozen=True)
class Meaning:
    temperatures: float  # the weight of all the names that are taken for temperatures
    on_scale: bool = False  # whether it rests on the zero of a scale like Celsius
    doubt: str = ""  # why it could be meant another way


def meaning(weights: Weights) -> Meaning:
    def total(*kinds: Kind) -> float:
        return round(sum(weight for (_, kind), weight in weights.items() if kind in kinds), 9)

    scaled = total(Kind.ON_SCALE)
    sure = total(Kind.ON_SCALE, Kind.TEMPERATURE)
    likely = total(Kind.ON_SCALE, Kind.TEMPERATURE, Kind.VERY_LARGE, Kind.LARGE)
    possible = round(likely + total(Kind.MIDDLING), 9)
    if likely and possible in (0, 1):
        return Meaning(possible, bool(scaled))
    if likely in (0, 1) or not scaled:
        return Meaning(likely, bool(scaled))
    if _completed_by_small(weights, likely):
        return Meaning(1, True)
    # The large ones are differences after all, or else what is written on a scale is a correction.
    if large := [name for (name, kind), weight in weights.items() if kind is Kind.VERY_LARGE and weight]:
        doubt = (
            f"'{large[0]}' may be a temperature or a difference; give it difference = true or false, "
            "and write corrections in K"
        )
        return Meaning(sure, True, doubt)
    return Meaning(sure, True)


def _completed_by_small(weights: Weights, likely: float) -> bool:
    """As in the mean of 20 °C and 4.2 K, where half a Celsius temperature would mean nothing."""
    small = [weight for (_, kind), weight in weights.items() if kind in (Kind.SMALL, Kind.MIDDLING)]
    return 0 < likely < 1 and any(round(likely + weight * small.count(weight), 9) == 1 for weight in small)


def require_no_hidden_correction(weights: Weights) -> None:
    """In `hot - cold + offset`, asked for in K, an offset of 0.1 °C may be 0.1 K or 273.25 K."""
    is_subtracted = any(
        w < 0 and kind not in (Kind.SMALL, Kind.MIDDLING, Kind.DIFFERENCE) for (_, kind), w in weights.items()
    )
    if is_subtracted and any(weight > 0 and kind is Kind.ON_SCALE for (_, kind), weight in weights.items()):
        raise InputError(
            "the formula mixes Celsius temperatures and their differences; give corrections in K, "
            "or write kelvin(t) for the one that is a temperature"
        )


def taken_for_differences(weights: Weights) -> list[str]:
    """The names that are known only to be in K, where the others already make up the sum's temperatures."""
    others = round(sum(w for (_, kind), w in weights.items() if kind not in (Kind.SMALL, Kind.DIFFERENCE)), 9)
    if meaning(weights).temperatures != others:
        return []
    return [name for (name, kind), weight in weights.items() if kind is Kind.SMALL and weight]
