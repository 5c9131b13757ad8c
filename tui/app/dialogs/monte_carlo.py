"""A result by Monte Carlo: its histogram against the first-order curve, its intervals, and the test between them."""

import math
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical

from thermobench.core.errors import BenchError
from thermobench.core.results.monte_carlo_check import add_monte_carlo, first_order_check
from thermobench.core.results.reduction import Figure, Result, Series
from thermobench.core.results.study import Trials
from thermobench.tui.app.background import keys_of, run_in_background
from thermobench.tui.app.plotting.drawing import draw_figure
from thermobench.tui.app.widgets.dialog import Dialog
from thermobench.tui.app.widgets.plain_text import BAD, GOOD, PlainText, plain
from thermobench.tui.console import formatting

_TRIALS = 1_000_000


class MonteCarloView(Dialog):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("a", "sample(True)"), Binding("q", "dismiss")]

    def __init__(self, result: Result, remark: str) -> None:
        super().__init__()
        self._result, self._remark = result, remark
        self._progress: str | None = None
        self._cancelled = False

    def compose(self) -> ComposeResult:
        with Vertical(id="figure") as box:
            box.border_title = plain(f"Monte Carlo of {self._result.label}{self._remark}")
            box.border_subtitle = "a runs it adaptively, Esc closes"
            yield PlainText(id="canvas")
            yield PlainText(id="summary")

    def on_mount(self) -> None:
        self.set_interval(0.2, self._show_progress)
        self.action_sample(adaptive=False)

    def _show_progress(self) -> None:
        if self._progress:
            self.query_one("#summary", PlainText).show(self._progress)

    def on_unmount(self) -> None:
        self._cancelled = True

    def action_sample(self, adaptive: bool) -> None:
        if self._progress:
            return
        settings = Trials.read({"trials": "adaptive" if adaptive else _TRIALS})
        self._progress = "Sampling..."

        def report(done: int, whole: int | None) -> None:
            if self._cancelled:
                raise BenchError("cancelled")
            self._progress = f"Sampling: {done} of {whole or 'as many as it takes'} trials"

        def job() -> Text:
            (trials,) = add_monte_carlo([self._result], settings, report)
            check = first_order_check(self._result, trials, settings.digits, "")
            verdict = ("First order holds: ", GOOD) if check.passed else ("First order FAILS: ", BAD)
            return Text.assemble(formatting.monte_carlo(self._result), "\n", verdict, check.detail)

        with keys_of(self.app).aside():  # Esc must be able to end it
            run_in_background(self.app, job, self._finish, self._finish)

    def _finish(self, text: Text | str) -> None:
        self._progress = None
        if not self._cancelled:
            self.query_one("#summary", PlainText).show(text)
            self.call_after_refresh(self.on_resize)

    def on_resize(self) -> None:
        if self._result.monte_carlo and self._result.monte_carlo.u:
            canvas = self.query_one("#canvas", PlainText)
            figure, size = _histogram(self._result), canvas.size
            run_in_background(self.app, lambda: draw_figure(figure, size.width, size.height), canvas.show, canvas.show)


def _histogram(result: Result) -> Figure:
    trials = result.monte_carlo
    assert trials is not None
    edges, width = trials.edges, trials.edges[1] - trials.edges[0]
    shares = [100 * count / trials.trials for count in trials.counts]
    # Each bar is outlined from the axis up, which fills it at a terminal's resolution.
    x = [edge for left in edges[:-1] for edge in (left, left, left + width, left + width)]
    series = [Series("trials", x, [y for share in shares for y in (0.0, share, share, 0.0)], "line")]
    if result.u:
        peak = 100 * width / (result.u * math.sqrt(2 * math.pi))
        normal = [peak * math.exp(-(((edge - result.value) / result.u) ** 2) / 2) for edge in edges]
        series.append(Series("first order", edges, normal, "line"))
    ends = [trials.low, trials.low, math.nan, trials.high, trials.high]
    series.append(
        Series(f"{100 * trials.probability:g} % interval", ends, [0.0, max(shares), math.nan, 0.0, max(shares)], "line")
    )
    return Figure("", f"{result.name} ({result.unit})" if result.unit else result.name, "trials (%)", series)
