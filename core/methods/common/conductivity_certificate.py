"""What the test report of a guarded hot plate or a heat flow meter states."""

from collections.abc import Sequence

from thermobench.core.methods.common.conductivity import ConductivityStudy
from thermobench.core.methods.common.specimen import Slab
from thermobench.core.numbers import millimetres
from thermobench.core.results.certified import Fact, Given, ItemPart, Line, ResultTable, Stated, find
from thermobench.core.results.reduction import Reduction, Result
from thermobench.core.results.study import Worksheet
from thermobench.core.uncertainty.model import Step


def conductivity_part(
    study: ConductivityStudy, reduction: Reduction, method: str, apparatus: Sequence[Fact]
) -> list[ItemPart]:
    main = [result for result in reduction.results if result.main and result.name == "conductivity"]
    tables = []
    if measured := [_measured(reduction, result) for result in main if result.conditions.is_measured]:
        tables.append(ResultTable("results_as_measured", measured, "note_conductivity", is_drawn=True))
    if referred := [referred_line(result) for result in main if not result.conditions.is_measured]:
        tables.append(ResultTable("results_referred", referred))
    if not tables:
        return []
    is_asked_for = bool(study.curve or study.report_at)
    return [
        ItemPart(
            "test",
            method,
            tables,
            facts=[*_specimen(study, reduction), *apparatus],
            equations=[each for each in reduction.equations if each.kind == "conductivity" and is_asked_for],
            described=", ".join(filter(None, (study.specimen.name, study.specimen.description))),
            has_durations=True,
        )
    ]


def referred_line(result: Result) -> Line:
    celsius = result.conditions.celsius
    return Line(result, celsius, [Given("temperature", "°C", celsius, 1)], [Stated("conductivity", result)])


def _measured(reduction: Reduction, conductivity: Result) -> Line:
    held, resistance = conductivity.conditions, find(reduction, "thermal_resistance", conductivity.point)
    assert resistance is not None and held.drop is not None
    flux = find(reduction, "heat_flux", conductivity.point)
    given = [
        Given("mean_temperature", "°C", held.celsius, 1),
        Given("drop", "K", held.drop, 2),
        Given("heat_flux", "W/m^2", flux.value if flux else held.drop / resistance.value, 2),
    ]
    stated = [Stated("thermal_resistance", resistance, is_proportional=True), Stated("conductivity", conductivity)]
    return Line(conductivity, held.celsius, given, stated)


def _specimen(study: ConductivityStudy, reduction: Reduction) -> list[Fact]:
    specimen = study.specimen
    thickness = Worksheet(study).report(Step("thickness", Slab(specimen).thickness, "m"), stated_in="mm")
    how = {None: "thickness", True: "thickness_imposed", False: "thickness_measured"}[specimen.thickness_imposed]
    sides = [millimetres(each.si) for each in (specimen.length, specimen.width) if each]
    return [
        Fact(how, thickness),
        *([Fact("size", " × ".join(sides))] if sides else []),
        Fact("density", find(reduction, "density")),
        Fact("mass_change", find(reduction, "mass_change")),
    ]
