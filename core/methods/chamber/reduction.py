"""From what was read at each set point to the calibration and the survey of a chamber."""

from collections.abc import Sequence
from pathlib import Path

from thermobench.core import reading_notes
from thermobench.core.errors import InputError, at
from thermobench.core.methods.chamber import pictures
from thermobench.core.methods.chamber.checks import check_budget, check_point
from thermobench.core.methods.chamber.observations import Observations
from thermobench.core.methods.chamber.positions import CORNERS, corner_number
from thermobench.core.methods.chamber.states import channels, observe_states
from thermobench.core.methods.chamber.steady import SteadyPoint
from thermobench.core.methods.chamber.study import ChamberStudy
from thermobench.core.methods.chamber.tables import observe_table
from thermobench.core.methods.chamber.thermometers import Thermometers
from thermobench.core.methods.chamber.uniformity import UniformitySurvey
from thermobench.core.results.captured import Captured
from thermobench.core.results.method import Method
from thermobench.core.results.reduction import Reduction
from thermobench.core.results.study import Worksheet
from thermobench.core.units import ZERO_CELSIUS


def reduce(study: ChamberStudy, folder: Path) -> Reduction:
    if not study.point:
        raise InputError('point: this key is missing; add a [[point]] with its set_point = "37 °C" and its readings')
    if study.display:
        raise InputError("display: this key names a run's channel; give each [[point]] its own, or a column 'display'")
    sheet, observed = Worksheet(study), []
    if study.logger:
        from thermobench.core.methods.chamber.loggers import observe_loggers  # a table need not wait for a run's code

        return _reduce(sheet, study, observe_loggers(study, folder, sheet.reduction))
    for number, point in enumerate(study.point, 1):
        with at(f"point[{number}]"):
            observed.append(observe_table(study, point, folder))
    return _reduce(sheet, study, observed)


def reduce_captured(study: ChamberStudy, states: Sequence[Captured], folder: Path) -> Reduction:
    sheet = Worksheet(study)
    return _reduce(sheet, study, observe_states(study, states, sheet))


def _reduce(sheet: Worksheet, study: ChamberStudy, observed: Sequence[Observations]) -> Reduction:
    thermometers, reduction = Thermometers(study), sheet.reduction
    for observations in observed:
        point = SteadyPoint(study, thermometers.corrected(observations), thermometers)
        main = point.report(sheet)
        UniformitySurvey(study, point, sheet).report()
        check_point(sheet, study, point, thermometers)
        check_budget(sheet, study, point, main)
        celsius = {place: kelvin - ZERO_CELSIUS for place, kelvin in point.means.items()}
        reduction.sketches.append(pictures.places_sketch(study, observations.label, celsius))
        reduction.listings.append(pictures.places_listing(study, point))
        reduction.figures += pictures.figures(point)
        if any(corner_number(place) and not study.places.get(place) for place in celsius):
            order = f"1 to 4 at the {', '.join(CORNERS[:4])}, and 5 to 8 above them"
            reading_notes.note(f"The corners are drawn with {order}; give `places` if they stood otherwise.")
    return reduction


METHOD = Method(ChamberStudy, reduce, reduce_captured, channels, steady=False)
