"""A result as it would be if one row of its budget were different."""

from dataclasses import replace

from thermobench.core.errors import InputError, at
from thermobench.core.numbers import require_one_meaning
from thermobench.core.results.reduction import Result
from thermobench.core.uncertainty.budget import Budget
from thermobench.core.uncertainty.first_order import Propagation
from thermobench.core.uncertainty.model import Input, Step
from thermobench.core.uncertainty.quantity import Quantity
from thermobench.core.uncertainty.what_if import changed
from thermobench.core.units import LEAST_TEMPERATURE, amount, unit


def what_if(result: Result, row: Input | Step, value: str, u: str) -> Result:
    """`value` and `u` are as typed: in the row's unit unless they have their own, and empty to keep them."""
    value, u = value.strip(), u.strip()
    if not value and not u:
        raise InputError("type a value, an uncertainty or both")
    require_one_meaning(value)
    require_one_meaning(u)
    own = unit(row.unit)
    with at("value"):
        difference = not own.offset and row.value < LEAST_TEMPERATURE
        shown = amount(value, row.unit, difference=difference, bare=True) if value else own.from_si(row.value)
    spread = Propagation().u(row)
    if u:
        spread = Quantity.read({"value": shown, "unit": row.unit, "u": u}).input("").u
    budget = Budget(changed(result.budget.quantity, row, own.to_si(shown), spread), Propagation())
    budget.prepare()
    return replace(result, budget=budget, monte_carlo=None)
