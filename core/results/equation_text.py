"""The numbers of an equation as text."""

from collections.abc import Iterable


def digits(number: float, count: int = 7) -> str:
    return f"{number:z.{count}g}".replace("e-0", "e-").replace("e+0", "e").replace("-", "−")


def sum_of_terms(coefficients: Iterable[float], factors: Iterable[str], count: int = 7) -> str:
    """Like "2 − 0.5 t", from 2 and -0.5 with "" and "t"."""
    text = ""
    for coefficient, factor in zip(coefficients, factors, strict=True):
        term = (
            f" {'−' if coefficient < 0 else '+'} {digits(abs(coefficient), count)}"
            if text
            else digits(coefficient, count)
        )
        text += f"{term} {factor}".rstrip()
    return text
