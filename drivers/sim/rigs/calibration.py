"""A stirred calibration bath with a reference thermometer and up to forty sensors in a block."""

import math
from collections.abc import Mapping
from typing import Any

from thermobench.core.bench.clock import Clock
from thermobench.core.config.bench import BenchConfig
from thermobench.drivers.sim.rigs.demo import Demo
from thermobench.drivers.sim.rigs.rig import Rig, Truth

_BLOCK_LAG = 120.0
_UNEVENNESS = 0.003  # K at the most between a hole and the reference's
_INPUTS = [*range(101, 121), *range(201, 221)]


class CalibrationBath(Rig):
    def __init__(self, truth: Truth, config: BenchConfig, clock: Clock) -> None:
        super().__init__(truth, config, clock)
        self._block = truth.room
        self._holes = dict(zip(_INPUTS, self.random.uniform(-_UNEVENNESS, _UNEVENNESS, len(_INPUTS)), strict=True))

    def _step(self, seconds: float) -> None:
        self._block += (self.fluid - self._block) * -math.expm1(-seconds / _BLOCK_LAG)

    def temperatures(self) -> Mapping[int | None, float]:
        return {None: self._block, **{terminal: self._block + offset for terminal, offset in self._holes.items()}}

    def save(self) -> dict[str, Any]:
        return super().save() | {"block": self._block}

    def restore(self, state: Mapping[str, Any]) -> None:
        super().restore(state)
        self._block = state["block"]


RIG = CalibrationBath
DEMO = Demo(hours=3.0, states=-1, then_hours=0.4)  # the operator sees to the last point
