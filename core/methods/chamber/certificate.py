"""A chamber's part of its certificate."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from thermobench.core.methods.chamber.study import ChamberStudy
from thermobench.core.methods.chamber.uniformity import VERDICTS
from thermobench.core.results.certified import Fact, Given, ItemPart, Line, ResultTable, Stated, find
from thermobench.core.results.reduction import Reduction, Result


def parts(study: ChamberStudy, reduction: Reduction) -> list[ItemPart]:
    points = [_Point(study, reduction, result) for result in reduction.results if result.main]
    if not points:
        return []
    tables = [
        *_tables("results_display", "note_chamber_correction", points, _Point.correction),
        *_tables("results_as_measured", "note_chamber_deviation", points, _Point.deviation),
        *_tables("results_evenness", "note_evenness", points, _Point.evenness),
        *_tables("results_uniformity", "note_uniformity", points, _Point.uniformity),
        *_tables("results_overshoot", "note_overshoot", points, _Point.overshoot),
        *_tables("results_recovery", "note_recovery", points, _Point.recovery),
    ]
    classes = dict.fromkeys(each.limits.name for each in points if each.limits and each.limits.name)
    facts = [
        Fact("scale", "ITS-90"),
        Fact("places", str(max(len(sketch.marks) for sketch in reduction.sketches))),
        Fact("reference_place", study.reference, is_number=False),
        *([Fact("volume", f"{1e3 * study.volume:g} L")] if study.volume else []),
        *([Fact("resolution", f"{study.display_resolution:g} K")] if study.display_resolution else []),
        *([Fact("specification", "; ".join(classes), is_number=False)] if classes else []),
    ]
    if any(each.verdict("recovered") is not None and not each.limits for each in points):
        facts.append(Fact("recovery_band", f"±{study.recovery_band:g} K"))
    return [ItemPart("calibration", "method_chamber", tables, facts=facts, verdicts=VERDICTS)]


def _tables(
    phrase: str, note: str, points: Sequence["_Point"], line_of: Callable[["_Point"], Line | None]
) -> list[ResultTable]:
    """Lines with other columns get a table of their own."""
    alike: dict[object, list[Line]] = {}
    for line in filter(None, map(line_of, points)):
        alike.setdefault((*(each.phrase for each in line.stated), line.passes is None), []).append(line)
    return [ResultTable(phrase, lines, note) for lines in alike.values()]


class _Point:
    """The laboratory's capability is for the main result, so only its own line is widened to that."""

    def __init__(self, study: ChamberStudy, reduction: Reduction, main: Result) -> None:
        assert main.conditions.celsius is not None
        self._study, self._reduction, self._main, self._celsius = study, reduction, main, main.conditions.celsius
        self.limits = study.keys_at(self._celsius).uniformity

    def _found(self, name: str) -> Result | None:
        return find(self._reduction, name, self._main.point)

    def _given(self, name: str, shown: str, decimals: int | None = None, phrase: str = "") -> Given:
        found = self._found(name)
        return Given(phrase or name, shown, found.value if found else None, decimals)

    def verdict(self, check: str) -> bool | None:
        own = (each for each in self._reduction.checks if (each.name, each.point) == (check, self._main.point))
        return next((each.passed for each in own), None)

    def _line(self, given: Sequence[Given], names: Sequence[str], passes: bool | None = None) -> Line:
        set_point = Given("set_point", "°C", self._celsius, 0 if self._celsius.is_integer() else 2)
        stated = [Stated(name, found) for name in names if (found := self._found(name))]
        return Line(self._main, self._celsius, [set_point, *given], stated, passes=passes, is_widened=False)

    def correction(self) -> Line | None:
        if self._main.name != "correction":
            return None
        reference = replace(self._given("reference_temperature", "°C", phrase="reference_place"), role="reference")
        line = self._line([replace(self._given("display", "°C"), role="reading"), reference], [])
        return replace(line, stated=[Stated("correction", self._main, role="correction")], is_widened=True)

    def deviation(self) -> Line | None:
        line = self._line([self._given("reference_temperature", "°C", phrase="reference_place")], ["deviation"])
        return replace(line, is_widened=True) if line.stated else None

    def evenness(self) -> Line:
        names = ("inhomogeneity", "gradient", "instability", "fluctuation")
        return self._line([self._given(name, "K", 2) for name in names], [])

    def uniformity(self) -> Line | None:
        if not self.limits:
            return None
        ends = [Given("lower_limit", "K", self.limits.low, 2), Given("upper_limit", "K", self.limits.high, 2)]
        return self._line(ends, ["lowest_deviation", "highest_deviation"], self.verdict("uniformity"))

    def overshoot(self) -> Line | None:
        line = self._line([], ["overshoot", "overshoot_after_door"], self.verdict("no_overshoot"))
        return line if line.stated else None

    def recovery(self) -> Line | None:
        if (recovered := self.verdict("recovered")) is None:
            return None
        allowed = self._study.recovery_within
        given = [Given("recovery_limit", "min", allowed / 60, 1)] if allowed else []
        return self._line(given, ["recovery_time"], recovered if allowed or not recovered else None)
