"""Conductivities from other runs and studies, and from a table, for a method that works on many results."""

import math
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from thermobench.core.errors import InputError
from thermobench.core.methods.common.conductivity import UNIT
from thermobench.core.methods.reducing import reduce_file
from thermobench.core.results.certified import find
from thermobench.core.results.reduction import Reduction, Result
from thermobench.core.tables.table import BLANK_CELL, Table
from thermobench.core.units import ZERO_CELSIUS

SAME_TEMPERATURE = 0.5  # K, within which a conductivity needs no conversion
_is_gathering = ContextVar("is gathering", default=False)


@dataclass(frozen=True)
class Measured:
    """One specimen's conductivity, or one thermometer's resistance."""

    name: str
    value: float  # in SI units
    celsius: float | None = None
    temperature_factor: float | None = None  # its own measured slope, as a part of it for each kelvin
    failed: tuple[str, ...] = ()  # the checks of its source
    simulated: bool = False

    def converted(self, celsius: float, factor: float | None) -> float | None:
        """To that temperature, by `factor` or else its own. None if it takes one and has none."""
        factor = self.temperature_factor if factor is None else factor
        apart = 0.0 if self.celsius is None else celsius - self.celsius
        if factor is None:
            return self.value if abs(apart) <= SAME_TEMPERATURE else None
        return self.value * math.exp(factor * apart)


def reduce_source(path: Path) -> Reduction:
    if _is_gathering.get():
        raise InputError("it gathers results itself; name the runs or the studies that measured them")
    token = _is_gathering.set(True)
    try:
        return reduce_file(path)
    finally:
        _is_gathering.reset(token)


def failed_checks(reduction: Reduction) -> tuple[str, ...]:
    return tuple(dict.fromkeys(check.name for check in reduction.checks if not check.passed))


def conductivity_of(name: str, reduction: Reduction, celsius: float | None) -> Measured | None:
    """A specimen counts once: by its result that is nearest to this temperature, or else by its only one."""

    def temperature(result: Result) -> float | None:
        own = find(reduction, "mean_temperature", result.point)
        if result.conditions.celsius is not None:
            return result.conditions.celsius
        return own.value if own else None

    found = [result for result in reduction.results if result.main and result.name == "conductivity"]
    if not found:
        return None
    if celsius is None and len(found) > 1:
        raise InputError(f"{name} has {len(found)} conductivities; give the temperature at which one is wanted")
    wanted = celsius or 0.0
    result = min(found, key=lambda each: math.inf if (own := temperature(each)) is None else abs(own - wanted))
    slope = find(reduction, "conductivity_slope")
    factor = slope.value / result.value if slope else None
    return Measured(name, result.value, temperature(result), factor, failed_checks(reduction), reduction.simulated)


def names_in(table: Table, *headings: str) -> list[str]:
    """Of its rows, from the first of these columns that it has, or else by their line. One that recurs is numbered."""
    column = next(filter(None, map(table.find, headings)), None)
    cells = column.cells if column else [""] * len(table.lines)
    names = [cell or f"line {line}" for cell, line in zip(cells, table.lines, strict=True)]
    counts: dict[str, int] = {}
    for row, name in enumerate(names):
        counts[name] = counts.get(name, 0) + 1
        names[row] = name if counts[name] == 1 else f"{name} ({counts[name]})"
    return names


def positive_values(table: Table, heading: str, like: str) -> list[float]:
    column = table[heading]
    values = column.si(like)
    column.refuse_rows(np.isnan(values), BLANK_CELL)
    column.refuse_rows(values <= 0, "it must be greater than zero")
    return [float(value) for value in values]


def conductivities_in(table: Table, names: list[str]) -> list[Measured]:
    celsius: list[float | None] = [None] * len(names)
    if column := table.find("mean temperature") or table.find("temperature"):
        kelvin = column.si("°C")
        column.refuse_rows(np.isnan(kelvin), BLANK_CELL)
        celsius = [*(kelvin - ZERO_CELSIUS).tolist()]
    return [Measured(*row) for row in zip(names, positive_values(table, "conductivity", UNIT), celsius, strict=True)]
