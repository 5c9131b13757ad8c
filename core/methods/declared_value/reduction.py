"""The fractile of a product's conductivity, and the values that are declared from it."""

import math
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from thermobench.core import reading_notes
from thermobench.core.errors import InputError, first_few
from thermobench.core.methods.common.conductivity import STATED_IN, UNIT
from thermobench.core.methods.declared_value.specimens import Specimen, specimens_of
from thermobench.core.methods.declared_value.study import DeclaredStudy
from thermobench.core.methods.gathering import SAME_TEMPERATURE
from thermobench.core.numbers import millimetres
from thermobench.core.results.method import Method
from thermobench.core.results.reduction import Figure, Listing, Reduction, Series
from thermobench.core.results.study import Worksheet
from thermobench.core.uncertainty.model import Step
from thermobench.core.uncertainty.wild import last_digit, outlier

RESULTS = "results"  # the name of the listing
_FEWEST = 10
_MOST_CONDUCTIVE = 5.0  # W/(m K), above any building material
_BLOCK = 4  # different values that recur in the same order only if they were pasted again
_ON_A_STEP = 1e-9  # of a step, within which a value lies on it
_RESISTANCE = "m^2 K/W"


def tolerance_factor(count: int, fractile: float, confidence: float) -> float:
    """The k of a one-sided tolerance limit, mean + k s, of a normal population."""
    from scipy.special import nctdtrit, ndtri

    return float(nctdtrit(count - 1, ndtri(fractile) * math.sqrt(count), confidence)) / math.sqrt(count)


def reduce(study: DeclaredStudy, folder: Path) -> Reduction:
    specimens, sheet = specimens_of(study, folder), Worksheet(study)
    used = [each for each in specimens if each.declared is not None]
    values = np.array([each.declared for each in used])
    if len(values) < 2:
        raise InputError(f"it takes at least two results, and there are {len(values)}; a declaration takes {_FEWEST}")
    mean, scatter = float(values.mean()), round(float(values.std(ddof=1)), 14)
    k = tolerance_factor(len(values), study.fractile, study.confidence)
    fractile, name = mean + k * scatter, f"λ{100 * study.fractile:g}/{100 * study.confidence:g}"
    declared = round(math.ceil(fractile / study.step - _ON_A_STEP) * study.step, 12)
    sheet.report(Step("declared_conductivity", declared, UNIT, f"{name}, rounded up"), main=True)
    for thickness in study.thickness or ():
        point = millimetres(thickness) if len(study.thickness or ()) > 1 else ""
        steps = thickness / fractile / study.resistance_step
        resistance = round(math.floor(steps + _ON_A_STEP) * study.resistance_step, 12)
        sheet.report(
            Step("declared_resistance", resistance, _RESISTANCE, f"from {name}, rounded down"), point, main=True
        )
        sheet.report(Step("fractile_resistance", thickness / fractile, _RESISTANCE, f"thickness over {name}"), point)
    sheet.report(Step("fractile", fractile, UNIT, f"{name} = mean + k s"))
    sheet.report(Step("mean", mean, UNIT, f"of {len(values)} results"))
    sheet.report(Step("standard_deviation", scatter, UNIT, "s"))
    sheet.report(Step("tolerance_factor", k, "", "k"))
    sheet.report(Step("count", float(len(values)), "", "of the results that went in"))
    _check(sheet, study, used, values)
    if copies := _copies(specimens):
        detail = f"these seem copies, and went in: {first_few(copies, 5)}; exclude them"
        sheet.check("results_distinct", "", False, detail)
    reduction = sheet.reduction
    reduction.simulated = any(each.measured.simulated for each in used)
    reduction.listings.append(_listing(study, specimens))
    reduction.figures.append(_figure(values, {"mean": mean, name: fractile, "declared": declared}))
    return reduction


def _check(sheet: Worksheet, study: DeclaredStudy, used: Sequence[Specimen], values: np.ndarray) -> None:
    sheet.check("enough_results", "", len(used) >= _FEWEST, f"{len(used)} results went in; it takes {_FEWEST}")
    if values.mean() > _MOST_CONDUCTIVE:
        sheet.check("unit_plausible", "", False, f"{values.mean():.3g} {UNIT} is no insulation; check the unit")
    if len(used) >= 3:
        index = outlier(values, last_digit(np.array([each.measured.value for each in used])))
        odd = [] if index is None else [f"{used[index].measured.name} disagrees with all the others, and is kept"]
        reading_notes.examined(*odd)
    if study.runs:
        doubtful = [
            f"{each.measured.name} ({', '.join(each.measured.failed)})" for each in used if each.measured.failed
        ]
        detail = f"these have failed checks, and went in: {first_few(doubtful, 5)}"
        sheet.check("results_sound", "", not doubtful, detail if doubtful else "none of the runs has a failed check")
    celsius = [each.measured.celsius for each in used if each.measured.celsius is not None]
    if study.temperature is None and celsius and np.ptp(celsius) > 2 * SAME_TEMPERATURE:
        detail = f"they were measured from {min(celsius):.1f} to {max(celsius):.1f} °C; give the declared temperature"
        sheet.check("one_temperature", "", False, detail)
    if study.temperature is not None and len(celsius) < len(used):
        reading_notes.note(f"Results that give no temperature are taken as measured at {study.temperature:g} °C.")


def _copies(specimens: Sequence[Specimen]) -> list[str]:
    """Of those that went in. Two runs never agree to the last digit; two rows may, so more of them must."""
    seen, repeated = set[object](), set[int]()
    ordered = sorted(specimens, key=lambda each: each.declared is not None and not each.is_in_table)
    values = [each.measured.value for each in ordered]
    for index, specimen in enumerate(ordered):
        own, block = specimen.measured, tuple(values[index : index + _BLOCK])
        name = re.sub(r" \(\d+\)$", "", own.name).casefold() if specimen.is_in_table else ""
        if (own.value, own.celsius, name) in seen:
            repeated.add(index)
        if block in seen and len(set(block)) == _BLOCK:
            repeated.update(range(index, index + _BLOCK))
        seen |= {(own.value, own.celsius, name), block}
    return [ordered[index].measured.name for index in sorted(repeated) if ordered[index].declared is not None]


def _listing(study: DeclaredStudy, specimens: Sequence[Specimen]) -> Listing:
    def cell(value: float | None, factor: float, form: str) -> str:
        return "" if value is None or math.isnan(value) else format(factor * value, form)

    rows = []
    for each in specimens:
        own = each.measured
        remark = f"EXCLUDED: {study.exclude[own.name]}" if each.declared is None else "went in"
        numbers = [cell(own.value, 1e3, ".3f"), cell(own.celsius, 1, "z.1f"), cell(each.moisture, 100, ".2f")]
        rows.append([own.name, *numbers, cell(each.declared, 1e3, ".3f"), remark])
    headings = ("result", "λ", "at (°C)", "moisture (%)", "λ converted", "")
    return Listing(f"The results, with λ in {STATED_IN}", headings, rows, RESULTS)


def _figure(values: np.ndarray, levels: dict[str, float]) -> Figure:
    series = [Series(name, [1, len(values)], [1e3 * level] * 2, "line") for name, level in levels.items()]
    series.append(Series("results", list(range(1, len(values) + 1)), (1e3 * values).tolist()))
    return Figure("The results, converted", "in the order given", f"λ ({STATED_IN})", series)


METHOD = Method(DeclaredStudy, reduce)
