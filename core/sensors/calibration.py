"""A thermometer's fitted calibration, in the form in which it is saved and applied."""

import math
import operator
from collections.abc import Sized
from functools import cached_property
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from thermobench.core.errors import InputError
from thermobench.core.schema import Section
from thermobench.core.sensors.checks import ZERO_CELSIUS
from thermobench.core.sensors.its90 import Sprt, deviation_basis
from thermobench.core.sensors.platinum import CallendarVanDusen
from thermobench.core.sensors.sensor import Floats, Sensor
from thermobench.core.sensors.thermistor import SteinhartHart
from thermobench.core.uncertainty.model import Distribution

FitKind = Literal["correction", "lagrange", "none", "callendar-van-dusen", "its-90", "steinhart-hart"]
MARGIN = 0.5  # K past the points that still counts as within them
# With the function of the channels that each is for.
BY_RESISTANCE = {"callendar-van-dusen": "platinum", "its-90": "platinum", "steinhart-hart": "thermistor"}
THROUGH_NODES = ("lagrange", "none")


class Component(Section):
    """One source of error in a calibration, by how far one standard uncertainty of it moves each coefficient.

    Sensors that were calibrated together have components of the same `key`, and so stay correlated when reloaded.
    """

    key: str
    name: str
    description: str = ""
    distribution: Distribution = "normal"
    dof: float | None = Field(default=None, ge=1)
    effect: list[float]


class Allowance(Section):
    """An error that no coefficient carries, such as the curve's misfit. Its size is straight between those given."""

    key: str  # as for a component
    name: str
    description: str = ""
    distribution: Distribution = "normal"
    dof: float | None = Field(default=None, ge=1)
    at: list[float] = Field(min_length=1)  # °C, rising
    u: list[float]  # K

    @model_validator(mode="after")
    def _sizes_agree(self) -> Self:
        if len(self.at) != len(self.u) or self.at != sorted(self.at):
            raise InputError("its sizes do not match its temperatures; save it again")
        return self

    def u_at(self, celsius: float) -> float:
        return float(np.interp(celsius, self.at, self.u))


class Calibration(Section):
    """Turns the indicated temperature in °C or, for the fits `BY_RESISTANCE`, the resistance into °C."""

    id: str  # of the set that it was made in
    name: str
    date: str
    simulated: bool = False
    sensor: str
    fit: FitKind
    coefficients: dict[str, float] = Field(min_length=1)
    covariance: list[list[float]]  # from the scatter of the points
    dof: float | None = Field(default=None, ge=1)
    components: list[Component] = Field(default=[])
    allowances: list[Allowance] = Field(default=[])
    span: tuple[float, float]  # of the points, in °C
    centre: float = 0.0  # of a correction polynomial
    nodes: list[float] = Field(default=[])  # of an interpolation; with `fit = "none"` it is straight between them
    sub_range: str = ""

    @model_validator(mode="after")
    def _sizes_agree(self) -> Self:
        count = len(self.coefficients)
        rows: list[Sized] = [self.covariance, *self.covariance, *(component.effect for component in self.components)]
        if any(len(row) != count for row in rows) or (self.fit in THROUGH_NODES and len(self.nodes) != count):
            raise InputError("its covariance, effects or nodes do not match its coefficients; save it again")
        if len({component.key for component in self.components}) < len(self.components):
            raise InputError("two of its components have one key; save it again")
        if len(set(self.nodes)) != (count if self.fit in THROUGH_NODES else 0):
            raise InputError("its nodes are not those of an interpolation; save it again")
        try:
            _ = self.by_resistance and self._sensor
        except KeyError as error:
            raise InputError(f"the coefficient {error} is missing; save it again") from None
        return self

    @property
    def by_resistance(self) -> bool:
        return self.fit in BY_RESISTANCE

    @cached_property
    def _sensor(self) -> Sensor:
        given = dict(self.coefficients)
        if self.fit == "its-90":
            return Sprt(given.pop("R_tpw"), self.sub_range, given)
        if self.fit == "steinhart-hart":
            return SteinhartHart(given["a"], given["b"], given["c"], (max(self.span[0] - 30, -270), self.span[1] + 30))
        standard = CallendarVanDusen()
        # A narrow fit need not be monotonic over the standard's whole range.
        span = (max(self.span[0] - 100, standard.span[0]), min(self.span[1] + 100, standard.span[1]))
        return CallendarVanDusen(given["R0"], given["A"], given["B"], given.get("C", standard.c), span)

    def temperature(self, reading: ArrayLike) -> Floats:
        if self.by_resistance:
            return self._sensor.temperature(reading)
        t, coefficients = np.asarray(reading, dtype=float), list(self.coefficients.values())
        if self.fit == "none":
            return np.asarray(t + np.interp(t, self.nodes, coefficients))
        if self.nodes:
            return np.asarray(t + correction_basis(t, len(coefficients), self.centre, self.nodes) @ coefficients)
        correction: float | Floats = coefficients.pop()
        for coefficient in reversed(coefficients):
            correction = correction * (t - self.centre) + coefficient
        return np.asarray(t + correction)

    def indicated(self, celsius: float) -> float:
        """The indication that a correction turns into this temperature."""
        reading = celsius
        for _ in range(3):  # a correction is far flatter than the reading that it corrects
            reading = celsius - sum(map(operator.mul, self._basis(reading), self.coefficients.values()))
        return reading

    def _basis(self, reading: float) -> list[float]:
        """`correction_basis` for one reading, without the cost of arrays."""
        if self.fit == "none":
            return [float(np.interp(reading, self.nodes, row)) for row in np.eye(len(self.nodes))]
        if not self.nodes:
            return [(reading - self.centre) ** power for power in range(len(self.coefficients))]
        return [math.prod((reading - t) / (node - t) for t in self.nodes if t != node) for node in self.nodes]

    def reading_for(self, celsius: float) -> float:
        """The resistance at a temperature. A correction is stated against the indication itself."""
        return float(self._sensor.signal(celsius)) if self.by_resistance else celsius

    def slope(self, reading: float) -> float:
        """Kelvin per ohm."""
        below, middle, above = self.temperature(reading * np.array([1 - 1e-6, 1, 1 + 1e-6]))
        return float(np.nanmean([middle - below, above - middle])) / (1e-6 * reading)

    def gradient(self, reading: float) -> Floats:
        """How the temperature at this reading changes with each coefficient."""
        if not self.by_resistance:
            return np.array(self._basis(reading))
        if self.fit == "steinhart-hart":
            return np.asarray(-((self.temperature(reading) + ZERO_CELSIUS) ** 2) * thermistor_basis(reading))
        scale = next(iter(self.coefficients.values()))  # R0 or R_tpw
        if isinstance(self._sensor, Sprt):
            terms = deviation_basis(self.sub_range, reading / scale, self._sensor.w_al)
        else:
            terms = platinum_basis(self.temperature(reading))[1 : len(self.coefficients)]
        return np.asarray(-self.slope(reading) * np.array([reading / scale, *(scale * terms)]))

    def u(self, reading: float) -> float:
        """The standard uncertainty of the temperature that it gives, in kelvin."""
        gradient = self.gradient(reading)
        variance = gradient @ self.covariance @ gradient + sum(
            (gradient @ part.effect) ** 2 for part in self.components
        )
        variance += sum(each.u_at(self.place_of(reading)) ** 2 for each in self.allowances)
        return float(np.sqrt(max(float(variance), 0.0)))

    def place_of(self, reading: float) -> float:
        """The temperature against which a reading's result is stated."""
        return float(self.temperature(reading)) if self.by_resistance else reading


def correction_basis(indicated: ArrayLike, count: int, centre: float, nodes: list[float]) -> Floats:
    """Powers of the distance from `centre` or, where there are `nodes`, Lagrange's polynomials. On a new last axis."""
    t = np.asarray(indicated, dtype=float)[..., None]
    if not nodes:
        return np.asarray((t - centre) ** np.arange(count))
    others = [np.delete(nodes, i) for i in range(count)]
    return np.stack(
        [np.prod((t - rest) / (node - rest), axis=-1) for node, rest in zip(nodes, others, strict=True)], -1
    )


def platinum_basis(celsius: ArrayLike) -> Floats:
    """What R0, R0 A, R0 B and R0 C multiply."""
    t = np.asarray(celsius, dtype=float)
    return np.stack([np.ones_like(t), t, t**2, np.where(t < 0, (t - 100) * t**3, 0.0)], axis=-1)


def thermistor_basis(ohms: ArrayLike) -> Floats:
    """What Steinhart and Hart's a, b and c multiply."""
    log = np.log(np.asarray(ohms, dtype=float))
    return np.stack([np.ones_like(log), log, log**3], axis=-1)
