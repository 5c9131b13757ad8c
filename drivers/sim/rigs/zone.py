"""A block furnace whose holes differ, which is cooler higher up, and whose controller wanders and drifts."""

import math
import random
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import Field

from thermobench.core.bench.clock import Clock
from thermobench.core.bench.plan.placement import Places
from thermobench.core.config.bench import BenchConfig
from thermobench.core.schema import Real
from thermobench.core.units import convert, unit
from thermobench.drivers.sim.rigs.demo import Demo
from thermobench.drivers.sim.rigs.leads import Leads
from thermobench.drivers.sim.rigs.rig import Rig, Truth

_STATED_AT = 200.0  # °C; gradients go with the block's excess over the room
_STATED_HEIGHT = 0.04
_BLOCK_LAG, _THERMOMETER_LAG = 240.0, 25.0
_LONGEST_STEP = 10.0
_WANDER_PERIODS = (470.0, 1310.0)
_DRIFT_PERIOD = 48 * 3600.0  # so that it is nearly straight over a survey
_DISPLAY_ERROR = 0.003  # of the excess over the room
_COOLING = 0.03  # of a thermometer's excess, on its way from hole to hole
_BRIDGE_NOISE = 0.0005  # K

_Kelvin = Annotated[Real, Field(ge=0, le=10)]


class FurnaceTruth(Truth):
    radial: _Kelvin = 0.05  # the most by which a hole differs from the reference hole, at 200 °C
    axial: _Kelvin = 0.04  # about how much cooler it is 40 mm up, at 200 °C
    wander: _Kelvin = 0.01
    drift: Annotated[Real, Field(ge=-10, le=10)] = 0.05  # per hour
    thermometer_error: _Kelvin = 0.005  # the standard deviation of what their calibration leaves
    moving_error: Annotated[Real, Field(ge=-10, le=10)] = 0.0  # how much too high the moving ones read besides
    humidity: Annotated[Real, Field(ge=0, le=100)] = 45.0


class Furnace(Rig):
    TRUTH = FurnaceTruth
    truth: FurnaceTruth

    def __init__(self, truth: FurnaceTruth, config: BenchConfig, clock: Clock) -> None:
        super().__init__(truth, config, clock)
        self._config, study = config, config.study or {}
        self._noted: dict[str, str] = {}
        self._reference, moving = "", list[str]()
        scanned = [name for name, each in config.channel.items() if each.on_meter and each.thermometer]
        self._places: Places = dict.fromkeys(scanned, ("", 0.0))
        if study.get("method") == "zone":
            from thermobench.core.methods.zone.positions import Position
            from thermobench.core.methods.zone.study import ZoneStudy

            survey = ZoneStudy.read(study, "study")
            self._places = Position(0.0, "stability").places(survey)
            self._reference, moving = survey.reference_hole, survey.moving
            self._noted = {name: what for what, name in survey.channels if name}
        self._errors = {
            name: self._draw(name).gauss(0.0, truth.thermometer_error) + truth.moving_error * (name in moving)
            for name in self._places
        }
        self._phases = [self._draw(period).uniform(0, 2 * math.pi) for period in _WANDER_PERIODS]
        self._block, self._felt = truth.room, dict.fromkeys(self._places, truth.room)
        self._can_cool = any(config.instrument[each.instrument].model != "eurotherm" for each in config.output.values())
        self._inputs = {
            name: each.meter_channel().terminal for name in self._places if (each := config.channel[name]).on_meter
        }
        self._leads: dict[str, Leads] = {}
        self._leads = {name: Leads(self, config, config.channel[name].instrument) for name in self._inputs}

    def _draw(self, *what: object) -> random.Random:
        """Each hidden value has a stream of its own, so adding a hole or a thermometer changes no other."""
        return random.Random(f"{self.truth.seed} furnace {what}")

    def gradient(self, hole: str, height: float, celsius: float) -> float:
        """The hidden truth: how much warmer a place is than the bottom of the reference hole."""
        radial = 0.0 if hole == self._reference else self.truth.radial * self._draw("hole", hole).uniform(-1, 1)
        up, straight = height / _STATED_HEIGHT, self._draw("axial").uniform(0.2, 0.8)
        axial = -self.truth.axial * (straight * up + (1 - straight) * up**2)
        return (radial + axial) * (celsius - self.truth.room) / (_STATED_AT - self.truth.room)

    def _step(self, seconds: float) -> None:
        truth, count = self.truth, math.ceil(seconds / _LONGEST_STEP)
        goal = self.bath - _DISPLAY_ERROR * (self.bath - truth.room)
        slopes = {name: self.gradient(*place, truth.room + 1) for name, place in self._places.items()}
        for left in reversed(range(count)):
            self._block += (goal - self._block) * -math.expm1(-seconds / count / _BLOCK_LAG)
            centre = self._block + self._unrest(self.age - left * seconds / count)
            for name, slope in slopes.items():
                there = centre + slope * (self._block - truth.room)
                self._felt[name] += (there - self._felt[name]) * -math.expm1(-seconds / count / _THERMOMETER_LAG)

    def _unrest(self, age: float) -> float:
        if self._set_point is None:
            return 0.0
        waves = (
            math.sin(2 * math.pi * age / p + phase) for p, phase in zip(_WANDER_PERIODS, self._phases, strict=True)
        )
        turn = 2 * math.pi / _DRIFT_PERIOD
        return self.truth.wander * sum(waves) / 2 + self.truth.drift / 3600 * math.sin(turn * age) / turn

    def regulate(self, set_point: float | None) -> None:
        super().regulate(set_point if set_point is None or self._can_cool else max(set_point, self.truth.room))

    def temperatures(self) -> Mapping[int | None, float]:
        """Less the offset that the leads add: these thermometers are calibrated, and have only their own error."""
        found: dict[int | None, float] = {None: self._block + self._unrest(self.age)}
        for name, terminal in self._inputs.items():
            found[terminal] = wanted = self._felt[name] + self._errors[name]
            for _ in range(2 if self._leads else 0):  # the offset depends a little on the temperature
                found[terminal] = wanted - self._leads[name].offset(terminal, found[terminal])
        return found

    def move(self, places: Places) -> None:
        with self.lock:
            self.catch_up()
            for name, (hole, _) in places.items():
                if hole != self._places[name][0]:
                    self._felt[name] -= _COOLING * (self._felt[name] - self.room)
            self._places = dict(places)
            self.changes += 1

    def dial(self, celsius: float | None) -> None:
        self.regulate(celsius)

    def do(self, deed: str) -> None:
        """A survey asks for none."""

    def shows(self, channel: str) -> float | None:
        """What the operator would type for a channel, in its unit. None where the furnace has no such display."""
        self.catch_up()
        shown, noted = unit(self._config.channel[channel].shown_unit), self._noted.get(channel)
        if noted == "humidity":
            return convert(self.truth.humidity, unit("%"), shown)
        if noted:
            return convert(round(self.bath if noted == "display" else self.room, 1), unit("°C"), shown)
        if (name := next((each for each in self._places if channel in self._config.behind(each)), None)) is None:
            return None
        celsius = self._felt[name] + self._errors[name] + float(self.random.normal(0.0, _BRIDGE_NOISE))
        if sensor := self._config.channel[name].thermometer:
            return convert(float(f"{float(sensor.signal(celsius)):.7g}"), unit(sensor.unit), shown)
        return convert(round(celsius, 4), unit("°C"), shown)

    def save(self) -> dict[str, Any]:
        own = {"block": self._block, "felt": dict(self._felt), "places": self._places, "set_point": self._set_point}
        return super().save() | own

    def restore(self, state: Mapping[str, Any]) -> None:
        super().restore(state)
        self._block, self._set_point = state["block"], state["set_point"]
        self._felt = {name: state["felt"].get(name, self._block) for name in self._places}
        self._places = {name: tuple(state["places"].get(name, place)) for name, place in self._places.items()}


RIG = Furnace
DEMO = Demo(hours=3.2, states=-2)  # the stability and the heights; the holes are left to the operator
