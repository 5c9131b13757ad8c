"""What the supervisor, the recorder's process and the command that starts them tell each other, a line each."""

import json
import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from enum import StrEnum
from typing import Self

from thermobench.core.errors import BenchError, InputError
from thermobench.core.store.rows import RECORDER


@dataclass(frozen=True)
class RecorderOptions:
    operator: str = RECORDER
    speed: float = 1.0
    procedure: str | None = None
    item: str = ""
    customer: str = ""
    changes: Sequence[str] = ()  # KEY=VALUE, laid over config.toml for this run
    # Nobody is there: only an unfinished run is taken up, with its own configuration, whatever config.toml says now.
    unattended: bool = False
    why: str = "the computer was restarted"  # there was no recorder
    may_resume_heating: bool = True  # if the configuration allows it


class Event(StrEnum):
    RECORDING = "recording"  # the first scan is on the disk
    RECORDING_UNSAFE = "recording unsafe"  # so too, but an output is not confirmed off
    KEEPING = "keeping"  # the keeper has begun
    HEARTBEAT = "heartbeat"
    RUN_ENDED = "run ended"
    BAD_INPUT = "bad input"
    FAILED = "failed"


@dataclass(frozen=True)
class Message:
    event: Event
    text: str = ""

    @classmethod
    def of_error(cls, error: BenchError) -> Self:
        return cls(Event.BAD_INPUT if isinstance(error, InputError) else Event.FAILED, str(error))

    @classmethod
    def from_line(cls, line: bytes) -> Self:
        event, text = json.loads(line)
        return cls(Event(event), text)

    def send(self, pipe: int) -> None:
        with suppress(OSError):  # whoever listened may have gone
            os.write(pipe, json.dumps([self.event, self.text]).encode() + b"\n")
