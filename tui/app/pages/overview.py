"""Is it going well, and when is it done? The readings, manual entry, set points, the plan and the budget."""

import time
from functools import partial
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical
from textual.widgets import DataTable

from thermobench.core.numbers import with_unit
from thermobench.core.store.live import PlanStatus
from thermobench.tui.app.pages.page import Canvas, Page
from thermobench.tui.app.rounds import Rounds
from thermobench.tui.app.widgets.budget import BudgetSummary, bar
from thermobench.tui.app.widgets.grid import Cell, Grid
from thermobench.tui.app.widgets.plain_text import BAD, GOOD, QUIET, WARN, PlainText, plain
from thermobench.tui.app.widgets.readings import Readings
from thermobench.tui.app.widgets.results import result_rows
from thermobench.tui.app.widgets.round_pane import RoundPane
from thermobench.tui.console import formatting

_OUTPUT_STYLES = {True: "bold", False: "", None: BAD}  # on, off and unknown
_PLAN_STYLES = {PlanStatus.FINISHED: GOOD, PlanStatus.FAILED: BAD, PlanStatus.PAUSED: WARN, PlanStatus.WAITING: WARN}
_TALL = 44  # lines
_FRAME = 3  # lines of a table that are not rows
_LEAST_PLOT = 4  # lines for each channel, and as many for the frame and the axis


class Overview(Page):
    NAME = "overview"
    HELP = (
        "A reading is fresh, held (not read in the last scan), overload or missing; only fresh ones count. A star "
        "marks those that decide steadiness. Tab moves between the panes, Enter acts on a row, and / filters a list. "
        "In a round: Enter goes on, u is unchanged, an empty field records nothing, and ↑ goes to the time."
    )
    AUTO_FOCUS = "#readings"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("m", "mend", "Mend", show=False, tooltip="Mend a typing error in the last round"),
        Binding("x", "strike", "Strike out", show=False, tooltip="Strike out a typed reading, with a reason"),
        Binding("space", "fold", "Sensors", show=False, key_display="␣", tooltip="Show or fold a face's sensors"),
    ]
    _budget_drawn_for: object = None
    _plot_drawn_for: object = None
    _goes_back_to = NAME

    def compose_body(self) -> ComposeResult:
        self._pane = RoundPane(lambda: self.snapshot)
        self._rounds = Rounds(self.viewer, self._pane)
        with Horizontal(id="panes"):
            with Vertical(id="left"):
                yield Readings()
                canvas = Canvas(id="steadiness")
                canvas.border_title = "What decides steadiness"  # once, since setting it sends the whole pane again
                yield canvas
            with Vertical(id="right"):
                yield self._pane
                yield Grid("Set points", spare=("limits", "loop"), id="outputs")
                yield PlainText(id="plan")
                with Vertical(id="result") as pane:
                    pane.border_title = "Budget"
                    yield PlainText(id="statement")
                    yield BudgetSummary(id="budget")
                yield Grid("Results and checks", id="beside")

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        if action == "mend":
            return self.snapshot.recording and bool(self.snapshot.manual_channels)
        return action != "strike" or bool(self.snapshot.manual_channels)

    def update_body(self) -> None:
        app = self.viewer
        if app.round_asked_from:
            self._goes_back_to, app.round_asked_from = app.round_asked_from, None
            self._rounds.begin()
        self.set_class(self._pane.draft is not None, "typing")
        self._pane.display = bool(self.snapshot.manual_channels)
        self._pane.draw()
        self.query_one(Readings).show_snapshot(self.snapshot)
        self._update_outputs()
        self._update_plan()
        self._update_plot()
        inputs = (id(app.reduction), app.reduction_note, self.size)
        if inputs != self._budget_drawn_for:
            self._budget_drawn_for = inputs
            self._update_budget()
            self._update_results()

    def _update_outputs(self) -> None:
        snapshot, grid = self.snapshot, self.query_one("#outputs", Grid)
        rows: list[list[Cell]] = []
        for name, output in snapshot.layout.outputs.items():
            view = snapshot.live.outputs[name]
            note = plain(view.note, WARN)
            if view.loop and not view.note:
                loop = snapshot.live.loops[view.loop]
                target = with_unit(f"{loop.target:g}", snapshot.layout.loops[view.loop].unit)
                note = plain(f"{view.loop} {target}" + ("" if loop.holding else f", {loop.note}"))
            state = Text(formatting.output_state(view, output.unit), _OUTPUT_STYLES[view.on])
            rows.append([name, state, formatting.span(output.min, output.max, output.unit), note])
        grid.display = bool(rows)
        grid.hide_header()
        grid.show(("output", "set", "limits", "loop"), rows, keep_widths=True)
        if grid.border_title != (title := "Set points when it ended" if snapshot.ended else "Set points"):
            grid.border_title = title

    def _update_plan(self) -> None:
        live, pane = self.snapshot.live, self.query_one("#plan", PlainText)
        pane.display = live.plan is not None and not self.snapshot.ended
        if (plan := live.plan) is None or not pane.display:
            return
        if pane.border_title != (title := f"Plan: {plan.status}"):
            pane.border_title = title
        if plan.status == PlanStatus.READY:
            pane.show(f"{plan.steps} steps. {self.viewer.key('plan', 'p')} starts it.")
            return
        done = plan.steps if plan.status == PlanStatus.FINISHED else plan.step - 1
        count = f" step {plan.step} of {plan.steps}"
        lines = [Text.assemble(bar(done / plan.steps, max(pane.size.width - len(count), 1), "░"), count)]
        lines.append(plain(plan.doing, _PLAN_STYLES.get(plan.status, "")))
        if plan.time_left:
            lines.append(plain(f"ends about {_clock_time(live.utc, plan.time_left)}", QUIET))
        pane.show(Text("\n").join(lines))

    def _update_plot(self) -> None:
        """Of the watched channels, in the room that the readings leave."""
        snapshot, canvas, readings = self.snapshot, self.query_one(Canvas), self.query_one(Readings)
        watched, layout = snapshot.layout.watched, snapshot.layout
        spare = self.query_one("#left").size.height - readings.row_count - _FRAME
        canvas.display = bool(watched) and spare >= 3 * _LEAST_PLOT and not layout.fast_scanning
        readings.set_class(canvas.display, "fitted")
        if not canvas.display or not canvas.size.width or self.viewer.reduction_note == self.viewer.CALCULATING:
            return
        start, stop = snapshot.recent_span(2 * layout.steady_window or 14400.0)
        dot = (stop - start) / canvas.size.width / 2
        asked = (canvas.size, snapshot.live.scans if layout.by_hand else stop // 2 ** int(dot).bit_length())
        if (asked, snapshot.reduction_inputs) != self._plot_drawn_for:
            self._plot_drawn_for = asked, snapshot.reduction_inputs
            job = partial(self._draw_plot, watched, start, stop, *canvas.size)
            with self.viewer.key_queue.aside():
                self.viewer.plot_reader.submit("steadiness", job, partial(canvas.show, layout=False), canvas.show)

    def _draw_plot(self, channels: list[str], start: float, stop: float, width: int, height: int) -> Text:
        from thermobench.tui.app.plotting.history import history

        found = history(self.viewer.plot_reader.run, channels, start, stop, width, height)
        return Text("\n").join(found.lines(self.snapshot.layout.channels, with_values=False))

    def _update_budget(self) -> None:
        reduction, statement = self.viewer.reduction, self.query_one("#statement", PlainText)
        main = [result for result in reduction.results if result.main] if reduction else []
        failed = [check for check in reduction.checks if not check.passed] if reduction else []
        grid, pane = self.query_one(BudgetSummary), self.query_one("#result")
        grid.display = bool(main)
        pane.set_class(not main, "empty")
        if not main:
            statement.show(failed[-1].detail if failed else self.viewer.reduction_note)
            return
        result = main[-1] if main[0].name == "conductivity" else main[0]
        value, _, coverage = result.statement.partition(", ")
        text = Text.assemble(
            plain(f"{formatting.words(result.label)}{', ' * bool(coverage)}{coverage}\n"), plain(value, "bold")
        )
        if failed:
            text += plain(f"\nFAILED, see page 3: {formatting.failed_checks(failed)}", BAD)
        statement.show(text)
        grid.show_result(result)

    def _update_results(self) -> None:
        """Where there is room."""
        reduction, grid = self.viewer.reduction, self.query_one("#beside", Grid)
        grid.display = bool(reduction and reduction.results) and self.size.height >= _TALL and self.has_class("wide")
        self.query_one("#result").set_class(grid.display, "fitted")
        if reduction and grid.display:
            grid.hide_header()
            grid.show(("name", "result"), result_rows(reduction))

    def on_resize(self) -> None:
        self.call_after_refresh(self.update_page)

    def on_grid_filtered(self) -> None:
        self.update_page()

    def on_data_table_row_selected(self, event: DataTable.RowSelected) -> None:
        match event.data_table.id:
            case "outputs" if self.snapshot.recording:
                self.operations.set_point(list(self.snapshot.layout.outputs)[self.query_one("#outputs", Grid).chosen])
            case "budget":
                self.viewer.action_page("budgets")
            case "beside":
                self.viewer.action_page("states")
            case "readings":
                self.viewer.channel_to_plot = self.query_one(Readings).channel
                self.viewer.action_page("plots")

    def action_fold(self) -> None:
        self.query_one(Readings).fold()
        self.update_page()

    def action_mend(self) -> None:
        self._rounds.mend()

    def action_strike(self) -> None:
        self._rounds.strike()

    def on_round_pane_begin(self) -> None:
        if self.snapshot.recording:
            self.operations.enter()

    def on_round_pane_send(self, event: RoundPane.Send) -> None:
        self._rounds.send(event.draft, event.confirmed)

    def on_round_pane_pasted(self, event: RoundPane.Pasted) -> None:
        self.take_paste(event.text)

    def take_paste(self, text: str) -> None:
        if self.snapshot.recording and self.snapshot.manual_channels:
            self._rounds.paste(text)
            self.update_page()

    def on_descendant_focus(self) -> None:
        self.update_page()

    def on_round_pane_ended(self) -> None:
        self.set_focus(self.query_one(Readings))
        self.update_page()
        page, self._goes_back_to = self._goes_back_to, self.NAME
        self.viewer.action_page(page)


def _clock_time(now: float, seconds: float) -> str:
    """No finer than the estimate is good."""
    step = 60 if seconds < 1800 else 600
    end = time.localtime(round((now + seconds) / step) * step)
    return time.strftime("%H:%M" if end.tm_yday == time.localtime(now).tm_yday else "%a %d %b %H:%M", end)
