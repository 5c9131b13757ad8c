"""The one type that every method returns, so that one table, one JSON writer and one screen serve them all."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from thermobench.core.sensors.calibration import Calibration
from thermobench.core.uncertainty.budget import Budget, Row
from thermobench.core.uncertainty.monte_carlo import MonteCarlo
from thermobench.core.uncertainty.statement import coverage_factor, statement
from thermobench.core.units import unit


@dataclass(frozen=True)
class Conditions:
    """What a result belongs to, for its conformity and its certificate."""

    celsius: float | None = None
    drop: float | None = None  # across a specimen, K
    item: str = ""  # the thermometer, where a study has several
    sensor_type: str = ""  # "platinum" or a thermocouple's letter, where that is known
    standard_curve: str = ""  # by which its signal was turned into a reading, or its error is found
    reading: float | None = None  # the thermometer's, in °C or ohm
    error: float | None = None  # what it shows, by its standard curve if it needs one, less the temperature; K
    is_measured: bool = False  # at this very point, and not taken from a curve


@dataclass
class Result:
    """Numbers are unrounded and in `unit`."""

    name: str
    point: str
    budget: Budget
    fixed_k: float = 2.0
    probability: float | None = None  # where given, k follows from it instead
    stated_in: str | None = None  # a handier unit for the statement
    main: bool = False  # what the study is for, as against what is reported beside it
    monte_carlo: MonteCarlo | None = None
    provisional: bool = False  # it lacks a correction, and its uncertainty does not cover that
    conditions: Conditions = Conditions()

    @property
    def label(self) -> str:
        return f"{self.name} [{self.point}]" if self.point else self.name

    @property
    def unit(self) -> str:
        return self.budget.quantity.unit

    @property
    def value(self) -> float:
        return self.budget.value

    @property
    def u(self) -> float:
        return self.budget.u

    @property
    def dof(self) -> float:
        return self.budget.dof

    @property
    def k(self) -> float:
        return coverage_factor(self.probability, self.dof) if self.probability else self.fixed_k

    @property
    def expanded(self) -> float:
        return self.k * self.u

    @property
    def scale(self) -> float:
        """From `unit` to that of the statement."""
        return unit(self.unit).factor / unit(self.stated_in or self.unit).factor

    @property
    def statement(self) -> str:
        value, expanded = self.value * self.scale, self.expanded * self.scale
        if not expanded and not self.main:  # a statistic of the readings, whose last digits mean nothing
            value = float(f"{value:.5g}")
        stated = statement(value, expanded, self.stated_in or self.unit, self.k, self.probability)
        return f"{stated}, PROVISIONAL" if self.provisional else stated


@dataclass(frozen=True)
class Check:
    """A failed check is a finding, not an error."""

    name: str
    point: str
    passed: bool
    detail: str


@dataclass(frozen=True)
class Series:
    label: str
    x: Sequence[float]
    y: Sequence[float]
    style: Literal["points", "line"] = "points"


@dataclass(frozen=True)
class Figure:
    title: str
    x_label: str
    y_label: str
    series: Sequence[Series]


@dataclass(frozen=True)
class Listing:
    """A table that supports the results, such as the states with their residuals. Its cells are ready to show."""

    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    name: str = ""  # by which a method's page finds it


@dataclass(frozen=True)
class Equation:
    """A fitted curve, whole, so that a reader can calculate with it. Its texts are ready to show."""

    subject: str  # a sensor, a point or a quantity
    form: str  # in symbols
    with_numbers: str
    legend: str  # what the symbols stand for, with their units and the sign convention
    span: str  # of the points that it was fitted to
    coefficients: Sequence[Result] = ()  # those of the results that mean nothing without it
    kind: str = ""  # where a certificate states it: the name of its legend among the phrases
    celsius: tuple[float, float] | None = None  # its span


@dataclass(frozen=True)
class LeftOut:
    """What someone has excluded from the results."""

    what: str  # a state's or a channel's name, or a temperature
    reason: str
    item: str = ""  # the thermometer, if it is not of them all


@dataclass
class Reduction:
    method: str
    title: str = ""
    source: str = ""
    simulated: bool = False
    broken_seal: str = ""  # what differs in the run that it rests on
    results: list[Result] = field(default_factory=list)
    checks: list[Check] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # what was left out or guessed in reading
    listings: list[Listing] = field(default_factory=list)
    figures: list[Figure] = field(default_factory=list)
    equations: list[Equation] = field(default_factory=list)
    date: str = field(default_factory=lambda: time.strftime("%Y-%m-%d"))  # of the measurement
    calibrations: Callable[[], list[Calibration]] | None = None  # what can be saved from it
    left_out: list[LeftOut] = field(default_factory=list)
    # Where the results come from a curve: its points as they were measured. The same objects at every call.
    as_measured: Callable[[], list[Result]] = list
    budget_for_each: bool = False  # every result's budget matters, not only those of the main ones

    @property
    def budgeted(self) -> list[Result]:
        """The results whose budgets are shown."""
        return [result for result in self.results if result.main or self.budget_for_each]

    def caution(self) -> str:
        """What to add to a message about something that is kept for later runs."""
        failed = dict.fromkeys(check.name for check in self.checks if not check.passed)
        return f" Mind the failed checks: {', '.join(failed)}." if failed else ""

    def add_check(self, name: str, point: str, passed: object, detail: str) -> None:
        self.checks.append(Check(name, point, bool(passed), detail))

    def as_json(self, depth: int = 1) -> dict[str, Any]:
        """With `depth` above 1, the rows of a budget carry their own budgets."""
        return {
            "method": self.method,
            "title": self.title,
            "source": self.source,
            "simulated": self.simulated,
            "results": [_result_json(result, depth) for result in self.results],
            "checks": [vars(check) for check in self.checks],
            "notes": self.notes,
        }


_RESULT_KEYS = ("name", "point", "value", "unit", "u", "dof", "k", "expanded", "statement")
_ROW_KEYS = ("name", "description", "value", "unit", "u", "dof", "stated", "distribution")
_ROW_KEYS_IN_BUDGET = ("sensitivity", "contribution", "share")
_MONTE_CARLO_KEYS = ("mean", "u", "low", "high", "shortest_low", "shortest_high", "probability", "trials", "seed")


def _fields(record: object, keys: Sequence[str]) -> dict[str, Any]:
    return {key: None if (value := getattr(record, key)) == math.inf else value for key in keys}


def _result_json(result: Result, depth: int) -> dict[str, Any]:
    fields = _fields(result, _RESULT_KEYS) | {"budget": [_row_json(row, depth) for row in result.budget.rows]}
    if result.monte_carlo:
        fields["monte_carlo"] = _fields(result.monte_carlo, _MONTE_CARLO_KEYS)
    return fields


def _row_json(row: Row, depth: int) -> dict[str, Any]:
    fields = _fields(row, _ROW_KEYS + _ROW_KEYS_IN_BUDGET)
    if row.budget and depth > 1:
        fields["budget"] = [_row_json(inner, depth - 1) for inner in row.budget.rows]
    return fields
