"""The results at one set point."""

from collections.abc import Sequence
from contextlib import suppress

from thermobench.core.errors import InputError
from thermobench.core.methods.common.survey import Zone, ZoneRow
from thermobench.core.methods.zone.gradients import Deviation, Gradients, half_width, height_of
from thermobench.core.methods.zone.readings import Observations, Round, ZoneReading
from thermobench.core.methods.zone.stability import WINDOWS, swing
from thermobench.core.methods.zone.study import ZoneStudy
from thermobench.core.numbers import millimetres
from thermobench.core.results.reduction import Conditions
from thermobench.core.results.study import Worksheet
from thermobench.core.uncertainty.first_order import Propagation
from thermobench.core.uncertainty.model import DIVISORS, Input, Node, Step, as_node, limits, mean, total
from thermobench.core.uncertainty.quantity import Quantity
from thermobench.core.units import ZERO_CELSIUS

_NEAR = 1e-9  # of two heights that are the same in different units
_LEAST_OFFSET = 1e-6  # K
_DESCRIBED = {"radial": "between the holes", "axial": "along the holes", "stability": "in time"}
_Size = Node | Quantity  # a half-width that was measured, or limits that were given


class SetPointResult:
    """Making one finds any fault in the observations, so that nothing is reported of a point that is not whole."""

    def __init__(self, study: ZoneStudy, observations: Observations) -> None:
        self._study, self.observations = study, observations
        gradients = Gradients(study)
        axial_rounds = () if isinstance(observations.axial, Quantity) else observations.axial
        radial_rounds = () if isinstance(observations.radial, Quantity) else observations.radial
        self.rounds: list[Round] = list({id(each): each for each in (*radial_rounds, *axial_rounds)}.values())
        if not observations.axial:
            raise InputError("there are no axial readings; give a profile, an axial table, or limits as axial")
        self.axial = gradients.axial(axial_rounds) if axial_rounds else []
        self.top = max(map(height_of, axial_rounds), default=None)
        if not observations.radial and study.procedure == "calibrated":
            radial_rounds = [each for each in axial_rounds if not height_of(each)]
        if not observations.radial and not radial_rounds:
            raise InputError("there are no radial readings; give a table or limits as radial")
        self.against, self.radial = gradients.radial(radial_rounds) if radial_rounds else ("", [])
        self._pair_offset = gradients.pair_offset
        self.ranges = dict(observations.ranges)
        stability = self._stability()
        radial = (
            observations.radial
            if isinstance(observations.radial, Quantity)
            else half_width(self.radial, study.convention)
        )
        heights: Sequence[float | None] = study.heights or (None,)
        self._sizes: dict[float | None, dict[str, _Size]] = {
            height: {"radial": radial, "axial": self._axial(height), "stability": stability} for height in heights
        }
        self.temperature = self._temperature(self._at_the_bottom(), "all thermometers at the bottom")

    def _stability(self) -> _Size:
        record, window = self.observations.stability, self._study.stability_window
        if isinstance(record, Quantity):
            return record
        if not record:
            if window not in self.ranges:
                raise InputError(
                    f"its stability is missing; give a record or limits as stability, or stability_{window / 60:g}_min"
                )
            return as_node(self.ranges[window] / 2)
        found = swing(record, window)
        self.ranges[window] = found.range
        for other in set(WINDOWS) - {window}:
            with suppress(InputError):  # the record need only serve the window of the budget
                self.ranges[other] = swing(record, other).range
        return as_node(found.range / 2 if self._study.convention == "half-range" else found.largest_deviation)

    def _axial(self, height: float | None) -> _Size:
        if isinstance(self.observations.axial, Quantity):
            return self.observations.axial
        if height and height > (self.top or 0.0) + _NEAR:
            raise InputError(
                f"heights asks for {millimetres(height)}, and the readings end at {millimetres(self.top or 0.0)}; "
                "read higher up, or ask for less"
            )
        within = self._up_to(height)
        if not any(each.height for each in within):
            up_to = f" up to {millimetres(height)}" if height else ""
            raise InputError(f"there are no readings above the bottom{up_to}")
        return half_width(within, self._study.convention)

    def _up_to(self, height: float | None) -> list[Deviation]:
        return [each for each in self.axial if height is None or each.height <= height + _NEAR]

    def _at_the_bottom(self) -> list[ZoneReading]:
        return [reading for each in self.rounds if not height_of(each) for reading in each]

    def _hole_temperatures(self) -> dict[str, Step]:
        """That of the reference hole, and each other's by its deviation from that, which is free of drift."""
        readings, reference = self._at_the_bottom(), self._study.reference_thermometer
        there = [each for each in readings if self.against in (each.hole, each.thermometer)]
        there = there or [each for each in readings if each.thermometer == reference]
        if not self.radial or (base := self._temperature(there, "in the reference hole")) is None:
            return {}
        own = next((each.hole for each in there if each.thermometer == self.against and each.hole), self.against)
        others = {each.place: base + Step("radial_deviation", each.value, "K") for each in self.radial}
        return {hole: Step("temperature", each, "°C", "in this hole") for hole, each in ({own: base} | others).items()}

    def _temperature(self, readings: Sequence[ZoneReading], described: str) -> Step | None:
        """The thermometers' calibrations may well share a standard, so the certificate does not average out."""
        study = self._study
        if not readings:
            return None
        rows: list[Node] = [Step("readings", mean([each.value for each in readings]), "°C", described)]
        if study.certificate:
            row = study.certificate.input("calibration", "of the thermometers", difference=True)
            rows.append(row - row.value)
        rows += _resolution("resolution", study.resolution, "of the thermometers")
        if (offset := self._pair_offset) and abs(offset.value) > max(2 * Propagation().u(offset), _LEAST_OFFSET):
            half = abs(offset.value) / 2  # either may be the right one, and their mean is taken
            rows.append(limits("disagreement", half, "K", "of the swapped pair", f"±{half:.3g} K"))
        return Step("mean_temperature", total(rows), "°C")

    def report(self, sheet: Worksheet) -> list[Zone]:
        observations, zones = self.observations, []
        for height, sizes in self._sizes.items():
            point = observations.label + (f", {millimetres(height)}" if height else "")
            rows = [self._row(sheet, name, size, point) for name, size in sizes.items()]
            zone = Step("zone", sheet.with_terms(total(rows), "K"), "K", "unevenness and instability")
            held = Conditions(observations.set_point)
            budget = sheet.report(zone, point, main=True, conditions=held).budget
            if observations.display and self.temperature:
                digit = _resolution("display resolution", self._study.display_resolution, "of the display")
                difference = observations.display + total(digit) - self.temperature + zone
                deviation = Step("display_deviation", difference, "K", "display less mean temperature")
                sheet.report(deviation, point, conditions=held)
                # The hole is known, so the row for the unevenness between holes is left out.
                within_hole = sheet.with_terms(total(row for row in rows if row.name != "radial"), "K")
                for hole, celsius in self._hole_temperatures().items():
                    difference = observations.display + total(digit) - celsius + within_hole
                    deviation = Step("hole_display_deviation", difference, "K", "display less this hole's temperature")
                    sheet.report(deviation, f"{point}, {hole}", conditions=held)
            if height and self.axial and (read := max(e.height for e in self._up_to(height))) < height - _NEAR:
                sheet.check("height_read", point, False, f"the highest reading within it is at {millimetres(read)}")
            zones.append(
                Zone(
                    set_point=observations.set_point,
                    temperature=self.temperature.value - ZERO_CELSIUS if self.temperature else observations.set_point,
                    height=height or self.top,
                    rows=[ZoneRow.of(row) for row in budget.rows],
                )
            )
        for window, size in sorted(self.ranges.items()):
            sheet.report(
                Step(f"stability_{window / 60:g}_min", size, "K", "range of the temperature"), observations.label
            )
        if self.temperature:
            sheet.report(self.temperature, observations.label)
        if observations.display:
            sheet.report(Step("display", observations.display, "°C"), observations.label)
        for name, deviations, against in (("radial", self.radial, self.against), ("axial", self.axial, "the bottom")):
            for each in deviations:
                sheet.report(
                    Step(f"{name}_deviation", each.value, "K", f"from {against}"), f"{observations.label}, {each.place}"
                )
        return zones

    def _row(self, sheet: Worksheet, name: str, size: _Size, point: str) -> Input:
        """Report a half-width, and give its row of the zone's budget."""
        if isinstance(size, Quantity):
            row = size.input(name, _DESCRIBED[name], difference=True, shown="K")
            width, how = as_node(row.u * DIVISORS.get(row.distribution, DIVISORS["rectangular"])), "as given"
        else:
            row = limits(name, size.value, "K", _DESCRIBED[name], f"±{size.value:.3g} K")
            width, how = size, self._study.convention
        sheet.report(Step(f"{name}_half_width", width, "K", how), point)
        return row


def _resolution(name: str, digit: float, description: str) -> Sequence[Node]:
    return [limits(name, digit / 2, "K", description, f"±{digit / 2:g} K")] if digit else []
