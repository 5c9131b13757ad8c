"""A precision study from end to end: run sheet, readings, analysis of variance, bars and second stage."""

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, ClassVar, cast

from rich.text import Text
from textual import events
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.widgets import DataTable

from thermobench.core.errors import InputError
from thermobench.tui.app.pages.page import Page
from thermobench.tui.app.widgets.grid import Cell, Grid
from thermobench.tui.app.widgets.plain_text import BAD, QUIET, PlainText, plain
from thermobench.tui.methods.precision import forms
from thermobench.tui.methods.precision.bars import draw_bars

if TYPE_CHECKING:
    from thermobench.core.methods.precision.readings import Readings, Trial
    from thermobench.core.methods.precision.study import PrecisionStudy

_VIEWS = ("sheet", "analysis", "checklist")
_TALL = 40  # lines, from which all views are shown at once


@dataclass(frozen=True)
class _LoadedStudy:
    study: "PrecisionStudy"
    trials: "list[tuple[Readings, Trial]]"  # of both stages, as the run sheet lists them
    texts: list[str]
    findings: list[tuple[str, str, str]]  # area, question, finding


class PrecisionPage(Page):
    NAME = "precision"
    HELP = (
        "Work the trials in the order of the run sheet. Enter takes the chosen trial's readings, typed or pasted; "
        "more than it holds go on to the next trials. In the second stage, Enter writes a finding."
    )
    DEFAULT_CSS = """
    PrecisionPage #bars {
        height: auto; max-height: 55%; padding: 0 1;
        border: solid $foreground 30%; border-title-color: $foreground; border-title-style: bold;
    }
    PrecisionPage #chosen { height: auto; max-height: 2; padding: 0 1; }
    """
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("r", "view('sheet')", "Sheet", tooltip="The run sheet, with its readings"),
        Binding("a", "view('analysis')", "Analysis", tooltip="The analysis of variance"),
        Binding("s", "view('checklist')", "Second stage", tooltip="Its checklist, and the repeat of the study"),
        Binding("e", "enter", "Enter", tooltip="Type or paste the chosen trial's readings"),
        Binding("c", "correct", "Correct", tooltip="Change readings of the chosen trial"),
        Binding("f", "factors", "Factors", tooltip="Choose factors and levels, until the table is written"),
        Binding("w", "write", "Write", show=False, tooltip="Write the run sheet as a table to fill in"),
        Binding("g", "figures", "Graphs", show=False, tooltip="The readings by trial, and every table in full"),
        Binding("l", "reload", "Reload", show=False, tooltip="Read the study and its tables again"),
    ]

    def __init__(self) -> None:
        super().__init__()
        self._view = "sheet"
        self._drawn_for: tuple[object, str] | None = None
        self._loaded: _LoadedStudy | None = None

    def compose_body(self) -> ComposeResult:
        yield Grid("Run sheet", id="sheet")
        yield Grid("Analysis of variance", spare=("sum of squares",), id="analysis")
        yield Grid("Second stage", id="checklist")
        yield PlainText(id="chosen")
        bars = PlainText(id="bars")
        bars.border_title = "Standard uncertainties of one trial"
        yield bars

    def _grid(self, name: str) -> Grid:
        return self.query_one(f"#{name}", Grid)

    def on_resize(self) -> None:
        self.action_view(self._view)
        self._draw_bars()

    def action_view(self, name: str) -> None:
        self._view = name
        tall = self.size.height >= _TALL
        self._grid("checklist").styles.height = 9 if tall else None
        for each in _VIEWS:
            self._grid(each).display = tall or each == name
        self._grid(name).focus()

    def update_body(self) -> None:
        app = self.viewer
        if self._drawn_for and self._drawn_for[0] is app.reduction and self._drawn_for[1] == app.reduction_note:
            return
        self._drawn_for = (app.reduction, app.reduction_note)
        app.plot_reader.submit("precision", self._load, self._show_study, self._show_failure)
        self._draw_bars()
        self._draw_analysis()

    def _load(self) -> _LoadedStudy:
        from thermobench.core.methods.precision.editing import open_study
        from thermobench.core.methods.precision.entry import trial_text
        from thermobench.core.methods.precision.readings import read_stage
        from thermobench.core.methods.precision.study import CHECKLIST

        path = self.viewer.subject.path
        study = open_study(path)
        stages = [s for s in study.stages if s.planned or (path.parent / s.readings).exists()]
        read = [read_stage(study, stage, path.parent) for stage in stages]
        trials = [(readings, trial) for readings in read for trial in readings.trials]
        findings = [(area, question, getattr(study.second_stage, area)) for area, question in CHECKLIST.items()]
        return _LoadedStudy(study, trials, [trial_text(*pair) for pair in trials], findings)

    def _show_failure(self, message: str) -> None:
        self._loaded = None
        if self._ready:
            self._grid("sheet").show([""], [["Mend the file, then press l to read it again."]])
            self.query_one("#chosen", PlainText).show("")
            self.query_one("#bars", PlainText).show(plain(message, BAD))

    def _show_study(self, loaded: _LoadedStudy) -> None:
        if not self._ready:
            return
        before, self._loaded = self._loaded, loaded
        study, trials = loaded.study, loaded.trials
        grid = self._grid("sheet")
        names = list(dict.fromkeys(name for _, trial in trials for name in trial.levels))
        rows: list[list[Cell]] = [
            [f"{readings.stage.name} {trial.name}".strip(), *(trial.levels.get(name, "") for name in names), text]
            for (readings, trial), text in zip(trials, loaded.texts, strict=True)
        ]
        unit = trials[0][0].unit if trials else ""
        grid.border_title = plain(f"Run sheet: {study.value} in {unit}" if unit else f"Run sheet: {study.value}")
        grid.show(["trial", *names, "readings"], rows)
        waiting = [i for i, (readings, trial) in enumerate(trials) if readings.blanks(trial)]
        if waiting and (before is None or before.texts != loaded.texts):
            row = next((i for i in waiting if i >= grid.chosen), waiting[0])
            grid.move_cursor(row=row, scroll=False)
            self.call_after_refresh(grid.scroll_to, y=max(row - 1, 0), animate=False)
        repeated = study.second_stage.readings
        checklist: list[list[Cell]] = [[area, found or plain(ask, QUIET)] for area, ask, found in loaded.findings]
        checklist.append(["repeat", f"in {repeated}" if repeated else plain("Repeat the study, to compare.", QUIET)])
        self._grid("checklist").show(("area", "finding"), checklist)
        if before is None and trials and not waiting:
            self.action_view("analysis")
        self._show_detail()

    def _draw_bars(self) -> None:
        reduction, bars = self.viewer.reduction, self.query_one("#bars", PlainText)
        if reduction is None:
            bars.show(plain(self.viewer.reduction_note, BAD if self.viewer.reduction_failed else ""))
        else:
            bars.show(draw_bars(reduction, self.size.width - 4))

    def _draw_analysis(self) -> None:
        listings = self.viewer.reduction.listings if self.viewer.reduction else []
        tables = [listing for listing in listings if listing.name == "anova"]
        rows: list[list[Cell]] = []
        for i, table in enumerate(tables):
            if len(tables) > 1:
                rows.append([Text(("before", "after")[i], "bold"), *[""] * (len(table.headings) - 1)])
            rows += [list(row) for row in table.rows]
        grid = self._grid("analysis")
        grid.border_title = plain(tables[-1].title.replace(", after", "", 1) if tables else "Analysis of variance")
        grid.show(tables[0].headings if tables else [""], rows or [["There are not enough readings yet."]])

    def _show_detail(self) -> None:
        loaded = self._loaded
        if loaded is None:
            return
        text = ""
        if self._view == "checklist":
            row = self._grid("checklist").chosen
            text = next((found or ask for _, ask, found in loaded.findings[row : row + 1]), "")
        elif self._view == "sheet" and loaded.trials:
            row = self._grid("sheet").chosen
            text = f"Trial {loaded.trials[row][1].name}: {loaded.texts[row]}"
        chosen = self.query_one("#chosen", PlainText)
        chosen.show(text)
        chosen.display = bool(text)

    def on_data_table_row_highlighted(self) -> None:
        self._show_detail()

    def on_descendant_focus(self, event: events.DescendantFocus) -> None:
        if event.widget is self.focused and event.widget.display:
            self._view = event.widget.id or self._view
        self._show_detail()

    def on_data_table_row_selected(self, event: DataTable.RowSelected) -> None:
        if event.data_table.id == "sheet":
            self.action_enter()
        elif event.data_table.id == "checklist" and (loaded := self._loaded):
            if cast(Grid, event.data_table).chosen < len(loaded.findings):
                forms.edit_finding(self.viewer, loaded.study, *loaded.findings[cast(Grid, event.data_table).chosen][:2])
            elif loaded.study.second_stage.readings:
                self.action_view("sheet")
            else:
                from thermobench.core.methods.precision.editing import repeat_study

                self.viewer.perform(partial(repeat_study, self.viewer.subject.path), partial(self.action_view, "sheet"))

    def on_paste(self, event: events.Paste) -> None:
        try:
            self.action_enter(forms.pasted_line(event.text))
        except InputError as error:
            self.viewer.show_error(str(error))

    def _chosen_trial(self) -> "tuple[PrecisionStudy, Readings, Trial] | None":
        if not (self._loaded and self._loaded.trials):
            self.viewer.show_message("There is no run sheet yet; f chooses the factors and their levels.")
            return None
        self.action_view("sheet")
        return self._loaded.study, *self._loaded.trials[self._grid("sheet").chosen]

    def action_enter(self, pasted: str = "") -> None:
        from thermobench.core.methods.precision.entry import add_readings

        if chosen := self._chosen_trial():
            _, readings, trial = chosen
            wanted = len(readings.blanks(trial))
            if not wanted:
                self.viewer.show_message(f"Trial {trial.name} has all its readings; c corrects them.")
                return
            in_unit = f", in {readings.unit}" if readings.unit else ""
            text = (
                f"{wanted} to take{in_unit}. Type them with spaces between, or "
                "paste a row or a column. Any more go on to the next trials, and - leaves one blank."
            )
            save = partial(add_readings, *chosen, folder=self.viewer.subject.path.parent)
            forms.ask_readings(self.viewer, readings, trial, save, pasted, text)

    def action_correct(self) -> None:
        from thermobench.core.methods.precision.entry import correct_readings, trial_text

        if chosen := self._chosen_trial():
            _, readings, trial = chosen
            save = partial(correct_readings, *chosen, folder=self.viewer.subject.path.parent)
            text = "Change what is wrong; - strikes a reading out. The old value is noted in the table."
            forms.ask_readings(self.viewer, readings, trial, save, trial_text(readings, trial), text)

    def action_factors(self) -> None:
        if loaded := self._loaded:
            written = [readings.stage for readings, _ in loaded.trials if readings.written]
            stages = loaded.study.stages
            if open_stages := [i for i, stage in enumerate(stages) if stage not in written]:
                forms.edit_design(self.viewer, loaded.study, open_stages[0])
            else:
                self.viewer.show_message(f"{stages[-1].readings} is written, so its design is fixed.")

    def action_write(self) -> None:
        from thermobench.core.methods.precision.run_sheet import write_run_sheet

        if chosen := self._chosen_trial():
            study, readings, _ = chosen
            write = partial(write_run_sheet, study, readings.stage, self.viewer.subject.path.parent)
            self.viewer.perform(lambda: f"Wrote {write()}. Fill it in here, or elsewhere and then press l.")

    def on_screen_resume(self) -> None:
        self._drawn_for = None  # a form may have changed the table, even if the reduction fails as it did before

    def action_reload(self) -> None:
        self._drawn_for = None
        self.viewer.reduce()

    def action_figures(self) -> None:
        from thermobench.tui.app.dialogs.figures import FiguresDialog

        if reduction := self.viewer.reduction:
            self.app.push_screen(FiguresDialog([*reduction.figures, *reduction.listings]))


PAGE = PrecisionPage
