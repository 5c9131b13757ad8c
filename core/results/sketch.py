"""A plain drawing of where things are, which the screen, the record and a certificate each set in their own way."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

Point = tuple[float, float]  # from 0 to 1, to the right and upward


@dataclass(frozen=True)
class Edge:
    start: Point
    end: Point
    is_hidden: bool = False


@dataclass(frozen=True)
class Mark:
    at: Point | None  # None where its place is not known, and it is listed beside the drawing
    name: str
    value: str  # a number, with its unit
    extreme: Literal["", "highest", "lowest"] = ""


@dataclass(frozen=True)
class Sketch:
    point: str  # that of its results
    caption: str  # the name of a certificate's phrase, which takes {point}
    edges: Sequence[Edge]
    marks: Sequence[Mark]
