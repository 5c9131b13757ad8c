"""A board of known conductivity as the specimen: N at each state, and the entries that carry it to later tests."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from thermobench.core.files.toml_editing import inline_value
from thermobench.core.methods.common.conductivity import UNIT
from thermobench.core.methods.common.contact import resistance_check
from thermobench.core.methods.common.specimen import Slab
from thermobench.core.methods.heat_flow_meter.saved_calibration import HeatFlowReduction
from thermobench.core.methods.heat_flow_meter.states import HeatFlowState, numbered
from thermobench.core.methods.heat_flow_meter.study import (
    FACTOR_STATED_IN,
    FACTOR_UNIT,
    SAME_TEMPERATURE,
    HeatFlowStudy,
)
from thermobench.core.methods.heat_flow_meter.transducers import Boards, CalibrationPoint, transducers
from thermobench.core.results.reduction import Listing, Result
from thermobench.core.results.study import Worksheet
from thermobench.core.uncertainty.model import Step, inputs_of
from thermobench.core.uncertainty.quantity import Quantity

_MANY_DOF = 1000


def calibrate(sheet: Worksheet, study: HeatFlowStudy, slab: Slab, states: Sequence[HeatFlowState]) -> None:
    known, boards = study.calibrate_with, Boards()
    assert known is not None
    if isinstance(known, Quantity) and (span := np.ptp([state.celsius for state in states])) > SAME_TEMPERATURE:
        detail = f"no N is given: the states span {span:.1f} K, and calibrate_with holds at one temperature; "
        sheet.check("board_conductivity", "", False, f"{detail}give the board's certificate, or exclude states")
        return
    density, found, resistances = slab.describe(sheet), [], []
    given = study.specimen.contact_resistance
    contact = given.input("contact_resistance", "at each face") if given else None
    for state in states:
        conductivity = sheet.with_terms(boards.conductivity("", known, state.celsius, density), UNIT)
        flux = conductivity * state.drop / (slab.thickness + 2 * contact * conductivity if contact else slab.thickness)
        resistances.append(slab.thickness.value / conductivity.value)
        names = numbered("calibration_factor", len(state.signals), "_")
        steps = [Step(name, flux / signal, FACTOR_UNIT, "N") for name, signal in zip(names, state.signals, strict=True)]
        found.append([sheet.report(step, state.name, stated_in=FACTOR_STATED_IN, main=True) for step in steps])
        sheet.report(Step("mean_temperature", state.temperature, "°C"), state.name)
    is_allowed_for, first = bool(contact and (contact.value or contact.u)), found[0][0]
    sheet.reduction.checks += boards.checks
    sheet.reduction.checks.append(resistance_check(min(resistances), first.expanded / first.value, is_allowed_for))
    points = [
        CalibrationPoint(state.celsius, state.drop.value, [result.budget.quantity for result in results])
        for state, results in zip(states, found, strict=True)
    ]
    meters = transducers(study, points)
    sheet.reduction.figures += filter(None, (meter.figure() for meter in meters))
    sheet.reduction.equations += filter(None, (meter.equation() for meter in meters))
    assert isinstance(sheet.reduction, HeatFlowReduction)
    sheet.reduction.entries = _entries(sheet, study.specimen.name, states, found)
    heading = "# `thermobench transducers save NAME` keeps these. In a study file, leave out 'study.'"
    rows = [[line] for entry in sheet.reduction.entries for line in _as_keys(entry, sheet.reduction.date)]
    sheet.reduction.listings.append(Listing("The calibration, as keys of config.toml", [heading], rows))


def _as_keys(entry: dict[str, Any], date: str) -> list[str]:
    keys = [f"{key} = {inline_value(each)}" for key, each in entry.items() if each and key != "factor"]
    factors = [f"    {inline_value(each)}," for each in entry["factor"]]
    return ["[[study.calibration]]", f"date = {date}", *keys, "factor = [", *factors, "]"]


def _entries(
    sheet: Worksheet, board: str, states: Sequence[HeatFlowState], found: Sequence[Sequence[Result]]
) -> list[dict[str, Any]]:
    """Each factor's uncertainty is split into its own and what it shares, so that later tests do not average that."""
    beneath = {id(result): inputs_of(result.budget.quantity) for results in found for result in results}
    uses = Counter(source for sources in beneath.values() for source in sources)
    entries: list[dict[str, Any]] = []
    for state, results in zip(states, found, strict=True):
        shared = []
        for result in results:
            alone = [source for source in beneath[id(result)] if uses[source] == 1 and source.u]
            own = sum(sheet.propagation.component(result.budget.quantity, source) ** 2 for source in alone)
            shared.append(math.sqrt(max(result.u**2 - own, 0.0)) / result.value)
        common = min(shared) if len(beneath) > 1 else 0.0
        factors = []
        for result in results:
            u = math.sqrt(max(result.u**2 - (common * result.value) ** 2, 0.0))
            factors.append(
                {"value": _digits(1e-3 * result.value, 7), "u": _digits(1e-3 * u, 4), "unit": FACTOR_STATED_IN}
                | _dof(result, u)
            )
        conditions = {"mean_temperature": f"{state.celsius:.3f} °C", "drop": f"{state.drop.value:.3f} K"}
        entries.append({"board": board, **conditions, "factor": factors})
        if common:
            entries[-1]["common"] = {"u": _digits(100 * common, 4), "unit": "%"} | _dof(
                results[0], common * results[0].value
            )
    return entries


def _digits(number: float, count: int) -> float:
    return float(f"{number:.{count}g}")


def _dof(result: Result, part: float) -> dict[str, Any]:
    """The larger part carries the degrees of freedom, so that the whole has as many as it had."""
    if 2 * part**2 <= result.u**2 or (dof := result.dof * (part / result.u) ** 4) > _MANY_DOF:
        return {}
    return {"dof": round(max(dof, 1.0), 1)}
