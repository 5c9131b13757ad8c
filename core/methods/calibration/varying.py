"""A row of a calibration's budget whose size depends on the temperature, as a reference's certificate has it."""

import math
from collections.abc import Sequence
from typing import Annotated, TypeVar

import numpy as np
from pydantic import PlainValidator

from thermobench.core.errors import InputError, at
from thermobench.core.schema import Celsius
from thermobench.core.sensors.calibration import Allowance
from thermobench.core.uncertainty.quantity import Quantity

_MOST = 100

Given = TypeVar("Given", bound=Quantity)


class QuantityAt(Quantity):
    at: Celsius


def _read(written: object) -> Quantity | list[QuantityAt]:
    if not isinstance(written, list):
        return _in_kelvin(Quantity.read(written))
    if not 2 <= len(written) <= _MOST:
        raise InputError(f'give one quantity, or 2 to {_MOST} that each have their temperature, like at = "100 °C"')
    table = []
    for number, entry in enumerate(written, 1):
        with at(f"entry {number}"):
            table.append(_in_kelvin(QuantityAt.read(entry)))
    if len({entry.at for entry in table}) < len(table):
        raise InputError("two entries have one temperature; remove one")
    return sorted(table, key=lambda entry: entry.at)


def _in_kelvin(quantity: Given) -> Given:
    quantity = quantity.spelled_for("K")
    quantity.require_absolute()
    return quantity


OneOrByTemperature = Annotated[Quantity | list[QuantityAt], PlainValidator(_read)]


class Varying:
    """One error at all temperatures, scaled to the size at each, so that more points never make it smaller."""

    def __init__(self, name: str, description: str, table: Sequence[QuantityAt]) -> None:
        rows = [entry.input(name, description, difference=True) for entry in table]
        self._values = [row.value for row in rows]
        dof = min(row.dof for row in rows)
        self.allowance = Allowance(
            key=name,
            name=name,
            description=description,
            distribution=rows[0].distribution,
            dof=dof if math.isfinite(dof) else None,
            at=[entry.at for entry in table],
            u=[row.u for row in rows],
        )

    def correction(self, celsius: float) -> float:
        return float(np.interp(celsius, self.allowance.at, self._values))
