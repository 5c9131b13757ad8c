"""Users' formulas: parsed, checked for dimension, and never passed to `eval`.

A formula is evaluated in SI units, on arrays for a derived channel and on model nodes for a budget.
"""

import ast
import keyword
import math
import operator
import re
import unicodedata
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from itertools import repeat
from typing import Any

from thermobench.core.errors import InputError, suggest
from thermobench.core.uncertainty.model import FUNCTIONS, Node, Operation, weighted
from thermobench.core.units import DIMENSIONLESS, ZERO_CELSIUS, Dimension, Unit, describe, unit

LONGEST = 2000
DEEPEST = 30
LARGEST_EXPONENT = 100

_OPERATORS = {ast.Mult: "*", ast.Div: "/", ast.Pow: "**"}
_CALLS = [*(name for name in FUNCTIONS if name[0].isalpha()), "ln", "mean", "kelvin", "celsius"]
_TOO_DEEP = f"a formula nests at most {DEEPEST} deep; split it into several"
# The field's own name for conductivity, lambda, is a keyword to the parser.
_KEYWORD = re.compile(rf"\b({'|'.join(keyword.kwlist)})\b")
_ESCAPE = "_keyword_"
_NOT_ARITHMETIC = "the formula is not arithmetic; use only numbers, names, + - * / ^ and functions like sqrt(x)"

Values = Mapping[str, Any]


@dataclass(frozen=True)
class _Part:
    evaluate: Callable[[Values], Any]
    dimension: Dimension = DIMENSIONLESS
    # How often the value holds the 273.15 K of a temperature given on a scale: once in t, never in t1 - t2.
    # None where no such temperature takes part.
    offsets: float | None = None
    number: float | None = None  # its value, where that is known from the text alone
    kelvins: float = 0.0  # how often it holds a thermodynamic temperature
    subtracts: bool = False  # whether one temperature on a scale is taken from another


class Formula:
    """`evaluate` takes the SI values of `names` and returns that of the result, which is shown in `unit`.

    A name in K is taken for a difference, unless it is among the `thermodynamic` ones. A result that is asked for in
    °C but is not known to be a temperature is shown in K, which is true of a difference and a temperature alike.
    """

    def __init__(self, text: str, units: Mapping[str, Unit], result: Unit, thermodynamic: Collection[str] = ()) -> None:
        if len(text) > LONGEST:
            raise InputError(f"a formula has at most {LONGEST} characters; split it into several")
        self.text = " ".join(text.split())
        self.names: list[str] = []
        self.averaged: list[str] = []  # where the whole formula is the mean of these names
        # Python's parser normalises names, so that a micro sign comes back as a Greek mu.
        self._spelled = {unicodedata.normalize("NFKC", name): name for name in units}
        self._units, self._thermodynamic = units, thermodynamic
        tree = _parse(self.text)
        match tree:
            case ast.Call(ast.Name("celsius") as function) if result.offset:
                function.id = "kelvin"  # the result's unit takes the 273.15 K off
        part = self._part(tree, 0)
        if part.dimension != result.dimension:
            stated = f"its unit is {result.text}" if result.text else "it has no unit"
            raise InputError(f"the formula gives {describe(part.dimension)}, but {stated}; mend one of them")
        on_scale = part.offsets + part.kelvins != 0 if part.offsets else part.kelvins == 1
        self.unit = result if on_scale else result.difference
        self.evaluate = part.evaluate
        if part.offsets == 1 and part.subtracts and not result.offset:
            raise InputError(
                "the formula mixes Celsius temperatures and their differences; give corrections in K, "
                "or write kelvin(t) for the one that is a temperature"
            )
        if part.offsets not in (None, 0, 1):
            # A reading plus corrections, all in °C, is sound as long as it stays on that one scale.
            if {units[name].offset for name in self.names} - {0.0} != {result.offset}:
                raise InputError("the formula adds or scales Celsius temperatures; give the differences in K")
            self.unit = result
            surplus = (part.offsets - 1) * result.offset
            self.evaluate = lambda values: part.evaluate(values) - surplus
        match tree:
            case ast.Call(ast.Name("mean"), arguments) if all(isinstance(a, ast.Name) for a in arguments):
                self.averaged = self.names

    def _part(self, tree: ast.expr, depth: int) -> _Part:
        if depth > DEEPEST:
            raise InputError(_TOO_DEEP)
        match tree:
            case ast.Constant(int() | float() as number) if not isinstance(number, bool):
                return _number(number)
            case ast.Name(name):
                return self._name(name)
            case ast.UnaryOp(ast.UAdd() | ast.USub() as sign, operand):
                factor = _number(-1.0 if isinstance(sign, ast.USub) else 1.0)
                return _product("*", factor, self._part(operand, depth + 1), tree)
            case ast.BinOp(op=ast.Add() | ast.Sub()):
                return _sum([(sign, self._part(term, depth + 1), term) for sign, term in _terms(tree)])
            case ast.BinOp(left, ast.Mult() | ast.Div() | ast.Pow() as kind, right):
                symbol = _OPERATORS[type(kind)]
                first, second = self._part(left, depth + 1), self._part(right, depth + 1)
                return _power(first, second, tree) if symbol == "**" else _product(symbol, first, second, tree)
            case ast.Call(ast.Name(name), [_, *_] as arguments, []):
                if name not in _CALLS:
                    raise InputError(f"unknown function '{name}'; {suggest(name, _CALLS)}")
                return _call(name, [(self._part(argument, depth + 1), argument) for argument in arguments], tree)
        raise InputError(_NOT_ARITHMETIC)

    def _name(self, spelled: str) -> _Part:
        spelled = spelled.removeprefix(_ESCAPE)
        name = self._spelled.get(spelled)
        if name is None:
            if spelled in ("pi", "π"):
                return _number(math.pi)
            raise InputError(f"unknown name '{spelled}'; {suggest(spelled, self._units)}")
        if name not in self.names:
            self.names.append(name)
        own = self._units[name]
        offsets, kelvins = 1.0 if own.offset else None, float(name in self._thermodynamic)
        return _Part(lambda values: values[name], own.dimension, offsets, kelvins=kelvins)


def _parse(text: str) -> ast.expr:
    spelled = unicodedata.normalize("NFKC", re.sub("⁻?[⁰¹²³⁴-⁹]+", r"^\g<0>", text))
    spelled = spelled.translate(str.maketrans({"^": "**", "−": "-", "–": "-", "×": "*", "·": "*", "⋅": "*"}))
    if re.search(r"[#'\"\\]", spelled):
        raise InputError(_NOT_ARITHMETIC)
    if re.search(r"(?<![\w.])(?>[\d.]+(?:[eE][-+]?\d+)?) ?[^\W\d]", spelled):
        raise InputError(
            f"{text[:60]!r} is not arithmetic; write a product like 2 * x, and make a number with a unit a named input"
        )
    spelled = _KEYWORD.sub(rf"{_ESCAPE}\1", spelled)
    try:
        return ast.parse(spelled, mode="eval").body
    except (RecursionError, MemoryError):
        raise InputError(_TOO_DEEP) from None
    except (SyntaxError, ValueError) as error:
        if "too many nested" in str(error):
            raise InputError(_TOO_DEEP) from None
        raise InputError(f"{text[:60]!r} is not arithmetic; check its brackets and operators") from None


def _written(tree: ast.expr) -> str:
    return ast.unparse(tree).replace(_ESCAPE, "")


def _terms(tree: ast.expr) -> list[tuple[float, ast.expr]]:
    """A long sum as a flat list, so that its length does not count as nesting."""
    terms = []
    while isinstance(tree, ast.BinOp) and isinstance(tree.op, ast.Add | ast.Sub):
        terms.append((1.0 if isinstance(tree.op, ast.Add) else -1.0, tree.right))
        tree = tree.left
    return [(1.0, tree), *reversed(terms)]


def _number(number: float) -> _Part:
    if number and not 1e-300 < abs(number) < 1e300:
        raise InputError("the formula holds a number that is too large or too small")
    return _Part(lambda values: float(number), number=float(number))


def _is_uncertain(operands: list[Any]) -> bool:
    return any(map(isinstance, operands, repeat(Node)))


def _operate(symbol: str, *parts: _Part, dimension: Dimension) -> _Part:
    function = FUNCTIONS[symbol]
    numbers = [part.number for part in parts if part.number is not None]
    if len(numbers) == len(parts):
        return _number(Operation(function, *numbers).value)

    def evaluate(values: Values) -> Any:
        operands = [part.evaluate(values) for part in parts]
        return Operation(function, *operands) if _is_uncertain(operands) else function.apply(*operands)

    return _Part(evaluate, dimension)


def _sum(terms: list[tuple[float, _Part, ast.expr]]) -> _Part:
    _, first, first_text = terms[0]
    for _, part, text in terms:
        if part.dimension != first.dimension:
            raise InputError(
                f"the units do not match: '{_written(first_text)}' is {describe(first.dimension)} and "
                f"'{_written(text)}' is {describe(part.dimension)}, so they cannot be added"
            )
    if all(part.number is not None for _, part, _ in terms):
        return _number(sum(sign * part.evaluate({}) for sign, part, _ in terms))

    def evaluate(values: Values) -> Any:
        operands = [part.evaluate(values) for _, part, _ in terms]
        return weighted(signs, operands) if _is_uncertain(operands) else sum(map(operator.mul, signs, operands))

    signs = [sign for sign, _, _ in terms]
    offsets = [sign * part.offsets for sign, part, _ in terms if part.offsets is not None]
    return _Part(
        evaluate,
        first.dimension,
        round(sum(offsets), 9) if offsets else None,
        kelvins=round(sum(sign * part.kelvins for sign, part, _ in terms), 9),
        subtracts=any(offset < 0 for offset in offsets) or any(part.subtracts and part.offsets for _, part, _ in terms),
    )


def _off_scale(tree: ast.expr, *parts: _Part) -> None:
    """20 °C is 20 in R0 (1 + A t) and 293.15 in σ T⁴. Only the user knows which is meant."""
    if any(part.offsets for part in parts):
        raise InputError(
            f"'{_written(tree)}' calculates with a Celsius temperature, which is ambiguous; "
            "write kelvin(t) for the thermodynamic temperature or celsius(t) for its distance from 0 °C, "
            "and give a difference in K"
        )


def _product(symbol: str, left: _Part, right: _Part, tree: ast.expr) -> _Part:
    sign = 1 if symbol == "*" else -1
    dimension = tuple(round(a + sign * b, 9) for a, b in zip(left.dimension, right.dimension, strict=True))
    product = _operate(symbol, left, right, dimension=dimension)
    if right.number:
        scaled, factor = left, right.number**sign
    elif left.number is not None and symbol == "*":
        scaled, factor = right, left.number
    else:
        _off_scale(tree, left, right)
        return product
    offsets = scaled.offsets and round(scaled.offsets * factor, 12)
    return replace(product, offsets=offsets, kelvins=round(scaled.kelvins * factor, 12), subtracts=scaled.subtracts)


def _power(base: _Part, exponent: _Part, tree: ast.expr) -> _Part:
    _off_scale(tree, base)
    if exponent.number is None:
        if (base.dimension, exponent.dimension) != (DIMENSIONLESS, DIMENSIONLESS):
            raise InputError(f"in '{_written(tree)}' the exponent is a quantity, so neither side may have a unit")
        return _operate("**", base, exponent, dimension=DIMENSIONLESS)
    if abs(exponent.number) > LARGEST_EXPONENT:
        raise InputError(f"an exponent lies within ±{LARGEST_EXPONENT}, and {exponent.number:g} does not")
    return _operate("**", base, exponent, dimension=tuple(round(a * exponent.number, 9) for a in base.dimension))


def _call(name: str, arguments: list[tuple[_Part, ast.expr]], tree: ast.expr) -> _Part:
    if name == "mean":
        return _product("/", _sum([(1.0, part, text) for part, text in arguments]), _number(len(arguments)), tree)
    if len(arguments) > 1:
        raise InputError(f"{name}() takes one argument; a decimal comma is not understood in a formula")
    part = arguments[0][0]
    if name in ("kelvin", "celsius"):
        if part.dimension != unit("K").dimension:
            raise InputError(f"{name}() takes a temperature, not {describe(part.dimension)}")
        if part.offsets not in (None, 1) and not part.kelvins:
            raise InputError(f"{name}() takes one temperature, and '{_written(arguments[0][1])}' is not one")
        shift = ZERO_CELSIUS if name == "celsius" else 0.0
        return _Part(lambda values: part.evaluate(values) - shift, part.dimension, kelvins=float(name == "kelvin"))
    _off_scale(tree, part)
    if name not in ("sqrt", "abs") and part.dimension != DIMENSIONLESS:
        raise InputError(f"{name}() takes a plain number, not {describe(part.dimension)}")
    dimension = tuple(power / 2 for power in part.dimension) if name == "sqrt" else part.dimension
    return _operate("log" if name == "ln" else name, part, dimension=dimension)
