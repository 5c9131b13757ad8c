"""Commissioning on the screen. Its work has a thread of its own, which waits there for each answer."""

import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from queue import Empty, SimpleQueue
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import VerticalScroll

from thermobench.core.commissioning.commissioning import commission
from thermobench.core.commissioning.findings import AbandonedError, Finding, Offer, Verdict
from thermobench.core.commissioning.record import Commissioning
from thermobench.core.service.folder import BenchFolder
from thermobench.drivers.factory import FACTORY
from thermobench.tui.app.background import keys_of, run_in_background
from thermobench.tui.app.base import KeyedScreen
from thermobench.tui.app.widgets.keys import KeyBar
from thermobench.tui.app.widgets.plain_text import BAD, GOOD, PROMPT, QUIET, WARN, PlainText, plain

_STYLES = {
    Verdict.CONFIRMED: GOOD,
    Verdict.MEASURED: "",
    Verdict.NOT_TRIED: QUIET,
    Verdict.CAUTION: WARN,
    Verdict.FAULT: BAD,
}
_LOOK = 0.1  # seconds between looks at whether the screen was left


class _ScreenOperator:
    """Its methods run on the work's thread, and `answer` and `abandon` on the screen's."""

    def __init__(self, screen: "CommissionScreen") -> None:
        self._screen, self._app = screen, screen.app
        self._answers: SimpleQueue[str] = SimpleQueue()
        self._abandoned = threading.Event()
        self._progress = ""

    def answer(self, key: str) -> None:
        self._answers.put(key)

    def abandon(self) -> None:
        self._abandoned.set()

    def _on_screen(self, call: Callable[[], object]) -> None:
        with suppress(RuntimeError):  # the app has closed meanwhile
            self._app.call_later(call)

    def _require_wanted(self) -> None:
        if self._abandoned.is_set():
            raise AbandonedError("the operator ended it")

    def tell(self, finding: Finding) -> None:
        self._on_screen(partial(self._screen.add_line, str(finding), _STYLES[finding.verdict]))

    def show_progress(self, text: str) -> None:
        self._require_wanted()
        if text != self._progress:
            self._progress = text
            self._on_screen(partial(self._screen.show_prompt, f"{text}...", {}))

    def _ask(self, question: str, meanings: Mapping[str, str]) -> str:
        self._require_wanted()
        self._progress = ""
        self._on_screen(partial(self._screen.show_prompt, question, meanings))
        while True:
            with suppress(Empty):
                return self._answers.get(timeout=_LOOK)
            self._require_wanted()

    def does(self, task: str) -> bool:
        return self._ask(task, {"y": "done", "s": "skip"}) == "y"

    def sees(self, question: str) -> bool | None:
        return {"y": True, "n": False}.get(self._ask(question, {"y": "yes", "n": "no", "s": "skip"}))

    def allows_heat(self, question: str) -> bool:
        return self._ask(question, {"y": "yes", "n": "no"}) == "y"

    def accepts(self, offer: Offer) -> bool:
        return self._ask(f"Write {offer} into config.toml?", {"y": "yes", "n": "no"}) == "y"


class CommissionScreen(KeyedScreen[None]):
    HELP = "Nothing is switched on until you allow it. Esc ends early, switches off, and keeps what was found."
    DEFAULT_CSS = """
    CommissionScreen #findings { height: 1fr; border: solid $foreground 30%; padding: 0 1; }
    CommissionScreen #prompt { height: auto; min-height: 3; padding: 0 1; }
    """
    AUTO_FOCUS = "#findings"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("y", "answer('y')", "Yes", show=False, tooltip="Yes, or it is done"),
        Binding("n", "answer('n')", "No", show=False, tooltip="No"),
        Binding("s", "answer('s')", "Skip", show=False, tooltip="Leave this step out"),
        Binding("escape,q", "leave", "Close", key_display="Esc", tooltip="End it, and then leave"),
    ]

    def __init__(self, bench: BenchFolder) -> None:
        super().__init__()
        self._bench, self._lines, self._is_working = bench, list[Text](), True
        self._meanings: Mapping[str, str] = {}  # of the keys that answer the question on show

    def compose(self) -> ComposeResult:
        yield self.base_app.banner()
        with VerticalScroll(id="findings") as findings:
            findings.border_title = "Commissioning"
            yield PlainText()
        yield PlainText(id="prompt")
        yield KeyBar()

    def on_mount(self) -> None:
        self._operator = _ScreenOperator(self)
        with keys_of(self.app).aside():
            job = partial(commission, FACTORY, self._bench, self._operator)
            run_in_background(self.app, job, self._show_record, partial(self._end, style=BAD))

    def on_unmount(self) -> None:
        self._operator.abandon()

    def add_line(self, text: str, style: str) -> None:
        if self.is_attached:
            self._lines.append(plain(text, style))
            self.query_one("#findings PlainText", PlainText).show(Text("\n").join(self._lines))
            self.query_one("#findings").scroll_end(animate=False)

    def show_prompt(self, text: str, meanings: Mapping[str, str], style: str = QUIET) -> None:
        if self.is_attached:
            self._meanings = meanings
            keys = "   ".join(f"{key}: {meaning}" for key, meaning in meanings.items())
            self.query_one("#prompt", PlainText).show(
                plain(text, PROMPT if meanings else style) + plain(keys and f"\n{keys}")
            )

    def _show_record(self, record: Commissioning) -> None:
        simulated = " Simulators confirm nothing of real instruments." * record.simulated
        self._end(f"{record.verdict}{simulated} Wrote {record.path}.", GOOD if record.is_sound else BAD)

    def _end(self, text: str, style: str) -> None:
        self._is_working = False
        self.show_prompt(text, {}, style)

    def action_answer(self, key: str) -> None:
        """A key that comes before its question is dropped, so that none allows heat unread."""
        if key in self._meanings:
            self.show_prompt("", {})
            self._operator.answer(key)

    def action_leave(self) -> None:
        if self._is_working:
            self._operator.abandon()
            self.show_prompt("Ending, and switching off...", {})
        else:
            self.dismiss()
