"""What `thermobench` offers on a bench where no run is going."""

import sqlite3
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import VerticalScroll
from textual.screen import Screen
from textual.widgets import OptionList

from thermobench.core.errors import BenchError
from thermobench.core.files.text import LARGEST_TOML, parse_toml, read_text
from thermobench.core.service import start_stop
from thermobench.core.service.folder import BenchFolder
from thermobench.core.store.run_file import RunFile
from thermobench.tui.app.background import run_in_background
from thermobench.tui.app.base import ALL_OFF, BaseApp
from thermobench.tui.app.browser import Browser
from thermobench.tui.app.certificates.opening import open_laboratory
from thermobench.tui.app.dialogs.job import ask_for_job
from thermobench.tui.app.import_screen import ImportScreen
from thermobench.tui.app.key_queue import Typed
from thermobench.tui.app.log_chooser import choose_log
from thermobench.tui.app.subject import FirstScreen
from thermobench.tui.app.widgets.plain_text import BAD, PlainText, plain
from thermobench.tui.console.preferences import Preferences


class StartApp(BaseApp[Path]):
    """Exits with the run or the study to look at. It may go straight to the set-up, the browser or a log."""

    BINDINGS: ClassVar[list[BindingType]] = [
        *ALL_OFF,
        Binding("S", "first_choice", "Start or stop", show=False, tooltip="Begin or resume a run"),
        Binding("question_mark,f1", "help", "Help", key_display="?", tooltip="All keys"),
        Binding("q,escape", "quit", "Quit", show=False, tooltip="Leave"),
    ]

    def __init__(
        self,
        bench: BenchFolder,
        preferences: Preferences | None = None,
        first: FirstScreen | Path | None = None,
        problem: str = "",
        waiting: deque[Typed] | None = None,
    ) -> None:
        super().__init__(preferences or Preferences(), [bench], waiting)
        self._bench, self._first, self._problem = bench, first, problem
        self._busy = False
        self._text = "No run is going on this bench."
        self._choices: list[tuple[str, Callable[[], object]]] = []
        self._list_choices()

    def _list_choices(self) -> None:
        bench = self._bench
        unfinished = False
        with suppress(BenchError, sqlite3.Error), RunFile(bench.latest_run() or bench.runs) as file:
            unfinished = not file.ended
        if self._first:
            self._text = "One moment..."
        elif unfinished:
            self._text = "The last run has no recorder, and its heaters may still be on."
            self._choices.append(("Resume it", partial(self._start_job, partial(start_stop.start, bench))))
            self._choices.append(
                ("Make the bench safe and end it", partial(self._start_job, partial(start_stop.stop, bench)))
            )
        else:
            self._choices.append(("Start a run", partial(self._ask_for_job, None)))
            with suppress(BenchError, TypeError):  # starting says what is wrong with the file
                for name in parse_toml(read_text(bench.config, LARGEST_TOML)).get("procedure", ()):
                    self._choices.append((f"Start a run of the procedure {name}", partial(self._ask_for_job, name)))
        if not self._first:
            self._choices += [
                ("Set up instruments, channels, heaters and the plan", self.set_up),
                ("Open a past run or a study", self.browse),
                ("Import another logger's file", partial(choose_log, self, bench, self.exit)),
                ("Describe the laboratory and its standards, for certificates", self.laboratory),
            ]
        self._choices.append(("Quit", self.exit))

    def _ask_for_job(self, procedure: str | None) -> None:
        ask_for_job(self, self._bench, procedure, lambda _: self.exit(self._bench.latest_run()), self._show)

    def set_up(self) -> None:
        def prepare() -> Callable[[], Screen[None]]:
            from thermobench.tui.app.setup.screen import load_setup

            return load_setup(self._bench)

        run_in_background(self, prepare, lambda make: self.push_screen(make(), self._returned), self._show)

    def browse(self) -> None:
        self.push_screen(Browser(self._bench), self._returned)

    def laboratory(self) -> None:
        open_laboratory(self, self._bench.path, partial(self._returned, None))

    def _returned(self, path: Path | None) -> None:
        if path or self._first:
            self.exit(path)

    def compose(self) -> ComposeResult:
        with VerticalScroll(classes="dialog", can_focus=False) as box:
            box.border_title = plain(f"Thermobench: {self._bench.path.name}")
            box.border_subtitle = "↑↓ Enter chooses, q quits"
            yield PlainText(self._text, classes="explanation")
            yield OptionList(*(plain(label) for label, _ in self._choices), compact=True)
            yield PlainText(id="outcome")

    def on_mount(self) -> None:
        self.key_queue.open()
        self.screen.add_class("centred")
        self._show(self._problem)
        if self._first == FirstScreen.SET_UP:
            self.set_up()
        elif self._first == FirstScreen.BROWSER:
            self.browse()
        elif self._first == FirstScreen.LABORATORY:
            self.laboratory()
        elif isinstance(self._first, Path):
            self.push_screen(ImportScreen(self._first), self._returned)

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        if not self._busy:
            self._choices[event.option_index][1]()

    def action_first_choice(self) -> None:
        if not self._busy and not self._first and len(self.screen_stack) == 1:
            self._choices[0][1]()

    def _start_job(self, job: Callable[[], str]) -> None:
        self._busy = True
        self.query_one("#outcome", PlainText).show("Reaching the instruments...")
        run_in_background(self, job, lambda _: self.exit(self._bench.latest_run()), self._show)

    def _show(self, message: str, style: str = BAD) -> None:
        self._busy = False
        self.screen_stack[0].query_one("#outcome", PlainText).show(plain(message, style))
        if message and len(self.screen_stack) > 1:
            self.notify(message, markup=False)
