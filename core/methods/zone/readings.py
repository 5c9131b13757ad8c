"""What a survey observes at one set point, whether a table or a run supplies it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from thermobench.core.methods.common.trace import Floats, Trace
from thermobench.core.uncertainty.model import Input, Node, correlate, correlation_of
from thermobench.core.uncertainty.quantity import Quantity
from thermobench.core.uncertainty.type_a import sample


@dataclass(frozen=True)
class ZoneReading:
    thermometer: str
    hole: str  # empty where it is not known
    height: float  # above the bottom, in metres
    value: Node
    samples: Sequence[float] = ()  # the single readings in kelvin, for their standard deviation and range


Round = Sequence[ZoneReading]  # the thermometers as they stood, read at the same time


@dataclass
class Observations:
    """Rounds are in the order in which they were taken. A `Quantity` gives limits that were found elsewhere."""

    set_point: float  # °C
    radial: Sequence[Round] | Quantity = ()
    axial: Sequence[Round] | Quantity = ()
    stability: Sequence[Trace] | Quantity = ()
    ranges: Mapping[float, float] = field(default_factory=dict)  # by window in seconds, where there is no record
    display: Node | None = None
    room: Sequence[float] = ()  # °C
    humidity: Sequence[float] = ()  # as a fraction

    @property
    def label(self) -> str:
        return f"{self.set_point:g} °C"


def display_mean(kelvin: Floats) -> Input:
    found = sample(kelvin)
    return Input("display", found.mean, found.u, "°C", dof=found.dof, stated=f"{found.count} readings")


def simultaneous(names: Sequence[str], kelvin: Floats) -> list[Input]:
    """The means of columns that were read together: correlated, so that the furnace's wander cancels."""
    count = len(kelvin)
    if count == 1:
        return [Input(name, float(t), 0.0, "°C", stated="1 reading") for name, t in zip(names, kelvin[0], strict=True)]
    covariance = np.atleast_2d(np.cov(kelvin - kelvin[0], rowvar=False)) / count
    means = [
        Input(name, float(mean), math.sqrt(variance), "°C", dof=count - 1, stated=f"{count} readings")
        for name, mean, variance in zip(names, kelvin.mean(axis=0), np.diag(covariance), strict=True)
    ]
    correlate(means, correlation_of(covariance))
    return means
