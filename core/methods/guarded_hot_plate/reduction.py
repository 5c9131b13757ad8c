"""From the states of a table or a run to conductivities. Both take this one path."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from thermobench.core.errors import InputError
from thermobench.core.methods.common.conductivity import STATED_IN, UNIT, ConductivityPoint, report_points
from thermobench.core.methods.common.remounting import Repeat, is_remounted
from thermobench.core.methods.common.thermometer_slope import drop_factor
from thermobench.core.methods.guarded_hot_plate import characterisation, diagnostics, direct, plane, stepwise
from thermobench.core.methods.guarded_hot_plate.apparatus import Plate, corrected
from thermobench.core.methods.guarded_hot_plate.characterisation import PlateReduction
from thermobench.core.methods.guarded_hot_plate.lead_losses import conductance_that_may_be, lead_correction
from thermobench.core.methods.guarded_hot_plate.solution import Solution
from thermobench.core.methods.guarded_hot_plate.states import PlateState, from_stretch, from_table, points_of
from thermobench.core.methods.guarded_hot_plate.study import PlatePoint, PlateStudy
from thermobench.core.results.captured import Captured
from thermobench.core.results.method import Method
from thermobench.core.results.reduction import Check, LeftOut, Listing, Reduction
from thermobench.core.results.study import Worksheet
from thermobench.core.uncertainty.fit import Line, UndeterminedError
from thermobench.core.uncertainty.model import Constant, Input, Node, Step, mean
from thermobench.core.units import ZERO_CELSIUS

_WIDEST_SPAN = 2.0  # K


def reduce(study: PlateStudy, folder: Path) -> Reduction:
    reducer = _Reducer(study, in_progress=False)
    return reducer.reduce([state.checked() for state in from_table(study, folder)])


def reduce_captured(study: PlateStudy, stretches: Sequence[Captured], folder: Path) -> Reduction:
    reducer, states = _Reducer(study, in_progress=True), []
    for stretch in stretches:
        if stretch.name not in study.exclude:
            with reducer.error_as_check("state_usable", stretch.name):
                states.append(from_stretch(study, stretch).checked())
    return reducer.reduce(states)


def channels(study: PlateStudy) -> dict[str, str]:
    """The channels that a bench must have, each with a unit of the right kind."""
    named = study.channels
    return {named.power: "W", named.imbalance: "mV", **dict.fromkeys([*named.hot, *named.cold], "°C")}


def embed(table: dict[str, Any], folder: Path) -> None:
    apparatus = table.get("apparatus")
    if isinstance(apparatus, dict) and isinstance(name := apparatus.get("characterisation"), str):
        apparatus["characterisation"] = characterisation.load(folder, name)


def simulated_inputs(study: PlateStudy) -> list[str]:
    saved = study.apparatus.characterisation
    return ["apparatus.characterisation"] if saved and saved.simulated else []


class _Reducer:
    """A run is `in_progress`: a state or point that gives nothing is a finding there, and an error in a study."""

    def __init__(self, study: PlateStudy, in_progress: bool) -> None:
        self._study, self._in_progress = study, in_progress
        self._sheet = Worksheet(study, PlateReduction)
        self._plate = Plate(study)
        self._solved: list[tuple[str, Sequence[PlateState], Solution]] = []
        given = study.apparatus.lead_conductance
        self._leads: Node | None = (
            given.input("lead_conductance", "from the metering plate to the room") if given else None
        )
        self._lead_error = Input("leads", 0.0, 1.0, description="the error, in standard uncertainties", stated="u = 1")
        self._uncorrected: set[str] = set()  # the points whose imbalance is not corrected yet

    @contextmanager
    def error_as_check(self, check: str, point: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            if not self._in_progress:
                raise InputError(f"point '{point}': {error}") from None
            self._sheet.check(check, point, False, f"left out: {error}")

    def reduce(self, states: Sequence[PlateState]) -> Reduction:
        repeats = [state for state in states if is_remounted(state.name, self._study.remounted)]
        sheet, points = self._sheet, points_of(self._study, [state for state in states if state not in repeats])
        for point, members in sorted(points, key=lambda pair: pair[0].extrapolate_loss_offset):
            with self.error_as_check("point_usable", point.name):
                if not any(state.powered for state in members):
                    raise InputError("none of its states has any power; add one that has")
                solution = self._solve(point, members, *self._known(point, members))
                if solution.conductivity.value <= 0:
                    raise InputError("the losses take all the power; check the apparatus's values and units")
                self._solved.append((point.name, members, solution))
        order = [point.name for point, _ in points]
        self._solved.sort(key=lambda solved: order.index(solved[0]))
        if self._solved:
            apparatus = self._study.apparatus
            factor = drop_factor(sheet, apparatus.thermometer_slope, all(state.is_calibrated for state in states))
            measured = [self._point(*solved, factor) for solved in self._solved]
            report_points(
                sheet, self._study, self._plate.slab, measured, self._repeated(repeats), bool(apparatus.sheet)
            )
        elif not self._in_progress:
            raise InputError("no state is left to reduce; check the table and the excluded states")
        for solved in self._solved:
            self._report_beside(*solved)
        sound = {name for name, _, _ in self._solved} - self._uncorrected
        for result in sheet.reduction.results:
            result.provisional = bool(self._uncorrected) and result.point not in sound
        if self._study.exclude:
            sheet.reduction.left_out += [LeftOut(*each) for each in self._study.exclude.items()]
            sheet.reduction.listings.append(Listing("Excluded", ("state", "reason"), list(self._study.exclude.items())))
        return sheet.reduction

    def _point(
        self, name: str, states: Sequence[PlateState], solution: Solution, factor: Node | float
    ) -> ConductivityPoint:
        strongest = max(states, key=lambda state: state.power.value)
        conductivity, conductance = solution.conductivity, self._leads
        power_slope = solution.plane[1] if solution.plane else strongest.drop.value / strongest.power.value
        # A table's budget is as its author states it, so only a run's gets a row that nobody asked for.
        if conductance is None and self._in_progress and solution.plane:
            celsius = _temperature(states) - ZERO_CELSIUS
            conductance = conductance_that_may_be(solution.plane[0], power_slope, celsius, self._lead_error)
        if conductance:
            conductivity = corrected(conductivity, [lead_correction(conductance, conductivity.value, power_slope)])
        return ConductivityPoint(
            name,
            conductivity / factor,
            [state.temperature for state in states],
            _effective_drop(states, solution),
            strongest.drop.value,
        )

    def _repeated(self, states: Sequence[PlateState]) -> dict[str, Repeat]:
        """Each one's conductivity against that of the point at its temperature, whose corrections it borrows."""
        ratios = {}
        for state in states:
            with self.error_as_check("state_usable", state.name):
                _, members, first = min(
                    self._solved, key=lambda each: abs(_temperature(each[1]) - _temperature([state]))
                )
                if abs(_temperature(members) - _temperature([state])) > _WIDEST_SPAN or not state.powered:
                    raise InputError(f"a repeat needs power, and a point within {_WIDEST_SPAN:g} K of its temperature")
                base = max(members, key=lambda each: (round(each.power.value, 1), -abs(each.imbalance.value)))
                offset, _, slope = first.plane or (0.0, 0.0, 0.0)
                before, after = (
                    each.power.value / (each.drop.value - offset - slope * each.imbalance.value)
                    for each in (base, state)
                )
                ratios[state.name] = Repeat(after / before, state.temperature.value - base.temperature.value)
        return ratios

    def _known(self, point: PlatePoint, states: Sequence[PlateState]) -> tuple[Node | None, Node | None]:
        """S_V and ΔT₀, where they do not come from the point's own states."""
        slope = self._plate.known_slope(point)
        offset = self._extrapolated_offset(states) if point.extrapolate_loss_offset else self._plate.known_offset(point)
        if self._plate.saved_plane is None:
            return slope, offset
        strongest = max(states, key=lambda state: state.power.value)
        measured = strongest.power.value, strongest.imbalance.value, strongest.drop.value
        celsius = _temperature(states) - ZERO_CELSIUS
        saved_slope, saved_offset, check = self._plate.saved_plane.apply(point.name, celsius, *measured)
        self._sheet.reduction.checks.append(check)
        return slope or saved_slope, offset or saved_offset

    def _solve(
        self, point: PlatePoint, states: Sequence[PlateState], known: Node | None, offset: Node | None
    ) -> Solution:
        def solve(slope: Node | None) -> Solution:
            match self._study.reduction:
                case "plane":
                    return plane.solve(self._plate, point.name, states, slope, offset)
                case "stepwise":
                    return stepwise.solve(self._plate, point.name, states, slope, offset, point.base)
                case "direct":
                    return direct.solve(self._plate, states[0], slope, offset)

        try:
            return solve(known)
        except UndeterminedError:
            if not self._in_progress:
                raise
        solution = solve(Constant(0.0))
        self._uncorrected.add(point.name)
        worst = max((1e3 * state.imbalance.value for state in states), key=abs)
        detail = f"provisional: an imbalance of {worst:+z.4f} mV is not corrected; capture a state at another imbalance"
        solution.checks.append(Check("imbalance_slope_known", point.name, False, detail))
        return solution

    def _extrapolated_offset(self, states: Sequence[PlateState]) -> Step:
        known = [
            (_temperature(members), Step(f"point {name}", solution.fitted_offset, "K", "its loss offset"))
            for name, members, solution in self._solved
            if solution.fitted_offset
        ]
        if len(known) < 2:
            raise InputError("extrapolating loss_offset needs two other points with two powers each; or give its value")
        line = Line([temperature for temperature, _ in known], [offset for _, offset in known])
        return Step("loss_offset", line.at(_temperature(states), "K"), "K", "extrapolated from the other points")

    def _report_beside(self, point: str, states: Sequence[PlateState], solution: Solution) -> None:
        sheet = self._sheet
        for step in solution.steps:
            sheet.report(step, point, stated_in=STATED_IN if step.unit == UNIT else None)
        strongest = max(states, key=lambda state: state.power.value)
        if sides := strongest.side_drops:
            asymmetry = (sides[0] - sides[1]) / mean(sides)
            sheet.report(Step("asymmetry", asymmetry, "%", "the first side's drop against the second's"), point)
        sheet.reduction.checks += solution.checks
        if len(states) > 1:
            span = float(np.ptp([state.temperature.value for state in states]))
            detail = f"the states' mean temperatures span {span:.2f} K; the limit is {_WIDEST_SPAN:g} K"
            sheet.check("mean_temperature_span", point, span <= _WIDEST_SPAN, detail)
        if solution.characterisation:
            assert isinstance(sheet.reduction, PlateReduction)
            sheet.reduction.characterisation.append(
                {"celsius": _temperature(states) - ZERO_CELSIUS, **solution.characterisation}
            )
        diagnostics.describe(sheet.reduction, point, states, solution)


def _effective_drop(states: Sequence[PlateState], solution: Solution) -> float:
    """That of a single test which would give the same mean of a curved λ(T).

    With a fitted loss offset, λ is the slope between two drops, and belongs to the outer parts of the larger one.
    """
    drops = [state.drop.value for state in states]
    low, high = min(drops) if solution.fitted_offset else 0.0, max(drops)
    return float(np.sqrt(high**2 + high * low + low**2))


def _temperature(states: Sequence[PlateState]) -> float:
    return float(np.mean([state.temperature.value for state in states]))


METHOD = Method(PlateStudy, reduce, reduce_captured, channels, embed=embed, simulated_inputs=simulated_inputs)
