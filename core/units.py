"""Units. Pint reads them once, at input; after that a unit is a factor, an offset and a dimension."""

import re
import threading
import unicodedata
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import Any, TypeVar

from thermobench.core.errors import InputError
from thermobench.core.numbers import split_amount
from thermobench.core.unit_spellings import bench_compound, bench_unit

ZERO_CELSIUS = 273.15
LEAST_TEMPERATURE = 100.0  # K; where nothing else tells, a smaller amount in kelvin is taken for a difference

Dimension = tuple[float, ...]
Number = TypeVar("Number")

_BASES = {
    "[mass]": "kg",
    "[length]": "m",
    "[time]": "s",
    "[current]": "A",
    "[temperature]": "K",
    "[substance]": "mol",
    "[luminosity]": "cd",
}
DIMENSIONLESS: Dimension = (0.0,) * len(_BASES)
_FAMILIAR = ("K", "V", "A", "ohm", "W", "m", "m^2", "s", "kg", "W/(m K)", "K/s", "1/K", "K/V", "kg/m^3")
_LONGEST = 60
_SPELLINGS: tuple[tuple[str, Any], ...] = (
    (r"[º˚]|\bdeg(?:rees?)?[ _]?(?=[CF]\b)", "°"),
    (r"°\s+", "°"),
    (r"^oC$", "°C"),
    (r"^m(°|deg)C$", "mK"),
    (r"\b(Kelvin|Celsius|Fahrenheit|Volt|Ampere|Watt)s?\b", lambda name: name[1].lower()),
    (r"^-$", ""),
    (r"^/", "1/"),
    (r"\bppb\b", "(nm/m)"),
    # Data sheets leave the brackets out of W/(m K), and nobody means watts per millikelvin.
    (r"(?<=[WJ])\s*/\s*(\()?(c?m(?:\^?[23])?|k?g|mol)[ ·⋅.*-]*(K|°C)(?(1)\))$", r"/(\2 \3)"),
    (r"(?<=m[23])(?=K|°C)", " "),
    (r"(?i:ohms?)\b", "ohm"),
    (r"%\s*(?i:rh)\b", "%"),
    (r"\*\*", "^"),
    (r"(?<=[^\W\d_])([-−]?\d)(?!\w)", r"^\1"),  # m3, K-1, and what NFKC makes of m³
    ("−", "-"),
)
_pint_lock = threading.Lock()


@dataclass(frozen=True)
class Unit:
    text: str
    factor: float
    offset: float  # not zero for a temperature scale: °C, °F
    dimension: Dimension

    def to_si(self, value: Number) -> Number:
        """Works on floats, arrays and uncertain quantities alike."""
        scaled: Any = value
        return scaled * self.factor + self.offset  # type: ignore[no-any-return]

    def from_si(self, value: Number) -> Number:
        si: Any = value
        return (si - self.offset) / self.factor  # type: ignore[no-any-return]

    @property
    def difference(self) -> "Unit":
        """The unit of an uncertainty or a drop: kelvin for Celsius."""
        if not self.offset:
            return self
        return Unit("K" if self.factor == 1 else f"Δ{self.text}", self.factor, 0.0, self.dimension)

    def require(self, like: str) -> "Unit":
        """This unit, if it measures the same kind of quantity as `like`."""
        if self.dimension == unit(like).dimension:
            return self
        if not self.text:
            raise InputError(f"the unit is missing; give one like {like}")
        letter = next((each for each in (self.text, like) if each in ("C", "F")), "")
        hint = f"; {letter} alone is no temperature here, so write °{letter} or deg{letter} for one" if letter else ""
        wanted = f"a unit like {like}" if like else "a plain number"
        raise InputError(f"'{self.text}' is the wrong kind of unit; this needs {wanted}{hint}")


def _common_units() -> dict[str, Unit]:
    """Pint takes most of a second to load, so the units of the templates and the methods do without it."""
    # By their powers of kg, m, s, A and K.
    factors: dict[Dimension, dict[str, float]] = {
        (0, 0, 0, 0, 0): {"": 1, "%": 0.01, "ppm": 1e-6},
        (1, 0, 0, 0, 0): {"kg": 1, "g": 1e-3, "mg": 1e-6},
        (0, 1, 0, 0, 0): {"m": 1, "cm": 0.01, "mm": 1e-3, "um": 1e-6, "µm": 1e-6},
        (0, 2, 0, 0, 0): {"m^2": 1, "cm^2": 1e-4, "mm^2": 1e-6},
        (0, 0, 1, 0, 0): {"s": 1, "ms": 1e-3, "min": 60, "h": 3600, "d": 86400},
        (0, 0, 0, 1, 0): {"A": 1, "mA": 1e-3},
        (0, 0, 0, 0, 1): {"K": 1, "mK": 1e-3},
        (0, 0, 0, 0, -1): {"1/K": 1, "%/K": 0.01},
        (0, 0, 0, 0, -2): {"1/K^2": 1},
        (0, 0, -1, 0, 1): {"K/s": 1},
        (0, 2, -1, 0, 0): {"m^2/s": 1, "mm^2/s": 1e-6},
        (1, -3, 0, 0, 0): {"kg/m^3": 1},
        (1, 2, -3, -1, 0): {"V": 1, "mV": 1e-3, "µV": 1e-6, "uV": 1e-6},
        (1, 2, -3, -2, 0): {"ohm": 1, "mohm": 1e-3, "kohm": 1e3},
        (1, 1, -3, -2, 0): {"ohm/m": 1},
        (1, 2, -3, 0, 0): {"W": 1, "mW": 1e-3},
        (1, 1, -3, 0, 0): {"W/m": 1},
        (1, 0, -3, 0, 0): {"W/m^2": 1},
        (1, 2, -2, 0, -1): {"J/K": 1, "kJ/K": 1e3},
        (1, 1, -3, 0, -1): {"W/(m K)": 1, "mW/(m K)": 1e-3},
        (1, 1, -3, 0, -2): {"W/(m K^2)": 1, "mW/(m K^2)": 1e-3},
        (-1, 0, 3, 0, 1): {"m^2 K/W": 1},
        (-1, -2, 3, 0, 1): {"K/W": 1},
        (-1, -2, 3, 1, 1): {"K/V": 1, "K/mV": 1e3},
        (1, 2, -3, -1, -1): {"mV/K": 1e-3, "(mV)/K": 1e-3},
        (0, -2, 0, 1, 0): {"W/(m^2 V)": 1, "W/(m^2 mV)": 1e3},
    }
    units = {
        text: Unit(text, float(factor), 0.0, (*map(float, powers), 0.0, 0.0))
        for powers, named in factors.items()
        for text, factor in named.items()
    }
    return units | {"°C": replace(units["K"], text="°C", offset=ZERO_CELSIUS)}


COMMON_UNITS = _common_units()


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


@lru_cache(maxsize=1024)
def unit(text: str) -> Unit:
    """As it is written or, where that is no unit, as a bench would mean it."""
    text = text.strip()
    if known := COMMON_UNITS.get(text):
        return known
    _require_legible_prefix(text)
    try:
        return read_with_pint(text)
    except InputError:
        with suppress(InputError):
            meant = bench_compound(text)
            return COMMON_UNITS.get(meant) or read_with_pint(meant)
        raise


@lru_cache(maxsize=1024)
def unit_for(text: str, like: str) -> Unit:
    """Where a unit of the kind of `like` is expected. So F is °F for a temperature, and a farad for a capacitance."""
    text, wanted = text.strip(), unit(like)
    _require_legible_prefix(text)
    spellings = [bench_unit(text), text] if wanted.factor < 1e6 else [text]
    spellings += [bench_compound(text), bench_compound(text.lower()), "min" if text in ("m", "M") else text]
    for spelled in dict.fromkeys(spellings):
        with suppress(InputError):
            if (found := unit(spelled)).dimension == wanted.dimension:
                return found
    return unit(text).require(like)


def _require_legible_prefix(text: str) -> None:
    if "MOHM" in text:
        raise InputError("MOHM may be milliohm or megohm; write mohm or Mohm")


def read_with_pint(text: str) -> Unit:
    unknown = InputError(f"{text[:_LONGEST]!r} is not a known unit; write units like mV, °C, ohm, mm^2 or W/(m K)")
    if len(text) > _LONGEST:
        raise unknown
    if text.startswith("Δ") and unit(text[1:]).offset:
        return replace(unit(text[1:]), text=text, offset=0.0)
    spelled = unicodedata.normalize("NFKC", text.replace("º", "°").replace("˚", "°"))
    for pattern, mend in _SPELLINGS:
        spelled = re.sub(pattern, mend, spelled)
    # Pint evaluates arithmetic in a unit, so numbers are allowed only as a small power or as the 1 of 1/K.
    bare = re.sub(r"(?<=[^\W\d]|\))\s*\^\s*(-?\d(\.\d)?|\(-?\d(\.\d)?\))|^1\s*(?=/|$)", " ", spelled)
    if not re.fullmatch(r"([^\W\d]|[ °%‰/*·⋅.()])*", bare):
        raise unknown
    with _pint_lock:
        try:
            registry = _registry()
            parsed = registry.parse_units(re.sub(r"⋅|(?<!\d)\.", "*", spelled))
            factor = float(registry.get_base_units(parsed, check_nonmult=False)[0])
            offset = float(registry.Quantity(0.0, parsed).to_base_units().magnitude)
            powers = dict(parsed.dimensionality)
        except Exception:  # pint's parser raises anything from AssertionError to TokenError
            raise unknown from None
    if powers.keys() - _BASES.keys() or (offset and powers != {"[temperature]": 1}):
        raise unknown  # logarithmic units are not a factor and an offset
    if not (1e-60 < factor < 1e60):
        raise unknown
    return Unit(text, float(f"{factor:.15g}"), offset, tuple(float(powers.get(base, 0)) for base in _BASES))


def describe(dimension: Dimension) -> str:
    """An SI unit of this dimension, for messages."""
    if dimension == DIMENSIONLESS:
        return "a plain number"
    for name in _FAMILIAR:
        if unit(name).dimension == dimension:
            return name
    pairs = zip(_BASES.values(), dimension, strict=True)
    return " ".join(base if power == 1 else f"{base}^{power:g}" for base, power in pairs if power)


def convert(value: float, source: Unit, target: Unit) -> float:
    if (source.factor, source.offset) == (target.factor, target.offset):
        return value
    # Fifteen digits hide the rounding of the trip through SI, so that 12000 mV is not past a limit of 12 V.
    return float(f"{target.from_si(source.to_si(value)):.15g}")


@lru_cache(maxsize=1024)  # the check of a loop's sensors asks for its sensitivity at every scan
def amount(text: str, into: str, *, difference: bool = False, bare: bool = False) -> float:
    """The number that "33.82 mm" is in the unit `into`. With `bare`, a number alone is in that unit already."""
    value, written = split_amount(text)
    if bare and not written:
        return value
    source, target = unit_for(written, into), unit(into)
    return convert(value, source.difference, target.difference) if difference else convert(value, source, target)
