"""Fluke (Hart Scientific) 1502A thermometer readout."""

import re
from collections.abc import Callable

from thermobench.core.bench.clock import Clock
from thermobench.core.config.capabilities import Capabilities
from thermobench.core.quality import SCPI_OVERLOAD
from thermobench.drivers.links.connection import Connection
from thermobench.drivers.links.line import Dialect, Line
from thermobench.drivers.links.serial_settings import SerialSettings
from thermobench.drivers.links.transport import Link

CAPABILITIES = Capabilities(quantities={"temperature": "°C", "resistance": "ohm"})
DIALECT = Dialect(
    "Fluke 1502A",
    SerialSettings(2400),
    ending=b"\r",
    panel="that its Comm menu has the same baud rate",
)

_IDENTITY = re.compile(r"^(HART|FLUKE)[^,]*, *1502", re.IGNORECASE)
# What an open probe gives is not documented: take dots, dashes or the usual words for it.
_READING = re.compile(
    r"t: *(?:(?P<value>[+-]?\d+\.\d+)|[-.]{2,}|O\.?L\.?|OPEN|OVER\w*)(?: +(?P<unit>[CFKO]))?(?: +\d+:\d\d:\d\d)?",
    re.IGNORECASE,
)
_UNITS = {"temperature": "C", "resistance": "O"}
# It converts about once a second, and may show the old unit until then.
_UNIT_WAITS = (0.1, 0.5, 1.0, 1.0)


class Fluke1502a:
    def __init__(self, connection: Connection, clock: Clock, link: Callable[[], Link] | None = None) -> None:
        self._line = Line(connection, DIALECT, link)
        self._clock = clock

    def connect(self) -> str:
        self._line.open()
        self._line.send("")  # ends any half command left in its input
        identity = self._line.identify("*IDN?", _IDENTITY)
        self._line.send("SA=0")  # no unasked readings
        self._line.send("DU=H")  # no echo
        return identity

    def close(self) -> None:
        self._line.close()

    def read(self, quantity: str) -> float:
        self._line.require_quantity(quantity, _UNITS)
        return self._line.agreed(lambda: self._measure(quantity))

    def _measure(self, quantity: str) -> float:
        unit = _UNITS[quantity]
        if (value := self._latest(unit)) is not None:
            return value
        self._line.send(f"U={unit}")
        for wait in _UNIT_WAITS:
            self._clock.sleep(wait)
            if (value := self._latest(unit)) is not None:
                return value
        shown = CAPABILITIES.quantities[quantity]
        raise self._line.refusal(f"does not change to {shown}; choose that unit on its panel")

    def _latest(self, unit: str) -> float | None:
        """The latest reading, or None if it is in another unit."""
        self._line.drain(quiet=0.0)  # unasked readings look just like the reply, but are older
        reply = self._line.query("T", skip=lambda line: not line.lower().startswith("t:"))
        reading = _READING.fullmatch(reply)
        if not reading or (reading["value"] and not reading["unit"]):
            raise self._line.garbled("T", reply, "a reading")
        if not reading["value"]:
            return SCPI_OVERLOAD
        return float(reading["value"]) if reading["unit"].upper() == unit else None


DRIVER = Fluke1502a
