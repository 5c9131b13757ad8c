"""Differences of temperature between holes and between heights, free of the furnace's drift."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from thermobench.core.errors import InputError
from thermobench.core.methods.zone.readings import Round, ZoneReading
from thermobench.core.methods.zone.study import Convention, ZoneStudy
from thermobench.core.numbers import millimetres
from thermobench.core.uncertainty.model import Node, Step, as_node, limits, mean


@dataclass
class Deviation:
    """From the reference hole, or from the bottom."""

    place: str
    value: Node
    height: float = 0.0

    def __post_init__(self) -> None:
        # To the nanokelvin, so that equal readings differ by 0 and not by the rounding of their trip through kelvin.
        self.value = self.value - self.value.value + round(self.value.value, 9)


def height_of(readings: Round) -> float:
    return max(reading.height for reading in readings)


def half_width(deviations: Iterable[Deviation], convention: Convention) -> Node:
    """The zero of the reference hole or height is one of the deviations."""
    values = [as_node(0.0), *(Step(each.place, each.value, "K", "its deviation") for each in deviations)]
    low, high = min(values, key=lambda node: node.value), max(values, key=lambda node: node.value)
    if convention == "half-range":
        return (high - low) / 2
    return high if high.value >= -low.value else -low


class Gradients:
    def __init__(self, study: ZoneStudy) -> None:
        self._study = study
        # One input a thermometer, so it cancels wherever a thermometer is compared with itself.
        self._calibration = {
            name: study.certificate.input(f"{name} calibration", difference=True) if study.certificate else 0.0
            for name in study.thermometers
        }
        self._values: dict[int, Node] = {}
        self.pair_offset: Node | None = None  # one of a swapped pair less the other, once `radial` has found it

    def _value(self, reading: ZoneReading) -> Node:
        if id(reading) not in self._values:
            digit = self._study.resolution
            rounding = limits("resolution", digit / 2, "K", stated=f"±{digit / 2:g} K") if digit else 0.0
            calibration = self._calibration[reading.thermometer]
            where = ", ".join(filter(None, (reading.hole, millimetres(reading.height))))
            # A certificate gives an uncertainty here; the readings are corrected already.
            error = calibration - as_node(calibration).value + rounding
            self._values[id(reading)] = Step(reading.thermometer, reading.value + error, "°C", where)
        return self._values[id(reading)]

    def _mean(self, readings: Round, names: Sequence[str]) -> Node:
        found = {reading.thermometer: reading for reading in readings}
        for name in names:
            if name not in found:
                raise InputError(f"'{name}' has no reading at {millimetres(height_of(readings))}; read it there")
        return mean([self._value(found[name]) for name in names])

    def axial(self, rounds: Sequence[Round]) -> list[Deviation]:
        """Moving less fixed, less the same at the bottom. A return to a height is a deviation of its own."""
        study = self._study
        bottom = next((each for each in rounds if not height_of(each)), None)
        if bottom is None:
            raise InputError("there are no readings at height 0, from which the others count; add them")
        zero = self._mean(bottom, study.moving) - self._mean(bottom, study.fixed)
        deviations, visits = [], {0.0: 1}
        for each in rounds:
            if each is not bottom:
                height = height_of(each)
                visits[height] = visits.get(height, 0) + 1
                place = millimetres(height) + (f" (visit {visits[height]})" if visits[height] > 1 else "")
                value = self._mean(each, study.moving) - self._mean(each, study.fixed) - zero
                deviations.append(Deviation(place, value, height))
        return deviations

    def radial(self, rounds: Sequence[Round]) -> tuple[str, list[Deviation]]:
        """What the deviations count from, and the deviations."""
        if self._study.procedure == "swapped-pair":
            return self._study.reference_hole, self._swapped(rounds)
        reference = self._study.reference_thermometer
        if any(reading.hole for each in rounds for reading in each if reading.thermometer == reference):
            return self._together(rounds)  # as in a run, where it stands in the reference hole throughout
        moved = [
            name
            for name in self._study.moving
            if len({reading.hole for each in rounds for reading in each if reading.thermometer == name}) > 1
        ]
        return self._moved(rounds, moved[0]) if moved else self._together(rounds)

    def _swapped(self, rounds: Sequence[Round]) -> list[Deviation]:
        reference, found = self._study.reference_hole, dict[str, dict[str, list[Node]]]()
        for each in rounds:
            inside = [reading for reading in each if reading.hole != reference]
            if len(each) != 2 or len(inside) != 1:
                raise InputError(f"one of the pair stands in the reference hole '{reference}', the other in another")
            outside = next(reading for reading in each if reading.hole == reference)
            difference = self._value(inside[0]) - self._value(outside)
            found.setdefault(inside[0].hole, {}).setdefault(inside[0].thermometer, []).append(difference)
        for hole, ways in found.items():
            if len(ways) < 2:
                raise InputError(f"hole '{hole}' was read one way only; swap the thermometers and read it again")
        first, second = sorted(next(iter(found.values()))) if found else ("", "")
        if offsets := [(mean(ways[first]) - mean(ways[second])) / 2 for ways in found.values()]:
            self.pair_offset = mean(offsets)
        return [Deviation(hole, mean([mean(way) for way in ways.values()])) for hole, ways in found.items()]

    def _together(self, rounds: Sequence[Round]) -> tuple[str, list[Deviation]]:
        reference, found = self._study.reference_thermometer, dict[str, list[Node]]()
        for each in rounds:
            for reading in each:
                if reading.thermometer != reference:
                    difference = self._value(reading) - self._mean(each, [reference])
                    found.setdefault(reading.hole or reading.thermometer, []).append(difference)
        return reference, [Deviation(place, mean(differences)) for place, differences in found.items()]

    def _moved(self, rounds: Sequence[Round], name: str) -> tuple[str, list[Deviation]]:
        study, found = self._study, dict[str, list[Node]]()
        visited = [(reading.hole, each) for each in rounds for reading in each if reading.thermometer == name]
        base = study.block.reference_hole or visited[0][0]
        # Where the reference hole was never free, the reference thermometer stood in it.
        against = study.fixed if base in dict(visited) else [study.reference_thermometer]
        for hole, each in visited:
            found.setdefault(hole, []).append(self._mean(each, [name]) - self._mean(each, against))
        zero = mean(found.pop(base)) if base in found else 0.0
        return base, [Deviation(hole, mean(differences) - zero) for hole, differences in found.items()]
