"""Keithley DAQ6510 with 7700 multiplexer cards, in its own SCPI command set."""

import re
from collections.abc import Callable, Iterator, Sequence

from thermobench.core.bench.clock import Clock
from thermobench.core.bench.interfaces import Input
from thermobench.core.config.capabilities import Capabilities, MeterChannel
from thermobench.drivers.instruments.card_meter import CardMeter, channel_list, for_each_kind
from thermobench.drivers.instruments.keithley_2700 import CARDS, sense_settings
from thermobench.drivers.links.connection import Connection
from thermobench.drivers.links.line import Dialect, Line
from thermobench.drivers.links.serial_settings import SerialSettings
from thermobench.drivers.links.transport import Link

_OHMS = (1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8)
CAPABILITIES = Capabilities(
    cards=CARDS,
    slots=2,
    ranges={
        "volts": (0.1, 1.0, 10.0, 100.0, 1000.0),
        "ohms": _OHMS,
        "ohms-4w": (1.0, *_OHMS),
        "current": (1e-5, 1e-4, 1e-3, 0.01, 0.1, 1.0, 3.0),
    },
)
DIALECT = Dialect(
    "Keithley DAQ6510",
    SerialSettings(9600),
    ending=b"\n",
    panel="that its Communication menu has the same RS-232 settings",
)

_IDENTITY = re.compile(r"KEITHLEY[^,]*, *MODEL DAQ6510 *,", re.IGNORECASE)
_READING = r"([+-]?\d\.\d+[Ee][+-]?\d\d)"
_SIDES: dict[str, Input] = {"FRON": "front", "FRONT": "front", "REAR": "rear"}
_POWER_ON = 1 << 7


class KeithleyDaq6510(CardMeter):
    capabilities = CAPABILITIES

    def __init__(self, connection: Connection, clock: Clock, link: Callable[[], Link] | None = None) -> None:
        super().__init__(Line(connection, DIALECT, link), connection.cards)

    def input(self) -> Input:
        reply = self._line.query("ROUT:TERM?")
        if reply not in _SIDES:
            raise self._line.garbled("ROUT:TERM?", reply, "FRON or REAR")
        return _SIDES[reply]

    def _greet(self) -> str:
        self._line.send("")  # ends any half command left in its input
        identity = self._line.identify("*IDN?", _IDENTITY)
        # That identity may have been owed to an earlier attempt, with ours still to come.
        if (language := self._line.query("*LANG?", skip=_IDENTITY.search)) != "SCPI":
            raise self._line.lost(
                f"has the command set {language[:20]!a}", "choose SCPI under Menu, Settings, and let it restart"
            )
        for slot, expected in enumerate(self._expected_cards, 1):
            if expected != "none" and not (card := self._line.query(f"SYST:CARD{slot}:IDN?")).startswith(
                f"{expected},"
            ):
                raise self._lacks(expected, slot, ascii(card[:40]))
        self._cards = list(self._expected_cards)
        return identity

    def _set_up(self, channels: Sequence[MeterChannel]) -> Iterator[str]:
        yield "ABOR"  # it takes no settings while a scan from its panel is going
        yield "*RST"
        if channels[0].terminal is None:
            yield from _settings(channels[0])
        else:
            yield from for_each_kind(channels, _settings)
            yield f"ROUT:SCAN:CRE {channel_list(channel.terminal or 0 for channel in channels)}"
            yield "ROUT:SCAN:COUN:SCAN 1"

    def _reading(self, terminal: int) -> str:
        return f"{_READING},{terminal}" if terminal else _READING

    def _commands(self) -> tuple[str, str]:
        if not any(self._scanned):
            return "READ?", "FETC?"
        fetch = f'TRAC:DATA? 1,{len(self._scanned)},"defbuffer1",READ,CHAN'
        return f"TRAC:CLE;:INIT;*WAI;:{fetch}", fetch

    def _verify(self) -> None:
        # After a power cut it answers READ? as readily as before, but in volts.
        if int(self._line.number("*ESR?")) & _POWER_ON:
            raise self._line.lost("was switched off and on", "it will be set up again")
        self._require_no_error()


def _settings(channel: MeterChannel) -> Iterator[str]:
    # Here ON shuts out the ranges above 10 kΩ, which an unknown resistor may need.
    yield from sense_settings(channel, "ON" if channel.range or channel.is_platinum else "AUTO")
    if channel.function == "thermocouple":
        yield "TEMP:UNIT CELS"
        yield "TEMP:ODET ON"  # without it a broken couple reads a plausible temperature


DRIVER = KeithleyDaq6510
