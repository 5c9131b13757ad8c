"""An oven whose display errs, whose air is uneven and cycles, which overshoots, and whose door can be opened."""

import math
import random
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import Field

from thermobench.core.bench.clock import Clock
from thermobench.core.bench.plan.placement import Places
from thermobench.core.config.bench import BenchConfig
from thermobench.core.methods.chamber.plan import OPEN
from thermobench.core.methods.chamber.positions import Position
from thermobench.core.methods.chamber.study import ChamberStudy
from thermobench.core.schema import Real
from thermobench.core.units import convert, unit
from thermobench.drivers.sim.rigs.demo import Demo
from thermobench.drivers.sim.rigs.rig import Rig, Truth

_PERIOD = 360.0  # seconds of its controller's cycle
_STEP = 5.0
_NATURAL = 1 / 150  # rad/s, of the air's answer to its controller
_DOOR_LAG, _THERMOMETER_LAG = 400.0, 20.0
_CENTRE = (0.5, 0.5, 0.5)

_Part = Annotated[Real, Field(ge=0, le=0.2)]


class ChamberTruth(Truth):
    display_error: _Part = 0.012  # at most; of the chamber's distance from the room
    unevenness: _Part = 0.012  # the same, between the centre and a corner
    cycle: Annotated[Real, Field(ge=0, le=5)] = 0.15  # K
    damping: Annotated[Real, Field(ge=0.2, le=2)] = 0.85  # below 1 it overshoots


class Chamber(Rig):
    TRUTH = ChamberTruth
    truth: ChamberTruth

    def __init__(self, truth: ChamberTruth, config: BenchConfig, clock: Clock) -> None:
        super().__init__(truth, config, clock)
        keys = config.study or {}
        study = ChamberStudy.read(keys, "study") if keys.get("method") == "chamber" else ChamberStudy(method="chamber")
        self._config, self._display = config, study.display
        scanned = {name: each for name, each in config.channel.items() if each.on_meter and each.thermometer}
        self._positions = {
            each.meter_channel().terminal: study.position_of(name) or _CENTRE for name, each in scanned.items()
        }
        draw = random.Random(f"{truth.seed} chamber").uniform
        self._display_error = truth.display_error * draw(-1, 1)
        self._slopes = [2 * truth.unevenness / 3 * draw(-1, 1) for _ in _CENTRE]
        self._air, self._rate, self._felt, self._is_open = truth.room, 0.0, truth.room, False

    def air_at(self, position: Position, centre: float) -> float:
        """The hidden truth, where the centre has this temperature."""
        part = sum(slope * (each - 0.5) for slope, each in zip(self._slopes, position, strict=True))
        return centre + part * (centre - self.truth.room)

    def steady_centre(self, display: float) -> float:
        """The hidden truth: the mean temperature at the centre."""
        return display + self._display_error * (display - self.truth.room)

    def _step(self, seconds: float) -> None:
        count = math.ceil(seconds / _STEP)
        step, goal = seconds / count, self.steady_centre(self.bath)
        for left in reversed(range(count)):
            self._rate += (_NATURAL * (goal - self._air) - 2 * self.truth.damping * self._rate) * _NATURAL * step
            self._air += (self._rate + self._is_open * (self.room - self._air) / _DOOR_LAG) * step
            cycle = self.truth.cycle * math.sin(2 * math.pi * (self.age - left * step) / _PERIOD)
            there = self._air + (0.0 if self._set_point is None else cycle)
            self._felt += (there - self._felt) * -math.expm1(-step / _THERMOMETER_LAG)

    def temperatures(self) -> Mapping[int | None, float]:
        return {None: self._felt, **{terminal: self.air_at(at, self._felt) for terminal, at in self._positions.items()}}

    def move(self, places: Places) -> None:
        """Its thermometers are fixed."""

    def dial(self, celsius: float | None) -> None:
        self.regulate(celsius)

    def do(self, deed: str) -> None:
        with self.lock:
            self.catch_up()
            self._is_open = deed == OPEN

    def shows(self, channel: str) -> float | None:
        if channel != self._display:
            return None
        self.catch_up()
        return convert(round(self.bath, 1), unit("°C"), unit(self._config.channel[channel].shown_unit))

    def save(self) -> dict[str, Any]:
        return super().save() | {"air": [self._air, self._rate, self._felt, self._is_open, self._set_point]}

    def restore(self, state: Mapping[str, Any]) -> None:
        super().restore(state)
        self._air, self._rate, self._felt, self._is_open, self._set_point = state["air"]


RIG = Chamber
DEMO = Demo(hours=2.2, edits={'["105 °C"]': '["105 °C", "150 °C"]'}, states=3)  # on its way to the second
