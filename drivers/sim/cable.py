"""What lies between a simulated instrument and its driver, and can go wrong there."""

import errno
import os
import random
import re
from collections.abc import Callable, Collection

from thermobench.drivers.links.transport import Link
from thermobench.drivers.sim.device import Responder

_DIGIT = re.compile(rb"\d")
# Half of the garbled bytes are those that a careless parser would take.
_PLAUSIBLE = b"0123456789+-., E\r\n\x11\x13"
_PORT_ERRORS = {"renamed": errno.ENOENT, "port-in-use": errno.EBUSY}


def _error(number: int) -> OSError:
    return OSError(number, os.strerror(number))


class Cable:
    """`strikes(kind, count)` says whether a fault is in force, and with `count` that it meets one more reply.

    `active` holds all the faults of the bench that are in force.
    """

    def __init__(
        self,
        device: Responder,
        active: Collection[object],
        strikes: Callable[[str, bool], bool],
        watch: Callable[[bytes], None],
        wrong_instrument: Callable[[], Responder],
        seed: str,
    ) -> None:
        self._device, self._strikes, self._watch, self._wrong_instrument = device, strikes, watch, wrong_instrument
        self._active = active
        self._random = random.Random(seed)
        self._late = b""
        self._met_wrong_instrument = False
        self._handles: set[_Handle] = set()

    def open(self, opener: Callable[[], Link]) -> Link:
        """The host's end. The configured address is a stable name, which leads to the port whatever that is called."""
        if self._met_wrong_instrument:  # it may never answer, so this fault counts connections and not replies
            self._met_wrong_instrument = False
            self._strikes("wrong-instrument", True)
        self._watch(b"")
        for kind, number in _PORT_ERRORS.items():
            if self._strikes(kind, True):
                raise _error(number)
        return _Handle(opener(), self._handles)

    def cut(self, number: int) -> None:
        """What the host has open fails with this error for good, even when the port is back."""
        for handle in self._handles.copy():
            handle.failure = number

    def receive(self, data: bytes) -> bytes:
        """The instrument's end."""
        if not self._active and not self._late:
            return self._device.receive(data)
        self._watch(data)
        strikes = self._strikes
        if strikes("unplugged", False) or strikes("power-cycle", False):
            return b""
        if strikes("wrong-instrument", False):
            self._met_wrong_instrument = True
            return self._wrong_instrument().receive(data).replace(b",SIMULATED,", b",SIMULATED-2,")
        if not (reply := self._device.receive(data)) or strikes("missing", True):
            return b""
        if strikes("late", True):
            self._late = reply
            return b""
        if strikes("partial", True):
            reply = reply[: self._random.randint(1, max(len(reply.rstrip()) - 1, 1))]
        if strikes("garbled", True):
            reply = self._garble(reply)
        # At the worst moment: after the driver has emptied its input, and just ahead of the next reply.
        late, self._late = self._late, b""
        return late + reply

    def _garble(self, reply: bytes) -> bytes:
        draw = self._random
        place = draw.choice([digit.start() for digit in _DIGIT.finditer(reply)] or range(len(reply.rstrip()) or 1))
        byte = draw.choice([each for each in draw.choice((_PLAUSIBLE, range(256))) if each != reply[place]])
        return reply[:place] + bytes([byte]) + reply[place + 1 :]


class _Handle:
    def __init__(self, link: Link, opened: set["_Handle"]) -> None:
        self.failure = 0
        self._link, self._opened = link, opened
        opened.add(self)

    def write(self, data: bytes) -> None:
        if self.failure:
            raise _error(self.failure)
        self._link.write(data)

    def read(self, timeout: float) -> bytes:
        if self.failure:
            raise _error(self.failure)
        return self._link.read(timeout)

    def close(self) -> None:
        self._opened.discard(self)
        self._link.close()
