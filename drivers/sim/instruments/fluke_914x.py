"""A Fluke 914x dry well. It stores the nearest end of its range for a set point beyond it.

Its range is that of the whole family, so that it can stand in any rig.
"""

import re

from thermobench.core.bench.clock import Clock
from thermobench.core.config.instruments import Instrument
from thermobench.drivers.sim.instruments.bath import SimulatedBath
from thermobench.drivers.sim.rig_interfaces import Fluid

_NUMBER = re.compile(r"[+-]?\d+(?:\.\d*)?")


class Fluke914xSimulator(SimulatedBath):
    def __init__(self, fluid: Fluid, clock: Clock) -> None:
        super().__init__(fluid, clock, terminator=b"\r")
        self.unit = self.unit_at_power_on = "C"
        self.lowest, self.highest = -25.0, 660.0

    def _power_on(self) -> None:
        super()._power_on()
        self.unit = self.unit_at_power_on

    def _shown(self, celsius: float) -> str:
        return f"{celsius if self.unit == 'C' else celsius * 1.8 + 32:.3f}"

    def _execute(self, command: str) -> str | None:
        match command.upper().replace("OUTP1:", "OUTP:").split():
            case ["*IDN?"]:
                return "HART,9144,SIMULATED,1.00"
            case ["SOUR:SENS:DATA?"]:
                return self._shown(self._fluid.bath_temperature())
            case ["SOUR:SPO?"]:
                return self._shown(self.set_point)
            case ["OUTP:STAT?"]:
                return str(int(self.running))
            case ["SOUR:PROT:TRIP?"]:
                return str(int(self.alarm is not None))
            case ["UNIT:TEMP?"]:
                return self.unit
            case ["UNIT:TEMP", "C" | "F" as unit]:
                self.unit = unit
            case ["OUTP:STAT", "0" | "1" as state]:
                self._regulate(self.set_point, state == "1")
            case ["SOUR:SPO", number] if _NUMBER.fullmatch(number):
                celsius = float(number) if self.unit == "C" else (float(number) - 32) / 1.8
                self._regulate(min(max(celsius, self.lowest), self.highest), self.running)
        return None


def simulator(rig: Fluid, leads: object, clock: Clock, instrument: Instrument) -> Fluke914xSimulator:
    return Fluke914xSimulator(rig, clock)
