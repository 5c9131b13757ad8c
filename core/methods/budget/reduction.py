"""`method = "budget"`: the user's own formulas."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import combinations
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from thermobench.core import reading_notes
from thermobench.core.errors import InputError, at, suggest
from thermobench.core.formula import Formula
from thermobench.core.results.method import Method
from thermobench.core.results.reduction import Reduction, Result
from thermobench.core.results.study import Study, Worksheet, require_distinct
from thermobench.core.schema import Label, Real, Section
from thermobench.core.temperature_scales import Kind
from thermobench.core.uncertainty.first_order import Propagation
from thermobench.core.uncertainty.model import Input, Step, correlate, correlation_of, inputs_of, walk
from thermobench.core.uncertainty.monte_carlo import simulate
from thermobench.core.uncertainty.quantity import Quantity
from thermobench.core.unit_spellings import bench_compound
from thermobench.core.units import unit

_TRIALS = 2000


class Equation(Section):
    formula: str
    unit: str = ""
    description: str = ""

    @classmethod
    def expand(cls, written: Any) -> Any:
        return {"formula": written} if isinstance(written, str) else written


def _groups(written: object) -> object:
    return [written] if isinstance(written, list) and written and isinstance(written[0], str) else written


class Correlation(Section):
    between: Annotated[list[str], Field(min_length=2, max_length=2)]
    r: Annotated[Real, Field(ge=-1, le=1)]


class BudgetStudy(Study):
    model: Annotated[dict[Label, Equation], Field(min_length=1, max_length=200)]
    input: Annotated[dict[Label, Quantity], Field(max_length=1000)]
    correlation: list[Correlation] = Field(default=[], max_length=5000)
    simultaneous: Annotated[list[Annotated[list[str], Field(min_length=2)]], BeforeValidator(_groups)] = Field(
        default=[]
    )


def reduce(study: BudgetStudy, folder: Path) -> Reduction:
    """Only the model tells whether C is a coulomb. Where it does not work out so, units are read as a bench's."""
    written = {each.unit for each in study.input.values()} | {each.unit for each in study.model.values()}
    meant = {text: spelled for text in sorted(written) if (spelled := _on_a_bench(text)) != text}
    try:
        reduction = _reduce(study)
    except InputError:
        if not meant:
            raise
    else:
        for letter, name in (("C", "coulombs"), ("F", "farads")):
            if letter in written:
                reading_notes.note(f"{letter} was taken as {name}; a temperature is written °{letter}.")
        for text in sorted(written & {"MV", "MA", "MW", "MK"}):
            reading_notes.note(f"{text} was taken as a million {text[1]}; a thousandth is written m{text[1]}.")
        return reduction
    reading_notes.note(f"Units were taken so: {', '.join(f'{text} as {spelled}' for text, spelled in meant.items())}.")
    respelled = {
        key: {name: each.model_copy(update={"unit": meant.get(each.unit, each.unit)}) for name, each in tables.items()}
        for key, tables in (("input", study.input), ("model", study.model))
    }
    return _reduce(study.model_copy(update=respelled))


def _on_a_bench(text: str) -> str:
    """Only where that makes it another kind of unit, so that a megawatt stays one."""
    with suppress(InputError):
        if (meant := bench_compound(text)) != text and unit(meant).dimension != unit(text).dimension:
            return meant
    return text


def _reduce(study: BudgetStudy) -> Reduction:
    sheet = Worksheet(study)
    sheet.reduction.budget_for_each = True
    inputs = {}
    for name, given in study.input.items():
        with at(f"input.{name}"):
            given.require_absolute()
        # An input in °C that gives no value is a correction, not the ice point.
        inputs[name] = given.input(name, difference=given.is_correction)
    _correlate(study, inputs)
    known: dict[str, Input | Step] = {**inputs}
    kinds = {
        name: Kind.DIFFERENCE if given.is_correction else Kind.of_kelvins(inputs[name].value, given.difference)
        for name, given in study.input.items()
    }
    formulas = {}
    for number, (name, equation) in enumerate(study.model.items(), 1):
        last = number == len(study.model)
        with at(f"model.{name}"):
            if name in known:
                raise InputError("an input has this name too; rename one of them")
            units = {name: unit(node.unit) for name, node in known.items()}
            formula = Formula(equation.formula, units, unit(equation.unit), kinds)
            step = Step(name, formula.evaluate(known), formula.unit.text, equation.description or formula.text)
        if last:
            step = Step(name, sheet.with_terms(step.formula, step.unit), step.unit, step.description)
        known[name], kinds[name] = step, formula.kind or Kind.of_kelvins(step.value)
        formulas[name], result = formula, sheet.report(step, main=last)
        if not result.u and _varies(step):
            detail = "first order gives u = 0 at these values, yet the result varies; quote a Monte Carlo evaluation"
            sheet.check("uncertainty_propagated", name, False, detail)
        elif result.u and (unseen := _unseen(sheet.propagation, result, formulas, inputs)):
            detail = f"terms past the second order in {', '.join(unseen)} matter, and are not in u"
            sheet.check("uncertainty_propagated", name, False, f"{detail}; quote a Monte Carlo evaluation")
    used = set(inputs_of(*(known[name] for name in study.model)))
    if unused := [name for name, source in inputs.items() if source.u and source not in used]:
        sheet.check("inputs_used", "", False, f"no formula uses {', '.join(unused)}, so no budget has a row for it")
    return sheet.reduction


def _varies(step: Step) -> bool:
    """Tells x² at 0, where first order is blind, from errors that truly cancel and leave only rounding."""
    try:
        (trials,) = simulate([step], trials=200, seed=1)
    except InputError:
        return True
    size = max(abs(node.value) + (node.u if isinstance(node, Input) else 0.0) for node in walk([step]))
    return trials.u * unit(step.unit).factor > 1e-14 * size


def _unseen(
    propagation: Propagation, result: Result, formulas: Mapping[str, Formula], inputs: Mapping[str, Input]
) -> list[str]:
    """The inputs without a slope, if they matter all the same, as three corrections of zero do in a product."""
    step = result.budget.quantity
    beneath = set(inputs_of(step))
    flat = [name for name, each in inputs.items() if each in beneath and each.u]
    if not (flat := [name for name in flat if not propagation.component(step, inputs[name])]):
        return []
    random, values = np.random.default_rng(1), dict[str, Any]()
    for name, each in inputs.items():
        values[name] = each.value + (name in flat) * each.u * random.standard_normal(_TRIALS)
    with np.errstate(all="ignore"):
        for name, formula in formulas.items():
            values[name] = formula.evaluate(values)
        spread = float(np.std(values[result.name])) / unit(result.unit).factor
    return flat if spread > math.hypot(0.5 * result.u, 1.3 * result.budget.second_order_u) else []


def _correlate(study: BudgetStudy, inputs: Mapping[str, Input]) -> None:
    pairs: dict[frozenset[str], float] = {}
    independent: set[frozenset[str]] = set()

    def note(names: Sequence[str], r: float) -> None:
        if frozenset(names) in pairs:
            raise InputError(f"the correlation of {' and '.join(names)} is given twice; remove one")
        pairs[frozenset(names)] = r

    for group in study.simultaneous:
        with at("simultaneous"):
            matrix = correlation_of(np.cov(_readings(group, study.input)))
            for i, j in combinations(range(len(group)), 2):
                note([group[i], group[j]], float(matrix[i, j]))
    for number, correlation in enumerate(study.correlation, 1):
        with at(f"correlation[{number}]"):
            _require_inputs(correlation.between, study.input)
            note(correlation.between, correlation.r)
            if not correlation.r:
                independent.add(frozenset(correlation.between))
    for names in _connected([pair for pair in pairs if pair not in independent], list(inputs)):
        with at("correlation"):
            rows = [[1.0 if a == b else pairs.get(frozenset((a, b)), 0.0) for b in names] for a in names]
            correlate([inputs[name] for name in names], np.array(rows))


def _require_inputs(names: list[str], inputs: Mapping[str, Quantity]) -> None:
    require_distinct("input", names)
    for name in names:
        if name not in inputs:
            raise InputError(f"there is no input '{name}'; {suggest(name, inputs)}")


def _readings(group: list[str], inputs: Mapping[str, Quantity]) -> list[list[float]]:
    _require_inputs(group, inputs)
    if pooled := [name for name in group if inputs[name].pooled_s]:
        raise InputError(f"'{pooled[0]}' has a pooled_s, so a few readings cannot give its r; state a [[correlation]]")
    readings = [inputs[name].readings or [] for name in group]
    if not readings[0] or len({len(series) for series in readings}) > 1:
        counts = ", ".join(f"{name} has {len(series)}" for name, series in zip(group, readings, strict=True))
        raise InputError(f"inputs read together need the same number of readings, but {counts}")
    return readings


def _connected(pairs: Sequence[frozenset[str]], order: Sequence[str]) -> list[list[str]]:
    groups: list[frozenset[str]] = []
    for pair in pairs:
        touching = [group for group in groups if group & pair]
        groups = [group for group in groups if not group & pair] + [pair.union(*touching)]
    return [[name for name in order if name in group] for group in groups]


METHOD = Method(BudgetStudy, reduce)
