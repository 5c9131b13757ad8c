"""Numbers, budgets and checks as text. Light, because every command imports it."""

import math
from typing import TYPE_CHECKING

from thermobench.core.numbers import with_unit
from thermobench.core.units import unit

if TYPE_CHECKING:
    from thermobench.core.results.reduction import Check, Result
    from thermobench.core.uncertainty.budget import Budget, Row

BUDGET_HEADINGS = ("quantity", "value", "u", "unit", "stated", "distribution", "sensitivity", "contribution", "share")


def words(name: str) -> str:
    """One of the program's keys, as a person would write it."""
    return name.replace("_", " ")


def small(number: float | None, digits: int = 2, sign: str = "") -> str:
    if number is None:
        return ""
    return f"{number:{sign}z.{digits}g}" if abs(number) < 10**digits or abs(number) >= 1e6 else f"{number:{sign}.0f}"


def measured(value: float | None, spread: float | None) -> str:
    """To a tenth of its spread, and without one to seven digits."""
    if value is None:
        return "-"
    if not spread:
        return f"{value:z.7g}"
    decimals = 1 - math.floor(math.log10(spread))
    digits = min(max(decimals + math.floor(math.log10(abs(value) or spread)) + 1, 2), 12)
    return f"{value:z.{max(decimals, 0)}f}" if decimals <= 8 and abs(value) < 1e12 else f"{value:z.{digits}g}"


def budget_cells(row: "Row") -> list[str]:
    """Under `BUDGET_HEADINGS`."""
    share = f"{100 * row.share:z.1f} %"
    if row.node is None:
        return [row.name, "", "", "", "", row.distribution, "", small(row.contribution, 3), share]
    cells = [row.name, measured(row.value, row.u), small(row.u, 3), row.unit, row.stated, row.distribution]
    return [*cells, small(row.sensitivity, 4), small(row.contribution, 3), share]


def dof_text(dof: float, infinite: str, many: str) -> str:
    if math.isinf(dof):
        return infinite
    return small(dof, 3) if dof < 1e4 else many


def combined(budget: "Budget", stated_in: str | None = None) -> str:
    dof = dof_text(budget.dof, infinite="infinite", many="over 10000")
    own, shown = unit(budget.quantity.unit), unit(stated_in or budget.quantity.unit)
    u = small(budget.u * own.factor / shown.factor, 3)
    return f"u = {with_unit(u, shown.difference.text)}, degrees of freedom {dof}"


def monte_carlo(result: "Result") -> str:
    if (trials := result.monte_carlo) is None:
        return ""
    mean, low, high, first, last = (
        measured(value, trials.u)
        for value in (trials.mean, trials.low, trials.high, trials.shortest_low, trials.shortest_high)
    )
    return (
        f"Monte Carlo, {trials.trials} trials: mean {with_unit(mean, result.unit)}, u = {small(trials.u, 3)}; "
        f"{100 * trials.probability:g} % from {low} to {high} (shortest {first} to {last})"
    )


def check_cells(check: "Check") -> list[str]:
    return ["passed" if check.passed else "FAILED", f"{check.name} [{check.point}]".removesuffix(" []"), check.detail]


def is_number(cell: str) -> bool:
    try:
        float(cell.removesuffix(" %"))
    except ValueError:
        return cell in ("", "-")
    return True
