"""Which channels are temperatures, and which are differences of temperatures. Both may be in K."""

from collections.abc import Mapping

import numpy as np

from thermobench.core.config.channels import Channel, in_unit
from thermobench.core.formula import Formula
from thermobench.core.numbers import split_amount
from thermobench.core.temperature_scales import Kind
from thermobench.core.uncertainty.quantity import Quantity
from thermobench.core.units import LEAST_TEMPERATURE, ZERO_CELSIUS, unit

_TEMPERATURES = (Kind.TEMPERATURE, Kind.VERY_LARGE, Kind.LARGE)


class ChannelKinds:
    """Takes the channels one by one, each after those that it needs."""

    def __init__(self, constants: Mapping[str, Quantity]) -> None:
        self._constants = constants
        in_kelvin = {name: each for name, each in constants.items() if _is_in_kelvin(each.unit)}
        self.kinds = {name: Kind.of_kelvins(each.si, each.difference) for name, each in in_kelvin.items()}
        certain = (Kind.TEMPERATURE, Kind.DIFFERENCE)
        self.temperatures = {name for name, kind in self.kinds.items() if kind in _TEMPERATURES}
        # Nothing shows of these which they are: 77 K may be a cold bath's temperature.
        self._doubtful = {name for name, kind in self.kinds.items() if kind not in certain} - self.temperatures

    def add(self, name: str, channel: Channel, formula: Formula | None) -> None:
        if not _is_in_kelvin(channel.shown_unit):
            return
        kind = None
        if unit(channel.shown_unit).offset or channel.thermometer:
            is_temperature = True
        elif channel.difference is not None:
            is_temperature = not channel.difference
        elif formula:
            # A temperature less a doubtful quantity is taken as a difference, whose limit is then never too high.
            either_way = (self.temperatures, self.temperatures | self._doubtful)
            is_temperature = all(_warms_with(formula, each, self._constants) for each in either_way)
            kind = formula.kind or Kind.SMALL
        else:
            is_temperature = not _is_difference(channel)
            kind = Kind.LARGE if is_temperature else Kind.SMALL
            self._doubtful.add(name)
        self.kinds[name] = kind or (Kind.TEMPERATURE if is_temperature else Kind.DIFFERENCE)
        if is_temperature:
            self.temperatures.add(name)


def _is_in_kelvin(text: str) -> bool:
    return unit(text).dimension == unit("K").dimension


def _is_difference(channel: Channel) -> bool:
    """An instrument gives temperatures. What is typed in K is a difference, unless its limits are no such thing."""
    if (
        isinstance(channel.min, str)
        and split_amount(channel.min)[1]
        and in_unit("min", channel.min, "K") > ZERO_CELSIUS
    ):
        return False  # such as "15 °C"
    limits = [each for each in (channel.min, channel.max) if each is not None]
    kelvins = [in_unit("min and max", each, channel.shown_unit, difference=True) for each in limits]
    return channel.kind == "manual" and all(
        each * unit(channel.shown_unit).factor < LEAST_TEMPERATURE for each in kelvins
    )


def _warms_with(formula: Formula, temperatures: set[str], constants: Mapping[str, Quantity]) -> bool:
    """A temperature rises when all the temperatures in its formula do. A difference stays."""
    values = {
        name: np.array([0.0, float(name in temperatures)])
        + (constants[name].si if name in constants else 300.0 + number)
        for number, name in enumerate(formula.names)
    }
    with np.errstate(all="ignore"):
        before, after = formula.evaluate(values)
    return bool(after - before > 0.5)
