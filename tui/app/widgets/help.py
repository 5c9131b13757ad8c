"""The keys of the page that is open, and those that work everywhere."""

from collections.abc import Sequence
from typing import ClassVar

from rich.table import Table
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.widgets import Static

from thermobench.tui.app.widgets.dialog import Dialog
from thermobench.tui.app.widgets.plain_text import PlainText, plain


class Help(Dialog):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("q,question_mark", "dismiss")]

    def __init__(self, keys: Sequence[tuple[Binding, object]], text: str) -> None:
        super().__init__()
        self._keys, self._text = keys, text

    def compose(self) -> ComposeResult:
        table = Table.grid(padding=(0, 2))
        for i, (binding, node) in enumerate(self._keys):
            if i and node is not self._keys[i - 1][1]:
                table.add_row()
            table.add_row(plain(self.app.get_key_display(binding), "bold"), binding.description, binding.tooltip)
        with self.box("Help", "↑↓ scroll, Esc closes") as box:
            box.can_focus = True
            yield PlainText(self._text, classes="explanation")
            yield Static(table)
