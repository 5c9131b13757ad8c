"""Modbus RTU on a line: reading registers, and writing one.

The frames are made here, and the tests hold them against minimalmodbus. That library waits between frames by the
host's clock, which a rehearsal cannot skip.
"""

import struct
import time
from collections.abc import Callable

from thermobench.core.bench.clock import Clock
from thermobench.core.errors import InstrumentError, RefusalError
from thermobench.drivers.links.connection import Connection
from thermobench.drivers.links.line import Dialect, Line
from thermobench.drivers.links.transport import Link

_GAP_BITS, _LEAST_GAP = 3.5 * 11, 0.00175  # the silence that separates frames, and its least in seconds
_READ, _WRITE_ONE = 3, 6
_EXCEPTION = 0x80  # added to the function in a refusal, which has one byte of data
_FRAMING = 4  # bytes: the address, the function and the checksum
_ILLEGAL = {1: "illegal function", 2: "illegal data address", 3: "illegal data value"}
_FAILURES = {4: "device failure", 6: "device busy", 7: "negative acknowledge", 8: "memory parity error"}


class NoRegisterError(RefusalError):
    """The instrument does not have that address, or does not take that value there."""


def checksum(data: bytes) -> bytes:
    crc = 0xFFFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = (crc >> 1) ^ 0xA001 if crc & 1 else crc >> 1
    return crc.to_bytes(2, "little")


class ModbusLine(Line):
    """A reply does not say which register it is of, so any fault closes the link."""

    def __init__(
        self, connection: Connection, dialect: Dialect, address: int, clock: Clock, link: Callable[[], Link] | None
    ) -> None:
        super().__init__(connection, dialect, link)
        self._unit_address, self._clock = address, clock

    def register(self, address: int) -> int:
        """As a signed number."""
        return int.from_bytes(self._read_registers(address, 1), "big", signed=True)

    def float_register(self, address: int) -> float:
        return float(struct.unpack(">f", self._read_registers(address, 2))[0])

    def set_register(self, address: int, value: int) -> None:
        what, data = f"the writing of register {address}", struct.pack(">Hh", address, value)
        if self._ask(what, _WRITE_ONE, data, len(data)) != data:
            raise self._damaged(what)

    def _read_registers(self, address: int, count: int) -> bytes:
        what = f"the reading of register {address}"
        data = self._ask(what, _READ, struct.pack(">HH", address, count), 1 + 2 * count)
        if data[0] != 2 * count:
            raise self._damaged(what)
        return data[1:]

    def _ask(self, what: str, function: int, data: bytes, length: int) -> bytes:
        """The data of the reply, which must have this length."""
        request = bytes([self._unit_address, function]) + data
        reply = self._exchange(request + checksum(request), length + _FRAMING)
        if not reply:
            raise self.lost(f"did not answer {what} within {self.timeout:.3g} s")
        if len(reply) <= _FRAMING or reply[0] != self._unit_address or reply[-2:] != checksum(reply[:-2]):
            raise self._damaged(what)
        if reply[1] == function + _EXCEPTION and len(reply) == _FRAMING + 1:
            if (code := reply[2]) in _ILLEGAL:
                raise NoRegisterError(self.describe(f"refused {what}: {_ILLEGAL[code]}"))
            raise RefusalError(self.describe(f"refused {what}: {_FAILURES.get(code, f'error code {code}')}"))
        if reply[1] != function or len(reply) != length + _FRAMING:  # or a late reply and the right one together
            raise self._damaged(what)
        return reply[2:-2]

    def _exchange(self, request: bytes, length: int) -> bytes:
        self._clock.sleep(max(_GAP_BITS / self.settings.baud, _LEAST_GAP))
        self.write(request)
        link, reply, deadline = self._in_step(), b"", time.monotonic() + self.timeout
        while len(reply) < length:
            if (left := deadline - time.monotonic()) < 0 or not (data := self._read(link, left)):
                break
            reply += data
            if len(reply) > 1 and reply[1] & _EXCEPTION:
                length = _FRAMING + 1
        return reply

    def _damaged(self, what: str) -> InstrumentError:
        advice = "check the cable, the link settings, and that the adapter does not echo"
        return self.lost(f"answered {what} with a frame that is damaged or is not its reply", advice)
