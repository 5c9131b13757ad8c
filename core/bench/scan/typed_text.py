"""One typed value: its number, its last digit, and whether it looks mistyped."""

import math
import re

from thermobench.core.config.bench import BenchConfig
from thermobench.core.errors import InputError
from thermobench.core.numbers import NUMBER, split_amount, with_unit
from thermobench.core.run.typed import last_digit
from thermobench.core.store.rows import Entry
from thermobench.core.units import LEAST_TEMPERATURE, amount, unit

UNCHANGED = "same"
_FAR_KELVIN = 3.0
_FAR_SHARE, _FAR_DIGITS = 0.2, 20  # of the larger value; near zero, so many of its last digits too


def read_typed(config: BenchConfig, channel: str, text: str) -> tuple[float, float]:
    """The value and its last digit, in the channel's unit."""
    shown, (low, high) = config.channel[channel].shown_unit, config.channel_span(channel)
    value = amount(text, shown, difference=not config.is_temperature(channel), bare=True)
    if not low <= value <= high:
        if math.isinf(low):
            span = f"at most {high:g}"
        else:
            span = f"at least {low:g}" if math.isinf(high) else f"{low:g} to {high:g}"
        raise InputError(f"{value:g} is outside its range, {with_unit(span, shown)}; read it again")
    _require_a_difference(config, channel, value * unit(shown).factor)
    digits = re.sub("[−–]", "-", re.findall(NUMBER, text)[0]).replace(",", ".")
    written = unit(split_amount(text)[1] or shown)
    resolution = last_digit(digits) * written.factor / unit(shown).factor if len(digits) < 30 else math.inf
    if not 0 < resolution < math.inf:
        raise InputError("no display has such digits; type what it shows")
    return value, float(f"{resolution:.12g}")


def _require_a_difference(config: BenchConfig, channel: str, kelvins: float) -> None:
    users = [name for name, formula in config.formulas.items() if channel in formula.taken_for_differences]
    if users and kelvins >= LEAST_TEMPERATURE and config.channel[channel].max is None:
        raise InputError(
            f"{kelvins:g} K looks like a temperature, but the formula of '{users[0]}' takes it for a difference; "
            "give the channel difference = true or false"
        )


def doubt_about(config: BenchConfig, entry: Entry, before: Entry) -> bool:
    """It is so far from the last reading that a digit may be missing or wrong."""
    change = abs(entry.value - before.value)
    if config.is_temperature(entry.channel):
        return change * unit(config.channel[entry.channel].shown_unit).factor > _FAR_KELVIN
    digit = min(each.resolution or math.inf for each in (entry, before))
    return change > max(_FAR_SHARE * max(abs(entry.value), abs(before.value)), _FAR_DIGITS * digit)
