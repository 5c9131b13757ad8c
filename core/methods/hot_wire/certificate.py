"""A hot wire's part of a test report."""

from thermobench.core.methods.common.conductivity_certificate import referred_line
from thermobench.core.methods.hot_wire.study import WireStudy
from thermobench.core.numbers import millimetres
from thermobench.core.results.certified import Fact, Given, ItemPart, Line, ResultTable, Stated, find
from thermobench.core.results.reduction import Reduction, Result


def parts(study: WireStudy, reduction: Reduction) -> list[ItemPart]:
    main = [result for result in reduction.results if result.main]
    measured = [_measured(reduction, result) for result in main if result.conditions.celsius is None]
    referred = [referred_line(result) for result in main if result.conditions.celsius is not None]
    if not measured:
        return []
    tables = [ResultTable("results_as_measured", measured, "note_hot_wire" if study.wire else "")]
    tables += [ResultTable("results_referred", referred)] if referred else []
    slabs = ", ".join(millimetres(slab.si) for slab in study.specimen.thickness or ())
    facts = [Fact("thickness", slabs or None)]
    if repeatability := find(reduction, "repeatability", measured[0].main.point):
        facts.append(Fact("repeatability", f"{repeatability.value:.2g} %"))
    method = "method_hot_wire" if study.wire else "method_needle"
    return [ItemPart("test", method, tables, facts=facts, described=study.specimen.name)]


def _measured(reduction: Reduction, conductivity: Result) -> Line:
    temperature = find(reduction, "mean_temperature", conductivity.point)
    celsius = temperature.value if temperature else None
    given = [Given("mean_temperature", "°C", celsius, 0)] if temperature else []
    return Line(conductivity, celsius, given, [Stated("conductivity", conductivity)])
