"""Saved calibrations."""

from functools import partial
from pathlib import Path

from thermobench.core.run.calibrations import FOLDER, load_calibrations
from thermobench.core.service import calibrations
from thermobench.tui.console.saved import Importer, SavedKind, Summary, Use, marked


def _summarise(path: Path) -> Summary:
    sensors = load_calibrations(path)
    first = next(iter(sensors.values())).model_dump(include={"date", "fit", "span", "simulated"})
    return {"name": path.stem, **first, "sensors": list(sensors)}


def _cells(saved: Summary) -> list[str]:
    sensors = saved["sensors"]
    names = ", ".join(sensors) if len(sensors) <= 3 else f"{len(sensors)}: {sensors[0]} ... {sensors[-1]}"
    span = f"{saved['span'][0]:.0f} to {saved['span'][1]:.0f}"
    return [saved["name"], saved["date"], saved["fit"], span, marked(names, saved)]


def _uses(bench: Path, run: Path, method: str) -> list[Use]:
    uses: list[Use] = [
        (f"Apply {'  '.join(SAVED.row(each))}", partial(calibrations.apply, bench, each["name"], run))
        for each in SAVED.listing(bench)
    ]
    return [*uses, ("Take all calibrations off this run", partial(calibrations.remove, run))]


def _import(bench: Path, file: str, name: str, sensor: str) -> str:
    from thermobench.core.methods.calibration.dcc_import import import_dcc

    return import_dcc(bench, name, bench / Path(file).expanduser(), sensor)


SAVED = SavedKind(
    name="calibration",
    folder=FOLDER,
    headings=("name", "date", "fit", "range (°C)", "sensors"),
    summarise=_summarise,
    cells=_cells,
    is_in=lambda reduction: reduction.calibrations is not None,
    save=calibrations.save,
    uses=_uses,
    importer=Importer("Import a digital certificate (DCC)", {"file": "", "name": "", "sensor": "reference"}, _import),
)
