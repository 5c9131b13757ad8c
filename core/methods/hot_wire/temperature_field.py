"""The temperature about a line source: by the exponential integral, and by finite differences in the real section."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import exp1

from thermobench.core.errors import InputError
from thermobench.core.methods.hot_wire.curve import Floats

_FOURIER = 0.2  # explicit steps are stable up to 1/4
_REACH = 6.0  # times √(a t); nothing gets further, so the grid ends there
_ACROSS_LONGEST, _ACROSS_SHORTEST = 48, 20
_MOST_WORK = 3e8  # nodes times steps


@dataclass(frozen=True)
class SlabProperties:
    conductivity: float
    diffusivity: float
    thickness: float

    @property
    def heat_capacity(self) -> float:
        return self.conductivity / self.diffusivity


def line_source(per_length: float, conductivity: float, diffusivity: float, r: Floats, t: float) -> Floats:
    """The rise in an endless medium."""
    rise: Floats = per_length / (4 * math.pi * conductivity) * exp1(r**2 / (4 * diffusivity * t))
    return rise


class FieldGrid:
    """Half of the section, mirrored at the wire. Rows run from the lower face up; the faces stay at the start's."""

    def __init__(self, upper: SlabProperties, lower: SlabProperties, width: float, duration: float) -> None:
        self._upper, self._lower = upper, lower
        reach = _REACH * math.sqrt(max(upper.diffusivity, lower.diffusivity) * duration)
        extents = [min(extent, reach) for extent in (lower.thickness, upper.thickness, width / 2)]
        step = min(max(extents) / _ACROSS_LONGEST, min(extents) / _ACROSS_SHORTEST)
        self.step = min(extents) / math.ceil(min(extents) / step - 1e-9)
        self.wire, above, across = (round(extent / self.step) for extent in extents)
        self._longest = _FOURIER * self.step**2 / max(upper.diffusivity, lower.diffusivity)
        if (self.wire + above) * across * duration / self._longest > _MOST_WORK:
            raise InputError("the heat reaches a face long before the end; shorten the duration, or thicken the slabs")
        self.z, self.y = self.step * np.arange(-self.wire, above + 1), self.step * np.arange(across + 1)
        self.rise, self.t = np.zeros((len(self.z), len(self.y))), 0.0

    @property
    def radii(self) -> Floats:
        radii: Floats = np.hypot(self.z[:, None], self.y)
        return radii

    def advance(self, per_length: float, until: float) -> None:
        if (steps := math.ceil((until - self.t) / self._longest)) <= 0:
            return
        upper, lower, rise = self._upper, self._lower, self.rise
        above = (self.z[:-1] >= 0)[:, None]  # each layer of cells
        links = np.where(above, upper.conductivity, lower.conductivity)
        capacities = np.where(above, upper.heat_capacity, lower.heat_capacity)
        # A node between the slabs lies half in each.
        along = (links[1:] + links[:-1]) / 2
        gain = (until - self.t) / steps / self.step**2 / ((capacities[1:] + capacities[:-1]) / 2)
        for _ in range(steps):
            sideways = np.diff(rise[1:-1], axis=1)
            flow = np.diff(links * np.diff(rise[:, :-1], axis=0), axis=0)
            flow[:, 1:] += along * np.diff(sideways, axis=1)
            flow[:, :1] += 2 * along * sideways[:, :1]  # its mirror image flows in across the axis too
            flow[self.wire - 1, 0] += per_length
            rise[1:-1, :-1] += gain * flow
        self.t = until

    def by_images(self, per_length: float) -> Floats:
        """The exact field for slabs of one material: the line source, reflected in the four faces."""
        slab, height, width = self._upper, self.z[-1] - self.z[0], 2 * self.y[-1]
        reach = _REACH * math.sqrt(slab.diffusivity * self.t)
        total = np.zeros_like(self.rise)
        most = math.ceil(reach / (2 * height)) + 1
        beside = math.ceil(reach / width) + 1
        for n in range(-most, most + 1):
            for level, sign in ((2 * n * height, 1), (2 * n * height + 2 * self.z[-1], -1)):
                for m in range(-beside, beside + 1):
                    r = np.maximum(np.hypot(self.z[:, None] - level, self.y - m * width), self.step / 5)
                    total += sign * (-1) ** m * line_source(per_length, slab.conductivity, slab.diffusivity, r, self.t)
        return total
