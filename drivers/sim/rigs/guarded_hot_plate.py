"""The two-sided guarded hot plate of Stepanić (2018), as a thermal network.

The plate is 500 mm square with a 250 mm metering square. Both sides are alike, so they are one chain of nodes with
twice the area: heater, faces, the specimen in layers, cold plates; once for the metering part and once for the guard.
"""

import math
from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from thermobench.core.bench.clock import Clock
from thermobench.core.config.bench import BenchConfig
from thermobench.core.schema import Real, Seconds
from thermobench.core.store.requests import Note, SetOutput
from thermobench.core.uncertainty.quantity import Quantity
from thermobench.drivers.sim.rigs.demo import Demo
from thermobench.drivers.sim.rigs.network import Floats, Network
from thermobench.drivers.sim.rigs.rig import Rig, Truth
from thermobench.drivers.sim.rigs.specimen import true_slope_error, true_thickness, true_value

_LAYERS = 10
_HEATER, _METERING, _GUARD_HEATER, _GUARD, _COLD = range(5)
_FIRST_LAYER = {_METERING: 5, _GUARD: 5 + _LAYERS}
_NODES = 5 + 2 * _LAYERS

_FACES, _CORE = 1520.0, 180.0  # J/K in the metering part: two 5 mm aluminium faces, and the heater between them
_CORE_LINK = 18.0  # W/K
_GUARD_RATIO = 3.0  # of area, and so of heat capacity
_COLD_PLATES, _COLD_LINK = 60e3, 300.0  # a lag of 200 s, which with the bath's own is a rise in 8 minutes
_GAP_WIDTH, _GAP_SIDE = 1.2e-3, 0.2506
_GAP_LINK = 0.613  # W/K through the air, the bridges and the thermopile's wires; it gives the published S_V
_THERMOPILE, _THERMOPILE_OFFSET = 8 * 41e-6, 0.6e-6  # V/K and V
_MIDDLE = _FIRST_LAYER[_METERING] + _LAYERS // 2
# W/K: what the specimens' edges draw from the metering part; and the cold plates, which it puts 0.2 K off the bath
# at 70 °C.
_TO_ROOM = {_MIDDLE - 1: 2.5e-4, _MIDDLE: 2.5e-4, _COLD: 1.2}
_EDGE = 0.025  # W/K from the guard's rim to the cold plates
_EXPANSION = 22.6e-6
_HEATERS = {1: 14.6, 2: 16.0}
_LEADS = 0.02
_CUT_OUT = 120.0
# How each of a face's five couples lies from the face's mean, as a part of the drop.
_PATTERN = [part * 1e-4 for part in (8, -3, -2, 1, -4)]
_SIDES = 1e-4  # how far each cold plate is from the mean of the two, as a part of their distance from the room


class PlateTruth(Truth):
    lead_conductance: Annotated[Real, Field(ge=0, le=0.1)] = 8e-5  # W/K, from the metering plate to the room
    rim_conductance: Annotated[Real, Field(ge=0, le=10)] = 0.002  # W/K, from the guard to the room
    contact_resistance: Annotated[Real, Field(ge=0, le=1)] = 0.0  # m² K/W, at each face
    moisture: Annotated[Real, Field(ge=0, le=1)] = 0.0  # the part by which the specimen first conducts too well
    drying_time: Seconds = 36000.0


class GuardedHotPlate(Rig):
    TRUTH = PlateTruth
    truth: PlateTruth

    def __init__(self, truth: PlateTruth, config: BenchConfig, clock: Clock) -> None:
        super().__init__(truth, config, clock)
        area = (config.study or {}).get("apparatus", {}).get("area")
        self.area = true_value(self, Quantity.read(area) if area else None, 0.06280072)
        self.thickness = true_thickness(self, config, 0.03382)
        self.shunt = true_value(self, config.constant.get("shunt"), 0.01)
        self.nodes = np.full(_NODES, truth.room)
        self._built_at = (math.inf, math.inf)
        self._outside = np.zeros(_NODES)
        self._outside[list(_TO_ROOM)] = list(_TO_ROOM.values())
        self._outside[[_METERING, _GUARD]] = truth.lead_conductance, truth.rim_conductance
        self._built_wet = truth.moisture
        self.slope_error = true_slope_error(self, config)

    def conductivity(self, celsius: float) -> float:
        """The truth."""
        return max(self.truth.conductivity + self.truth.conductivity_slope * (celsius - 20), 1e-4)

    @property
    def _wet(self) -> float:
        return self.truth.moisture * math.exp(-self.age / self.truth.drying_time)

    def _network(self) -> Network:
        hot, cold = self.nodes.item(_METERING), self.nodes.item(_COLD)
        has_moved = abs(hot + cold - sum(self._built_at)) > 0.02 or abs(hot - self._built_at[0]) > 0.5
        if has_moved or self._built_wet - self._wet > 5e-5:
            self._built, self._built_at, self._built_wet = self._build(hot, cold), (hot, cold), self._wet
        return self._built

    def _gap(self, hot: float, cold: float) -> float:
        """W/K between the metering part and the guard, round the gap through the specimens included."""
        shape = 8 * _GAP_SIDE / math.pi * math.log(4 / -math.expm1(-math.pi * _GAP_WIDTH / self.thickness))
        return _GAP_LINK + shape * self.conductivity((hot + cold) / 2)

    def _build(self, hot: float, cold: float) -> Network:
        conductivity, depth = self.conductivity((hot + cold) / 2) * (1 + self._wet), self.thickness / _LAYERS
        capacities = np.zeros(_NODES)
        capacities[_COLD] = _COLD_PLATES
        links = [(_METERING, _GUARD, self._gap(hot, cold)), (_GUARD, _COLD, _EDGE)]
        for heater, faces, ratio in ((_HEATER, _METERING, 1.0), (_GUARD_HEATER, _GUARD, _GUARD_RATIO)):
            area = 2 * ratio * self.area * (1 + 2 * _EXPANSION * (hot - 20))
            layers = list(range(_FIRST_LAYER[faces], _FIRST_LAYER[faces] + _LAYERS))
            capacities[[heater, faces]] = ratio * _CORE, ratio * _FACES
            capacities[layers] = self.truth.heat_capacity * area * depth
            link = conductivity * area / depth
            outer = 1 / (0.5 / link + self.truth.contact_resistance / area)
            links += [(heater, faces, ratio * _CORE_LINK), (faces, layers[0], outer), (layers[-1], _COLD, outer)]
            links += [(layer, layer + 1, link) for layer in layers[:-1]]
        outside = self._outside.copy()
        outside[_COLD] += _COLD_LINK
        return Network(capacities, links, outside)

    def resistance(self, terminal: int) -> float:
        if max(self.nodes.item(_METERING), self.nodes.item(_GUARD)) > _CUT_OUT:
            return math.inf
        return _HEATERS[terminal] + _LEADS + (self.shunt if terminal == 1 else 0.0)

    def _current(self, terminal: int) -> float:
        return self.volts[terminal] / self.resistance(terminal)

    def _sources(self) -> Floats:
        sources = self._outside * self.room
        sources[_COLD] += _COLD_LINK * self.fluid
        sources[_HEATER] = self._current(1) ** 2 * _HEATERS[1]
        sources[_GUARD_HEATER] = self._current(2) ** 2 * _HEATERS[2]
        return sources

    def _step(self, seconds: float) -> None:
        self.nodes = self._network().step(self.nodes, self._sources(), seconds)

    def settle(self) -> None:
        """Jump to the steady state of the present voltages and bath."""
        for _ in range(8):  # the conductivity depends on the answer
            self.nodes = self._network().settled(self._sources())

    def surplus(self) -> float:
        """How much more the heater gives than the present temperatures would take for ever, in W. Zero when settled."""
        sources = self._sources()
        hot, cold, guard = self.nodes[[_METERING, _COLD, _GUARD]]
        across = (
            2 * self.area * (1 + 2 * _EXPANSION * (hot - 20)) * self.conductivity((hot + cold) / 2) / self.thickness
        )
        steady = (
            across * (hot - cold)
            + self._gap(hot, cold) * (hot - guard)
            + self.truth.lead_conductance * (hot - self.room)
        )
        steady += _TO_ROOM[_MIDDLE] * ((hot + cold) / 2 - self.room)
        return float(sources[_HEATER] - steady)

    def temperatures(self) -> Mapping[int | None, float]:
        hot, cold = self.nodes.item(_METERING), self.nodes.item(_COLD)
        pattern = [part * (hot - cold) for part in _PATTERN]
        side = _SIDES * (cold - self.room)
        faces = [(hot, 1), (hot, -1), (cold + side, 1), (cold - side, -1)]
        couples = [centre + sign * part for centre, sign in faces for part in pattern]
        wired: dict[int | None, float] = dict(zip(range(101, 121), couples, strict=True))
        return wired | {206: float(self.nodes[_GUARD]), None: float(cold)}

    def voltages(self) -> Mapping[int | None, tuple[float, float]]:
        heater, guard = self._current(1), self._current(2)
        imbalance = _THERMOPILE * (self.nodes[_GUARD] - self.nodes[_METERING]) + _THERMOPILE_OFFSET
        return {
            201: (heater * _HEATERS[1], 1e-5),
            202: (heater * self.shunt, 3e-7),
            203: (guard * _HEATERS[2], 3e-5),
            204: (guard * 0.01, 3e-7),
            205: (float(imbalance), 3e-7),
        }

    def save(self) -> dict[str, Any]:
        return super().save() | {"nodes": self.nodes.tolist()}

    def restore(self, state: Mapping[str, Any]) -> None:
        super().restore(state)
        self.nodes = np.array(state["nodes"])


RIG = GuardedHotPlate
# The plan's states, and then one more by hand that is about to become steady.
DEMO = Demo(
    hours=10.0,
    # A third of the scans is noisier, so with the template's tolerance it would be steady only now and then.
    edits={'"10 s"': '"30 s"', '["0.05 %"': '["0.08 %"'},
    then=[Note("One more state with the guard a little warm, to test the plane."), SetOutput("balance", "0.05 mV")],
    then_hours=2.4,
)
