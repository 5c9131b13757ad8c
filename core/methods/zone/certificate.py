"""A survey's part of the certificate of a furnace or a bath."""

import math

from thermobench.core.methods.zone.study import ZoneStudy
from thermobench.core.numbers import millimetres
from thermobench.core.results.certified import Fact, Given, ItemPart, Line, ResultTable, Stated, find
from thermobench.core.results.reduction import Reduction, Result


def parts(study: ZoneStudy, reduction: Reduction) -> list[ItemPart]:
    zones = [result for result in reduction.results if result.main]
    if not zones:
        return []
    tables = [ResultTable("results_zone", [_zone(reduction, zone) for zone in zones], "note_zone")]
    if displays := [_display(reduction, each) for each in reduction.results if each.name == "display_deviation"]:
        tables.insert(0, ResultTable("results_display", displays, "note_display", is_drawn=not study.heights))
    block = study.block
    facts = [Fact("scale", "ITS-90")]
    if block.holes:
        facts.append(Fact("holes", ", ".join(hole.name for hole in block.holes), is_number=False))
    if block.reference_hole:
        facts.append(Fact("reference_hole", block.reference_hole, is_number=False))
    if block.diameter and block.length:
        facts.append(Fact("size", f"Ø {millimetres(block.diameter)} × {millimetres(block.length)}"))
    return [ItemPart("calibration", "method_zone", tables, facts=facts, described=block.name)]


def _value(reduction: Reduction, name: str, point: str) -> float | None:
    """That of the set point holds for each of its heights."""
    found = find(reduction, name, point) or find(reduction, name, point.partition(",")[0])
    return found.value if found else None


def _zone(reduction: Reduction, zone: Result) -> Line:
    names = ("radial_half_width", "axial_half_width", "stability_half_width")
    given = [Given("mean_temperature", "°C", _value(reduction, "mean_temperature", zone.point))]
    for name in names:
        value = _value(reduction, name, zone.point)
        given.append(Given(name, "K", value, min(max(1 - math.floor(math.log10(value)), 0), 4) if value else None))
    return Line(zone, zone.conditions.celsius, given, [Stated("zone", zone, has_value=False)], zone.point)


def _display(reduction: Reduction, deviation: Result) -> Line:
    given = [Given(name, "°C", _value(reduction, name, deviation.point)) for name in ("mean_temperature", "display")]
    stated = [Stated("display_deviation", deviation)]
    return Line(deviation, deviation.conditions.celsius, given, stated, deviation.point)
