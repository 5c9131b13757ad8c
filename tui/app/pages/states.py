"""The captured states, and the results and checks that they give."""

from functools import partial
from typing import ClassVar, Literal, cast

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.widgets import DataTable

from thermobench.core.numbers import duration
from thermobench.core.store.requests import Exclude
from thermobench.core.store.rows import AmendmentKind
from thermobench.tui.app.dialogs.study_forms import edit_specimen
from thermobench.tui.app.pages.page import Page
from thermobench.tui.app.widgets.dialog import Field, do_nothing
from thermobench.tui.app.widgets.grid import Cell, Grid
from thermobench.tui.app.widgets.plain_text import GOOD, QUIET, WARN, PlainText
from thermobench.tui.app.widgets.results import result_rows
from thermobench.tui.console import formatting


class States(Page):
    NAME = "states"
    HELP = "Tab moves between the tables; the chosen row stands in full at the bottom. Enter opens a result's budget."
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("g", "figures", "Graphs", tooltip="The graphs and tables behind the results"),
        Binding("x", "exclude_state", "Exclude", tooltip="Leave the chosen state out, or take it back"),
        Binding(
            "d", "exclude_channel", "Dead sensor", show=False, tooltip="Leave a sensor out of its face, or take it back"
        ),
        Binding("i", "specimen", "Specimen", tooltip="Its identity, thickness readings, dimensions and masses"),
        Binding("m", "map", "Map", tooltip="Pair an imported log's columns with a bench's channels"),
        Binding("f", "find_steady", "Find steady", tooltip="Find the steady stretches, and capture them as states"),
    ]

    def __init__(self) -> None:
        super().__init__()
        self._drawn_for: object = None
        self._first_result = 0
        self._names: list[str] = []
        self._excluded: dict[str, str] = {}
        self._details: dict[str, list[str]] = {}

    def compose_body(self) -> ComposeResult:
        if self.viewer.subject.snapshot:
            yield Grid("States", spare=("by", "began"), id="states")
        yield Grid("Results and checks", id="results")
        yield PlainText(id="detail")

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        snapshot = self.viewer.subject.snapshot
        if action == "specimen":
            return bool(snapshot and snapshot.layout.has_specimen)
        if action == "map":
            return bool(snapshot and snapshot.layout.log)
        if action == "find_steady":
            return bool(snapshot and snapshot.ended)
        return snapshot is not None or action not in ("exclude_state", "exclude_channel")

    def update_body(self) -> None:
        app = self.viewer
        snapshot = app.subject.snapshot
        inputs = (id(app.reduction), app.reduction_note, snapshot and snapshot.reduction_inputs)
        if inputs == self._drawn_for:
            return
        self._drawn_for = inputs
        self.refresh_bindings()  # mapping a log brings a specimen
        if app.subject.snapshot:
            app.plot_reader.submit(
                "states", self._read_states, self._show_states, self.query_one("#detail", PlainText).show
            )
        rows = result_rows(app.reduction) if app.reduction else []
        self._first_result = sum(not check.passed for check in app.reduction.checks) if app.reduction else 0
        note = (
            "No result yet: f finds steady states."
            if app.reduction and snapshot and snapshot.ended
            else app.reduction_note
        )
        self._details["results"] = [f"{name}: {value}" for name, value in rows] or [note]
        grid = self.query_one("#results", Grid)
        grid.hide_header()
        grid.show(("name", "result"), rows or [["", note]])
        self._show_detail()

    def _read_states(self) -> tuple[list[str], list[list[Cell]], dict[str, str]]:
        from thermobench.core.run.amended_states import states_as_they_stand
        from thermobench.core.run.states import mean_values

        run, layout = self.viewer.plot_reader.run, self.snapshot.layout
        excluded = {
            name: amendment.reason for name, amendment in run.file.amendments(AmendmentKind.EXCLUDE_STATE).items()
        }
        channels = layout.watched
        rows: list[list[Cell]] = []
        for state in states_as_they_stand(run):
            means = [
                formatting.reading(value, layout.channels[name])
                for name, value in mean_values(run, state, channels).items()
            ]
            word = Text("steady", GOOD) if state.steady else Text("NOT STEADY", WARN)
            if state.name in excluded:
                word = Text("excluded", QUIET)
            began = formatting.when(run.file.utc_at(state.start), seconds=False)
            rows.append(
                [
                    state.name,
                    began,
                    duration(state.stop - state.start),
                    *means,
                    word,
                    state.stamp.operator,
                    excluded.get(state.name, state.detail),
                ]
            )
        return [f"{name} ({layout.channels[name].unit})" for name in channels], rows, excluded

    def _show_states(self, found: tuple[list[str], list[list[Cell]], dict[str, str]]) -> None:
        if not self._ready:
            return
        headings, rows, self._excluded = found
        self._names = [str(row[0]) for row in rows]
        self._details["states"] = [f"State {row[0]}, from {row[1]}, captured by {row[-2]}; {row[-1]}" for row in rows]
        self.query_one("#states", Grid).show(
            ("state", "began", "length", *headings, "", "by"), [row[:-1] for row in rows]
        )
        self._show_detail()

    def _show_detail(self) -> None:
        if isinstance(grid := self.focused, Grid):
            details = self._details.get(grid.id or "", [])
            self.query_one("#detail", PlainText).show(details[grid.chosen] if grid.chosen < len(details) else "")

    def on_data_table_row_highlighted(self) -> None:
        self._show_detail()

    def on_descendant_focus(self) -> None:
        self._show_detail()

    def on_data_table_row_selected(self, event: DataTable.RowSelected) -> None:
        results = self.viewer.reduction.results if self.viewer.reduction else []
        index = cast(Grid, event.data_table).chosen - self._first_result
        if event.data_table.id == "results" and 0 <= index < len(results):
            self.viewer.result_to_open = results[index].label
            self.viewer.action_page("budgets")

    def action_figures(self) -> None:
        from thermobench.tui.app.dialogs.figures import show_figures

        show_figures(self.viewer)

    def _exclude(self, what: Literal["state", "channel"], name: str, undo: bool) -> None:
        title = f"{'Take back' if undo else 'Exclude'} {what} {name}"
        self.viewer.form(
            title, [Field("reason")], lambda reason: self.viewer.edit_run(Exclude(what, name, reason, undo))
        )

    def action_exclude_state(self) -> None:
        if (row := self.query_one("#states", Grid).chosen) < len(self._names):
            name = self._names[row]
            self._exclude("state", name, name in self._excluded)

    def action_exclude_channel(self) -> None:
        app = self.viewer
        sensors = {name: channel.part_of for name, channel in self.snapshot.layout.channels.items() if channel.part_of}

        def offer(excluded: set[str]) -> None:
            states = {
                name: "EXCLUDED" if name in excluded else self.snapshot.live.channels[name].quality for name in sensors
            }
            choices = [
                (f"{name:<14} of {face}, {states[name]}", partial(self._exclude, "channel", name, name in excluded))
                for name, face in sensors.items()
            ]
            app.choose(
                "Exclude a sensor, or take it back", choices or [("No channel is a mean of sensors", do_nothing)]
            )

        app.live_reader.submit(
            "excluded",
            lambda: set(app.live_reader.file.amendments(AmendmentKind.EXCLUDE_CHANNEL)),
            offer,
            app.show_message,
        )

    def action_specimen(self) -> None:
        edit_specimen(self.viewer)

    def action_map(self) -> None:
        from thermobench.tui.app.dialogs.mapping import map_columns

        if log := self.snapshot.layout.log:
            map_columns(self.viewer, log)

    def action_find_steady(self) -> None:
        from thermobench.tui.app.dialogs.mapping import find_steady

        find_steady(self.viewer)


PAGE = States
