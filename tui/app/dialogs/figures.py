"""A reduction's graphs and tables, one at a time."""

from collections.abc import Sequence
from functools import partial
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical

from thermobench.core.results.reduction import Figure, Listing
from thermobench.tui.app.background import run_in_background
from thermobench.tui.app.plotting.drawing import draw_figure
from thermobench.tui.app.viewer import Viewer
from thermobench.tui.app.widgets.dialog import Dialog
from thermobench.tui.app.widgets.grid import Grid
from thermobench.tui.app.widgets.plain_text import PlainText, plain


class FiguresDialog(Dialog):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("right,space,g", "turn(1)", priority=True),
        Binding("left", "turn(-1)", priority=True),
        Binding("q", "dismiss"),
    ]

    def __init__(self, pages: Sequence[Figure | Listing]) -> None:
        super().__init__()
        self._pages, self._index = pages, 0

    def compose(self) -> ComposeResult:
        with Vertical(id="figure"):
            yield PlainText(id="canvas")
            yield Grid()

    def on_resize(self) -> None:
        self.action_turn(0)

    def action_turn(self, step: int) -> None:
        self._index = index = (self._index + step) % len(self._pages)
        page = self._pages[index]
        box = self.query_one("#figure")
        canvas = self.query_one(PlainText)
        grid = self.query_one(Grid)
        box.border_title = plain(page.title)
        box.border_subtitle = f"{index + 1} of {len(self._pages)}: ←→ turn, Esc closes"
        canvas.display, grid.display = isinstance(page, Figure), isinstance(page, Listing)
        if isinstance(page, Listing):
            grid.show(page.headings, page.rows)
            grid.focus()
            return

        def drawn(text: Text) -> None:
            if index == self._index:
                canvas.show(text)

        width, height = self.size.width - 2, self.size.height - 2
        run_in_background(self.app, partial(draw_figure, page, width, height), drawn, canvas.show)


def show_figures(app: Viewer) -> None:
    if (reduction := app.reduction) and (reduction.figures or reduction.listings):
        app.push_screen(FiguresDialog([*reduction.figures, *reduction.listings]))
    else:
        app.show_message("There is nothing to draw yet: the graphs come with the results.")
