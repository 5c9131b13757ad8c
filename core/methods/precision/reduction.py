"""From the readings to the three bars, the criterion, and the comparison of the two stages."""

import math
from dataclasses import dataclass
from pathlib import Path
from statistics import harmonic_mean

import numpy as np

from thermobench.core.errors import at
from thermobench.core.methods.precision.anova import Anova, upper_tail
from thermobench.core.methods.precision.method_uncertainty import method_error
from thermobench.core.methods.precision.readings import Readings, read_stage
from thermobench.core.methods.precision.study import CHECKLIST, TRIAL, PrecisionStudy
from thermobench.core.numbers import with_unit
from thermobench.core.results.method import Method
from thermobench.core.results.reduction import Figure, Listing, Reduction, Result, Series
from thermobench.core.results.study import Worksheet
from thermobench.core.uncertainty.budget import Budget
from thermobench.core.uncertainty.fit import UndeterminedError
from thermobench.core.uncertainty.model import Input, Node, Step, total
from thermobench.core.units import unit

_SIGNIFICANCE = 0.05


@dataclass(frozen=True)
class _StageResult:
    readings: Readings
    analysis: Anova
    bars: dict[str, float]  # in SI units


class _Statistic(Result):
    """An estimate with no uncertainty of its own, which must not be stated as if it were exact."""

    @property
    def statement(self) -> str:
        return with_unit(f"{self.value:.4g}", self.unit)


def _statistic(sheet: Worksheet, name: str, value: float, unit_text: str, point: str) -> None:
    budget = Budget(Step(name, value, unit_text), sheet.propagation)
    sheet.reduction.results.append(_Statistic(name, point, budget))


def reduce(study: PrecisionStudy, folder: Path) -> Reduction:
    sheet, outcomes = Worksheet(study), list[_StageResult]()
    for stage in study.stages:
        readings = read_stage(study, stage, folder)
        if outcomes:
            with at(stage.readings):
                unit(readings.unit).require(outcomes[0].readings.unit)
        if analysis := _analysis(sheet, readings):
            outcomes.append(_report(sheet, study, readings, analysis, folder))
    if len(outcomes) == 2:
        _compare(sheet, *outcomes)
    second_stage = dict(study.second_stage)
    findings = [(area, second_stage[area]) for area in CHECKLIST]
    unexplained = any(not c.passed for c in sheet.reduction.checks if c.name == "factors_explain_scatter")
    if unexplained or any(finding for _, finding in findings):
        rows = [(area, finding or f"none yet. {CHECKLIST[area]}") for area, finding in findings]
        sheet.reduction.listings.append(Listing("Second stage", ("area", "finding"), rows))
    return sheet.reduction


def _titled(title: str, readings: Readings) -> str:
    return ", ".join(filter(None, (title, readings.stage.name)))


def _analysis(sheet: Worksheet, readings: Readings) -> Anova | None:
    """While readings are still to come, too few of them is a finding and not an error."""
    taken, planned, stage = len(readings.taken), len(readings.values), readings.stage
    analysis, remark = None, "the results are provisional"
    with at(stage.readings):
        try:
            analysis = readings.analysis()
        except UndeterminedError as error:
            if taken == planned:
                raise
            remark = f"no result yet, since {error}" if taken else "begin with the run sheet"
    if taken < planned:
        state = f"{taken} of {planned} readings are in" if readings.written else "no reading is yet in"
        sheet.check("readings_complete", stage.name, False, f"{state} {stage.readings}; {remark}")
        rows = [
            [trial.name, *trial.levels.values(), str(len(readings.blanks(trial))), str(len(trial.rows))]
            for trial in readings.trials
        ]
        headings = [TRIAL, *readings.trials[0].levels, "to take", "of"]
        sheet.reduction.listings.append(Listing(_titled("Run sheet", readings), headings, rows))
    return analysis


def _report(sheet: Worksheet, study: PrecisionStudy, readings: Readings, analysis: Anova, folder: Path) -> _StageResult:
    point, own, residual = readings.stage.name, readings.unit, analysis.residual
    spread, count = unit(own).difference.text, harmonic_mean(readings.trial_sizes)
    described = f"u_e, of the mean of {count:.3g} readings"
    repeatability = Input(
        "repeatability", 0.0, residual.sd / math.sqrt(count), spread, "normal", residual.dof, described
    )
    factors = [Input(each.name, 0.0, each.sd, spread, dof=each.estimate_dof) for each in analysis.sources]
    rows: list[Node] = [repeatability, Step("factors", total(factors), spread, "u_B")]
    bars = {"u_e": repeatability.u, "u_B": math.hypot(*(factor.u for factor in factors))}
    if study.method_uncertainty:
        method = method_error(study.method_uncertainty, analysis.mean, own, folder)
        rows.append(method)
        bars["u_m"] = method.u
    formula = sheet.with_terms(analysis.mean + total(rows), own)
    sheet.report(Step("trial_result", formula, own, "the mean, with the uncertainty of one trial"), point, main=True)
    scatter = Input("scatter", analysis.mean, analysis.mean_u, own, dof=analysis.mean_dof, stated="type A")
    sheet.report(Step("mean", scatter, own, "of all readings, with the uncertainty that their scatter gives"), point)
    _statistic(sheet, "repeatability_sd", residual.sd, spread, point)
    for source in analysis.sources:
        _statistic(sheet, "between_sd", source.sd, spread, _titled(source.name, readings))
        if source.f_ratio is not None:
            _statistic(sheet, "f_ratio", source.f_ratio, "", _titled(source.name, readings))
    for name, size in bars.items():
        _statistic(sheet, name, size, spread, point)
    _judge(sheet, point, bars["u_e"], bars["u_B"], count)
    _check_design(sheet, readings, analysis)
    _describe(sheet.reduction, readings, analysis)
    return _StageResult(readings, analysis, bars)


def _judge(sheet: Worksheet, point: str, u_e: float, u_b: float, count: float) -> None:
    if u_b:
        _statistic(sheet, "scatter_ratio", u_e / u_b, "", point)
    passed = bool(u_b) and u_e <= u_b
    found = f"u_e/u_B = {u_e / u_b:.3g} with {count:.3g} readings a trial" if u_b else "u_B is zero"
    advice = "look further" if point else "open the second stage"
    verdict = "the factors explain the scatter" if passed else f"the factors do not explain the scatter; {advice}"
    sheet.check("factors_explain_scatter", point, passed, f"{found}: {verdict}")


def _check_design(sheet: Worksheet, readings: Readings, analysis: Anova) -> None:
    point, residual = readings.stage.name, analysis.residual
    if not analysis.replicated:
        detail = "no reading is repeated, so s_r also holds the highest interactions; take several in each trial"
        sheet.check("repeatability_known", point, False, detail)
        return
    if residual.sd <= 1e-14 * abs(analysis.mean):
        sheet.check("repeatability_known", point, False, "repeated readings are all alike; record more digits")
        return
    trials = [readings.values[trial.rows] for trial in readings.trials if len(readings.blanks(trial)) < len(trial.rows)]
    dof = len(readings.taken) - len(trials)
    if 0 < dof < residual.dof:  # several trials at one combination of levels were pooled into s_r
        within = sum(float(np.nansum((values - np.nanmean(values)) ** 2)) for values in trials)
        between = max(residual.squares - within, 0.0) / (residual.dof - dof)
        p = upper_tail(between * dof / within, residual.dof - dof, dof) if within else 0.0
        verdict = "agree" if p >= _SIGNIFICANCE else 'differ by more than their readings; add "trial" to the factors'
        sheet.check("trials_agree", point, p >= _SIGNIFICANCE, f"p = {p:.2g}: trials at the same levels {verdict}")


def _describe(reduction: Reduction, readings: Readings, analysis: Anova) -> None:
    own = unit(readings.unit)
    rows = []
    for source in [*analysis.sources, analysis.residual]:
        squares = [f"{each / own.factor**2:.5g}" for each in (source.squares, source.mean_square)]
        test = ["", ""] if source.f_ratio is None else [f"{source.f_ratio:.4g}", f"{source.p:.2g}"]
        rows.append([source.name, str(source.dof), *squares, *test, f"{source.sd / own.factor:.4g}"])
    remarks = [f"{name} in {' and '.join(sorted(above))}" for name, above in readings.within.items() if above]
    if not analysis.balanced:
        remarks.append("unbalanced, type II sums of squares")
    title = _titled("Analysis of variance", readings) + (f" ({'; '.join(remarks)})" if remarks else "")
    reduction.listings.append(
        Listing(title, ("source", "dof", "sum of squares", "mean square", "F", "p", "sd"), rows, name="anova")
    )
    order = {row: number for number, trial in enumerate(readings.trials, 1) for row in trial.rows}
    x, y = [order[row] for row in readings.taken], own.from_si(readings.values[readings.taken]).tolist()
    series = [Series("mean", [min(x), max(x)], [own.from_si(analysis.mean)] * 2, "line"), Series("readings", x, y)]
    reduction.figures.append(Figure(_titled("Readings", readings), "trial, in order", readings.unit, series))


def _compare(sheet: Worksheet, before: _StageResult, after: _StageResult) -> None:
    own = unit(before.readings.unit).difference
    first, second = before.analysis.residual, after.analysis.residual
    pairs = {"s_r": (first.sd, second.sd)} | {name: (size, after.bars[name]) for name, size in before.bars.items()}
    pairs["combined"] = (math.hypot(*before.bars.values()), math.hypot(*after.bars.values()))
    rows = [
        [name, f"{old / own.factor:.4g}", f"{new / own.factor:.4g}", f"{100 * (new / old - 1):+z.0f} %" if old else ""]
        for name, (old, new) in pairs.items()
    ]
    title = "Before and after" + (f", in {own.text}" if own.text else "")
    sheet.reduction.listings.append(Listing(title, ("", "before", "after", "change"), rows))
    p = upper_tail(first.estimate / second.estimate, first.dof, second.dof) if second.sd else float(not first.sd)
    change = with_unit(f"s_r went from {rows[0][1]} to {rows[0][2]}", own.text)
    verdict = "smaller" if p < _SIGNIFICANCE else "not shown to be smaller"
    sheet.check("repeatability_improved", "", p < _SIGNIFICANCE, f"{change}: {verdict} (F test, p = {p:.2g})")


METHOD = Method(PrecisionStudy, reduce)
