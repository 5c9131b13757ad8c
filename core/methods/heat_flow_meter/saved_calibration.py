"""The transducers' calibration, kept under a name for later tests."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from thermobench.core.errors import InputError, at
from thermobench.core.files.saved import read_saved, saved_path, write_saved
from thermobench.core.methods.heat_flow_meter.study import CalibrationEntry, HeatFlowStudy
from thermobench.core.results.reduction import Reduction

KIND = "thermobench transducer calibration"
FOLDER = "transducers"


@dataclass
class HeatFlowReduction(Reduction):
    entries: list[dict[str, Any]] = field(default_factory=list)  # of a calibration, as a later study takes them


def save(bench: Path, name: str, reduction: Reduction, replace: bool = False) -> str:
    if not isinstance(reduction, HeatFlowReduction) or not reduction.entries:
        raise InputError("nothing here calibrates a heat flow meter: it takes calibrate_with, and a steady state")
    if any(check.name == "steady_state" and not check.passed for check in reduction.checks):
        raise InputError("a state was not steady, and later tests would inherit its error; exclude it first")
    path = saved_path(bench, name, FOLDER)
    write_saved(
        path, KIND, {"date": reduction.date, "simulated": reduction.simulated, "entries": reduction.entries}, replace
    )
    return f'Saved {path}. To use it, write calibration = "{name}" in [study].{reduction.caution()}'


def load(bench: Path, name: str) -> list[dict[str, Any]]:
    """Its entries, each with its date."""
    saved = read_saved(path := saved_path(bench, name, FOLDER), KIND)
    with at(path):
        if not (
            isinstance(written := saved.get("entries"), list) and written and all(isinstance(e, dict) for e in written)
        ):
            raise InputError("it holds no entries; save it again")
        entries = [each | {"date": saved.get("date"), "simulated": saved.get("simulated", False)} for each in written]
        for entry in entries:
            CalibrationEntry.read(entry)
    return entries


def embed(table: dict[str, Any], folder: Path) -> None:
    if isinstance(name := table.get("calibration"), str):
        with at("calibration"):
            table["calibration"] = load(folder, name)


def simulated_inputs(study: HeatFlowStudy) -> list[str]:
    return ["calibration"] if any(entry.simulated for entry in study.calibration or ()) else []
