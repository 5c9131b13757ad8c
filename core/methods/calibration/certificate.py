"""A calibration's part of its certificates: one for each sensor."""

from collections.abc import Mapping, Sequence

from thermobench.core.methods.calibration.study import CalibrationStudy
from thermobench.core.results.certified import Fact, Given, ItemPart, Line, ResultTable, Stated
from thermobench.core.results.reduction import Reduction, Result


def parts(study: CalibrationStudy, reduction: Reduction) -> list[ItemPart]:
    points: dict[str, dict[tuple[str, bool], dict[str, Result]]] = {}
    for result in [*reduction.results, *reduction.as_measured()]:
        if sensor := result.conditions.item:
            own = points.setdefault(sensor, {})
            own.setdefault((result.point, result.conditions.is_measured), {})[result.name] = result
    return [_part(study, reduction, sensor, list(own.values())) for sensor, own in points.items()]


def _part(
    study: CalibrationStudy, reduction: Reduction, sensor: str, points: Sequence[Mapping[str, Result]]
) -> ItemPart:
    tables = []
    for is_measured in (True, False):
        own = [each for each in points if next(iter(each.values())).conditions.is_measured == is_measured]
        title = "results_as_measured" if is_measured else "results_from_curve"
        if own and "temperature" in own[0]:
            tables.append(ResultTable(title, [*map(_resistance, own)], "note_resistance" * is_measured))
        elif own:
            tables.append(ResultTable(title, [*map(_correction, own)], "note_correction" * is_measured, is_measured))
        if signals := [_signal(each) for each in own if "deviation" in each]:
            is_couple = any("emf" in each for each in own)
            tables.append(ResultTable("results_signal", signals, "note_emf" if is_couple else "note_signal"))
    has_curve = study.fit != "none" or bool(study.report_at)
    facts = [Fact("scale", "ITS-90"), *([Fact("resolution", f"{study.resolution:g} K")] if study.resolution else [])]
    if curve := tables[0].lines[0].main.conditions.standard_curve:
        facts.append(Fact("standard_curve", curve, is_number=False))
    return ItemPart(
        "calibration",
        "method_calibration",
        tables,
        sensor,
        facts,
        [each for each in reduction.equations if each.subject == sensor and has_curve],
    )


def _correction(point: Mapping[str, Result]) -> Line:
    correction = point["correction"]
    held = correction.conditions
    given = [
        Given("reference", "°C", held.celsius, role="reference"),
        Given("reading", "°C", held.reading, role="reading"),
    ]
    stated = [Stated("correction", correction, role="correction")]
    return Line(correction, held.celsius, given if held.is_measured else given[::-1], stated)


def _resistance(point: Mapping[str, Result]) -> Line:
    temperature = point["temperature"]
    celsius = temperature.conditions.celsius
    stated = [Stated("resistance", point["resistance"], role="reading"), Stated("uncertainty", temperature, False)]
    return Line(temperature, celsius, [Given("temperature", "°C", celsius, role="reference")], stated)


def _signal(point: Mapping[str, Result]) -> Line:
    name, celsius = "emf" if "emf" in point else "resistance", point["deviation"].conditions.celsius
    stated = [Stated(name, point[name]), Stated("deviation", point["deviation"])]
    return Line(point["correction"], celsius, [Given("temperature", "°C", celsius, 1)], stated)
