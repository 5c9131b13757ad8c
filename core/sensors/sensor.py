"""What every thermometer offers."""

from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]


class Sensor(Protocol):
    """Both directions take and return arrays of any shape, and give NaN for each sample outside the range."""

    def __hash__(self) -> int: ...

    @property
    def unit(self) -> str:
        """The signal's unit: "V" or "ohm"."""

    @property
    def span(self) -> tuple[float, float]:
        """The lowest and highest temperature, in °C."""

    def signal(self, celsius: ArrayLike) -> Floats:
        """The resistance, or the emf against a junction at 0 °C."""

    def temperature(self, signal: ArrayLike) -> Floats: ...
