"""Steady states of the plate, from a table or from the stretches of a run, and their grouping into points."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from thermobench.core.errors import InputError, at, require
from thermobench.core.methods.common.remounting import is_remounted
from thermobench.core.methods.guarded_hot_plate.study import PlatePoint, PlateStudy
from thermobench.core.results.captured import Captured
from thermobench.core.results.study import require_distinct
from thermobench.core.uncertainty.model import Constant, Input, Node, Step, mean
from thermobench.core.units import ZERO_CELSIUS

Item = TypeVar("Item")
SAME_POWER = 0.01
NO_POWER = 1e-4  # W; what the noise of a switched-off heater stays under
_SAME_TEMPERATURE = 2.0  # K


@dataclass(frozen=True)
class PlateState:
    name: str
    power: Node
    imbalance: Node  # positive when the guard is the warmer
    hot: Node
    drop: Node
    temperature: Node
    gap_drop: Node  # positive when the metering plate is the warmer
    side_drops: Sequence[Node] = ()
    is_calibrated: bool = False  # its thermometers

    @property
    def powered(self) -> bool:
        return self.power.value > NO_POWER

    def checked(self) -> "PlateState":
        if self.power.value < -NO_POWER:
            raise InputError(f"state '{self.name}' has a negative power; check the sign of the shunt's voltage")
        if self.powered and self.drop.value <= 0:
            raise InputError(
                f"state '{self.name}' is powered, but its drop is {self.drop.value:.3g} K; "
                "check that hot and cold are not swapped, or exclude the state"
            )
        return self


def from_table(study: PlateStudy, folder: Path) -> list[PlateState]:
    """Only the states in use: the others may have blank cells."""
    if study.states is None:
        raise InputError('states: this key is missing; name the table of steady states, like states = "states.csv"')
    from thermobench.core.tables.table import read_table  # a bench's start needs no table readers

    table = read_table(folder / study.states)
    mentioned = [*(name for point in study.point for name in point.states), *study.exclude, *study.remounted]
    names = table["state"].labels(mentioned)
    with at(table["state"].place()):
        require_distinct("state", [name for name in names if name])
    _require_known(study, names)
    units = {"power": "W", "hot": "°C", "cold": "°C"}
    if table.find("imbalance") or study.reduction != "direct":
        units["imbalance"] = "mV"
    if table.find("gap drop") or (study.reduction == "direct" and study.apparatus.gap):
        units["gap drop"] = "K"
    columns = {key: table[key].si(like, difference=key == "gap drop") for key, like in units.items()}
    used = {name for point in study.point for name in point.states} or set(names)
    used |= {name for name in names if is_remounted(name, study.remounted)}
    states = []
    for row, name in enumerate(names):
        if name not in used or name in study.exclude:
            continue
        blank = [key for key, column in columns.items() if math.isnan(column[row])] if name else ["state"]
        if blank:
            raise InputError(f"{table[blank[0]].place(row)}: the cell is blank; fill it in, or exclude the state")
        cell = {key: float(column[row]) for key, column in columns.items()}
        states.append(
            PlateState(
                name,
                power=Input(f"power {name}", cell["power"], 0.0, "W", description="as tabulated"),
                imbalance=Constant(cell.get("imbalance", 0.0)),
                hot=Constant(cell["hot"]),
                drop=Input(f"drop {name}", cell["hot"] - cell["cold"], 0.0, "K", description="as tabulated"),
                temperature=Constant((cell["hot"] + cell["cold"]) / 2),
                gap_drop=Constant(cell.get("gap drop", 0.0)),
            )
        )
    return states


def _require_known(study: PlateStudy, names: Sequence[str]) -> None:
    listed = {f"point '{point.name}'": point.states for point in study.point} | {"exclude": list(study.exclude)}
    listed["remounted"] = study.remounted
    for place, members in listed.items():
        for name in members:
            require(place, "state", name, names)


def from_stretch(study: PlateStudy, stretch: Captured) -> PlateState:
    channels, name = study.channels, stretch.name
    if stored := stretch.stored_heat(channels.power, channels.imbalance):
        stretch = stretch.without_scatter()
    hot_faces = [stretch.face(face) for face in channels.hot]
    cold_faces = [stretch.face(face) for face in channels.cold]
    hot, cold = mean(hot_faces), mean(cold_faces)
    power, imbalance = stretch.quantity(channels.power), stretch.quantity(channels.imbalance)
    sides = len(hot_faces) == len(cold_faces) == 2
    return PlateState(
        name,
        power=Step(
            f"power {name}",
            power.formula - stored.power + stored.scatter if stored else power.formula,
            "W",
            power.description,
        ),
        imbalance=Step(f"imbalance {name}", imbalance.formula, "mV", "thermopile voltage across the gap"),
        hot=hot,
        drop=Step(f"drop {name}", hot - cold, "K", "hot faces less cold faces"),
        temperature=Step(f"state {name}", (hot + cold) / 2, "°C", "mean of the faces"),
        gap_drop=Constant(0.0),
        side_drops=[h - c for h, c in zip(hot_faces, cold_faces, strict=True)] if sides else (),
        is_calibrated=all(map(stretch.is_calibrated, [*channels.hot, *channels.cold])),
    )


def by_power(states: Sequence[PlateState]) -> list[list[PlateState]]:
    return _group_adjacent(
        sorted(states, key=lambda state: state.power.value),
        lambda group, state: state.power.value - group[0].power.value <= max(SAME_POWER * state.power.value, NO_POWER),
    )


def points_of(study: PlateStudy, states: Sequence[PlateState]) -> list[tuple[PlatePoint, list[PlateState]]]:
    """The study's points or, where it lists none, the states gathered by mean temperature."""
    named = {state.name: state for state in states}
    if study.reduction == "direct":
        return [(PlatePoint(name=state.name, states=[state.name]), [state]) for state in states]
    if study.point:
        return [(point, [named[name] for name in point.states if name in named]) for point in study.point]
    groups = _group_adjacent(
        sorted(states, key=lambda state: state.temperature.value),
        lambda group, state: state.temperature.value - group[-1].temperature.value <= _SAME_TEMPERATURE,
    )
    points = []
    for group in groups:
        members = [state for state in states if state in group]
        celsius = sum(state.temperature.value for state in members) / len(members) - ZERO_CELSIUS
        points.append((PlatePoint(name=str(round(celsius)), states=[state.name for state in members]), members))
    return points


def _group_adjacent(ordered: Sequence[Item], belongs: Callable[[list[Item], Item], bool]) -> list[list[Item]]:
    groups: list[list[Item]] = []
    for item in ordered:
        if groups and belongs(groups[-1], item):
            groups[-1].append(item)
        else:
            groups.append([item])
    return groups
