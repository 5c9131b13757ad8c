"""Numbers that stand for no reading: those that a file declares, and those that loggers commonly write."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from thermobench.core.quality import MISSING, OVERLOAD
from thermobench.core.tables.cells import Notation, kind_of, read_number
from thermobench.core.tables.layout import Layout

Floats = NDArray[np.float64]

_ALWAYS = {-9999.0: MISSING, -99999.0: MISSING}
_FLUKE = (1e9, -1e9, 9e9, -9e9)  # off scale, and an open thermocouple
_CAMPBELL = (6999.0, -6999.0, 7999.0, -7999.0)  # the ends of its two-byte numbers
_NINES = [(10**digits - 1) / 10**decimals for digits in range(3, 11) for decimals in range(min(digits - 2, 5))]
_OTHERS = [
    327.67,
    327.68,
    655.35,
    888.8,
    888.88,
    8888,
    8888.8,
    88888,
    3276.7,
    3276.8,
    32767,
    32768,
    6553.5,
    65535,
    2**31 - 1,
    2**31,
    2**32 - 1,
]
_COMMON = np.array([-127.0, *(sign * each for each in (*_NINES, *_OTHERS) for sign in (1, -1))])
_NEVER_READ = 9999.0  # a channel that shows nothing but a code from here on is dead
_DEAD_SENSOR = (-127.0, -888.88)  # of a DS18B20 and of a HOBO
_DECLARING = re.compile(
    r"[#\s]*(?:(?P<over>(?:plus|minus|[-+])? ?(?:over|under)[ _-]?(?:range|load|flow)?|out of range|burn ?out)"
    r"|missing|invalid|error|no ?data|_?fill)[ _]?(?:value|data|code|flag)?s?\s*(?:[:=]\s*(?P<value>.*))?",
    re.IGNORECASE,
)
_LEAST_DECLARED = 99.0  # below it, a number after "Errors" or "Over" is a count or a limit


def declared_codes(layout: Layout) -> dict[float, int]:
    """With the quality that each stands for."""
    found: dict[float, int] = {}
    for _, cells in layout.preamble:
        quality = None
        for cell in cells:
            if key := _DECLARING.fullmatch(cell):
                quality = OVERLOAD if key["over"] else MISSING
            written = (key["value"] or "") if key else cell
            if quality and kind_of(written.lstrip("±")) == "v":
                found |= dict.fromkeys(_numbers(written), quality)
            elif not key:
                quality = None
    if layout.preamble and layout.preamble[0].cells[0] == "TOA5":
        found |= dict.fromkeys(_CAMPBELL, OVERLOAD)
    return found


def _numbers(written: str) -> Iterator[float]:
    found = read_number(written.lstrip("±").replace(",", "."), Notation(".", ""))
    if found and abs(found[0]) >= _LEAST_DECLARED:
        yield from (found[0], -found[0]) if written[0] == "±" else (found[0],)


class ChannelCodes:
    """Of one channel, whose readings come batch by batch. A common code counts only where no reading is near it."""

    def __init__(self, declared: dict[float, int], unit: str) -> None:
        self._known = _ALWAYS | dict.fromkeys(() if "Hz" in unit else _FLUKE, OVERLOAD) | declared
        self._readings: set[float] = set()  # common codes that are readings here

    def cannot_be_among(self, low: float, high: float) -> bool:
        return not any(low <= code <= high for code in self._known) and not ((low <= _COMMON) & (high >= _COMMON)).any()

    def qualities(self, values: Floats) -> NDArray[np.uint8]:
        is_common = np.isin(values, _COMMON)
        for code in set(np.unique(values[is_common]).tolist()) - self._known.keys() - self._readings:
            others = values[~is_common & np.isfinite(values)]
            if (np.abs(others - code) < abs(code) / 4).any():
                self._readings.add(code)
            elif len(others) or abs(code) >= _NEVER_READ or code in _DEAD_SENSOR:
                self._known[code] = OVERLOAD if abs(code) > 999 else MISSING
        quality = np.zeros(len(values), np.uint8)
        for code, meaning in self._known.items():
            quality[values == code] = meaning
        return quality


def codes_among_points(
    values: Floats, cells: Sequence[str], declared: dict[float, int], unit: str
) -> NDArray[np.bool_]:
    """Points may lie far apart, as a thermistor's do. So a common code must dwarf them, or be written unlike them."""
    is_common = np.isin(values, _COMMON)
    others = values[~is_common & np.isfinite(values)]
    least = max(10 * np.abs(others).max(), 500.0) if len(others) else _NEVER_READ
    is_code = np.isin(values, list(declared)) | (is_common & (np.abs(values) >= least))
    have_decimals = bool((others % 1).any())
    for row in np.flatnonzero(is_common).tolist():
        is_alone = not (np.abs(others - values[row]) < abs(values[row]) / 4).any()
        is_unlike = have_decimals and cells[row].lstrip("-").isdecimal() and not 0 < values[row] < _NEVER_READ
        is_code[row] |= is_alone and (is_unlike or (unit == "°C" and values[row] in _DEAD_SENSOR))
    return np.asarray(is_code)
