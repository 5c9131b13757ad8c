"""A constant correction of a thermometer, with its budget. A method works it out, and the run keeps and applies it."""

import math
from collections.abc import Callable

from pydantic import Field

from thermobench.core.config.bench import BenchConfig
from thermobench.core.errors import InputError, require
from thermobench.core.schema import Section
from thermobench.core.uncertainty.model import Distribution, Input, Node, Step, total
from thermobench.core.units import ZERO_CELSIUS, unit


class Cause(Section):
    name: str
    effect: float  # of one standard uncertainty on the error, K
    distribution: Distribution
    dof: float | None


class Correction(Section):
    study: str
    result: str
    error: float  # thermometer less fluid, K; the correction is its negative
    causes: list[Cause] = Field(max_length=1000)
    span: tuple[float, float] | None  # of the fluid's temperature for which it holds, °C

    def holds_at(self, kelvin: float) -> bool:
        return self.span is None or self.span[0] <= kelvin - ZERO_CELSIUS <= self.span[1]

    def row(self, name: str, standardised: Callable[[object, str, Distribution, float | None], Input]) -> Step:
        """`standardised` gives one input for each key, so that channels with the same study share its causes."""
        rows: list[Node] = [
            Step(
                cause.name,
                -cause.effect * standardised((self.study, cause.name), cause.name, cause.distribution, cause.dof),
                "K",
            )
            for cause in self.causes
        ]
        return Step(name, total(rows) - self.error, "K", f"less the {self.result} of {self.study}")

    def describe(self, channel: str) -> str:
        u = math.hypot(*(cause.effect for cause in self.causes))
        return f"Corrected {channel} by {-self.error:+.4g} K, u = {u:.2g} K, for the {self.result} of {self.study}."


def require_thermometer(config: BenchConfig, name: str, kind: str) -> None:
    require(kind, "channel", name, config.channel)
    channel = config.channel[name]
    if not unit(channel.shown_unit).offset and not channel.thermometer:
        raise InputError(f"'{name}' is not a thermometer, so it has no {kind} error")
