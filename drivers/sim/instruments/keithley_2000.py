"""A Keithley 2000 without a scanner card. Its bytes take the time that they would on a serial line."""

import math
from functools import partial

from thermobench.core.bench.clock import Clock
from thermobench.core.config.instruments import Instrument
from thermobench.drivers.sim.instruments.keithley_trigger import TriggeredMeter
from thermobench.drivers.sim.instruments.meter_setup import (
    CURRENT,
    OHMS,
    OHMS_4W,
    RANGES,
    THERMAL_EMF,
    UNITS,
    VOLTS,
    autorange,
    ohms_current,
)
from thermobench.drivers.sim.instruments.scpi import (
    Handler,
    accept,
    boolean,
    choice,
    number,
    string,
)
from thermobench.drivers.sim.rig_interfaces import Electrical, MeterLeads

_IDENTITY = "KEITHLEY INSTRUMENTS INC.,MODEL 2000,SIMULATED,A20  /A02  "
_RANGES = RANGES | {CURRENT: (0.01, 0.1, 1.0, 3.0)}
_ELECTRICAL: dict[str, Electrical] = {VOLTS: "volts", OHMS: "ohms", OHMS_4W: "ohms-4w", CURRENT: "current"}
_MAINS_HZ = 50
_OVER_RANGE = 1.2
_BITS_A_BYTE = 10
_CANCEL = b"\x03"


class Keithley2000Simulator(TriggeredMeter):
    """On a virtual clock nothing takes time, since two meters that work at once share one thread there."""

    def __init__(self, leads: MeterLeads, clock: Clock, baud: int = 4800) -> None:
        self._leads, self._clock, self._baud = leads, clock, baud
        self._switch = "front"
        self.display = True  # its keys are dead without it
        self._busy = 0.0
        super().__init__(_IDENTITY, self._commands())
        self._power_on()

    def receive(self, data: bytes) -> bytes:
        with self._lock:
            if _CANCEL in data:
                data, self._input = data.rpartition(_CANCEL)[2], b""
            began = self._clock.now()
            self._busy = 0.0
            reply = super().receive(data)
            if self._clock.speed < math.inf:
                self._busy += _BITS_A_BYTE * (len(data) + len(reply)) / self._baud
                self._clock.sleep(began + self._busy - self._clock.now())
            return reply

    def _power_on(self) -> None:
        self._errors.clear()
        self.display = True
        self._reset(continuous=True)

    def _reset(self, continuous: bool) -> None:
        self._reset_trigger(continuous)
        self._function, self._autozero = VOLTS, True
        self._ranges: dict[str, float] = {}
        self._nplc = dict.fromkeys(_ELECTRICAL, 1.0)
        self._elements = {"READing"}

    def _commands(self) -> dict[str, Handler]:
        sense: dict[str, Handler] = {
            "FUNCtion": self._keep("_function", lambda text: choice(string(text), *_ELECTRICAL))
        }
        for function in _ELECTRICAL:
            sense |= {
                f"{function}:NPLCycles": partial(self._set_nplc, function),
                f"{function}:RANGe[:UPPer]": partial(self._set_range, function),
                f"{function}:RANGe:AUTO": partial(self._set_autorange, function),
                f"{function}:DIGits": accept(lambda text: number(text, 4, 7)),
                f"{function}:AVERage:STATe": accept(boolean),
            }
        return {
            **self._trigger_commands(),
            "*RST": lambda: self._reset(continuous=False),
            "SYSTem:PRESet": lambda: self._reset(continuous=True),
            "SYSTem:AZERo:STATe": self._keep("_autozero", boolean),
            "DISPlay:ENABle": self._keep("display", boolean),
            "FORMat:ELEMents": self._choose_elements,
            "INITiate:CONTinuous": self._keep("_continuous", boolean),
            "TRIGger:COUNt": accept(lambda text: number(text, 1, 1)),
            "TRIGger:DELay": accept(lambda text: number(text, 0, 0)),
            "SAMPle:COUNt": self._keep("_samples", lambda text: round(number(text, 1, 1024))),
            "ABORt": lambda: None,
            **{f"[SENSe[1]:]{form}": handler for form, handler in sense.items()},
        }

    def _set_nplc(self, function: str, text: str) -> None:
        self._nplc[function] = number(text, 0.01, 10)

    def _set_range(self, function: str, text: str) -> None:
        expected = number(text, 0, _RANGES[function][-1])
        self._ranges[function] = next(each for each in _RANGES[function] if each >= expected)

    def _set_autorange(self, function: str, text: str) -> None:
        if boolean(text):
            self._ranges.pop(function, None)

    def _choose_elements(self, first: str, *others: str) -> None:
        self._elements = {choice(element, "READing", "CHANnel", "UNITs") for element in (first, *others)}

    def _sweep(self) -> str:
        return ",".join(self._measure() for _ in range(self._samples))

    def _measure(self) -> str:
        function = self._function
        self._busy += self._nplc[function] / _MAINS_HZ * (3 if self._autozero else 1)
        open_jacks = math.inf if function in (OHMS, OHMS_4W) else 0.0  # nothing is wired to the rear
        value = self._leads.measure(None, _ELECTRICAL[function]) if self._switch == "front" else open_jacks
        if function == OHMS_4W:  # it has no offset compensation
            value += THERMAL_EMF / ohms_current(self._ranges.get(function) or autorange(value))
        most = _OVER_RANGE * self._ranges.get(function, _RANGES[function][-1])
        text = f"{value:+.8E}{UNITS[function] * ('UNITs' in self._elements)}" if abs(value) <= most else "+9.9E37"
        return text + ",0" * ("CHANnel" in self._elements)


def simulator(rig: object, leads: MeterLeads, clock: Clock, instrument: Instrument) -> Keithley2000Simulator:
    return Keithley2000Simulator(leads, clock, instrument.baud or 4800)
