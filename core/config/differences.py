"""Which channels are temperatures, and which are differences of temperatures. Both may be in K."""

from collections.abc import Mapping, Sequence

import numpy as np

from thermobench.core.config.channels import Channel, in_unit
from thermobench.core.formula import Formula
from thermobench.core.numbers import split_amount
from thermobench.core.uncertainty.quantity import Quantity
from thermobench.core.units import LEAST_TEMPERATURE, ZERO_CELSIUS, unit


def temperatures(
    channels: Mapping[str, Channel],
    constants: Mapping[str, Quantity],
    formulas: Mapping[str, Formula],
    order: Sequence[str],
) -> set[str]:
    """The channels and constants that are temperatures. In `order`, each channel stands after those that it needs."""
    found = {name for name, each in constants.items() if _is_in_kelvin(each.unit) and each.si >= LEAST_TEMPERATURE}
    # Nothing shows of these which they are: 77 K may be a cold bath's temperature.
    doubtful = {name for name, each in constants.items() if _is_in_kelvin(each.unit)} - found
    for name in order:
        channel = channels[name]
        if not _is_in_kelvin(channel.shown_unit):
            continue
        if unit(channel.shown_unit).offset or channel.thermometer:
            is_temperature = True
        elif channel.difference is not None:
            is_temperature = not channel.difference
        elif channel.formula:
            # A temperature less a doubtful quantity is taken as a difference, whose limit is then never too high.
            is_temperature = all(_warms_with(formulas[name], each, constants) for each in (found, found | doubtful))
        else:
            is_temperature = not _is_difference(channel)
            doubtful.add(name)
        if is_temperature:
            found.add(name)
    return found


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
