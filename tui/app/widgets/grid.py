"""A table that is given whole each time, redraws only what changed, and drops columns that do not fit."""

from collections.abc import Sequence
from typing import ClassVar

from rich.text import Text
from textual import events
from textual.binding import Binding, BindingType
from textual.coordinate import Coordinate
from textual.message import Message
from textual.widgets import DataTable

from thermobench.tui.app.widgets.filtering import Filter
from thermobench.tui.app.widgets.plain_text import plain, spelled_out
from thermobench.tui.console.formatting import is_number

Cell = str | Text
_LEAST_TEXT = 12


class Grid(DataTable[Text]):
    """`spare` names the columns to drop first, in order. After them, the widest text is cut short."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("home", "scroll_top", show=False),
        Binding("end", "scroll_bottom", show=False),
    ]

    class Filtered(Message):
        pass

    def __init__(self, title: str = "", spare: Sequence[str] = (), id: str | None = None) -> None:
        super().__init__(id=id, cursor_type="row", cell_padding=0, cursor_foreground_priority="renderable")
        self.border_title = title or None
        self.spare = spare
        self._headings: Sequence[str] = ()
        self._cells: list[list[Text]] = []
        self._widest: dict[str, int] = {}
        self._numeric: list[bool] = []
        self._shape: object = None
        self.filter = Filter()
        self._shown_rows: list[int] = []  # those that pass the filter
        self._has_header = True

    @property
    def chosen(self) -> int:
        """The row under the cursor, among all that were given. Past their end if none is shown."""
        return self._shown_rows[self.cursor_row] if self.cursor_row < len(self._shown_rows) else len(self._cells)

    def choose(self, row: int) -> None:
        if row in self._shown_rows:
            self.move_cursor(row=self._shown_rows.index(row))

    def hide_header(self) -> None:
        """But for when it shows a filter."""
        self._has_header, self.show_header = False, bool(self.filter)

    def on_key(self, event: events.Key) -> None:
        if self.filter.is_typing and event.key in ("enter", "up", "down", "tab"):
            self.filter.is_typing = False
        elif not self.filter.takes(event):
            return
        chosen = self.chosen
        self.show_header = self._has_header or bool(self.filter)
        self._draw()
        self.choose(chosen)
        self.post_message(self.Filtered())

    def check_consume_key(self, key: str, character: str | None) -> bool:
        return self.filter.is_typing and character not in (None, "!") and key not in ("enter", "tab")

    def action_select_cursor(self) -> None:
        if self._shown_rows:
            super().action_select_cursor()

    def show(self, headings: Sequence[str], rows: Sequence[Sequence[Cell]], keep_widths: bool = False) -> None:
        """With `keep_widths`, columns never narrow again, so that live numbers do not jump about."""
        headings = [spelled_out(plain(each), self.app).plain for each in headings]
        self._headings, self._cells = headings, [[spelled_out(plain(cell), self.app) for cell in row] for row in rows]
        for i, heading in enumerate(headings):
            needed = max([len(heading), *(row[i].cell_len for row in self._cells)])
            self._widest[heading] = max(needed, self._widest.get(heading, 0) if keep_widths else 0)
        self._numeric = [i > 0 and all(is_number(row[i].plain) for row in self._cells) for i in range(len(headings))]
        self._draw()

    def on_resize(self) -> None:
        self._draw()

    def _fitted(self) -> dict[int, int]:
        room = (self.content_size.width or self.app.size.width - 2) - 1  # and the scroll bar
        widths = {i: self._widest[heading] + 2 for i, heading in enumerate(self._headings)}
        widths[0] = max(widths[0], _LEAST_TEXT if self.filter else 0)

        def excess() -> int:
            return sum(widths.values()) - 1 - room

        for heading in self.spare:
            last = max(widths)
            slack = max(widths[last] - 3 * _LEAST_TEXT, 0)
            if excess() > slack and heading in self._headings:
                del widths[self._headings.index(heading)]
        for i in sorted((i for i in widths if not self._numeric[i]), key=lambda i: -widths[i]):  # never a number
            widths[i] = max(widths[i] - max(excess(), 0), min(widths[i], _LEAST_TEXT))
        return widths

    def _draw(self) -> None:
        if not self._headings:
            return
        widths = self._fitted()
        right = self._numeric

        def fit(cell: Text, i: int) -> Text:
            cell = cell.copy()
            cell.truncate(widths[i] - 2, overflow="ellipsis")
            cell.align("right" if right[i] else "left", widths[i] - 2)
            return cell

        self._shown_rows = [
            number
            for number, row in enumerate(self._cells)
            if not self.filter or self.filter.matches(" ".join(cell.plain for cell in row))
        ]
        rows = [[fit(self._cells[number][i], i) for i in widths] for number in self._shown_rows]
        headings = [plain(each) for each in self._headings]
        if self.filter:
            headings[0] = plain(str(self.filter)[-max(widths[0] - 2, 1) :], "bold reverse")
        shape = ([each.plain for each in headings], widths, right, len(rows))
        if shape != self._shape:
            self._shape = shape
            row, top = self.cursor_row, self.scroll_y
            self.clear(columns=True)
            for i, width in widths.items():
                self.add_column(fit(headings[i], i), width=width - 1 if i == max(widths) else width)
            self.add_rows(rows)
            self.move_cursor(row=row, scroll=False)
            if top:
                self.call_after_refresh(self.scroll_to, y=top, animate=False)
            return
        for y, cells in enumerate(rows):
            for x, (cell, shown) in enumerate(zip(cells, self.get_row_at(y), strict=True)):
                if (cell, cell.style) != (shown, shown.style):
                    self.update_cell_at(Coordinate(y, x), cell)
