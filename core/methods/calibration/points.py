"""A sensor's points, and the weighted sums over them that a fit is made of."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from thermobench.core.uncertainty.fit import Floats
from thermobench.core.uncertainty.model import Input, Node, Step, weighted


@dataclass(frozen=True)
class ComparisonPoint:
    """A sensor beside the reference at one temperature."""

    name: str
    reference: Input | Step
    reading: Input | Step  # a temperature or a resistance
    scatter: Input | None = None  # a table's own figure, or the bath's where the two were not read together
    zone: Step | None = None  # from a survey, at this point's temperature


@dataclass(frozen=True)
class PointSums:
    """Each part of the points, summed with the same weights, in kelvin."""

    reference: Node
    reading: Node
    scatter: Node | None
    zone: Node | None
    weight: float  # their sum, with which an error of all the points enters

    @classmethod
    def of(cls, points: Sequence[ComparisonPoint], weights: Sequence[float], slopes: Floats) -> Self:
        """`slopes` turn each reading into kelvin."""
        return cls(
            weighted(weights, (point.reference for point in points)),
            weighted(np.multiply(weights, slopes), (point.reading for point in points)),
            _of_those_given(weights, [point.scatter for point in points]),
            _of_those_given(weights, [point.zone for point in points]),
            float(np.sum(weights)),
        )

    @classmethod
    def combined(cls, factors: Sequence[float], parts: Sequence[Self]) -> Self:
        return cls(
            weighted(factors, (part.reference for part in parts)),
            weighted(factors, (part.reading for part in parts)),
            _of_those_given(factors, [part.scatter for part in parts]),
            _of_those_given(factors, [part.zone for part in parts]),
            float(np.dot(factors, [part.weight for part in parts])),
        )


def _of_those_given(weights: Sequence[float], terms: Sequence[Node | None]) -> Node | None:
    given = [(weight, term) for weight, term in zip(weights, terms, strict=True) if term]
    return weighted([weight for weight, _ in given], [term for _, term in given]) if given else None
