"""The hot wire's page: a shot against ln t, its window, checks and budget, and the series of repeats."""

import math
import time
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType

from thermobench.core.store.requests import AmendStudy
from thermobench.tui.app.operations import Operation
from thermobench.tui.app.pages.page import Page
from thermobench.tui.app.widgets.budget import BudgetGrid
from thermobench.tui.app.widgets.dialog import Field
from thermobench.tui.app.widgets.grid import Cell, Grid
from thermobench.tui.app.widgets.plain_text import BAD, GOOD, QUIET, WARN, PlainText, plain
from thermobench.tui.console import formatting

if TYPE_CHECKING:
    from thermobench.tui.methods.hot_wire.shot_view import Shots, Shown

_VIEWS = ("plots", "checks", "budget", "series")
_TALL = 50  # lines, from which the checks and the series stand below the plots
_STEP = math.exp(0.1)
_LIVE = 1.0  # real seconds between looks at a shot that is going


class Wire(Page):
    NAME = "wire"
    HELP = (
        "The upright lines are the window. The local slope should be level between them, and the residuals without a "
        "bow. A window that you move counts only once Enter has kept it. The plan (p) fires the shots."
    )
    DEFAULT_CSS = """
    Wire #headline { height: 3; padding: 0 1; text-wrap: nowrap; text-overflow: ellipsis; }
    Wire #plots { height: 2fr; text-wrap: nowrap; text-overflow: clip; }
    Wire #chosen { height: auto; max-height: 4; padding: 0 1; }
    """
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("left_square_bracket", "move(0, -1)", "Start", key_display="[ ]", tooltip="Start the window sooner"),
        Binding("right_square_bracket", "move(0, 1)", "Start later", False, tooltip="Start the window later"),
        Binding("comma,less_than_sign", "move(1, -1)", "End", key_display=", .", tooltip="End the window sooner"),
        Binding("full_stop,greater_than_sign", "move(1, 1)", "End later", False, tooltip="End the window later"),
        Binding("a", "automatic", "Auto", tooltip="Let the program choose the window"),
        Binding("enter", "keep", "Keep window", False, priority=True, tooltip="Keep the window for the result"),
        Binding("v", "view", "View", tooltip="Plots, checks, budget or series"),
        Binding("z", "zoom", "Zoom", False, tooltip="Each plot by itself, and then all again"),
        Binding("left", "shot(-1)", "Previous shot", False, priority=True, tooltip="The shot before this one"),
        Binding("right", "shot(1)", "Next shot", False, priority=True, tooltip="The shot after this one"),
        Binding("h", "half", "Cooling", False, tooltip="A needle probe's heating or cooling half"),
        Binding("o", "compare", "Compare", False, tooltip="Compare the result with a plate's"),
        Binding("f", "planner", "Field", tooltip="The planner: power, duration, specimen size and the field"),
    ]

    def __init__(self) -> None:
        super().__init__()
        self._view, self._cooling = "plots", False
        self._zoom: int | None = None
        self._index: int | None = None
        self._drafts: dict[str | None, tuple[float, float] | None] = {}
        self._shots: Shots | None = None
        self._shown: Shown | None = None
        self._seen: tuple[object, str] = (None, "")
        self._version, self._asked_at, self._waiting = 0, -math.inf, False
        self._planned: dict[str, str] = {}

    def compose_body(self) -> ComposeResult:
        yield PlainText("Calculating...", id="headline")
        yield PlainText(id="plots")
        yield Grid("Checks", id="checks")
        yield BudgetGrid(id="budget")
        yield Grid("Series", spare=("readings", "R²", "slope (K)"), id="series")
        yield PlainText(id="chosen")

    def on_resize(self) -> None:
        together = self.size.height >= _TALL and self._view == "plots"
        for name in _VIEWS:
            self.query_one(f"#{name}").display = name == self._view or (together and name != "budget")
        self.set_focus(None if self._view == "plots" else self.query_one(f"#{self._view}"))
        self._explain()
        self.call_after_refresh(self._ask)

    def update_body(self) -> None:
        app = self.bench
        if self._seen[0] is not app.reduction or self._seen[1] != app.reduction_note:
            self._seen, self._version = (app.reduction, app.reduction_note), self._version + 1
            self._fill_series()
            self._ask()
        elif (now := app.subject.snapshot) and self.is_active and not self._waiting:
            live = now.recording or (self._shown and self._shown.going)
            if live and time.monotonic() - self._asked_at >= _LIVE:
                self._ask()

    def _ask(self) -> None:
        if not self._ready:
            return
        app, canvas = self.bench, self.query_one("#plots")
        now, size = app.subject.snapshot, (canvas.size.width, canvas.size.height)
        wished = (self._version, self._index, dict(self._drafts), self._cooling, self._zoom)
        drawn = size if canvas.display and all(size) else None

        def job() -> "Shown":
            from thermobench.tui.methods.hot_wire.shot_view import Shots, Wish

            self._shots = self._shots or Shots(app.subject.path)
            return self._shots.show(
                app.plot_reader.run if now else None, bool(now and now.recording), Wish(*wished, drawn)
            )

        self._waiting = True
        app.plot_reader.submit("wire", job, self._take, self._lose)

    def _lose(self, message: str) -> None:
        self._shown, self._asked_at, self._waiting = None, time.monotonic(), False
        self.query_one("#headline", PlainText).show("")
        self.query_one("#plots", PlainText).show(_wrapped(self, message, BAD))

    def _take(self, shown: "Shown") -> None:
        if self._shown and self._shown.going and not shown.going and None in self._drafts:
            draft = self._drafts.pop(None)
            if shown.index == self._shown.index and shown.shot:  # the shot has ended, and now has its name
                self._drafts[shown.key] = draft
        self._shown, self._asked_at, self._waiting = shown, time.monotonic(), False
        self.query_one("#headline", PlainText).show(self._headline(shown), layout=False)
        empty = "No shot yet. p starts the plan, s sets a power, and f suggests one. An external source is noticed."
        empty = empty if self.operations.is_available(Operation.CAPTURE) else "This run holds no shot."
        self.query_one("#plots", PlainText).show(shown.plots if shown.shot else _wrapped(self, empty, ""), layout=False)
        cells = [formatting.check_cells(check) for check in shown.reduction.checks] if shown.reduction else []
        rows: list[list[Cell]] = [[plain(word, BAD if word.isupper() else GOOD), *rest] for word, *rest in cells]
        self.query_one("#checks", Grid).show(("", "check", "finding"), rows)
        budget, result = self.query_one(BudgetGrid), shown.reduction.results[0] if shown.reduction else None
        budget.border_title = "Budget of this shot"
        budget.border_subtitle = formatting.combined(result.budget) if result else None
        budget.show_rows(result.budget.rows if result else [])
        self._explain()

    def _headline(self, shown: "Shown") -> Text:
        if shown.shot is None:
            return Text()
        name = f"Heating for {shown.shot.duration:.0f} s" if shown.going else f"Shot {shown.shot.name or 1}"
        name += f" ({shown.index + 1} of {shown.count}, ←→)" * (shown.count > 1)
        text = plain(name + ", cooling" * bool(self._cooling and shown.shot.cooling), "").copy()
        if not (shown.analysis and shown.reduction):
            return text.append("\n").append(_wrapped(self, shown.fault, QUIET if shown.going else BAD))
        half = (shown.analysis.cooling if self._cooling else None) or shown.analysis.heating
        start, end = half.line.window
        text.append(f"   λ = {shown.reduction.results[0].statement}\n", "bold")
        text.append(f"Window {start:.3g} to {end:.4g} s, {'automatic' if half.automatic else 'by hand'}")
        text.append(f", rise {half.line.rise:.2f} K")
        text.append("   Not kept yet: Enter keeps it" * (shown.key in self._drafts), WARN)
        if failed := [check.name for check in shown.reduction.checks if not check.passed]:
            return text.append(f"\nFAILED: {', '.join(failed)}", BAD)
        return text.append(f"\nAll {len(shown.reduction.checks)} checks passed", GOOD)

    def _fill_series(self) -> None:
        listings = self.bench.reduction.listings if self.bench.reduction else []
        shots = next((listing for listing in listings if listing.title == "Shots"), None)
        grid = self.query_one("#series", Grid)
        grid.border_subtitle = "o compares with a plate"
        grid.show(shots.headings if shots else [""], shots.rows if shots else [["No shot has a result yet."]])
        self._explain()

    def _explain(self) -> None:
        """The whole of the chosen check, or what the series comes to."""
        lines, shown, reduction = [], self._shown, self.bench.reduction
        if self._view == "checks" and shown and shown.reduction:
            row = self.query_one("#checks", Grid).cursor_row
            lines = [plain(check.detail) for check in shown.reduction.checks[row : row + 1]]
        elif self.query_one("#series").display and reduction:
            for result in reduction.results:
                if result.main:
                    lines.append(plain(f"{'Mean ' * bool(result.point)}λ = {result.statement}", "bold"))
                elif result.name == "repeatability":
                    lines[-1].append(f"; repeatability b = {result.value:.2f} %")
            for check in reduction.checks:
                if check.name in ("agreement", "shot_usable"):
                    word, name, detail = formatting.check_cells(check)
                    lines.append(plain(f"{word} {name}: {detail}", GOOD if check.passed else BAD))
        chosen = self.query_one("#chosen", PlainText)
        chosen.show(Text("\n").join(lines))
        chosen.display = bool(lines)

    def on_data_table_row_highlighted(self) -> None:
        self._explain()

    def action_view(self) -> None:
        self._view = _VIEWS[(_VIEWS.index(self._view) + 1) % len(_VIEWS)]
        self.on_resize()

    def action_zoom(self) -> None:
        plots = 4 if self._shown and self._shown.study.wire else 3
        self._zoom = 0 if self._zoom is None else self._zoom + 1 if self._zoom + 1 < plots else None
        self._view = "plots"
        self.on_resize()

    def action_half(self) -> None:
        if self._shown and self._shown.shot and self._shown.shot.cooling:
            self._cooling = not self._cooling
            self._ask()
        else:
            self.bench.show_message("Only a needle probe's trace has a cooling half.")

    def action_shot(self, step: int) -> None:
        if shown := self._shown:
            index = max((shown.count - 1 if self._index is None else self._index) + step, 0)
            self._index = index if index < shown.count - 1 else None
            self._ask()

    def action_move(self, which: int, step: int) -> None:
        if not ((shown := self._shown) and shown.shot):
            return
        whole = (float(shown.shot.heating.t[0]), shown.shot.duration)
        window = list(self._drafts.get(shown.key) or (shown.analysis.heating.line.window if shown.analysis else whole))
        window[which] = min(max(float(f"{window[which] * _STEP**step:.3g}"), whole[0]), whole[1])
        if window[1] > _STEP * window[0]:
            self._drafts[shown.key] = (window[0], window[1])
            self._ask()

    def action_automatic(self) -> None:
        if (shown := self._shown) and shown.shot:
            self._drafts[shown.key] = None
            if shown.study.windows.get(shown.shot.name, shown.study.window) is None:
                del self._drafts[shown.key]
            self._ask()

    def _save(self, key: str, body: Any) -> str:
        from thermobench.core.methods.hot_wire.editing import save_key

        if self.bench.subject.snapshot:
            return self.bench.edit_run(AmendStudy(key, body)).text
        return save_key(self.bench.subject.path, key, body)

    def action_keep(self) -> None:
        if not (shown := self._shown) or shown.key not in self._drafts:
            self.bench.show_message("The window is as it was kept. [ ] and , . move it, and a makes it automatic.")
        elif (name := shown.key) is None:
            self.bench.show_warning("This shot is still going; keep its window when it has ended.")
        elif shown.fault:
            self.bench.show_error(shown.fault)
        else:
            from thermobench.core.methods.hot_wire.editing import window_change

            change = window_change(shown.study, name, self._drafts[name])
            self.bench.perform(partial(self._save, *change), partial(self._kept, name))

    def _kept(self, name: str) -> None:
        self._drafts.pop(name, None)
        self._version += 1
        self._ask()

    def action_compare(self) -> None:
        fields = [
            Field("plate's study or run", hint="its file"),
            Field("or its conductivity", hint="35.0 mW/(m K)"),
            Field("expanded, k = 2", hint="0.6 mW/(m K), or 2 %"),
        ]
        self._view = "series"
        self.on_resize()
        self.bench.form("Compare with", fields, self._compare, "All blank ends the comparison.")

    def _compare(self, file: str, value: str, expanded: str) -> str:
        from thermobench.core.methods.hot_wire.editing import reference_from
        from thermobench.core.methods.reducing import reduce_file

        if file:
            path = Path(file).expanduser()
            return self._save(
                "compare_with", reference_from(reduce_file(path), path.name, self._own("mean_temperature"))
            )
        typed = {"value": value, "expanded": expanded, "k": 2, "description": "typed in"}
        return self._save("compare_with", typed if value or expanded else False)

    def _own(self, name: str) -> float | None:
        reduction = self._shown and self._shown.reduction
        return next((result.value for result in (reduction.results if reduction else ()) if result.name == name), None)

    def action_planner(self) -> None:
        from thermobench.tui.methods.hot_wire.planner_dialog import WirePlanner

        if not self._planned and (shown := self._shown):
            study = shown.study
            known = {"conductivity": (self._own("conductivity") or 0.035, "W/(m K)")}
            if slabs := study.specimen.thickness:
                known["thickness"] = (1e3 * min(slab.si for slab in slabs), "mm")
            if diffusivity := study.specimen.diffusivity:
                known["diffusivity"] = (1e6 * diffusivity.si, "mm^2/s")
            if study.wire:
                known |= {"length": (1e3 * study.wire.length.si, "mm"), "diameter": (2e6 * study.wire.radius, "um")}
            self._planned = {key: f"{value:.3g} {unit}" for key, (value, unit) in known.items()}
        self._planned.setdefault("conductivity", "0.035 W/(m K)")
        self.app.push_screen(WirePlanner(self._planned))


def _wrapped(page: Page, message: str, style: str) -> Text:
    """For a widget that does not wrap by itself."""
    return Text("\n").join(plain(message, style).wrap(page.app.console, max(page.size.width - 2, 20)))


PAGE = Wire
