"""A chart: its limits, its signals, the uses of its material, and its long-term scatter."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from thermobench.core.errors import first_few, require
from thermobench.core.methods.common.conductivity import STATED_IN
from thermobench.core.methods.control_chart.points import Gathered, gather
from thermobench.core.methods.control_chart.signals import limits_of, signals
from thermobench.core.methods.control_chart.study import ChartStudy
from thermobench.core.methods.gathering import Measured
from thermobench.core.results.method import Method
from thermobench.core.results.reduction import Figure, LeftOut, Listing, Reduction, Series
from thermobench.core.results.study import Worksheet
from thermobench.core.sensors.platinum import CallendarVanDusen
from thermobench.core.uncertainty.model import Step

POINTS = "points"  # the name of the listing
IN_CONTROL, MATERIAL_VALID, RUNS_USABLE = "in_control", "material_valid", "runs_usable"
FEWEST = 10  # points of a baseline


@dataclass
class ChartReduction(Reduction):
    points: list[Measured] = field(default_factory=list)  # those that count
    unexplained: list[str] = field(default_factory=list)  # the points with a signal that nobody has dealt with
    explained: int = 0  # how many others have a signal
    term: dict[str, Any] | None = None  # the long-term scatter, as the keys of a `[[term]]`

    @property
    def state(self) -> str:
        verdicts = {check.name: check.passed for check in self.checks}
        state = {True: "in control", False: "OUT OF CONTROL", None: "no verdict yet"}[verdicts.get(IN_CONTROL)]
        state += ", with its signals explained" * (bool(self.explained) and verdicts.get(IN_CONTROL, False))
        others = [f"{name} FAILED" for name in (MATERIAL_VALID, RUNS_USABLE) if not verdicts.get(name, True)]
        return "; ".join([state, *others]) + " (simulated)" * self.simulated


def reduce(study: ChartStudy, folder: Path) -> Reduction:
    gathered, sheet = gather(study, folder), Worksheet(study, ChartReduction)
    chart = sheet.reduction
    assert isinstance(chart, ChartReduction)
    for key in ("exclude", "explained"):
        for name in getattr(study, key):
            require(key, "point", name, [*(each.name for each in gathered.points), *gathered.faults])
    chart.points = [each for each in gathered.points if each.name not in study.exclude]
    chart.title = chart.title or f"Control chart of {study.specimen or study.thermometer}"
    chart.simulated = any(each.simulated for each in chart.points)
    chart.left_out += [LeftOut(*each) for each in study.exclude.items()]
    values = [each.value for each in chart.points]
    limits = study.frozen or (limits_of(values) if len(values) > 1 and np.ptp(values) else None)
    found = dict(zip((each.name for each in chart.points), signals(values, *limits), strict=True)) if limits else {}
    _report(sheet, chart, study, limits, gathered.uses)
    _check_limits(sheet, chart, study, found)
    _check_material(sheet, study, gathered)
    chart.listings.append(_listing(study, gathered, limits, found))
    if values:
        chart.figures.append(_figure(study, chart.points, limits, found))
    return chart


def _report(
    sheet: Worksheet, chart: ChartReduction, study: ChartStudy, limits: tuple[float, float] | None, uses: int
) -> None:
    values, shown = [each.value for each in chart.points], STATED_IN if study.specimen else None
    digits = 5 if study.specimen else 8
    if values:
        latest = Step("latest", float(f"{values[-1]:.{digits}g}"), study.unit, chart.points[-1].name)
        sheet.report(latest, stated_in=shown, main=True)
    if limits:
        how = "frozen" if study.frozen else "provisional"
        sheet.report(Step("centre", float(f"{limits[0]:.{digits}g}"), study.unit, how), stated_in=shown, main=True)
        sheet.report(Step("sigma", limits[1], study.unit, how), stated_in=shown)
    if len(values) > 1:
        # Of all points, since a drift is part of what a later result is exposed to.
        relative = float(np.std(values, ddof=1) / np.mean(values))
        size, own = (100 * relative, "%") if study.specimen else (relative / CallendarVanDusen().a, "K")
        scatter = Step("long_term_scatter", relative if study.specimen else size, own, f"s of {len(values)} points")
        sheet.report(scatter)
        chart.term = {"u": float(f"{size:.3g}"), "unit": own, "dof": len(values) - 1}
    if study.specimen:
        sheet.report(Step("uses", float(uses), "", "its runs, the earlier results and earlier_uses"))


def _check_limits(sheet: Worksheet, chart: ChartReduction, study: ChartStudy, found: dict[str, list[str]]) -> None:
    """Limits that move with the points would follow a drift, so they give no verdict."""
    if not study.limits:
        detail = f"it has {len(chart.points)} points; from {FEWEST} on, `thermobench chart freeze` fixes its limits"
        sheet.check("limits_frozen", "", False, detail)
        return
    chart.unexplained = [name for name, own in found.items() if own and name not in study.explained]
    chart.explained = sum(map(bool, found.values())) - len(chart.unexplained)
    if chart.unexplained:
        listed = first_few([f"{name} ({found[name][0]})" for name in reversed(chart.unexplained)], 3)
        sheet.check(IN_CONTROL, "", False, f"OUT OF CONTROL at {listed}")
    elif found:
        detail = "each of its signals is explained" if chart.explained else "no point gives a signal"
        sheet.check(IN_CONTROL, "", True, detail)


def _check_material(sheet: Worksheet, study: ChartStudy, gathered: Gathered) -> None:
    limits = {}
    if most := study.allowed_uses:
        limits[f"it has been used {gathered.uses} times of {most}"] = gathered.uses < most
    if study.expires:
        limits[f"its certificate holds until {study.expires}"] = datetime.date.today() <= study.expires
    if limits:
        sheet.check(MATERIAL_VALID, "", all(limits.values()), "; ".join(limits))
    if faults := [f"{name}: {why}" for name, why in gathered.faults.items() if name not in study.exclude]:
        sheet.check(RUNS_USABLE, "", False, f"left out, so a signal may be missed: {first_few(faults, 3, '; ')}")


def _shown(study: ChartStudy) -> tuple[str, float]:
    return (f"λ at {study.temperature:g} °C ({STATED_IN})", 1e3) if study.specimen else ("R(0.01 °C) (ohm)", 1.0)


def _listing(
    study: ChartStudy, gathered: Gathered, limits: tuple[float, float] | None, found: dict[str, list[str]]
) -> Listing:
    heading, scale = _shown(study)
    rows = []
    for each in gathered.points:
        remarks = [*found.get(each.name, ()), *(f"{name} FAILED" for name in each.failed)]
        remarks += [
            f"{key}: {own[each.name]}"
            for key, own in (("EXCLUDED", study.exclude), ("explained", study.explained))
            if each.name in own
        ]
        score = f"{(each.value - limits[0]) / limits[1]:+z.1f}" if limits else ""
        rows.append([each.name, f"{scale * each.value:.{3 if study.specimen else 6}f}", score, "; ".join(remarks)])
    rows += [
        [name, "", "", f"EXCLUDED: {study.exclude[name]}" if name in study.exclude else why]
        for name, why in gathered.faults.items()
    ]
    return Listing("Points", ("point", heading, "σ", ""), rows, POINTS)


def _figure(
    study: ChartStudy, points: Sequence[Measured], limits: tuple[float, float] | None, found: dict[str, list[str]]
) -> Figure:
    heading, scale = _shown(study)
    series = []
    if limits:
        (centre, sigma), ends = limits, [0.5, len(points) + 0.5]
        series.append(Series("centre", ends, [scale * centre] * 2, "line"))
        for multiple in (2, 3):
            low, high = (scale * (centre + side * multiple * sigma) for side in (-1, 1))
            series.append(Series(f"±{multiple}σ", [*ends, np.nan, *ends], [low, low, np.nan, high, high], "line"))
    for label, has_signal in (("points", False), ("signals", True)):
        numbers = [number for number, each in enumerate(points, 1) if bool(found.get(each.name)) == has_signal]
        if numbers:
            series.append(Series(label, numbers, [scale * points[number - 1].value for number in numbers]))
    return Figure("Control chart" + ("" if study.limits else ", with provisional limits"), "point", heading, series)


METHOD = Method(ChartStudy, reduce)
