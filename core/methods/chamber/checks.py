"""Whether the readings at a set point can carry its results."""

import numpy as np

from thermobench.core.errors import first_few
from thermobench.core.methods.chamber.observations import Observations, whole
from thermobench.core.methods.chamber.steady import SteadyPoint
from thermobench.core.methods.chamber.study import ChamberStudy
from thermobench.core.methods.chamber.thermometers import Thermometers
from thermobench.core.methods.common.trace import Floats
from thermobench.core.numbers import duration
from thermobench.core.results.reduction import Result
from thermobench.core.results.study import Worksheet
from thermobench.core.uncertainty.first_order import Propagation
from thermobench.core.uncertainty.wild import last_digit
from thermobench.core.units import ZERO_CELSIUS

_FEWEST_READINGS, _SHORTEST = 30, 1800.0
_LONGEST_GAP = 120.0  # seconds, in a survey against limits
_SMALL = 2.0  # m³, up to which nine places serve
_ROOM, _NEAR_ROOM = 23.0, 30.0  # °C, and the K from it within which radiation needs no row
_DRIFTING, _LEAST_DRIFT = 0.75, 0.1  # of the range, and in K, by which a straight line may rise
_STRAYING, _LEAST_STRAY = 6.0, 1.0  # interquartile ranges, and K, by which a reading may leave the median
_CALMER = 1.5  # times that the reference place may swing less than another
_COARSE = 1.1  # of u; such a last digit would raise it by 5 %
_FURTHEST = 15.0  # K, and a tenth of its distance from the room, between a mean and its set point


def check_point(sheet: Worksheet, study: ChamberStudy, point: SteadyPoint, thermometers: Thermometers) -> None:
    observations, label = point.observations, point.observations.label
    _check_sampling(sheet, point)
    _check_drift(sheet, point, study.resolution)
    needed = 15 if (study.volume or 0.0) > _SMALL else 9
    sheet.check("enough_places", label, len(point.means) >= needed, f"{len(point.means)} places; it takes {needed}")
    bare = [place for place in point.means if not thermometers.is_stated(observations, place)]
    detail = f"the budget lacks the calibration of {first_few(bare, 4)}; give their certificate"
    sheet.check("thermometers_calibrated", label, not bare, detail if bare else "the budget has their calibration")
    if abs(observations.set_point - _ROOM) > _NEAR_ROOM:
        is_stated = point.keys.radiation is not None
        detail = 'the walls may be far from the air\'s temperature; give radiation, like { half_width = "1 K" }'
        sheet.check("radiation_stated", label, is_stated, "the budget has radiation" if is_stated else detail)
    off = {place: mean - ZERO_CELSIUS - observations.set_point for place, mean in point.means.items()}
    place = max(off, key=lambda each: abs(off[each]))
    if abs(off[place]) > _FURTHEST + abs(observations.set_point - _ROOM) / 10:
        detail = f"{place} is {off[place]:+.1f} K from the set point; check that it is in the chamber, and the times"
        sheet.check("near_set_point", label, False, detail)


def check_budget(sheet: Worksheet, study: ChamberStudy, point: SteadyPoint, main: Result) -> None:
    """What the readings show to be missing from the main result's budget."""
    label, display = point.observations.label, point.observations.display
    restless = max(point.swings, key=point.swings.__getitem__)
    if point.swings[restless] > max(2 * main.u, _CALMER * point.swings[study.reference]):
        detail = (
            f"{restless} swings by ±{point.swings[restless]:.2f} K, which is more than U, and U has only the "
            f"±{point.swings[study.reference]:.2f} K of {study.reference}; add a [[term]], or choose another reference"
        )
        sheet.check("reference_typical", label, False, detail)
    celsius = np.concatenate([trace.kelvin for trace in point.observations.steady.values()]) - ZERO_CELSIUS
    digits = {} if study.resolution else {"resolution": max(last_digit(celsius), last_digit(1.8 * celsius + 32) / 1.8)}
    if display and not study.display_resolution and not Propagation().u(display):
        digits["display_resolution"] = last_digit(np.array([display.value - ZERO_CELSIUS]))
    if lacking := [f"{key} (about {digit:.2g} K)" for key, digit in digits.items() if digit > _COARSE * main.u]:
        sheet.check("resolution_stated", label, False, f"the last digit matters; give {' and '.join(lacking)}")


def _check_sampling(sheet: Worksheet, point: SteadyPoint) -> None:
    times = [trace.t for trace in whole(point.observations.steady).values()]
    count = min(map(len, times))
    gaps = [np.diff(t) if len(t) > 1 else np.zeros(1) for t in times]
    # Each reading stands for its turn, so 30 readings a minute apart cover 30 minutes.
    span = min(float(np.ptp(t) + np.median(own)) for t, own in zip(times, gaps, strict=True))
    gap, longest = max(float(own.max()) for own in gaps), _LONGEST_GAP if point.keys.uniformity else _SHORTEST / 3
    others = _longest_other_gap(point.observations)
    passes = count >= _FEWEST_READINGS and span >= _SHORTEST - 1 and max(gap, others) <= longest + 1
    detail = (
        f"at least {count} readings over {duration(span)}, up to {duration(gap)} apart; it takes "
        f"{_FEWEST_READINGS} over {duration(_SHORTEST)}, up to {duration(longest)} apart"
    )
    detail += f". The approach or the recovery has a gap of {duration(others)}" * (others > longest + 1)
    sheet.check("enough_readings", point.observations.label, passes, detail)


def _longest_other_gap(observations: Observations) -> float:
    """In which an overshoot or a recovery might hide. The approach runs on into the steady readings."""
    times = [np.append(0.0, trace.t) for trace in observations.after_door.values()]
    for place, trace in observations.approach.items():
        times.append(np.append(trace.t, observations.steady[place].t[: int(observations.is_one_record)]))
    return max((float(np.diff(t).max()) for t in times if len(t) > 1), default=0.0)


def _check_drift(sheet: Worksheet, point: SteadyPoint, digit: float) -> None:
    """A chamber that cycles has a range, too. One that is still on its way has most of it in one direction."""
    traces = {place: trace for place, trace in point.observations.steady.items() if len(trace.t) > 2}
    rises = {
        place: float(np.polyfit(own.t - own.t[0], own.kelvin, 1)[0] * np.ptp(own.t)) for place, own in traces.items()
    }
    # A line through one flip of the last digit rises by more than the range.
    moving = [place for place in rises if point.ranges[place] > 1.001 * max(digit, _LEAST_DRIFT)]
    drifting = [place for place in moving if abs(rises[place]) > _DRIFTING * point.ranges[place]]
    excursions = {place: size for place, own in traces.items() if (size := _excursion(own.kelvin))}
    if drifting:
        place = max(drifting, key=lambda each: abs(rises[each]))
        detail = f"{place} drifted by {rises[place]:+.2f} K, which is most of its range; start later"
    elif excursions:
        place = max(excursions, key=lambda each: abs(excursions[each]))
        detail = (
            f"{place} went {excursions[place]:+.1f} K from where it mostly is; unless that is the chamber's own doing, "
            "like a defrost, give start and stop without the approach and the door"
        )
    else:
        detail = "no place drifts by most of its range, or strays far from it"
    if traces:
        sheet.check("settled", point.observations.label, not drifting and not excursions, detail)


def _excursion(kelvin: Floats) -> float:
    """The furthest reading from the median, or zero where cycling or noise would explain it."""
    low, median, high = np.percentile(kelvin, [25, 50, 75])
    furthest = float(kelvin[np.abs(kelvin - median).argmax()] - median)
    return furthest if abs(furthest) > max(_STRAYING * (high - low), _LEAST_STRAY) else 0.0
