"""The four panes that a bench needs at once: readings, manual entry, set points and the budget."""

from functools import partial
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Container, Vertical
from textual.widgets import DataTable

from thermobench.core.numbers import duration, with_unit
from thermobench.core.quality import Quality
from thermobench.core.store.requests import Answer, StrikeEntry
from thermobench.core.store.rows import AmendmentKind, Entry
from thermobench.tui.app.pages.page import Page
from thermobench.tui.app.widgets.budget import BudgetGrid
from thermobench.tui.app.widgets.dialog import Field
from thermobench.tui.app.widgets.grid import Cell, Grid
from thermobench.tui.app.widgets.plain_text import BAD, GOOD, QUIET, WARN, PlainText, plain
from thermobench.tui.console import formatting

_QUALITY_STYLES = {"fresh": GOOD, "held": QUIET, "overload": BAD, "missing": WARN}


class Overview(Page):
    NAME = "overview"
    HELP = (
        "A reading is fresh, held (not read in the last scan), overload or missing; only fresh ones count. Scatter and "
        "drift are those of its recent fresh values. Tab moves between the panes, and Enter acts on a row."
    )
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("x", "strike", "Strike out", show=False, tooltip="Strike out a typed reading, with a reason")
    ]
    _shown: object = None

    def compose_body(self) -> ComposeResult:
        with Container(id="panes"):
            yield Grid("Live readings", spare=("from", "scatter"), id="readings")
            yield Grid("Manual entry", spare=("range", "age"), id="manual")
            yield Grid("Set points", spare=("limits",), id="outputs")
            with Vertical(id="result") as pane:
                pane.border_title = "Budget"
                yield PlainText(id="statement")
                yield BudgetGrid(id="budget")

    def update_body(self) -> None:
        self._update_readings()
        self._update_manual()
        self._update_outputs()
        if self._shown != (shown := (id(self.bench.reduction), self.bench.reduction_note)):
            self._shown = shown
            self._update_budget()

    def _age(self, name: str) -> str:
        """Coarse, so that the table does not change between scans; the status bar counts the seconds."""
        now, reading = self.now, self.now.live.channels[name]
        if reading.at is None:
            return ""
        age = max(now.now - reading.at, 0.0)
        if reading.at >= now.live.scan_t and age < 2 * now.layout.scan_period + 2 * now.live.speed:
            return "last" if now.ended else "now"
        return "<2 min" if age < 100 else duration(age)

    def _update_readings(self) -> None:
        rows: list[list[Cell]] = []
        for name, fixed in self.now.layout.channels.items():
            reading = self.now.live.channels[name]
            value, quality = reading.value, reading.quality
            if quality == Quality.FRESH and not (self.now.recording or self.now.ended):
                quality = Quality.HELD
            word = Text(quality if quality != Quality.OVERLOAD else "OVERLOAD", _QUALITY_STYLES[quality])
            if value is not None and fixed.max is not None and value > fixed.max:
                word.append(" HIGH", BAD)
            elif value is not None and fixed.min is not None and value < fixed.min:
                word.append(" LOW", BAD)
            shown = Text(formatting.reading(value, fixed), "bold" if quality == Quality.FRESH else QUIET)
            trend = [formatting.small(reading.scatter), formatting.small(reading.drift, sign="+")]
            rows.append([name, shown, fixed.unit, word, self._age(name), *trend, fixed.source])
        headings = ("channel", "value", "unit", "quality", "age", "scatter", "drift/h", "from")
        self.query_one("#readings", Grid).show(headings, rows, steady=True)

    def _update_manual(self) -> None:
        rows: list[list[Cell]] = []
        for name in self.now.manual:
            fixed, reading = self.now.layout.channels[name], self.now.live.channels[name]
            value = with_unit(formatting.reading(reading.value, fixed), fixed.unit * (reading.value is not None))
            state = Text("DUE", f"bold {WARN}") if self.now.due(name) else Text(reading.quality, QUIET)
            rows.append([name, value, state, self._age(name), formatting.span(fixed.min, fixed.max, "")])
        grid = self.query_one("#manual", Grid)
        grid.show(("channel", "value", "state", "age", "range"), rows, steady=True)
        if grid.border_subtitle != (keys := "e enter, u unchanged" if self.now.recording and rows else None):
            grid.border_subtitle = keys

    def _update_outputs(self) -> None:
        rows: list[list[Cell]] = []
        for name, fixed in self.now.layout.outputs.items():
            view = self.now.live.outputs[name]
            note = plain(view.note, WARN)
            if (loop := view.loop) and not view.note:
                closed = self.now.live.loops[loop]
                target = with_unit(f"{closed.target:g}", self.now.layout.loops[loop].unit)
                note = plain(f"{loop} {target}" + ("" if closed.holding else f", {closed.note}"))
            state = Text(formatting.output_state(view, fixed.unit), BAD if view.on is None else "bold" * bool(view.on))
            rows.append([name, state, formatting.span(fixed.min, fixed.max, fixed.unit), note])
        self.query_one("#outputs", Grid).show(
            ("output", "set", "limits", "loop" if self.now.layout.loops else ""), rows, True
        )

    def _update_budget(self) -> None:
        reduction, statement = self.bench.reduction, self.query_one("#statement", PlainText)
        main = [result for result in reduction.results if result.main] if reduction else []
        failed = [check for check in reduction.checks if not check.passed] if reduction else []
        grid = self.query_one(BudgetGrid)
        grid.display, statement.display = bool(main), not main
        self.query_one("#result").border_title = "Budget"
        names = ", ".join(dict.fromkeys(check.name for check in failed))
        self.query_one("#result").border_subtitle = plain(f"FAILED, see page 3: {names}", BAD) if failed else None
        if not main:
            statement.show(failed[-1].detail if failed else self.bench.reduction_note)
            return
        result = main[-1] if main[0].name == "conductivity" else main[0]
        self.query_one("#result").border_title = plain(f"Budget: {result.label} = {result.statement}")
        grid.show_rows(sorted(result.budget.rows, key=lambda row: -abs(row.share)))

    def on_data_table_row_selected(self, event: DataTable.RowSelected) -> None:
        operations, row = self.operations, event.cursor_row
        match event.data_table.id:
            case "manual" if self.now.recording:
                operations.enter(self.now.manual[row])
            case "outputs" if self.now.recording:
                operations.set_point(list(self.now.layout.outputs)[row])
            case "budget":
                self.bench.action_page("budgets")
            case "readings":
                self.bench.plotted = list(self.now.layout.channels)[row]
                self.bench.action_page("plots")

    def action_strike(self) -> None:
        app, units = self.bench, {name: fixed.unit for name, fixed in self.now.layout.channels.items()}

        def standing() -> list[Entry]:
            struck = app.live_reader.file.amendments(AmendmentKind.STRIKE)
            return [entry for entry in reversed(app.live_reader.file.entries(last=200)) if str(entry.id) not in struck]

        def label(entry: Entry) -> str:
            value = with_unit(f"{entry.value:.10g}", units[entry.channel])
            return f"{formatting.when(entry.stamp.utc)}  {entry.channel} = {value}  ({entry.stamp.operator})"

        def ask(entry: Entry) -> None:
            def strike(reason: str) -> Answer:
                return app.edit_run(StrikeEntry(entry.channel, reason, entry.id))

            app.form("Strike out", [Field("reason")], strike, label(entry))

        def offer(entries: list[Entry]) -> None:
            if entries:
                app.choose("Strike out which entry?", [(label(each), partial(ask, each)) for each in entries])
            else:
                app.show_message("There is no entry to strike out.")

        app.live_reader.submit("entries", standing, offer, app.show_error)
