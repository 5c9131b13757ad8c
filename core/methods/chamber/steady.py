"""The steady readings at one set point: how even and how steady the chamber is, and the correction of its display."""

import math

import numpy as np

from thermobench.core.methods.chamber.observations import Observations, mean_of
from thermobench.core.methods.chamber.study import ChamberStudy
from thermobench.core.methods.chamber.thermometers import Thermometers
from thermobench.core.results.reduction import Conditions, Result
from thermobench.core.results.study import Worksheet
from thermobench.core.uncertainty.first_order import Propagation
from thermobench.core.uncertainty.model import Input, Node, Step, limits, total
from thermobench.core.units import ZERO_CELSIUS

_DECIMALS = 9  # of a kelvin; the rest is the rounding of floats
_ALIKE = 1.05  # the ratio of two thermometers' uncertainties
_LOADING = 0.2  # of the difference between the loaded chamber and the empty one


class SteadyPoint:
    """`observations` are corrected already."""

    def __init__(self, study: ChamberStudy, observations: Observations, thermometers: Thermometers) -> None:
        self._study, self.observations, self._thermometers = study, observations, thermometers
        self._traces, self.keys = observations.steady, study.keys_at(observations.set_point)
        self.means = {place: float(trace.kelvin.mean()) for place, trace in self._traces.items()}
        self.warmest = max(self.means, key=self.means.__getitem__)
        self.coldest = min(self.means, key=self.means.__getitem__)
        self.ranges = {place: round(float(np.ptp(trace.kelvin)), _DECIMALS) for place, trace in self._traces.items()}
        self.swings = {
            place: round(float(np.abs(trace.kelvin - self.means[place]).max()), _DECIMALS)
            for place, trace in self._traces.items()
        }
        self._readings = {place: mean_of("readings", trace.kelvin) for place, trace in self._traces.items()}

    def error(self, place: str) -> Node:
        return self._thermometers.error(self.observations, place)

    def _temperature(self, place: str) -> Node:
        return self._readings[place] + self.error(place)

    def _difference(self, one: str, other: str) -> Node | float:
        """Where the two were read together, the chamber's cycling cancels."""
        if one == other:
            return 0.0
        first, second = self._traces[one], self._traces[other]
        if not np.array_equal(first.t, second.t):
            return Step(one, self._temperature(one), "°C") - Step(other, self._temperature(other), "°C")
        errors = [Step(place, self.error(place), "K", "its thermometer") for place in (one, other)]
        return mean_of("readings", first.kelvin - second.kelvin, "K") + errors[0] - errors[1]

    def report(self, sheet: Worksheet) -> Result:
        """Returns the main result."""
        reference, label, held = self._study.reference, self.observations.label, Conditions(self.observations.set_point)
        furthest = max(self.means, key=lambda place: abs(self.means[place] - self.means[reference]))
        pair = sorted((furthest, reference), key=self.means.__getitem__, reverse=True)
        inhomogeneity = Step("inhomogeneity", self._difference(*pair), "K", f"{furthest} against {reference}")
        swing = self.swings[reference]
        main = sheet.report(self._main(sheet, inhomogeneity.value, swing), label, main=True, conditions=held)
        restless = max(self.ranges, key=self.ranges.__getitem__)
        others = [
            inhomogeneity,
            Step("instability", swing, "K", f"largest deviation from the mean at {reference}"),
            Step("gradient", self._difference(self.warmest, self.coldest), "K", f"{self.warmest} less {self.coldest}"),
            Step("fluctuation", self.ranges[restless], "K", f"range at {restless}"),
            Step("reference_temperature", self._temperature(reference), "°C", f"at {reference}"),
            *([Step("display", self.observations.display, "°C")] if self.observations.display else []),
        ]
        for step in others:
            sheet.report(step, label, conditions=held)
        for place in self._traces:
            sheet.report(Step("temperature", self._temperature(place), "°C", "its mean"), f"{label}, {place}")
        return main

    def _main(self, sheet: Worksheet, inhomogeneity: float, instability: float) -> Step:
        study, keys, display = self._study, self.keys, self.observations.display
        rows: list[Node] = [
            self._temperature(study.reference),
            _within("inhomogeneity", inhomogeneity, "between the places"),
            _within("instability", instability, "in time"),
        ]
        rows += self._poorer_thermometer()
        stated = {"radiation": keys.radiation, "loading": keys.loading}
        rows += [each.input(name, difference=True, shown="K") for name, each in stated.items() if each]
        if keys.loaded_less_empty is not None:
            rows.append(_within("loading", _LOADING * abs(keys.loaded_less_empty), "a fifth of loaded less empty"))
        if display is None:
            deviation = total(rows) - (self.observations.set_point + ZERO_CELSIUS)
            return Step("deviation", sheet.with_terms(deviation, "K"), "K", "reference place less set point")
        if study.display_resolution:
            rows.append(_within("display resolution", study.display_resolution / 2, "half its last digit"))
        return Step("correction", sheet.with_terms(total(rows) - display, "K"), "K", "reference place less display")

    def _poorer_thermometer(self) -> list[Node]:
        """The other places are known only as well as their thermometers, which may be poorer than the reference's."""
        propagation = Propagation()
        errors = {place: propagation.u(self.error(place)) for place in self._traces}
        poorest, own = max(errors, key=errors.__getitem__), errors[self._study.reference]
        if errors[poorest] <= _ALIKE * own:
            return []
        excess = math.sqrt(errors[poorest] ** 2 - own**2)
        return [Input("other thermometers", 0.0, excess, "K", description=f"by which that of {poorest} is poorer")]


def _within(name: str, half_width: float, description: str) -> Node:
    return limits(name, half_width, "K", description, f"±{half_width:.3g} K")
