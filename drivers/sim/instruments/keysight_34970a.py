"""A 34970A with 34901A cards. It scans in ascending order, and each CONF replaces the scan list and the format."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from thermobench.core.bench.clock import Clock
from thermobench.core.config.instruments import Instrument
from thermobench.drivers.sim.instruments.meter_setup import (
    CURRENT,
    OHMS_4W,
    RANGES,
    TEMPERATURE,
    THERMAL_EMF,
    UNITS,
    VOLTS,
    MeterSetup,
    sweep_time,
)
from thermobench.drivers.sim.instruments.scpi import (
    Handler,
    ScpiDevice,
    ScpiError,
    boolean,
    channel_list,
    choice,
    matches,
    number,
)
from thermobench.drivers.sim.rig_interfaces import MeterLeads

_IDENTITY = "HEWLETT-PACKARD,34970A,0,13-2-2 SIMULATED"
_RANGES = RANGES | {VOLTS: (0.1, 1.0, 10.0, 100.0, 300.0), CURRENT: (0.01, 0.1, 1.0)}
_CYCLES = (0.02, 0.2, 1, 2, 10, 20, 100, 200)
_FIELDS = ("UNIT", "TIME", "CHANnel", "ALARm")
_CANCEL = b"\x03"


class Keysight34970aSimulator(ScpiDevice):
    def __init__(self, leads: MeterLeads, clock: Clock, cards: Sequence[str] = ("34901A",) * 3) -> None:
        self._leads, self._clock = leads, clock
        self._slots = {100 * slot for slot, card in enumerate(cards, 1) if card != "none"}
        super().__init__(_IDENTITY, self._commands())
        self.terminator = b"\r\n"
        self._power_on()

    def receive(self, data: bytes) -> bytes:
        with self._lock:
            if _CANCEL in data:
                cancelled, _, data = data.rpartition(_CANCEL)
                super().receive(cancelled)
                self._input = b""
            return super().receive(data)

    def save(self) -> dict[str, Any]:
        return {}

    def restore(self, state: Mapping[str, Any]) -> None:
        """Its driver sets it up from scratch."""

    def _power_on(self) -> None:
        self._errors.clear()
        self._reset()

    def _reset(self) -> None:
        self._setups: defaultdict[int, MeterSetup] = defaultdict(MeterSetup)
        self._watched: set[int] = set()  # for an open thermocouple
        self._scan_list: list[int] = []
        self._fields: set[str] = set()
        self._sweeps = 1
        self._memory: list[tuple[float, int]] = []

    def _commands(self) -> dict[str, Handler]:
        couple = "[SENSe:]TEMPerature:TRANsducer:TCouple"
        commands: dict[str, Handler] = {
            "*RST": self._reset,
            "ABORt": lambda: None,
            "SYSTem:CTYPe?": self._card,
            "ROUTe:SCAN": lambda channels: setattr(self, "_scan_list", self._listed(channels)),
            "TRIGger:SOURce": lambda text: choice(text, "IMMediate") and None,
            "TRIGger:COUNt": lambda text: setattr(self, "_sweeps", round(number(text, 1, 100))),
            "INITiate": lambda: setattr(self, "_memory", self._scan()),
            "FETCh?": lambda: self._format(self._memory),
            "READ?": self._read,
            "CONFigure:TEMPerature": self._configure_couple,
            "UNIT:TEMPerature": partial(self._set_couple, None, lambda text: choice(text, "C")),
            f"{couple}:RJUNction": partial(self._set_couple, "junction", lambda text: number(text, -20, 80)),
            f"{couple}:RJUNction:TYPE": partial(
                self._set_couple, "junction_source", lambda text: choice(text, "INTernal", "FIXed")
            ),
            f"{couple}:CHECk": self._watch,
            "[SENSe:]FRESistance:OCOMpensated": self._set_compensation,
        }
        commands |= {f"FORMat:READing:{field}": partial(self._choose_field, field) for field in _FIELDS}
        commands |= {f"CONFigure:{function}": partial(self._configure_range, function) for function in _RANGES}
        return commands | {f"[SENSe:]{function}:NPLCycles": partial(self._set_nplc, function) for function in UNITS}

    def _next_error(self) -> str:
        entry = super()._next_error()
        return entry if entry.startswith("-") else f"+{entry}"

    def _card(self, slot: str) -> str:
        return "HEWLETT-PACKARD,34901A,0,2.3" if number(slot, 100, 300) in self._slots else "HEWLETT-PACKARD,0,0,0"

    def _listed(self, channels: str) -> list[int]:
        listed = sorted(set(channel_list(channels)))
        if any(channel // 100 * 100 not in self._slots or not 1 <= channel % 100 <= 22 for channel in listed):
            raise ScpiError(-222)
        return listed

    def _set_up_for(self, function: str, channels: str) -> list[MeterSetup]:
        setups = [self._setups[channel] for channel in self._listed(channels)]
        if any(setup.function != function for setup in setups):
            raise ScpiError(-221)
        return setups

    def _configure(self, channels: str, make: Callable[[], MeterSetup]) -> None:
        setups = {channel: make() for channel in self._listed(channels)}
        if not all(setup.fits(channel) for channel, setup in setups.items()):
            raise ScpiError(-221)
        self._setups |= setups
        self._watched -= setups.keys()
        self._scan_list, self._fields, self._sweeps = list(setups), set(), 1

    def _configure_range(self, function: str, span: str, channels: str | None = None) -> None:
        ranges = {}
        if channels is not None and not matches("AUTO", span):
            expected = number(span, 0, _RANGES[function][-1])
            ranges[function] = next(each for each in _RANGES[function] if each >= expected)
        self._configure(channels or span, lambda: MeterSetup(function, dict(ranges), {function: 1.0}))

    def _configure_couple(self, probe: str, kind: str, channels: str) -> None:
        choice(probe, "TCouple")
        letter = choice(kind, *"JKNTERSB")
        self._configure(
            channels,
            lambda: MeterSetup(TEMPERATURE, nplc={TEMPERATURE: 1.0}, thermocouple=letter, junction_source="INTernal"),
        )

    def _set_couple(self, name: str | None, parse: Callable[[str], object], text: str, channels: str) -> None:
        value = parse(text)
        for setup in self._set_up_for(TEMPERATURE, channels):
            if name:
                setattr(setup, name, value)

    def _watch(self, text: str, channels: str) -> None:
        self._set_up_for(TEMPERATURE, channels)
        listed = set(self._listed(channels))
        self._watched = self._watched | listed if boolean(text) else self._watched - listed

    def _set_compensation(self, text: str, channels: str) -> None:
        for setup in self._set_up_for(OHMS_4W, channels):
            setup.offset_compensation = boolean(text)

    def _set_nplc(self, function: str, text: str, channels: str) -> None:
        asked = number(text, _CYCLES[0], _CYCLES[-1])
        for setup in self._set_up_for(function, channels):
            setup.nplc[function] = next(each for each in _CYCLES if each >= asked)

    def _choose_field(self, field: str, text: str) -> None:
        self._fields = self._fields | {field} if boolean(text) else self._fields - {field}

    def _scan(self) -> list[tuple[float, int]]:
        if not (channels := self._scan_list * self._sweeps):
            raise ScpiError(-221)
        self._clock.sleep(sweep_time([self._setups[channel] for channel in channels]))
        return [
            (self._setups[each].measure(self._leads, each, each in self._watched, THERMAL_EMF), each)
            for each in channels
        ]

    def _read(self) -> str:
        self._memory = []
        return self._format(self._scan())

    def _format(self, readings: list[tuple[float, int]]) -> str:
        if not readings:
            raise ScpiError(-230)
        fields = []
        for value, channel in readings:
            unit = f" {UNITS[self._setups[channel].function]}" * ("UNIT" in self._fields)
            fields.append(f"{value if math.isfinite(value) else 9.9e37:+.8E}{unit}")
            others = {"TIME": "00000000.000", "CHANnel": str(channel), "ALARm": "0"}
            fields += [text for field, text in others.items() if field in self._fields]
        return ",".join(fields)


def simulator(rig: object, leads: MeterLeads, clock: Clock, instrument: Instrument) -> Keysight34970aSimulator:
    return Keysight34970aSimulator(leads, clock, instrument.cards)
