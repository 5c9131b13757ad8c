"""The sensors between a rig and a meter, with their hidden offsets and their noise.

A rig says what is wired to each input. Wherever it has a thermometer, that is of the kind that the configuration
expects. On any other input, a thermometer hangs in the room, and a plain function finds a short or a resistor.
"""

import math
import random
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache

import numpy as np

from thermobench.core.config.bench import BenchConfig
from thermobench.core.errors import InputError, require
from thermobench.core.sensors.sensor import Floats, Sensor
from thermobench.core.sensors.thermocouple import Thermocouple
from thermobench.core.units import ZERO_CELSIUS
from thermobench.drivers.sim.rig_interfaces import Electrical
from thermobench.drivers.sim.rigs.rig import Rig

_NOISE = {"V": 0.008, "ohm": 0.001}  # K
_SPARE_RESISTOR, _LEAD_RESISTANCE = 100.0, 0.2
_STALE = 2.0  # seconds; one sweep sees one state of the rig


class Leads:
    def __init__(self, rig: Rig, config: BenchConfig, meter: str) -> None:
        self.broken: set[int | None] = set()
        self.detached: set[int | None] = set()
        self.reversed = set(_terminals(config, meter, "reversed", rig.truth.reversed))
        self._swapped: dict[int | None, int | None] = {}
        for pair in rig.truth.swapped:
            if len(terminals := _terminals(config, meter, "swapped", pair)) == 1:
                raise InputError(f"simulation.swapped: {' and '.join(pair)} are not on one meter")
            self._swapped |= dict(zip(terminals, reversed(terminals), strict=True))
        self.stuck: set[int | None] = set()
        self._stuck_at: dict[tuple[int | None, Electrical], float] = {}
        self._rig = rig
        # A rig that has a `measure` of its own is wired to the front jacks directly.
        self._front_jacks: Callable[[None, Electrical], float] | None = getattr(rig, "measure", None)
        self._noise = random.Random(f"{rig.truth.seed} {meter} {rig.age}")
        self._sensors: dict[int | None, Sensor] = dict.fromkeys(rig.temperatures(), Thermocouple("K"))
        self._junctions: dict[int | None, float | None] = defaultdict(float)  # None is the room
        for name, channel in config.channel.items():
            if channel.on_meter and channel.instrument == meter and channel.thermometer:
                terminal, holder = channel.meter_channel().terminal, config.junction_of(name)
                self._sensors[terminal] = channel.thermometer
                constant = config.constant.get(holder or "")
                self._junctions[terminal] = constant.si - ZERO_CELSIUS if constant else channel.fixed_junction
        self._groups: dict[Sensor, list[int | None]] = defaultdict(list)
        for terminal, sensor in self._sensors.items():
            self._groups[sensor].append(terminal)
        self._offsets = {terminal: self._draw_offset(terminal) for terminal in self._sensors}
        self._strays = {terminal: self._draw_stray(terminal) for terminal in (*self._sensors, *rig.voltages())}
        self._signals: dict[int | None, tuple[float, float]] = {}
        self._seen = (-math.inf, 0)
        self._converted: set[int | None] = set()
        self._temperatures: Mapping[int | None, float] = {}
        self._room = rig.room

    def _draw_offset(self, terminal: int | None) -> tuple[float, float]:
        """At 40 °C, and per kelvin. It belongs to the input, so adding a channel changes no other."""
        draw = random.Random(f"{self._rig.truth.seed} {terminal}").uniform
        if terminal is None:
            return draw(-0.003, 0.003), 0.0  # the reference
        if self._sensors[terminal].unit == "V":
            return draw(0.052, 0.098), draw(-0.0004, 0.0004)
        return draw(-0.1, 0.1), draw(-0.001, 0.001)

    def _draw_stray(self, terminal: int | None) -> float:
        return self._rig.truth.stray_emf * random.Random(f"{self._rig.truth.seed} {terminal} stray").gauss(1.0, 0.7)

    def offset(self, terminal: int | None, celsius: float) -> float:
        """The hidden truth: how much too high this sensor reads."""
        at_40, slope = self._offsets[terminal]
        shared = self._rig.slope_error if self._sensors[terminal].unit == "V" else 0.0
        return at_40 + (slope + shared) * (celsius - 40)

    def terminal_temperature(self) -> float:
        return self._rig.room

    def probe_temperature(self) -> float:
        self._rig.catch_up(_STALE)
        return self._rig.temperatures()[None] + self._noise.gauss(0.0, _NOISE["ohm"])

    def rewired(self) -> None:
        """After a change to the sets of faulty terminals."""
        self._seen = (-math.inf, 0)
        self._stuck_at = {key: value for key, value in self._stuck_at.items() if key[0] in self.stuck}

    def measure(self, terminal: int | None, function: Electrical) -> float:
        if terminal in self.broken:
            return math.inf
        if self._front_jacks is None or terminal is not None:
            value = self._measure(self._swapped.get(terminal, terminal), function)
        else:
            value = 0.0 if None in self.detached else self._front_jacks(None, function)
        if terminal in self.reversed and function in ("volts", "current"):
            value = -value
        return self._stuck_at.setdefault((terminal, function), value) if terminal in self.stuck else value

    def _measure(self, terminal: int | None, function: Electrical) -> float:
        rig = self._rig
        rig.catch_up(_STALE)
        if self._seen != (rig.age, rig.changes):
            self._refresh()
        if function == "current":
            supplied = 1 if terminal is None else terminal % 100 - 20
            return rig.volts[supplied] / rig.resistance(supplied) + self._noise.gauss(0.0, 2e-6)
        sensor = self._sensors.get(terminal)
        if sensor and terminal not in self._converted:
            self._convert(sensor)
        is_resistor = sensor.unit == "ohm" if sensor else terminal not in self._signals
        if function == "volts":
            value, noise = (0.0, 3e-7) if is_resistor else self._signals[terminal]
            value += self._strays.get(terminal, 0.0) * (self._room - rig.truth.room)
        else:
            value, noise = self._signals[terminal] if sensor and is_resistor else (_SPARE_RESISTOR, 3e-4)
            value += _LEAD_RESISTANCE if function == "ohms" else 0.0
        return value + self._noise.gauss(0.0, noise) if math.isfinite(value) else math.inf

    def _refresh(self) -> None:
        rig = self._rig
        with rig.lock:
            self._temperatures, self._room = rig.temperatures(), rig.room
            self._signals, self._seen = dict(rig.voltages()), (rig.age, rig.changes)
        for terminal in list(self.detached):
            self._temperatures = {**self._temperatures, terminal: self._room}
            if terminal in self._signals:
                self._signals[terminal] = (0.0, self._signals[terminal][1])
        self._converted.clear()

    def _convert(self, sensor: Sensor) -> None:
        """All thermometers of one kind at once, and only when one of them is measured."""
        terminals, room = self._groups[sensor], self._room
        felt = []
        for terminal in terminals:
            celsius = self._temperatures.get(terminal, room)
            felt.append(celsius + self.offset(terminal, celsius))
        noise = _NOISE[sensor.unit]
        signal, warmer = sensor.signal(np.array([felt, [celsius + noise for celsius in felt]]))
        noises = np.abs(warmer - signal)
        if sensor.unit == "V":
            junctions = (self._junctions[terminal] for terminal in terminals)
            signal = signal - _junction_emfs(sensor, tuple(room if own is None else own for own in junctions))
        self._signals.update(zip(terminals, zip(signal.tolist(), noises.tolist(), strict=True), strict=True))
        self._converted.update(terminals)


def _terminals(config: BenchConfig, meter: str, key: str, names: Sequence[str]) -> list[int | None]:
    """Of those channels that are on this meter."""
    on_meters = {name: channel for name, channel in config.channel.items() if channel.on_meter}
    for name in names:
        require(f"simulation.{key}", "channel on a meter", name, on_meters)
    return [on_meters[name].meter_channel().terminal for name in names if on_meters[name].instrument == meter]


@lru_cache(maxsize=16)
def _junction_emfs(sensor: Sensor, junctions: tuple[float, ...]) -> Floats:
    return sensor.signal(np.array(junctions))
