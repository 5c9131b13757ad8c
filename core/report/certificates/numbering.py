"""The pattern of a laboratory's numbers, like T-{year}-{serial:04}."""

import datetime
import re

from thermobench.core.errors import InputError

_PLACE = re.compile(r"\{(year|yy|month|serial)(?::(0?\d)d?)?\}")


def checked_pattern(pattern: str) -> str:
    rest = _PLACE.sub("", pattern)
    if "{" in rest or "}" in rest or not pattern.isprintable() or len(pattern) > 60:
        raise InputError('it takes {year}, {yy}, {month} and {serial} in a short line, like "T-{year}-{serial:04}"')
    if [place[1] for place in _PLACE.finditer(pattern)].count("serial") != 1:
        raise InputError('it needs {serial} once, like "T-{year}-{serial:04}"')
    return pattern.strip()


def number_of(pattern: str, day: datetime.date, serial: int | None) -> str:
    """Without a serial it names the series, in which the serials run on."""
    values = {"year": str(day.year), "yy": f"{day:%y}", "month": f"{day:%m}", "serial": str(serial)}

    def filled(place: re.Match[str]) -> str:
        return "#" if place[1] == "serial" and serial is None else values[place[1]].zfill(int(place[2] or 0))

    return _PLACE.sub(filled, pattern)


def file_stem(text: str) -> str:
    """A name that any system takes for a file."""
    return re.sub(r"[^\w.+-]+", "-", text).strip(".-")[:80] or "item"
