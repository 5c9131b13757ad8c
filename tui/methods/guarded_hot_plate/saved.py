"""Saved characterisations of a plate."""

from functools import partial
from pathlib import Path

from thermobench.core.methods.guarded_hot_plate.characterisation import FOLDER, PlateReduction, load, save
from thermobench.core.run.run import Run
from thermobench.core.run.study import study_table
from thermobench.core.service import client
from thermobench.core.store.requests import AmendStudy
from thermobench.core.store.run_file import RunFile
from thermobench.tui.console.saved import SavedKind, Summary, Use, marked

# The key, its factor from SI, and its format.
_COLUMNS = (
    ("celsius", 1, ".0f"),
    ("power_slope", 1, ".2f"),
    ("imbalance_slope", 1e-3, ".2f"),
    ("loss_offset", 1, "+.3f"),
)


def _cells(saved: Summary) -> list[str]:
    figures = [
        ", ".join(format(point[key] * scale, form) for point in saved["points"]) for key, scale, form in _COLUMNS
    ]
    return [marked(saved["name"], saved), saved["date"], *figures]


def use(bench: Path, name: str, run: Path) -> str:
    """For the states of a run that was begun without it."""
    with RunFile(run) as file:
        apparatus = study_table(Run(file)).get("apparatus", {})
    client.edit_run(run, AmendStudy("apparatus", {**apparatus, "characterisation": load(bench, name)}))
    return f"This run now uses the characterisation {name}."


def _uses(bench: Path, run: Path, method: str) -> list[Use]:
    if method != "guarded-hot-plate":
        return []
    rows = {each["name"]: SAVED.row(each) for each in SAVED.listing(bench)}
    return [
        (f"Use the characterisation {shown} of {date}, at {celsius} °C", partial(use, bench, name, run))
        for name, (shown, date, celsius, *_) in rows.items()
    ]


SAVED = SavedKind(
    name="characterisation",
    folder=FOLDER,
    headings=("name", "date", "at (°C)", "S_P (K/W)", "S_V (K/mV)", "ΔT₀ (K)"),
    summarise=lambda path: load(path.parent, path.name),
    cells=_cells,
    is_in=lambda reduction: isinstance(reduction, PlateReduction) and bool(reduction.characterisation),
    save=save,
    uses=_uses,
)
