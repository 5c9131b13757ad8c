"""An instrument that speaks whatever its `protocol` table says, by filling in the patterns."""

from collections import deque
from collections.abc import Mapping
from typing import Any

from thermobench.core.bench.clock import Clock
from thermobench.core.config.instruments import Instrument
from thermobench.core.config.text_protocol import VALUE, Reading, TextProtocol
from thermobench.core.units import convert, unit
from thermobench.drivers.instruments.generic import TERMINATORS
from thermobench.drivers.sim.device import Device
from thermobench.drivers.sim.instruments.meter_setup import pt100
from thermobench.drivers.sim.rig_interfaces import Probe


class GenericSimulator(Device):
    """A temperature is that of the rig's reference thermometer, a resistance that of a Pt100 there, and all else 1."""

    def __init__(self, probe: Probe, clock: Clock, protocol: TextProtocol) -> None:
        super().__init__(TERMINATORS[protocol.terminator])
        self._probe, self._protocol = probe, protocol
        self._heard: deque[str] = deque(maxlen=max(len(each.query) for each in protocol.quantity.values()))

    def save(self) -> dict[str, Any]:
        return {}

    def restore(self, state: Mapping[str, Any]) -> None:
        """It has no settings."""

    def _power_on(self) -> None:
        self._heard.clear()

    def _execute(self, command: str) -> str | None:
        protocol = self._protocol
        if protocol.identity and command == protocol.identity.query.strip():
            return f"{protocol.identity.contains} SIMULATED"
        self._heard.append(command)
        heard = list(self._heard)
        asked = [
            each for each in protocol.quantity.values() if heard[-len(each.query) :] == [*map(str.strip, each.query)]
        ]
        if not asked:
            return None
        # Patterns that share a line stand in it by their ends: one that begins with * cannot come first.
        asked.sort(key=lambda each: (each.pattern.strip().startswith("*"), not each.pattern.strip().endswith("*")))
        lines = [self._fill(each) for each in asked if not each.field]
        if fields := {each.field: self._fill(each) for each in asked if each.field}:
            lines.append(protocol.separator.join(fields.get(place, "0") for place in range(1, max(fields) + 1)))
        if len(lines) > protocol.lines:
            lines = [" ".join(lines)]
        return self.terminator.decode().join([*lines, *["-"] * (protocol.lines - len(lines))])

    def _fill(self, reading: Reading) -> str:
        given, value = unit(reading.unit), 1.0
        if given.dimension == unit("K").dimension:
            value = convert(self._probe.probe_temperature(), unit("°C"), given)
        elif given.dimension == unit("ohm").dimension:
            value = convert(float(pt100().signal(self._probe.probe_temperature())), unit("ohm"), given)
        return reading.pattern.replace("*", " ").replace(VALUE, f"{value:#.8g}".replace(".", self._protocol.decimal))


def simulator(rig: object, leads: Probe, clock: Clock, instrument: Instrument) -> GenericSimulator:
    assert instrument.protocol is not None
    return GenericSimulator(leads, clock, instrument.protocol)
