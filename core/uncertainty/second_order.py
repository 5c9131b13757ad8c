"""The terms that follow first order (JCGM 100, note to 5.1.2): Σ Σ [½ f_ij² + f_i f_ijj] u_i² u_j².

Correlated inputs are first written as sums of independent ones, each with u = 1. A vector here has an entry for
each of those. The derivatives of each operation are carried through the model by the chain rule.
"""

from collections import defaultdict
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import NDArray

from thermobench.core.uncertainty.first_order import Propagation
from thermobench.core.uncertainty.model import FUNCTIONS, Ensemble, Input, Node, Operation, Step, walk
from thermobench.core.uncertainty.sampling import square_root
from thermobench.core.units import unit

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class _Bend:
    """What a node has beyond its gradient."""

    laplacian: float  # Σ f_jj
    turn: Floats  # how its gradient changes along the result's gradient
    laplacian_change: float  # and how the Laplacian does


@dataclass(frozen=True)
class _Local:
    """An operation's derivatives by its uncertain operands."""

    operands: list[Node]
    first: Floats
    second: Floats | None = None
    third: Floats | None = None


def second_order_variance(root: Node, propagation: Propagation) -> float:
    """It may be negative."""
    if not propagation.is_curved(root):
        return 0.0
    model = _Gradients(root, propagation)
    curved = [node for node in walk([root], lambda n: not propagation.is_curved(n)) if propagation.is_curved(node)]
    with np.errstate(all="ignore"):
        local = {node: _local(node, model) for node in curved}
        variance = float(np.sum(_hessian(local, model) ** 2)) / 2 + _laplacian_change(local, model)
    return variance if np.isfinite(variance) else np.inf


class _Gradients:
    def __init__(self, root: Node, propagation: Propagation) -> None:
        self.root, self.propagation = root, propagation
        sources = propagation.sources(root)
        self._place = {source: i for i, source in enumerate(sources)}
        self._known: dict[Node, Floats] = {}
        self._mixing = np.diag([source.u for source in sources])
        for ensemble in dict.fromkeys(source.ensemble for source in sources if source.ensemble):
            self._mix(ensemble)

    def _mix(self, ensemble: Ensemble) -> None:
        used = [i for i, member in enumerate(ensemble.members) if member in self._place]
        places = [self._place[ensemble.members[i]] for i in used]
        block = np.ix_(places, places)
        self._mixing[block] = self._mixing[block] @ square_root(ensemble.correlation[np.ix_(used, used)])

    def of(self, node: Node) -> Floats:
        if node not in self._known:
            slopes = self.propagation.gradient(node)
            self._known[node] = np.array(list(slopes.values())) @ self._mixing[[self._place[s] for s in slopes]]
        return self._known[node]


def _hessian(local: dict[Node, _Local], model: _Gradients) -> Floats:
    """Each operation adds its own second derivatives, times the result's slope by that operation."""
    size = len(model.of(model.root))
    slopes = defaultdict[Node, float](float, {model.root: 1.0})
    left, right = [np.zeros((1, size))], [np.zeros((1, size))]
    for node, own in reversed(local.items()):
        for operand, slope in zip(own.operands, own.first.tolist(), strict=True):
            slopes[operand] += slopes[node] * slope
        if own.second is not None:
            left.append(np.array([model.of(operand) for operand in own.operands]))
            right.append(slopes[node] * own.second @ left[-1])
    return np.vstack(left).T @ np.vstack(right)


def _laplacian_change(local: dict[Node, _Local], model: _Gradients) -> float:
    """Σ Σ f_i f_ijj."""
    direction = model.of(model.root)
    straight = _Bend(0.0, np.zeros(len(direction)), 0.0)
    bends: dict[Node, _Bend] = {}
    for node, own in local.items():
        below = [bends.get(operand, straight) for operand in own.operands]
        laplacians, turns = np.array([each.laplacian for each in below]), np.array([each.turn for each in below])
        laplacian, turn = own.first @ laplacians, own.first @ turns
        change = own.first @ [each.laplacian_change for each in below]
        if own.second is not None:
            gradients = np.array([model.of(operand) for operand in own.operands])
            moves, products = gradients @ direction, gradients @ gradients.T
            laplacian += np.sum(own.second * products)
            turn = turn + (own.second @ moves) @ gradients
            change += laplacians @ own.second @ moves + 2 * np.sum(own.second * (turns @ gradients.T))
            if own.third is not None:
                change += np.sum((own.third @ moves) * products)
        bends[node] = _Bend(float(laplacian), turn, float(change))
    return bends[model.root].laplacian_change


def _local(node: Node, model: _Gradients) -> _Local:
    if isinstance(node, Step):
        return _Local([node.formula], np.ones(1))
    assert isinstance(node, Operation)
    uncertain = [i for i, operand in enumerate(node.operands) if model.propagation.gradient(operand)]
    operands = [node.operands[i] for i in uncertain]
    first = np.array(model.propagation.slopes(node))[uncertain]
    if model.propagation.is_linear(node):
        return _Local(operands, first)
    if node.function is FUNCTIONS["*"]:
        return _Local(operands, first, 1 - np.eye(2))
    if node.function is FUNCTIONS["/"]:
        a, b = (np.float64(operand.value) for operand in node.operands)
        second = np.array([[0, -1 / b**2], [-1 / b**2, 2 * a / b**3]])
        third = np.array([[[0, 0], [0, 2 / b**3]], [[0, 2 / b**3], [2 / b**3, -6 * a / b**4]]])
        return _Local(operands, first, second[np.ix_(uncertain, uncertain)], third[np.ix_(*[uncertain] * 3)])
    spreads = np.array([np.linalg.norm(model.of(operand)) for operand in operands])
    return _Local(operands, first, *_by_differences(node, uncertain, spreads))


def _by_differences(node: Operation, uncertain: list[int], spreads: Floats) -> tuple[Floats, Floats | None]:
    """Second derivatives, and the third where the operation is not a numerical solution of many operands."""
    values, count = np.array([operand.value for operand in node.operands]), len(uncertain)
    is_solved = node.function is not FUNCTIONS.get(node.function.name)
    # A solution has a noise of its own, which short steps would magnify.
    steps = np.maximum(spreads * (0.5 if is_solved else 0.01), 1e-5 * np.abs(values[uncertain]))
    steps = np.where(steps > 0, steps, 1e-3)

    def derivative(order: int) -> Floats:
        signs = np.array(list(product((1.0, -1.0), repeat=order)))
        along = np.array(list(product(range(count), repeat=order)))
        points = np.tile(values, (len(along), len(signs), 1))
        points[:, :, uncertain] += np.einsum("so,aoc->asc", signs, np.diag(steps)[along])
        found = np.asarray(node.function.apply(*points.reshape(-1, len(values)).T)).reshape(len(along), len(signs))
        quotients = (found - node.value) @ signs.prod(axis=1) / (2 * steps[along]).prod(axis=1)
        # A step that leaves the operation's domain says nothing.
        return np.where(np.isfinite(quotients), quotients, 0.0).reshape((count,) * order)

    return derivative(2), None if is_solved else derivative(3)


def with_second_order(quantity: Step, propagation: Propagation) -> Step:
    """With a row for these terms. Where they would lower u, it is zero."""
    u = float(np.sqrt(max(second_order_variance(quantity, propagation), 0.0)))
    described = "JCGM 100, 5.1.2, at the stated values"
    row = Input("second order", 0.0, u, unit(quantity.unit).difference.text, description=described, is_drawn=False)
    return Step(quantity.name, quantity.formula + row, quantity.unit, quantity.description, quantity.stated)
