"""A Keithley DAQ6510 with 7700 cards. Its channels are set up like the 2700's, but it scans into a buffer."""

import math
from typing import ClassVar

from thermobench.core.bench.clock import Clock
from thermobench.core.config.instruments import Instrument
from thermobench.drivers.sim.instruments.keithley_2700 import OWN, Keithley2700Simulator
from thermobench.drivers.sim.instruments.meter_setup import (
    CURRENT,
    HIGHEST_COMPENSATED,
    OHMS,
    OHMS_4W,
    RANGES,
    TEMPERATURE,
    THERMAL_EMF,
    sweep_time,
)
from thermobench.drivers.sim.instruments.scpi import Handler, ScpiError, boolean, choice, matches, number, string
from thermobench.drivers.sim.rig_interfaces import MeterLeads

_POWER_ON = 1 << 7
_BUFFER_SIZE = 100_000


class Daq6510Simulator(Keithley2700Simulator):
    identity = "KEITHLEY INSTRUMENTS,MODEL DAQ6510,SIMULATED,1.7.12b"
    most_cycles = 12
    ranges: ClassVar = RANGES | {
        OHMS: (10.0, *RANGES[OHMS]),
        OHMS_4W: (1.0, 10.0, *RANGES[OHMS]),
        CURRENT: (1e-5, 1e-4, 1e-3, 0.01, 0.1, 1.0, 3.0),
    }

    def _power_on(self) -> None:
        super()._power_on()
        self._events = _POWER_ON

    def _reset(self, continuous: bool) -> None:
        super()._reset(continuous)
        self._buffer: list[dict[str, str]] = []
        self._watched: set[int] = set()  # for an open thermocouple

    def _system_commands(self) -> dict[str, Handler]:
        return {
            "*RST": lambda: self._reset(continuous=False),
            "*CLS": self._clear,
            "*ESR?": self._read_events,
            "*LANG?": lambda: "SCPI",
            "ABORt": lambda: None,
            "SYSTem:CARD1:IDN?": lambda: self._card(0),
            "SYSTem:CARD2:IDN?": lambda: self._card(1),
            "ROUTe:TERMinals?": lambda: self._switch[:4].upper(),
            "ROUTe:SCAN:CREate": lambda channels: setattr(self, "_scan_list", self._listed(channels)),
            "ROUTe:SCAN:COUNt:SCAN": lambda text: setattr(self, "_sweeps", round(number(text, 1, 100))),
            "TRACe:CLEar": lambda: self._buffer.clear(),
            "TRACe:ACTual?": lambda: str(len(self._buffer)),
            "TRACe:DATA?": self._data,
            "INITiate[:IMMediate]": lambda: self._take(self._scan_list * self._sweeps or [OWN]),
            "READ?": self._read,
            "FETCh?": self._fetch,
            "[SENSe[1]:]TEMPerature:UNIT": self._check_unit,
            "[SENSe[1]:]TEMPerature:ODETector": self._watch,
        }

    def _next_error(self) -> str:
        entry = super()._next_error()
        return f'{entry[:-1]};{"0;0 0" if entry.startswith("0") else "1;2000/01/01 00:00:00.000"}"'

    def _clear(self) -> None:
        self._errors.clear()
        self._events = 0

    def _read_events(self) -> str:
        events, self._events = self._events, 0
        return str(events)

    def _card(self, index: int) -> str:
        return "Empty Slot" if self._cards[index] == "NONE" else f"{self._cards[index]},20Ch Mux w/CJC,0.0.0a,0"

    def _check_unit(self, text: str, channels: str | None = None) -> None:
        choice(text, "CELSius")
        self._set_up_for(TEMPERATURE, channels)

    def _set_compensation(self, text: str, channels: str | None = None) -> None:
        """ON leaves it no range above 10 kΩ; AUTO compensates on those that allow it."""
        is_auto = matches("AUTO", text)
        super()._set_compensation("ON" if is_auto else text, channels)
        for setup in self._set_up_for(OHMS_4W, channels):
            if setup.offset_compensation and not is_auto:
                setup.most_ohms = HIGHEST_COMPENSATED

    def _watch(self, text: str, channels: str | None = None) -> None:
        listed = set(self._listed(channels))
        self._watched = self._watched | listed if boolean(text) else self._watched - listed

    def _take(self, channels: list[int]) -> None:
        self._clock.sleep(sweep_time([self._setups[channel] for channel in channels]))
        for channel in channels:
            front, value = self._switch == "front", math.inf
            if front or channel:
                terminal = None if front else channel
                value = self._setups[channel].measure(self._leads, terminal, channel in self._watched, THERMAL_EMF)
            reading = f"{value if math.isfinite(value) else 9.9e37:.6E}"
            self._buffer.append({"READing": reading, "CHANnel": str(channel or self._switch.title())})
        del self._buffer[:-_BUFFER_SIZE]

    def _read(self) -> str:
        self._take([OWN])
        return self._fetch()

    def _fetch(self) -> str:
        if not self._buffer:
            raise ScpiError(-230)
        return self._buffer[-1]["READing"]

    def _data(self, first: str, last: str, buffer: str = "'defbuffer1'", *elements: str) -> str:
        choice(string(buffer), "DEFBUFFER1")
        start, end = (round(number(each, 1, len(self._buffer))) for each in (first, last))
        chosen = [choice(each, "READing", "CHANnel") for each in elements or ["READ"]]
        return ",".join(entry[element] for entry in self._buffer[start - 1 : end] for element in chosen)


def simulator(rig: object, leads: MeterLeads, clock: Clock, instrument: Instrument) -> Daq6510Simulator:
    return Daq6510Simulator(leads, clock, instrument.cards)
