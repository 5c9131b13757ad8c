"""What a method may ask of a captured stretch of a run."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from thermobench.core.sensors.sensor import Sensor
from thermobench.core.uncertainty.model import Input, Step


@dataclass(frozen=True)
class StoredHeat:
    power: Step  # that went into the plate, and not through the specimen
    scatter: Input  # of the rest, with that of the drop in it


class Captured(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def start(self) -> float:
        """In run time; its first scan may come later."""

    def quantity(self, channel: str) -> Step:
        """A channel's mean over the stretch, with its budget down to the readings."""

    def face(self, channel: str) -> Step:
        """The same, with a row for the spread where the channel is the mean of several sensors."""

    def signal(self, channel: str) -> Step:
        """A thermometer's resistance, before any curve."""

    def trace(self, channels: Sequence[str]) -> NDArray[np.float64]:
        """Rows of run time and each channel in SI units, from the scans in which all of them were fresh."""

    def wild(self, channel: str) -> list[tuple[float, float]]:
        """The run times and SI values that its trace leaves out, as unlike their neighbours."""

    def errors(self, channel: str, value: float) -> list[Step]:
        """The corrections, each of zero, that do not average out where an electrical channel reads this SI value."""

    def stored_heat(self, power: str, beside: str) -> StoredHeat | None:
        """Where the bench keeps a heat balance of this channel. The power's dependence on `beside` is no scatter."""

    def without_scatter(self) -> "Captured":
        """The same with no rows of type A, for a method that has a better one."""

    def thermometer(self, channel: str) -> Sensor | None:
        """The curve by which a meter's channel is converted."""

    def is_calibrated(self, channel: str) -> bool:
        """Whether every thermometer behind the channel has a calibration."""

    def has(self, channel: str) -> bool:
        """Whether the stretch holds a fresh reading of the channel."""

    def unseen_wander(self, reference: str, sensors: Sequence[str]) -> float:
        """How far the sensors moved together, as a standard deviation. Zero if the reference was read with them."""
