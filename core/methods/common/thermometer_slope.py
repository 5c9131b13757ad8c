"""An error that all the faces' thermometers share in their slope goes into λ one to one, and nothing averages it."""

from typing import Annotated

from pydantic import AfterValidator

from thermobench.core.errors import InputError
from thermobench.core.results.study import Worksheet
from thermobench.core.uncertainty.model import Node
from thermobench.core.uncertainty.quantity import Quantity
from thermobench.core.units import DIMENSIONLESS, unit

_MOST = 0.1


def _relative(quantity: Quantity) -> Quantity:
    u = quantity.input("").u
    if unit(quantity.unit).dimension != DIMENSIONLESS or max(abs(quantity.si), u) > _MOST or (quantity.si and not u):
        raise InputError('give its uncertainty as a part of the drop, like { half_width = "0.75 %" }')
    return quantity


SlopeError = Annotated[Quantity, AfterValidator(_relative)]  # its value is what the drop is too small by


def drop_factor(sheet: Worksheet, given: Quantity | None, is_calibrated: bool) -> Node | float:
    """What the measured drops are multiplied by. A calibration has this error in its own rows."""
    if is_calibrated:
        sheet.check("thermometers_calibrated", "", True, "every thermometer of the faces has a calibration")
        return 1.0
    error = given.input("thermometer_slope", "common to the faces' thermometers", shown="%") if given else None
    if error and error.u:
        sheet.check("thermometers_calibrated", "", True, f"the error of their slope is stated, {error.stated}")
    else:
        detail = (
            "an error in the slope of the faces' thermometers goes into λ one to one, and is not in the budget; "
            'calibrate them, or give apparatus.thermometer_slope, like { half_width = "0.75 %" }'
        )
        sheet.check("thermometers_calibrated", "", False, detail)
    return 1 + error if error else 1.0
