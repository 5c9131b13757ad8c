"""The `direct` reduction: one balanced state, less the losses that Bezjak (2007) calculates."""

from thermobench.core.errors import InputError
from thermobench.core.methods.guarded_hot_plate.apparatus import Plate, corrected
from thermobench.core.methods.guarded_hot_plate.solution import Solution
from thermobench.core.methods.guarded_hot_plate.states import PlateState
from thermobench.core.uncertainty.model import Node, Step


def solve(plate: Plate, state: PlateState, slope: Node | None, offset: Node | None) -> Solution:
    imbalance = slope * (state.imbalance + plate.imbalance_offset) if slope else 0.0
    drop = Step("drop", plate.own_drop(state) - imbalance - (offset or 0.0), "K", "drop across the specimen")
    if drop.value <= 0:
        raise InputError("no drop is left after the imbalance and the loss offset; check their values and units")
    conductivity = plate.conductivity(plate.power(state.power), drop, state.gap_drop)
    corrections = plate.corrections(conductivity, state.hot.value)
    return Solution(corrected(conductivity, corrections), steps=corrections)
