"""An Aim-TTi PL303QMT-P. A refusal shows only in its error register, and a trip in one that is cleared by reading."""

import re
from collections.abc import Mapping
from typing import Any

from thermobench.core.bench.clock import Clock
from thermobench.core.config.instruments import Instrument
from thermobench.drivers.sim.device import Device
from thermobench.drivers.sim.instruments.supply_outputs import SupplyOutput, SupplyOutputs
from thermobench.drivers.sim.rig_interfaces import Loads

_RATINGS = {1: (30.0, 3.0), 2: (30.0, 3.0), 3: (6.0, 8.0)}
_QUERY = re.compile(r"(V|I|OP|OVP|LSR)(\d)(O?)\?")
_COMMAND = re.compile(r"(V|I|OP|OVP)(\d)V? +([+-]?(?:\d+\.?\d*|\.\d+)(?:E[+-]?\d+)?)")
_OUT_OF_RANGE, _NO_SUCH_OUTPUT = 100, 103
_CONSTANT_VOLTAGE, _CONSTANT_CURRENT, _OVER_VOLTAGE = 1 << 0, 1 << 1, 1 << 2


class AimTtiSimulator(Device):
    def __init__(self, loads: Loads, clock: Clock) -> None:
        super().__init__(terminator=b"\r\n")
        factory = [SupplyOutput(0.1, volts * 1.05, volts=0.1) for volts, _ in _RATINGS.values()]
        self.outputs = SupplyOutputs(loads, factory, self._changed)
        self._error = 0
        self._events, self._modes = dict.fromkeys(_RATINGS, 0), dict.fromkeys(_RATINGS, 0)

    def save(self) -> dict[str, Any]:
        return self.outputs.save()

    def restore(self, state: Mapping[str, Any]) -> None:
        with self._lock:
            self.outputs.restore(state)

    def press(self, terminal: int) -> None:
        with self._lock:
            self.outputs.set(terminal, on=not self.outputs[terminal].on)

    def _power_on(self) -> None:
        """It keeps its settings."""
        self._error, self._events = 0, dict.fromkeys(_RATINGS, 0)
        self.outputs.set_all(on=False, tripped=False)

    def _execute(self, command: str) -> str | None:
        replies = [reply for part in command.upper().split(";") if (reply := self._one(part.strip())) is not None]
        return "\r\n".join(replies) or None

    def _one(self, command: str) -> str | None:
        if found := _QUERY.fullmatch(command) or _COMMAND.fullmatch(command):
            if (terminal := int(found[2])) not in self.outputs:
                self._error = _NO_SUCH_OUTPUT
            elif command.endswith("?"):
                return self._answer(found[1] + found[3], terminal)
            else:
                self._obey(found[1], terminal, float(found[3]))
                self._note_mode(terminal)
        elif command == "*IDN?":
            return "THURLBY THANDAR,PL303QMT-P,SIMULATED,3.02-4.06"
        elif command == "EER?":
            error, self._error = self._error, 0
            return str(error)
        elif command == "TRIPRST":
            self.outputs.set_all(tripped=False)
        elif command in ("OPALL 0", "OPALL 1"):
            self.outputs.set_all(on=command.endswith("1"))
        return None

    def _note_mode(self, terminal: int) -> None:
        mode = _CONSTANT_CURRENT if self.outputs.is_limited(terminal) else _CONSTANT_VOLTAGE
        mode = _OVER_VOLTAGE if self.outputs[terminal].tripped else mode * self.outputs[terminal].on
        self._events[terminal] |= mode & ~self._modes[terminal]
        self._modes[terminal] = mode

    def _answer(self, what: str, terminal: int) -> str | None:
        self._note_mode(terminal)
        output, (volts, amps) = self.outputs[terminal], self.outputs.measure(terminal)
        if what == "LSR":
            events, self._events[terminal] = self._events[terminal], 0
            return str(events)
        return {
            "V": f"V{terminal} {output.volts:.3f}",
            "I": f"I{terminal} {output.amps:.4f}",
            "VO": f"{volts:.3f}V",
            "IO": f"{amps:.4f}A",
            "OP": str(int(output.on)),
            "OVP": f"VP{terminal} {output.protection:.2f}",
        }.get(what)

    def _obey(self, what: str, terminal: int, value: float) -> None:
        volts, amps = _RATINGS[terminal]
        if what == "V" and 0 <= value <= volts:
            self.outputs.set(terminal, volts=round(value, 3))
        elif what == "I" and 0 <= value <= amps:
            self.outputs.set(terminal, amps=round(value, 4))
        elif what == "OVP" and 1 <= value <= volts * 1.05:
            self.outputs.set(terminal, protection=round(value, 2))
        elif what == "OP" and value in (0, 1):
            self.outputs.set(terminal, on=bool(value))
        else:
            self._error = _OUT_OF_RANGE


def simulator(rig: Loads, leads: object, clock: Clock, instrument: Instrument) -> AimTtiSimulator:
    return AimTtiSimulator(rig, clock)
