"""Beginning a chart from the screen, and opening one."""

from functools import partial
from pathlib import Path

from thermobench.core.methods.control_chart.charts import charts_of, new_chart
from thermobench.core.methods.control_chart.points import item_of
from thermobench.core.store.run_file import RunFile
from thermobench.tui.app.background import run_in_background
from thermobench.tui.app.subject import Subject
from thermobench.tui.app.viewer import Viewer
from thermobench.tui.app.widgets.dialog import Choice, Field


def choices(app: Viewer) -> list[Choice]:
    """It reads files, so it runs off the screen's thread."""
    subject, bench = app.subject, app.subject.bench
    if subject.snapshot is None:
        return []
    with RunFile(subject.path) as file:
        item = item_of(file)

    def begin(keys: list[str], name: str, *typed: str) -> str:
        return new_chart(bench.path, name, dict(zip(keys, typed, strict=True)))

    def form(title: str, fields: dict[str, Field]) -> Choice:
        return title, partial(app.form, title, [Field("name"), *fields.values()], partial(begin, list(fields)))

    def show(path: Path) -> None:
        run_in_background(app, partial(Subject.open, path, bench), app.exit, app.show_error)

    of_specimen = {"specimen": Field("specimen", item), "temperature": Field("temperature", "23 °C")}
    of_specimen["reference_material"] = Field("reference material", hint="like IRMM-440; or blank")
    channel = Field("thermometer", choices=list(subject.snapshot.layout.channels))
    return [
        *((f"Open the control chart {path.stem}", partial(show, path)) for path in charts_of(bench.path)),
        form("Begin a control chart of a specimen", of_specimen),
        form("Begin a control chart of a thermometer", {"thermometer": channel}),
    ]
