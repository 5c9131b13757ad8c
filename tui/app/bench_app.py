"""The screen: its pages, and the keys that work on all of them."""

from collections import deque
from collections.abc import Callable
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any, ClassVar

from textual.binding import Binding, BindingType
from textual.screen import Screen

from thermobench.core.service.folder import BenchFolder
from thermobench.tui.app.background import run_in_background
from thermobench.tui.app.base import ALL_OFF, KeyedScreen
from thermobench.tui.app.browser import Browser
from thermobench.tui.app.certificates.opening import open_laboratory
from thermobench.tui.app.dialogs.write_report import ways_to_write
from thermobench.tui.app.key_queue import Typed
from thermobench.tui.app.log_chooser import choose_log
from thermobench.tui.app.operations import Operation, Operations
from thermobench.tui.app.pages.overview import Overview
from thermobench.tui.app.pages.page import Page
from thermobench.tui.app.subject import Subject
from thermobench.tui.app.viewer import Viewer
from thermobench.tui.app.widgets.dialog import Choice, Chooser, do_nothing
from thermobench.tui.catalogue import METHODS, Parts, part
from thermobench.tui.console.preferences import THEMES, Preferences

_POLL = 0.25


def _page(name: str) -> Page:
    """Only the overview is loaded before the first frame."""
    page: Page = import_module(f"thermobench.tui.app.pages.{name}").PAGE()
    return page


class BenchApp(Viewer):
    HORIZONTAL_BREAKPOINTS = [(0, "narrow"), (120, "wide")]  # noqa: RUF012
    MODES: ClassVar[dict[str, str | Callable[[], Screen[Any]]]] = {
        "overview": Overview,
        **{name: partial(_page, name) for name in ("plots", "states", "budgets", "diary")},
    }
    BINDINGS: ClassVar[list[BindingType]] = [
        *ALL_OFF,
        Binding("e", "operate('enter')", "Enter", tooltip="Type in a round of readings"),
        Binding("u", "operate('unchanged')", "Unchanged", show=False, tooltip="Confirm the last typed reading"),
        Binding("s", "operate('set_point')", "Set", tooltip="Set a heater, a bath or a loop's target"),
        Binding("c", "operate('capture')", "Capture", tooltip="Keep the steady stretch as a state"),
        Binding("n", "operate('note')", "Note", show=False, tooltip="Write in the diary"),
        Binding("p", "operate('plan')", "Plan", show=False, tooltip="Start, pause, resume or skip"),
        Binding("k", "operate('saved')", "Calibrations", show=False, tooltip="Also characterisations, surveys, charts"),
        Binding(
            "o", "operate('write')", "Output", show=False, tooltip="Write a report or a workbook, or export the scans"
        ),
        Binding("I", "operate('issue')", "Issue", show=False, tooltip="Issue certificates, after a preview"),
        Binding("A", "operate('acknowledge')", "Acknowledge", show=False, tooltip="Acknowledge the alarms"),
        Binding("r", "operate('reset')", "Reset", show=False, tooltip="Reset a tripped interlock"),
        Binding("w", "operate('switch')", "Switch", show=False, tooltip="Push the simulated meter's front/rear switch"),
        Binding("S", "operate('start_or_stop')", "Start or stop", show=False, tooltip="Begin, resume or end a run"),
        Binding("1", "page('overview')", "Overview", show=False, tooltip="Readings, entry, set points and budget"),
        Binding("2", "page('plots')", "Plots", show=False, tooltip="Each quantity against time"),
        Binding("3", "page('states')", "States", show=False, tooltip="Captured states, results and checks"),
        Binding("4", "page('budgets')", "Budgets", show=False, tooltip="Each result's budget, down to the readings"),
        Binding("5", "page('diary')", "Diary", show=False, tooltip="Who did what, and when"),
        Binding("6", "method", "Method", show=False, tooltip="The method's own page, or the graphs behind the results"),
        Binding("7", "set_up", "Set-up", show=False, tooltip="Instruments, channels, heaters, safety and the plan"),
        Binding("8", "browse", "Browse", show=False, tooltip="Open another run or a study"),
        Binding("question_mark,f1", "help", "Help", key_display="?", tooltip="All keys"),
        Binding("colon,ctrl+p", "palette", "Palette", show=False, key_display=":", tooltip="Find any action"),
        Binding("escape", "first_page", "Back", show=False, tooltip="To the first page"),
        Binding("q", "quit", "Quit", tooltip="Leave the screen; the run goes on"),
    ]

    def __init__(
        self,
        subject: Subject,
        preferences: Preferences | None = None,
        demo: bool = False,
        here: BenchFolder | None = None,
        waiting: deque[Typed] | None = None,
    ) -> None:
        super().__init__(subject, preferences, demo, here, waiting)
        self.operations = Operations(self)
        names = ("overview", "plots", "states", "budgets", "diary") if subject.snapshot else ("states", "budgets")
        self.pages = {name: name for name in names}
        if tab := METHODS.get(subject.method, Parts()).tab:
            self.pages["method"] = tab
            self.add_mode("method", lambda: part(subject.method, "page").PAGE())

    def on_ready(self) -> None:
        self.key_queue.open()
        self.action_first_page()
        if self.subject.snapshot:
            self.set_interval(_POLL, self.poll_aside)

    def action_first_page(self) -> None:
        self.action_page(next(name for name in ("overview", "method", "states") if name in self.pages))

    def action_method(self) -> None:
        if "method" in self.pages:
            self.action_page("method")
        else:
            from thermobench.tui.app.dialogs.figures import show_figures

            show_figures(self)

    def delay_update(self, delay: float = 0.05) -> None:
        """Not at all. Textual would hold the frame back at each turn of the page, and then draw it a second time."""

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        covered = any(isinstance(screen, KeyedScreen) for screen in self.screen_stack[1:])
        if action in ("page", "method", "first_page", "operate", "set_up", "browse") and covered:
            return False  # the set-up or the browser lies over the page
        if action == "set_up":
            return self.subject.bench.config.exists()
        if action == "page":
            return parameters[0] in self.pages
        if action == "all_off":
            snapshot = self.subject.snapshot
            return (snapshot is not None and not snapshot.ended) or any(each.private.exists() for each in self.benches)
        if action == "operate":
            return self.operations.is_available(Operation(str(parameters[0])))
        return True

    def action_operate(self, name: str) -> None:
        self.operations.begin(Operation(name))

    def action_set_up(self) -> None:
        def prepare() -> Callable[[], Screen[None]]:
            from thermobench.tui.app.setup.screen import load_setup

            return load_setup(self.subject.bench)

        run_in_background(self, prepare, lambda make: self.push_screen(make()), self.show_error)

    def action_browse(self) -> None:
        self.push_screen(Browser(self.subject.bench), self._open)

    def _open(self, path: Path | None) -> None:
        if path:
            run_in_background(self, partial(Subject.open, path, self.subject.bench), self.exit, self.show_error)

    def action_palette(self) -> None:
        def label(name: str, what: str, key: str) -> str:
            return f"{name:<18} {key:<6} {what}"

        choices: list[Choice] = [
            (
                label(binding.description, binding.tooltip, self.get_key_display(binding)),
                partial(self.call_later, self.run_action, binding.action, node),
            )
            for binding, node in self.described_keys(self.screen)
            if binding.key != "f9" and binding.action != "palette"
        ]
        if self.check_action("operate", (Operation.WRITE,)):
            choices += [(label(name, what, ""), write) for name, what, write in ways_to_write(self)]
        import_log = partial(choose_log, self, self.subject.bench, self._open)
        choices.append((label("Import", "Make a run of another logger's file", ""), import_log))
        laboratory = partial(open_laboratory, self, self.subject.bench.path, do_nothing)
        choices.append((label("Laboratory", "Its address, standards and capabilities", ""), laboratory))
        themes = [(name, partial(setattr, self, "theme", theme)) for name, theme in THEMES.items()]
        choices.append((label("Theme", "Change the colours", ""), partial(self.choose, "Theme", themes)))
        self.push_screen(Chooser("Find an action", choices, searching=True))
