"""A Fluke 1502A readout with a Pt100. It echoes until told not to, and ignores what it does not know."""

import math
import re
from collections.abc import Mapping
from typing import Any

from thermobench.core.bench.clock import Clock
from thermobench.core.config.instruments import Instrument
from thermobench.drivers.sim.device import Device
from thermobench.drivers.sim.instruments.meter_setup import pt100
from thermobench.drivers.sim.rig_interfaces import Probe

_IDENTITY = "HART,1502A,SIMULATED,1.10"
_SETTING = re.compile(r"U=(?P<unit>[CFKO])|DU=(?P<duplex>[HF])|SA=(?P<period>\d{1,5}(?::\d\d?){0,2})")


class Fluke1502aSimulator(Device):
    """A simulator speaks only when spoken to, so a reading that fell due unasked goes out before the next reply."""

    def __init__(self, probe: Probe, clock: Clock) -> None:
        super().__init__(terminator=b"\r\n")
        self.stamps = False  # a choice on the panel
        self._probe = probe
        self._clock = clock
        self._power_on()

    def save(self) -> dict[str, Any]:
        return {"unit": self._unit}

    def restore(self, state: Mapping[str, Any]) -> None:
        self._unit: str = state["unit"]

    def _power_on(self) -> None:
        self._unit = "C"
        self._echo = True
        self._period = 0
        self._due = math.inf

    def _execute(self, command: str) -> str | None:
        lines = []
        if self._clock.now() >= self._due:
            self._due = self._clock.now() + self._period
            lines.append(self._reading())
        if self._echo:
            lines.append(command)
        match command.upper().replace(" ", ""):
            case "T":
                lines.append(self._reading())
            case "FETC?" | "FETCH?":
                lines.append(self._value())
            case "*IDN?":
                lines.append(_IDENTITY)
            case "U":
                lines.append(f"u: {self._unit}")
            case other:
                self._set(other)
        return self.terminator.decode().join(lines) or None

    def _set(self, command: str) -> None:
        if not (setting := _SETTING.fullmatch(command)):
            return
        if setting["unit"]:
            self._unit = setting["unit"]
            self._changed()
        elif setting["duplex"]:
            self._echo = setting["duplex"] == "F"
        else:
            parts = reversed(setting["period"].split(":"))
            self._period = sum(int(part) * 60**place for place, part in enumerate(parts))
            self._due = self._clock.now() + self._period if self._period else math.inf

    def _reading(self) -> str:
        reading = f"t: {self._value():>8} {self._unit}"
        if not self.stamps:
            return reading
        minutes, seconds = divmod(int(self._clock.utc()) % 86_400, 60)
        return f"{reading} {minutes // 60:02}:{minutes % 60:02}:{seconds:02}"

    def _value(self) -> str:
        celsius = self._probe.probe_temperature()
        if self._unit == "O":
            value, decimals = float(pt100().signal(celsius)), 4
        else:
            value, decimals = {"C": celsius, "K": celsius + 273.15, "F": celsius * 1.8 + 32}[self._unit], 3
        return f"{value:.{decimals}f}" if math.isfinite(value) else "OL"


def simulator(rig: object, leads: Probe, clock: Clock, instrument: Instrument) -> Fluke1502aSimulator:
    return Fluke1502aSimulator(leads, clock)
