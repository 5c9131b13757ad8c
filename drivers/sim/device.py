"""What all simulated instruments share: bytes in, bytes out, and a little state that outlives the host."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any, Protocol

from thermobench.core.bench.interfaces import Input

_CR_AS_LF = bytes.maketrans(b"\r", b"\n")


@lru_cache(maxsize=256)  # a driver sends the same few lines at every scan
def _split(data: bytes, longest: int) -> tuple[tuple[str | None, ...], bytes]:
    """The whole commands, with None for one that is too long, and what is left over."""
    *lines, rest = data.translate(_CR_AS_LF).split(b"\n")
    commands = [None if len(line) > longest else line.strip().decode("latin-1") for line in lines]
    return tuple(command for command in commands if command != ""), rest[: longest + 1]


class Responder(Protocol):
    """The far end of a link: an instrument, or a cable or an adapter with instruments behind it."""

    def receive(self, data: bytes) -> bytes: ...


class Device(ABC):
    """A simulated instrument. Each has a lock of its own, so a slow one holds up no other."""

    input_size = 256

    def __init__(self, terminator: bytes) -> None:
        self.terminator = terminator  # of replies
        self.on_change: Callable[[], None] | None = None  # called when `save()` has something new
        self._lock = threading.RLock()
        self._input = b""

    def receive(self, data: bytes) -> bytes:
        """Carry out the commands that `data` completes, and return the replies."""
        with self._lock:
            commands, self._input = _split(self._input + data, self.input_size)
            output = b""
            for command in commands:
                if command is None:
                    self._overrun()
                elif (reply := self._execute(command)) is not None:
                    output += reply.encode("latin-1") + self.terminator
            return output

    def power_cycle(self) -> None:
        """Come back with factory settings and every output off."""
        with self._lock:
            self._input = b""
            self._power_on()
            self._changed()

    @abstractmethod
    def save(self) -> dict[str, Any]:
        """What the instrument would keep while its host restarts, fit for JSON. Never waits for a command."""

    @abstractmethod
    def restore(self, state: Mapping[str, Any]) -> None:
        """Take up a saved state, and apply it to whatever is connected."""

    @abstractmethod
    def _execute(self, command: str) -> str | None: ...

    @abstractmethod
    def _power_on(self) -> None: ...

    def _overrun(self) -> None:
        """A command was too long for the input buffer. Most instruments take it for an unknown one."""
        self._execute("?")

    def _changed(self) -> None:
        if self.on_change is not None:
            self.on_change()


class Switched(Device):
    """A meter with a mechanical front/rear switch, which can be pushed in the middle of a sweep."""

    _switch: Input = "rear"

    @property
    def switch(self) -> Input:
        return self._switch

    @switch.setter
    def switch(self, position: Input) -> None:
        self._switch = position
        self._changed()

    def save(self) -> dict[str, Any]:
        return {"switch": self._switch}

    def restore(self, state: Mapping[str, Any]) -> None:
        self._switch = state["switch"]
