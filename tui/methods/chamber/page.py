"""A chamber: its places with the warmest and the coldest, as they are now or as a set point found them."""

from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType

from thermobench.core.methods.chamber.pictures import places_sketch
from thermobench.core.methods.chamber.study import ChamberStudy
from thermobench.core.quality import Quality
from thermobench.core.results.reduction import Reduction
from thermobench.core.results.sketch import Sketch
from thermobench.core.run.study import study_table
from thermobench.core.units import convert, unit
from thermobench.tui.app.dialogs.figures import show_figures
from thermobench.tui.app.pages.page import Canvas, Page
from thermobench.tui.app.pages.results_with_plot import verdict_lines
from thermobench.tui.app.widgets.plain_text import BAD, QUIET, PlainText, plain
from thermobench.tui.methods.chamber.picture import draw_sketch

_NOW = "now"
_SIZES = ("inhomogeneity", "instability", "gradient", "fluctuation", "overshoot")


class ChamberPage(Page):
    NAME = "chamber"
    HELP = "The chamber is drawn as seen from the door. ▲ is the warmest place and ▼ the coldest; p works the plan."
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("right", "turn(1)", "Next", priority=True, tooltip="The next set point, or the present readings"),
        Binding("left", "turn(-1)", "Previous", show=False, priority=True, tooltip="The one before"),
        Binding("g", "figures", "Graphs", tooltip="The readings against time, and the table of places"),
    ]
    DEFAULT_CSS = """
    ChamberPage {
        #places { height: 1fr; border: solid $foreground 30%; border-title-color: $foreground; }
        #findings { height: auto; max-height: 7; padding: 0 1; }
    }
    """

    def __init__(self) -> None:
        super().__init__()
        self._study: ChamberStudy | None = None  # of a run
        self._turn = 0
        self._drawn_for: object = None

    def compose_body(self) -> ComposeResult:
        yield Canvas(id="places")
        yield PlainText(id="findings")

    def on_mount(self) -> None:
        if self.viewer.subject.snapshot:
            reader = self.viewer.plot_reader
            reader.submit(
                "chamber", lambda: ChamberStudy.read(study_table(reader.run)), self._take_study, self.viewer.show_error
            )

    def _take_study(self, study: ChamberStudy) -> None:
        self._study = study
        self.update_page()

    def _present(self) -> tuple[list[Sketch], list[str]]:
        """The sketch of the fresh readings while it records, and the places that have none."""
        snapshot = self.viewer.subject.snapshot
        if not (self._study and snapshot and snapshot.recording):
            return [], []
        celsius = {}
        for place in self._study.places:
            if (reading := snapshot.live.channels[place]).quality == Quality.FRESH and reading.value is not None:
                celsius[place] = convert(reading.value, unit(snapshot.layout.channels[place].unit), unit("°C"))
        lacking = [place for place in self._study.places if place not in celsius]
        return [places_sketch(self._study, _NOW, celsius) if celsius else Sketch(_NOW, "", [], [])], lacking

    def update_body(self) -> None:
        app, canvas, reduction = self.viewer, self.query_one("#places", PlainText), self.viewer.reduction
        present, lacking = self._present()
        sketches = [*present, *(reduction.sketches if reduction else ())]
        sketch = sketches[self._turn % len(sketches)] if sketches else None
        if (inputs := (sketch, lacking, id(reduction), app.reduction_note, canvas.content_size)) == self._drawn_for:
            return
        self._drawn_for = inputs
        canvas.show(draw_sketch(sketch, *canvas.content_size) if sketch else "", layout=False)
        is_now = bool(sketch and sketch.point == _NOW)
        canvas.border_title = "Readings now (°C)" if is_now else f"Means at {sketch.point}" if sketch else ""
        canvas.border_subtitle = f"{self._turn % len(sketches) + 1} of {len(sketches)}: ←→ turn" if sketches else None
        lines = [plain(f"No fresh reading of {', '.join(lacking)}.", BAD)] if lacking else []
        if reduction and reduction.sketches and sketch:
            lines += [
                *_results(reduction, reduction.sketches[-1].point if is_now else sketch.point),
                *verdict_lines(reduction),
            ]
        elif reduction:
            lines += verdict_lines(reduction) or [
                plain("Results come with the first set point; p works the plan.", QUIET)
            ]
        else:
            lines.append(plain(app.reduction_note, BAD if app.reduction_failed else QUIET))
        self.query_one("#findings", PlainText).show(Text("\n").join(lines))

    def action_turn(self, step: int) -> None:
        self._turn += step
        self.update_page()

    def action_figures(self) -> None:
        show_figures(self.viewer)


def _results(reduction: Reduction, point: str) -> list[Text]:
    own = {result.name: result for result in reduction.results if result.point == point}
    main = next(result for result in own.values() if result.main)
    sizes = [f"{name} {own[name].value:.2f} K" for name in _SIZES if name in own]
    sizes += [f"recovery {own['recovery_time'].value / 60:.1f} min"] if "recovery_time" in own else []
    return [plain(f"At {point}: {main.name} {main.statement}", "bold"), plain(", ".join(sizes))]


PAGE = ChamberPage
