"""What pages and dialogs may ask of the app: the open run or study, its reduction, and doing things to the bench.

All of this runs on the screen's thread. Slow work goes to the three readers' threads, or to one of its own.
"""

from collections.abc import Callable, Sequence
from enum import Enum, auto
from functools import partial
from typing import TYPE_CHECKING, Literal

from thermobench.core.service import client
from thermobench.core.store.integrity import record_warnings
from thermobench.core.store.requests import Answer, Edit, Request
from thermobench.tui.app.background import RunReader, run_in_background
from thermobench.tui.app.base import BaseApp, KeyedScreen
from thermobench.tui.app.subject import Snapshot, Subject
from thermobench.tui.app.widgets.dialog import Accept, Choice, Chooser, Field, Form, Refuse, do_nothing
from thermobench.tui.console.formatting import printable
from thermobench.tui.console.preferences import Preferences

if TYPE_CHECKING:
    from thermobench.core.results.reduction import Reduction

Job = Callable[[], Answer | str]


class Leave(Enum):
    TO_START = auto()  # the offer to start or resume a run


class LiveScreen(KeyedScreen[None]):
    def update_page(self) -> None:
        """The run or its reduction may have changed."""
        raise NotImplementedError


class Viewer(BaseApp[Subject | Leave]):
    """Exits with what to open next, if anything."""

    def __init__(self, subject: Subject, preferences: Preferences | None = None, demo: bool = False) -> None:
        super().__init__(preferences or Preferences())
        self.subject, self.demo = subject, demo
        self.reduction: Reduction | None = None
        self.reduction_note = "Calculating..."  # stands in for a reduction that is not there
        self.reduction_failed = False
        self.channel_to_plot: str | None = None  # a channel that another page wants plotted
        self.result_to_open: str | None = None  # the label of one whose budget another page wants shown
        self.pages: dict[str, str] = {}  # what a key asks for, and the name on its tab
        self.read_error = ""  # of the run file
        self._drawn = False
        # Three threads, so that neither a Monte Carlo run nor a plot holds up the readings.
        self.live_reader, self.reduction_reader, self.plot_reader = (RunReader(self, subject.path) for _ in range(3))

    def page_drawn(self) -> None:
        """The reduction waits for the first frame, which its imports would hold up."""
        if not self._drawn:
            self._drawn = True
            self.set_timer(0.1, self.reduce)  # it is drawn, but may not have been sent yet
            if self.subject.snapshot and not self.subject.snapshot.recording:
                self.reduction_reader.submit("seal", self._check_record, lambda _: self.poll(), self._poll_failed)

    def _check_record(self) -> None:
        self.subject.record_warnings = record_warnings(self.reduction_reader.file)

    def on_unmount(self) -> None:
        for reader in (self.live_reader, self.reduction_reader, self.plot_reader):
            reader.close()

    def poll(self) -> None:
        self.live_reader.submit(
            "live", lambda: self.subject.read(self.live_reader.file), self._polled, self._poll_failed
        )

    def _polled(self, snapshot: Snapshot) -> None:
        before = self.subject.snapshot
        self.subject.snapshot = snapshot
        self.read_error = ""
        if before and before.reduction_inputs != snapshot.reduction_inputs:
            self.reduce()
        self._update_page()

    def _poll_failed(self, message: str) -> None:
        self.read_error = message
        self._update_page()

    def reduce(self) -> None:
        def job() -> "Reduction":
            from thermobench.core.methods.reducing import reduce_file
            from thermobench.core.methods.run_reduction import reduce_run

            reduction = (
                reduce_run(self.reduction_reader.run) if self.subject.snapshot else reduce_file(self.subject.path)
            )
            for result in reduction.results:
                result.budget.prepare()
            return reduction

        def reduced(reduction: "Reduction | None", note: str) -> None:
            self.reduction, self.reduction_note = reduction, note
            self.reduction_failed = reduction is None
            self._update_page()

        empty = "No result yet: c captures a steady state."
        self.reduction_reader.submit("reduce", job, partial(reduced, note=empty), partial(reduced, None))

    def _update_page(self) -> None:
        for screen in self.screen_stack:
            if isinstance(screen, LiveScreen):
                screen.update_page()

    def action_page(self, name: str) -> None:
        self.switch_mode(name)

    def perform(
        self, job: Job, then: Callable[[], object] = do_nothing, failed: Callable[[str], object] | None = None
    ) -> None:
        """Do something to the bench or its record, and show the answer."""

        def done(answer: Answer | str) -> None:
            self.show_message(answer)
            if self.subject.snapshot:
                self.poll()
            else:
                self.reduce()
            then()

        run_in_background(self, job, done, failed or self.show_error)

    def ask(self, request: Request) -> Answer:
        """It waits for the recorder, so it belongs in a job."""
        return client.ask(self.subject.bench, request)

    def edit_run(self, edit: Edit) -> Answer:
        """This too, and it also works on a finished run."""
        return client.edit_run(self.subject.path, edit)

    def send(self, request: Request) -> None:
        self.perform(partial(self.ask, request))

    def choose(self, title: str, choices: Sequence[Choice], text: str = "") -> None:
        self.push_screen(Chooser(title, choices, text))

    def form(self, title: str, fields: Sequence[Field], submit: Callable[..., Answer | str], text: str = "") -> None:
        """`submit` is given what was typed, in order. If it refuses, the form stays open with what was typed."""

        def send(typed: list[str], accepted: Accept, refused: Refuse) -> None:
            self.perform(partial(submit, *typed), accepted, refused)

        self.push_screen(Form(title, fields, send, text))

    def show_message(self, message: Answer | str) -> None:
        warning = isinstance(message, Answer) and message.warning
        self._show_toast(str(message), "warning" if warning else "information")

    def show_warning(self, text: str) -> None:
        self._show_toast(text, "warning")

    def show_error(self, text: str) -> None:
        self._show_toast(text, "error")

    def _show_toast(self, text: str, severity: Literal["information", "warning", "error"]) -> None:
        self.clear_notifications()
        self.notify(printable(text), severity=severity, markup=False, timeout=4 if severity == "information" else 12)
