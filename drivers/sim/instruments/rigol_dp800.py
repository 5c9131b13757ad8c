"""A Rigol DP832, with both ways to clear an over-voltage trip. One of them switches the output back on."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from thermobench.core.bench.clock import Clock
from thermobench.core.config.instruments import Instrument
from thermobench.drivers.sim.instruments.scpi import Handler, ScpiDevice, boolean, choice, number
from thermobench.drivers.sim.instruments.supply_outputs import SupplyOutput, SupplyOutputs
from thermobench.drivers.sim.rig_interfaces import Loads

_VOLTS, _AMPS, _PROTECTION = {1: 32.0, 2: 32.0, 3: 5.3}, 3.2, {1: 33.0, 2: 33.0, 3: 5.5}
_LEVEL = "[:LEVel][:IMMediate][:AMPLitude]"


def _terminal(channel: str) -> int:
    return int(choice(channel, "CH1", "CH2", "CH3")[-1])


class RigolDp800Simulator(ScpiDevice):
    def __init__(self, loads: Loads, clock: Clock) -> None:
        self.outputs = SupplyOutputs(loads, [SupplyOutput(3.0, each) for each in _PROTECTION.values()], self._changed)
        super().__init__("RIGOL TECHNOLOGIES,DP832,SIMULATED,00.01.16", self._commands())
        self._power_on()

    def save(self) -> dict[str, Any]:
        return self.outputs.save()

    def restore(self, state: Mapping[str, Any]) -> None:
        with self._lock:
            self.outputs.restore(state)

    def press(self, terminal: int) -> None:
        with self._lock:
            self.outputs.set(terminal, on=not self.outputs[terminal].on)

    def _power_on(self) -> None:
        self._errors.clear()
        for terminal, protection in _PROTECTION.items():
            self.outputs.set(
                terminal, on=False, tripped=False, is_protected=False, volts=0.0, amps=3.0, protection=protection
            )

    def _output(self, channel: str) -> SupplyOutput:
        self.outputs.measure(_terminal(channel))
        return self.outputs[_terminal(channel)]

    def _commands(self) -> dict[str, Handler]:
        outputs = self.outputs
        commands: dict[str, Handler] = {
            "OUTPut[:STATe]": lambda channel, text: outputs.set(_terminal(channel), on=boolean(text)),
            "OUTPut[:STATe]?": lambda channel: "ON" if self._output(channel).on else "OFF",
            "OUTPut:MODE?": lambda channel: "CC" if outputs.is_limited(_terminal(channel)) else "CV",
            "OUTPut:OVP[:STATe]": lambda channel, text: outputs.set(_terminal(channel), is_protected=boolean(text)),
            "OUTPut:OVP[:STATe]?": lambda channel: "ON" if self._output(channel).is_protected else "OFF",
            "OUTPut:OVP:VALue": self._protect,
            "OUTPut:OVP:VALue?": lambda channel: f"{self._output(channel).protection:.3f}",
            "OUTPut:OVP:QUES?": lambda channel: "YES" if self._output(channel).tripped else "NO",
            "OUTPut:OVP:CLEAR": lambda channel: outputs.set(_terminal(channel), tripped=False),
            "OUTPut:OCP:QUES?": lambda channel: "NO",
            "MEASure:ALL[:DC]?": self._measure,
        }
        for terminal in _VOLTS:
            commands |= self._source_commands(terminal)
        return commands

    def _source_commands(self, terminal: int) -> dict[str, Handler]:
        source, output, change = f"SOURce{terminal}", self.outputs[terminal], partial(self.outputs.set, terminal)
        return {
            f"{source}:VOLTage{_LEVEL}": lambda text: change(volts=round(number(text, 0, _VOLTS[terminal]), 2)),
            f"{source}:VOLTage{_LEVEL}?": lambda: f"{output.volts:.3f}",
            f"{source}:CURRent{_LEVEL}": lambda text: change(amps=round(number(text, 0, _AMPS), 3)),
            f"{source}:CURRent{_LEVEL}?": lambda: f"{output.amps:.3f}",
            f"{source}:VOLTage:PROTection:CLEar": lambda: change(tripped=False, on=output.on or output.tripped),
        }

    def _protect(self, channel: str, text: str) -> None:
        terminal = _terminal(channel)
        self.outputs.set(terminal, protection=number(text, 0.01, _PROTECTION[terminal]))

    def _measure(self, channel: str) -> str:
        volts, amps = self.outputs.measure(_terminal(channel))
        return f"{volts:.4f},{amps:.4f},{volts * amps:.3f}"


def simulator(rig: Loads, leads: object, clock: Clock, instrument: Instrument) -> RigolDp800Simulator:
    return RigolDp800Simulator(rig, clock)
