"""Keysight DAQ970A and DAQ973A with DAQM901A cards. They scan by the commands of the 34970A."""

import re
from collections.abc import Callable
from dataclasses import replace

from thermobench.core.bench.clock import Clock
from thermobench.drivers.instruments import keysight_34970a
from thermobench.drivers.instruments.card_meter import CardMeter
from thermobench.drivers.links.connection import Connection
from thermobench.drivers.links.line import Dialect, Line
from thermobench.drivers.links.serial_settings import SerialSettings
from thermobench.drivers.links.transport import Link

_CARD = "DAQM901A"
# The older cards have the same inputs, so their names stand for this one and a configuration carries over.
_OLDER = keysight_34970a.CAPABILITIES
CAPABILITIES = replace(_OLDER, cards={_CARD: _OLDER.cards["34901A"], **_OLDER.cards})
# It has no serial port. The rate only bounds the wait for a long reply.
DIALECT = Dialect("Keysight DAQ970A", SerialSettings(57600), b"\n", panel="its LAN settings; its port is 5025")

_IDENTITY = re.compile(r"^Keysight[^,]*, *DAQ97[03]A *,", re.IGNORECASE)


class KeysightDaq970a(keysight_34970a.Keysight34970a):
    capabilities = CAPABILITIES

    def __init__(self, connection: Connection, clock: Clock, link: Callable[[], Link] | None = None) -> None:
        CardMeter.__init__(self, Line(connection, DIALECT, link), connection.cards)

    def _greet(self) -> str:
        identity = self._line.identify("*IDN?", _IDENTITY)
        self._line.send("ABOR")
        # That identity may have been owed to an earlier attempt, with ours still to come.
        if (reply := self._line.query("*OPC?", skip=_IDENTITY.search)) not in ("1", "+1"):
            raise self._line.garbled("*OPC?", reply, "1")
        for slot, expected in enumerate(self._expected_cards, 1):
            if expected != "none" and f",{_CARD}," not in (card := self._line.query(f"SYST:CTYP? {slot}00")):
                raise self._lacks(_CARD, slot, ascii(card[:40]))
        self._cards = list(self._expected_cards)
        return identity


DRIVER = KeysightDaq970a
