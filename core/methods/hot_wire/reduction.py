"""From the shots of a study or a run to their conductivities and their mean. Both take this one path."""

import math
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from thermobench.core.errors import InputError, suggest
from thermobench.core.methods.hot_wire.budget import WireModel
from thermobench.core.methods.hot_wire.curve import Span
from thermobench.core.methods.hot_wire.figures import curve_figures, power_figure
from thermobench.core.methods.hot_wire.referring import ShotPoint, at_one_temperature, report_referred
from thermobench.core.methods.hot_wire.shot_analysis import ShotAnalysis
from thermobench.core.methods.hot_wire.shots import Shot, captured_shots
from thermobench.core.methods.hot_wire.study import STATED_IN, UNIT, WireStudy
from thermobench.core.methods.hot_wire.trace_file import file_shots
from thermobench.core.results.captured import Captured
from thermobench.core.results.method import Method
from thermobench.core.results.reduction import Figure, Listing, Reduction, Result, Series
from thermobench.core.results.study import Worksheet
from thermobench.core.uncertainty.model import Input, Node, Step, mean

MEAN = "mean"
_AT_THE_WIRE = "of the specimen at the wire, over the window"
_MOST_DRAWN = 8  # shots
_HEADINGS = ("shot", "window (s)", "chosen", "readings", "slope (K)", "rise (K)", "R²", f"λ ({STATED_IN})", "note")


def reduce(study: WireStudy, folder: Path) -> Reduction:
    shots = file_shots(study, folder)
    names = [shot.name for shot in shots]
    for name in study.windows:
        if name not in names:
            raise InputError(f"windows: there is no shot '{name}'; {suggest(name, filter(None, names))}")
    if len(shots) == 1:  # its fault is the study's
        return _report(Worksheet(study), study, [ShotAnalysis(study, shots[0], study.window)], series=False)
    return reduce_shots(study, shots)


def run_shots(study: WireStudy, stretches: Sequence[Captured]) -> tuple[list[Shot], dict[str, str]]:
    """And why each state that has none was left out."""
    shots: list[Shot] = []
    faults = {}
    for stretch in stretches:
        try:
            shots += captured_shots(study, stretch)
        except InputError as error:
            faults[stretch.name] = str(error)
    unique: list[Shot] = []
    for shot in shots:
        if same := next((other for other in unique if abs(other.began - shot.began) < 1), None):
            faults[shot.name] = f"it is shot {same.name} again; exclude one of the two"
        else:
            unique.append(shot)
    for shot in unique:
        shot.earlier = sorted((other for other in unique if other.began < shot.began), key=lambda other: other.began)
    return unique, faults


def reduce_captured(study: WireStudy, stretches: Sequence[Captured], folder: Path) -> Reduction:
    return reduce_shots(study, *run_shots(study, stretches))


def window_of(study: WireStudy, shot: Shot) -> Span | None:
    return study.windows.get(shot.name, study.window)


def reduce_shots(study: WireStudy, shots: Sequence[Shot], faults: Mapping[str, str] | None = None) -> Reduction:
    """One bad shot must not hide the others."""
    sheet = Worksheet(study)
    faults = dict(faults or {})
    analyses = []
    for shot in shots:
        try:
            analyses.append(ShotAnalysis(study, shot, window_of(study, shot)))
        except InputError as error:
            faults[shot.name] = str(error)
    for name, fault in faults.items():
        sheet.check("shot_usable", name, False, f"left out: {fault}")
    return _report(sheet, study, analyses, series=len(shots) > 1)


def reduce_one(study: WireStudy, analysis: ShotAnalysis) -> Reduction:
    """A shot by itself, while its window is being moved."""
    return _report(
        Worksheet(study), study.model_copy(update={"compare_with": None, "report_at": None}), [analysis], series=False
    )


def _conductivity(sheet: Worksheet, formula: Node, point: str, main: bool) -> Result:
    quantity = Step("conductivity", sheet.with_terms(formula, UNIT), UNIT, "thermal conductivity")
    return sheet.report(quantity, point, stated_in=STATED_IN, main=main)


def _report(sheet: Worksheet, study: WireStudy, analyses: Sequence[ShotAnalysis], series: bool) -> Reduction:
    if not analyses:
        return sheet.reduction
    model = WireModel(study)
    found = [model.conductivities(analysis) for analysis in analyses]
    counted = [each for each in analyses if each.level and not each.shot.broke] or list(analyses)
    points = [
        ShotPoint(
            each.shot.name, own[study.use], model.temperature(each) + each.heating.line.centre_above_mean, each.initial
        )
        for each, own in zip(analyses, found, strict=True)
        if each in counted
    ]
    together = points[0].conductivity if len(points) == 1 else _mean_with_scatter(points)
    final = _report_mean(sheet, points, together) if series else None
    if series and study.wire:
        sheet.report(Step("mean_temperature", mean([*map(model.temperature, counted)]), "°C", _AT_THE_WIRE), MEAN)
    rows = []
    for analysis, own in zip(analyses, found, strict=True):
        point = analysis.shot.name if series else ""
        result = _conductivity(sheet, own[study.use], point, main=not series)
        final = final or result
        for half in (name for name in own if name not in (study.use, "both")):
            sheet.report(Step(f"{half}_conductivity", own[half], UNIT), point, stated_in=STATED_IN)
        _report_beside(sheet, model, analysis, point)
        sheet.reduction.checks += analysis.checks(point)
        rows += _rows(analysis, own, "" if analysis in counted else "not in the mean")
    sheet.reduction.listings.append(Listing("Shots", _HEADINGS, rows, name="shots"))
    for analysis in analyses[:_MOST_DRAWN]:
        _draw(sheet, analysis, f", shot {analysis.shot.name}" if series else "")
    assert final is not None
    report_referred(sheet, study, points, together, final)
    return sheet.reduction


def _report_mean(sheet: Worksheet, shots: Sequence[ShotPoint], formula: Node) -> Result:
    values, dof = at_one_temperature(shots)
    result = _conductivity(sheet, formula, MEAN, main=True)
    if dof:
        spread = (max(values) - min(values)) / statistics.fmean(values)
        u = spread / math.sqrt(2 * dof)  # a few shots tell their scatter only roughly
        sampled = Input("range", spread, u, "%", stated=f"{len(values)} shots")
        sheet.report(Step("repeatability", sampled, "%", "b = (max − min)/mean"), MEAN)
        numbers = range(1, len(values) + 1)
        drawn = [
            Series("shots", numbers, [1e3 * value for value in values]),
            Series("mean", [1, len(values)], [1e3 * formula.value] * 2, "line"),
        ]
        sheet.reduction.figures.append(Figure("Repeats", "shot", f"λ ({STATED_IN})", drawn))
    return result


def _mean_with_scatter(shots: Sequence[ShotPoint]) -> Node:
    values, dof = at_one_temperature(shots)
    rows = [Step(f"shot {shot.name}", shot.conductivity, UNIT) for shot in shots]
    together = Step("shots", mean(rows), UNIT, "their mean; the wire and the meters are common to all")
    if not dof:
        return together
    u = statistics.pstdev(values) / math.sqrt(dof)
    return together + Input("repeats", 0.0, u, UNIT, "normal", dof, f"scatter of {len(values)} shots", "type A")


def _report_beside(sheet: Worksheet, model: WireModel, analysis: ShotAnalysis, point: str) -> None:
    if analysis.study.wire:
        sheet.report(Step("mean_temperature", model.temperature(analysis), "°C", _AT_THE_WIRE), point)
    if value := analysis.diffusivity:
        described = "from the intercept; contact resistance makes it too large"
        rough = Input("intercept", value, 0.5 * value, "mm^2/s", description=described, stated="rough")
        sheet.report(Step("diffusivity", rough, "m^2/s", described), point, stated_in="mm^2/s")


def _rows(analysis: ShotAnalysis, found: Mapping[str, Node], note: str) -> list[list[str]]:
    halves = {"heating": analysis.heating, "cooling": analysis.cooling}
    return [
        [
            f"{analysis.shot.name or '1'}{' cooling' if name == 'cooling' else ''}",
            f"{half.line.window[0]:.4g} to {half.line.window[1]:.4g}",
            "auto" if half.automatic else "by hand",
            str(half.line.rows.stop - half.line.rows.start),
            f"{half.line.slope:.5f}",
            f"{half.line.rise:.2f}",
            f"{half.line.r_squared:.6f}",
            f"{1e3 * found[name].value:#.5g}",
            note or ("" if half.verdict.level else "no plateau"),
        ]
        for name, half in halves.items()
        if half
    ]


def _draw(sheet: Worksheet, analysis: ShotAnalysis, suffix: str) -> None:
    shot, figures = analysis.shot, sheet.reduction.figures
    drawn = [*curve_figures(shot.heating, analysis.heating).values(), power_figure(shot, analysis.heating)]
    figures += [replace(figure, title=figure.title + suffix) for figure in drawn if figure]
    if cooling := analysis.cooling:
        drawn_too = curve_figures(cooling.curve, cooling).values()
        figures += [replace(figure, title=f"{figure.title}, cooling{suffix}") for figure in drawn_too]


def channels(study: WireStudy) -> dict[str, str]:
    if study.wire is None:
        raise InputError(
            "study: a bench measures with a wire; give [study.wire], and reduce a needle's trace as a file"
        )
    for key in ("trace", "start"):
        if key in study.model_fields_set:
            raise InputError(f"study.{key}: a bench records its own trace; remove this key")
    return {study.channels.voltage: "V", study.channels.current: "A"}


METHOD = Method(WireStudy, reduce, reduce_captured, channels, steady=False)
