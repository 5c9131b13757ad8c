"""Where the thermometers stood during a state of a run. The state's name says it, so the record needs nothing else."""

import re
from dataclasses import dataclass
from typing import Literal, Self

from thermobench.core.errors import InputError, suggest
from thermobench.core.methods.zone.study import ZoneStudy
from thermobench.core.numbers import NUMBER, millimetres

EXAMPLES = "'200 °C stability', '200 °C at 20 mm' or '200 °C pt3 in E'"
_NAME = re.compile(
    rf"(?P<celsius>{NUMBER}) ?°?C "
    r"(?:stability|(?P<back>back )?at (?P<mm>\d+(?:\.\d+)?) ?mm|(?P<who>\w+) in (?P<hole>.+?))(?: #\d+)?"
)


def home_holes(study: ZoneStudy) -> dict[str, str]:
    """Each thermometer's own hole: as `places` says, or else in order from the reference hole on."""
    block, first = study.block, study.reference_thermometer
    if not block.holes or not block.reference_hole:
        raise InputError('study.block: a run needs its holes, like holes = ["A", "B", "C"] and reference_hole = "A"')
    if first not in study.fixed:
        raise InputError(f"study.reference: '{first}' moves; in a run, name a fixed thermometer")
    found = {first: block.reference_hole} | study.places
    if found[first] != block.reference_hole:
        raise InputError(f"study.places: the reference '{first}' stands in the reference hole {block.reference_hole}")
    if len(set(found.values())) < len(found):
        raise InputError("study.places: two thermometers are in one hole; give each its own")
    if len(block.holes) < len(study.thermometers):
        raise InputError(f"study.block.holes: {len(study.thermometers)} thermometers need as many holes; add some")
    free = (hole.name for hole in block.holes if hole.name not in found.values())
    return {name: found.get(name) or next(free) for name in study.thermometers}


@dataclass(frozen=True)
class Position:
    set_point: float  # °C
    kind: Literal["stability", "axial", "radial"]
    height: float = 0.0  # of the moving thermometers
    back: bool = False  # at a height that was read before
    thermometer: str = ""  # the one that visits `hole`
    hole: str = ""

    @classmethod
    def named(cls, name: str) -> Self | None:
        if not (found := _NAME.fullmatch(name)):
            return None
        celsius = float(found["celsius"].replace(",", ".").replace("−", "-"))
        if found["mm"]:
            return cls(celsius, "axial", float(found["mm"]) / 1e3, bool(found["back"]))
        if found["who"]:
            return cls(celsius, "radial", thermometer=found["who"], hole=found["hole"])
        return cls(celsius, "stability")

    @property
    def name(self) -> str:
        where = {
            "stability": "stability",
            "axial": f"{'back ' if self.back else ''}at {millimetres(self.height)}",
            "radial": f"{self.thermometer} in {self.hole}",
        }
        return f"{self.set_point:g} °C {where[self.kind]}"

    def places(self, study: ZoneStudy) -> dict[str, tuple[str, float]]:
        """Each thermometer's hole, and its height above the bottom in metres."""
        holes = home_holes(study)
        if self.kind == "radial":
            if self.thermometer not in holes:
                raise InputError(f"there is no thermometer '{self.thermometer}'; {suggest(self.thermometer, holes)}")
            study.block.require_hole(self.hole)
            if study.procedure == "swapped-pair":
                holes = dict.fromkeys(holes, study.reference_hole)
            holes[self.thermometer] = self.hole
            if len(set(holes.values())) < len(holes):
                raise InputError(f"hole '{self.hole}' is taken by another thermometer; choose a free one")
        return {name: (hole, self.height if name in study.moving else 0.0) for name, hole in holes.items()}
