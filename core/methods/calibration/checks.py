"""Whether a calibration's points bear out its curve, and whether its reference is accounted for."""

import math
from collections.abc import Sequence

from thermobench.core.methods.calibration.curves import repeats
from thermobench.core.methods.calibration.study import CalibrationStudy
from thermobench.core.methods.calibration.thermometer import ThermometerFit
from thermobench.core.results.study import Worksheet
from thermobench.core.sensors.calibration import MARGIN, THROUGH_NODES
from thermobench.core.uncertainty.model import Step, walk


def check_points(sheet: Worksheet, study: CalibrationStudy, thermometers: Sequence[ThermometerFit]) -> None:
    """A check is left out where the points are too few for it to fail."""
    lacking = {each.name: why for each in thermometers if (why := _lacks_a_spare(study, each))}
    for why in dict.fromkeys(lacking.values()):
        names = [name for name in lacking if lacking[name] == why]
        sheet.check("spare_points", names[0] if len(names) == 1 else "", False, f"{why} ({', '.join(names)})")
    testable = [each for each in thermometers if each.findings.spare >= 2]
    whose = "" if len(testable) == len(thermometers) else f" ({', '.join(each.name for each in testable)})"
    if study.fit not in THROUGH_NODES:
        bent = [each for each in testable if each.findings.has_shape]
        for each in bent:
            sheet.check("curve_fits", each.name, False, _shape(study, each))
        if testable and not bent and not lacking:
            sheet.check("curve_fits", "", True, f"the residuals show no shape that the curve lacks{whose}")
    slipped = [each for each in testable if each.findings.outliers]
    for each in slipped:
        sheet.check("no_outlier", each.name, False, _outlier(each))
    if testable and not slipped:
        sheet.check("no_outlier", "", True, f"no point disagrees with all the others{whose}")


def _lacks_a_spare(study: CalibrationStudy, thermometer: ThermometerFit) -> str:
    """Repeats at one temperature say nothing of the curve between temperatures."""
    none_at_all = "no point is to spare, so the budget cannot show a misfit; add one"
    count = len(repeats(thermometer.celsius))
    if study.fit in THROUGH_NODES:
        return none_at_all if count < 3 and (study.fit == "lagrange" or study.report_at) else ""
    if math.isinf(thermometer.fit.dof):
        return none_at_all
    if count == 1 or not (unchecked := thermometer.unchecked()):
        return ""
    if len(unchecked) == count:
        return f"{none_at_all} at another temperature"
    places = " and ".join(f"{celsius:z.0f}" for celsius in unchecked)
    return f"the curve follows whatever was read at {places} °C, so a slip there cannot show; add a point nearby"


def _shape(study: CalibrationStudy, thermometer: ThermometerFit) -> str:
    found = thermometer.findings
    mend = "calibrate a narrower range"
    if found.pattern == "hysteresis":
        mend = "calibrate in the direction of use"
    elif found.terms and study.fit == "correction":
        mend = f"try degree = {study.degree + found.terms}"
    shape = {"": "have a shape", "ripple": "have a ripple", "hysteresis": "differ on the way up and down"}
    return (
        f"the residuals {shape[found.pattern]} and reach {abs(thermometer.residuals).max():.2g} K, so the budget "
        f'has a row for the misfit; {mend}, or state each point with fit = "none"'
    )


def _outlier(thermometer: ThermometerFit) -> str:
    found = [
        f"{thermometer.points[index].name}, at {thermometer.celsius[index]:.1f} °C, lies {abs(size):.2g} K from where "
        "the other points put it, and is kept"
        for index, size in thermometer.findings.outliers.items()
    ]
    return f"{'; '.join(found)}; mend it, or leave it out with [[exclude]]"


def check_reference(sheet: Worksheet, study: CalibrationStudy, thermometers: Sequence[ThermometerFit]) -> None:
    """A meter's limits are not enough: they say nothing of the thermometer that it reads."""
    entries = study.certificate if isinstance(study.certificate, list) else [study.certificate]
    terms = [term for term in study.term if any(word in term.name.casefold() for word in ("reference", "certificate"))]
    rows = walk([thermometers[0].points[0].reference])
    is_stated = (
        all(entry and entry.input("").u for entry in entries)
        or any(term.row("K").u for term in terms)
        or any(isinstance(row, Step) and row.name in ("calibration", "sensor") for row in rows)
    )
    detail = "the budget has the reference's own uncertainty"
    if not is_stated:
        example = 'certificate = { expanded = 0.02, k = 2, unit = "K" }'
        detail = f"the budget lacks the reference's own uncertainty; give it like {example}"
    sheet.check("reference_stated", "", is_stated, detail)
    low, high = min(each.curve.span[0] for each in thermometers), max(each.curve.span[1] for each in thermometers)
    for key, table in (("certificate", study.certificate), ("drift", study.drift), ("zone", study.zone)):
        if isinstance(table, list) and (low < table[0].at - MARGIN or high > table[-1].at + MARGIN):
            detail = f"{key} is given from {table[0].at:g} to {table[-1].at:g} °C"
            detail += f", and the points reach from {low:.1f} to {high:.1f} °C"
            sheet.check("zone_range" if key == "zone" else "reference_range", "", False, detail)
