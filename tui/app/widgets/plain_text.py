"""Text that is never read as markup, and is sent to the terminal only when it changes."""

from rich.text import Text
from textual.widgets import Static

from thermobench.tui.console.formatting import printable

GOOD, WARN, BAD, QUIET = "green", "yellow", "bold red", "dim"


def plain(text: str | Text, style: str = "") -> Text:
    return text if isinstance(text, Text) else Text(printable(text), style)


class PlainText(Static):
    def __init__(self, text: str | Text = "", id: str | None = None, classes: str | None = None) -> None:
        self._shown = plain(text)
        super().__init__(self._shown, id=id, classes=classes)

    def show(self, text: str | Text, layout: bool = True) -> None:
        """Without `layout`, its size is known not to change."""
        text = plain(text)
        if (text, text.style) != (self._shown, self._shown.style):
            self._shown = text
            self.update(text, layout=layout)
