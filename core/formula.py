"""Users' formulas: parsed, checked for dimension, and never passed to `eval`.

A formula is evaluated in SI units, on arrays for a derived channel and on model nodes for a budget.
"""

import ast
import keyword
import math
import operator
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from itertools import repeat
from typing import Any

from thermobench.core.errors import InputError, suggest
from thermobench.core.temperature_scales import (
    Kind,
    Weights,
    meaning,
    require_no_hidden_correction,
    taken_for_differences,
)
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
    number: float | None = None  # its value, where that is known from the text alone
    weights: Weights = field(default_factory=dict)  # where it is a sum of temperatures and their differences


class Formula:
    """`evaluate` takes the SI values of `names` and returns that of the result, which is shown in `unit`.

    `kinds` says what is known of the names in K; any other is likely a difference. A result that is asked for in
    °C but is not known to be a temperature is shown in K, which is true of a difference and a temperature alike.
    """

    def __init__(
        self,
        text: str,
        units: Mapping[str, Unit],
        result: Unit,
        kinds: Mapping[str, Kind] | None = None,
        as_stored: bool = False,
    ) -> None:
        """`as_stored` is for a formula that a run has recorded with, which must open even if it is in doubt."""
        self.text = " ".join(text.split())
        self.names: list[str] = []
        self.averaged: list[str] = []  # where the whole formula is the mean of these names
        self._spelled = _spellings(units)
        self._units, self._kinds, self._as_stored = units, kinds or {}, as_stored
        tree = _parse(text)
        match tree:
            case ast.Call(ast.Name("celsius") as function) if result.offset:
                function.id = "kelvin"  # the result's unit takes the 273.15 K off
        part = self._part(tree, 0)
        if part.dimension != result.dimension:
            stated = f"its unit is {result.text}" if result.text else "it has no unit"
            raise InputError(f"the formula gives {describe(part.dimension)}, but {stated}; mend one of them")
        self.evaluate = part.evaluate
        self.unit = result
        self.kind: Kind | None = None  # where the formula shows whether it gives a temperature or a difference
        self._place_on_scale(part, as_stored)
        # The names in K that the result's scale would misplace by 273 K, should they be temperatures after all.
        self.taken_for_differences = taken_for_differences(part.weights) if self.unit.offset else []
        match tree:
            case ast.Call(ast.Name("mean"), arguments) if all(isinstance(a, ast.Name) for a in arguments):
                self.averaged = self.names

    def _place_on_scale(self, part: _Part, as_stored: bool) -> None:
        meant, scale = meaning(part.weights), self.unit.offset
        if meant.doubt and not as_stored:
            raise InputError(meant.doubt)
        if meant.temperatures == 1:
            self.kind = Kind.TEMPERATURE
            if not scale and not as_stored:
                require_no_hidden_correction(part.weights)
        elif not meant.temperatures or not meant.on_scale:
            self.unit = self.unit.difference
            kinds = {kind for _, kind in part.weights}
            if not meant.temperatures and kinds and not kinds & {Kind.SMALL, Kind.MIDDLING}:
                self.kind = Kind.DIFFERENCE
        elif {self._units[name].offset for name in self.names} - {0.0} == {scale}:
            # A reading plus corrections, all in °C, is sound as long as it stays on that one scale.
            surplus = (meant.temperatures - 1) * scale
            self.evaluate = lambda values: part.evaluate(values) - surplus
        elif not as_stored:
            raise InputError("the formula adds or scales Celsius temperatures; give the differences in K")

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
                parts = [(self._part(argument, depth + 1), argument) for argument in arguments]
                kinds = {kind for _, kind in parts[0][0].weights}
                if name in ("kelvin", "celsius") and kinds == {Kind.DIFFERENCE} and not self._as_stored:
                    raise InputError(
                        f"{name}() takes a temperature, and '{_written(arguments[0])}' is a difference; leave "
                        f"{name}() out, or give the corrections that it is made from in K"
                    )
                return _call(name, parts, tree)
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
        kind = Kind.ON_SCALE if own.offset else self._kinds.get(name, Kind.SMALL)
        weights = {(name, kind): 1.0} if own.dimension == unit("K").dimension else {}
        return _Part(lambda values: values[name], own.dimension, weights=weights)


def names_in(text: str, known: Iterable[str]) -> list[str]:
    """Those of the known names that a formula uses, without checking the rest of it."""
    spelled = _spellings(known)
    nodes = list(ast.walk(_parse(text)))
    functions = [node.func for node in nodes if isinstance(node, ast.Call)]
    names = sorted((n for n in nodes if isinstance(n, ast.Name) and n not in functions), key=lambda n: n.col_offset)
    used = dict.fromkeys(node.id.removeprefix(_ESCAPE) for node in names)
    return [spelled[name] for name in used if name in spelled]


def _spellings(names: Iterable[str]) -> dict[str, str]:
    """Python's parser normalises names, so that a micro sign comes back as a Greek mu."""
    return {unicodedata.normalize("NFKC", name): name for name in names}


def _parse(text: str) -> ast.expr:
    if len(text) > LONGEST:
        raise InputError(f"a formula has at most {LONGEST} characters; split it into several")
    text = " ".join(text.split())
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
    weights = defaultdict[tuple[str, Kind], float](float)
    for sign, part, _ in terms:
        # A difference in brackets is settled, and says nothing of the terms beside it.
        if meaning(part.weights).temperatures or len(part.weights) < 2:
            for key, weight in part.weights.items():
                weights[key] += sign * weight
        else:
            weights["", Kind.DIFFERENCE] = 1.0
    return _Part(evaluate, first.dimension, weights=weights)


def _off_scale(tree: ast.expr, *parts: _Part) -> None:
    """20 °C is 20 in R0 (1 + A t) and 293.15 in σ T⁴. Only the user knows which is meant."""
    if any((meant := meaning(part.weights)).on_scale and meant.temperatures for part in parts):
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
    return replace(product, weights={key: weight * factor for key, weight in scaled.weights.items()})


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
        meant = meaning(part.weights)
        rests_on_scale = any(kind is Kind.ON_SCALE for _, kind in part.weights)
        if rests_on_scale and (meant.temperatures != 1 or meant.doubt):
            raise InputError(f"{name}() takes one temperature, and '{_written(arguments[0][1])}' is not one")
        shift = ZERO_CELSIUS if name == "celsius" else 0.0
        weights = {(_written(tree), Kind.DIFFERENCE if shift else Kind.TEMPERATURE): 1.0}
        return _Part(lambda values: part.evaluate(values) - shift, part.dimension, weights=weights)
    _off_scale(tree, part)
    if name not in ("sqrt", "abs") and part.dimension != DIMENSIONLESS:
        raise InputError(f"{name}() takes a plain number, not {describe(part.dimension)}")
    dimension = tuple(power / 2 for power in part.dimension) if name == "sqrt" else part.dimension
    return _operate("log" if name == "ln" else name, part, dimension=dimension)
