"""Keeping a survey for later budgets in the same furnace or bath."""

from dataclasses import dataclass, field
from pathlib import Path

from thermobench.core.errors import InputError
from thermobench.core.files.saved import write_saved
from thermobench.core.methods.common.survey import KIND, Survey, Zone, survey_path
from thermobench.core.results.reduction import Reduction


@dataclass
class ZoneReduction(Reduction):
    procedure: str = ""
    convention: str = ""
    zones: list[Zone] = field(default_factory=list)


def save_survey(bench: Path, name: str, reduction: Reduction, replace: bool = False) -> str:
    """Returns what to tell the operator."""
    path = survey_path(bench, name)
    if not isinstance(reduction, ZoneReduction) or not reduction.zones:
        raise InputError("this has no survey to save; it takes a zone study or run with a whole set point")
    survey = Survey(
        name=path.stem,
        title=reduction.title,
        date=reduction.date,
        simulated=reduction.simulated,
        procedure=reduction.procedure,
        convention=reduction.convention,
        zones=reduction.zones,
    )
    write_saved(path, KIND, survey.model_dump(), replace)
    low, high = survey.span
    what = "simulated survey" if reduction.simulated else "survey"
    return f"Saved the {what} from {low:.0f} to {high:.0f} °C to {path}.{reduction.caution()}"
