"""The errors of the thermometers. Each is one input for all set points."""

from dataclasses import replace

from thermobench.core.errors import require
from thermobench.core.methods.chamber.observations import Channel, Observations, Traces, moved
from thermobench.core.methods.chamber.study import ChamberStudy
from thermobench.core.uncertainty.model import Node, limits, total
from thermobench.core.uncertainty.quantity import Quantity


class Thermometers:
    def __init__(self, study: ChamberStudy) -> None:
        self._study = study
        self._errors: dict[str, Node] = {}

    def _certificate(self, observations: Observations, place: str) -> Quantity | None:
        return observations.channels.get(place, Channel()).certificate or self._study.certificate

    def is_stated(self, observations: Observations, place: str) -> bool:
        return bool(self._certificate(observations, place)) or observations.channels.get(place, Channel()).is_calibrated

    def _stated_error(self, observations: Observations, place: str) -> Node:
        """Its value is the correction."""
        if place not in self._errors:
            study, certificate = self._study, self._certificate(observations, place)
            stated = {"calibration": certificate, "drift": study.drift, "self-heating": study.self_heating}
            rows = [each.input(name, f"of {place}", difference=True) for name, each in stated.items() if each]
            if digit := study.resolution:
                rows.append(limits("resolution", digit / 2, "K", f"of {place}", f"±{digit / 2:g} K"))
            self._errors[place] = total([*rows, study.corrections.get(place, 0.0)])
        return self._errors[place]

    def error(self, observations: Observations, place: str) -> Node:
        """Zero, with its budget, for readings that are `corrected`."""
        stated = self._stated_error(observations, place)
        return stated - stated.value + observations.channels.get(place, Channel()).error

    def corrected(self, observations: Observations) -> Observations:
        for place in self._study.corrections:
            require("corrections", "place", place, observations.steady)

        def correct(traces: Traces) -> Traces:
            by = {place: self._stated_error(observations, place).value for place in traces}
            return {place: moved(trace, kelvins=by[place]) for place, trace in traces.items()}

        steady, approach, after = map(correct, (observations.steady, observations.approach, observations.after_door))
        return replace(observations, steady=steady, approach=approach, after_door=after)
