"""A run's captured states as observations."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from thermobench.core.errors import InputError, at
from thermobench.core.methods.common.channel_errors import systematic_error
from thermobench.core.methods.common.trace import Floats, Trace
from thermobench.core.methods.zone.positions import Position, home_holes
from thermobench.core.methods.zone.readings import Observations, Round, ZoneReading, display_mean, simultaneous
from thermobench.core.methods.zone.study import ZoneStudy
from thermobench.core.results.captured import Captured
from thermobench.core.results.study import require_distinct
from thermobench.core.units import ZERO_CELSIUS

_TOGETHER = 0.8  # of the readings must share their scans, for those scans to stand for all
_Placed = Sequence[tuple[Position, Captured]]


def channels(study: ZoneStudy) -> dict[str, str]:
    if study.point:
        raise InputError("study.point: a run's set points are those of its states; remove [[study.point]]")
    home_holes(study)
    named = study.channels
    optional = [(named.display, "°C"), (named.room, "°C"), (named.humidity, "%")]
    noted = [(name, like) for name, like in optional if name]
    with at("study.channels"):
        require_distinct("channel", [*study.thermometers, *(name for name, _ in noted)])
    return dict.fromkeys(study.thermometers, "°C") | dict(noted)


def observe_states(study: ZoneStudy, placed: _Placed) -> list[Observations]:
    set_points = dict.fromkeys(position.set_point for position, _ in placed)
    return [_observe(study, t, [each for each in placed if each[0].set_point == t]) for t in set_points]


def _observe(study: ZoneStudy, set_point: float, placed: _Placed) -> Observations:
    axial, radial, record = list[Round](), list[Round](), list[Trace]()
    for position, state in placed:
        if position.kind == "stability":
            record += [Trace(name, *state.trace([name])) for name in study.thermometers if state.has(name)]
        elif all(map(state.has, study.thermometers)):
            with at(f"state '{state.name}'"):
                found = _round(state, position.places(study))
            if position.kind == "axial":
                axial.append(found)
            if position.kind == "radial" or (not position.height and study.procedure == "calibrated"):
                radial.append(found)
    observations = Observations(set_point, radial, axial, record)
    states = [state for _, state in placed]
    observations.room = (_noted(states, study.channels.room) - ZERO_CELSIUS).tolist()
    observations.humidity = _noted(states, study.channels.humidity).tolist()
    # From the states that give the mean temperature, since the furnace drifts.
    bottom = [state for position, state in placed if position.kind != "stability" and not position.height]
    if len(shown := _noted(bottom, study.channels.display)):
        observations.display = display_mean(shown)
    return observations


def _noted(states: Sequence[Captured], channel: str | None) -> Floats:
    return np.concatenate([[], *(state.trace([channel])[1] for state in states if channel and state.has(channel))])


def _round(state: Captured, places: dict[str, tuple[str, float]]) -> Round:
    """Scanned readings are paired by their scan, and typed ones by their order."""
    names, traces = list(places), [state.trace([name]) for name in places]
    shared = reduce(np.intersect1d, (t for t, _ in traces))
    together = len(shared) >= _TOGETHER * max(len(t) for t, _ in traces)
    columns = [kelvin[np.isin(t, shared)] if together else kelvin for t, kelvin in traces]
    if len(set(map(len, columns))) == 1:
        means = simultaneous(names, np.column_stack(columns))
    else:
        means = [simultaneous([name], own[:, None])[0] for name, own in zip(names, columns, strict=True)]
    return [
        ZoneReading(name, *places[name], mean + systematic_error(name, state.quantity(name)), own.tolist())
        for name, mean, own in zip(names, means, columns, strict=True)
    ]
