"""The recorder's latest view of the bench, kept in the run file so that a client shows it without converting anything.

It is written after the scans that it tells of, so nothing is shown before it is durable.
"""

import time
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, Self

from thermobench.core.quality import Quality
from thermobench.core.store.gate_record import GateState
from thermobench.core.store.rows import Stamp
from thermobench.core.store.run_file import RunFile


@dataclass(frozen=True)
class Reading:
    value: float | None
    quality: Quality
    at: float | None  # run time of the last fresh value
    scatter: float | None
    drift: float | None  # per hour
    trend: str = ""  # a digit from 0 to 3 for each part of the recent past, and a space where it has no reading
    last_digit: float | None = None  # of a typed value


@dataclass(frozen=True)
class OutputView:
    set_point: float | None  # None while its instrument cannot be asked
    on: bool | None
    loop: str | None
    note: str


UNCONFIRMED_OUTPUT = OutputView(None, None, None, "NOT CONFIRMED OFF")


@dataclass(frozen=True)
class LoopView:
    target: float
    load: float | None
    note: str
    holding: bool = False  # it has reached its target


@dataclass(frozen=True)
class SteadyVerdict:
    steady: bool
    detail: str
    start: float = 0.0  # the stretch that was judged
    stop: float = 0.0
    channel: str = ""  # the one that is furthest from steady
    excess: float | None = None  # how many times its tolerance
    heading_for: float | None = None  # a prediction, never a measurement
    time_left: float | None = None


class PlanStatus(StrEnum):
    READY = "ready"
    RUNNING = "running"
    WAITING = "waiting"  # running, but held up by a question; only a view has this
    PAUSED = "paused"
    FINISHED = "finished"
    FAILED = "failed"


@dataclass(frozen=True)
class Question:
    text: str
    input: str | None  # it is answered by pushing the meter's switch to this side
    enter: str | None  # or by an entry for this channel
    round: list[str] = field(default_factory=list)  # that one, and those that the plan asks for straight after it


@dataclass(frozen=True)
class PlanView:
    status: PlanStatus
    step: int  # counting from 1
    steps: int
    doing: str
    question: Question | None
    time_left: float | None
    captured: int = 0  # of its states
    captures: int = 0

    @classmethod
    def from_json(cls, table: dict[str, Any]) -> Self:
        question = Question(**table["question"]) if table["question"] else None
        parts: dict[str, Any] = {"status": PlanStatus(table["status"]), "question": question}
        return cls(**table | parts)


class AlarmKind(StrEnum):
    INTERLOCK = "interlock"
    UNCONFIRMED = "unconfirmed"
    LOOP = "loop"
    SUPERVISOR = "supervisor"
    LIMIT = "limit"
    STALE = "stale"
    QUESTION = "question"
    PLAN = "plan"
    DISK = "disk"
    FILE = "file"
    RESTART = "restart"
    STANDARD = "standard"  # is overdue, or nearly


@dataclass(frozen=True)
class Alarm:
    kind: AlarmKind
    subject: str
    text: str
    utc: float


@dataclass(frozen=True)
class LiveView:
    t: float
    utc: float
    host: float  # the host's calendar time when it was written
    scans: int
    scan_t: float
    channels: dict[str, Reading]
    steady: SteadyVerdict
    speed: float = 1.0
    fast_forward: bool = False  # the bench is on a virtual clock, as fast as it can go
    overruns: int = 0
    input: str | None = None
    outputs: dict[str, OutputView] = field(default_factory=dict)
    loops: dict[str, LoopView] = field(default_factory=dict)
    faults: dict[str, str] = field(default_factory=dict)  # by instrument
    gate: GateState = GateState.RUNNING
    interlock: str | None = None
    unconfirmed: dict[str, str] = field(default_factory=dict)  # outputs that were not read back as safe, and why
    alarms: list[Alarm] = field(default_factory=list)  # not yet acknowledged
    grace_ends: float | None = None
    plan: PlanView | None = None
    first_t: float = 0.0  # before zero, where rounds were dated back

    @classmethod
    def from_json(cls, table: dict[str, Any]) -> Self:
        parts: dict[str, Any] = {
            "channels": {
                name: Reading(**each | {"quality": Quality(each["quality"])})
                for name, each in table["channels"].items()
            },
            "gate": GateState(table.get("gate", GateState.TRIPPED if table["interlock"] else GateState.RUNNING)),
            "steady": SteadyVerdict(**table["steady"]),
            "outputs": {name: OutputView(**each) for name, each in table["outputs"].items()},
            "loops": {name: LoopView(**each) for name, each in table["loops"].items()},
            "alarms": [Alarm(**each | {"kind": AlarmKind(each["kind"])}) for each in table["alarms"]],
            "plan": PlanView.from_json(table["plan"]) if table["plan"] else None,
        }
        return cls(**table | parts)

    def run_time(self, recording: bool) -> float:
        """The run's time now, which ages are counted to."""
        return self.t + (max(time.time() - self.host, 0.0) * self.speed if recording else 0.0)

    def stamp(self, operator: str) -> Stamp:
        """For a client that writes to an unfinished run itself."""
        t = self.run_time(recording=True)
        return Stamp(t, self.utc + t - self.t, operator)


def read_live(file: RunFile) -> LiveView | None:
    table = file.get("live")
    return LiveView.from_json(table) if table else None


def write_live(file: RunFile, view: LiveView | None) -> None:
    file.put("live", view)
