"""Saved calibrations of a heat flow meter's transducers."""

from functools import partial
from pathlib import Path

from thermobench.core.errors import InputError
from thermobench.core.methods.heat_flow_meter.saved_calibration import FOLDER, HeatFlowReduction, load, save
from thermobench.core.methods.heat_flow_meter.study import FACTOR_STATED_IN, CalibrationEntry
from thermobench.core.service import client
from thermobench.core.store.requests import AmendStudy
from thermobench.core.store.run_file import RunFile
from thermobench.tui.console.saved import SavedKind, Summary, Use, marked


def _summarise(path: Path) -> Summary:
    entries = [*map(CalibrationEntry.read, load(path.parent, path.name))]
    points = [
        {"celsius": each.mean_temperature, "factors": [1e-3 * factor.si for factor in each.factor or ()]}
        for each in entries
    ]
    first = entries[0]
    return {
        "name": path.stem,
        "date": str(first.date),
        "board": first.board,
        "simulated": first.simulated,
        "points": points,
    }


def _cells(saved: Summary) -> list[str]:
    celsius = ", ".join(f"{point['celsius'] or 0:.0f}" for point in saved["points"])
    factors = ", ".join(f"{factor:.4g}" for factor in saved["points"][0]["factors"])
    return [marked(saved["name"], saved), saved["date"], celsius, factors, saved["board"]]


def _use(bench: Path, name: str, run: Path) -> str:
    entries = load(bench, name)
    with RunFile(run) as file:
        if entries[0]["simulated"] and not file.setup().layout.simulated:
            raise InputError(f"{name} was made on a simulated bench, and this run is real")
    client.edit_run(run, AmendStudy("calibration", entries))
    return f"This run now uses the calibration {name}."


def _uses(bench: Path, run: Path, method: str) -> list[Use]:
    saved = [each for each in SAVED.listing(bench) if "error" not in each] if method == "heat-flow-meter" else []
    return [
        (
            f"Use the transducers' calibration {marked(each['name'], each)} of {each['date']}",
            partial(_use, bench, each["name"], run),
        )
        for each in saved
    ]


SAVED = SavedKind(
    name="transducers' calibration",
    folder=FOLDER,
    headings=("name", "date", "at (°C)", f"first N ({FACTOR_STATED_IN})", "board"),
    summarise=_summarise,
    cells=_cells,
    is_in=lambda reduction: isinstance(reduction, HeatFlowReduction) and bool(reduction.entries),
    save=save,
    uses=_uses,
)
