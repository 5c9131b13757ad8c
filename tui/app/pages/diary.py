"""Who did what, and when."""

from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType

from thermobench.core.store.rows import DiaryLine
from thermobench.tui.app.pages.page import Page
from thermobench.tui.app.widgets.grid import Grid
from thermobench.tui.app.widgets.plain_text import BAD, GOOD, WARN, PlainText, plain
from thermobench.tui.console import formatting

_PAGE = 200
_STYLES = {"interlock": BAD, "fault": BAD, "safety": WARN, "state": GOOD, "note": "bold"}


class Diary(Page):
    NAME = "diary"
    HELP = "The newest line is on top. Nothing in the diary can be changed or erased."
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("n", "app.operate('note')", "Note", tooltip="Write in the diary"),
        Binding("left_square_bracket", "turn(1)", "Older", key_display="[", tooltip=f"The {_PAGE} lines before these"),
        Binding("right_square_bracket", "turn(-1)", "Newer", key_display="]", tooltip="The lines after these"),
    ]

    def __init__(self) -> None:
        super().__init__()
        self._before: int | None = None  # None follows the newest line
        self._requested_for: object = None
        self._lines: list[DiaryLine] = []

    def compose_body(self) -> ComposeResult:
        yield Grid("Diary", spare=("kind", "who"), id="lines")
        yield PlainText(id="detail")

    def update_body(self) -> None:
        before = self._before or self.snapshot.latest["diary"] + 1
        live_reader = self.viewer.live_reader
        if before != self._requested_for:
            self._requested_for = before
            live_reader.submit(
                "diary", lambda: live_reader.file.diary(_PAGE, before), self._show, self.viewer.show_error
            )

    def _show(self, lines: list[DiaryLine]) -> None:
        if not self._ready:
            return
        self._lines = lines[::-1]
        grid = self.query_one(Grid)
        rows = [
            (
                formatting.when(line.stamp.utc),
                line.stamp.operator,
                line.kind,
                plain(line.text, _STYLES.get(line.kind, "")),
            )
            for line in self._lines
        ]
        grid.show(("when", "who", "kind", "what"), rows)
        newest = self.snapshot.latest["diary"]
        grid.border_subtitle = f"lines {lines[0].id} to {lines[-1].id} of {newest}" if lines else None
        self.on_data_table_row_highlighted()

    def on_data_table_row_highlighted(self) -> None:
        cursor = self.query_one(Grid).chosen
        if cursor < len(self._lines):
            line = self._lines[cursor]
            self.query_one("#detail", PlainText).show(f"{line.stamp.operator}: {line.text}")

    def action_turn(self, pages: int) -> None:
        newest = self.snapshot.latest["diary"]
        before = (self._before or newest + 1) - pages * _PAGE
        if before > 1:
            self._before = before if before <= newest else None
            self.update_body()


PAGE = Diary
