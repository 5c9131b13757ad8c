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

_QUALITY_STYLES = {Quality.FRESH: GOOD, Quality.HELD: QUIET, Quality.OVERLOAD: BAD, Quality.MISSING: WARN}
_OUTPUT_STYLES = {True: "bold", False: "", None: BAD}  # on, off and unknown


class Overview(Page):
    NAME = "overview"
    HELP = (
        "A reading is fresh, held (not read in the last scan), overload or missing; only fresh ones count. Scatter and "
        "drift are those of its recent fresh values. Tab moves between the panes, and Enter acts on a row."
    )
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("x", "strike", "Strike out", show=False, tooltip="Strike out a typed reading, with a reason")
    ]
    _drawn_for: object = None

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
        inputs = (id(self.viewer.reduction), self.viewer.reduction_note)
        if inputs != self._drawn_for:
            self._drawn_for = inputs
            self._update_budget()

    def _age(self, name: str) -> str:
        """Coarse, so that the table does not change between scans; the status bar counts the seconds."""
        snapshot, reading = self.snapshot, self.snapshot.live.channels[name]
        if reading.at is None:
            return ""
        age = max(snapshot.run_time - reading.at, 0.0)
        if reading.at >= snapshot.live.scan_t and age < 2 * snapshot.layout.scan_period + 2 * snapshot.live.speed:
            return "last" if snapshot.ended else "now"
        return "<2 min" if age < 100 else duration(age)

    def _update_readings(self) -> None:
        rows: list[list[Cell]] = []
        for name, channel in self.snapshot.layout.channels.items():
            reading = self.snapshot.live.channels[name]
            value, quality = reading.value, reading.quality
            if quality == Quality.FRESH and not (self.snapshot.recording or self.snapshot.ended):
                quality = Quality.HELD
            word = Text(quality if quality != Quality.OVERLOAD else "OVERLOAD", _QUALITY_STYLES[quality])
            if value is not None and channel.max is not None and value > channel.max:
                word.append(" HIGH", BAD)
            elif value is not None and channel.min is not None and value < channel.min:
                word.append(" LOW", BAD)
            shown = Text(formatting.reading(value, channel), "bold" if quality == Quality.FRESH else QUIET)
            trend = [formatting.small(reading.scatter), formatting.small(reading.drift, sign="+")]
            rows.append([name, shown, channel.unit, word, self._age(name), *trend, channel.source])
        headings = ("channel", "value", "unit", "quality", "age", "scatter", "drift/h", "from")
        self.query_one("#readings", Grid).show(headings, rows, keep_widths=True)

    def _update_manual(self) -> None:
        rows: list[list[Cell]] = []
        for name in self.snapshot.manual_channels:
            channel, reading = self.snapshot.layout.channels[name], self.snapshot.live.channels[name]
            value = with_unit(formatting.reading(reading.value, channel), "" if reading.value is None else channel.unit)
            state = Text("DUE", f"bold {WARN}") if self.snapshot.is_due(name) else Text(reading.quality, QUIET)
            rows.append([name, value, state, self._age(name), formatting.span(channel.min, channel.max, "")])
        grid = self.query_one("#manual", Grid)
        grid.show(("channel", "value", "state", "age", "range"), rows, keep_widths=True)
        keys = "e enter, u unchanged" if self.snapshot.recording and rows else None
        if grid.border_subtitle != keys:
            grid.border_subtitle = keys

    def _update_outputs(self) -> None:
        rows: list[list[Cell]] = []
        for name, output in self.snapshot.layout.outputs.items():
            view = self.snapshot.live.outputs[name]
            note = plain(view.note, WARN)
            if view.loop and not view.note:
                loop = self.snapshot.live.loops[view.loop]
                target = with_unit(f"{loop.target:g}", self.snapshot.layout.loops[view.loop].unit)
                note = plain(f"{view.loop} {target}" + ("" if loop.holding else f", {loop.note}"))
            state = Text(formatting.output_state(view, output.unit), _OUTPUT_STYLES[view.on])
            rows.append([name, state, formatting.span(output.min, output.max, output.unit), note])
        headings = ("output", "set", "limits", "loop" if self.snapshot.layout.loops else "")
        self.query_one("#outputs", Grid).show(headings, rows, keep_widths=True)

    def _update_budget(self) -> None:
        reduction, statement = self.viewer.reduction, self.query_one("#statement", PlainText)
        main = [result for result in reduction.results if result.main] if reduction else []
        failed = [check for check in reduction.checks if not check.passed] if reduction else []
        grid = self.query_one(BudgetGrid)
        grid.display, statement.display = bool(main), not main
        self.query_one("#result").border_title = "Budget"
        names = ", ".join(dict.fromkeys(check.name for check in failed))
        self.query_one("#result").border_subtitle = plain(f"FAILED, see page 3: {names}", BAD) if failed else None
        if not main:
            statement.show(failed[-1].detail if failed else self.viewer.reduction_note)
            return
        result = main[-1] if main[0].name == "conductivity" else main[0]
        self.query_one("#result").border_title = plain(f"Budget: {result.label} = {result.statement}")
        grid.show_rows(sorted(result.budget.rows, key=lambda row: -abs(row.share)))

    def on_data_table_row_selected(self, event: DataTable.RowSelected) -> None:
        operations, row = self.operations, event.cursor_row
        match event.data_table.id:
            case "manual" if self.snapshot.recording:
                operations.enter(self.snapshot.manual_channels[row])
            case "outputs" if self.snapshot.recording:
                operations.set_point(list(self.snapshot.layout.outputs)[row])
            case "budget":
                self.viewer.action_page("budgets")
            case "readings":
                self.viewer.channel_to_plot = list(self.snapshot.layout.channels)[row]
                self.viewer.action_page("plots")

    def action_strike(self) -> None:
        app = self.viewer
        units = {name: channel.unit for name, channel in self.snapshot.layout.channels.items()}

        def unstruck_entries() -> list[Entry]:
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

        app.live_reader.submit("entries", unstruck_entries, offer, app.show_error)
