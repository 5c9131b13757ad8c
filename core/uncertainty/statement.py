"""The statement of a result: the only place where a number is rounded."""

import math
from decimal import ROUND_CEILING, ROUND_HALF_EVEN, Context, Decimal

from thermobench.core.numbers import with_unit

_WIDE = Context(prec=1000)  # enough for any two floats


def rounded(value: float, uncertainty: float) -> tuple[Decimal, Decimal]:
    """The uncertainty upward to two significant digits, and the value to the same place."""
    # Twelve digits first, so that 0.30000000000000004 does not go up to 0.31.
    upward = Context(prec=2, rounding=ROUND_CEILING).create_decimal(f"{uncertainty:.11e}")
    place = Decimal(1).scaleb(upward.adjusted() - 1)
    matched = Decimal(repr(float(value))).quantize(place, ROUND_HALF_EVEN, _WIDE)
    return matched if matched else abs(matched), upward.quantize(place, context=_WIDE)


def statement(value: float, expanded: float, unit: str, k: float, probability: float | None = None) -> str:
    if not expanded:
        return with_unit(f"{value:z.12g}", unit)
    matched, upward = rounded(value, expanded)
    coverage = f"k = {k:.3g}" + (f", p = {100 * probability:g} %" if probability else "")
    size = max(abs(matched), upward).adjusted()
    if -5 <= size <= 11:
        numbers = f"({matched:f} ± {upward:f})"
    else:
        numbers = f"({matched.scaleb(-size, _WIDE):f} ± {upward.scaleb(-size, _WIDE):f})e{size}"
    return f"{with_unit(numbers, unit)}, {coverage}"


def coverage_factor(probability: float, dof: float) -> float:
    """Student's t, with the degrees of freedom truncated as in JCGM 100, G.4.1."""
    from scipy.special import ndtri, stdtrit

    tail = (1 + probability) / 2
    return float(ndtri(tail) if math.isinf(dof) else stdtrit(max(1, math.floor(dof + 1e-9)), tail))


def normalised_error(difference: float, expanded: float, reference_expanded: float) -> float:
    """E_n, of two results that are independent."""
    return difference / math.hypot(expanded, reference_expanded)


def coverage_probability(k: float, dof: float) -> float:
    from scipy.special import ndtr, stdtr

    return float(2 * (ndtr(k) if math.isinf(dof) else stdtr(dof, k)) - 1)
