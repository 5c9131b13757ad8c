"""Numbers that stand for no reading: those that a file declares, and those that loggers commonly write."""

import re
from collections.abc import Iterator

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
_OTHERS = [888.8, 8888, 8888.8, 88888, 3276.7, 3276.8, 32767, 32768, 6553.5, 65535, 2**31 - 1, 2**31, 2**32 - 1]
_COMMON = np.array([-127.0, *(sign * each for each in (*_NINES, *_OTHERS) for sign in (1, -1))])
_NEVER_READ = 9999.0  # a channel that shows nothing but a code from here on is dead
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
            elif len(others) or abs(code) >= _NEVER_READ:
                self._known[code] = OVERLOAD if abs(code) > 999 else MISSING
        quality = np.zeros(len(values), np.uint8)
        for code, meaning in self._known.items():
            quality[values == code] = meaning
        return quality


def codes_among_points(values: Floats, declared: dict[float, int]) -> NDArray[np.bool_]:
    """Points may lie far apart, as a thermistor's do, so a common code must be far larger than all of them."""
    is_common = np.isin(values, _COMMON)
    others = np.abs(values[~is_common & np.isfinite(values)])
    least = max(10 * others.max(), 500.0) if len(others) else 10 * _NEVER_READ - 1
    return np.asarray(np.isin(values, list(declared)) | (is_common & (np.abs(values) >= least)))
