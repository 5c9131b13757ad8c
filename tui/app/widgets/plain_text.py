"""Text that is never read as markup, and is sent to the terminal only when it changes."""

from typing import Any

from rich.text import Text
from textual.app import App
from textual.widgets import Static

from thermobench.tui.console.formatting import printable

GOOD, WARN, BAD, QUIET = "green", "yellow", "bold red", "dim"
ALARM, PROMPT = "bold white on red", "bold black on yellow"


def plain(text: str | Text, style: str = "") -> Text:
    return text if isinstance(text, Text) else Text(printable(text), style)


def is_ascii(app: App[Any]) -> bool:
    return bool(vars(app)["preferences"].ascii)


def spelled_out(text: Text, app: App[Any]) -> Text:
    """In ASCII, °C is degC. That is wider, so it must be done before any layout."""
    if "°" not in text.plain or not is_ascii(app):
        return text
    spelled = Text("deg", text.style).join(text.split("°", allow_blank=True))
    spelled.style, spelled.no_wrap, spelled.overflow = text.style, text.no_wrap, text.overflow
    return spelled


class PlainText(Static):
    def __init__(self, text: str | Text = "", id: str | None = None, classes: str | None = None) -> None:
        self._shown = plain(text)
        super().__init__(self._shown, id=id, classes=classes)

    def on_mount(self) -> None:
        self.show(self._shown)

    def show(self, text: str | Text, layout: bool = True) -> None:
        """Without `layout`, its size is known not to change."""
        text = spelled_out(plain(text), self.app)
        if (text, text.style) != (self._shown, self._shown.style):
            self._shown = text
            self.update(text, layout=layout)
