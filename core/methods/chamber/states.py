"""A run's captured states as observations. A state's name says what it is: "37 °C", "37 °C approach", "37 °C door"."""

import re
from collections.abc import Sequence

from thermobench.core.errors import InputError, at
from thermobench.core.methods.chamber.observations import Channel, Observations, mean_of, moved, whole
from thermobench.core.methods.chamber.study import DISPLAY, ChamberStudy, label_of
from thermobench.core.methods.common.channel_errors import is_calibrated, systematic_error
from thermobench.core.methods.common.trace import Trace, WildSample
from thermobench.core.results.captured import Captured
from thermobench.core.results.study import Worksheet, require_distinct

APPROACH, DOOR = "approach", "door"
_NAME = re.compile(rf"(-?\d+(?:\.\d+)?) ?(?:°C)?(?: ({APPROACH}|{DOOR}))?(?: #\d+)?")


def channels(study: ChamberStudy) -> dict[str, str]:
    if not study.places:
        raise InputError(
            'study.places: this key is missing; list the channels, like { centre = "centre", t1 = "top left" }'
        )
    if study.logger or any(point.readings or point.moments for point in study.point):
        raise InputError("study: a run's readings are those of its states; remove the loggers, tables and times")
    with at("study"):
        require_distinct("channel", named := [*study.places, *filter(None, [study.display])])
    return dict.fromkeys(named, "°C")


def observe_states(study: ChamberStudy, states: Sequence[Captured], sheet: Worksheet) -> list[Observations]:
    """Of two states of one kind at one set point, the later counts."""
    named: dict[float, dict[str, Captured]] = {}
    unused = []
    for state in states:
        if found := _NAME.fullmatch(state.name):
            own, kind = named.setdefault(float(found[1]), {}), found[2] or ""
            unused += [f"'{own[kind].name}', for '{state.name}'"] if kind in own else []
            own[kind] = state
        else:
            unused.append(f"'{state.name}', whose name is not like '37 °C', '37 °C {APPROACH}' or '37 °C {DOOR}'")
    if unused:
        sheet.check("states_placed", "", False, f"left out: {'; '.join(unused)}. Exclude what is not to count")
    observed = []
    for celsius, own in named.items():
        if "" not in own:
            continue  # its steady readings are still to come
        if lacking := [place for place in study.places if not all(state.has(place) for state in own.values())]:
            sheet.check("point_complete", label_of(celsius), False, f"left out, for want of {', '.join(lacking)}")
        else:
            observed.append(_observe(study, celsius, own))
    return observed


def _observe(study: ChamberStudy, celsius: float, states: dict[str, Captured]) -> Observations:
    def traces(kind: str) -> dict[str, Trace]:
        if kind not in states:
            return {}
        rows = {place: states[kind].trace([place]) for place in study.places}
        origin = states[kind].start if kind == DOOR else 0.0
        wild = {place: [WildSample(*each) for each in states[kind].wild(place)] for place in rows}
        found = {place: moved(Trace(place, own[0], own[1], wild=wild[place]), -origin) for place, own in rows.items()}
        return whole(found) if kind else found

    steady = states[""]
    given = next((each.display for each in study.point if label_of(each.set_point) == label_of(celsius)), None)
    display = given.input(DISPLAY) if given else None
    if display is None and study.display and steady.has(study.display):
        display = mean_of(DISPLAY, steady.trace([study.display])[1])
    quantities = {place: steady.quantity(place) for place in study.places}
    own = {place: Channel(systematic_error(place, each), is_calibrated(each)) for place, each in quantities.items()}
    return Observations(celsius, traces(""), display, traces(APPROACH), traces(DOOR), own, is_one_record=False)
