"""How far a plan has come, as the run file keeps it. A stage is a capture and the steps that lead up to it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Self

from thermobench.core.bench.plan.placement import Places
from thermobench.core.bench.plan.steps import AwaitAmbient, Capture, Move, Set, Step, Wait, is_wait_until_steady
from thermobench.core.errors import BenchError, InputError, suggest
from thermobench.core.store.live import PlanStatus, SteadyVerdict
from thermobench.core.store.run_file import RunFile


@dataclass(frozen=True)
class Observation:
    """What a step may look at."""

    t: float
    verdict: SteadyVerdict
    since: float | None  # the last change
    input: str | None
    entered: dict[str, float]  # when each manual channel was last typed
    is_joining: bool = False  # a typed value still waits for its scan


@dataclass
class PlanProgress:
    status: PlanStatus = PlanStatus.READY
    index: int = 0
    since: float = 0.0  # when this step began
    why: str = ""  # it is paused or has failed
    interrupted: bool = False  # the outputs are no longer as the plan set them
    settings: dict[str, str] = field(default_factory=dict)
    steady: dict[str, Any] | None = None  # the verdict that ended the last wait
    waits: list[float] = field(default_factory=list)  # how long each wait until steady took
    texts: list[str] = field(default_factory=list)
    moved: int | None = None  # the last move that was confirmed, while the thermometers are known to stand so
    dial: float | None = None
    began: float | None = None  # this stage's readings
    waived: bool = False  # the room's limits, for this stage
    room: dict[str, list[float]] = field(default_factory=dict)  # the lowest and highest during any readings
    kept: dict[str, dict[str, Any]] = field(default_factory=dict)  # by a stage's first step: its state and settings
    pending: list[dict[str, Any]] = field(default_factory=list)  # the first step and settings of what a redo put off

    @classmethod
    def read(cls, file: RunFile, steps: Sequence[Step]) -> Self:
        """As it was stored, unless that was for other steps."""
        stored, texts = file.get("plan"), [step.text for step in steps]
        if not stored or stored["texts"] != texts:
            return cls(texts=texts)
        return cls(**stored | {"status": PlanStatus(stored["status"])})


class Stages:
    def __init__(self, steps: Sequence[Step]) -> None:
        self.steps = steps
        ends = [index + 1 for index, step in enumerate(steps) if isinstance(step, Capture)]
        self._spans = [range(a, b) for a, b in zip([0, *ends], [*ends, len(steps)], strict=True)]
        self.names = {
            span.start: step.name for span in self._spans[:-1] if isinstance(step := steps[span[-1]], Capture)
        }

    def around(self, index: int) -> range:
        """The steps after the last capture, which may be none, are a stage without a name."""
        return next((span for span in self._spans if index in span), self._spans[-1])

    def current(self, progress: PlanProgress) -> range:
        return self._spans[-1] if progress.status == PlanStatus.FINISHED else self.around(progress.index)

    def reached(self, progress: PlanProgress) -> int:
        """The first step of the furthest stage that was begun."""
        return int(progress.pending[0]["start"]) if progress.pending else self.current(progress).start

    def places(self, index: int | None) -> Places | None:
        return step.places if index is not None and isinstance(step := self.steps[index], Move) else None

    def time_left(self, progress: PlanProgress, now: float, verdict: SteadyVerdict, span: float) -> float:
        """`span` is the length of a steady stretch."""
        usual = sum(progress.waits) / len(progress.waits) if progress.waits else 2 * span
        steps = [self.steps[progress.index], *self._ahead(progress)]
        lengths = [(usual if s.seconds is None else s.seconds) if isinstance(s, Wait) else 0.0 for s in steps]
        current = max(lengths[0] - (now - progress.since), 0.0)
        if is_wait_until_steady(steps[0]) and verdict.time_left is not None:
            current = verdict.time_left
        return current + sum(lengths[1:])

    def _ahead(self, progress: PlanProgress) -> list[Step]:
        spans = [range(progress.index + 1, self.current(progress).stop)]
        spans += [self.around(each["start"]) for each in progress.pending[1:]]
        spans.append(range(self.reached(progress) if progress.pending else spans[0].stop, len(self.steps)))
        return [self.steps[index] for span in spans for index in span]

    def rewound(self, progress: PlanProgress) -> int:
        """What has happened since the last wait until steady no longer counts, unless it was captured."""
        for index in range(progress.index, -1, -1):
            step = self.steps[index]
            if is_wait_until_steady(step):
                return index
            if isinstance(step, Move) and index < progress.index:
                return index + 1
            if isinstance(step, Set) or (isinstance(step, Capture) and index < progress.index):
                break
        return progress.index

    def readings_start(self, progress: PlanProgress) -> int:
        """The step at which the readings that are being taken began."""
        return next(index for index in range(progress.index, -1, -1) if isinstance(self.steps[index], AwaitAmbient))

    def to_redo(self, progress: PlanProgress, name: str) -> int:
        """Without a name: this stage if its move was confirmed, or else the one that was captured last."""
        current = self.current(progress)
        if not name:
            if progress.moved in current or (not progress.kept and current.start in self.names):
                return current.start
            if not progress.kept:
                raise BenchError("this plan has captured nothing, so there is nothing to redo")
            return int(list(progress.kept)[-1])
        known = {own: start for start, own in self.names.items()}
        known |= {each["state"]: int(start) for start, each in progress.kept.items()}
        # So that it can be typed without the degree sign.
        start = next((known[own] for own in known if own.replace("°", "") == name.replace("°", "")), None)
        if start is None:
            raise InputError(f"the plan has no step '{name}'; {suggest(name, known)}")
        if start > self.reached(progress) or any(each["start"] == start for each in progress.pending):
            raise InputError(f"the plan has not come to '{name}' yet, so it cannot be redone")
        return start
