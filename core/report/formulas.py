"""Spreadsheet formulas built by arithmetic. Each carries its value, for viewers that do not calculate."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from thermobench.core.uncertainty.first_order import sensitivities
from thermobench.core.uncertainty.model import FUNCTIONS, Constant, Input, Operation

_SUM, _PRODUCT, _POWER, _ATOM = range(4)


@dataclass(frozen=True, slots=True)
class Expression:
    text: str
    value: Any
    rank: int = _ATOM  # how tightly it binds

    def within(self, rank: int) -> str:
        return self.text if self.rank >= rank else f"({self.text})"

    def __add__(self, other: "Expression") -> "Expression":
        if "0" in (self.text, other.text):
            return self if other.text == "0" else other
        return Expression(f"{self.text}+{other.within(_PRODUCT)}", self.value + other.value, _SUM)

    def __sub__(self, other: "Expression") -> "Expression":
        if other.text == "0":
            return self
        left = "" if self.text == "0" else self.text
        return Expression(f"{left}-{other.within(_PRODUCT)}", self.value - other.value, _SUM)

    def __neg__(self) -> "Expression":
        return number(-1) * self

    def __mul__(self, other: "Expression") -> "Expression":
        if "1" in (self.text, other.text):
            return self if other.text == "1" else other
        return Expression(f"{self.within(_PRODUCT)}*{other.within(_PRODUCT)}", self.value * other.value, _PRODUCT)

    def __truediv__(self, other: "Expression") -> "Expression":
        if other.text == "1":
            return self
        return Expression(
            f"{self.within(_PRODUCT)}/{other.within(_POWER)}", np.divide(self.value, other.value), _PRODUCT
        )

    def __pow__(self, other: "Expression") -> "Expression":
        """In a spreadsheet -x^2 is positive and ^ binds to the left, so both sides get their brackets."""
        if other.text in ("0", "1"):
            return self if other.text == "1" else ONE
        return Expression(
            f"{self.within(_ATOM)}^{other.within(_ATOM)}", np.float_power(self.value, other.value), _POWER
        )


def number(value: float) -> Expression:
    text = repr(float(value) + 0.0).removesuffix(".0").upper()
    return Expression(text, float(value), _SUM if value < 0 else _ATOM)


ZERO, ONE, TWO = number(0), number(1), number(2)


def call(name: str, operand: Expression) -> Expression:
    """One of the model's `FUNCTIONS`."""
    return Expression(
        f"{'LN' if name == 'log' else name.upper()}({operand.text})", FUNCTIONS[name].apply(operand.value)
    )


def or_zero(term: Expression) -> Expression:
    return Expression(f"IFERROR({term.text},0)", term.value if np.isfinite(term.value) else 0.0)


@dataclass(frozen=True)
class OperationForm:
    """An operation in a spreadsheet: its value from its operands, and its derivative by each, given that value too."""

    value: Callable[..., Expression]
    slopes: Callable[..., Sequence[Expression]]
    linearised: bool = False


def _of_one(name: str, slope: Callable[[Expression, Expression], Expression]) -> OperationForm:
    return OperationForm(lambda x: call(name, x), lambda y, x: [slope(y, x)])


def _less_one(exponent: Expression) -> Expression:
    return number(exponent.value - 1) if exponent == number(exponent.value) else exponent - ONE


_SLOPES: dict[str, Callable[[Expression, Expression], Expression]] = {
    "abs": lambda y, x: Expression(f"IF({x.text}<0,-1,1)", -1.0 if x.value < 0 else 1.0),
    "sqrt": lambda y, x: number(0.5) / y,
    "exp": lambda y, x: y,
    "log": lambda y, x: ONE / x,
    "log10": lambda y, x: ONE / (x * call("log", number(10))),
    "sin": lambda y, x: call("cos", x),
    "cos": lambda y, x: -call("sin", x),
    "tan": lambda y, x: ONE + y**TWO,
    "asin": lambda y, x: ONE / call("sqrt", ONE - x**TWO),
    "acos": lambda y, x: -ONE / call("sqrt", ONE - x**TWO),
    "atan": lambda y, x: ONE / (ONE + x**TWO),
    "sinh": lambda y, x: call("cosh", x),
    "cosh": lambda y, x: call("sinh", x),
    "tanh": lambda y, x: ONE - y**TWO,
}
_FORMS = {
    "+": OperationForm(Expression.__add__, lambda y, a, b: [ONE, ONE]),
    "-": OperationForm(Expression.__sub__, lambda y, a, b: [ONE, number(-1)]),
    "*": OperationForm(Expression.__mul__, lambda y, a, b: [b, a]),
    "/": OperationForm(Expression.__truediv__, lambda y, a, b: [ONE / b, -y / b]),
    "**": OperationForm(Expression.__pow__, lambda y, a, b: [b * a ** _less_one(b), y * call("log", a)]),
    **{name: _of_one(name, slope) for name, slope in _SLOPES.items()},
}
_HYPOT = OperationForm(lambda a, b: call("sqrt", a**TWO + b**TWO), lambda y, a, b: [a / y, b / y])


def form_of(node: Operation, total: Callable[[list[Expression]], Expression]) -> OperationForm:
    """`total` adds up terms, however many."""
    function = node.function
    if function is FUNCTIONS.get(function.name) and function.name in _FORMS:
        return _FORMS[function.name]
    if function.apply is np.hypot:
        return _HYPOT
    slopes = [number(each) for each in function.weights or _tangent(node)]
    if function.weights:
        return OperationForm(lambda *x: total([w * each for w, each in zip(slopes, x, strict=True)]), lambda *_: slopes)

    def tangent(*operands: Expression) -> Expression:
        parts = zip(slopes, operands, node.operands, strict=True)
        return total([number(node.value), *(w * (x - number(at.value)) for w, x, at in parts if w.value)])

    return OperationForm(tangent, lambda *_: slopes, linearised=True)


def _tangent(node: Operation) -> list[float]:
    """The derivatives that the program itself uses."""
    values, slopes = [operand.value for operand in node.operands], []
    for index, operand in enumerate(node.operands):
        varied = Input("", operand.value, 1.0)
        if isinstance(operand, Constant):
            slopes.append(0.0)
        else:
            slopes.append(
                sensitivities(Operation(node.function, *values[:index], varied, *values[index + 1 :]))[varied]
            )
    return slopes
