"""All that a client can ask of a recorder, and its answer.

A request is stored as its `action` and its fields. Both are fixed, because a recorder that was started before an
upgrade must still understand the commands that come after it.
"""

from dataclasses import asdict, dataclass
from enum import StrEnum
from typing import Any, ClassVar, Literal, Self

from thermobench.core.errors import InputError

UNCHANGED = "same"  # typed in place of a value, it confirms the last one


@dataclass(frozen=True)
class Answer:
    text: str
    warning: bool = False  # it was done, but the operator should look twice

    def __str__(self) -> str:
        return self.text


class Request:
    action: ClassVar[str]

    def arguments(self) -> dict[str, Any]:
        return dict(vars(self))

    @classmethod
    def from_arguments(cls, arguments: dict[str, Any]) -> Self:
        return cls(**arguments)


@dataclass(frozen=True)
class Enter(Request):
    action = "enter"
    channel: str
    value: str  # as it was typed


@dataclass(frozen=True)
class Round:
    """Typed values with one time, operator and record."""

    values: dict[str, str]  # by channel, as they were typed
    utc: float | None = None  # when they were read, if that was not just now


@dataclass(frozen=True)
class EnterRounds(Request):
    """All are kept, or none."""

    action = "rounds"
    rounds: list[Round]
    ask: bool = False  # a value that is far from the last is not kept, and the answer is a warning that asks about it

    def arguments(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_arguments(cls, arguments: dict[str, Any]) -> Self:
        return cls([Round(**each) for each in arguments["rounds"]], arguments["ask"])


@dataclass(frozen=True)
class MendEntries(Request):
    """Strike out mistyped entries, and put others at their time."""

    action = "mend"
    values: dict[str, str]  # by the id of the entry


@dataclass(frozen=True)
class SetOutput(Request):
    action = "set"
    output: str  # or a loop
    value: str  # as it was typed


@dataclass(frozen=True)
class SetOutputFor(Request):
    """After so many bench seconds everything goes off, unless this output was switched off before."""

    action = "set-for"
    output: str
    value: str
    seconds: float


class PlanCommand(StrEnum):
    START = "start"
    PAUSE = "pause"
    RESUME = "resume"
    SKIP = "skip"
    REDO = "redo"


@dataclass(frozen=True)
class WorkPlan(Request):
    action = "plan"
    command: PlanCommand
    state: str = ""  # to redo

    def __post_init__(self) -> None:
        if self.state and self.command != PlanCommand.REDO:
            raise InputError(f"only redo takes the name of a state; write `thermobench plan {self.command}`")

    def arguments(self) -> dict[str, Any]:
        return {"word": f"{self.command} {self.state}".rstrip()}

    @classmethod
    def from_arguments(cls, arguments: dict[str, Any]) -> Self:
        command, _, state = arguments["word"].partition(" ")
        return cls(PlanCommand(command), state)


class AcknowledgeAlarms(Request):
    action = "acknowledge"


class ResetInterlock(Request):
    action = "reset"


class AllOff(Request):
    """For a client that may not signal the recorder."""

    action = "off"


class SignAllOff(Request):
    """A signal carries no name, so this tells the diary who sent it."""

    action = "sign"


class Stop(Request):
    action = "stop"


class Edit(Request):
    """An addition to the record. It needs no instrument, so it also works on a finished run."""


@dataclass(frozen=True)
class Note(Edit):
    action = "note"
    text: str


@dataclass(frozen=True)
class CaptureState(Edit):
    action = "capture"
    name: str = ""
    start: float | None = None  # without both ends, the latest stretch
    stop: float | None = None


@dataclass(frozen=True)
class StrikeEntry(Edit):
    action = "strike"
    channel: str
    reason: str
    entry: int | None = None  # by default the channel's last that still stands


@dataclass(frozen=True)
class Exclude(Edit):
    """Leave a state out of the results, or a dead sensor out of the means that it is in."""

    action = "exclude"
    what: Literal["state", "channel"]
    name: str
    reason: str
    undo: bool = False


@dataclass(frozen=True)
class AmendStudy(Edit):
    action = "amend"
    key: str  # such as "specimen" or "term.repeatability"
    body: Any  # False removes the key


@dataclass(frozen=True)
class Calibrate(Edit):
    action = "calibrate"
    calibrations: dict[str, Any]  # by channel; None takes a channel's off


@dataclass(frozen=True)
class Correct(Edit):
    action = "attach"
    kind: str  # the method that found the error
    corrections: dict[str, Any]  # by channel; None takes a channel's off


class SimulationRequest(Request):
    """What a hand would do to a real bench."""


@dataclass(frozen=True)
class PushSwitch(SimulationRequest):
    action = "sim-switch"
    position: Literal["front", "rear"]


@dataclass(frozen=True)
class InjectFault(SimulationRequest):
    action = "sim-fault"
    kind: str  # or "clear"
    target: str = ""
    lasting: float | Literal["once", "until-clear"] | None = None  # by default, as is usual for the kind
    after: int = 0  # replies to let pass first


_OPERATING = (
    Enter,
    EnterRounds,
    MendEntries,
    SetOutput,
    SetOutputFor,
    WorkPlan,
    AcknowledgeAlarms,
    ResetInterlock,
    AllOff,
    SignAllOff,
    Stop,
)
_EDITS = (Note, CaptureState, StrikeEntry, Exclude, AmendStudy, Calibrate, Correct)
BY_ACTION: dict[str, type[Request]] = {kind.action: kind for kind in (*_OPERATING, *_EDITS, PushSwitch, InjectFault)}
