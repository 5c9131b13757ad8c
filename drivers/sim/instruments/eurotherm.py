"""A Eurotherm controller on Modbus RTU. It is silent on a damaged frame, and on one for another address."""

import struct
from collections.abc import Mapping
from typing import Any

from thermobench.core.bench.clock import Clock
from thermobench.core.config.instruments import Instrument
from thermobench.drivers.instruments.eurotherm import SIMULATOR_VERSION
from thermobench.drivers.links.modbus import checksum
from thermobench.drivers.sim.device import Device
from thermobench.drivers.sim.rig_interfaces import Fluid

_ADDRESS = 1
_READ, _WRITE_ONE, _WRITE_MANY = (3, 4), 6, 16
_NO_FUNCTION, _NO_ADDRESS, _BAD_VALUE = 1, 2, 3
_SET_POINT, _FLOATS = 2, 0x8000
_LOWEST, _HIGHEST = 0.0, 700.0
_MOST_REGISTERS = 32


def _is_frame(data: bytes) -> bool:
    return len(data) >= 4 and checksum(data[:-2]) == data[-2:]


class EurothermSimulator(Device):
    def __init__(self, fluid: Fluid, clock: Clock) -> None:
        super().__init__(terminator=b"")
        # Choices on the panel.
        self.decimals, self.whole_numbers, self.manual, self.units = 1, False, False, 0
        self.decimals_at = 525  # the register; the 3500 has them in 21258
        self.highest, self.lowest = _HIGHEST, _LOWEST  # of the set point
        self.undefined = 0x8000  # what a register that it lacks reads as
        self.writes = 0  # that its memory has borne
        self._fluid = fluid
        self._alarm: int | None = None
        self._set_point = _LOWEST

    @property
    def alarm(self) -> int | None:
        """Any number is a broken sensor, which cuts the heater for as long as it lasts."""
        return self._alarm

    @alarm.setter
    def alarm(self, code: int | None) -> None:
        with self._lock:
            self._alarm = code
            self._regulate(self._set_point)

    def save(self) -> dict[str, Any]:
        return {"set_point": self._set_point}

    def restore(self, state: Mapping[str, Any]) -> None:
        with self._lock:
            self._regulate(state["set_point"])

    def press(self, terminal: int) -> None:
        """The up key on the panel, held for 50 K."""
        with self._lock:
            self._regulate(min(self._set_point + 50, self.highest))
            self._changed()

    def _power_on(self) -> None:
        """It keeps its set point, and heats again."""
        self._alarm = None
        self._regulate(self._set_point)

    def _regulate(self, set_point: float) -> None:
        self._set_point = set_point
        self._fluid.regulate(set_point if self._alarm is None else None)

    def receive(self, data: bytes) -> bytes:
        """On a wire a silence ends a frame. Here its checksum does, and what came before it is dropped."""
        with self._lock:
            self._input = held = (self._input + data)[-self.input_size :]
            if (frame := next((held[i:] for i in range(len(held)) if _is_frame(held[i:])), None)) is None:
                return b""
            self._input = b""
            if frame[0] != _ADDRESS:
                return b""
            reply = frame[:1] + bytes.fromhex(self._execute(frame[1:-2].hex()))
            return reply + checksum(reply)

    def _execute(self, command: str) -> str:
        request = bytes.fromhex(command)
        outcome = self._answer(request[0], request[1:])
        return (bytes([request[0] | 0x80, outcome]) if isinstance(outcome, int) else request[:1] + outcome).hex()

    def _answer(self, function: int, body: bytes) -> bytes | int:
        """The reply's data, or the code of an exception."""
        if function not in (*_READ, _WRITE_ONE, _WRITE_MANY):
            return _NO_FUNCTION
        if len(body) < 4:
            return _BAD_VALUE
        address, count = struct.unpack(">HH", body[:4])
        if function in _READ:
            if not 1 <= count <= _MOST_REGISTERS:
                return _BAD_VALUE
            words = [self._word(each) or struct.pack(">H", self.undefined) for each in range(address, address + count)]
            return bytes([2 * count]) + b"".join(words)
        written = body[2:] if function == _WRITE_ONE else body[5:]
        if address != _SET_POINT or len(written) != 2:
            return _NO_ADDRESS
        if not self.lowest <= (set_point := int.from_bytes(written, "big", signed=True) / self._scale) <= self.highest:
            return _BAD_VALUE
        self.writes += 1
        self._regulate(set_point)
        self._changed()
        return body[:4]

    @property
    def _scale(self) -> int:
        return 1 if self.whole_numbers else int(10**self.decimals)

    def _word(self, address: int) -> bytes:
        """Empty where there is no such register."""
        if address >= _FLOATS:
            own, half = divmod(address - _FLOATS, 2)
            celsius = self._temperature(own)
            return b"" if celsius is None else struct.pack(">f", celsius)[2 * half : 2 * half + 2]
        if (celsius := self._temperature(address)) is not None:
            return struct.pack(">h", min(max(round(celsius * self._scale), -0x8000), 0x7FFF))
        status = self.manual << 4 | (self._alarm is not None) << 5
        plain = {75: status, 107: SIMULATOR_VERSION, 122: 0x2480, 273: self.manual}
        plain |= {516: self.units, self.decimals_at: self.decimals, 12550: self.whole_numbers}
        return struct.pack(">H", plain[address]) if address in plain else b""

    def _temperature(self, address: int) -> float | None:
        if address == 1:
            return self._fluid.bath_temperature()
        return {_SET_POINT: self._set_point, 5: self._set_point, 111: self.highest, 112: self.lowest}.get(address)


def simulator(rig: Fluid, leads: object, clock: Clock, instrument: Instrument) -> EurothermSimulator:
    return EurothermSimulator(rig, clock)
