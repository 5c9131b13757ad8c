"""A platinum wire between two slabs, fed through a ballast or by an external source of constant power.

The specimen is a nest of rings about the wire, out to a face at the room's temperature one thickness away. The wire
has its own heat capacity and a contact resistance. A conductivity that changes with temperature enters by Kirchhoff's
transformation, which holds the diffusivity constant.
"""

import math
import random
from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from thermobench.core.bench.clock import Clock
from thermobench.core.config.bench import BenchConfig
from thermobench.core.methods.hot_wire.study import PLATINUM_B, PLATINUM_HEAT_CAPACITY, USUAL_WIRE, Wire, WireStudy
from thermobench.core.schema import Real, Seconds
from thermobench.drivers.sim.rig_interfaces import Electrical
from thermobench.drivers.sim.rigs.demo import Demo
from thermobench.drivers.sim.rigs.network import Network
from thermobench.drivers.sim.rigs.rig import Rig, Truth
from thermobench.drivers.sim.rigs.specimen import true_thickness, true_value

_RINGS = 64
_USUAL_DIFFUSIVITY = 5e-7
_NOISE = {"volts": 15e-6, "current": 0.3e-6}
_MELTS = 1768.0
_FIRST_FIRING = 10.0  # seconds after the rig is built
_LONGEST_STEP = 1.0  # while heated, since the power follows the wire's resistance


class WireTruth(Truth):
    contact_resistance: Annotated[Real, Field(ge=0, le=100)] = 0.3  # K m/W
    breaks_at: Annotated[Real, Field(ge=0, le=_MELTS)] = _MELTS  # °C
    # An external source on a timer, in place of the supply.
    source_power: Annotated[Real, Field(ge=0, le=20)] = 0.0
    source_on: Seconds = 150.0
    source_off: Seconds = 1800.0


class HotWire(Rig):
    TRUTH = WireTruth
    truth: WireTruth

    def __init__(self, truth: WireTruth, config: BenchConfig, clock: Clock) -> None:
        super().__init__(truth, config, clock)
        stated = WireStudy.read(config.study).wire if (config.study or {}).get("method") == "hot-wire" else None
        wire = stated or Wire.read(USUAL_WIRE)
        self._length = true_value(self, wire.length, 0.0)
        per_length = true_value(self, wire.resistance_per_length, 0.0)
        self._cold = true_value(self, wire.resistance, per_length * self._length)
        self._alpha, self._curvature = true_value(self, wire.temperature_coefficient, 0.0), wire.b
        if wire.is_linearised:  # the wire is platinum all the same
            self._alpha, self._curvature = self._alpha - 100 * PLATINUM_B, PLATINUM_B
        heaters = [output for output in config.output.values() if output.is_heater and output.terminal == 1]
        self._ballast = 1.004 * (heaters[0].ballast or 0.0) if heaters else 0.0  # as its tolerance allows
        self._noise = random.Random(truth.seed)
        self._watts = 0.0
        self.broken = False
        self._at_room = max(truth.conductivity + truth.conductivity_slope * (truth.room - 20), 1e-4)
        self._network = self._rings(wire.radius, true_thickness(self, config, 0.04))
        self._nodes = np.zeros(_RINGS + 1)  # Kirchhoff's temperature above the mean room's; the wire is the first

    def _rings(self, radius: float, thickness: float) -> Network:
        truth = self.truth
        given = "heat_capacity" in truth.model_fields_set
        heat_capacity = truth.heat_capacity if given else self._at_room / _USUAL_DIFFUSIVITY
        rings = heat_capacity * math.pi * np.diff(np.geomspace(radius, thickness, _RINGS + 1) ** 2)
        link = 2 * math.pi * self._at_room * _RINGS / math.log(thickness / radius)
        contact = 1 / (truth.contact_resistance + 0.5 / link)
        self._outside = np.r_[np.zeros(_RINGS), 2 * link]
        links = [(ring, ring + 1, link if ring else contact) for ring in range(_RINGS)]
        return Network(np.r_[PLATINUM_HEAT_CAPACITY * math.pi * radius**2, rings], links, self._outside)

    @property
    def celsius(self) -> float:
        """The wire's true temperature."""
        rise, slope = float(self._nodes[0]), self.truth.conductivity_slope / self._at_room
        return self.truth.room + 2 * rise / (1 + math.sqrt(max(1 + 2 * slope * rise, 0.0)))

    @property
    def _ohms(self) -> float:
        celsius = self.celsius
        return math.inf if self.broken else self._cold * (1 + self._alpha * celsius + self._curvature * celsius**2)

    def resistance(self, terminal: int) -> float:
        return self._ohms + self._ballast if terminal == 1 else math.inf

    def _timer(self) -> tuple[bool, float]:
        """Whether the external source is on, and for how long it stays as it is."""
        truth, elapsed = self.truth, self.age - _FIRST_FIRING + 1e-7
        if not truth.source_power or elapsed < 0:
            return False, -elapsed + 1e-7 if truth.source_power else math.inf
        phase = elapsed % (truth.source_on + truth.source_off)
        on = phase < truth.source_on
        return on, truth.source_on + truth.source_off * (not on) - phase + 1e-7

    def _signals(self) -> tuple[float, float]:
        """The voltage across the wire and the current through it."""
        ohms, external = self._ohms, self._timer()[0]
        if self.broken:
            return 10.0 if external else self.volts[1], 0.0
        amps = math.sqrt(self.truth.source_power / ohms) if external else self.volts[1] / (ohms + self._ballast)
        return amps * ohms, amps

    def run(self, seconds: float) -> None:
        while seconds > 0:
            volts, amps = self._signals()
            # After a long absence only the end matters, so the steps shorten towards it.
            step = min(seconds, self._timer()[1], max(_LONGEST_STEP, seconds / 20) if amps else math.inf)
            self._watts = volts * amps
            super().run(step)
            seconds -= step

    def _step(self, seconds: float) -> None:
        sources = self._outside * (self.room - self.truth.room)
        sources[0] = self._watts / self._length
        self._nodes = self._network.step(self._nodes, sources, seconds)
        self.broken = self.broken or self.celsius > self.truth.breaks_at

    def measure(self, terminal: int | None, function: Electrical) -> float:
        with self.lock:
            self.catch_up()
            volts, amps = self._signals()
            value = {"volts": volts, "current": amps}.get(function, self._ohms)
            return value + self._noise.gauss(0.0, _NOISE.get(function, 3e-4))

    def temperatures(self) -> Mapping[int | None, float]:
        return {None: self.room}

    def save(self) -> dict[str, Any]:
        return super().save() | {"nodes": self._nodes.tolist()}

    def restore(self, state: Mapping[str, Any]) -> None:
        """Whoever restarts the bench has also mended a broken wire."""
        super().restore(state)
        self._nodes = np.array(state["nodes"])
        self._noise.seed(f"{self.truth.seed} {self.age}")


RIG = HotWire
# Two shots, and the rest before a third. It is scanned often, so it cannot run as fast as the others.
DEMO = Demo(
    hours=0.8,
    edits={
        '"0.04 s"': '"0.4 s"',
        "shots = 1 ": "shots = 4 ",
        'power = "0.2 W" ': 'power = "0.3 W" ',
        "25 min": "18 min",
        "# diffusivity =": "diffusivity =",
        "# conductivity_slope =": "conductivity_slope =",
        "# report_at =": "report_at =",
    },
    states=2,
    then_hours=0.28,
    speed=5.0,
)
