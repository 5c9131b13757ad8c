"""What every simulated rig has: a room, a circulating bath, a supply's voltages, and time."""

import math
import threading
from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from thermobench.core.bench.clock import Clock
from thermobench.core.config.bench import BenchConfig
from thermobench.core.methods.catalogue import DEFAULT_RIG
from thermobench.core.schema import Count, Flag, Real, Section

_DAY = 86400.0
_BATH_RATE = 4 / 60  # K/s at the most
_BATH_LAG = 45.0
_BATH_IDLE = 6 * 3600.0  # a stopped bath drifts to the room
_WANDER_PERIOD = 420.0
_LONGEST_STEP, _SLEWING_STEP = 300.0, 10.0


class Truth(Section):
    """`[simulation]`. No part of the core is ever given it."""

    rig: str = DEFAULT_RIG
    seed: Count = 1
    draw_errors: Flag = False
    room: Annotated[Real, Field(ge=0, le=45)] = 22.0
    room_swing: Annotated[Real, Field(ge=0, le=10)] = 1.0
    bath_cycle: Annotated[Real, Field(ge=0, le=1)] = 0.002  # K, the swing of the bath's own controller
    stray_emf: Annotated[Real, Field(ge=0, le=1e-5)] = 0.0  # V at each input for each kelvin that the room swings
    conductivity: Annotated[Real, Field(ge=0.001, le=100)] = 0.0313
    conductivity_slope: Annotated[Real, Field(ge=-0.1, le=0.1)] = 0.000117
    thickness_mm: Annotated[Real, Field(ge=1, le=500)] | None = None
    heat_capacity: Annotated[Real, Field(ge=1e3, le=1e7)] = 60e3  # of the specimen, J/(m³ K)
    reversed: list[str] = Field(default=[])  # channels whose two wires are the wrong way round
    swapped: list[Annotated[list[str], Field(min_length=2, max_length=2)]] = Field(default=[])  # on each other's input


class Rig(ABC):
    """Terminals are the meter's card channels, and None for its front jacks. Temperatures are in °C."""

    TRUTH: ClassVar[type[Truth]] = Truth  # a rig with more keys has a subclass

    def __init__(self, truth: Truth, config: BenchConfig, clock: Clock) -> None:
        self.truth = truth
        self.lock = threading.RLock()
        self.age = 0.0  # seconds since the rig was built, over all its runs
        self.bath = truth.room
        self.volts = {1: 0.0, 2: 0.0}
        self.slope_error = 0.0  # that all its thermocouples share
        self.changes = 0  # counts what makes a reading out of date at once
        self._set_point: float | None = None
        self._clock, self._seen = clock, clock.now()

    @cached_property
    def random(self) -> "np.random.Generator":
        return np.random.default_rng(self.truth.seed)

    @property
    def room(self) -> float:
        return self.truth.room + self.truth.room_swing * math.sin(2 * math.pi * self.age / _DAY)

    @property
    def fluid(self) -> float:
        """The bath, with the wander of its own controller."""
        running = self._set_point is not None
        return self.bath + running * self.truth.bath_cycle * math.sin(2 * math.pi * self.age / _WANDER_PERIOD)

    def catch_up(self, within: float = 0.0) -> None:
        if self._clock.now() - self._seen <= within:  # as for every input of a sweep but the first
            return
        with self.lock:
            behind = self._clock.now() - self._seen
            self._seen += behind
            self.run(behind)

    def run(self, seconds: float) -> None:
        while seconds > 0:
            goal = self.room if self._set_point is None else self._set_point
            slewing = self._set_point is not None and abs(goal - self.bath) > 0.002
            step = min(seconds, _SLEWING_STEP if slewing else _LONGEST_STEP)
            move = (goal - self.bath) * -math.expm1(-step / (_BATH_IDLE if self._set_point is None else _BATH_LAG))
            self.bath += min(max(move, -_BATH_RATE * step), _BATH_RATE * step)
            self.age += step
            self._step(step)
            seconds -= step

    def apply(self, terminal: int, volts: float) -> None:
        with self.lock:
            self.catch_up()
            self.volts[terminal] = volts
            self.changes += 1

    def regulate(self, set_point: float | None) -> None:
        with self.lock:
            self.catch_up()
            self._set_point = set_point

    def bath_temperature(self) -> float:
        self.catch_up(1.0)
        return self.fluid

    def resistance(self, terminal: int) -> float:
        return math.inf

    def voltages(self) -> Mapping[int | None, tuple[float, float]]:
        """Each wired voltage, and its noise."""
        return {}

    def shows(self, channel: str) -> float | None:
        """What an unconnected meter of the rig's own shows for a manual channel, in that channel's unit."""
        return None

    def save(self) -> dict[str, Any]:
        return {"age": self.age, "bath": self.bath}

    def restore(self, state: Mapping[str, Any]) -> None:
        self.age, self.bath = state["age"], state["bath"]

    @abstractmethod
    def _step(self, seconds: float) -> None: ...

    @abstractmethod
    def temperatures(self) -> Mapping[int | None, float]:
        """The true temperature at each wired thermometer. The front one also serves a readout or a typed reference."""
