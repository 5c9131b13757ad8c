"""One typed value: its number, its last digit, and whether it looks mistyped."""

import math
import re
from collections.abc import Iterable

from thermobench.core.config.bench import BenchConfig
from thermobench.core.errors import InputError
from thermobench.core.numbers import (
    NUMBER,
    doubtful_comma,
    require_clear_duration,
    split_amount,
    with_unit,
    without_doubtful_comma,
)
from thermobench.core.quality import OVERLOAD_READING
from thermobench.core.run.typed import last_digit
from thermobench.core.store.rows import Entry
from thermobench.core.units import LEAST_TEMPERATURE, amount, unit, unit_for

_HOTTEST = 3500.0  # K
_FAR_KELVIN = 3.0
_FAR_SHARE, _FAR_DIGITS = 0.2, 20  # of the larger value; near zero, so many of its last digits too


def read_typed(
    config: BenchConfig, channel: str, text: str, last: float | None = None, beside: Iterable[str] = ()
) -> tuple[float, float]:
    """The value and its last digit, in the channel's unit. The `last` and those `beside` it tell its comma."""
    shown, (low, high) = config.channel[channel].shown_unit, config.channel_span(channel)
    value = amount(text, shown, difference=not config.is_temperature(channel), bare=True)
    require_clear_duration(text)
    if abs(split_amount(text)[0]) >= OVERLOAD_READING:
        raise InputError("that is how a meter shows an overload; change its range, and read it again")
    if (whole := without_doubtful_comma(text)) and not any(map(_shows_decimal_comma, beside)):
        large = amount(whole, shown, difference=not config.is_temperature(channel), bare=True)
        is_near_last = last is not None and abs(last) < math.sqrt(abs(value * large)) and last != 0
        if _may_be(large, shown, low, high) and not (is_near_last and low <= value <= high):
            raise InputError(doubtful_comma(text))
    if not low <= value <= high:
        if math.isinf(low):
            span = f"at most {high:g}"
        else:
            span = f"at least {low:g}" if math.isinf(high) else f"{low:g} to {high:g}"
        raise InputError(f"{value:g} is outside its range, {with_unit(span, shown)}; read it again")
    _require_a_difference(config, channel, value * unit(shown).factor)
    resolution = _last_digit(text, shown)
    if not 0 < resolution < math.inf:
        raise InputError("no display has such digits; type what it shows")
    return value, float(f"{resolution:.12g}")


def _last_digit(text: str, shown: str) -> float:
    numbers, written = re.findall(NUMBER, text), split_amount(text)[1] or shown
    digits = numbers[0]
    if written == "s" and len(numbers) > 1:  # like 1h30, whose last part tells
        digits, written = (
            numbers[-1],
            "min" if re.fullmatch(r"[^hd]*[hd] ?\d+ ?(m|min)?|\d+:\d+ ?h", text.strip()) else "s",
        )
    digits = re.sub("[−–]", "-", digits).replace(",", ".")
    return last_digit(digits) * unit_for(written, shown).factor / unit(shown).factor if len(digits) < 30 else math.inf


def _shows_decimal_comma(text: str) -> bool:
    return bool(re.match(r"\s*[-+−–]?\d*,\d", text)) and not without_doubtful_comma(text)


def _may_be(value: float, shown: str, low: float, high: float) -> bool:
    own = unit(shown)
    is_past_any_furnace = own.dimension == unit("K").dimension and not -_HOTTEST / 10 < value * own.factor < _HOTTEST
    return low <= value <= high and not is_past_any_furnace


def require_clear_setting(config: BenchConfig, name: str, text: str) -> None:
    """A furnace can be set to 1.05 °C and to 1050 °C."""
    if whole := without_doubtful_comma(text):
        try:
            config.set_point(name, whole)
        except InputError:
            return
        raise InputError(f"{name}: {doubtful_comma(text)}")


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
