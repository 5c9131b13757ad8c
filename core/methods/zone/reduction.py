"""From what was observed at each set point to the survey of a furnace or a bath."""

from collections.abc import Sequence
from pathlib import Path

from thermobench.core.errors import InputError, at
from thermobench.core.methods.common.channel_errors import is_calibrated
from thermobench.core.methods.zone import listings
from thermobench.core.methods.zone.checks import check_range, check_room
from thermobench.core.methods.zone.positions import EXAMPLES, Position
from thermobench.core.methods.zone.readings import Observations
from thermobench.core.methods.zone.saving import ZoneReduction
from thermobench.core.methods.zone.set_point import SetPointResult
from thermobench.core.methods.zone.states import channels, observe_states
from thermobench.core.methods.zone.study import ZoneStudy
from thermobench.core.methods.zone.tables import observe
from thermobench.core.results.captured import Captured
from thermobench.core.results.method import Method
from thermobench.core.results.reduction import Reduction
from thermobench.core.results.study import Worksheet


def reduce(study: ZoneStudy, folder: Path) -> Reduction:
    if not study.point:
        raise InputError('point: this key is missing; add a [[point]] with its set_point = "200 °C" and its tables')
    if run_keys := sorted(study.model_fields_set & {"places", "channels"}):
        raise InputError(f"{run_keys[0]}: this key is for a run, and a study's tables say it themselves; remove it")
    observed = []
    for number, point in enumerate(study.point, 1):
        with at(f"point[{number}]"):
            observed.append(observe(study, point, folder))
    reduction = reduce_observations(study, observed)
    if not study.certificate and any(result.name == "display_deviation" for result in reduction.results):
        detail = "the deviation from the display lacks the thermometers' calibration; give their certificate"
        reduction.add_check("thermometers_calibrated", "", False, detail)
    return reduction


def reduce_captured(study: ZoneStudy, states: Sequence[Captured], folder: Path) -> Reduction:
    placed = [(position, state) for state in states if (position := Position.named(state.name))]
    reduction = reduce_observations(study, observe_states(study, placed), in_progress=True)
    if others := [f"'{state.name}'" for state in states if not Position.named(state.name)]:
        detail = f"left out, since a name like {EXAMPLES} says where the thermometers stood: {', '.join(others)}"
        reduction.add_check("states_placed", "", False, detail)
    read = {name: state for _, state in placed for name in study.thermometers if state.has(name)}
    bare = [name for name, state in read.items() if not study.certificate and not is_calibrated(state.quantity(name))]
    shown = any(result.name == "display_deviation" for result in reduction.results)
    if bare and (shown or study.procedure == "calibrated"):
        what = "radial deviations lack" if study.procedure == "calibrated" else "deviation from the display lacks"
        detail = f"the {what} the calibration of {', '.join(bare)}; apply one, or give their certificate"
        reduction.add_check("thermometers_calibrated", "", False, detail)
    return reduction


def reduce_observations(study: ZoneStudy, observed: Sequence[Observations], in_progress: bool = False) -> ZoneReduction:
    """In a survey that is in progress, a set point that is not whole is a finding and not an error."""
    sheet = Worksheet(study)
    reduction = ZoneReduction(**vars(sheet.reduction), procedure=study.procedure, convention=study.convention)
    sheet.reduction = reduction
    points = []
    for observations in observed:
        try:
            points.append(SetPointResult(study, observations))
        except InputError as error:
            if not in_progress:
                raise InputError(f"at {observations.label}: {error}") from None
            sheet.check("point_complete", observations.label, False, str(error))
        else:
            reduction.zones += points[-1].report(sheet)
    if points:
        check_range(sheet, study.block, [point.observations.set_point for point in points])
    check_room(
        sheet,
        [t for observations in observed for t in observations.room],
        [h for observations in observed for h in observations.humidity],
    )
    reduction.listings += listings.listings(study, points)
    reduction.figures += listings.figures(points, reduction.zones, by_height=bool(study.heights))
    return reduction


METHOD = Method(ZoneStudy, reduce, reduce_captured, channels)
