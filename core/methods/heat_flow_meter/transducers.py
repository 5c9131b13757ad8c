"""The calibration factor N of each transducer: heat flux for each volt of its signal."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from thermobench.core.methods.common.conductivity import UNIT
from thermobench.core.methods.common.contact import board_check
from thermobench.core.methods.common.materials import Material
from thermobench.core.methods.heat_flow_meter.states import HeatFlowState, numbered
from thermobench.core.methods.heat_flow_meter.study import (
    FACTOR_STATED_IN,
    FACTOR_UNIT,
    SAME_TEMPERATURE,
    CalibrationEntry,
    HeatFlowStudy,
)
from thermobench.core.results.equation_text import sum_of_terms
from thermobench.core.results.reduction import Check, Equation, Figure, Series
from thermobench.core.uncertainty.fit import Line
from thermobench.core.uncertainty.model import Input, Node, Step, mean
from thermobench.core.uncertainty.quantity import Quantity

_FURTHEST = 5.0  # K that a line N(T) may be followed past its points
_FROM_MEAN = {"hot": 0.5, "cold": -0.5}  # of the drop


@dataclass(frozen=True)
class CalibrationPoint:
    """What one state of a board gives."""

    celsius: float | None
    drop: float
    factors: Sequence[Node]


class Boards:
    """A board's certificate and thickness err the same way at every temperature, so they never average out."""

    def __init__(self) -> None:
        self._first: dict[tuple[str, str, str], Input] = {}
        self.checks: list[Check] = []

    def shared(self, board: str, given: Input, material: str = "") -> Node:
        if not given.u:
            return given
        first = self._first.setdefault((board, material, given.name), given)
        if (first.value, first.u) == (given.value, given.u):
            return first
        formula = given.value + (given.u / first.u) * (first - first.value)
        return Step(given.name, formula, given.unit, given.description, given.stated)

    def conductivity(self, board: str, known: Material | Quantity, celsius: float, density: float | None) -> Node:
        if isinstance(known, Quantity):
            return self.shared(board, known.input("board_conductivity", "the board's known conductivity"))
        value, expanded = known.certified(celsius, density)
        low, high = known.span
        detail = f"{known.name} is certified from {low:g} to {high:g} °C, and was used at {celsius:.1f} °C"
        self.checks.append(Check("certificate_range", f"{celsius:.1f} °C", low <= round(celsius) <= high, detail))
        stated = f"U = {expanded:.3g} {UNIT}, k = 2"
        given = Input("board_conductivity", value, expanded / 2, UNIT, description=known.name, stated=stated)
        return self.shared(board, given, known.name)

    def point(self, entry: CalibrationEntry) -> CalibrationPoint:
        drop = entry.drop.input("board_drop", "drop across the board", difference=True) if entry.drop else None
        factors: list[Node]
        if entry.factor:
            common = entry.common.input("common", "what the factors share") if entry.common else None
            scale = 1 + self.shared(entry.board, common) if common else 1.0
            factors = [factor.input("factor", "from an earlier calibration") * scale for factor in entry.factor]
        else:
            assert entry.conductivity and entry.thickness and entry.signal and drop
            known = self.conductivity(entry.board, entry.conductivity, entry.mean_temperature or 0.0, entry.density)
            material = entry.conductivity.name if isinstance(entry.conductivity, Material) else ""
            thickness = self.shared(entry.board, entry.thickness.input("board_thickness"), material)
            self.checks += [c for c in board_check(entry.board, thickness.value / known.value) if c not in self.checks]
            factors = [known * drop / (thickness * signal.input("board_signal")) for signal in entry.signal]
        return CalibrationPoint(entry.mean_temperature, drop.value if drop else 0.0, factors)


class Transducer:
    """N is a straight line in temperature where the points span enough, and else their mean."""

    def __init__(self, name: str, plate: str | None, points: Sequence[CalibrationPoint], index: int) -> None:
        self.name, self._plate = name, plate
        self._factors = [point.factors[index] for point in points]
        if len(points) > 1:
            self._factors = [
                Step(f"at {point.celsius:.4g} °C", factor, FACTOR_UNIT, "N of this calibration")
                for point, factor in zip(points, self._factors, strict=True)
            ]
        self._positions = [
            self._temperature(point.celsius, point.drop) for point in points if point.celsius is not None
        ]
        spread = bool(self._positions) and np.ptp(self._positions) >= SAME_TEMPERATURE
        self._line = Line(self._positions, self._factors) if spread else None
        self._constant = mean(self._factors)
        if len(points) > 1 and not spread:
            u = float(np.std([factor.value for factor in self._factors], ddof=1)) / len(points) ** 0.5
            described = "scatter of the calibrations"
            self._constant += Input("scatter", 0.0, u, FACTOR_UNIT, "normal", len(points) - 1, described, "type A")

    def _temperature(self, celsius: float, drop: float) -> float:
        return celsius + _FROM_MEAN.get(self._plate or "", 0.0) * drop

    def factor(self, state: HeatFlowState) -> Step:
        temperature = self._temperature(state.celsius, state.drop.value)
        formula = self._line.at(temperature, FACTOR_UNIT) if self._line else self._constant
        return Step(self.name, formula, FACTOR_UNIT, f"N at {temperature:.1f} °C" if self._line else "N")

    def coverage(self, state: HeatFlowState) -> tuple[bool, str] | None:
        """Whether the calibration holds at this state's temperature. None where its own is not known."""
        if not self._positions:
            return None
        temperature = self._temperature(state.celsius, state.drop.value)
        low, high = min(self._positions), max(self._positions)
        allowed = _FURTHEST if self._line else SAME_TEMPERATURE
        span = f"from {low:.1f} to {high:.1f} °C" if self._line else f"at {low:.1f} °C"
        whose = f"the {self._plate} plate's N" if self._plate else "N"
        covered = low - allowed <= temperature <= high + allowed
        return covered, f"{whose} is used at {temperature:.1f} °C and was found {span}"

    def equation(self) -> Equation | None:
        if self._line is None:
            return None
        with_numbers = sum_of_terms([1e-3 * self._line.at(0.0, FACTOR_UNIT).value, 1e-3 * self._line.slope], ["", "t"])
        where = f"the {self._plate} plate's temperature" if self._plate else "the mean temperature"
        legend = f"N is the heat flux for each unit of the signal, in {FACTOR_STATED_IN}, and t is {where} in °C."
        span = f"{min(self._positions):z.1f} to {max(self._positions):z.1f} °C"
        return Equation(self.name, "N = N₀ + s t", f"N = {with_numbers}", legend, span)

    def figure(self) -> Figure | None:
        if self._line is None:
            return None
        ends = [min(self._positions), max(self._positions)]
        series = [
            Series("line", ends, [1e-3 * self._line.at(end, FACTOR_UNIT).value for end in ends], "line"),
            Series("calibrations", self._positions, [1e-3 * factor.value for factor in self._factors]),
        ]
        across = f"{self._plate} plate (°C)" if self._plate else "mean temperature (°C)"
        return Figure(f"N(T): {self.name}", across, f"N ({FACTOR_STATED_IN})", series)


def transducers(study: HeatFlowStudy, points: Sequence[CalibrationPoint]) -> list[Transducer]:
    names, plates = numbered("calibration_factor", len(points[0].factors), "_"), study.apparatus.transducers
    return [Transducer(name, plates[i] if plates else None, points, i) for i, name in enumerate(names)]
