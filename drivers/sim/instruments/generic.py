"""An instrument that speaks whatever its `protocol` table says, by filling in the patterns."""

from collections.abc import Mapping
from typing import Any

from thermobench.core.bench.clock import Clock
from thermobench.core.config.instruments import Instrument
from thermobench.core.config.text_patterns import example
from thermobench.core.config.text_protocol import Reading, TextProtocol
from thermobench.core.units import convert, unit
from thermobench.drivers.instruments.described_line import TERMINATORS
from thermobench.drivers.sim.device import Device
from thermobench.drivers.sim.instruments.described_replies import DescribedReplies
from thermobench.drivers.sim.instruments.described_sources import DescribedBath, DescribedSupply
from thermobench.drivers.sim.instruments.meter_setup import pt100
from thermobench.drivers.sim.rig_interfaces import Probe
from thermobench.drivers.sim.rigs.rig import Rig


class GenericSimulator(Device):
    """A temperature is that of the rig's reference thermometer, a resistance that of a Pt100 there, and all else 1."""

    def __init__(self, probe: Probe, clock: Clock, protocol: TextProtocol) -> None:
        super().__init__(TERMINATORS[protocol.terminator])
        self._probe, self._acknowledge = probe, protocol.acknowledge
        self._replies = DescribedReplies(protocol, self._measure)

    def save(self) -> dict[str, Any]:
        return {}

    def restore(self, state: Mapping[str, Any]) -> None:
        """It has no settings."""

    def _power_on(self) -> None:
        self._replies.forget()

    def _execute(self, command: str) -> str | None:
        self._replies.hear(command)
        return self._replies.reply() or (example(self._acknowledge[0]) if self._acknowledge else None)

    def _measure(self, name: str, reading: Reading) -> float:
        given = unit(reading.unit)
        if given.dimension == unit("K").dimension:
            return convert(self._probe.probe_temperature(), unit("°C"), given)
        if given.dimension == unit("ohm").dimension:
            return convert(float(pt100().signal(self._probe.probe_temperature())), unit("ohm"), given)
        return 1.0


def simulator(rig: Rig, leads: Probe, clock: Clock, instrument: Instrument) -> Device:
    protocol = instrument.protocol
    assert protocol is not None
    if protocol.output is None:
        return GenericSimulator(leads, clock, protocol)
    return DescribedSupply(rig, protocol) if protocol.output.unit == "V" else DescribedBath(rig, clock, protocol)
