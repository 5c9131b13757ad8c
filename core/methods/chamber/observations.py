"""What was read at one set point, whether a table, loggers or a run supply it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from thermobench.core import reading_notes
from thermobench.core.errors import InputError
from thermobench.core.methods.chamber.study import label_of
from thermobench.core.methods.common.trace import Floats, Trace, WildSample
from thermobench.core.uncertainty.model import Input, Node
from thermobench.core.uncertainty.quantity import Quantity
from thermobench.core.uncertainty.type_a import sample

Traces = Mapping[str, Trace]  # by place


@dataclass(frozen=True)
class Channel:
    """What is known of a place's thermometer from where its readings come."""

    error: Node | float = 0.0  # zero, with the budget of its meter and calibration
    is_calibrated: bool = False
    certificate: Quantity | None = None  # its logger's


@dataclass(frozen=True)
class Observations:
    set_point: float  # °C
    steady: Traces
    display: Node | None = None
    approach: Traces = field(default_factory=dict)
    after_door: Traces = field(default_factory=dict)  # with times from its closing
    channels: Mapping[str, Channel] = field(default_factory=dict)
    is_one_record: bool = True  # in a run, the steady readings may have been redone long after the approach

    @property
    def label(self) -> str:
        return label_of(self.set_point)


def moved(trace: Trace, seconds: float = 0.0, kelvins: float = 0.0) -> Trace:
    wild = [WildSample(each.t + seconds, each.kelvin + kelvins, each.told) for each in trace.wild]
    return replace(trace, t=trace.t + seconds, kelvin=trace.kelvin + kelvins, wild=wild)


def whole(traces: Traces) -> dict[str, Trace]:
    """With the wild samples back in their places, since a door or an overshoot may be as brief as that."""
    found = {}
    for name, trace in traces.items():
        t = np.append(trace.t, [each.t for each in trace.wild])
        kelvin, order = np.append(trace.kelvin, [each.kelvin for each in trace.wild]), t.argsort()
        found[name] = replace(trace, t=t[order], kelvin=kelvin[order], wild=())
    return found


def between(traces: Traces, start: float, stop: float, origin: float = 0.0) -> dict[str, Trace]:
    """Those that have a reading there. Times are then counted from `origin`."""
    found = {}
    for name, trace in traces.items():
        if (kept := (trace.t >= start) & (trace.t <= stop)).any():
            wild = [each for each in trace.wild if start <= each.t <= stop]
            found[name] = moved(replace(trace, t=trace.t[kept], kelvin=trace.kelvin[kept], wild=wild), -origin)
    return found


def in_periods(
    set_point: float, traces: Traces, moments: Mapping[str, float], set_at: float, end: float = math.inf
) -> Observations:
    """`moments` are a point's keys in seconds, and `set_at` is the default of that key."""
    if list(moments.values()) != sorted(moments.values()):
        raise InputError(f"its times are out of order; they follow as {', '.join(moments)}")
    if "door_closed" in moments and "stop" not in moments:
        raise InputError("stop: this key is missing; say when the steady readings end, before the door was opened")
    start, stop, closed = moments.get("start", -math.inf), moments.get("stop", end), moments.get("door_closed")
    steady = between(traces, start, stop)
    if lacking := [name for name in traces if name not in steady or len(steady[name].t) < 2]:
        raise InputError(f"'{lacking[0]}' has fewer than two readings from start to stop; check those and its clock")
    for each in (each for trace in traces.values() for each in trace.wild if not start <= each.t <= stop):
        reading_notes.withdraw(each.told)
    traces = whole(traces)
    approach = between(traces, moments.get("set_at", set_at), math.nextafter(start, -math.inf))
    if closed is None:
        return Observations(set_point, steady, approach=approach)
    after = between(traces, closed, end, origin=closed)
    if lacking := [name for name in traces if name not in after]:
        raise InputError(f"door_closed: '{lacking[0]}' has no reading after it; check that time")
    return Observations(set_point, steady, approach=approach, after_door=after)


def mean_of(name: str, kelvin: Floats, shown: str = "°C") -> Input:
    found = sample(kelvin)
    return Input(
        name, found.mean, found.u, shown, dof=found.dof, description="type A", stated=f"{found.count} readings"
    )
