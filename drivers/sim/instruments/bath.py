"""What simulated baths share: a set point, a switch, an alarm, and a watchdog for those that have one."""

import time
from collections.abc import Mapping
from typing import Any

from thermobench.core.bench.clock import Clock, shown_speed
from thermobench.drivers.sim.device import Device
from thermobench.drivers.sim.rig_interfaces import Fluid


class SimulatedBath(Device):
    """A watchdog that has run out is noticed with the next command, so the rig stops heating only then."""

    has_switch = True

    def __init__(self, fluid: Fluid, clock: Clock, terminator: bytes) -> None:
        super().__init__(terminator)
        self.set_point, self.running = 20.0, not self.has_switch
        self.watchdog = 0.0  # seconds
        self._fluid, self._clock = fluid, clock
        self._alarm: int | None = None
        self._heard = self._saved = clock.now()
        self._regulate(self.set_point, self.running)

    @property
    def alarm(self) -> int | None:
        """Any number cuts its heater. One that has a switch stays stopped after it."""
        return self._alarm

    @alarm.setter
    def alarm(self, code: int | None) -> None:
        with self._lock:
            self._alarm = code
            self._regulate(self.set_point, self.running)

    def press(self, terminal: int) -> None:
        """Its start/stop key or, if it has none, the up key held for 10 K."""
        with self._lock:
            if self.has_switch:
                self._regulate(self.set_point, not self.running)
            else:
                self._regulate(self.set_point + 10, True)

    def save(self) -> dict[str, Any]:
        return {"set_point": self.set_point, "running": self.running, "watchdog": self.watchdog, "host": time.time()}

    def restore(self, state: Mapping[str, Any]) -> None:
        with self._lock:
            self.watchdog = state["watchdog"]
            self._heard = self._clock.now() - (time.time() - state["host"]) * shown_speed(self._clock)
            self._regulate(state["set_point"], state["running"])

    def receive(self, data: bytes) -> bytes:
        with self._lock:
            # On a bench that runs faster its time is in real seconds, or any pause of the host would end it.
            now, allowed = self._clock.now(), self.watchdog * shown_speed(self._clock)
            if allowed and now - self._heard > allowed:
                self._time_out()
            self._heard = now
            if allowed and now - self._saved > allowed / 8:
                self._saved = now
                self._changed()  # so that the next host knows when the last one spoke
            return super().receive(data)

    def _time_out(self) -> None:
        self._regulate(self.set_point, False)

    def _power_on(self) -> None:
        """It keeps its set point. One without a switch heats again."""
        self._alarm, self.watchdog = None, 0.0
        self._regulate(self.set_point, False)

    def _regulate(self, set_point: float, running: bool) -> None:
        self.set_point = set_point
        self.running = (running and self._alarm is None) or not self.has_switch
        self._fluid.regulate(set_point if self.running and self._alarm is None else None)
        self._changed()
