"""A Fluke 7341 bath as it leaves the factory: it echoes, sends readings unasked, and passes over what it refuses."""

import re

from thermobench.core.bench.clock import Clock
from thermobench.core.config.instruments import Instrument
from thermobench.drivers.sim.instruments.bath import SimulatedBath
from thermobench.drivers.sim.instruments.scpi import matches
from thermobench.drivers.sim.rig_interfaces import Fluid

_LOWEST, _HIGHEST, _CUT_OUT = -45.0, 150.0, 160.0
_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?")
_WORDS = {"s": "setpoint", "t": "temperature", "u": "units", "c": "cutout", "sa": "sample", "du": "duplex"}


class FlukeBathSimulator(SimulatedBath):
    has_switch = False

    def __init__(self, fluid: Fluid, clock: Clock) -> None:
        super().__init__(fluid, clock, terminator=b"\r\n")
        self.unit_at_power_on = "C"
        self._power_on()

    def _power_on(self) -> None:
        super()._power_on()
        self.unit, self._echo, self._period, self._sampled = self.unit_at_power_on, True, 1.0, self._clock.now()

    def _execute(self, command: str) -> str | None:
        lines = []
        if self._period and self._clock.now() - self._sampled >= self._period:
            self._sampled = self._clock.now()
            lines.append(self._answer("t"))
        if self._echo:
            lines.append(command)
        word, equals, value = command.lower().replace(" ", "").partition("=")
        word = next((short for short, full in _WORDS.items() if word.startswith(short) and full.startswith(word)), word)
        if equals:
            self._obey(word, value)
        else:
            lines.append(self._answer(word))
        return "\r\n".join(filter(None, lines)) or None

    def _shown(self, celsius: float, decimals: int = 2) -> str:
        return f"{celsius if self.unit == 'C' else celsius * 1.8 + 32:.{decimals}f} {self.unit}"

    def _answer(self, word: str) -> str:
        match word:
            case "t":
                return f"t: {self._shown(self._fluid.bath_temperature())}"
            case "s":
                return f"set: {self._shown(self.set_point)}"
            case "u":
                return f"u: {self.unit.lower()}"
            case "c":
                return f"cu: {self._shown(_CUT_OUT, 0)}, {'in' if self.alarm is None else 'out'}"
            case "*ver" | "*version":
                return "ver.7341,1.00 SIMULATED"
        return ""

    def _obey(self, word: str, value: str) -> None:
        number = float(value) if _NUMBER.fullmatch(value) else None
        if word == "s" and number is not None:
            celsius = number if self.unit == "C" else (number - 32) / 1.8
            if _LOWEST <= celsius <= _HIGHEST:
                self._regulate(celsius, True)
        elif word == "u" and value in ("c", "f"):
            self.unit = value.upper()
        elif word == "sa" and number is not None:
            self._period = number
        elif word == "du" and (matches("Half", value) or matches("Full", value)):
            self._echo = value.startswith("f")


def simulator(rig: Fluid, leads: object, clock: Clock, instrument: Instrument) -> FlukeBathSimulator:
    return FlukeBathSimulator(rig, clock)
