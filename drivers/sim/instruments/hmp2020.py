"""An HMP2020 power supply, with its current limit, over-voltage protection and electronic fuse."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

from thermobench.core.bench.clock import Clock
from thermobench.core.config.instruments import Instrument
from thermobench.drivers.sim.instruments.scpi import Handler, ScpiDevice, boolean, choice, number
from thermobench.drivers.sim.rig_interfaces import Loads

_IDENTITY = "HAMEG,HMP2020,SIMULATED,HW50010002/SW2.62"
_VOLTS = (0.0, 32.05)
_AMPS = {1: (0.001, 10.01), 2: (0.001, 5.01)}
_PROTECTION = (0.1, 32.5)
_LEVEL = "[:LEVel][:IMMediate][:AMPLitude]"
_CONSTANT_CURRENT, _CONSTANT_VOLTAGE, _OVER_VOLTAGE, _FUSE = 1 << 0, 1 << 1, 1 << 9, 1 << 10


@dataclass
class _Output:
    amps: float
    volts: float = 0.0
    protection: float = _PROTECTION[1]
    fuse: bool = False
    armed: bool = False  # it delivers while the general output is on as well
    over_voltage: bool = False
    fuse_tripped: bool = False


class Hmp2020Simulator(ScpiDevice):
    """The loads are looked at again with every command that sets or measures; nothing here takes time."""

    unknown_header = -100

    def __init__(self, loads: Loads, clock: Clock) -> None:
        self._loads = loads
        self._applied = dict.fromkeys(_AMPS, 0.0)
        super().__init__(_IDENTITY, self._commands())
        self._power_on()

    def save(self) -> dict[str, Any]:
        return {"general": self._general, "outputs": [asdict(output) for output in self._outputs.values()]}

    def restore(self, state: Mapping[str, Any]) -> None:
        with self._lock:
            self._general = state["general"]
            self._outputs = {terminal: _Output(**saved) for terminal, saved in enumerate(state["outputs"], 1)}
            for terminal in self._outputs:
                self._settle(terminal)
                self._loads.apply(terminal, self._applied[terminal])

    def press(self, terminal: int) -> None:
        """That channel's key on the panel, which switches it on or off. Remote control locks it."""
        with self._lock:
            if self._panel in ("REMote", "RWLock"):
                return
            output = self._outputs[terminal]
            output.armed = not (self._general and output.armed)
            self._general |= output.armed
            self._set()

    def _power_on(self) -> None:
        self._errors.clear()
        self._panel = "LOCal"
        self._factory_settings()

    def _execute(self, command: str) -> str | None:
        if self._panel == "LOCal":  # any command takes control
            self._panel = "REMote"
        return super()._execute(command)

    def _factory_settings(self) -> None:
        self._outputs = {terminal: _Output(amps=round(high)) for terminal, (_, high) in _AMPS.items()}
        self._selected = 1
        self._general = False
        for terminal in self._outputs:
            self._settle(terminal)

    def _commands(self) -> dict[str, Handler]:
        return {
            "*RST": self._reset,
            "INSTrument:NSELect": lambda text: self._select(round(number(text, 1, 2))),
            "INSTrument:NSELect?": lambda: str(self._selected),
            "INSTrument[:SELect]": lambda text: self._select(int(choice(text, "OUT[Put]1", "OUT[Put]2")[-1])),
            "INSTrument[:SELect]?": lambda: f"OUTP{self._selected}",
            f"[SOURce:]VOLTage{_LEVEL}": lambda text: self._set(volts=self._volts(text)),
            f"[SOURce:]VOLTage{_LEVEL}?": lambda end=None: f"{self._volts(end) if end else self._output.volts:.3f}",
            f"[SOURce:]CURRent{_LEVEL}": lambda text: self._set(amps=self._amps(text)),
            f"[SOURce:]CURRent{_LEVEL}?": lambda end=None: f"{self._amps(end) if end else self._output.amps:.4f}",
            "APPLy": lambda volts, amps: self._set(volts=self._volts(volts), amps=self._amps(amps)),
            "APPLy?": lambda: f"{self._output.volts:.3f},{self._output.amps:.4f}",
            "MEASure[:SCALar][:VOLTage][:DC]?": self._measure_voltage,
            "MEASure[:SCALar]:CURRent[:DC]?": self._measure_current,
            "OUTPut[:STATe]": self._switch,
            "OUTPut[:STATe]?": lambda: "1" if self._general and self._output.armed else "0",
            "OUTPut:SELect": lambda text: self._arm(boolean(text)),
            "OUTPut:SELect?": lambda: str(int(self._output.armed)),
            "OUTPut:GENeral": self._switch_general,
            "OUTPut:GENeral?": lambda: str(int(self._general)),
            "[SOURce:]VOLTage:PROTection[:LEVel]": lambda text: self._set(protection=number(text, *_PROTECTION)),
            "[SOURce:]VOLTage:PROTection[:LEVel]?": lambda: f"{self._output.protection:.3f}",
            "[SOURce:]VOLTage:PROTection:TRIPped?": lambda: str(int(self._output.over_voltage)),
            "[SOURce:]VOLTage:PROTection:CLEar": lambda: self._set(over_voltage=False),
            "FUSE[:STATe]": lambda text: self._set(fuse=boolean(text)),
            "FUSE[:STATe]?": lambda: str(int(self._output.fuse)),
            "FUSE:TRIPped?": lambda: str(int(self._output.fuse_tripped)),
            **{f"STATus:QUEStionable:INSTrument:ISUMmary{n}:CONDition?": partial(self._condition, n) for n in _AMPS},
            **{f"SYSTem:{mode}": partial(self._set_panel, mode) for mode in ("REMote", "LOCal", "MIX", "RWLock")},
            "SYSTem:BEEPer": lambda: None,
        }

    @property
    def _output(self) -> _Output:
        return self._outputs[self._selected]

    def _volts(self, text: str) -> float:
        return round(number(text, *_VOLTS), 3)

    def _amps(self, text: str) -> float:
        return round(number(text, *_AMPS[self._selected]), 4)

    def _reset(self) -> None:
        self._factory_settings()
        self._changed()

    def _set_panel(self, mode: str) -> None:
        self._panel = mode

    def _select(self, terminal: int) -> None:
        self._selected = terminal

    def _set(self, **settings: float) -> None:
        vars(self._output).update(settings)
        for terminal in self._outputs:
            self._settle(terminal)
        self._changed()

    def _arm(self, on: bool) -> None:
        if on:
            self._set(armed=not self._output.over_voltage, fuse_tripped=False)
        else:
            self._set(armed=False)

    def _switch(self, text: str) -> None:
        on = boolean(text)
        self._general |= on
        self._arm(on)

    def _switch_general(self, text: str) -> None:
        self._general = boolean(text)
        self._set()

    def _settle(self, terminal: int) -> float:
        """Apply and return the voltage that the settings and the load give."""
        output = self._outputs[terminal]
        volts = 0.0
        tripped = False
        if self._general and output.armed:
            volts = min(output.volts, output.amps * self._loads.resistance(terminal))
            output.over_voltage = volts > output.protection
            output.fuse_tripped = output.fuse and volts < output.volts
            if tripped := output.over_voltage or output.fuse_tripped:
                output.armed, volts = False, 0.0
        if volts != self._applied[terminal]:
            self._applied[terminal] = volts
            self._loads.apply(terminal, volts)
        if tripped:
            self._changed()
        return volts

    def _measure_voltage(self) -> str:
        return f"{self._settle(self._selected):.3f}"

    def _measure_current(self) -> str:
        volts = self._settle(self._selected)
        if not (self._general and self._output.armed and self._output.volts):
            return "0.0000"
        amps = self._output.amps if volts < self._output.volts else volts / self._loads.resistance(self._selected)
        return f"{amps:.{4 if amps < 1 else 3}f}"

    def _condition(self, terminal: int) -> str:
        volts = self._settle(terminal)
        output = self._outputs[terminal]
        if self._general and output.armed:
            return str(_CONSTANT_CURRENT if volts < output.volts else _CONSTANT_VOLTAGE)
        return str(_OVER_VOLTAGE * output.over_voltage + _FUSE * output.fuse_tripped)


def simulator(rig: Loads, leads: object, clock: Clock, instrument: Instrument) -> Hmp2020Simulator:
    return Hmp2020Simulator(rig, clock)
