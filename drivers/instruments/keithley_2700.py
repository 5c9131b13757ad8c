"""Keithley 2700 multimeter with 7700 multiplexer cards. The 2701 and 2750 take the same commands."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

from thermobench.core.bench.clock import Clock
from thermobench.core.bench.interfaces import Input
from thermobench.core.config.capabilities import Capabilities, Card, MeterChannel
from thermobench.drivers.instruments.card_meter import FUNCTIONS, CardMeter, channel_list, for_each_kind, is_compensated
from thermobench.drivers.instruments.scpi import listed, read_errors
from thermobench.drivers.links.connection import Connection
from thermobench.drivers.links.line import Dialect, Line
from thermobench.drivers.links.serial_settings import SerialSettings
from thermobench.drivers.links.transport import Link, uses_visa

_OHMS = (1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8)
CARDS = {"7700": Card(inputs=range(1, 21), current_inputs=range(21, 23), sense_offset=10, has_junction_sensor=True)}
CAPABILITIES = Capabilities(
    cards=CARDS,
    slots=2,
    ranges={
        "volts": (0.1, 1.0, 10.0, 100.0, 1000.0),
        "ohms": _OHMS,
        "ohms-4w": _OHMS,
        "current": (0.02, 0.1, 1.0, 3.0),
    },
)
DIALECT = Dialect(
    "Keithley 2700",
    SerialSettings(9600, flow_control="xon-xoff"),
    ending=b"\r",
    panel="that RS-232 is enabled on its panel with the same baud rate and flow control",
)

_IDENTITY = re.compile(r"KEITHLEY[^,]*, *MODEL 27(00|01|50) *,", re.IGNORECASE)
_OPTIONS = re.compile(r"(?:NONE|\w?\d{4})(?: *, *(?:NONE|\w?\d{4}))+", re.IGNORECASE)
# An overload comes in a short form of its own. Some meters append the unit even when it is not asked for.
_READING = r"([+-]\d\.\d+E[+-]\d\d|[+-]9\.90*E37)(?: ?(?:VDC|ADC|OHM4W|OHM|C))?"
_BUFFER = ("TRAC:CLE", "TRAC:CLE:AUTO ON")  # *RST leaves both as another program left them
_OPEN, _SCAN_ON, _SCAN_OFF = "ROUT:OPEN:ALL", "ROUT:SCAN:LSEL INT", "ROUT:SCAN:LSEL NONE"
_RESET = ("*RST", *_BUFFER, "INIT:CONT OFF", "TRIG:SOUR IMM", "TRIG:COUN 1", "FORM:ELEM READ,CHAN", _OPEN)


class Keithley2700(CardMeter):
    capabilities = CAPABILITIES

    def __init__(self, connection: Connection, clock: Clock, link: Callable[[], Link] | None = None) -> None:
        dialect = replace(DIALECT, ending=b"\r\n") if uses_visa(connection.address) else DIALECT
        super().__init__(Line(connection, dialect, link), connection.cards)
        self._before_sweep: list[str] = []
        self._after_sweep: list[str] = []
        self._has_swept = False

    def configure(self, channels: Sequence[MeterChannel]) -> None:
        """A channel that stays closed goes on carrying the test current, which warms a thermometer."""
        super().configure(channels)
        self._before_sweep, self._after_sweep, self._has_swept = [], [], False
        if len(channels) > 1:
            self._before_sweep, self._after_sweep = [_SCAN_ON], [_SCAN_OFF, _OPEN]
        elif channels[0].terminal and channels[0].function in ("ohms", "ohms-4w"):
            self._before_sweep, self._after_sweep = [f"ROUT:CLOS (@{channels[0].terminal})"], [_OPEN]

    def sweep(self) -> list[float]:
        for command in self._before_sweep if self._has_swept and self._layout else ():
            self._line.send(command)
        readings = super().sweep()
        if self._has_swept:
            for command in self._after_sweep:
                self._line.send(command)
        else:
            self._after_sweep = [command for command in self._after_sweep if self._takes(command)]
            self._has_swept = True
        return readings

    def _takes(self, command: str) -> bool:
        self._line.send(command)
        errors = read_errors(self._line)
        if errors and command == _OPEN:
            self._line.caution(
                f"refused {command} with {listed(errors)}, so its first channel may stay closed between sweeps; "
                "a resistance thermometer there would warm itself"
            )
        return not errors

    def input(self) -> Input:
        return "front" if self._line.settled(self._line.flag, "SYST:FRSW?") else "rear"

    def _greet(self) -> str:
        self._line.cancel()
        identity = self._line.identify("*IDN?", _IDENTITY)
        # That identity may have been owed to an earlier attempt, with ours still to come.
        options = self._line.query("*OPT?", skip=_IDENTITY.search)
        if not _OPTIONS.fullmatch(options):
            raise self._line.garbled("*OPT?", options, "its cards")
        self._cards = [card.strip().lower() for card in options.split(",")][: CAPABILITIES.slots]
        for slot, expected in enumerate(self._expected_cards, 1):
            if expected != "none" and self._cards[slot - 1 : slot] != [expected]:
                raise self._lacks(expected, slot, options)
        return identity

    def _set_up(self, channels: Sequence[MeterChannel]) -> Iterable[str]:
        return (*_RESET, *(_single(channels[0]) if len(channels) == 1 else _scan(channels)))

    def _reading(self, terminal: int) -> str:
        return f"{_READING},{terminal:03}(?:INTCHAN)?"

    def _commands(self) -> tuple[str, str]:
        return "READ?", "FETC?"


def _single(channel: MeterChannel) -> Iterator[str]:
    """A scan list needs two channels, so one alone is closed and read with the meter's own settings."""
    function, *settings = sense_settings(channel)
    yield function
    if channel.terminal is not None:
        yield f"ROUT:CLOS (@{channel.terminal})"
    yield from settings
    yield from _thermocouple_options([channel])
    yield "SAMP:COUN 1"


def _scan(channels: Sequence[MeterChannel]) -> Iterator[str]:
    yield from for_each_kind(channels, sense_settings)
    yield from _thermocouple_options(channels)
    yield f"SAMP:COUN {len(channels)}"
    # The list comes last, because choosing a 4-wire function edits it. At four characters a channel, even two
    # full cards out of order fit the 256-byte input buffer.
    yield f"ROUT:SCAN {channel_list(channel.terminal or 0 for channel in channels)}"
    yield "ROUT:SCAN:TSO IMM"
    yield _SCAN_ON


def sense_settings(channel: MeterChannel, compensation: str = "ON") -> Iterator[str]:
    function = FUNCTIONS[channel.function]
    yield f"FUNC '{function}'"
    if channel.function == "thermocouple":
        yield "TEMP:TRAN TC"
        yield f"TEMP:TC:TYPE {channel.thermocouple}"
        if channel.junction is None:
            yield "TEMP:TC:RJUN:RSEL INT"
        else:
            yield "TEMP:TC:RJUN:RSEL SIM"
            yield f"TEMP:TC:RJUN:SIM {channel.junction:g}"
    elif channel.range is None:
        yield f"{function}:RANG:AUTO ON"
    else:
        yield f"{function}:RANG {channel.range:g}"
    yield f"{function}:NPLC {channel.nplc:g}"
    if is_compensated(channel):
        yield f"FRES:OCOM {compensation}"


def _thermocouple_options(channels: Sequence[MeterChannel]) -> Iterator[str]:
    if any(channel.function == "thermocouple" for channel in channels):
        yield "UNIT:TEMP C"
        yield "TEMP:TC:ODET ON"  # without it a broken couple reads a plausible temperature


DRIVER = Keithley2700
