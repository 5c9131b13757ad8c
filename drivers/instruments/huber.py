"""Huber thermostats, by their PB commands: an address and a 16-bit word, both in hexadecimal."""

import re
from collections.abc import Callable
from functools import partial

from thermobench.core.bench.clock import Clock
from thermobench.core.bench.interfaces import Limits, OutputState
from thermobench.core.config.capabilities import Capabilities, Terminal
from thermobench.core.quality import SCPI_OVERLOAD
from thermobench.drivers.instruments.set_points import take_back
from thermobench.drivers.links.connection import Connection
from thermobench.drivers.links.line import Dialect, Line
from thermobench.drivers.links.serial_settings import SerialSettings
from thermobench.drivers.links.transport import Link

# What a word can hold; each thermostat has limits of its own.
_SPAN = Terminal("°C", -150.0, 327.0)
CAPABILITIES = Capabilities(quantities={"temperature": "°C"}, terminals=(_SPAN,))
DIALECT = Dialect("Huber", SerialSettings(9600), b"\r\n", panel="that its interface menu has the same baud rate")

SIMULATOR_SERIAL = 0xFFFF  # in both words; the protocol has no text in which the simulator could say what it is
_SET_POINT, _BATH, _ERROR, _WARNING, _STATUS, _RUNNING = 0x00, 0x01, 0x05, 0x06, 0x0A, 0x14
_SERIAL, _SERIAL_REST, _LOWEST, _HIGHEST = 0x1B, 0x1C, 0x30, 0x31
_HAS_ERROR, _HAS_WARNING = 1 << 8, 1 << 9
_UNAVAILABLE, _NO_SENSOR = 0x7FFF, -15100
_COUNTS = 100  # in a kelvin
_READ_BACK = 5  # counts; some models keep tenths of a degree
_IDENTITY = re.compile(rf"\{{S{_SERIAL:02X}[0-9A-F]{{4}}$")


class Huber:
    def __init__(self, connection: Connection, clock: Clock, link: Callable[[], Link] | None = None) -> None:
        self._line = Line(connection, DIALECT, link)
        self._limits = Limits(_SPAN.low, _SPAN.high)

    def connect(self) -> str:
        self._line.open()
        first = self._line.identify(_command(_SERIAL), _IDENTITY)[1:]
        rest = self._setting(_SERIAL_REST) & 0xFFFF
        is_simulator = int(first[-4:], 16) == rest == SIMULATOR_SERIAL
        return f"Huber {first} S{_SERIAL_REST:02X}{rest:04X}" + " SIMULATED" * is_simulator

    def close(self) -> None:
        self._line.close()

    def read(self, quantity: str) -> float:
        self._line.require_quantity(quantity, CAPABILITIES.quantities)
        counts = self._line.agreed(partial(self._exchange, _command(_BATH)))
        return SCPI_OVERLOAD if counts == _UNAVAILABLE or counts <= _NO_SENSOR else counts / _COUNTS

    def limit(self, terminal: int, limits: Limits) -> None:
        """Kept in the driver only: the thermostat's own limits protect its fluid, and are its owner's to set."""
        self._check(terminal)
        self._limits = limits

    def adjust(self, terminal: int, value: float) -> OutputState:
        self._check(terminal)
        low = max(self._limits.low, self._own_limit(_LOWEST, _SPAN.low), _SPAN.low)
        high = min(self._limits.high, self._own_limit(_HIGHEST, _SPAN.high), _SPAN.high)
        if not low <= value <= high:
            raise self._line.refusal(f"cannot be set to {value:g} °C, only {low:g} to {high:g} °C")
        before = self._set_point()
        if not self._write_set_point(round(value * _COUNTS)):
            problem = f"refused the set point {value:.2f} °C and reads back {self._set_point() / _COUNTS:g} °C"
            shown = None if value == self._limits.safe else f"{before / _COUNTS:g} °C"
            raise take_back(self._line, problem, shown, partial(self._write_set_point, before))
        return self.state(terminal)

    def drive(self, terminal: int, value: float) -> OutputState:
        state = self.adjust(terminal, value)
        if not state.on and not state.alarm:
            self._exchange(_command(_RUNNING, 1))
            state = self.state(terminal)
        if not state.on:
            raise self._line.refusal(f"did not start: {state.alarm or state.warning or 'look at its panel'}")
        return state

    def switch_off(self, terminal: int) -> OutputState:
        self._check(terminal)
        self._exchange(_command(_RUNNING, 0))
        if (state := self.state(terminal)).on:
            raise self._line.refusal("did not stop; stop it on its panel")
        return state

    def state(self, terminal: int) -> OutputState:
        self._check(terminal)
        set_point, running, status = self._set_point(), self._setting(_RUNNING), self._faults()
        if running not in (0, 1):
            raise self._line.garbled(_command(_RUNNING), f"{running & 0xFFFF:04X}", "0 or 1")
        alarm = f"error {self._setting(_ERROR)}; see its display" if status & _HAS_ERROR else None
        warning = f"warning {self._setting(_WARNING)}; see its display" if status & _HAS_WARNING else None
        return OutputState(set_point / _COUNTS, bool(running), alarm, warning)

    def _faults(self) -> int:
        """The status's other bits come and go with the pump and the compressor."""

        def ask(command: str) -> int:
            if (status := self._exchange(command)) == _UNAVAILABLE:
                raise self._line.garbled(command, "7FFF", "its status")
            return status & (_HAS_ERROR | _HAS_WARNING)

        return self._line.settled(ask, _command(_STATUS))

    def _own_limit(self, address: int, otherwise: float) -> float:
        counts = self._setting(address)
        return otherwise if counts == _UNAVAILABLE else counts / _COUNTS

    def _set_point(self) -> int:
        if (counts := self._setting(_SET_POINT)) == _UNAVAILABLE:
            raise self._line.garbled(_command(_SET_POINT), "7FFF", "a set point")
        return counts

    def _write_set_point(self, counts: int) -> bool:
        self._exchange(_command(_SET_POINT, counts))
        return abs(self._set_point() - counts) <= _READ_BACK

    def _setting(self, address: int) -> int:
        return self._line.settled(self._exchange, _command(address))

    def _exchange(self, command: str) -> int:
        """A reply names its address, so one that was owed to another question shows."""
        reply = self._line.query(command, skip=_IDENTITY.match)
        if not re.fullmatch(rf"\{{S{command[2:4]}[0-9A-F]{{4}}", reply):
            raise self._line.garbled(command, reply, "a word from that address")
        return int.from_bytes(bytes.fromhex(reply[4:]), signed=True)

    def _check(self, terminal: int) -> None:
        if terminal != 1:
            raise self._line.refusal(f"has no output {terminal}")


def _command(address: int, word: int | None = None) -> str:
    return f"{{M{address:02X}{'****' if word is None else format(word & 0xFFFF, '04X')}"


DRIVER = Huber
