"""A survey of a furnace or bath: the guide through its plan, and its results."""

from collections.abc import Sequence
from functools import partial
from typing import ClassVar, cast

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical
from textual.widgets import DataTable

from thermobench.core.numbers import with_unit
from thermobench.core.quality import Quality
from thermobench.core.store.live import PlanStatus
from thermobench.core.store.requests import PlanCommand, WorkPlan
from thermobench.core.units import unit
from thermobench.tui.app.dialogs.figures import FiguresDialog
from thermobench.tui.app.pages.page import Canvas, Page
from thermobench.tui.app.pages.results_with_plot import verdict_lines
from thermobench.tui.app.plotting.drawing import draw_figure
from thermobench.tui.app.widgets.dialog import Choice, do_nothing
from thermobench.tui.app.widgets.grid import Cell, Grid
from thermobench.tui.app.widgets.plain_text import BAD, GOOD, QUIET, WARN, PlainText, plain
from thermobench.tui.console import formatting
from thermobench.tui.methods.zone.block_picture import draw_block
from thermobench.tui.methods.zone.guide import Guide, StageStatus, read_guide
from thermobench.tui.methods.zone.results_table import HEADINGS, summary

_BOTH_FIT = 44  # lines
_FRAME = 3  # lines of a table that are not rows
_STYLES = {StageStatus.DONE: GOOD, StageStatus.CURRENT: "bold", StageStatus.SKIPPED: WARN, StageStatus.EXCLUDED: WARN}


class ZonePage(Page):
    NAME = "zone"
    HELP = (
        "Space starts the plan and answers its questions. The block is drawn as it is to be; a star marks what moves. "
        "In the results, radial and axial are half-widths and the stabilities are ranges; Enter opens the budget."
    )
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("space", "carry_on", "Go on", tooltip="Start or resume the plan, or answer its question"),
        Binding("x", "redo", "Redo", tooltip="Take the chosen step's readings again"),
        Binding("v", "view", "View", tooltip="Turn between the guide and the results"),
        Binding("right", "turn(1)", "Next plot", priority=True, tooltip="The next plot of the results"),
        Binding("left", "turn(-1)", "Previous plot", show=False, priority=True, tooltip="The plot before"),
        Binding("g", "figures", "Graphs", show=False, tooltip="Each plot and table on the whole screen"),
    ]
    DEFAULT_CSS = """
    ZonePage {
        #guide, #outcome { height: 1fr; }
        #stand { width: 1fr; }
        #stages { width: 32; }
        #block { height: 1fr; text-wrap: nowrap; text-overflow: clip; }
        #room, #findings { height: auto; max-height: 2; padding: 0 1; }
        #figure { height: 1fr; }
        #block, Grid { border: solid $foreground 30%; border-title-color: $foreground; border-title-style: bold; }
        Grid:focus { border: solid $primary; }
    }
    """

    def __init__(self) -> None:
        super().__init__()
        self._guide: Guide | None = None
        self._results_in_view: bool | None = None  # or else the guide, where not both fit
        self._figure = 0
        self._guide_read_for: object = None
        self._drawn_for: object = None

    def compose_body(self) -> ComposeResult:
        with Horizontal(id="guide"):
            with Vertical(id="stand"):
                yield PlainText(id="block")
                yield Grid(spare=("s (mK)", "mm"), id="thermometers")
                yield PlainText(id="room")
            yield Grid("Steps", id="stages")
        with Vertical(id="outcome"):
            yield Grid("Results (mK)", id="summary")
            yield PlainText(id="findings")
            with Vertical(id="figure"):
                yield Canvas(id="canvas")

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        snapshot = self.viewer.subject.snapshot
        if action in ("carry_on", "redo"):
            return bool(snapshot and snapshot.recording and snapshot.live.plan)
        if action == "view":
            return snapshot is not None and self.size.height < _BOTH_FIT
        return action != "turn" or bool(self._results_in_view) or self.size.height >= _BOTH_FIT

    def on_resize(self) -> None:
        self.call_after_refresh(self.update_page)
        self.refresh_bindings()

    def update_body(self) -> None:
        snapshot = self.viewer.subject.snapshot
        both = self.size.height >= _BOTH_FIT
        if self._results_in_view is None:
            self._results_in_view = snapshot is None or snapshot.ended
            self.call_after_refresh(self._view_changed)
        self.query_one("#guide").display = guided = snapshot is not None and (both or not self._results_in_view)
        self.query_one("#outcome").display = both or self._results_in_view
        if guided:
            self._follow_plan()
            self._show_block()
        if both or self._results_in_view:
            self._show_results()

    def _view_changed(self) -> None:
        self.query_one("#summary" if self._results_in_view else "#stages").focus()
        self.refresh_bindings()
        self.update_page()

    def _follow_plan(self) -> None:
        app, plan = self.viewer, self.snapshot.live.plan
        inputs = (plan and (plan.status, plan.step), self.snapshot.latest)
        if inputs != self._guide_read_for:
            self._guide_read_for = inputs
            app.plot_reader.submit(
                "guide", lambda: read_guide(app.plot_reader.run), self._show_stages, app.show_message
            )

    def _show_stages(self, guide: Guide) -> None:
        before, self._guide = self._guide, guide
        grid = self.query_one("#stages", Grid)
        grid.hide_header()
        rows = [
            [plain(name, "bold" if status == StageStatus.CURRENT else ""), Text(status, _STYLES.get(status, ""))]
            for name, status in guide.stages
        ]
        grid.show(("step", ""), rows or [["There is no plan.", ""]])
        current = [index for index, (_, status) in enumerate(guide.stages) if status == StageStatus.CURRENT]
        if current and not (before and guide.stages[current[0]] in before.stages):
            grid.move_cursor(row=current[0])
        self.update_page()

    def _show_block(self) -> None:
        if (guide := self._guide) is None:
            return
        live, channels = self.snapshot.live, self.snapshot.layout.channels
        title = "Block: put them so, then Space" if guide.move_asked else "Block"
        if self.snapshot.recording and live.plan and live.plan.status == PlanStatus.READY:
            title += ": Space starts"
        block = self.query_one("#block", PlainText)
        block.border_title = title
        block.show(draw_block(guide, *block.content_size), layout=False)
        reference = self._kelvin(guide.reference)
        rows: list[list[Cell]] = []
        for name, (hole, height) in (guide.before or guide.places).items():
            reading, own = live.channels[name], self._kelvin(name)
            less = "-" if own is None or reference is None else f"{1e3 * (own - reference):z.1f}"
            scatter = "-" if reading.scatter is None else f"{1e3 * reading.scatter:.1f}"
            shown = with_unit(formatting.reading(reading.value, channels[name]), channels[name].unit)
            if reading.quality in (Quality.FRESH, Quality.HELD):
                value = plain(shown, QUIET if reading.quality == Quality.HELD else "")
            else:
                value = Text(reading.quality, BAD)
            rows.append([name, hole, f"{1e3 * height:g}", value, less, scatter])
        headings = ("", "hole", "mm", "reading", "less ref (mK)", "s (mK)")
        self._fill("#thermometers", headings, rows)
        self.query_one("#room", PlainText).show(self._room(guide))

    def _fill(self, which: str, headings: Sequence[str], rows: Sequence[Sequence[Cell]]) -> None:
        """A table takes the lines that it needs, up to a third of the screen."""
        grid = self.query_one(which, Grid)
        grid.styles.height = min(len(rows) + _FRAME, max(self.size.height // 3, _FRAME + 1))
        grid.show(headings, rows, keep_widths=True)

    def _kelvin(self, name: str) -> float | None:
        value = self.snapshot.live.channels[name].value
        return None if value is None else float(unit(self.snapshot.layout.channels[name].unit).to_si(value))

    def _room(self, guide: Guide) -> Text:
        lines = []
        for limit in guide.limits:
            if (value := self.snapshot.live.channels[limit.channel].value) is None:
                lines.append(plain(f"{limit.channel} not read; limits {limit.span(guide.room)}", QUIET))
                continue
            word = ("within", GOOD) if limit.allows(value, guide.room) else ("OUTSIDE", BAD)
            shown = plain(f"{limit.channel} {with_unit(f'{value:.4g}', limit.unit)}, ")
            lines.append(Text.assemble(shown, word, f" {limit.span(guide.room)}"))
        return Text("\n").join(lines) if lines else plain("The room is not watched; see study.channels.", QUIET)

    def _show_results(self) -> None:
        app = self.viewer
        reduction = app.reduction
        canvas, box = self.query_one("#canvas", PlainText), self.query_one("#figure")
        size = canvas.content_size
        inputs = (id(reduction), app.reduction_note, self._figure, size)
        if inputs == self._drawn_for:
            return
        self._drawn_for = inputs
        self._fill("#summary", HEADINGS, summary(reduction) if reduction else [])
        findings = verdict_lines(reduction) if reduction and not all(each.passed for each in reduction.checks) else []
        self.query_one("#findings", PlainText).show(Text("\n").join(findings))
        self.query_one("#findings").display = bool(findings)
        self.call_after_refresh(self.update_page)  # these may have changed the room for the plot
        if not (reduction and reduction.figures):
            box.border_title = box.border_subtitle = None
            canvas.show(app.reduction_note if reduction is None else "Plots come with the first whole set point.")
            return
        index = self._figure % len(reduction.figures)
        box.border_title = plain(reduction.figures[index].title)
        box.border_subtitle = f"{index + 1} of {len(reduction.figures)}: ←→ turn, g enlarges, k saves"
        app.plot_reader.submit("zone", partial(draw_figure, reduction.figures[index], *size), canvas.show, canvas.show)

    def action_carry_on(self) -> None:
        plan = self.snapshot.live.plan
        assert plan is not None
        if plan.question and plan.question.enter:
            self.operations.enter()
        elif plan.status == PlanStatus.READY:
            self.viewer.send(WorkPlan(PlanCommand.START))
        elif plan.status in (PlanStatus.WAITING, PlanStatus.PAUSED):
            self.viewer.send(WorkPlan(PlanCommand.RESUME))
        else:
            self.operations.plan()

    def action_redo(self) -> None:
        if not (self._guide and self._guide.stages):
            return
        name, status = self._guide.stages[self.query_one("#stages", Grid).chosen]
        if status in (StageStatus.NOT_REACHED, StageStatus.NEXT):
            self.viewer.show_warning(f"The plan has not come to {name} yet; ↑↓ chooses a step.")
            return
        text = "The furnace goes to its set point."
        if status == StageStatus.DONE:
            text = f"Its readings stay in the record, excluded. {text}"
        choices: list[Choice] = [
            ("Leave it", do_nothing),
            (f"Redo {name}", partial(self.viewer.send, WorkPlan(PlanCommand.REDO, name))),
        ]
        self.viewer.choose("Redo this step?", choices, text)

    def action_view(self) -> None:
        self._results_in_view = not self._results_in_view
        self.update_page()
        self.call_after_refresh(self._view_changed)

    def action_turn(self, step: int) -> None:
        self._figure += step
        self.update_page()

    def action_figures(self) -> None:
        if reduction := self.viewer.reduction:
            turn = self._figure % max(len(reduction.figures), 1)
            self.app.push_screen(
                FiguresDialog([*reduction.figures[turn:], *reduction.listings, *reduction.figures[:turn]])
            )

    def on_data_table_row_selected(self, event: DataTable.RowSelected) -> None:
        zones = [result for result in self.viewer.reduction.results if result.main] if self.viewer.reduction else []
        if event.data_table.id == "summary" and cast(Grid, event.data_table).chosen < len(zones):
            self.viewer.result_to_open = zones[cast(Grid, event.data_table).chosen].label
            self.viewer.action_page("budgets")


PAGE = ZonePage
