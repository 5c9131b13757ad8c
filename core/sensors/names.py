"""The thermometers that need only a name."""

import re
from collections.abc import Callable
from functools import partial

from thermobench.core.errors import InputError, suggest
from thermobench.core.sensors.platinum import CallendarVanDusen
from thermobench.core.sensors.sensor import Sensor
from thermobench.core.sensors.thermistor import SteinhartHart
from thermobench.core.sensors.thermocouple import LETTERS, Thermocouple

_SENSORS: dict[str, Callable[[], Sensor]] = {
    **{letter: partial(Thermocouple, letter) for letter in LETTERS},
    **{f"pt{r0}": partial(CallendarVanDusen, float(r0)) for r0 in (25, 100, 200, 500, 1000)},
    "thermistor-2252": partial(SteinhartHart.nominal, 2252),
    "thermistor-5k": partial(SteinhartHart.nominal, 5000),
    "thermistor-10k": partial(SteinhartHart.nominal, 10000),
}
SENSOR_NAMES = tuple(_SENSORS)

_ALIASES = {
    **{f"{word}{letter.lower()}": letter for word in ("type", "thermocouple") for letter in LETTERS},
    "thermistor2.2k": "thermistor-2252",
    "thermistor5000": "thermistor-5k",
    "thermistor10000": "thermistor-10k",
}


def named_sensor(name: str) -> Sensor:
    """The sensor called "K", "type K", "pt100" or "thermistor-5k", whatever the case, spaces and hyphens."""
    known = {_plain(each): each for each in SENSOR_NAMES} | _ALIASES
    if _plain(name) not in known:
        raise InputError(f"unknown sensor '{name}'; {suggest(name, SENSOR_NAMES)}")
    return _SENSORS[known[_plain(name)]]()


def curve_name(sensor: Sensor | None) -> str:
    """As a certificate names it. Empty for a curve that no standard gives."""
    if isinstance(sensor, Thermocouple):
        return f"IEC 60584-1, {sensor.letter}"
    if isinstance(sensor, CallendarVanDusen) and sensor == CallendarVanDusen(sensor.r0):
        return f"IEC 60751, Pt{sensor.r0:.10g}"
    return ""


def _plain(name: str) -> str:
    return re.sub(r"[\s_-]", "", name).casefold()
