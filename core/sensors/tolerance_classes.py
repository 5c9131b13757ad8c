"""The tolerance classes of IEC 60751 and IEC 60584, as makers' tables quote them."""

import re
from dataclasses import dataclass

from thermobench.core.errors import InputError, suggest


@dataclass(frozen=True)
class ToleranceClass:
    """The greatest of some straight lines in |t|."""

    name: str
    sensor: str  # "platinum", or a thermocouple's letter
    span: tuple[float, float]  # °C
    lines: tuple[tuple[float, float], ...]  # K at 0 °C, and K for each kelvin

    def at(self, celsius: float) -> float:
        return max(constant + slope * abs(celsius) for constant, slope in self.lines)


# The class, its line, and its range when wire-wound and as a film.
_PLATINUM = (
    ("AA", (0.10, 0.0017), (-50, 250), (0, 150)),
    ("A", (0.15, 0.002), (-100, 450), (-30, 300)),
    ("B", (0.30, 0.005), (-196, 600), (-50, 500)),
    ("C", (0.60, 0.01), (-196, 600), (-50, 600)),
)
# The types, their class, and the greater of a constant and a part of |t| within a range.
_COUPLES = (
    ("T", 1, 0.5, 0.004, (-40, 350)),
    ("T", 2, 1.0, 0.0075, (-40, 350)),
    ("T", 3, 1.0, 0.015, (-200, 40)),
    ("E", 1, 1.5, 0.004, (-40, 800)),
    ("E", 2, 2.5, 0.0075, (-40, 900)),
    ("J", 1, 1.5, 0.004, (-40, 750)),
    ("J", 2, 2.5, 0.0075, (-40, 750)),
    ("KN", 1, 1.5, 0.004, (-40, 1000)),
    ("KN", 2, 2.5, 0.0075, (-40, 1200)),
    ("EKN", 3, 2.5, 0.015, (-200, 40)),
    ("RS", 2, 1.5, 0.0025, (0, 1600)),
    ("B", 2, 1.5, 0.0025, (600, 1700)),
    ("B", 3, 4.0, 0.005, (600, 1700)),
)


def _all_classes() -> list[ToleranceClass]:
    found = []
    for grade, line, wire_wound, film in _PLATINUM:
        found.append(ToleranceClass(f"IEC 60751 {grade}", "platinum", wire_wound, (line,)))
        found.append(ToleranceClass(f"IEC 60751 {grade} film", "platinum", film, (line,)))
    for letters, number, constant, part, span in _COUPLES:
        lines = ((constant, 0.0), (0.0, part))
        found += [ToleranceClass(f"IEC 60584 {letter} {number}", letter, span, lines) for letter in letters]
    noble = ((1.0, 0.0), (1 - 0.003 * 1100, 0.003))  # 1 K up to 1100 °C, and rising from there
    return found + [ToleranceClass(f"IEC 60584 {letter} 1", letter, (0, 1600), noble) for letter in "RS"]


CLASSES = {each.name: each for each in _all_classes()}


def names_a_class(text: str) -> bool:
    return bool(re.match(r"\s*[^\W\d_]", text))


def tolerance_class(text: str) -> ToleranceClass:
    """Also as people write it, like "IEC 60584-1 type K, class 1"."""
    plain = re.sub(r"\b(CLASS|TYPE|DIN|EN|IEC|WIRE[- ]?WOUND|THIN)\b|^IEC|(?<=60584)-[12]|:\d{4}|,", " ", text.upper())
    words = re.findall(r"\d+|[A-Z]+|\S", plain)
    if found := CLASSES.get(" ".join(["IEC", *words]).replace("FILM", "film")):
        return found
    raise InputError(f"there is no class {text[:60]!r}; {suggest(text, CLASSES)}")
