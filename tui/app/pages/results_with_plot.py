"""A method's page of the usual kind: its findings in a few lines, a plot, and a table whose rows can be excluded."""

from collections.abc import Sequence
from functools import partial
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical

from thermobench.core.results.reduction import Reduction
from thermobench.tui.app.pages.page import Canvas, Page
from thermobench.tui.app.plotting.drawing import draw_figure
from thermobench.tui.app.widgets.grid import Grid
from thermobench.tui.app.widgets.plain_text import BAD, GOOD, PlainText, plain
from thermobench.tui.console import formatting

_MOST_FAILED = 2
_ROOM_FOR_BOTH = 36  # lines


def verdict_lines(reduction: Reduction) -> list[Text]:
    failed = [check for check in reduction.checks if not check.passed]
    lines = [Text.assemble(("FAILED ", BAD), plain(": ".join(formatting.check_cells(each)[1:]))) for each in failed]
    if len(lines) > _MOST_FAILED:
        lines[1:] = [Text(f"{len(failed) - 1} more checks failed; 3 shows them.", BAD)]
    passed = [Text(f"All {len(reduction.checks)} checks passed.", GOOD)] if reduction.checks else []
    return lines or passed


class ResultsWithPlot(Page):
    LISTING: ClassVar[str]  # the name of the reduction's listing that fills the table
    AUTO_FOCUS = "#rows"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("v", "turn", "Table", tooltip="Turn between the plot and the table"),
    ]
    DEFAULT_CSS = """
    ResultsWithPlot {
        #findings { height: auto; max-height: 6; padding: 0 1; }
        #figure { height: 3fr; }
        #rows { height: 2fr; }
    }
    """

    def __init__(self) -> None:
        super().__init__()
        self._drawn_for: object = None
        self._rows: Sequence[Sequence[str]] = []
        self._is_turned = False  # to the table

    def findings(self, reduction: Reduction) -> str:
        raise NotImplementedError

    def compose_body(self) -> ComposeResult:
        yield PlainText(id="findings")
        with Vertical(id="figure"):
            yield Canvas(id="canvas")
        yield Grid(id="rows")

    def chosen_row(self) -> Sequence[str] | None:
        """None where the table was out of sight; it is then brought forward."""
        if not self.query_one("#rows").display:
            self.action_turn()
            return None
        chosen = self.query_one("#rows", Grid).chosen
        return self._rows[chosen] if chosen < len(self._rows) else None

    def action_turn(self) -> None:
        self._is_turned = not self._is_turned
        self.update_page()
        self.set_focus(self.query_one("#rows"))

    def update_body(self) -> None:
        self.query_one("#figure").display = not self._is_turned
        self.query_one("#rows").display = self._is_turned or self.app.size.height >= _ROOM_FOR_BOTH
        app, canvas, reduction = self.viewer, self.query_one("#canvas", PlainText), self.viewer.reduction
        if (inputs := (id(reduction), app.reduction_note, canvas.content_size)) == self._drawn_for:
            return
        self._drawn_for = inputs
        if reduction is None:
            self.query_one("#findings", PlainText).show(plain(app.reduction_note, BAD if app.reduction_failed else ""))
            canvas.show("")
            return
        lines = [plain(self.findings(reduction), "bold"), *verdict_lines(reduction)]
        self.query_one("#findings", PlainText).show(Text("\n").join(lines))
        listing = next(each for each in reduction.listings if each.name == self.LISTING)
        self._rows = listing.rows
        self.query_one("#rows", Grid).show(listing.headings, [[plain(cell) for cell in row] for row in listing.rows])
        if not reduction.figures:
            canvas.show("There is nothing to draw yet.")
            return
        self.query_one("#figure").border_title = plain(reduction.figures[0].title)
        job = partial(draw_figure, reduction.figures[0], *canvas.content_size)
        app.plot_reader.submit(self.NAME, job, canvas.show, canvas.show)
