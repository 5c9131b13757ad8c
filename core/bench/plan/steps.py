"""A plan as the flat list of steps that the recorder works through."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import TYPE_CHECKING

from thermobench.core.bench.plan.ambient import AmbientLimit
from thermobench.core.bench.plan.placement import Places, instruction
from thermobench.core.config.bench import BenchConfig
from thermobench.core.config.plan import PlanStep
from thermobench.core.errors import InputError, at, require
from thermobench.core.numbers import duration, split_amount
from thermobench.core.units import amount

if TYPE_CHECKING:
    from thermobench.core.run.run import Run

MOST_STEPS = 5000


@dataclass(frozen=True)
class Set:
    """The values may depend on what the run has shown so far."""

    text: str
    values: Callable[["Run"], Mapping[str, str]]
    standing: bool = False  # a condition of its stage, which is left alone where it holds already
    fixed: Mapping[str, str] = field(default_factory=dict)  # the values, where they are known beforehand


@dataclass(frozen=True)
class Wait:
    seconds: float | None  # None is until steady
    fallback: Callable[["Run"], Mapping[str, str]] | None = None  # what to set, once, if a loop cannot reach its target
    purpose: str = ""

    @property
    def text(self) -> str:
        if self.purpose and self.seconds is not None:
            return f"{self.purpose} for {duration(self.seconds)}"
        return "wait until steady" if self.seconds is None else f"wait {duration(self.seconds)}"


@dataclass(frozen=True)
class Capture:
    name: str

    @property
    def text(self) -> str:
        return f"capture {self.name}".rstrip()


@dataclass(frozen=True)
class Ask:
    text: str
    input: str | None = None
    enter: str | None = None
    settled: bool = False  # the operator judges what no scan can watch
    deed: str = ""  # what a simulated operator then does to the rig


@dataclass(frozen=True)
class Move:
    """Asks for the thermometers to be put so, unless they stand so already."""

    places: Places

    @property
    def text(self) -> str:
        return instruction(None, self.places)


@dataclass(frozen=True)
class Dial:
    """Asks for a furnace or a bath to be set by hand, unless it is so already."""

    celsius: float | None  # None is off
    what: str = "furnace"

    @property
    def text(self) -> str:
        if self.celsius is None:
            return f"Turn the {self.what} off."
        return f"Set the {self.what}'s dial to {self.celsius:g} °C."


@dataclass(frozen=True)
class AwaitAmbient:
    """Waits until the room is within its limits. The next state begins there, and begins again if it leaves them."""

    limits: Sequence[AmbientLimit]
    text = "wait until the room is within its limits"


Step = Set | Wait | Capture | Ask | Move | Dial | AwaitAmbient


def set_step(config: BenchConfig, values: Mapping[str, object]) -> Set:
    texts = {name: str(value) for name, value in values.items()}
    for name, text in texts.items():
        config.set_point(name, text)
    return Set("set " + ", ".join(f"{name} {text}" for name, text in texts.items()), lambda run: texts, fixed=texts)


def written_steps(config: BenchConfig, steps: Sequence[PlanStep]) -> list[Step]:
    flat = list(islice(_flatten(config, steps, {}, "plan"), MOST_STEPS + 1))
    if len(flat) > MOST_STEPS:
        raise InputError(f"plan: with its repeats it has more than {MOST_STEPS} steps; shorten it")
    return flat


def _flatten(config: BenchConfig, steps: Sequence[PlanStep], fields: dict[str, str], within: str) -> Iterator[Step]:
    def filled(text: str) -> str:
        for key, value in fields.items():
            text = text.replace(f"{{{key}}}", value)
        return text

    for number, step in enumerate(steps, 1):
        place = f"{within}.steps[{number}]"
        for count in range(1, (step.repeat or 0) + 1):
            yield from _flatten(config, step.steps, fields | {"repeat": str(count)}, place)
        for name, values in (step.each or {}).items():
            for value in values:
                with at(place):
                    setting, label = set_step(config, {name: value}), f"{split_amount(str(value))[0]:g}"
                yield setting
                yield from _flatten(config, step.steps, fields | {name: label}, place)
        if not step.steps:
            with at(place):
                single = _single(config, step, filled)
            yield single


def _single(config: BenchConfig, step: PlanStep, filled: Callable[[str], str]) -> Step:
    if step.set is not None:
        return set_step(config, step.set)
    if step.capture is not None:
        return Capture(filled(step.capture))
    if step.wait == "steady":
        return Wait(None)
    if step.wait is not None:
        with at('wait is "steady" or a length of time'):
            return Wait(max(amount(step.wait, "s"), 0.0))
    if step.enter:
        require("enter", "manual channel", step.enter, [n for n, c in config.channel.items() if c.kind == "manual"])
    return Ask(filled(step.ask or ""), step.input, step.enter)


def is_wait_until_steady(step: Step) -> bool:
    return isinstance(step, Wait) and step.seconds is None
