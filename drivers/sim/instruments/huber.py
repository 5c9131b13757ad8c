"""A Huber thermostat. It answers a write with what it then holds, and anything malformed with silence."""

import re

from thermobench.core.bench.clock import Clock
from thermobench.core.config.instruments import Instrument
from thermobench.drivers.instruments.huber import SIMULATOR_SERIAL
from thermobench.drivers.sim.instruments.bath import SimulatedBath
from thermobench.drivers.sim.rig_interfaces import Fluid

_COMMAND = re.compile(r"\{M([0-9A-F]{2})(\*{4}|[0-9A-F]{4})")
_UNAVAILABLE = 0x7FFF
_RUNNING = 1 << 0 | 1 << 1 | 1 << 4  # controlling, circulating, pumping


class HuberSimulator(SimulatedBath):
    def __init__(self, fluid: Fluid, clock: Clock) -> None:
        super().__init__(fluid, clock, terminator=b"\r\n")
        self.lowest, self.highest = -40.0, 200.0  # choices on the panel
        self.warning = 0

    def _execute(self, command: str) -> str | None:
        if not (found := _COMMAND.fullmatch(command)):
            return None
        address = int(found[1], 16)
        if found[2] != "****":
            word = int.from_bytes(bytes.fromhex(found[2]), signed=True)
            if address == 0x00:
                self._regulate(min(max(word / 100, self.lowest), self.highest), self.running)
            elif address == 0x14 and word in (0, 1):
                self._regulate(self.set_point, bool(word))
        return f"{{S{address:02X}{self._word(address) & 0xFFFF:04X}"

    def _word(self, address: int) -> int:
        if address == 0x01:
            return round(self._fluid.bath_temperature() * 100)
        return {
            0x00: round(self.set_point * 100),
            0x03: 1000 * self.running,  # pump pressure
            0x05: self.alarm or 0,
            0x06: self.warning,
            0x0A: _RUNNING * self.running | (self.alarm is not None) << 8 | bool(self.warning) << 9,
            0x0F: 800,  # fill level
            0x14: int(self.running),
            0x1B: SIMULATOR_SERIAL,
            0x1C: SIMULATOR_SERIAL,
            0x26: 3000 * self.running,  # pump speed
            0x30: round(self.lowest * 100),
            0x31: round(self.highest * 100),
            0x48: 3000,  # the pump's set speed
            0x5C: 365,  # days until maintenance
        }.get(address, _UNAVAILABLE)


def simulator(rig: Fluid, leads: object, clock: Clock, instrument: Instrument) -> HuberSimulator:
    return HuberSimulator(rig, clock)
