"""Keysight (Agilent, HP) 34970A with 34901A multiplexer cards. The 34972A takes the same commands."""

import re
from collections.abc import Callable, Iterator, Sequence

from thermobench.core.bench.clock import Clock
from thermobench.core.bench.interfaces import Input
from thermobench.core.config.capabilities import Capabilities, Card, MeterChannel
from thermobench.drivers.instruments.card_meter import FUNCTIONS, CardMeter, channel_list, for_each_kind, is_compensated
from thermobench.drivers.links.connection import Connection
from thermobench.drivers.links.line import Dialect, Line
from thermobench.drivers.links.serial_settings import SerialSettings
from thermobench.drivers.links.transport import Link

_CARD = Card(inputs=range(1, 21), current_inputs=range(21, 23), sense_offset=10, has_junction_sensor=True)
_OHMS = (1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8)
CAPABILITIES = Capabilities(
    # A Keithley 7700 has the same inputs, so that name stands for a 34901A and a configuration carries over.
    cards={"34901A": _CARD, "7700": _CARD},
    slots=3,
    ranges={"volts": (0.1, 1.0, 10.0, 100.0, 300.0), "ohms": _OHMS, "ohms-4w": _OHMS, "current": (0.01, 0.1, 1.0)},
    has_front_input=False,
)
DIALECT = Dialect(
    "Keysight 34970A",
    SerialSettings(57600, flow_control="xon-xoff"),
    ending=b"\n",
    panel="that its Interface menu selects RS-232 with the same settings, and the cable is a null-modem one",
)

_IDENTITY = re.compile(r"^(HEWLETT-PACKARD|Agilent|Keysight)[^,]*, *3497[02]A *,", re.IGNORECASE)
_READING = r"([+-]\d\.\d+E[+-]\d\d)"
_CYCLES = (0.02, 0.2, 1, 2, 10, 20, 100)
_FORMAT = ("FORM:READ:CHAN ON", "FORM:READ:UNIT OFF", "FORM:READ:TIME OFF", "FORM:READ:ALAR OFF")


class Keysight34970a(CardMeter):
    capabilities = CAPABILITIES

    def __init__(self, connection: Connection, clock: Clock, link: Callable[[], Link] | None = None) -> None:
        super().__init__(Line(connection, DIALECT, link), connection.cards)

    def input(self) -> Input:
        return "rear"

    def _greet(self) -> str:
        self._line.cancel()
        identity = self._line.identify("*IDN?", _IDENTITY)
        self._line.send("ABOR")  # after a power cut it takes up a scan that was going
        # That identity may have been owed to an earlier attempt, with ours still to come.
        if (reply := self._line.query("*OPC?", skip=_IDENTITY.search)) not in ("1", "+1"):
            raise self._line.garbled("*OPC?", reply, "1")
        for slot, expected in enumerate(self._expected_cards, 1):
            if expected != "none" and ",34901A," not in (card := self._line.query(f"SYST:CTYP? {slot}00")):
                raise self._lacks("34901A", slot, ascii(card[:40]))
        self._cards = list(self._expected_cards)
        return identity

    def _conflict(self, channels: Sequence[MeterChannel]) -> str | None:
        if any(channel.terminal is None for channel in channels):
            return "has no front input"
        return super()._conflict(channels)

    def _set_up(self, channels: Sequence[MeterChannel]) -> Iterator[str]:
        yield "*RST"
        yield from for_each_kind(channels, self._settings)
        # These come last, because each CONF replaces the list and switches the channel numbers off.
        yield f"ROUT:SCAN {channel_list(sorted(channel.terminal or 0 for channel in channels))}"
        yield from ("TRIG:SOUR IMM", "TRIG:COUN 1", *_FORMAT)

    def _settings(self, channel: MeterChannel) -> Iterator[str]:
        function = FUNCTIONS[channel.function] + (":DC" if channel.function in ("volts", "current") else "")
        if channel.function == "thermocouple":
            yield f"CONF:TEMP TC,{channel.thermocouple}"
            yield f"TEMP:TRAN:TC:RJUN:TYPE {'INT' if channel.junction is None else 'FIX'}"
            if channel.junction is not None:
                yield f"TEMP:TRAN:TC:RJUN {channel.junction:g}"
            yield "TEMP:TRAN:TC:CHEC ON"  # without it a broken couple reads a plausible temperature
            yield "UNIT:TEMP C"
        else:
            yield f"CONF:{function} {'AUTO' if channel.range is None else format(channel.range, 'g')}"
        yield f"{function}:NPLC {self._cycles(channel):g}"
        if is_compensated(channel):
            yield "FRES:OCOM ON"  # after CONF, which turns it off

    def _cycles(self, channel: MeterChannel) -> float:
        return next((cycles for cycles in _CYCLES if cycles >= channel.nplc), channel.nplc)

    def _order(self, terminals: list[int]) -> list[int]:
        return sorted(terminals)  # whatever the order of its list

    def _reading(self, terminal: int) -> str:
        return f"{_READING},{terminal}"

    def _commands(self) -> tuple[str, str]:
        return "INIT;:FETC?", "FETC?"  # READ? would bypass the memory, and leave nothing to fetch again

    def _verify(self) -> None:
        self._require_no_error()  # its memory keeps the last sweep when INIT fails


DRIVER = Keysight34970a
