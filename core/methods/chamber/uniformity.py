"""Every reading against limits about the set point: while steady, on the way there, and after an opened door."""

import numpy as np

from thermobench.core.methods.chamber.observations import Traces, whole
from thermobench.core.methods.chamber.steady import SteadyPoint
from thermobench.core.methods.chamber.study import ChamberStudy
from thermobench.core.numbers import duration
from thermobench.core.results.reduction import Conditions
from thermobench.core.results.study import Worksheet
from thermobench.core.uncertainty.model import Input, Step, as_node, limits
from thermobench.core.units import ZERO_CELSIUS

VERDICTS = ("uniformity", "no_overshoot", "recovered")
_ROUNDING = 1e-9  # K; a reading on a limit lies within it
_ROOM = 23.0  # °C, from which a chamber comes where its readings do not tell
_LEAST_DISTURBANCE = 0.2  # K
_UNDER_WAY = 1.0  # K from its steady temperature, from which its first readings tell where it comes from


class UniformitySurvey:
    def __init__(self, study: ChamberStudy, point: SteadyPoint, sheet: Worksheet) -> None:
        self._study, self._point, self._sheet = study, point, sheet
        self._observations, self._limits = point.observations, point.keys.uniformity
        self._label, self._set = point.observations.label, point.observations.set_point + ZERO_CELSIUS

    def report(self) -> None:
        observations = self._observations
        if self._limits:
            self._judge_steady()
        after_door = observations.after_door if observations.after_door and self._door_was_seen() else {}
        periods = {"overshoot": observations.approach, "overshoot_after_door": after_door}
        past = [self._overshoot(name, traces) for name, traces in periods.items() if traces]
        if self._limits and past:
            detail = "; ".join(text for _, text in past)
            self._sheet.check("no_overshoot", self._label, all(is_within for is_within, _ in past), detail)
        if after_door:
            self._recovery()

    def _door_was_seen(self) -> bool:
        """Otherwise a door that stayed shut, or a wrong time, would give a recovery in no time."""
        point = self._point
        moved = {
            place: float(np.abs(trace.kelvin - point.means[place]).max())
            for place, trace in self._observations.after_door.items()
        }
        is_seen = any(size > max(2 * point.ranges[place], _LEAST_DISTURBANCE) for place, size in moved.items())
        detail = f"after the door was closed, the places were up to {max(moved.values()):.2f} K from their means"
        mend = ", which shows no opening; check that it was opened, and when it was closed"
        self._sheet.check("door_seen", self._label, is_seen, detail if is_seen else detail + mend)
        return is_seen

    def _report(self, step: Step, stated_in: str | None = None) -> None:
        self._sheet.report(step, self._label, stated_in=stated_in, conditions=Conditions(self._observations.set_point))

    def _extreme(self, traces: Traces, sign: int) -> tuple[str, float]:
        """The place, and its highest or lowest reading less the set point. A wild one may be true, so it counts."""
        furthest = {place: float((sign * (own.kelvin - self._set)).max()) for place, own in whole(traces).items()}
        place = max(furthest, key=furthest.__getitem__)
        return place, sign * furthest[place]

    def _is_within(self, deviation: float) -> bool:
        return not self._limits or self._limits.low - _ROUNDING <= deviation <= self._limits.high + _ROUNDING

    def _judge_steady(self) -> None:
        assert self._limits is not None
        found = {
            "lowest": self._extreme(self._observations.steady, -1),
            "highest": self._extreme(self._observations.steady, 1),
        }
        for which, (place, deviation) in found.items():
            described = f"that reading, at {place}, less the set point"
            self._report(Step(f"{which}_deviation", deviation + self._point.error(place), "K", described))
        readings = " to ".join(f"{deviation:+z.2f} K at {place}" for place, deviation in found.values())
        name = f" of {self._limits.name}" if self._limits.name else ""
        detail = (
            f"the readings lie from {readings}; the limits{name} are {self._limits.low:+g} and {self._limits.high:+g} K"
        )
        detail += "; wild readings count here" * any(trace.wild for trace in self._observations.steady.values())
        passes = all(self._is_within(deviation) for _, deviation in found.values())
        self._sheet.check("uniformity", self._label, passes, detail)

    def _overshoot(self, name: str, traces: Traces) -> tuple[bool, str]:
        to_go = float(np.mean([self._point.means[place] - trace.kelvin[0] for place, trace in traces.items()]))
        sign = 1 if (to_go if abs(to_go) > _UNDER_WAY else self._observations.set_point - _ROOM) >= 0 else -1
        place, deviation = self._extreme(traces, sign)
        past = max(sign * deviation, 0.0)
        self._report(Step(name, past + self._point.error(place), "K", f"past the set point, at {place}"))
        return self._is_within(sign * past), f"{name.replace('_', ' ')} of {past:.2f} K at {place}"

    def _recovery(self) -> None:
        """It lies between the last reading outside the band and the next one."""
        last_out, first_in, still_out = 0.0, 0.0, []
        for place, trace in self._observations.after_door.items():
            if self._limits:
                inside = np.array([self._is_within(each) for each in (trace.kelvin - self._set).tolist()])
            else:
                inside = np.abs(trace.kelvin - self._point.means[place]) <= self._study.recovery_band + _ROUNDING
            outside = np.flatnonzero(~inside)
            if not inside[-1]:
                still_out.append(place)
            else:
                last_out = max(last_out, float(trace.t[outside[-1]]) if len(outside) else 0.0)
                first_in = max(first_in, float(trace.t[outside[-1] + 1 if len(outside) else 0]))
        band = "its limits" if self._limits else f"±{self._study.recovery_band:g} K of its steady mean"
        if still_out:
            self._sheet.check("recovered", self._label, False, f"at the end, not within {band}: {', '.join(still_out)}")
            return
        half = (first_in - last_out) / 2
        between: Input = limits("sampling", half, "s", "between two readings", f"±{half:.3g} s")
        self._report(Step("recovery_time", as_node(last_out + half) + between, "s", "from the door's closing"), "min")
        allowed, detail = self._study.recovery_within, f"every place was within {band} after {duration(first_in)}"
        detail += f"; the limit is {duration(allowed)}" if allowed else ""
        self._sheet.check("recovered", self._label, allowed is None or first_in <= allowed, detail)
