"""A heat flow meter with 300 mm plates and a transducer on each, as a thermal network.

From the top: the heated plate, a transducer, the hot face, the specimen in layers, the cold face, a transducer, the
cold plate. The bath cools the cold plate and, through a pad, the back of the heated one, so both can go below the room.
"""

import math
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from thermobench.core.bench.clock import Clock
from thermobench.core.config.bench import BenchConfig
from thermobench.core.methods.heat_flow_meter.study import HeatFlowStudy
from thermobench.core.methods.heat_flow_meter.transducers import Boards
from thermobench.core.store.requests import SetOutput
from thermobench.core.uncertainty.first_order import Propagation
from thermobench.core.uncertainty.quantity import Quantity
from thermobench.drivers.sim.rigs.demo import Demo
from thermobench.drivers.sim.rigs.network import Network
from thermobench.drivers.sim.rigs.rig import Rig, Truth
from thermobench.drivers.sim.rigs.specimen import true_slope_error, true_thickness, true_value

_LAYERS = 10
_HOT_PLATE, _HOT_FACE, _COLD_FACE, _COLD_PLATE = 0, 1, _LAYERS + 2, _LAYERS + 3
_AREA = 0.09
_PLATE_CAPACITIES, _FACE_CAPACITY = (2200.0, 6000.0), 40.0  # J/K
_TRANSDUCER_LINK = _AREA / 0.003  # W/K
_TO_BATH, _TO_ROOM = (0.7, 60.0), (0.1, 0.3)  # W/K, from the heated plate and the cold one
_HEATER, _CUT_OUT = 20.0, 110.0
# For each input: the nodes that its heat flows between, V per W/m² at 20 °C, the change per kelvin, the offset in V.
_TRANSDUCERS = {
    201: (_HOT_PLATE, _HOT_FACE, 98.6e-6, 0.0014, 0.4e-6),
    202: (_COLD_FACE, _COLD_PLATE, 102.3e-6, 0.0011, -0.3e-6),
}
_NOISE = 1e-6
_PATTERN = np.array([3, -2, -1, 2, -2]) * 1e-4  # of a face's five couples about its mean, as a part of the drop


def _stated_error(config: BenchConfig) -> Quantity | None:
    """How far the transducers may be from what the study's calibration says, as a factor."""
    if (config.study or {}).get("method") != "heat-flow-meter":
        return None
    if not (entries := HeatFlowStudy.read(config.study, "study").calibration):
        return None
    factor = Boards().point(entries[len(entries) // 2]).factors[0]
    return Quantity.read({"value": 1.0, "u": Propagation().u(factor) / factor.value})


class HeatFlowMeter(Rig):
    def __init__(self, truth: Truth, config: BenchConfig, clock: Clock) -> None:
        super().__init__(truth, config, clock)
        self.thickness = true_thickness(self, config, 0.05)
        self._gain = true_value(self, _stated_error(config), 1.0) if truth.draw_errors else 1.0
        self.nodes = np.full(_COLD_PLATE + 1, truth.room)
        self._to_bath, self._to_room = np.zeros((2, len(self.nodes)))
        self._to_bath[[_HOT_PLATE, _COLD_PLATE]], self._to_room[[_HOT_PLATE, _COLD_PLATE]] = _TO_BATH, _TO_ROOM
        self._built_at = math.inf
        self.slope_error = true_slope_error(self, config)

    def conductivity(self, celsius: float) -> float:
        """The truth."""
        return max(self.truth.conductivity + self.truth.conductivity_slope * (celsius - 20), 1e-4)

    def sensitivity(self, terminal: int, celsius: float) -> float:
        """The truth, in volts for each W/m², at the transducer's own temperature."""
        _, _, at_20, slope, _ = _TRANSDUCERS[terminal]
        return self._gain * at_20 * (1 + slope * (celsius - 20))

    def _network(self) -> Network:
        middle = (self.nodes[_HOT_FACE] + self.nodes[_COLD_FACE]) / 2
        if abs(middle - self._built_at) > 0.01:
            depth = self.thickness / _LAYERS
            link, layer = self.conductivity(middle) * _AREA / depth, self.truth.heat_capacity * _AREA * depth
            hot, cold = _PLATE_CAPACITIES
            capacities = np.array([hot, _FACE_CAPACITY, *[layer] * _LAYERS, _FACE_CAPACITY, cold])
            chain = [_TRANSDUCER_LINK, 2 * link, *[link] * (_LAYERS - 1), 2 * link, _TRANSDUCER_LINK]
            links = [(a, b, each) for (a, b), each in zip(pairwise(range(len(capacities))), chain, strict=True)]
            self._built, self._built_at = Network(capacities, links, self._to_bath + self._to_room), middle
        return self._built

    def resistance(self, terminal: int) -> float:
        return _HEATER if terminal == 1 and self.nodes[_HOT_PLATE] <= _CUT_OUT else math.inf

    def _step(self, seconds: float) -> None:
        sources = self._to_bath * self.fluid + self._to_room * self.room
        sources[_HOT_PLATE] += self.volts[1] ** 2 / self.resistance(1)
        self.nodes = self._network().step(self.nodes, sources, seconds)

    def temperatures(self) -> Mapping[int | None, float]:
        hot, cold = self.nodes[_HOT_FACE], self.nodes[_COLD_FACE]
        pattern = _PATTERN * (hot - cold)
        faces = np.concatenate([hot + pattern, cold - pattern])
        wired: dict[int | None, float] = dict(zip(range(101, 111), faces.tolist(), strict=True))
        return wired | {None: float(self.nodes[_COLD_PLATE])}

    def voltages(self) -> Mapping[int | None, tuple[float, float]]:
        wired: dict[int | None, tuple[float, float]] = {}
        for terminal, (first, second, _, _, offset) in _TRANSDUCERS.items():
            above, below = float(self.nodes[first]), float(self.nodes[second])
            flux = (above - below) * _TRANSDUCER_LINK / _AREA
            wired[terminal] = (flux * self.sensitivity(terminal, (above + below) / 2) + offset, _NOISE)
        return wired

    def save(self) -> dict[str, Any]:
        return super().save() | {"nodes": self.nodes.tolist()}

    def restore(self, state: Mapping[str, Any]) -> None:
        super().restore(state)
        self.nodes = np.array(state["nodes"])


RIG = HeatFlowMeter
# The plan's point, and then a warmer one by hand that is on its way.
DEMO = Demo(hours=2.5, then=[SetOutput("bath", "25"), SetOutput("hot", "45"), SetOutput("mean", "35")], then_hours=0.7)
