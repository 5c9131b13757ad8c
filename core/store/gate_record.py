"""The safety gate's one stored record. It has its own file, so that it outlives a full disk and a lost run file."""

import json
import os
import time
from contextlib import suppress
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path

_SIZE = 16384  # it is always this long, so that writing it takes no new space
_LONGEST_REASON = 300
_OUT_OF_REACH = "nothing can ask it any more; when it is off, say so with `thermobench reset`"


class GateState(StrEnum):
    RUNNING = "running"
    TRIPPED = "tripped"
    STOPPING = "stopping"
    OFF_UNCONFIRMED = "off unconfirmed"


@dataclass(frozen=True)
class Setting:
    """What an output was set to, so that it can be set so again after a restart."""

    value: float
    loop: str | None = None
    target: float = 0.0
    load: float | None = None  # what the loop has learnt
    until: float | None = None  # the run time by which heating for a set time must have ended


@dataclass(frozen=True)
class GateRecord:
    run: str = ""  # the run that has not ended yet
    trip: str | None = None  # why, until someone resets it
    stopping: bool = False  # the run ends as soon as all is read back as safe
    unconfirmed: dict[str, str] = field(default_factory=dict)  # outputs that are not, and why
    settings: dict[str, Setting] = field(default_factory=dict)  # of the outputs that may be resumed
    switched_on_at: dict[str, str] = field(default_factory=dict)  # identities, by output that may be on
    abandoned: list[str] = field(default_factory=list)  # outputs that may be on where nothing can ask any more
    may_go_on: bool = False  # nothing has switched everything off since the run began or an output was set

    @property
    def not_off(self) -> dict[str, str]:
        """All that is not confirmed off, and why."""
        return self.unconfirmed | dict.fromkeys(self.abandoned, _OUT_OF_REACH)

    @property
    def state(self) -> GateState:
        if self.not_off:
            return GateState.OFF_UNCONFIRMED
        if self.stopping:
            return GateState.STOPPING
        return GateState.TRIPPED if self.trip else GateState.RUNNING


def not_confirmed(unconfirmed: dict[str, str]) -> str:
    reasons = "; ".join(dict.fromkeys(unconfirmed.values()))
    return f"NOT CONFIRMED OFF: {', '.join(unconfirmed)}. SWITCH IT OFF BY HAND ({reasons})"


def read_gate_record(path: Path) -> GateRecord:
    """One that is absent or damaged names no run, and so resumes nothing."""
    for _ in range(3):  # it may be caught half written
        try:
            table = json.loads(path.read_bytes())
            table["settings"] = {name: Setting(**each) for name, each in table["settings"].items()}
            return GateRecord(**table)
        except OSError:
            break
        except (ValueError, KeyError, TypeError):
            time.sleep(0.01)
    return GateRecord()


class GateFile:
    """For the one process that holds the bench. It never raises: no output waits for a disk."""

    def __init__(self, path: Path) -> None:
        self.record = read_gate_record(path)
        self._descriptor = -1
        with suppress(OSError):
            self._descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)

    def write(self, record: GateRecord) -> None:
        self.record = record
        reasons = {name: why[:_LONGEST_REASON] for name, why in record.unconfirmed.items()}
        data = json.dumps(vars(record) | {"unconfirmed": reasons}, default=vars).encode().ljust(_SIZE)
        with suppress(OSError):
            if os.pwrite(self._descriptor, data, 0) == len(data):
                if len(data) < os.fstat(self._descriptor).st_size:
                    os.ftruncate(self._descriptor, len(data))
                return
        with suppress(OSError):
            os.ftruncate(self._descriptor, 0)  # no record is safer than an old one

    def sync(self) -> None:
        """So that it also outlives a power cut."""
        with suppress(OSError, ValueError):  # the latter if it is not open
            os.fsync(self._descriptor)

    def close(self) -> None:
        descriptor, self._descriptor = self._descriptor, -1
        with suppress(OSError):
            os.close(descriptor)
