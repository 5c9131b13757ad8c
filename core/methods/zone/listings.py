"""The tables and figures of a survey."""

import math
from collections.abc import Sequence

import numpy as np

from thermobench.core.methods.common.survey import Zone
from thermobench.core.methods.common.trace import Trace
from thermobench.core.methods.zone.readings import ZoneReading
from thermobench.core.methods.zone.set_point import SetPointResult
from thermobench.core.methods.zone.study import Hole, ZoneStudy
from thermobench.core.numbers import millimetres
from thermobench.core.results.reduction import Figure, Listing, Series
from thermobench.core.uncertainty.quantity import Quantity
from thermobench.core.units import ZERO_CELSIUS

_MOST_DRAWN = 400
_CONVENTIONS = {"half-range": "(max − min)/2", "largest-deviation": "the largest absolute deviation"}


def listings(study: ZoneStudy, points: Sequence[SetPointResult]) -> list[Listing]:
    block = study.block
    facts = {
        "procedure": study.procedure,
        "convention": f"{study.convention}: a half-width is {_CONVENTIONS[study.convention]}",
        "block": block.name,
        "material": block.material,
        "diameter": millimetres(block.diameter) if block.diameter else "",
        "length": millimetres(block.length) if block.length else "",
        "holes": ", ".join(map(_hole, block.holes)),
        "reference hole": block.reference_hole or "",
        "radial differences from": ", ".join(dict.fromkeys(point.against for point in points if point.against)),
        "room": "" if any(point.observations.room for point in points) else "temperature not recorded",
    }
    found = [Listing("Survey", ("what", "as used"), [(key, text) for key, text in facts.items() if text])]
    rows = [
        (point.observations.label, *_cells(reading)) for point in points for each in point.rounds for reading in each
    ]
    if rows:
        headings = ("set point", "thermometer", "hole", "height (mm)", "mean (°C)", "n", "s (mK)", "range (mK)")
        found.append(Listing("Readings", headings, rows))
    return found


def _hole(hole: Hole) -> str:
    sizes = [f"{millimetres(size)} {word}" for word, size in (("wide", hole.diameter), ("deep", hole.depth)) if size]
    return f"{hole.name} ({', '.join(sizes)})" if sizes else hole.name


def _cells(reading: ZoneReading) -> tuple[str, ...]:
    own = reading.samples
    scatter = (f"{1e3 * np.std(own, ddof=1):.1f}", f"{1e3 * np.ptp(own):.1f}") if len(own) > 1 else ("-", "-")
    mean = f"{reading.value.value - ZERO_CELSIUS:.4f}"
    return reading.thermometer, reading.hole or "-", f"{1e3 * reading.height:g}", mean, str(len(own) or "-"), *scatter


def figures(points: Sequence[SetPointResult], zones: Sequence[Zone], by_height: bool) -> list[Figure]:
    points = sorted(points, key=lambda point: point.observations.set_point)
    axial, radial, records = [], dict[str, list[tuple[float, float]]](), []
    for point in points:
        if point.axial:
            profile = [(1e3 * each.height, 1e3 * each.value.value) for each in point.axial]
            axial.append(_series(point.observations.label, [(0.0, 0.0), *profile]))
        for each in point.radial:
            radial.setdefault(each.place, []).append((point.observations.set_point, 1e3 * each.value.value))
        if not isinstance(point.observations.stability, Quantity) and point.observations.stability:
            records.append(_record(point.observations.label, point.observations.stability[0]))
    budget: dict[str, list[tuple[float, float]]] = {}
    for zone in zones:
        where = f", {millimetres(zone.height)}" if by_height and zone.height else ""
        sizes = {f"zone{where}": math.hypot(*(row.u for row in zone.rows))}
        sizes |= {f"axial{where}" if row.name == "axial" else row.name: row.u for row in zone.rows}
        for label, u in sizes.items():
            budget.setdefault(label, []).append((zone.set_point, 1e3 * u))
    display = [
        (point.observations.set_point, point.observations.display.value - point.temperature.value)
        for point in points
        if point.observations.display and point.temperature
    ]
    along = "set point (°C)"
    found = [
        Figure("Axial deviation", "height (mm)", "from the bottom (mK)", axial),
        Figure("Radial deviation", along, "from the reference (mK)", [_series(*each) for each in radial.items()]),
        Figure("Budget of the zone", along, "u (mK)", [_series(*each) for each in budget.items()]),
        Figure("Display", along, "display less temperature (K)", [_series("deviation", display)] if display else []),
        Figure("Stability", "time (min)", "from the mean (mK)", records),
    ]
    return [figure for figure in found if figure.series]


def _series(label: str, pairs: Sequence[tuple[float, float]]) -> Series:
    x, y = zip(*sorted(set(pairs)), strict=True)
    return Series(label, x, y, "line" if len(x) > 1 else "points")


def _record(label: str, trace: Trace) -> Series:
    every = len(trace.t) // _MOST_DRAWN + 1
    minutes, deviations = (trace.t - trace.t[0]) / 60, 1e3 * (trace.kelvin - trace.kelvin.mean())
    return Series(label, minutes[::every].tolist(), deviations[::every].tolist(), "line")
