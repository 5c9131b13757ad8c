"""The rows of a run file. `t` is seconds of run time, which never steps; `utc` is seconds since 1970."""

from enum import StrEnum
from typing import Any, NamedTuple

from thermobench.core.store.layout import BenchLayout

RECORDER = "recorder"  # the operator of what no person did
PLAN = "plan"  # the operator of what a plan did


def is_simulator(identity: str) -> bool:
    """Each of the program's own simulators says so, also where it is reached at a real address."""
    return "SIMULATED" in identity


class AmendmentKind(StrEnum):
    """Any other kind is a method's correction of a channel, and is that method's name."""

    STRIKE = "strike"
    EXCLUDE_STATE = "exclude-state"
    EXCLUDE_CHANNEL = "exclude-channel"
    STUDY = "study"
    CALIBRATION = "calibration"


class Stamp(NamedTuple):
    t: float
    utc: float
    operator: str


class Setup(NamedTuple):
    """The configuration in force from a start on."""

    stamp: Stamp
    program: str
    speed: float
    text: str  # config.toml as it was written
    document: dict[str, Any]  # the same, parsed, without the simulator's truth
    layout: BenchLayout
    identities: dict[str, str]


class Entry(NamedTuple):
    id: int
    stamp: Stamp
    channel: str
    value: float
    confirmed: bool  # as unchanged
    scan_t: float | None  # of the scan that it joined
    read_utc: float | None = None  # when it was read, if it was dated back
    resolution: float | None = None  # its last digit, in the channel's unit

    @property
    def utc(self) -> float:
        """When it was read."""
        return self.stamp.utc if self.read_utc is None else self.read_utc

    @property
    def t(self) -> float:
        """The same in run time, which never steps."""
        return self.stamp.t - (self.stamp.utc - self.utc)


class SetPoint(NamedTuple):
    id: int
    stamp: Stamp
    output: str
    value: float
    mode: str  # "on", "off", or "loop" where `output` names a loop and `value` is its target


class State(NamedTuple):
    id: int
    stamp: Stamp
    name: str
    start: float
    stop: float
    steady: bool
    detail: str


class Amendment(NamedTuple):
    """A later word on the record. The latest on a subject holds, and a `body` of None withdraws it."""

    id: int
    stamp: Stamp
    kind: str  # see `AmendmentKind`
    subject: str
    body: Any
    reason: str


class DiaryLine(NamedTuple):
    id: int
    stamp: Stamp
    kind: str
    text: str
