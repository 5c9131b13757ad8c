"""A measurement model as a graph, built by ordinary arithmetic on its nodes.

Methods write their formulas once. The same graph is then propagated to first order, sampled by Monte Carlo,
opened as nested budgets and edited for a what-if. Every value is in SI units, temperatures in kelvin.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from thermobench.core.errors import InputError

Distribution = Literal["normal", "rectangular", "triangular", "u-shaped", "trapezoidal"]
DIVISORS: Mapping[Distribution, float] = {
    "rectangular": math.sqrt(3),
    "triangular": math.sqrt(6),
    "u-shaped": math.sqrt(2),
}


def divisor(distribution: Distribution, beta: float) -> float:
    """The half-width of limits, in standard deviations (JCGM 100, 4.3.7 and 4.3.9)."""
    return math.sqrt(6 / (1 + beta**2)) if distribution == "trapezoidal" else DIVISORS[distribution]


@dataclass(frozen=True)
class Function:
    """An operation on floats and arrays.

    Those in `FUNCTIONS` have exact derivatives. Any other is linearised by central differences,
    with `step` as the half-step of each argument (relative where it is None).
    """

    name: str
    apply: Callable[..., Any]
    step: float | None = None
    weights: Sequence[float] | None = None  # where it is a weighted sum, which needs no linearising


class Node:
    __slots__ = ("value",)
    __array_ufunc__ = None  # so that a numpy scalar on the left defers to these operators
    value: float

    @property
    def operands(self) -> Sequence["Node"]:
        return ()

    def __add__(self, other: "Node | float") -> "Node":
        return self if _is(other, 0) else Operation(FUNCTIONS["+"], self, other)

    def __radd__(self, other: float) -> "Node":
        return self if _is(other, 0) else Operation(FUNCTIONS["+"], other, self)

    def __sub__(self, other: "Node | float") -> "Node":
        return self if _is(other, 0) else Operation(FUNCTIONS["-"], self, other)

    def __rsub__(self, other: float) -> "Node":
        return Operation(FUNCTIONS["-"], other, self)

    def __mul__(self, other: "Node | float") -> "Node":
        return self if _is(other, 1) else Operation(FUNCTIONS["*"], self, other)

    def __rmul__(self, other: float) -> "Node":
        return self if _is(other, 1) else Operation(FUNCTIONS["*"], other, self)

    def __truediv__(self, other: "Node | float") -> "Node":
        return self if _is(other, 1) else Operation(FUNCTIONS["/"], self, other)

    def __rtruediv__(self, other: float) -> "Node":
        return Operation(FUNCTIONS["/"], other, self)

    def __pow__(self, other: "Node | float") -> "Node":
        return Operation(FUNCTIONS["**"], self, other)

    def __rpow__(self, other: float) -> "Node":
        return Operation(FUNCTIONS["**"], other, self)

    def __neg__(self) -> "Node":
        return Operation(FUNCTIONS["*"], -1.0, self)


def _is(operand: Node | float, number: float) -> bool:
    return not isinstance(operand, Node) and operand == number


class Constant(Node):
    """A number of the formula itself, which has no row in a budget."""

    __slots__ = ()

    def __init__(self, value: float) -> None:
        self.value = float(value)


def as_node(operand: Node | float) -> Node:
    return operand if isinstance(operand, Node) else Constant(operand)


class Operation(Node):
    __slots__ = ("_operands", "function")

    def __init__(self, function: Function, *operands: Node | float) -> None:
        self.function = function
        self._operands = [each if isinstance(each, Node) else Constant(each) for each in operands]
        values = [operand.value for operand in self._operands]
        try:
            self.value = float(function.apply(*values))
        except (ArithmeticError, TypeError, ValueError):  # TypeError: a root of a negative number is complex
            self.value = math.nan
        if not math.isfinite(self.value):
            shown = [f"{value:g}" for value in values]
            if function.name[0].isalpha():
                raise InputError(f"{function.name}({', '.join(shown)}) has no finite value")
            raise InputError(f"{f' {function.name} '.join(shown)} has no finite value")

    @property
    def operands(self) -> Sequence[Node]:
        return self._operands


@dataclass(eq=False)
class Input(Node):
    """An input quantity. Whatever is shared is one object, so that it cancels or adds as it really does."""

    name: str
    value: float
    u: float
    unit: str = ""  # for showing it
    distribution: Distribution = "normal"
    dof: float = math.inf
    description: str = ""
    stated: str = ""  # the uncertainty as its source gives it
    ensemble: "Ensemble | None" = field(default=None, repr=False)
    beta: float = 0.5  # of a trapezoid: the width of its top against that of its base
    offset: float = 0.0  # of the distribution's middle from the value, as a part of u, where limits are asymmetric
    is_drawn: bool = True  # False for a row that only makes up for first order, which Monte Carlo does not need


@dataclass(eq=False)
class Ensemble:
    """Inputs that are correlated, or estimated from one sample."""

    members: Sequence[Input]
    correlation: NDArray[np.float64]


class Step(Node):
    """A named intermediate result: a row of the budget above it that opens into a budget of its own."""

    __slots__ = ("description", "formula", "name", "stated", "unit")

    def __init__(self, name: str, formula: Node | float, unit: str, description: str = "", stated: str = "") -> None:
        self.name, self.unit, self.description, self.stated = name, unit, description, stated
        self.formula = as_node(formula)
        self.value = self.formula.value

    @property
    def operands(self) -> Sequence[Node]:
        return (self.formula,)

    def renamed(self, name: str) -> "Step":
        return Step(name, self.formula, self.unit, self.description, self.stated)


class LinearStep(Step):
    """A step whose slopes by its uncertain inputs are known, so that its rows are built only if they are looked at.

    Twenty calibrated couples in each state would otherwise be most of a live budget's nodes.
    """

    __slots__ = ("_build", "slopes")

    def __init__(
        self,
        name: str,
        value: float,
        slopes: dict[Input, float],
        build: Callable[[], Node],
        unit: str,
        description: str,
    ) -> None:
        self.name, self.unit, self.description, self.stated = name, unit, description, ""
        self.value, self.slopes, self._build = value, slopes, build

    def __getattr__(self, name: str) -> Node:
        if name != "formula":
            raise AttributeError(name)
        self.formula = self._build()
        return self.formula

    def renamed(self, name: str) -> Step:
        return LinearStep(name, self.value, self.slopes, lambda: self.formula, self.unit, self.description)


def _quiet(function: Callable[..., Any]) -> Callable[..., Any]:
    return np.errstate(all="ignore")(function)


_APPLIED: dict[str, Callable[..., Any]] = {
    "+": lambda a, b: a + b,
    "-": lambda a, b: a - b,
    "*": lambda a, b: a * b,
    "/": lambda a, b: a / b,
    "**": lambda a, b: a**b,
    "abs": np.abs,
    **{name: _quiet(getattr(np, name)) for name in ("sqrt", "exp", "log", "log10", "sin", "cos", "tan")},
    **{name: _quiet(getattr(np, name)) for name in ("asin", "acos", "atan", "sinh", "cosh", "tanh")},
}
FUNCTIONS: Mapping[str, Function] = {name: Function(name, apply) for name, apply in _APPLIED.items()}


def call(name: str, operand: Node | float) -> Node:
    """One of `FUNCTIONS`: `call("exp", x)`."""
    return Operation(FUNCTIONS[name], operand)


def total(terms: Iterable[Node | float]) -> Node:
    kept = [term for term in terms if isinstance(term, Node) or term]
    return weighted([1.0] * len(kept), kept)


def mean(terms: Sequence[Node]) -> Node:
    return total(terms) / len(terms)


def weighted(weights: Iterable[float], terms: Iterable[Node | float]) -> Node:
    """One node, however many terms: the size of the graph is what a live budget costs."""
    factors, operands = list(map(float, weights)), list(terms)
    if len(factors) != len(operands):
        raise ValueError("each term needs one weight")
    if factors == [1.0] or not factors:
        return as_node(operands[0] if operands else 0.0)
    return Operation(Function("sum", partial(_weighted_sum, factors), weights=factors), *operands)


def _weighted_sum(weights: Sequence[float], *values: Any) -> Any:
    result = 0.0
    for weight, value in zip(weights, values, strict=True):
        result += value if weight == 1 else weight * value  # the first array makes a new one, so this is safe
    return result


def limits(name: str, half_width: float, unit: str, description: str = "", stated: str = "") -> Input:
    """A correction of zero that lies anywhere within ±`half_width`."""
    u = abs(half_width) / DIVISORS["rectangular"]
    return Input(name, 0.0, u, unit, "rectangular", description=description, stated=stated)


def correlate(members: Sequence[Input], correlation: NDArray[np.float64]) -> None:
    """Make an ensemble of inputs that are in none yet. A singular matrix is valid; an impossible one is not."""
    if np.linalg.eigvalsh(correlation)[0] < -1e-9:
        names = ", ".join(member.name for member in members)
        raise InputError(
            f"no quantities can have these correlations at once ({names}): the matrix is not positive "
            "semi-definite; check the coefficients, and give one for every pair that is correlated"
        )
    ensemble = Ensemble(tuple(members), np.clip(correlation, -1, 1))
    for member in members:
        member.ensemble = ensemble


def correlation_of(covariance: NDArray[np.float64]) -> NDArray[np.float64]:
    """Works where a variance is zero."""
    u = np.sqrt(np.clip(np.diag(covariance), 0, None))
    scale = np.where(u > 0, u, 1.0)
    correlation: NDArray[np.float64] = covariance / np.outer(scale, scale)
    np.fill_diagonal(correlation, 1.0)
    return correlation


def walk(roots: Iterable[Node], stop: Callable[[Node], bool] = lambda node: False) -> list[Node]:
    """Every node under the roots, once, operands first. It does not look beneath a node where `stop` is true."""
    order: list[Node] = []
    seen: set[Node] = set()
    pending = [(root, False) for root in reversed(list(roots))]
    while pending:
        node, opened = pending.pop()
        if opened:
            order.append(node)
        elif node not in seen:
            seen.add(node)
            pending.append((node, True))
            if not stop(node):
                pending += [(operand, False) for operand in reversed(node.operands) if operand not in seen]
    return order


def inputs_of(*roots: Node) -> list[Input]:
    return [node for node in walk(roots) if isinstance(node, Input)]
