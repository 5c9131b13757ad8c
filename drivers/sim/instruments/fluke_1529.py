"""A Fluke 1529 whose four channels all read the rig's reference. Asking never makes it measure; its own clock does."""

import math
import time
from collections.abc import Mapping
from typing import Any

from thermobench.core.bench.clock import Clock
from thermobench.core.config.instruments import Instrument
from thermobench.drivers.sim.instruments.scpi import Handler, ScpiDevice, boolean, number
from thermobench.drivers.sim.rig_interfaces import Probe


class Fluke1529Simulator(ScpiDevice):
    def __init__(self, probe: Probe, clock: Clock) -> None:
        commands: dict[str, Handler] = dict.fromkeys(("FETCh?", "MEASure?", "READ?"), self._latest)
        commands["FORMat:STAMp"] = self._keep("_is_stamped", boolean)
        commands["FORMat:STAMp?"] = lambda: str(int(self._is_stamped))
        super().__init__("HART,1529,SIMULATED,1.11", commands)
        self.terminator = b"\r\n"
        self.period, self.unit = 1.0, "C"  # choices on the panel
        self._probe, self._clock = probe, clock
        self._power_on()

    def save(self) -> dict[str, Any]:
        return {}

    def restore(self, state: Mapping[str, Any]) -> None:
        """Its driver sets it up from scratch."""

    def _power_on(self) -> None:
        self._errors.clear()
        self._is_stamped = False
        self._readings: dict[int, tuple[float, float]] = {}  # by channel: UTC and °C

    def _execute(self, command: str) -> str | None:
        return super()._execute("?" if ";" in command else command)

    def _latest(self, text: str = "1") -> str:
        channel, now = round(number(text, 1, 4)), math.floor(self._clock.utc())
        if is_new := channel not in self._readings or now - self._readings[channel][0] >= self.period:
            self._readings[channel] = now, self._probe.probe_temperature()
        utc, celsius = self._readings[channel]
        value, at = celsius if self.unit == "C" else celsius * 1.8 + 32, time.gmtime(utc)
        if not self._is_stamped:
            return f"{value:.4f}"
        stamp = (at.tm_hour, at.tm_min, at.tm_sec, at.tm_year, at.tm_mon, at.tm_mday)
        return f"{is_new:d},{channel},{value:.4f},{self.unit},{','.join(map(str, stamp))}"


def simulator(rig: object, leads: Probe, clock: Clock, instrument: Instrument) -> Fluke1529Simulator:
    return Fluke1529Simulator(leads, clock)
