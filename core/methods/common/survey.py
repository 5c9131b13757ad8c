"""A saved survey, and the row that it gives to a later budget in the same furnace or bath."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, Self

import numpy as np
from pydantic import Field

from thermobench.core.errors import InputError, at
from thermobench.core.files.saved import read_saved, saved_path
from thermobench.core.numbers import millimetres
from thermobench.core.schema import Section
from thermobench.core.uncertainty.budget import Row
from thermobench.core.uncertainty.model import DIVISORS, Distribution, Input, Step, total

FOLDER = "surveys"
MARGIN = 2.0  # K past the surveyed range that does not count as extrapolation
KIND = "thermobench survey"


class ZoneRow(Section):
    name: str
    u: float = Field(ge=0)  # K
    distribution: Distribution

    @classmethod
    def of(cls, row: Row) -> Self:
        shape = next((name for name in DIVISORS if name == row.distribution), "normal")
        return cls.read({"name": row.name, "u": abs(row.contribution), "distribution": shape})


class Zone(Section):
    set_point: float  # °C
    temperature: float  # as measured there, °C
    height: float | None  # m; None where the axial limits were given without one
    rows: list[ZoneRow]


class Survey(Section):
    name: str
    title: str
    date: str
    simulated: bool
    procedure: str
    convention: str
    zones: list[Zone] = Field(min_length=1)

    @property
    def span(self) -> tuple[float, float]:
        temperatures = [t for zone in self.zones for t in (zone.temperature, zone.set_point)]
        return min(temperatures), max(temperatures)

    @property
    def heights(self) -> list[float]:
        return sorted({zone.height for zone in self.zones if zone.height})


def survey_path(bench: Path, name: str) -> Path:
    return saved_path(bench, name, FOLDER)


def load_survey(path: Path) -> Survey:
    document = read_saved(path, KIND)
    with at(path):
        return Survey.read(document)


def embed_survey(table: dict[str, Any], folder: Path) -> None:
    """Put the survey that a study's `survey` key names in the name's place."""
    if isinstance(name := table.get("survey"), str):
        with at("survey"):
            table["survey"] = load_survey(survey_path(folder, name)).model_dump()


class ZoneRows:
    """One for each reduction: the unevenness is the same pattern at every temperature, so all rows share their inputs.

    `height` is how far above the bottom the sensors reach, in metres; by default, all that was surveyed.
    """

    def __init__(self, survey: Survey, height: float | None = None) -> None:
        self.survey = survey
        set_points = dict.fromkeys(zone.set_point for zone in survey.zones)
        chosen = [_reaching([zone for zone in survey.zones if zone.set_point == t], height) for t in set_points]
        self._zones = sorted(chosen, key=lambda zone: zone.temperature)
        described = "the error, in standard uncertainties"
        self._errors = {
            row.name: Input(f"zone {row.name}", 0.0, 1.0, "", row.distribution, description=described, stated="u = 1")
            for zone in self._zones
            for row in zone.rows
        }

    def beyond(self, celsius: float) -> float:
        """How far a temperature lies outside the survey, or zero within its margin."""
        low, high = self.survey.span
        past = max(low - celsius, celsius - high)
        return past if past > MARGIN else 0.0

    def at(self, celsius: float, extrapolate: bool = False) -> Step:
        """A correction of zero with the zone's budget. Whoever extrapolates must say so; see `beyond`."""
        if self.beyond(celsius) and not extrapolate:
            low, high = self.survey.span
            raise InputError(
                f"{celsius:g} °C is outside the survey '{self.survey.name}', which covers {low:.0f} to {high:.0f} °C; "
                "survey the zone there too"
            )
        rows = [Step(name, self._u(name, celsius) * error, "K") for name, error in self._errors.items()]
        described = f"{'SIMULATED ' if self.survey.simulated else ''}survey {self.survey.name} of {self.survey.date}"
        return Step("zone", total(rows), "K", described)

    def _u(self, name: str, celsius: float) -> float:
        """Linear in temperature. Past an end it may grow along the last two points, but never shrinks."""
        t = [zone.temperature for zone in self._zones]
        u = [sum(row.u for row in zone.rows if row.name == name) for zone in self._zones]
        held = float(np.interp(celsius, t, u))
        if t[0] <= celsius <= t[-1] or len(set(t)) < max(len(t), 2):
            return held
        end, inner = (0, 1) if celsius < t[0] else (-1, -2)
        return max(held, held + (celsius - t[end]) * (u[end] - u[inner]) / (t[end] - t[inner]))


def _reaching(zones: Sequence[Zone], height: float | None) -> Zone:
    """Of one set point's zones, the lowest that holds the height."""
    ordered = sorted(zones, key=lambda zone: zone.height or 0.0)
    if height is None or ordered[-1].height is None:
        return ordered[-1]
    for zone in ordered:
        if (zone.height or 0.0) >= height - 1e-9:
            return zone
    raise InputError(
        f"the survey reaches {millimetres(ordered[-1].height)} at {ordered[-1].set_point:g} °C, and not "
        f"{millimetres(height)}; survey the zone higher up"
    )
