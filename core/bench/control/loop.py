"""A closed loop: its law, its output's limits, and whether its target can be reached at all."""

from collections import deque
from concurrent.futures import Future

from thermobench.core.bench.control.laws import Situation, law_for
from thermobench.core.bench.control.output import Output
from thermobench.core.bench.run_writer import RunWriter
from thermobench.core.config.bench import BenchConfig
from thermobench.core.numbers import with_unit
from thermobench.core.store.live import LoopView

_TREND = 1800.0  # seconds over which a loop at its limit is watched for progress
_TOO_LONG = 48 * 3600.0  # it would take longer than this at the present rate
_STEPS = {"V": 0.0005, "W": 1e-5, "°C": 0.005}  # a smaller change would not reach the output


class ClosedLoop:
    def __init__(self, config: BenchConfig, name: str, target: float, output: Output, writer: RunWriter) -> None:
        self.settings, self.target, self.output = config.loop[name], target, output
        self.law = law_for(config, name)
        self.note = "on its way"
        self.frozen = self.unreachable = False
        self._name, self._writer = name, writer
        self._unit = config.channel[self.settings.channel].shown_unit
        self._demand: float | None = None
        self._sent: Future[str] | None = None
        self._errors: deque[tuple[float, float]] = deque()  # while it is at a limit

    def step(self, now: Situation) -> float:
        """Returns what the output is being set to."""
        output = self.output
        if self._sent and not self._sent.done():
            return output.value
        demand = self.law.step(now)
        if demand is not None:
            self._demand = min(max(demand, output.settings.low), output.highest)
            if abs(self._demand - output.value) > _STEPS[output.settings.unit]:
                self._sent = output.drive(self._demand)
        self._assess(now, self._demand in (output.settings.low, output.highest) and not self.law.arrived)
        return now.output if self._demand is None else self._demand

    def view(self) -> LoopView:
        return LoopView(self.target, self.law.load, self.note, holding=self.law.arrived and not self.frozen)

    def freeze(self) -> None:
        """There is no fresh reading to step on."""
        self.frozen, self.note = True, "frozen: no fresh reading"

    def _assess(self, now: Situation, at_limit: bool) -> None:
        errors, error = self._errors, abs(now.target - now.reading)
        if not at_limit:
            errors.clear()
        errors.append((now.t, error))
        while len(errors) > 1 and now.t - errors[1][0] >= _TREND:
            errors.popleft()
        elapsed, gained = now.t - errors[0][0], errors[0][1] - error
        was_unreachable = self.unreachable
        self.unreachable = elapsed >= _TREND and gained * _TOO_LONG < error * elapsed
        self.frozen = False
        self.note = "holding" if self.law.arrived else "at its limit" if at_limit else "on its way"
        if self.unreachable:
            self.note = (
                f"{self.settings.channel} cannot reach {with_unit(f'{now.target:g}', self._unit)}: it stays near "
                f"{with_unit(f'{now.reading:.4g}', self._unit)} with {self.output.shown()}, which is its limit"
            )
            if not was_unreachable:
                self._writer.add_diary("fault", f"Loop {self._name}: {self.note}.")
