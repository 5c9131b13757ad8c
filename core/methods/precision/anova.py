"""Analysis of variance for random factors, crossed or nested, balanced or not.

A term is a factor with those that it is nested in, or an interaction. Its sum of squares is what it adds to all terms
that do not contain it (type II), and the variances follow from the expectations of the mean squares (Henderson's
method 3). For balanced data that is the classical table, and for a nested design the sequential one.
"""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from thermobench.core.errors import InputError
from thermobench.core.uncertainty.fit import Floats, UndeterminedError

MOST_CELLS = 1000
AnovaTerm = frozenset[str]


@dataclass(frozen=True)
class VarianceComponent:
    name: str
    dof: int
    squares: float
    estimate: float  # of its variance, which may come out negative
    estimate_dof: float
    f_ratio: float | None = None
    p: float | None = None

    @property
    def mean_square(self) -> float:
        return self.squares / self.dof

    @property
    def sd(self) -> float:
        return math.sqrt(max(self.estimate, 0.0))


@dataclass(frozen=True)
class Anova:
    sources: Sequence[VarianceComponent]
    residual: VarianceComponent
    mean: float
    mean_u: float
    mean_dof: float
    balanced: bool
    replicated: bool  # without this, the residual also holds the highest interactions


def codes(labels: Sequence[Hashable]) -> NDArray[np.intp]:
    """A number for each distinct label, in order of appearance."""
    known: dict[Hashable, int] = {}
    return np.array([known.setdefault(label, len(known)) for label in labels], dtype=np.intp)


class _Cells:
    """The combinations of levels that occur. Every term is constant within one, so their means are enough."""

    def __init__(self, deviations: Floats, factors: Mapping[str, Sequence[str]]) -> None:
        cell = codes(list(zip(*factors.values(), strict=True)))
        self.counts = np.bincount(cell)
        if len(self.counts) > MOST_CELLS:
            raise InputError(f"there are {len(self.counts)} combinations of levels, and {MOST_CELLS} is the most")
        first = np.unique(cell, return_index=True)[1]
        self._levels = {name: codes(labels)[first] for name, labels in factors.items()}
        means = np.bincount(cell, deviations) / self.counts
        self.within = float(((deviations - means[cell]) ** 2).sum())
        self._root = np.sqrt(self.counts)
        self.scaled_means = self._root * means
        self.basis = cache(self._basis)

    def groups(self, term: AnovaTerm) -> NDArray[np.intp]:
        return codes([tuple(self._levels[name][i] for name in term) for i in range(len(self.counts))])

    def incidence(self, term: AnovaTerm) -> Floats:
        groups = self.groups(term)
        return np.eye(groups.max() + 1)[groups] * self._root[:, None]

    def _basis(self, terms: frozenset[AnovaTerm]) -> Floats:
        columns = np.hstack([self.incidence(term) for term in terms])
        columns /= np.linalg.norm(columns, axis=0)
        if len(terms) == 1:
            return columns
        sizes, vectors = np.linalg.eigh(columns @ columns.T)
        return np.asarray(vectors[:, sizes > 1e-10])

    def span(self, terms: Sequence[AnovaTerm]) -> Floats:
        """An orthonormal basis of what the mean and these terms can fit."""
        return self.basis(frozenset(t for t in [frozenset(), *terms] if not any(t < other for other in terms)))

    def step(self, term: AnovaTerm, terms: Sequence[AnovaTerm]) -> tuple[Floats, Floats]:
        """The bases without the term and with it."""
        others = [other for other in terms if not term <= other]
        return self.span(others), self.span([*others, term])

    def dof(self, term: AnovaTerm, terms: Sequence[AnovaTerm]) -> int:
        without, including = self.step(term, terms)
        return int(including.shape[1] - without.shape[1])


def analyse(values: Floats, factors: Mapping[str, Sequence[str]], within: Mapping[str, AnovaTerm]) -> Anova:
    """`within` gives, for each factor, all those that it is nested in."""
    if len(values) < 3:
        raise UndeterminedError(f"an analysis of variance needs at least 3 readings, and there are {len(values)}")
    mean = math.fsum(values) / len(values)
    cells = _Cells(values - mean, factors)
    named = _terms(cells, list(factors), within)
    terms, y = list(named), cells.scaled_means
    replicated = len(values) > len(y)
    # Rows of `expected` are the mean squares, its columns the variances; the residual is the last of each.
    expected = np.zeros((len(terms) + 1, len(terms) + 1))
    expected[:, -1] = 1.0
    dofs, squares = [], []
    incidences = [cells.incidence(term) for term in terms]
    for i, term in enumerate(terms):
        without, including = cells.step(term, terms)
        dofs.append(including.shape[1] - without.shape[1])
        squares.append(float(((including @ (including.T @ y) - without @ (without.T @ y)) ** 2).sum()))
        for j, incidence in enumerate(incidences):
            if term <= terms[j]:
                added = ((including.T @ incidence) ** 2).sum() - ((without.T @ incidence) ** 2).sum()
                expected[i, j] = added / dofs[i]
    fitted = cells.span(terms)
    dofs.append(len(values) - (len(y) if replicated else fitted.shape[1]))
    squares.append(cells.within if replicated else float(((y - fitted @ (fitted.T @ y)) ** 2).sum()))
    mean_squares, inverse = np.array(squares) / dofs, np.linalg.inv(expected)

    def combined(weights: Floats) -> tuple[float, float]:
        """A sum of mean squares, and its degrees of freedom after Satterthwaite."""
        parts = weights * mean_squares
        spread = float((parts**2 / dofs).sum())
        return float(parts.sum()), max(float(parts.sum()) ** 2 / spread, 1.0) if spread else math.inf

    sources = []
    for i, name in enumerate(named.values()):
        error, error_dof = combined(np.eye(len(dofs))[i] - expected[i, i] * inverse[i])
        ratio = float(mean_squares[i]) / error if error > 0 else None
        p = None if ratio is None else upper_tail(ratio, dofs[i], error_dof)
        sources.append(VarianceComponent(name, dofs[i], squares[i], *combined(inverse[i]), ratio, p))
    residual = VarianceComponent("repeatability", dofs[-1], squares[-1], float(mean_squares[-1]), dofs[-1])
    shares = [
        (np.bincount(cells.groups(term), cells.counts) ** 2).sum() / len(values) ** 2 if source.estimate > 0 else 0.0
        for term, source in zip(terms, sources, strict=True)
    ]
    variance, dof = combined(np.array([*shares, 1 / len(values)]) @ inverse)
    balanced = all(np.ptp(np.bincount(cells.groups(term), cells.counts)) == 0 for term in terms)
    return Anova(sources, residual, mean, math.sqrt(max(variance, 0.0)), dof, balanced, replicated)


def _terms(cells: _Cells, names: Sequence[str], within: Mapping[str, AnovaTerm]) -> dict[AnovaTerm, str]:
    """The factors, and their interactions up to the highest order that the data can tell apart."""
    replicated = cells.counts.max() > 1
    whole = frozenset(names)
    for order in range(len(names), 0, -1):
        named = {
            frozenset(chosen).union(*(within[name] for name in chosen)): " × ".join(chosen)
            for size in range(1, order + 1)
            for chosen in combinations(names, size)
            if not any(a in within[b] for a in chosen for b in chosen)
        }
        terms = list(named)
        spare = len(cells.counts) - cells.span(terms).shape[1]
        lost = next((named[term] for term in terms if not cells.dof(term, terms)), None)
        if lost is None and (replicated or spare):
            return named | ({whole: "other interactions"} if replicated and spare else {})
    if lost is None:
        raise UndeterminedError("no reading is repeated, so there is no repeatability; take several in each trial")
    if not cells.groups(frozenset([lost])).max():
        raise UndeterminedError(f"the factor '{lost}' has readings at only one level; measure another, or remove it")
    raise UndeterminedError(
        f"the factor '{lost}' changes only together with the others, so its effect cannot be told from theirs; "
        "measure other combinations of levels, or remove a factor"
    )


def upper_tail(ratio: float, dof: float, error_dof: float) -> float:
    """The chance of an F ratio this large if the two variances are the same."""
    from scipy.special import fdtrc

    return float(fdtrc(dof, error_dof, ratio))
