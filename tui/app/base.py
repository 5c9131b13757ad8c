"""What both of the program's apps share: its look, its keys, and drawing in ASCII."""

import os
import sys
import unicodedata
from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any, Literal, TypeVar, cast

from rich.cells import cell_len
from rich.console import RenderableType
from rich.segment import Segment
from textual import events
from textual.app import App
from textual.binding import Binding
from textual.color import Color
from textual.dom import DOMNode
from textual.filter import LineFilter
from textual.screen import Screen

from thermobench.core.service import start_stop
from thermobench.core.service.folder import BenchFolder
from thermobench.core.store.requests import Answer
from thermobench.tui.app.background import run_in_background
from thermobench.tui.app.key_queue import KeyQueue, Typed
from thermobench.tui.app.terminal_input import TerminalDecoder
from thermobench.tui.app.widgets.banner import Banner, is_alive
from thermobench.tui.app.widgets.dialog import Choice, Chooser
from thermobench.tui.app.widgets.help import Help
from thermobench.tui.app.widgets.plain_text import plain, spelled_out
from thermobench.tui.console.preferences import THEMES, Preferences, action_name

Exit = TypeVar("Exit")

# Always one cell for one cell, so that nothing moves.
_ASCII = dict(zip("±°µμΩλθΔρσ₀·×−–—…←→↑↓▲▼⏎⌫␣▸▾", "~ouuOkTDrs0**---><>^v^v<<_+-", strict=True))


@cache
def _to_ascii(character: str) -> str:
    if character in _ASCII:
        return _ASCII[character]
    name = unicodedata.name(character, "")
    if name.startswith("BOX DRAWINGS"):
        if " AND " in name:
            return "+"
        return "|" if "VERTICAL" in name else "-"
    if name.startswith("BRAILLE"):
        return " " if name.endswith("BLANK") else "*"
    if "BLOCK" in name or "SHADE" in name or "QUADRANT" in name:
        return "#"
    stripped = unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode()
    return (stripped[:1] or "?") * cell_len(character)


class _AsciiFilter(LineFilter):
    def apply(self, segments: list[Segment], background: Color) -> list[Segment]:
        return [
            segment
            if segment.text.isascii()
            else Segment(
                "".join(c if c.isascii() else _to_ascii(c) for c in segment.text.replace(" ± ", "+/-")), segment.style
            )
            for segment in segments
        ]


def remappable(cls: type[DOMNode]) -> None:
    """Name each of a class's keys after its description, which is what the help shows and preferences use."""
    cls.BINDINGS = [
        replace(binding, id=action_name(binding.description))
        if isinstance(binding, Binding) and binding.tooltip and binding.key != "f9"
        else binding
        for binding in vars(cls).get("BINDINGS", [])
    ]


class KeyedScreen(Screen[Exit]):
    """A full screen whose keys can be remapped."""

    @property
    def base_app(self) -> "BaseApp[Any]":
        return cast("BaseApp[Any]", self.app)

    def __init_subclass__(cls, **options: Any) -> None:
        remappable(cls)
        super().__init_subclass__(**options)


ALL_OFF = [
    Binding(
        "exclamation_mark", "all_off", "ALL OFF", key_display="!/F9", priority=True, tooltip="Heaters off, baths safe"
    ),
    Binding("f9", "all_off", "ALL OFF", show=False, priority=True, tooltip="The same, also while typing text"),
]


class BaseApp(App[Exit]):
    """`benches` are those that all-off is for. `waiting` holds the keys that the last app did not come to."""

    TITLE = "Thermobench"
    ENABLE_COMMAND_PALETTE = False  # Textual's searches in the background, so a quick Enter finds nothing

    def __init_subclass__(cls, **options: Any) -> None:
        remappable(cls)
        super().__init_subclass__(**options)

    def __init__(self, preferences: Preferences, benches: Sequence[BenchFolder], waiting: deque[Typed] | None) -> None:
        self.preferences = preferences
        self.benches = list({bench.path.resolve(): bench for bench in benches}.values())
        self.key_queue = KeyQueue(self, deque() if waiting is None else waiting)
        self._ascii = [_AsciiFilter()] if preferences.ascii else []
        # Otherwise NO_COLOR gives shades of grey, in which red all but vanishes.
        colourless = "NO_COLOR" in os.environ
        super().__init__(css_path=Path(__file__).with_name("thermobench.tcss"), ansi_color=colourless or None)
        self.animation_level = "none"  # every frame of one would cross the network
        self.theme = THEMES["16-colour" if colourless else preferences.theme]
        if preferences.keys:
            self.set_keymap(preferences.keys)
        vars(sys.modules[self.driver_class.__module__])["getincrementaldecoder"] = partial(partial, TerminalDecoder)

    async def on_event(self, event: events.Event) -> None:
        if not (isinstance(event, Typed) and not event.is_forwarded and self.key_queue.takes(event)):
            await super().on_event(event)

    def exit(self, result: Exit | None = None, return_code: int = 0, message: RenderableType | None = None) -> None:
        self.key_queue.close()
        super().exit(result, return_code, message)

    def on_unmount(self) -> None:
        self.key_queue.close()

    def banner(self, shown: Path | None = None) -> Banner:
        return Banner(self.benches, shown)

    def action_all_off(self) -> None:
        def switch_off(bench: BenchFolder) -> None:
            run_in_background(self, partial(start_stop.all_off, bench), self.switched_off, self.show_error)

        self.show_warning("Switching everything off...")
        for bench in [each for each in self.benches if is_alive(each)] or self.benches[:1]:
            switch_off(bench)

    def switched_off(self, report: str) -> None:
        self.show_message(report)

    def choose(self, title: str, choices: Sequence[Choice], text: str = "") -> None:
        self.push_screen(Chooser(title, choices, text))

    def show_message(self, message: Answer | str) -> None:
        warning = isinstance(message, Answer) and message.warning
        self._show_toast(str(message), "warning" if warning else "information")

    def show_warning(self, text: str) -> None:
        self._show_toast(text, "warning")

    def show_error(self, text: str) -> None:
        self._show_toast(text, "error")

    def _show_toast(self, text: str, severity: Literal["information", "warning", "error"]) -> None:
        self.clear_notifications()
        shown = spelled_out(plain(text), self).plain
        self.notify(shown, severity=severity, markup=False, timeout=4 if severity == "information" else 12)

    def get_line_filters(self) -> Sequence[LineFilter]:
        return [*super().get_line_filters(), *self._ascii]

    def key(self, name: str, usual: str) -> str:
        """The key of an action, for a text that tells the operator what to press."""
        return self.preferences.keys.get(name, usual).partition(",")[0]

    def described_keys(self, screen: Screen[Any]) -> list[tuple[Binding, DOMNode]]:
        """Every action that works on a screen, its own first, with what it is run on."""
        found: dict[tuple[str, str], tuple[Binding, DOMNode]] = {}
        for node, binding, *_ in screen.active_bindings.values():
            if binding.tooltip and node in (self, screen) and binding.key != "ctrl+q":
                found.setdefault((binding.action, binding.tooltip), (binding, node))
        return sorted(found.values(), key=lambda pair: pair[1] is self)

    def action_help(self) -> None:
        self.push_screen(Help(self.described_keys(self.screen), self.screen.HELP or ""))
