"""A LAUDA thermostat. It answers every command, and stops with alarm 22 when its communication time-out runs out."""

import re

from thermobench.core.bench.clock import Clock
from thermobench.core.config.instruments import Instrument
from thermobench.drivers.sim.instruments.bath import SimulatedBath
from thermobench.drivers.sim.rig_interfaces import Fluid

_LOWEST, _HIGHEST = -50.0, 200.0
_WRITE = re.compile(r"OUT_SP_(00|07|08)_(.*)")
_NUMBER = re.compile(r"-?(?:\d{1,4}(?:\.\d{0,2})?|\.\d{1,2})")
_TIMED_OUT = 22


class LaudaSimulator(SimulatedBath):
    def __init__(self, fluid: Fluid, clock: Clock) -> None:
        super().__init__(fluid, clock, terminator=b"\r\n")
        self.safe_point = 20.0
        self.safe_mode = False  # a choice on the panel: go to the safe set point instead of stopping
        self.warning = False

    def _time_out(self) -> None:
        if self.safe_mode:
            self.warning = True
            self._regulate(self.safe_point, self.running)
        else:
            self.alarm = _TIMED_OUT

    def _execute(self, command: str) -> str:
        match command := command.replace(" ", "_"):
            case "TYPE":
                return "PRO SIMULATED"
            case "IN_PV_00":
                return f"{self._fluid.bath_temperature():06.2f}"
            case "IN_SP_00":
                return f"{self.set_point:06.2f}"
            case "IN_SP_07":
                return f"{self.safe_point:06.2f}"
            case "IN_SP_08":
                return f"{self.watchdog:06.2f}"
            case "IN_MODE_02":
                return "0" if self.running else "1"
            case "STATUS":
                return "0" if self.alarm is None else "-1"
            case "STAT":
                return f"0{self.alarm is not None:d}{self.warning:d}0{self.alarm not in (None, _TIMED_OUT):d}00"
            case "START" | "STOP":
                self._regulate(self.set_point, command == "START")
                return "OK"
        return self._write(*found.groups()) if (found := _WRITE.fullmatch(command)) else "ERR_3"

    def _write(self, which: str, text: str) -> str:
        if not _NUMBER.fullmatch(text):
            return "ERR_5"
        (low, high), value = (0, 99) if which == "08" else (_LOWEST, _HIGHEST), float(text)
        if not low <= value <= high:
            return "ERR_6"
        if which == "00":
            self._regulate(value, self.running)
        else:
            setattr(self, "safe_point" if which == "07" else "watchdog", value)
            self._changed()
        return "OK"


def simulator(rig: Fluid, leads: object, clock: Clock, instrument: Instrument) -> LaudaSimulator:
    return LaudaSimulator(rig, clock)
