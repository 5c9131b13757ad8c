"""A Fluke 1586A. It sweeps in the background, and its readings carry no channel numbers."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from thermobench.core.bench.clock import Clock
from thermobench.core.config.instruments import Instrument
from thermobench.drivers.sim.instruments.scpi import Handler, ScpiDevice, ScpiError, channel_list, number
from thermobench.drivers.sim.rig_interfaces import Electrical, MeterLeads

_FUNCTIONS: dict[str, tuple[Electrical, str, float]] = {
    "VOLTage[:DC]": ("volts", "VOLT", 50.0),
    "RESistance": ("ohms", "RES", 1e8),
    "FRESistance": ("ohms-4w", "FRES", 1e8),
    "CURRent[:DC]": ("current", "CURR", 0.1),
}
_READING_TIME = 0.25  # seconds; assumed
_OVER_RANGE = 1.2
_NO_DATA = "9.910000e+37"
_SWEEP_DONE = 1 << 4


class Fluke1586aSimulator(ScpiDevice):
    def __init__(self, leads: MeterLeads, clock: Clock, cards: Sequence[str] = ("1586-2586",) * 2) -> None:
        self._leads, self._clock = leads, clock
        self._slots = {slot for slot, card in enumerate(cards, 1) if card != "none"}
        self.files = ["an earlier scan"]
        super().__init__("FLUKE,1586A,SIMULATED,1.02", self._commands())
        self.terminator = b"\r\n"
        self._power_on()

    def save(self) -> dict[str, Any]:
        return {}

    def restore(self, state: Mapping[str, Any]) -> None:
        """Its driver sets it up from scratch."""

    def _power_on(self) -> None:
        self._errors.clear()
        self._reset()

    def _reset(self) -> None:
        self._setups: dict[int, tuple[str, float]] = {}  # function and range
        self._scan_list: list[int] = []
        self._sweeps: list[str] = []
        self._done_at, self._events = math.inf, 0

    def _commands(self) -> dict[str, Handler]:
        return {f"CONFigure:{function}": partial(self._configure, function) for function in _FUNCTIONS} | {
            "*RST": self._reset,
            "ABORt": lambda: setattr(self, "_done_at", math.inf),
            "CONFigure?": lambda: (
                ",".join(f'"{_FUNCTIONS[self._setup(each)[0]][1]}"' for each in self._scan_list) or '""'
            ),
            "ROUTe:SCAN": lambda channels: setattr(self, "_scan_list", self._listed(channels)),
            "ROUTe:SCAN?": lambda: ",".join(map(str, self._scan_list)) or '""',
            "TRIGger:COUNt": self._count,
            "INITiate[:IMMediate]": self._initiate,
            "STATus:OPERation[:EVENt]?": self._status,
            "FETCh?": lambda: self._sweeps[-1] if self._sweeps else _NO_DATA,
            "DATA:READ?": lambda: self._sweeps.pop(0) if self._sweeps else _NO_DATA,
            "MEMory:LOG:CLEar": lambda: self.files.clear(),
        }

    def _count(self, text: str) -> None:
        number(text, 1, 1)  # only single sweeps are simulated

    def _setup(self, channel: int) -> tuple[str, float]:
        return self._setups.get(channel, ("VOLTage[:DC]", 50.0))

    def _listed(self, channels: str) -> list[int]:
        listed = sorted(set(channel_list(channels)))
        if any(channel // 100 not in self._slots or not 1 <= channel % 100 <= 22 for channel in listed):
            raise ScpiError(-222)
        return listed

    def _configure(self, function: str, span: str, channels: str | None = None) -> None:
        electrical, _, highest = _FUNCTIONS[function]
        setup, listed = (function, number(span, 0, highest) if channels else highest), self._listed(channels or span)
        allowed = {"current": range(21, 23), "ohms-4w": range(1, 11)}.get(electrical, range(1, 21))
        if any(channel % 100 not in allowed for channel in listed):
            raise ScpiError(-221)
        self._setups |= dict.fromkeys(listed, setup)
        self._scan_list = listed

    def _initiate(self) -> None:
        if not self._scan_list:
            raise ScpiError(-221)
        self._sweeps, self._done_at = [], self._clock.now() + _READING_TIME * len(self._scan_list)

    def _execute(self, command: str) -> str | None:
        if self._clock.now() >= self._done_at:
            self._sweeps.append(",".join(map(self._measure, self._scan_list)))
            self._done_at, self._events = math.inf, _SWEEP_DONE
        return super()._execute(command)

    def _measure(self, channel: int) -> str:
        function, span = self._setup(channel)
        value = self._leads.measure(channel, _FUNCTIONS[function][0])
        return f"{value if abs(value) <= _OVER_RANGE * span else 9.9e37:.6e}"

    def _status(self) -> str:
        events, self._events = self._events, 0
        return str(events)


def simulator(rig: object, leads: MeterLeads, clock: Clock, instrument: Instrument) -> Fluke1586aSimulator:
    return Fluke1586aSimulator(leads, clock, instrument.cards)
