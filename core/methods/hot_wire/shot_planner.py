"""Planning a shot: the power, the duration and the specimen that give a plateau, and the field to expect."""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from thermobench.core.methods.hot_wire.curve import Floats
from thermobench.core.methods.hot_wire.study import PLATINUM_HEAT_CAPACITY, PLATINUM_RESISTIVITY
from thermobench.core.methods.hot_wire.temperature_field import FieldGrid, SlabProperties, line_source
from thermobench.core.results.reduction import Check
from thermobench.core.schema import Celsius, Section, exact

_Conductivity = Annotated[float, Field(ge=0.001, le=100), exact("W/(m K)")]
_Diffusivity = Annotated[float, Field(ge=1e-8, le=1e-4), exact("m^2/s")]
_Size = Annotated[float, Field(ge=0.001, le=2), exact("m")]

_EARLY = 0.004  # of the slope: the window begins where the wire's heat capacity does no more than this
_EARLIEST = 5.0  # seconds, for the source to settle and for its start not to matter
_SPAN = 2.0  # of the window, in ln t
_BEFORE_EDGE = 0.6
_RISE, _LEAST_RISE = 4.0, 3.0
_ALPHA = 0.003926
_AGREE = 0.02  # of the slope


class ShotDesign(Section):
    """What is known or guessed beforehand. The lower slab is like the upper unless it is given."""

    conductivity: _Conductivity
    diffusivity: _Diffusivity = 5e-7
    thickness: _Size = 0.04
    width: _Size = 0.15
    lower_conductivity: _Conductivity | None = None
    lower_diffusivity: _Diffusivity | None = None
    lower_thickness: _Size | None = None
    length: _Size = 0.2
    diameter: Annotated[float, Field(ge=5e-6, le=1e-3), exact("m")] = 25.4e-6
    room: Annotated[Celsius, Field(ge=-100, le=1500)] = 22.0
    limit: Celsius = 100.0
    power: Annotated[float, Field(gt=0, le=1000), exact("W")] | None = None
    duration: Annotated[float, Field(ge=1, le=1e5), exact("s")] | None = None

    @property
    def slabs(self) -> tuple[SlabProperties, SlabProperties]:
        upper = SlabProperties(self.conductivity, self.diffusivity, self.thickness)
        lower = SlabProperties(
            self.lower_conductivity or self.conductivity,
            self.lower_diffusivity or self.diffusivity,
            self.lower_thickness or self.thickness,
        )
        return upper, lower


@dataclass(frozen=True)
class Forecast:
    power: float
    duration: float
    window: tuple[float, float]
    rise: float  # across the window
    hottest: float  # the wire at the end, in °C
    least_thickness: float
    ballast: float
    checks: list[Check]
    grid: FieldGrid  # the finite-difference field at the end
    analytical: Floats  # the same nodes, in an endless medium

    def advice(self) -> list[tuple[str, str]]:
        volts, size = 2 * math.sqrt(self.power * self.ballast), 1e3 * self.least_thickness
        return [
            ("power", f"{self.power:.3g} W"),
            ("duration", f"{self.duration:.0f} s"),
            ("window", f"{self.window[0]:.3g} to {self.window[1]:.3g} s"),
            ("rise in it", f"{self.rise:.2g} K"),
            ("wire reaches", f"{self.hottest:.0f} °C"),
            ("least slab", f"{math.ceil(size)} mm thick"),
            ("", f"{2 * math.ceil(size)} mm wide"),
            ("ballast", f"{self.ballast:.3g} ohm"),
            ("supply", f"{volts:.3g} V"),
        ]


def _two_digits(value: float) -> float:
    """Rounded down, so that a limit still holds."""
    scale = 10.0 ** (math.floor(math.log10(value)) - 1)
    return float(f"{math.floor(value / scale + 1e-9) * scale:.2g}")


def forecast(intent: ShotDesign) -> Forecast:
    upper, lower = intent.slabs
    conductivity = (upper.conductivity + lower.conductivity) / 2
    diffusivity = 2 * conductivity / (upper.heat_capacity + lower.heat_capacity)
    radius = intent.diameter / 2

    def in_slopes(t: float) -> float:
        """The wire's rise, without contact resistance."""
        return float(line_source(4 * math.pi, 1.0, diffusivity, np.array([radius]), t)[0])

    # Blackwell's early term changes the slope by lag × (the rise − 1)/t.
    lag = radius**2 / 2 * (abs(PLATINUM_HEAT_CAPACITY / conductivity - 1 / diffusivity) + 1 / diffusivity)
    start = _EARLIEST
    for _ in range(4):
        start = max(lag * in_slopes(start) / _EARLY, _EARLIEST)
    edge = min(min(slab.thickness, intent.width / 2) ** 2 / (4 * slab.diffusivity) for slab in (upper, lower))
    wanted = max(start * math.exp(_SPAN), 60.0)
    duration = intent.duration or max(_two_digits(min(wanted, edge)), 1.0)
    end = min(duration, _BEFORE_EDGE * edge)
    span = math.log(end / start)
    per_slope = 4 * math.pi * conductivity * intent.length
    most = max(intent.limit - intent.room, 0.1) / max(in_slopes(duration), 1.0) * 0.9
    power = intent.power or _two_digits(per_slope * min(_RISE / max(span, 1.0), most))
    slope, window = power / per_slope, (min(start, end), end)
    hottest, rise = intent.room + slope * in_slopes(duration), slope * max(span, 0.0)
    cold = PLATINUM_RESISTIVITY * intent.length / (math.pi * radius**2)
    ballast = cold * (1 + _ALPHA * (intent.room + slope * in_slopes(math.sqrt(window[0] * end))))
    least = math.sqrt(4 * max(upper.diffusivity, lower.diffusivity) * max(wanted, duration) / _BEFORE_EDGE)
    mend = ""
    if span < 1:
        mend = "; heat for longer" if duration < _BEFORE_EDGE * edge else "; take larger slabs"
    checks = [
        Check("plateau", "", span >= 1, f"the wire's bend ends at {start:.3g} s, d²/(4a) is {edge:.3g} s{mend}"),
        Check("temperature_rise", "", rise >= _LEAST_RISE, f"{rise:.2g} K across the window; it takes 3 K"),
        Check("wire_limit", "", hottest <= intent.limit, f"{hottest:.0f} °C; the limit is {intent.limit:g} °C"),
    ]
    grid, per_length = FieldGrid(upper, lower, intent.width, duration), power / intent.length
    checks += _solve(grid, intent, per_length, slope, min(duration, 0.4 * edge), duration)
    analytical = line_source(per_length, conductivity, diffusivity, np.maximum(grid.radii, grid.step / 5), duration)
    return Forecast(power, duration, window, rise, hottest, least, ballast, checks, grid, analytical)


def _solve(
    grid: FieldGrid, intent: ShotDesign, per_length: float, slope: float, level: float, duration: float
) -> list[Check]:
    """Each solution tests the other: by the slope at the wire before the edge, and by the whole field at the end."""
    at_wire = []
    for t in (0.8 * level, level):
        grid.advance(per_length, t)
        at_wire.append(grid.rise[grid.wire, 0])
    off = (at_wire[1] - at_wire[0]) / -math.log(0.8) / slope - 1
    detail = f"the two solutions' slopes differ by {100 * off:+.2f} % at {level:.3g} s"
    checks = [Check("slopes_agree", "", bool(abs(off) <= _AGREE), detail)]
    grid.advance(per_length, duration)
    upper, lower = intent.slabs
    if (upper.conductivity, upper.diffusivity) == (lower.conductivity, lower.diffusivity):
        apart = float(np.abs(grid.rise - grid.by_images(per_length))[grid.radii >= 4 * grid.step].max())
        detail = f"with its images in the faces, E₁ is within {1e3 * apart:.2g} mK of the grid"
        checks.append(Check("fields_agree", "", apart <= _AGREE * slope, detail))
    return checks
