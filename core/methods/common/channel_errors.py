"""What a thermometer's channel adds to a budget, for a method that evaluates the scatter itself."""

from thermobench.core.uncertainty.first_order import Propagation
from thermobench.core.uncertainty.model import Node, Step, walk, weighted


def is_calibrated(quantity: Node) -> bool:
    """Whether its channel has a calibration, or an uncertainty of its own."""
    return any(isinstance(row, Step) and row.name in ("calibration", "sensor") for row in walk([quantity]))


def systematic_error(name: str, quantity: Node) -> Node | float:
    """Zero, with the channel's budget but for its type A part."""
    propagation = Propagation()
    if not (sources := [each for each in propagation.sources(quantity) if each.name != "readings"]):
        return 0.0
    error = weighted((propagation.component(quantity, each) / each.u for each in sources), sources)
    return Step(f"{name} channel", error - error.value, "K", "its meter and calibration")
