"""Where in a chamber a place is, from its words or from its number as a corner."""

import re

from thermobench.core.errors import InputError

Position = tuple[float, float, float]  # from 0 to 1: left to right, front to back, bottom to top

_WORDS = {"left": (0, 0.0), "right": (0, 1.0), "front": (1, 0.0), "back": (1, 1.0), "rear": (1, 1.0)}
_WORDS |= {"bottom": (2, 0.0), "lower": (2, 0.0), "top": (2, 1.0), "upper": (2, 1.0)}
_MIDDLE = {"centre", "center", "middle"}
_ROUND = ("front left", "front right", "back right", "back left")
CORNERS = [f"{level} {corner}" for level in ("bottom", "top") for corner in _ROUND]


def corner_number(name: str) -> int | None:
    found = re.fullmatch(r"corner[ _-]?([1-8])", name.strip().casefold())
    return int(found[1]) if found else None


def position_in(words: str) -> Position | None:
    """Like "top front left". Along an axis that it does not name, it is in the middle."""
    if number := corner_number(words):
        words = CORNERS[number - 1]
    named = re.findall(r"[^\W_]+", words.casefold())
    axes = [_WORDS[word] for word in named if word in _WORDS]
    if not named or not _MIDDLE.union(_WORDS).issuperset(named) or len(dict(axes)) < len(axes):
        return None
    x, y, z = (dict(axes).get(axis, 0.5) for axis in range(3))
    return x, y, z


def read_position(written: object) -> Position:
    match written:
        case str() if found := position_in(written):
            return found
        case [int() | float() as x, int() | float() as y, int() | float() as z] if (
            0 <= min(x, y, z) <= max(x, y, z) <= 1
        ):
            return float(x), float(y), float(z)
    raise InputError('say where it is, like "top front left" or "centre"; or give three parts of 1, like [0.5, 0, 1]')
