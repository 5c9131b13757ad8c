"""Fluke 1586A Super-DAQ. Its files are its owner's, so no MEMory command is ever sent.

Its readings carry no channel numbers. So each sweep is fetched twice, and the set-up is read back after it.
"""

import re
from collections.abc import Callable, Iterator, Sequence

from thermobench.core.bench.clock import Clock
from thermobench.core.bench.interfaces import Input
from thermobench.core.config.capabilities import Capabilities, Card, MeterChannel
from thermobench.core.errors import InstrumentError
from thermobench.drivers.instruments.card_meter import UNCOMPENSATED, CardMeter, channel_list, for_each_kind
from thermobench.drivers.links.connection import Connection
from thermobench.drivers.links.line import Dialect, Line
from thermobench.drivers.links.serial_settings import SerialSettings
from thermobench.drivers.links.transport import Link

_CARD = Card(inputs=range(1, 21), current_inputs=range(21, 23), sense_offset=10, has_junction_sensor=False)
_OHMS = (1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8)
CAPABILITIES = Capabilities(
    # A Keithley 7700 has the same inputs, so that name stands for a module and a configuration carries over.
    cards={"1586-2586": _CARD, "1586-2588": _CARD, "7700": _CARD},
    slots=2,
    ranges={"volts": (0.1, 1.0, 10.0, 50.0), "ohms": _OHMS, "ohms-4w": _OHMS, "current": (1e-4, 1e-3, 0.01, 0.1)},
    has_front_input=False,  # its front jacks are a channel of the scan, and have no switch
    converts_thermocouples=False,
)
DIALECT = Dialect("Fluke 1586A", SerialSettings(9600), b"\r\n", panel="that its setup menu has the same baud rate")

_IDENTITY = re.compile(r"^FLUKE[^,]*, *1586A *,", re.IGNORECASE)
_FUNCTIONS = {"volts": "VOLT:DC", "ohms": "RES", "ohms-4w": "FRES", "current": "CURR:DC"}
_READING = r"([+-]?\d\.\d+[eE][+-]\d\d)"
_NO_DATA = 9.91e37
_SWEEP_DONE = 1 << 4
_LONGEST_READING = 5.0  # seconds, at its slowest rate
_POLL = 0.2


class Fluke1586a(CardMeter):
    capabilities = CAPABILITIES

    def __init__(self, connection: Connection, clock: Clock, link: Callable[[], Link] | None = None) -> None:
        super().__init__(Line(connection, DIALECT, link), connection.cards)
        self._clock = clock
        self._asked: list[int] = []
        self._set_up_as: list[str] = []

    def input(self) -> Input:
        return "rear"

    def _greet(self) -> str:
        self._set_up_as = []
        identity = self._line.identify("*IDN?", _IDENTITY)
        self._status()  # passes over a second identity
        self._cards = list(self._expected_cards)  # it refuses a channel whose module is missing
        return identity

    def _conflict(self, channels: Sequence[MeterChannel]) -> str | None:
        if any(channel.terminal is None or channel.function not in _FUNCTIONS for channel in channels):
            return "is read only on its modules, and in volts, ohms or current"
        return super()._conflict(channels)

    def configure(self, channels: Sequence[MeterChannel]) -> None:
        self._set_up_as = []
        super().configure(channels)
        self._asked = [channel.terminal or 0 for channel in channels]
        found = self._read_set_up()
        if _channels_in(found[0]) != sorted(self._asked):
            raise self._line.garbled("ROUT:SCAN?", found[0], channel_list(sorted(self._asked)))
        if self._read_set_up() != found:
            raise self._line.garbled("CONF?", found[1], "the same reply twice")
        self._set_up_as = found
        if any(channel.function == "ohms-4w" for channel in channels):
            self._line.caution(f"is read without offset compensation, so {UNCOMPENSATED}")

    def _set_up(self, channels: Sequence[MeterChannel]) -> Iterator[str]:
        yield from ("ABOR", "*RST")
        for command in for_each_kind(channels, self._settings):
            yield command.replace(" ,", " ")  # without a range, the list is the only parameter
        yield f"ROUT:SCAN {channel_list(sorted(channel.terminal or 0 for channel in channels))}"
        yield "TRIG:COUN 1"

    def _settings(self, channel: MeterChannel) -> Iterator[str]:
        yield f"CONF:{_FUNCTIONS[channel.function]} {'' if channel.range is None else format(channel.range, 'g')}"

    def _reading(self, terminal: int) -> str:
        return _READING

    def _commands(self) -> tuple[str, str]:
        return "FETC?", "DATA:READ?"  # the second takes the sweep away, so it can never be read as new again

    def sweep(self) -> list[float]:
        line, scanned = self._line, sorted(self._asked)
        if not self._set_up_as:
            raise InstrumentError(line.describe("has not been set up since it was connected"))
        self._status()  # asking clears it
        line.send("INIT")
        self._require_no_error()
        self._wait(line.timeout + _LONGEST_READING * len(scanned))
        (fetch, take), sending = self._commands(), len(scanned) * 150 / line.settings.baud
        reply = line.query(fetch, extra_time=sending)
        readings = re.fullmatch(",".join(map(self._reading, scanned)), reply)
        if not readings or _NO_DATA in (numbers := list(map(float, readings.groups()))):
            raise line.garbled(fetch, reply, f"one reading of {channel_list(scanned)}")
        if (again := line.query(take, extra_time=sending)) != reply:
            raise line.garbled(take, again, "the same readings again")
        if self._read_set_up() != self._set_up_as:
            raise line.lost("is no longer set up as it was", "its readings may be of other channels, and are not used")
        values = dict(zip(scanned, numbers, strict=True))
        return [values[terminal] for terminal in self._asked]

    def _wait(self, seconds: float) -> None:
        deadline = self._clock.now() + seconds
        while True:
            is_late = self._clock.now() > deadline
            if self._status() & _SWEEP_DONE:
                return
            if is_late:
                raise self._line.lost(f"did not finish its sweep within {seconds:.0f} s", "look at its panel")
            self._clock.sleep(_POLL)

    def _status(self) -> int:
        reply = self._line.query("STAT:OPER?", skip=_IDENTITY.search)
        if not re.fullmatch(r"\+?[0-9]{1,5}", reply):
            raise self._line.garbled("STAT:OPER?", reply, "a status")
        return int(reply)

    def _read_set_up(self) -> list[str]:
        sending = len(self._asked) * 400 / self._line.settings.baud
        return [self._line.query(query, extra_time=sending) for query in ("ROUT:SCAN?", "CONF?")]


def _channels_in(reply: str) -> list[int]:
    runs = re.findall(r"(?<![0-9#])([0-9]{3})(?::([0-9]{3}))?(?![0-9])", reply)
    return [channel for first, last in runs for channel in range(int(first), int(last or first) + 1)]


DRIVER = Fluke1586a
