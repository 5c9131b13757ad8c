"""What a method states of one item on a certificate. Its `certificate.py` offers `parts(study, reduction)`.

Nothing here is rounded or worded. Each `phrase` is a name in the certificates' wording, which a laboratory can replace.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from thermobench.core.results.reduction import Equation, Reduction, Result


@dataclass(frozen=True)
class Given:
    """A number without an uncertainty of its own, such as where a result was found."""

    phrase: str
    unit: str
    value: float | None
    decimals: int | None = None  # by default those of the line's main result
    role: Literal["", "reference", "reading"] = ""  # in a thermometer's digital certificate


@dataclass(frozen=True)
class Stated:
    phrase: str
    result: Result
    has_value: bool = True  # or else only its uncertainty is shown
    role: Literal["", "reading", "correction"] = ""
    is_proportional: bool = False  # to the line's main result or its inverse, so that the capability holds for it too


@dataclass(frozen=True)
class Line:
    main: Result  # the laboratory's capability is for this one; the others are widened with it
    celsius: float | None
    given: Sequence[Given]
    stated: Sequence[Stated]
    label: str = ""
    phrase: str = ""  # in place of a label


@dataclass(frozen=True)
class ResultTable:
    """Its lines have the same columns."""

    phrase: str
    lines: Sequence[Line]
    note: str = ""  # a phrase
    is_drawn: bool = False


@dataclass(frozen=True)
class Fact:
    phrase: str
    value: str | Result | None  # None is not stated
    is_number: bool = True  # or else its text is a name, whose digits stay as they are


@dataclass(frozen=True)
class ItemPart:
    kind: Literal["calibration", "test"]
    method: str  # the phrase that describes it
    tables: Sequence[ResultTable]
    name: str = ""  # among the study's items; empty where it has only one
    facts: Sequence[Fact] = ()
    equations: Sequence[Equation] = ()
    described: str = ""  # the item, by the study's own keys
    has_durations: bool = False  # of the test and of its steady part


def find(reduction: Reduction, name: str, point: str = "") -> Result | None:
    return next((each for each in reduction.results if (each.name, each.point) == (name, point)), None)


def alone(result: Result, phrase: str = "value", label: str = "") -> Line:
    """A line with nothing but one result."""
    return Line(result, result.conditions.celsius, (), [Stated(phrase, result)], label)
