"""A set point's places as a sketch and a table, and its readings against time."""

from itertools import combinations, product

import numpy as np

from thermobench.core.methods.chamber.observations import Traces
from thermobench.core.methods.chamber.positions import Position
from thermobench.core.methods.chamber.steady import SteadyPoint
from thermobench.core.methods.chamber.study import ChamberStudy
from thermobench.core.results.reduction import Figure, Listing, Series
from thermobench.core.results.sketch import Edge, Mark, Point, Sketch
from thermobench.core.units import ZERO_CELSIUS

_DEPTH = 0.3  # of the drawing, by which the back lies to the right of the front and above it
_MOST_DRAWN = 300  # readings of one place


def _seen(position: Position) -> Point:
    """From the door, a little from above and from the right."""
    x, y, z = position
    return (1 - _DEPTH) * x + _DEPTH * y, (1 - _DEPTH) * z + _DEPTH * y


def places_sketch(study: ChamberStudy, point: str, celsius: dict[str, float]) -> Sketch:
    warmest, coldest = max(celsius, key=celsius.__getitem__), min(celsius, key=celsius.__getitem__)
    marks, taken = [], set[Point]()
    for place, value in celsius.items():
        at = _seen(position) if (position := study.position_of(place)) else None
        mark = Mark(None if at in taken else at, place, f"{value:z.2f} °C")
        taken |= {at} if at else set()
        if warmest != coldest and place in (warmest, coldest):
            mark = Mark(mark.at, place, mark.value, "highest" if place == warmest else "lowest")
        marks.append(mark)
    corners = [(x, y, z) for x, y, z in product((0.0, 1.0), repeat=3)]
    pairs = [pair for pair in combinations(corners, 2) if np.abs(np.subtract(*pair)).sum() == 1] if taken else []
    return Sketch(point, "chamber_sketch", [Edge(_seen(a), _seen(b), (0, 1, 0) in (a, b)) for a, b in pairs], marks)


def places_listing(study: ChamberStudy, point: SteadyPoint) -> Listing:
    rows = []
    for place, trace in point.observations.steady.items():
        celsius = (point.means[place], trace.kelvin.min(), trace.kelvin.max())
        remarks = {"reference": study.reference, "warmest": point.warmest, "coldest": point.coldest}
        rows.append(
            [
                place,
                *(f"{each - ZERO_CELSIUS:z.3f}" for each in celsius),
                f"{point.means[place] - point.means[study.reference]:+z.3f}",
                str(len(trace.t)),
                ", ".join(remark for remark, own in remarks.items() if own == place),
            ]
        )
    headings = ("place", "mean (°C)", "lowest (°C)", "highest (°C)", "less reference (K)", "readings", "")
    return Listing(f"Places at {point.observations.label}", headings, rows)


def figures(point: SteadyPoint) -> list[Figure]:
    observations = point.observations
    periods = {"Steady at": observations.steady, "Approach to": observations.approach}
    periods["After the door was closed, at"] = observations.after_door
    return [_against_time(f"{title} {observations.label}", traces) for title, traces in periods.items() if traces]


def _against_time(title: str, traces: Traces) -> Figure:
    first, series = min(trace.t[0] for trace in traces.values()), []
    for place, trace in traces.items():
        parts = np.array_split(np.arange(len(trace.t)), min(len(trace.t), _MOST_DRAWN))
        kept = np.unique([[own[trace.kelvin[own].argmin()], own[trace.kelvin[own].argmax()]] for own in parts])
        minutes, celsius = (trace.t[kept] - first) / 60, trace.kelvin[kept] - ZERO_CELSIUS
        series.append(Series(place, minutes.tolist(), celsius.tolist(), "line"))
    return Figure(title, "time (min)", "temperature (°C)", series)
