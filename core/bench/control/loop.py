"""A closed loop: its law, its output's limits, and whether its target can be reached at all. It writes nothing."""

from collections import deque

from thermobench.core.bench.control.laws import Situation, law_for
from thermobench.core.bench.control.output import Output
from thermobench.core.config.bench import BenchConfig
from thermobench.core.numbers import with_unit
from thermobench.core.store.live import LoopView

_TREND = 1800.0  # seconds over which a loop at its limit is watched for progress
_COOLING_TREND = 6 * 3600.0  # for a heater that is off: cold takes hours to come through a heavy specimen
_TOO_LONG = 48 * 3600.0  # it would take longer than this at the present rate


class ClosedLoop:
    def __init__(self, config: BenchConfig, name: str, target: float, output: Output) -> None:
        self.name, self.settings, self.target, self.output = name, config.loop[name], target, output
        self.law = law_for(config, name)
        self.note = "on its way"
        self.paused = self.unreachable = False
        self.demand: float | None = None
        self._unit = config.channel[self.settings.channel].shown_unit
        self._errors: deque[tuple[float, float]] = deque()  # while it is at a limit

    def step(self, now: Situation) -> float | None:
        """What the output should be set to, or None to leave it."""
        low, high, demand = self.output.settings.low, self.output.highest, self.law.step(now)
        if demand is not None:
            demand = self.demand = min(max(demand, low), high)
        self._assess(now, self.demand in (low, high) and not self.law.arrived)
        return demand

    @property
    def is_too_warm(self) -> bool:
        """It is out of reach with its heater at the least."""
        return self.unreachable and self._is_unheated

    @property
    def _is_unheated(self) -> bool:
        return self.output.settings.is_heater and self.demand == self.output.settings.low

    def view(self) -> LoopView:
        return LoopView(self.target, self.law.load, self.note, holding=self.law.arrived and not self.paused)

    def pause(self, why: str) -> None:
        self.paused, self.note = True, why

    def _assess(self, now: Situation, at_limit: bool) -> None:
        errors, error = self._errors, abs(now.target - now.reading)
        if not at_limit or now.leader_busy:  # a follower's error says nothing while its leader is moving
            errors.clear()
        errors.append((now.t, error))
        watched = _COOLING_TREND if self._is_unheated else _TREND
        while len(errors) > 1 and now.t - errors[1][0] >= watched:
            errors.popleft()
        # From the middle of that time on, since an overshoot is still growing when the limit is reached.
        middle, error_then = errors[(len(errors) - 1) // 2]
        is_slow = (error_then - error) * _TOO_LONG < error * (now.t - middle)
        self.unreachable = now.t - errors[0][0] >= watched and is_slow
        self.paused = False
        self.note = "holding" if self.law.arrived else "at its limit" if at_limit else "on its way"
        if self.unreachable:
            self.note = (
                f"{self.settings.channel} cannot reach {with_unit(f'{now.target:g}', self._unit)}: it stays near "
                f"{with_unit(f'{now.reading:.4g}', self._unit)} with {self.output.shown()}, which is its limit"
            )
            if self.is_too_warm:
                self.note += f". The room is too warm for this: it heats what {self.output.name} cannot cool"
