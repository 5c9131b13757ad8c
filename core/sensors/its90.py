"""Standard platinum resistance thermometers on the ITS-90 (Preston-Thomas, Metrologia 27 (1990) 3, section 3.3).

W is a thermometer's resistance over its resistance at the triple point of water, and Wr the scale's reference ratio.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache, partial

import numpy as np
from numpy.typing import ArrayLike

from thermobench.core.errors import InputError, suggest
from thermobench.core.numbers import superscript
from thermobench.core.sensors.checks import ZERO_CELSIUS, check_finite, check_resistance
from thermobench.core.sensors.curve import Curve, Function, Polynomial, within
from thermobench.core.sensors.sensor import Floats

# In °C. H2 is the triple point of equilibrium hydrogen.
FIXED_POINTS = {
    "H2": -259.3467,
    "Ne": -248.5939,
    "O2": -218.7916,
    "Ar": -189.3442,
    "Hg": -38.8344,
    "TPW": 0.01,
    "Ga": 29.7646,
    "In": 156.5985,
    "Sn": 231.928,
    "Zn": 419.527,
    "Al": 660.323,
    "Ag": 961.78,
}
# In kelvin past each end of a range: readings in a fixed-point cell scatter to both sides of it.
MARGIN = 0.1

# fmt: off
_A = Polynomial((
    -2.13534729, 3.18324720, -1.80143597, 0.71727204, 0.50344027, -0.61899395, -0.05332322,
    0.28021362, 0.10715224, -0.29302865, 0.04459872, 0.11868632, -0.05248134,
))
_C = Polynomial((
    2.78157254, 1.64650916, -0.13714390, -0.00649767, -0.00234444,
    0.00511868, 0.00187982, -0.00204472, -0.00046122, 0.00045724,
))
# fmt: on
_REFERENCE = Curve(
    [
        lambda t: np.exp(_A((np.log((t + ZERO_CELSIUS) / 273.16) + 1.5) / 1.5)),
        lambda t: _C((t - 481) / 481),
    ],
    [FIXED_POINTS["H2"] - MARGIN, FIXED_POINTS["TPW"], FIXED_POINTS["Ag"] + MARGIN],
    "the ITS-90 reference function",
)
_WR_AL = float(_REFERENCE(FIXED_POINTS["Al"]))


def reference_ratio(celsius: ArrayLike) -> Floats:
    """Wr at a temperature."""
    return _REFERENCE(celsius)


def reference_temperature(wr: ArrayLike) -> Floats:
    """The exact inverse of `reference_ratio`; the scale's own inverse polynomials err by up to 0.13 mK."""
    return _REFERENCE.inverse(wr)


@dataclass(frozen=True)
class _Term:
    """One term of a deviation function."""

    at: Callable[[Floats, float], Floats]  # from W, and the thermometer's W at the aluminium point
    text: str
    condition: str = ""  # where it holds, if not in all the sub-range


@dataclass(frozen=True)
class SubRange:
    """The span in °C, without the margin, and the term that each coefficient multiplies."""

    span: tuple[float, float]
    terms: Mapping[str, _Term] = field(repr=False)

    @property
    def coefficients(self) -> tuple[str, ...]:
        return tuple(self.terms)


def _power(n: int) -> _Term:
    return _Term(lambda w, _: (w - 1) ** n, f"(W − 1){superscript(n)}")


def _log_power(n: int) -> _Term:
    return _Term(lambda w, _: np.log(w) ** n, f"(ln W){superscript(n)}")


def _up_to_water(point: str, terms: Mapping[str, _Term]) -> SubRange:
    return SubRange((FIXED_POINTS[point], FIXED_POINTS["TPW"]), terms)


def _from_zero(point: str, terms: Mapping[str, _Term]) -> SubRange:
    return SubRange((0.0, FIXED_POINTS[point]), terms)


_LINEAR = {"a": _power(1)}
_QUADRATIC = _LINEAR | {"b": _power(2)}
_CUBIC = _QUADRATIC | {"c": _power(3)}
_ABOVE_ALUMINIUM = _Term(lambda w, w_al: np.maximum(w - w_al, 0) ** 2, "max(W − W_Al, 0)²")

SUB_RANGES = {
    "H2-TPW": _up_to_water("H2", _QUADRATIC | {f"c{i}": _log_power(i + 2) for i in range(1, 6)}),
    "Ne-TPW": _up_to_water("Ne", _QUADRATIC | {f"c{i}": _log_power(i) for i in range(1, 4)}),
    "O2-TPW": _up_to_water("O2", _QUADRATIC | {"c1": _log_power(2)}),
    "Ar-TPW": _up_to_water("Ar", _LINEAR | {"b": _Term(lambda w, _: (w - 1) * np.log(w), "(W − 1) ln W")}),
    "Hg-Ga": SubRange((FIXED_POINTS["Hg"], FIXED_POINTS["Ga"]), _QUADRATIC),
    "TPW-Ga": _from_zero("Ga", _LINEAR),
    "TPW-In": _from_zero("In", _LINEAR),
    "TPW-Sn": _from_zero("Sn", _QUADRATIC),
    "TPW-Zn": _from_zero("Zn", _QUADRATIC),
    "TPW-Al": _from_zero("Al", _CUBIC),
    "TPW-Ag": _from_zero("Ag", _CUBIC | {"d": _ABOVE_ALUMINIUM}),
}


SIDES = ("below", "above")
_AND = " + "


def joined(sub_ranges: str | Sequence[str]) -> str:
    """The name of one sub-range, or of a pair with one on each side of 0 °C. Their coefficients end in `SIDES`."""
    names = [sub_ranges] if isinstance(sub_ranges, str) else list(sub_ranges)
    names.sort(key=lambda name: named_sub_range(name).span)
    if not names or len(names) > 2:
        raise InputError("give one sub-range, or a list of two with one on each side of 0 °C")
    named_sub_range(_AND.join(names))
    return _AND.join(names)


@lru_cache(maxsize=128)
def named_sub_range(name: str) -> SubRange:
    if name in SUB_RANGES:
        return SUB_RANGES[name]
    if name.count(_AND) != 1:
        raise InputError(f"unknown ITS-90 sub-range '{name}'; {suggest(name, SUB_RANGES)}")
    cold, warm = map(named_sub_range, name.split(_AND))
    if not cold.span[0] < 0 <= warm.span[0]:
        raise InputError('of two sub-ranges, one lies below 0 °C and one above, like ["Ar-TPW", "TPW-Zn"]')
    terms = {f"{key}_below": _on_side(term, below=True) for key, term in cold.terms.items()}
    terms |= {f"{key}_above": _on_side(term, below=False) for key, term in warm.terms.items()}
    return SubRange((cold.span[0], warm.span[1]), terms)


def _on_side(term: _Term, below: bool) -> _Term:
    return _Term(lambda w, w_al: term.at(w, w_al) * ((w < 1) == below), term.text, "W < 1" if below else "W ≥ 1")


def deviation_basis(sub_range: str, w: ArrayLike, w_al: float = _WR_AL) -> Floats:
    """The terms of W − Wr along a new last axis, in the order of the sub-range's `coefficients`.

    Only d of "TPW-Ag" depends on `w_al`. Fit with the default, the reference ratio, then again with `Sprt.w_al`.
    """
    ratio = np.asarray(w, dtype=float)
    # No thermometer has a ratio near 10, so an overload counts as missing.
    ratio = np.where((ratio > 0) & (ratio < 10), ratio, np.nan)
    return np.stack([term.at(ratio, w_al) for term in named_sub_range(sub_range).terms.values()], axis=-1)


@dataclass(frozen=True)
class Sprt:
    """A thermometer as its certificate gives it. `w_al` is derived for "TPW-Ag", and the reference ratio otherwise."""

    r_tpw: float
    sub_range: str
    coefficients: Mapping[str, float] = field(hash=False)
    w_al: float = field(default=_WR_AL, init=False, repr=False, compare=False)
    _curve: Curve = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        check_resistance("r_tpw", self.r_tpw)
        names = named_sub_range(self.sub_range).coefficients
        if set(self.coefficients) != set(names):
            given = ", ".join(self.coefficients) or "none"
            raise InputError(f"sub-range {self.sub_range} takes the coefficients {', '.join(names)}, but got {given}")
        check_finite(self.coefficients)
        object.__setattr__(self, "coefficients", {name: float(self.coefficients[name]) for name in names})
        values = tuple(self.coefficients.values())
        if self.sub_range.endswith("TPW-Ag"):
            cubic = partial(_less_deviation, "TPW-Al", values[-4:-1], _WR_AL)
            object.__setattr__(self, "w_al", float(_ratio_curve(cubic, (0.0, FIXED_POINTS["Al"])).inverse(_WR_AL)))
        whole = partial(_less_deviation, self.sub_range, values, self.w_al)
        object.__setattr__(self, "_curve", _ratio_curve(whole, self.span))

    @property
    def unit(self) -> str:
        return "ohm"

    @property
    def span(self) -> tuple[float, float]:
        """The sub-range with its margin."""
        low, high = named_sub_range(self.sub_range).span
        return low - MARGIN, high + MARGIN

    def signal(self, celsius: ArrayLike) -> Floats:
        return np.asarray(self.r_tpw * self._curve.inverse(reference_ratio(within(celsius, self.span))))

    def temperature(self, signal: ArrayLike) -> Floats:
        with np.errstate(over="ignore"):
            w = np.asarray(signal, dtype=float) / self.r_tpw
        return within(reference_temperature(self._curve(w)), self.span)


def _less_deviation(sub_range: str, values: tuple[float, ...], w_al: float, w: Floats) -> Floats:
    return w - deviation_basis(sub_range, w, w_al) @ values


def _ratio_curve(wr_from_w: Function, span: tuple[float, float]) -> Curve:
    """Wr against W, just wide enough for `span`, because the logarithmic terms run wild a little beyond it."""
    ends = []
    for celsius, limit in zip(span, (1e-4, 8.0), strict=True):
        outwards = np.geomspace(1, limit, 4096)
        with np.errstate(all="ignore"):
            passed = np.sign(limit - 1) * (wr_from_w(outwards) - reference_ratio(celsius)) > 0
        if not passed.any():
            raise InputError(f"the deviation function never reaches {celsius:g} °C; check the coefficients")
        ends.append(float(outwards[passed.argmax()]))
    return Curve([wr_from_w], ends, "the ITS-90 ratio with this deviation function", "in W")
