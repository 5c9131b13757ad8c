"""A survey of a furnace or bath: the guide through its plan, and its results."""

from collections.abc import Sequence
from functools import partial
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical
from textual.widgets import DataTable

from thermobench.core.numbers import with_unit
from thermobench.core.quality import Quality
from thermobench.core.store.live import PlanStatus
from thermobench.core.store.requests import PlanCommand, WorkPlan
from thermobench.tui.app.pages.page import Canvas, Page
from thermobench.tui.app.plotting.drawing import draw_figure
from thermobench.tui.app.widgets.dialog import Choice, do_nothing
from thermobench.tui.app.widgets.grid import Cell, Grid
from thermobench.tui.app.widgets.plain_text import BAD, GOOD, QUIET, WARN, PlainText, plain
from thermobench.tui.console import formatting
from thermobench.tui.methods.zone.block_picture import draw_block
from thermobench.tui.methods.zone.guide import Guide, read_guide
from thermobench.tui.methods.zone.results_table import HEADINGS, summary

_BOTH_FIT = 44  # lines
_FRAME = 3  # lines of a table that are not rows
_STYLES = {"done": GOOD, "now": "bold", "skipped": WARN, "excluded": WARN}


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
        self._results: bool | None = None  # which of the two is in view, where not both fit
        self._figure = 0
        self._read: object = None
        self._drawn: object = None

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
        now = self.bench.subject.snapshot
        if action in ("carry_on", "redo"):
            return bool(now and now.recording and now.live.plan)
        if action == "view":
            return now is not None and self.size.height < _BOTH_FIT
        return action != "turn" or bool(self._results) or self.size.height >= _BOTH_FIT

    def on_resize(self) -> None:
        self.call_after_refresh(self.update_page)
        self.refresh_bindings()

    def update_body(self) -> None:
        now, both = self.bench.subject.snapshot, self.size.height >= _BOTH_FIT
        if self._results is None:
            self._results = now is None or now.ended
            self.call_after_refresh(self._view_changed)
        self.query_one("#guide").display = guided = now is not None and (both or not self._results)
        self.query_one("#outcome").display = both or self._results
        if guided:
            self._follow_plan()
            self._show_stand()
        if both or self._results:
            self._show_results()

    def _view_changed(self) -> None:
        self.query_one("#summary" if self._results else "#stages").focus()
        self.refresh_bindings()
        self.update_page()

    def _follow_plan(self) -> None:
        app, plan = self.bench, self.now.live.plan
        if self._read != (read := (plan and (plan.status, plan.step), self.now.latest)):
            self._read = read
            app.plot_reader.submit("guide", lambda: read_guide(app.plot_reader.run), self._take, app.show_message)

    def _take(self, guide: Guide) -> None:
        before, self._guide, grid = self._guide, guide, self.query_one("#stages", Grid)
        grid.show_header = False
        rows = [
            [plain(name, "bold" * (word == "now")), Text(word, _STYLES.get(word, ""))] for name, word in guide.stages
        ]
        grid.show(("step", ""), rows or [["There is no plan.", ""]])
        going = [index for index, (_, word) in enumerate(guide.stages) if word == "now"]
        if going and not (before and guide.stages[going[0]] in before.stages):
            grid.move_cursor(row=going[0])
        self.update_page()

    def _show_stand(self) -> None:
        if (guide := self._guide) is None:
            return
        block, live, fixed = self.query_one("#block", PlainText), self.now.live, self.now.layout.channels
        ready = self.now.recording and live.plan and live.plan.status == PlanStatus.READY
        block.border_title = "Block" + ": put them so, then Space" * guide.asked + ": Space starts" * bool(ready)
        block.show(draw_block(guide, *block.content_size), layout=False)
        reference, rows = self._kelvin(guide.reference), list[list[Cell]]()
        for name, (hole, height) in (guide.before or guide.places).items():
            reading, own = live.channels[name], self._kelvin(name)
            less = "-" if own is None or reference is None else f"{1e3 * (own - reference):z.1f}"
            scatter = "-" if reading.scatter is None else f"{1e3 * reading.scatter:.1f}"
            shown = with_unit(formatting.reading(reading.value, fixed[name]), fixed[name].unit)
            lost = reading.quality != Quality.FRESH and reading.quality != Quality.HELD
            value = Text(reading.quality, BAD) if lost else plain(shown, QUIET * (reading.quality == Quality.HELD))
            rows.append([name, hole, f"{1e3 * height:g}", value, less, scatter])
        headings = ("", "hole", "mm", "reading", "less ref (mK)", "s (mK)")
        self._fill("#thermometers", headings, rows)
        self.query_one("#room", PlainText).show(self._room(guide))

    def _fill(self, which: str, headings: Sequence[str], rows: Sequence[Sequence[Cell]]) -> None:
        """A table takes the lines that it needs, up to a third of the screen."""
        grid = self.query_one(which, Grid)
        grid.styles.height = min(len(rows) + _FRAME, max(self.size.height // 3, _FRAME + 1))
        grid.show(headings, rows, steady=True)

    def _kelvin(self, name: str) -> float | None:
        from thermobench.core.units import unit  # the guide has loaded it by now

        value = self.now.live.channels[name].value
        return None if value is None else float(unit(self.now.layout.channels[name].unit).to_si(value))

    def _room(self, guide: Guide) -> Text:
        lines = []
        for limit in guide.limits:
            if (value := self.now.live.channels[limit.channel].value) is None:
                lines.append(plain(f"{limit.channel} not read; limits {limit.span(guide.room)}", QUIET))
                continue
            word = ("within", GOOD) if limit.allows(value, guide.room) else ("OUTSIDE", BAD)
            shown = plain(f"{limit.channel} {with_unit(f'{value:.4g}', limit.unit)}, ")
            lines.append(Text.assemble(shown, word, f" {limit.span(guide.room)}"))
        return Text("\n").join(lines) if lines else plain("The room is not watched; see study.channels.", QUIET)

    def _show_results(self) -> None:
        app, canvas, box = self.bench, self.query_one("#canvas", PlainText), self.query_one("#figure")
        reduction, size = app.reduction, canvas.content_size
        if self._drawn == (drawn := (id(reduction), app.reduction_note, self._figure, size)):
            return
        self._drawn = drawn
        self._fill("#summary", HEADINGS, summary(reduction) if reduction else [])
        failed = [check for check in reduction.checks if not check.passed] if reduction else []
        findings = [Text.assemble(("FAILED ", BAD), plain(": ".join(formatting.check_cells(c)[1:]))) for c in failed]
        if len(findings) > 2:
            findings[1:] = [Text(f"{len(failed) - 1} more checks failed; 3 shows them.", BAD)]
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
        plan = self.now.live.plan
        assert plan is not None
        if plan.question and plan.question.enter:
            self.operations.enter(plan.question.enter)
        elif plan.status == PlanStatus.READY:
            self.bench.send(WorkPlan(PlanCommand.START))
        elif plan.status in (PlanStatus.WAITING, PlanStatus.PAUSED):
            self.bench.send(WorkPlan(PlanCommand.RESUME))
        else:
            self.operations.plan()

    def action_redo(self) -> None:
        if not (self._guide and self._guide.stages):
            return
        name, word = self._guide.stages[self.query_one("#stages", Grid).cursor_row]
        if word in ("", "next"):
            self.bench.show_warning(f"The plan has not come to {name} yet; ↑↓ chooses a step.")
            return
        text = "Its readings stay in the record, excluded. " * (word == "done") + "The furnace goes to its set point."
        choices: list[Choice] = [
            ("Leave it", do_nothing),
            (f"Redo {name}", partial(self.bench.send, WorkPlan(PlanCommand.REDO, name))),
        ]
        self.bench.choose("Redo this step?", choices, text)

    def action_view(self) -> None:
        self._results = not self._results
        self.update_page()
        self.call_after_refresh(self._view_changed)

    def action_turn(self, step: int) -> None:
        self._figure += step
        self.update_page()

    def action_figures(self) -> None:
        from thermobench.tui.app.dialogs.figures import Figures

        if reduction := self.bench.reduction:
            turn = self._figure % max(len(reduction.figures), 1)
            self.app.push_screen(Figures([*reduction.figures[turn:], *reduction.listings, *reduction.figures[:turn]]))

    def on_data_table_row_selected(self, event: DataTable.RowSelected) -> None:
        zones = [result for result in self.bench.reduction.results if result.main] if self.bench.reduction else []
        if event.data_table.id == "summary" and event.cursor_row < len(zones):
            self.bench.opened = zones[event.cursor_row].label
            self.bench.action_page("budgets")


PAGE = ZonePage
