"""The plate's own inputs, which all points share, and the corrections that follow from them."""

import math
from collections.abc import Sequence

from thermobench.core.errors import InputError
from thermobench.core.methods.common.conductivity import UNIT
from thermobench.core.methods.common.specimen import Slab
from thermobench.core.methods.guarded_hot_plate.characterisation import SavedPlane
from thermobench.core.methods.guarded_hot_plate.states import PlateState
from thermobench.core.methods.guarded_hot_plate.study import Layer, PlatePoint, PlateStudy
from thermobench.core.uncertainty.model import Input, Node, Step, call, total
from thermobench.core.uncertainty.quantity import Quantity
from thermobench.core.units import ZERO_CELSIUS

_MEASURED_AT = ZERO_CELSIUS + 20  # the temperature at which the area is stated
_MOST_IN_SHEET = 0.8


def _optional(given: Quantity | None, name: str, description: str) -> Input | None:
    return given.input(name, description, difference=True) if given else None


def _resistance(layer: Layer | None, name: str) -> Step | None:
    if layer is None:
        return None
    formula = layer.thickness.input("thickness") / layer.conductivity.input("conductivity")
    return Step(name, formula, "m^2 K/W", "its thermal resistance")


class Plate:
    def __init__(self, study: PlateStudy) -> None:
        given = self._given = study.apparatus
        self.slab = Slab(study.specimen)
        self.drop_uncertainty = given.drop_uncertainty
        self._area = given.area.input("area", "metering area of one side", shown="m^2")
        self._expansion = _optional(given.plate_expansion, "plate_expansion", "linear expansion coefficient")
        self._slope = _optional(given.imbalance_slope, "imbalance_slope", "from an earlier characterisation")
        self._offset = _optional(given.loss_offset, "loss_offset", "from an earlier characterisation")
        self._edge_drop = _optional(given.edge_drop, "edge_drop", "the plate's edge below its middle")
        self.saved_plane = (
            SavedPlane(given.characterisation, given.imbalance_uncertainty) if given.characterisation else None
        )
        self._sheet = _resistance(given.sheet, "sheet")
        self._reference = _resistance(given.reference_specimen, "reference_specimen")
        gap = given.gap
        self._gap_area = gap.area.input("gap_area", "area of the gap") if gap else None
        self._gap_side = _optional(gap.side if gap else None, "gap_side", "side of the metering square")
        self._gap_width = _optional(gap.width if gap else None, "gap_width", "width of the gap")
        self._air = _optional(gap.air_conductivity if gap else None, "air_conductivity", "of the gas in the gap")
        self._power_errors = [_optional(given.power_correction, "power_correction", "from the certificates")]
        if u := given.power_uncertainty:
            stated = f"u = {100 * u:g} %"
            self._power_errors.append(Input("scale", 0.0, u, "%", description="common to all states", stated=stated))
        self.imbalance_offset: Node | float = 0.0
        if u := given.imbalance_uncertainty:
            described, stated = "offset of the thermopile's channel", f"u = {1e6 * u:g} µV"
            self.imbalance_offset = Input("imbalance_offset", 0.0, u, "µV", description=described, stated=stated)

    def known_slope(self, point: PlatePoint) -> Node | None:
        return _optional(point.imbalance_slope, "imbalance_slope", "as given") or self._slope

    def known_offset(self, point: PlatePoint) -> Node | None:
        return _optional(point.loss_offset, "loss_offset", "as given") or self._offset

    def own_drop(self, state: PlateState) -> Node:
        """A state's drop with its own uncertainty, for the reductions that do not get that from a fit."""
        if not self.drop_uncertainty:
            return state.drop
        stated = f"u = {self.drop_uncertainty:g} K"
        return state.drop + Input(f"scatter {state.name}", 0.0, self.drop_uncertainty, "K", stated=stated)

    def power(self, measured: Node) -> Step:
        scale = 1 + total(error for error in self._power_errors if error)
        return Step("power", measured * scale, "W", "power of the metering heater")

    def conductivity(self, power: Node, drop: Node, gap_drop: Node | None = None) -> Node:
        """λ = P h / (n A ΔT). With a `gap_drop`, the calculated losses are taken off the power first."""
        thickness = self.slab.thickness
        sides = 1 if self._reference else self._given.sides
        section = sides * self._area * drop
        if gap_drop is not None:
            passing = 1 - (2 / 3) * self._edge_drop / drop if self._edge_drop else 1.0
            power = power * (passing - (self._gap_area / (8 * self._area) if self._gap_area else 0.0))
            if self._gap_side and self._gap_width:
                shape = call("log", 4 / (1 - call("exp", -math.pi * self._gap_width / thickness)))
                section = section + thickness * (8 / math.pi) * self._gap_side * shape * gap_drop
        if self._reference:
            power = power - self._area * drop / self._reference
        return power * thickness / section

    def corrections(self, conductivity: Node, hot: float) -> list[Step]:
        """The rows that do not depend on the reduction. `hot` is the hot plate's temperature in kelvin."""
        nominal, rows = conductivity.value, []
        if self._expansion:
            # With a reference specimen the expanded area carries that side's share too.
            share = 1 + (self.slab.thickness.value / nominal / self._reference.value if self._reference else 0)
            formula = -2 * (hot - _MEASURED_AT) * share * nominal * self._expansion
            rows.append(Step("expansion_correction", formula, UNIT, "the plate is larger when warm"))
        if self._air and self._gap_area:
            formula = -0.5 * self._gap_area * self._air / self._area.value
            rows.append(Step("gap_area_correction", formula, UNIT, "half the gap conducts for the metering area"))
        if self._sheet:
            share = self._sheet.value * nominal / self.slab.thickness.value
            if share >= _MOST_IN_SHEET:
                raise InputError(f"apparatus.sheet: it would take {share:.0%} of the drop; check its values and units")
            formula = nominal / (1 - self._sheet * (nominal / self.slab.thickness.value)) - nominal
            rows.append(Step("sheet_correction", formula, UNIT, "the inserted sheet takes part of the drop"))
        return rows


def corrected(conductivity: Node, corrections: Sequence[Step]) -> Node:
    """Add the corrections as rows, in a way that lets them scale with the thickness, area and power as they do."""
    return conductivity * (1 + total(corrections) / conductivity.value) if corrections else conductivity
