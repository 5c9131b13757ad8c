"""Keithley 2000 multimeter, read through its front jacks. Two of them give a hot wire's voltage and current."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import replace

from thermobench.core.bench.clock import Clock
from thermobench.core.bench.interfaces import Input
from thermobench.core.config.capabilities import Capabilities, MeterChannel
from thermobench.core.errors import InstrumentError
from thermobench.drivers.instruments.card_meter import UNCOMPENSATED
from thermobench.drivers.instruments.scpi import check_errors
from thermobench.drivers.links.connection import Connection
from thermobench.drivers.links.line import Dialect, Line
from thermobench.drivers.links.serial_settings import SerialSettings
from thermobench.drivers.links.transport import Link, uses_visa

_OHMS = (1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8)
CAPABILITIES = Capabilities(
    ranges={
        "volts": (0.1, 1.0, 10.0, 100.0, 1000.0),
        "ohms": _OHMS,
        "ohms-4w": _OHMS,
        "current": (0.01, 0.1, 1.0, 3.0),
    },
)
DIALECT = Dialect(
    "Keithley 2000",
    SerialSettings(4800),
    ending=b"\r",
    panel="that RS-232 is enabled on its panel with the same baud rate and flow control",
)

_IDENTITY = re.compile(r"KEITHLEY[^,]*, *MODEL 2000 *,", re.IGNORECASE)
_READING = re.compile(r"[+-]?\d\.\d+E[+-]\d\d|[+-]?9\.90*E37", re.IGNORECASE)
_FUNCTIONS = {"volts": "VOLT:DC", "ohms": "RES", "ohms-4w": "FRES", "current": "CURR:DC"}
_RESET = ("*RST", "INIT:CONT OFF", "TRIG:SOUR IMM", "TRIG:COUN 1", "SAMP:COUN 1", "FORM:ELEM READ")
_FOR_SPEED = ("TRIG:DEL 0", "SYST:AZER:STAT OFF", "DISP:ENAB OFF")
_AS_USUAL = ("SYST:AZER:STAT ON", "DISP:ENAB ON")  # its keys are dead while its display is off
_MAINS_HZ = 50  # the slower of the two
_HURRIED = 0.2  # seconds between readings, below which the line has no time for the switch with each
_SWITCH_EVERY = 1.0


class Keithley2000:
    """Below one power-line cycle it is set up for speed: no autozero, no trigger delay and no display."""

    def __init__(self, connection: Connection, clock: Clock, link: Callable[[], Link] | None = None) -> None:
        dialect = replace(DIALECT, ending=b"\r\n") if uses_visa(connection.address) else DIALECT
        self._line = Line(connection, dialect, link)
        self._clock = clock
        self._reading_time: float | None = None
        self._front = False
        self._read_at = self._asked_at = -math.inf
        self._switch_due = True
        self._is_for_speed = False

    @property
    def cautions(self) -> Sequence[str]:
        return self._line.cautions

    def connect(self) -> str:
        self._reading_time, self._front = None, False
        self._line.open()
        self._line.cancel()
        identity = self._line.identify("*IDN?", _IDENTITY)
        self._line.send("*CLS")
        # That identity may have been owed to an earlier attempt, with ours still to come.
        if (reply := self._line.query("*OPC?", skip=_IDENTITY.search)) != "1":
            raise self._line.garbled("*OPC?", reply, "1")
        return ",".join(" ".join(field.split()) for field in identity.split(","))

    def close(self) -> None:
        self._line.close_after(_AS_USUAL if self._is_for_speed else (), self._clock)

    def input(self) -> Input:
        """While readings come quickly it is asked once a second, straight after one, so that none is held up."""
        now = self._clock.now()
        if self._switch_due or not self._front or now - self._read_at > _HURRIED:
            self._front, self._asked_at, self._switch_due = self._line.flag("SYST:FRSW?"), now, False
        return "front" if self._front else "rear"

    def configure(self, channels: Sequence[MeterChannel]) -> None:
        self._reading_time = None
        if len(channels) != 1 or channels[0].terminal is not None or channels[0].function not in _FUNCTIONS:
            raise self._line.refusal("reads one voltage, current or resistance, on its front input")
        channel, function = channels[0], _FUNCTIONS[channels[0].function]
        settings = (
            f"FUNC '{function}'",
            f"{function}:RANG:AUTO ON" if channel.range is None else f"{function}:RANG {channel.range:g}",
            f"{function}:NPLC {channel.nplc:g}",
            f"{function}:DIG 7",  # a reply has the resolution of the display
            f"{function}:AVER:STAT OFF",
        )
        if channel.function == "ohms-4w":
            self._line.caution(f"has no offset compensation, so {UNCOMPENSATED}")
        self._is_for_speed = channel.nplc < 1
        self._line.send("*CLS")
        for command in (*_RESET, *settings, *(_FOR_SPEED if self._is_for_speed else ("DISP:ENAB ON",))):
            self._line.send(command)
            check_errors(self._line, command)
        self._reading_time = 3 * channel.nplc / _MAINS_HZ  # autozero can triple it

    def sweep(self) -> list[float]:
        if self._reading_time is None:
            raise InstrumentError(self._line.describe("has not been set up since it was connected"))
        began = self._clock.now()
        self._switch_due = began - self._read_at > _HURRIED or began - self._asked_at >= _SWITCH_EVERY
        reply = self._line.query("READ?", extra_time=self._reading_time)
        if not _READING.fullmatch(reply):
            raise self._line.garbled("READ?", reply, "one reading")
        self._read_at = self._clock.now()
        return [float(reply)]


DRIVER = Keithley2000
