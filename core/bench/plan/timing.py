"""Heating for a set time: a step that sets an output, timed waits, and a step that takes it back down."""

from collections.abc import Sequence
from dataclasses import dataclass

from thermobench.core.bench.plan.steps import Capture, Set, Step, Wait
from thermobench.core.config.bench import BenchConfig


@dataclass(frozen=True)
class TimedSetting:
    name: str  # of the output or the loop
    first: int  # the step that sets it
    last: int  # the step that ends it, which is past the plan's end where that does
    seconds: float


def timed_settings(config: BenchConfig, steps: Sequence[Step], end_safe: bool) -> list[TimedSetting]:
    found = []
    for index, step in enumerate(steps):
        if isinstance(step, Set):
            for name, text in step.fixed.items():
                if timed := _timed(config, steps, end_safe, index, name, text):
                    found.append(timed)
    return found


def _timed(
    config: BenchConfig, steps: Sequence[Step], end_safe: bool, first: int, name: str, text: str
) -> TimedSetting | None:
    value, seconds = config.set_point(name, text), 0.0
    if isinstance(value, str) or (value == 0 and name in config.output and config.output[name].is_heater):
        return None
    for index in range(first + 1, len(steps)):
        step = steps[index]
        if isinstance(step, Wait) and step.seconds is not None:
            seconds += step.seconds
        elif isinstance(step, Set) and step.fixed:
            for other, later in step.fixed.items():
                if config.output_of(other) == config.output_of(name):
                    after = config.set_point(other, later)
                    goes_on = after == "hold" or (other == name and not isinstance(after, str) and after >= value)
                    return TimedSetting(name, first, index, seconds) if seconds and not goes_on else None
        elif not isinstance(step, Capture):
            return None  # how long it lasts is up to the bench or the operator
    return TimedSetting(name, first, len(steps), seconds) if seconds and end_safe else None
