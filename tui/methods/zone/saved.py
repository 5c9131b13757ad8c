"""Saved surveys."""

from pathlib import Path

from thermobench.core.methods.common.survey import FOLDER, load_survey
from thermobench.core.methods.zone.saving import ZoneReduction, save_survey
from thermobench.tui.console.saved import SavedKind, Summary, marked


def _summarise(path: Path) -> Summary:
    saved = load_survey(path)
    heights = [round(1e3 * height, 6) for height in saved.heights]
    return saved.model_dump(exclude={"zones"}) | {"name": path.stem, "span": saved.span, "heights_mm": heights}


def _cells(saved: Summary) -> list[str]:
    span = f"{saved['span'][0]:.0f} to {saved['span'][1]:.0f}"
    heights = ", ".join(f"{height:g}" for height in saved["heights_mm"])
    return [saved["name"], saved["date"], span, heights, marked(saved["title"], saved)]


SAVED = SavedKind(
    name="survey",
    folder=FOLDER,
    headings=("name", "date", "range (°C)", "heights (mm)", "title"),
    summarise=_summarise,
    cells=_cells,
    is_in=lambda reduction: isinstance(reduction, ZoneReduction) and bool(reduction.zones),
    save=save_survey,
)
