"""Heat that leaves the metering plate for the room, along its leads and supports.

It goes with the plate's temperature, which is the mean plus half the drop. The loss offset takes up the part that
goes with the mean. The other part rises with the drop, just as the specimen's heat does, so no fit can tell them apart.
"""

from thermobench.core.errors import InputError
from thermobench.core.methods.common.conductivity import UNIT
from thermobench.core.uncertainty.model import Input, Node, Step

_ROOM = 22.0  # °C
_TELLING = 10.0  # K from there; nearer than that, the mean may be the true room's, and the loss offset zero
_USUAL = 1e-3  # W/K, as a standard uncertainty: a few thin copper wires that are anchored on the guard
_MOST_LOST = 0.25  # of the power


def lead_correction(conductance: Node, conductivity: float, power_slope: float) -> Step:
    """`power_slope` is the drop for each watt."""
    if not 0 <= conductance.value * power_slope / 2 < _MOST_LOST:
        raise InputError("apparatus.lead_conductance: it is negative, or takes much of the power; check its unit")
    return Step("lead_correction", conductance * (-conductivity * power_slope / 2), UNIT, "lost along the leads")


def conductance_that_may_be(loss_offset: float, power_slope: float, celsius: float, error: Input) -> Step:
    """Zero, with as its u what would give the whole loss offset. `error` has u = 1, and all points share it."""
    apart = abs(celsius - _ROOM)
    size, described = abs(loss_offset / power_slope / max(apart, _TELLING)), "as large as the loss offset allows"
    if apart < _TELLING and size < _USUAL:
        size, described = _USUAL, "assumed, since so near the room the loss offset cannot show it"
    return Step("lead_conductance", size * error, "mW/K", described)
