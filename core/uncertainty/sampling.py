"""Random draws of input quantities, with the distributions that JCGM 101, 6.4 assigns."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from thermobench.core.uncertainty.model import DIVISORS, Distribution, Ensemble, Input, divisor

Floats = NDArray[np.float64]
_GRID = np.linspace(-1, 1, 41)


class Sampler:
    def __init__(self, inputs: Sequence[Input], seed: int) -> None:
        self._random = np.random.Generator(np.random.SFC64(seed))
        self._alone = [source for source in inputs if source.u and source.is_drawn and not source.ensemble]
        ensembles = dict.fromkeys(source.ensemble for source in inputs if source.ensemble)
        self._roots = {ensemble: square_root(_normal_correlation(ensemble)) for ensemble in ensembles}

    def draw(self, count: int) -> dict[Input, Floats]:
        """Draws of every input that has an uncertainty."""
        draws = {source: self._standard(source, count) for source in self._alone}
        for ensemble, root in self._roots.items():
            members = ensemble.members
            normal = root @ self._random.standard_normal((len(members), count))
            if not _is_one_sample(ensemble):
                normal = np.array([_from_normal(member, row) for member, row in zip(members, normal, strict=True)])
            elif math.isfinite(dof := members[0].dof):
                normal /= np.sqrt(self._random.chisquare(dof, count) / dof)  # multivariate t
            draws.update(zip(members, normal, strict=True))
        for source, values in draws.items():
            values *= source.u * math.sqrt(1 - source.offset**2)
            values += source.value + source.u * source.offset
        return draws

    def _standard(self, source: Input, count: int) -> Floats:
        random = self._random
        if source.distribution == "normal":
            return random.standard_t(source.dof, count) if math.isfinite(source.dof) else random.standard_normal(count)
        if source.distribution == "rectangular":
            return random.uniform(-DIVISORS["rectangular"], DIVISORS["rectangular"], count)
        return _from_uniform(source, random.random(count))


def _from_uniform(source: Input, uniform: Floats) -> Floats:
    """The quantile function of limits, scaled to a standard deviation of 1."""
    centred = 2 * uniform - 1
    if source.distribution == "triangular":
        centred = np.sign(centred) * (1 - np.sqrt(1 - np.abs(centred)))
    elif source.distribution == "u-shaped":
        centred = np.sin(centred * (np.pi / 2))
    elif source.distribution == "trapezoidal":
        beta, size = source.beta, np.abs(centred)
        on_flank = 1 - np.sqrt((1 - size) * (1 - beta**2))
        centred = np.sign(centred) * np.where(size <= 2 * beta / (1 + beta), size * (1 + beta) / 2, on_flank)
    return centred * divisor(source.distribution, source.beta)


def _from_normal(source: Input, normal: Floats) -> Floats:
    from scipy.special import ndtr, stdtrit

    if source.distribution != "normal":
        return _from_uniform(source, ndtr(normal))
    if math.isinf(source.dof):
        return normal
    return np.asarray(-np.sign(normal) * stdtrit(source.dof, ndtr(-np.abs(normal))))


def _is_one_sample(ensemble: Ensemble) -> bool:
    return {(member.distribution, member.dof) for member in ensemble.members} == {("normal", ensemble.members[0].dof)}


def _normal_correlation(ensemble: Ensemble) -> Floats:
    """The correlation that a Gaussian copula needs for the members to have the stated one."""
    if _is_one_sample(ensemble):
        return ensemble.correlation
    needed = ensemble.correlation.copy()
    for i, j in np.argwhere(needed).tolist():
        shapes = [(member.distribution, member.dof) for member in (ensemble.members[i], ensemble.members[j])]
        # A t distribution of 2 degrees of freedom or fewer has no variance, and so no correlation to match.
        if i < j and not any(distribution == "normal" and dof <= 2 for distribution, dof in shapes):
            needed[i, j] = needed[j, i] = np.interp(needed[i, j], _reached(*shapes), _GRID)
    return needed


@lru_cache(maxsize=64)
def _reached(*shapes: tuple[Distribution, float]) -> Floats:
    """The correlation of two inputs of these shapes, for each of `_GRID` between the normal variates behind them."""
    one, other = (Input("", 0.0, 1.0, "", *shape) for shape in shapes)
    points, weights = np.polynomial.hermite_e.hermegauss(48)
    weights /= weights.sum()
    first, second = _from_normal(one, points), _from_normal(other, points)
    covariances = [
        (weights * first) @ _from_normal(other, np.add.outer(r * points, math.sqrt(1 - r * r) * points)) @ weights
        for r in _GRID
    ]
    return np.array(covariances) / math.sqrt((weights @ first**2) * (weights @ second**2))


def square_root(correlation: Floats) -> Floats:
    """A square root that, unlike Cholesky's, exists for a singular matrix."""
    values, vectors = np.linalg.eigh(correlation)
    root: Floats = vectors * np.sqrt(np.where(values > 1e-12, values, 0.0))
    root /= np.linalg.norm(root, axis=1, keepdims=True)
    return root
