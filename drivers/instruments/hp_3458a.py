"""HP (Agilent, Keysight) 3458A multimeter: one channel on its front terminals, and one on its rear ones. Not SCPI."""

import math
import re
from collections.abc import Callable, Sequence

from thermobench.core.bench.clock import Clock
from thermobench.core.bench.interfaces import Input
from thermobench.core.config.capabilities import Capabilities, Card, MeterChannel
from thermobench.core.config.instruments import REAR_TERMINALS
from thermobench.core.errors import InstrumentError
from thermobench.drivers.links.connection import Connection
from thermobench.drivers.links.line import Dialect, Line
from thermobench.drivers.links.serial_settings import SerialSettings
from thermobench.drivers.links.transport import Link

_OHMS = (1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9)
CAPABILITIES = Capabilities(
    cards={REAR_TERMINALS: Card(range(1, 2), current_inputs=range(1, 2), sense_offset=0, has_junction_sensor=False)},
    ranges={
        "volts": (0.1, 1.0, 10.0, 100.0, 1000.0),
        "ohms": _OHMS,
        "ohms-4w": _OHMS,
        "current": (1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 0.01, 0.1, 1.0),
    },
)
DIALECT = Dialect(
    "HP 3458A",
    SerialSettings(9600),
    ending=b"\n",
    panel="the converter between this port and its GPIB; a Prologix adapter needs the key 'prologix'",
)

_IDENTITY = re.compile(r"^HP ?3458A", re.IGNORECASE)
_READING = re.compile(r"[+-]?\d\.\d{8,9}E[+-]\d\d|[+-]?1(?:\.0*)?E\+38")
_ERROR = re.compile(r'(\d+), *"([ -~]*)"')
_FUNCTIONS = {"volts": "DCV", "ohms": "OHM", "ohms-4w": "OHMF", "current": "DCI"}
# At power-on it sends readings unasked, ends no reply with EOI, and holds the bus while it works.
_MANNERS = "END ALWAYS;TRIG HOLD;INBUF ON;QFORMAT NUM"
_ALWAYS = 2
_SIDES: dict[float, Input] = {1: "front", 2: "rear"}
_MAINS_HZ = 50  # the slower of the two


class Hp3458a:
    def __init__(self, connection: Connection, clock: Clock, link: Callable[[], Link] | None = None) -> None:
        self._line = Line(connection, DIALECT, link)
        self._reading_time: float | None = None

    def connect(self) -> str:
        self._reading_time = None
        self._line.open()
        self._line.send(_MANNERS)
        identity = self._line.identify("ID?", _IDENTITY)
        # Clears old errors. That identity may have been owed to an earlier attempt, with ours still to come.
        if not (reply := self._line.query("ERR?", skip=_IDENTITY.search)).isdecimal():
            raise self._line.garbled("ERR?", reply, "its error bits")
        return identity

    def close(self) -> None:
        self._line.close()

    def input(self) -> Input:
        if (position := self._line.number("TERM?")) not in _SIDES:
            raise self._line.garbled("TERM?", f"{position:g}", "1 or 2")
        return _SIDES[position]

    def configure(self, channels: Sequence[MeterChannel]) -> None:
        self._reading_time = None
        if len(channels) != 1 or channels[0].terminal not in (None, 101) or channels[0].function not in _FUNCTIONS:
            raise self._line.refusal("reads one voltage, current or resistance at a time")
        channel = channels[0]
        span = "AUTO" if channel.range is None else f"{channel.range:g}"
        commands = [f"PRESET NORM;{_MANNERS}", "OFORMAT ASCII", f"{_FUNCTIONS[channel.function]} {span}"]
        commands += [f"NPLC {channel.nplc:g}", "AZERO ON"]
        if channel.function == "ohms-4w":
            commands.append("OCOMP ON")  # takes out the thermal voltages of a thermometer's leads
        for command in commands:
            self._command(command)
        # It rounds the cycles up to whole tens. Autozero and offset compensation each double the time.
        self._reading_time = 4 * 10 * math.ceil(channel.nplc / 10) / _MAINS_HZ

    def sweep(self) -> list[float]:
        if self._reading_time is None:
            raise InstrumentError(self._line.describe("has not been set up since it was connected"))
        reply = self._line.query("TRIG SGL", extra_time=self._reading_time)
        if not _READING.fullmatch(reply):
            raise self._line.garbled("TRIG SGL", reply, "one reading")
        # After a power cut it gives a reading as readily as before, but in volts.
        if self._line.query("END?") != str(_ALWAYS):
            raise self._line.lost("has lost its settings, as after a power cut", "it will be set up again")
        return [float(reply)]

    def _command(self, command: str) -> None:
        self._line.send(command)
        reply = self._line.query("ERRSTR?")
        if not (entry := _ERROR.fullmatch(reply)):
            raise self._line.garbled("ERRSTR?", reply, "an error number and its text")
        if int(entry[1]):
            self._line.query("ERR?")  # further errors would be blamed on the next command
            raise self._line.refusal(f"refused {command} with error {entry[1]}, {entry[2]}")


DRIVER = Hp3458a
