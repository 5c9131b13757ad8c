"""The law of propagation of uncertainty (JCGM 100, 5.2.2 and G.4.1). The tests hold it against GTC."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple, TypeVar

import numpy as np

from thermobench.core.errors import InputError
from thermobench.core.uncertainty.model import FUNCTIONS, Ensemble, Input, LinearStep, Node, Operation, Step, walk

Key = TypeVar("Key")


_DERIVATIVES: dict[str, Callable[[float], float]] = {
    "abs": lambda x: math.copysign(1.0, x),
    "sqrt": lambda x: 0.5 / math.sqrt(x),
    "exp": math.exp,
    "log": lambda x: 1 / x,
    "log10": lambda x: 1 / (x * math.log(10)),
    "sin": math.cos,
    "cos": lambda x: -math.sin(x),
    "tan": lambda x: 1 / math.cos(x) ** 2,
    "asin": lambda x: 1 / math.sqrt(1 - x * x),
    "acos": lambda x: -1 / math.sqrt(1 - x * x),
    "atan": lambda x: 1 / (1 + x * x),
    "sinh": math.cosh,
    "cosh": math.sinh,
    "tanh": lambda x: 1 / math.cosh(x) ** 2 if abs(x) < 300 else 0.0,
}


class _Part(NamedTuple):
    """Of a variance: what one independent input gives, or one sample of correlated ones."""

    variance: float
    dof: float


class Propagation:
    """Uncertainties of the nodes of one model. Each node is propagated once."""

    def __init__(self) -> None:
        self._slopes: dict[Node, dict[Input, float]] = {}
        self._own_slopes: dict[Operation, Sequence[float]] = {}  # kept, because each may take two numerical solutions
        self._parts: dict[Node, list[_Part]] = {}
        self._curved: set[Node] = set()

    def u(self, node: Node) -> float:
        if isinstance(node, Input):
            return node.u
        variance = sum(part.variance for part in self._variance_parts(node))
        if not variance < 1e300:
            raise InputError("the uncertainty is too large to calculate; check the inputs and their units")
        return math.sqrt(max(variance, 0.0))  # inputs that cancel exactly can round it below zero

    def dof(self, node: Node) -> float:
        """By Welch-Satterthwaite, where the members of an ensemble that have the same dof count as one sample."""
        if isinstance(node, Input):
            return node.dof
        variance = self.u(node) ** 2
        parts = [part for part in self._variance_parts(node) if part.variance and math.isfinite(part.dof)]
        if not variance or not (weight := sum((part.variance / variance) ** 2 / part.dof for part in parts)):
            return math.inf
        # Parts that cancel each other would otherwise leave fewer degrees of freedom than any of them has.
        return max(1 / weight, min(part.dof for part in parts))

    def _variance_parts(self, node: Node) -> list[_Part]:
        if node not in self._parts:
            parts, ensembles = [], dict[Ensemble, None]()
            for source, slope in self.gradient(node).items():
                if source.ensemble:
                    ensembles[source.ensemble] = None
                else:
                    component = slope * source.u
                    parts.append(_Part(component * component, source.dof))
            self._parts[node] = parts + [part for each in ensembles for part in self._ensemble_parts(node, each)]
        return self._parts[node]

    def _ensemble_parts(self, node: Node, ensemble: Ensemble) -> list[_Part]:
        """One for the members of each dof, with their half of every covariance that they are in."""
        components = np.array([self.component(node, member) for member in ensemble.members])
        with np.errstate(over="ignore", invalid="ignore"):
            variances = (components * (ensemble.correlation @ components)).tolist()
        by_dof: dict[float, float] = {}
        for member, variance in zip(ensemble.members, variances, strict=True):
            by_dof[member.dof] = by_dof.get(member.dof, 0.0) + variance
        return [_Part(variance, dof) for dof, variance in by_dof.items()]

    def component(self, node: Node, source: Input) -> float:
        """How far one standard uncertainty of an input moves the node."""
        return self.gradient(node).get(source, 0.0) * source.u

    def sources(self, node: Node) -> list[Input]:
        """The inputs beneath a node that have an uncertainty."""
        return list(self.gradient(node))

    def is_curved(self, node: Node) -> bool:
        """Whether it is anything but a weighted sum of uncertain inputs."""
        self.gradient(node)
        return node in self._curved

    def is_linear(self, operation: Operation) -> bool:
        """In those of its operands that are uncertain."""
        if operation.function.weights or operation.function.name in ("+", "-", "abs"):
            return True
        uncertain = [bool(self._slopes[operand]) for operand in operation.operands]
        if operation.function is FUNCTIONS["*"]:
            return not all(uncertain)
        return not (uncertain[1] if operation.function is FUNCTIONS["/"] else any(uncertain))

    def slopes(self, operation: Operation) -> Sequence[float]:
        """By each of its uncertain operands; the others have any number."""
        self.gradient(operation)
        return self._own_slopes[operation]

    def gradient(self, root: Node) -> dict[Input, float]:
        known = self._slopes
        for node in () if root in known else walk([root], lambda node: node in known or isinstance(node, LinearStep)):
            if node in known:
                continue
            if isinstance(node, Operation):
                operands = [known[operand] for operand in node.operands]
                if node.function.name == "**" and operands[1] and node.operands[0].value < 0:
                    raise InputError("a negative number has no power with an uncertain exponent")
                self._own_slopes[node] = slopes = _derivatives(node, operands)
                known[node] = _chained(slopes, operands)
                if not self._curved.isdisjoint(node.operands) or not self.is_linear(node):
                    self._curved.add(node)
            elif isinstance(node, LinearStep):
                known[node] = node.slopes
            elif isinstance(node, Step):
                known[node] = known[node.formula]
                if node.formula in self._curved:
                    self._curved.add(node)
            else:
                known[node] = {node: 1.0} if isinstance(node, Input) and node.u else {}
        return known[root]


def sensitivities(formula: Node) -> dict[Input | Step, float]:
    """The partial derivative by each named quantity of a formula, also by those without uncertainty."""
    known: dict[Node, dict[Input | Step, float]] = {}
    named = []
    for node in walk([formula], stop=lambda node: isinstance(node, Step)):
        known[node] = {}
        if isinstance(node, Input | Step):
            named.append(node)
            known[node] = {node: 1.0}
        elif isinstance(node, Operation):
            operands = [known[operand] for operand in node.operands]
            # Where there is no derivative the operand is exact, or propagation would have refused it already.
            with suppress(InputError):
                known[node] = _chained(_derivatives(node, operands), operands)
    return {node: known[formula].get(node, 0.0) for node in named}


def _chained(slopes: Sequence[float], operands: Sequence[dict[Key, float]]) -> dict[Key, float]:
    gradient: dict[Key, float] = {}
    for slope, operand in zip(slopes, operands, strict=True):
        if slope == 1 and not gradient:
            gradient.update(operand)
            continue
        for key, weight in operand.items():
            gradient[key] = gradient.get(key, 0.0) + slope * weight
    return gradient


def _derivatives(node: Operation, uncertain: Sequence[object]) -> Sequence[float]:
    """By each operand; any number will do for one that is not uncertain."""
    function = node.function
    if function.weights:
        return function.weights
    if not any(uncertain):
        return [0.0] * len(uncertain)
    values = [operand.value for operand in node.operands]
    if function is not FUNCTIONS.get(function.name):
        return [_difference_quotient(node, values, i) if wanted else 0.0 for i, wanted in enumerate(uncertain)]
    try:
        match function.name:
            case "+":
                return 1.0, 1.0
            case "-":
                return 1.0, -1.0
            case "*":
                return values[1], values[0]
            case "/":
                return 1 / values[1], -node.value / values[1]
            case "**":
                return _power_derivatives(node.value, values[0], values[1], uncertain)
        return (_DERIVATIVES[function.name](values[0]),)
    except (ArithmeticError, ValueError):
        where = ", ".join(f"{value:g}" for value in values)
        raise InputError(
            f"'{function.name}' has no derivative at {where}, so no uncertainty can pass through it"
        ) from None


def _power_derivatives(power: float, base: float, exponent: float, uncertain: Sequence[object]) -> tuple[float, float]:
    by_base = exponent * math.pow(base, exponent - 1) if uncertain[0] and exponent else 0.0
    by_exponent = power * math.log(abs(base)) if uncertain[1] and base else 0.0
    return by_base, by_exponent


def _difference_quotient(node: Operation, values: Sequence[float], i: int) -> float:
    step = node.function.step or 1e-6 * (abs(values[i]) or 1.0)
    below, above = (float(node.function.apply(*values[:i], values[i] + h, *values[i + 1 :])) for h in (-step, step))
    slopes = [slope for slope in ((node.value - below) / step, (above - node.value) / step) if math.isfinite(slope)]
    if not slopes:
        raise InputError(f"'{node.function.name}' has no derivative at {values[i]:g}")
    return sum(slopes) / len(slopes)
