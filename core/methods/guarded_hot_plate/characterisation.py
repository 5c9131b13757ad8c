"""What a full measurement learns about the apparatus, kept so that a routine test needs only one state."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from thermobench.core.errors import InputError, at
from thermobench.core.files.saved import read_saved, saved_path, write_saved
from thermobench.core.results.reduction import Check, Reduction
from thermobench.core.schema import Section
from thermobench.core.uncertainty.model import Input, Node, Step, correlate, limits

KIND = "thermobench characterisation"
FOLDER = "characterisations"
_SIMILAR = 2.0  # the factor by which a specimen's resistance may differ
_NEAR = 5.0  # K
_OFFSET_CHANGES_OVER = 10.0  # K in which ΔT₀ may change by as much as its own size


class CharacterisedPoint(Section):
    """One point's plane, in SI units. The uncertainties are the fit's alone.

    The offsets of the sensors and the meter are part of ΔT₀. A later test has its own rows for them, and those stand
    for their drift since.
    """

    celsius: float
    power_slope: Annotated[float, Field(gt=0)]
    imbalance_slope: float
    loss_offset: float
    u_imbalance_slope: Annotated[float, Field(ge=0)]
    u_loss_offset: Annotated[float, Field(ge=0)]
    correlation: Annotated[float, Field(ge=-1, le=1)]
    dof: Annotated[float, Field(ge=1)] | None = None


class Characterisation(Section):
    name: str = ""
    date: str
    simulated: bool = False
    points: Annotated[list[CharacterisedPoint], Field(min_length=1)]


def load(folder: Path, name: str) -> dict[str, Any]:
    path = saved_path(folder, name, FOLDER)
    table = read_saved(path, KIND) | {"name": path.stem}
    with at(path):
        Characterisation.read(table)
    return table


@dataclass
class PlateReduction(Reduction):
    characterisation: list[dict[str, Any]] = field(default_factory=list)  # each point whose whole plane is known


def save(bench: Path, name: str, reduction: Reduction, replace: bool = False) -> str:
    if not isinstance(reduction, PlateReduction) or not reduction.characterisation:
        raise InputError(
            'nothing here characterises the plate: it takes reduction = "plane", and a point whose own states have '
            "two powers and two imbalances"
        )
    if any(check.name == "steady_state" and not check.passed for check in reduction.checks):
        raise InputError("a state was not steady, and later tests would inherit its error; exclude it first")
    path = saved_path(bench, name, FOLDER)
    body = {"date": reduction.date, "simulated": reduction.simulated, "points": reduction.characterisation}
    write_saved(path, KIND, body, replace)
    return f'Saved {path}. To use it, add characterisation = "{name}" to [study.apparatus].'


class SavedPlane:
    """The points of one study share the saved fit's errors."""

    def __init__(self, saved: Characterisation, imbalance_uncertainty: float) -> None:
        self._saved = saved
        self._imbalance_limit = max(math.sqrt(3) * imbalance_uncertainty, 1e-6)  # V; no thermopile's leads do better
        self._fitted = [self._inputs(point) for point in saved.points]
        described = "how far the saved plane holds for another specimen and temperature"
        self._other_specimen = limits("other specimen", 1.0, "", described, "±1")
        self._other_temperature = limits("other temperature", 1.0, "", described, "±1")

    def _inputs(self, point: CharacterisedPoint) -> list[Input]:
        described, dof = f"{self._saved.name} of {self._saved.date}", point.dof or math.inf
        pair = [
            Input("saved slope", point.imbalance_slope, point.u_imbalance_slope, "K/mV", "normal", dof, described),
            Input("saved offset", point.loss_offset, point.u_loss_offset, "K", "normal", dof, described),
        ]
        correlate(pair, np.array([[1.0, point.correlation], [point.correlation, 1.0]]))
        return pair

    def apply(
        self, point: str, celsius: float, power: float, imbalance: float, drop: float
    ) -> tuple[Node, Node, Check]:
        """S_V and ΔT₀ for the specimen of this state, from the saved point that is nearest in temperature."""
        index = int(np.argmin([abs(each.celsius - celsius) for each in self._saved.points]))
        saved, (slope, offset) = self._saved.points[index], self._fitted[index]
        ratio = (drop - saved.loss_offset) / (saved.power_slope * power + saved.imbalance_slope * imbalance)
        apart = abs(celsius - saved.celsius)
        # The gap passes a power, so its effect goes with the specimen's resistance. So does the part of ΔT₀ that is a
        # loss or the thermopile's offset, and the part that is the thermocouples' does not; one specimen cannot tell.
        unknown = abs(ratio - 1) * (abs(saved.loss_offset) + abs(saved.imbalance_slope) * self._imbalance_limit)
        warmer = abs(saved.loss_offset) * apart / _OFFSET_CHANGES_OVER
        transfer = unknown * self._other_specimen + warmer * self._other_temperature
        detail = (
            f"{self._saved.name} of {self._saved.date} was made {apart:.1f} K from here, and this specimen has "
            f"{ratio:.2f} times that one's resistance; the limits are {_NEAR:g} K and a factor of {_SIMILAR:g}"
        )
        return (
            Step("imbalance_slope", slope * (ratio + abs(ratio - 1) * self._other_specimen), "K/mV", slope.description),
            Step(
                "loss_offset",
                offset + Step("reuse", transfer, "K", "another specimen and temperature"),
                "K",
                offset.description,
            ),
            Check("characterisation_fits", point, apart <= _NEAR and 1 / _SIMILAR <= ratio <= _SIMILAR, detail),
        )
