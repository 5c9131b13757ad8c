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
    from thermobench.tui.methods.hot_wire.shot_view import ShotLoader, ShotView

_VIEWS = ("plots", "checks", "budget", "series")
_TALL = 50  # lines, from which the checks and the series stand below the plots
_STEP = math.exp(0.1)
_LIVE_PERIOD = 1.0  # real seconds between looks at a shot that is going


class WirePage(Page):
    NAME = "wire"
    HELP = (
        "The upright lines are the window. The local slope should be level between them, and the residuals without a "
        "bow. A window that you move counts only once Enter has kept it. The plan (p) fires the shots."
    )
    DEFAULT_CSS = """
    WirePage #headline { height: 3; padding: 0 1; text-wrap: nowrap; text-overflow: ellipsis; }
    WirePage #plots { height: 2fr; text-wrap: nowrap; text-overflow: clip; }
    WirePage #chosen { height: auto; max-height: 4; padding: 0 1; }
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
        self._view = "plots"
        self._cooling = False
        self._zoom: int | None = None
        self._index: int | None = None
        self._drafts: dict[str | None, tuple[float, float] | None] = {}
        self._loader: ShotLoader | None = None
        self._shot_view: ShotView | None = None
        self._seen: tuple[object, str] = (None, "")
        self._version = 0
        self._asked_at = -math.inf
        self._waiting = False
        self._planner_inputs: dict[str, str] = {}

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
        self._show_detail()
        self.call_after_refresh(self._request_view)

    def update_body(self) -> None:
        app = self.viewer
        if self._seen[0] is not app.reduction or self._seen[1] != app.reduction_note:
            self._seen = (app.reduction, app.reduction_note)
            self._version += 1
            self._fill_series()
            self._request_view()
        elif (snapshot := app.subject.snapshot) and self.is_active and not self._waiting:
            live = snapshot.recording or (self._shot_view and self._shot_view.is_live)
            if live and time.monotonic() - self._asked_at >= _LIVE_PERIOD:
                self._request_view()

    def _request_view(self) -> None:
        if not self._ready:
            return
        app = self.viewer
        snapshot = app.subject.snapshot
        canvas = self.query_one("#plots")
        size = (canvas.size.width, canvas.size.height) if canvas.display and all(canvas.size) else None
        # Copied here, since keys go on changing them while the job waits.
        settings = (self._version, self._index, dict(self._drafts), self._cooling, self._zoom, size)

        def job() -> "ShotView":
            from thermobench.tui.methods.hot_wire.shot_view import ShotLoader, ShotRequest

            self._loader = self._loader or ShotLoader(app.subject.path)
            return self._loader.view(
                app.plot_reader.run if snapshot else None, bool(snapshot and snapshot.recording), ShotRequest(*settings)
            )

        self._waiting = True
        app.plot_reader.submit("wire", job, self._show_shot, self._show_failure)

    def _show_failure(self, message: str) -> None:
        self._shot_view = None
        self._asked_at, self._waiting = time.monotonic(), False
        self.query_one("#headline", PlainText).show("")
        self.query_one("#plots", PlainText).show(_wrapped(self, message, BAD))

    def _show_shot(self, view: "ShotView") -> None:
        if self._shot_view and self._shot_view.is_live and not view.is_live and None in self._drafts:
            draft = self._drafts.pop(None)
            if view.index == self._shot_view.index and view.shot:  # the shot has ended, and now has its name
                self._drafts[view.key] = draft
        self._shot_view = view
        self._asked_at, self._waiting = time.monotonic(), False
        self.query_one("#headline", PlainText).show(self._headline(view), layout=False)
        empty = "No shot yet. p starts the plan, s sets a power, and f suggests one. An external source is noticed."
        empty = empty if self.operations.is_available(Operation.CAPTURE) else "This run holds no shot."
        self.query_one("#plots", PlainText).show(view.plots if view.shot else _wrapped(self, empty, ""), layout=False)
        checks = view.reduction.checks if view.reduction else []
        rows: list[list[Cell]] = []
        for check in checks:
            word, name, detail = formatting.check_cells(check)
            rows.append([plain(word, GOOD if check.passed else BAD), name, detail])
        self.query_one("#checks", Grid).show(("", "check", "finding"), rows)
        budget = self.query_one(BudgetGrid)
        result = view.reduction.results[0] if view.reduction else None
        budget.border_title = "Budget of this shot"
        budget.border_subtitle = formatting.combined(result.budget) if result else None
        budget.show_rows(result.budget.rows if result else [])
        self._show_detail()

    def _headline(self, view: "ShotView") -> Text:
        if view.shot is None:
            return Text()
        name = f"Heating for {view.shot.duration:.0f} s" if view.is_live else f"Shot {view.shot.name or 1}"
        if view.count > 1:
            name += f" ({view.index + 1} of {view.count}, ←→)"
        if self._cooling and view.shot.cooling:
            name += ", cooling"
        text = plain(name)
        if not (view.analysis and view.reduction):
            return text.append("\n").append(_wrapped(self, view.fault, QUIET if view.is_live else BAD))
        half = (view.analysis.cooling if self._cooling else None) or view.analysis.heating
        start, end = half.line.window
        text.append(f"   λ = {view.reduction.results[0].statement}\n", "bold")
        text.append(f"Window {start:.3g} to {end:.4g} s, {'automatic' if half.automatic else 'by hand'}")
        text.append(f", rise {half.line.rise:.2f} K")
        if view.key in self._drafts:
            text.append("   Not kept yet: Enter keeps it", WARN)
        if failed := [check.name for check in view.reduction.checks if not check.passed]:
            return text.append(f"\nFAILED: {', '.join(failed)}", BAD)
        return text.append(f"\nAll {len(view.reduction.checks)} checks passed", GOOD)

    def _fill_series(self) -> None:
        listings = self.viewer.reduction.listings if self.viewer.reduction else []
        shots = next((listing for listing in listings if listing.name == "shots"), None)
        grid = self.query_one("#series", Grid)
        grid.border_subtitle = "o compares with a plate"
        grid.show(shots.headings if shots else [""], shots.rows if shots else [["No shot has a result yet."]])
        self._show_detail()

    def _show_detail(self) -> None:
        """The whole of the chosen check, or what the series comes to."""
        view, reduction = self._shot_view, self.viewer.reduction
        lines = []
        if self._view == "checks" and view and view.reduction:
            row = self.query_one("#checks", Grid).chosen
            lines = [plain(check.detail) for check in view.reduction.checks[row : row + 1]]
        elif self.query_one("#series").display and reduction:
            for result in reduction.results:
                if result.main:
                    lines.append(plain(f"{'Mean ' if result.point else ''}λ = {result.statement}", "bold"))
                elif result.name == "repeatability":
                    lines[-1].append(f"; repeatability b = {result.value:.2f} %")
            for check in reduction.checks:
                if check.name in ("agreement", "shot_usable") or (
                    check.name == "temperature_range" and not check.passed
                ):
                    word, name, detail = formatting.check_cells(check)
                    lines.append(plain(f"{word} {name}: {detail}", GOOD if check.passed else BAD))
        chosen = self.query_one("#chosen", PlainText)
        chosen.show(Text("\n").join(lines))
        chosen.display = bool(lines)

    def on_data_table_row_highlighted(self) -> None:
        self._show_detail()

    def action_view(self) -> None:
        self._view = _VIEWS[(_VIEWS.index(self._view) + 1) % len(_VIEWS)]
        self.on_resize()

    def action_zoom(self) -> None:
        plots = 4 if self._shot_view and self._shot_view.study.wire else 3
        following = 0 if self._zoom is None else self._zoom + 1
        self._zoom = following if following < plots else None
        self._view = "plots"
        self.on_resize()

    def action_half(self) -> None:
        if self._shot_view and self._shot_view.shot and self._shot_view.shot.cooling:
            self._cooling = not self._cooling
            self._request_view()
        else:
            self.viewer.show_message("Only a needle probe's trace has a cooling half.")

    def action_shot(self, step: int) -> None:
        if view := self._shot_view:
            index = max((view.count - 1 if self._index is None else self._index) + step, 0)
            self._index = index if index < view.count - 1 else None
            self._request_view()

    def action_move(self, which: int, step: int) -> None:
        view = self._shot_view
        if not (view and view.shot):
            return
        whole = (float(view.shot.heating.t[0]), view.shot.duration)
        window = list(self._drafts.get(view.key) or (view.analysis.heating.line.window if view.analysis else whole))
        window[which] = min(max(float(f"{window[which] * _STEP**step:.3g}"), whole[0]), whole[1])
        if window[1] > _STEP * window[0]:
            self._drafts[view.key] = (window[0], window[1])
            self._request_view()

    def action_automatic(self) -> None:
        if (view := self._shot_view) and view.shot:
            self._drafts[view.key] = None
            if view.study.windows.get(view.shot.name, view.study.window) is None:
                del self._drafts[view.key]
            self._request_view()

    def _save(self, key: str, body: Any) -> str:
        from thermobench.core.methods.hot_wire.editing import save_key

        if self.viewer.subject.snapshot:
            return self.viewer.edit_run(AmendStudy(key, body)).text
        return save_key(self.viewer.subject.path, key, body)

    def action_keep(self) -> None:
        view = self._shot_view
        if not view or view.key not in self._drafts:
            self.viewer.show_message("The window is as it was kept. [ ] and , . move it, and a makes it automatic.")
        elif (name := view.key) is None:
            self.viewer.show_warning("This shot is still going; keep its window when it has ended.")
        elif view.fault:
            self.viewer.show_error(view.fault)
        else:
            from thermobench.core.methods.hot_wire.editing import window_change

            change = window_change(view.study, name, self._drafts[name])
            self.viewer.perform(partial(self._save, *change), partial(self._kept, name))

    def _kept(self, name: str) -> None:
        self._drafts.pop(name, None)
        self._version += 1
        self._request_view()

    def action_compare(self) -> None:
        fields = [
            Field("plate's study or run", hint="its file"),
            Field("or its conductivity", hint="35.0 mW/(m K)"),
            Field("expanded, k = 2", hint="0.6 mW/(m K), or 2 %"),
            Field("at", hint="the temperature that it belongs to, like 23 °C"),
        ]
        self._view = "series"
        self.on_resize()
        self.viewer.form("Compare with", fields, self._compare, "All blank ends the comparison.")

    def _compare(self, file: str, value: str, expanded: str, celsius: str) -> str:
        from thermobench.core.methods.hot_wire.editing import reference_from
        from thermobench.core.methods.reducing import reduce_file

        if file:
            path = Path(file).expanduser()
            return self._save(
                "compare_with", reference_from(reduce_file(path), path.name, self._shot_value("mean_temperature"))
            )
        typed = {"value": value, "expanded": expanded, "k": 2, "description": "typed in"} | (
            {"at": celsius} if celsius else {}
        )
        return self._save("compare_with", typed if value or expanded else False)

    def _shot_value(self, name: str) -> float | None:
        results = self._shot_view.reduction.results if self._shot_view and self._shot_view.reduction else []
        return next((result.value for result in results if result.name == name), None)

    def action_planner(self) -> None:
        from thermobench.tui.methods.hot_wire.planner_dialog import WirePlanner

        if not self._planner_inputs and (view := self._shot_view):
            study = view.study
            known = {"conductivity": (self._shot_value("conductivity") or 0.035, "W/(m K)")}
            if slabs := study.specimen.thickness:
                known["thickness"] = (1e3 * min(slab.si for slab in slabs), "mm")
            if diffusivity := study.specimen.diffusivity:
                known["diffusivity"] = (1e6 * diffusivity.si, "mm^2/s")
            if study.wire:
                known |= {"length": (1e3 * study.wire.length.si, "mm"), "diameter": (2e6 * study.wire.radius, "um")}
            self._planner_inputs = {key: f"{value:.3g} {unit}" for key, (value, unit) in known.items()}
        self._planner_inputs.setdefault("conductivity", "0.035 W/(m K)")
        self.app.push_screen(WirePlanner(self._planner_inputs))


def _wrapped(page: Page, message: str, style: str) -> Text:
    """For a widget that does not wrap by itself."""
    return Text("\n").join(plain(message, style).wrap(page.app.console, max(page.size.width - 2, 20)))


PAGE = WirePage
