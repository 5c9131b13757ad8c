"""A Julabo circulator. It never answers a command: a refusal takes the place of the next status."""

import math
import re
from collections.abc import Mapping
from typing import Any

from thermobench.core.bench.clock import Clock
from thermobench.core.config.instruments import Instrument
from thermobench.drivers.sim.device import Device
from thermobench.drivers.sim.rig_interfaces import Fluid

_IDENTITY = "JULABO SIMULATED CIRCULATOR VERSION 1.0"
_LOWEST, _HIGHEST = -50.0, 250.0
_COMMAND = re.compile(r"OUT_SP_00 +(?P<set_point>[+-]?\d+(?:\.\d*)?)|OUT_MODE_05 +(?P<mode>[01])")
_ALARMS = {-1: "LOW LEVEL ALARM", -5: "WORKING SENSOR ALARM", -14: "EXCESS TEMPERATURE PROTECTOR ALARM"}
_WARNINGS = {
    -3: "EXCESS TEMPERATURE WARNING",
    -4: "LOW TEMPERATURE WARNING",
    -20: "WARNING: CLEAN CONDENSOR",
    -21: "WARNING: COMPRESSOR STAGE 1 DOES NOT WORK",
    -26: "WARNING: STAND-BY PLUG IS MISSING",
}
_REST, _BITS_A_BYTE = 0.25, 10


class JulaboSimulator(Device):
    """With a `baud`, it misses what comes too soon after a command. That takes a link without delays of its own."""

    def __init__(self, fluid: Fluid, clock: Clock, baud: int | None = None) -> None:
        super().__init__(terminator=b"\r\n")
        self.remote = True  # a choice on the panel
        self.limits = (_LOWEST, _HIGHEST)  # and so are these, past which it warns
        self.warning: int | None = None  # the status number of a fault that does not stop it
        self._fluid, self._clock, self._baud = fluid, clock, baud
        self._deaf_until = -math.inf
        self._alarm: int | None = None
        self._set_point = 20.0
        self._running = False
        self._refusal: str | None = None

    @property
    def alarm(self) -> int | None:
        """The status number of a fault, such as -1 for a low level. It stops the bath, which stays stopped after it."""
        return self._alarm

    @alarm.setter
    def alarm(self, code: int | None) -> None:
        with self._lock:
            self._alarm = None if code is None else -abs(code)
            self._regulate(self._set_point, self._running)
            self._changed()

    def save(self) -> dict[str, Any]:
        return {"set_point": self._set_point, "running": self._running}

    def restore(self, state: Mapping[str, Any]) -> None:
        with self._lock:
            self._regulate(state["set_point"], state["running"])

    def press(self, terminal: int) -> None:
        """The start/stop key on the panel."""
        with self._lock:
            self._regulate(self._set_point, not self._running)
            self._changed()

    def _power_on(self) -> None:
        self._alarm = self._refusal = None
        self._regulate(20.0, running=False)

    def _regulate(self, set_point: float, running: bool) -> None:
        self._set_point = set_point
        self._running = running and self._alarm is None
        self._fluid.regulate(set_point if self._running else None)

    def _execute(self, command: str) -> str | None:
        if self._clock.now() < self._deaf_until:
            return None
        match command.upper():
            case "STATUS":
                return self._status()
            case "IN_PV_00":
                return f"{self._fluid.bath_temperature():.2f}"
            case "IN_SP_00":
                return f"{self._set_point:.2f}"
            case "IN_MODE_05":
                return "1" if self._running else "0"
            case "VERSION":
                return _IDENTITY
            case other:
                if self._baud:
                    self._deaf_until = self._clock.now() + _BITS_A_BYTE * (len(command) + 1) / self._baud + _REST
                self._refusal = self._obey(other) or self._refusal
                return None

    def _obey(self, command: str) -> str | None:
        """Carry out a command, or return the refusal."""
        if not (found := _COMMAND.fullmatch(command)):
            return "-08 INVALID COMMAND"
        if not self.remote:
            return "-09 COMMAND NOT ALLOWED IN CURRENT OPERATING MODE"
        if found["mode"]:
            self._regulate(self._set_point, running=found["mode"] == "1")
        elif _LOWEST <= (set_point := round(float(found["set_point"]), 2)) <= _HIGHEST:
            self._regulate(set_point, self._running)
        else:
            return "-10 VALUE TOO SMALL" if set_point < _LOWEST else "-11 VALUE TOO LARGE"
        self._changed()
        if found["set_point"] and not self.limits[0] <= self._set_point <= self.limits[1]:
            return "-13 WARNING : VALUE EXCEEDS TEMPERATURE LIMITS"  # but it is stored
        return None

    def _status(self) -> str:
        refusal, self._refusal = self._refusal, None
        if refusal:
            return refusal
        if self._alarm is not None:
            return f"{self._alarm:03} {_ALARMS.get(self._alarm, 'ALARM')}"
        if self.warning is not None:
            return f"{self.warning:03} {_WARNINGS.get(self.warning, 'WARNING')}"
        control, motion = "REMOTE" if self.remote else "MANUAL", "START" if self._running else "STOP"
        return f"{2 * self.remote + self._running:02} {control} {motion}"


def simulator(rig: Fluid, leads: object, clock: Clock, instrument: Instrument) -> JulaboSimulator:
    return JulaboSimulator(rig, clock)
