"""The contact between a slab and the plates, which is measured with it."""

from collections.abc import Sequence

from thermobench.core.errors import InputError
from thermobench.core.methods.common.specimen import Slab
from thermobench.core.results.reduction import Check, Result
from thermobench.core.results.study import Worksheet
from thermobench.core.uncertainty.model import Input, Node

_LEAST_RESISTANCE = 0.1  # m² K/W
_SAFE_RESISTANCE = 0.3
_USUAL_CONTACT = 0.001  # of both faces together


def without_contact(conductivity: Node, slab: Slab, contact: Input | None) -> Node:
    if contact is None:
        return conductivity
    share = 2 * contact * conductivity / slab.thickness
    if not 0 <= share.value < 0.5:
        raise InputError(
            "specimen.contact_resistance: it is negative, or half of all that was measured; check its unit"
        )
    return conductivity / (1 - share)


def check_resistance(sheet: Worksheet, slab: Slab, conductivities: Sequence[Result], is_allowed_for: bool) -> None:
    highest = max(conductivities, key=lambda result: result.value)
    resistance = slab.thickness.value / highest.value
    sheet.reduction.checks.append(resistance_check(resistance, highest.expanded / highest.value, is_allowed_for))


def resistance_check(resistance: float, relative_expanded: float, is_allowed_for: bool) -> Check:
    share = _USUAL_CONTACT / resistance
    matters = resistance < _LEAST_RESISTANCE or (resistance < _SAFE_RESISTANCE and share > relative_expanded)
    detail = f"the specimen's is {resistance:.2g} m^2 K/W, and a good contact with the plates adds {100 * share:.2g} %"
    if matters:
        detail += ", which is allowed for" if is_allowed_for else "; give specimen.contact_resistance"
    return Check("resistance_range", "", not matters or is_allowed_for, detail)


def board_check(board: str, resistance: float) -> list[Check]:
    """For a calibration's board, whose entry has no key for its contact."""
    detail = (
        f"the calibration's board has {resistance:.2g} m^2 K/W, so its contact makes N too large; find N with "
        "calibrate_with and specimen.contact_resistance, and give it as `factor`"
    )
    return [Check("resistance_range", board or "board", False, detail)] if resistance < _LEAST_RESISTANCE else []
