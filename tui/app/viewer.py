"""What pages and dialogs may ask of the app: the open run or study, its reduction, and doing things to the bench.

All of this runs on the screen's thread. Slow work goes to the three readers' threads, or to one of its own.
"""

import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from enum import Enum, auto
from functools import partial
from typing import TYPE_CHECKING

from thermobench.core.service import client
from thermobench.core.service.folder import BenchFolder
from thermobench.core.store.integrity import record_warnings
from thermobench.core.store.requests import Answer, Edit, Request
from thermobench.tui.app.background import RunReader, run_in_background
from thermobench.tui.app.base import BaseApp, KeyedScreen
from thermobench.tui.app.key_queue import Typed
from thermobench.tui.app.subject import Snapshot, Subject
from thermobench.tui.app.widgets.dialog import Accept, Field, Form, Refuse, do_nothing
from thermobench.tui.console.preferences import Preferences

if TYPE_CHECKING:
    from thermobench.core.results.reduction import Reduction

Job = Callable[[], Answer | str]

_KEY_ANSWERED = 0.1  # seconds in which a key's answer is drawn
_SQLITE_STEPS = 5000  # about a millisecond of reading scans


class Leave(Enum):
    TO_START = auto()  # the offer to start or resume a run


class LiveScreen(KeyedScreen[None]):
    def update_page(self) -> None:
        """The run or its reduction may have changed."""
        raise NotImplementedError


class Viewer(BaseApp[Subject | Leave]):
    """Exits with what to open next, if anything."""

    CALCULATING = "Calculating..."

    def __init__(
        self,
        subject: Subject,
        preferences: Preferences | None = None,
        demo: bool = False,
        here: BenchFolder | None = None,
        waiting: deque[Typed] | None = None,
    ) -> None:
        """`here` is the bench that the command was given in, if the subject may be another's."""
        super().__init__(preferences or Preferences(), [subject.bench, here or subject.bench], waiting)
        self.round_asked_from: str | None = None  # the page that wants a round typed, and is gone back to
        self.subject, self.demo = subject, demo
        self.reduction: Reduction | None = None
        self.reduction_note = self.CALCULATING  # stands in for a reduction that is not there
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
            self.set_timer(0.1, self._begin_slow_work)  # it is drawn, but may not have been sent yet

    def _begin_slow_work(self) -> None:
        with self.key_queue.aside(self.current_mode == "overview"):  # the other pages' keys need the results
            self.reduce()
        if self.subject.snapshot and not self.subject.snapshot.recording:
            with self.key_queue.aside():
                self.reduction_reader.submit("seal", self._check_record, lambda _: self.poll(), self._poll_failed)

    def _check_record(self) -> None:
        """A long run is read for seconds, and each key would share the interpreter with that. So it gives way."""

        def give_way() -> None:
            if (left := self.key_queue.last_key_at + _KEY_ANSWERED - time.monotonic()) > 0:
                time.sleep(left)

        file = self.reduction_reader.file
        file.db.set_progress_handler(give_way, _SQLITE_STEPS)
        try:
            self.subject.record_warnings = record_warnings(file)
        finally:
            file.db.set_progress_handler(None, 0)

    def on_unmount(self) -> None:
        for reader in (self.live_reader, self.reduction_reader, self.plot_reader):
            reader.close()

    def poll(self) -> None:
        self.live_reader.submit(
            "live", lambda: self.subject.read(self.live_reader.file), self._polled, self._poll_failed
        )

    def poll_aside(self) -> None:
        with self.key_queue.aside():
            self.poll()

    def switched_off(self, report: str) -> None:
        super().switched_off(report)
        if self.subject.snapshot:
            self.poll()

    def _polled(self, snapshot: Snapshot) -> None:
        before = self.subject.snapshot
        self.subject.snapshot = snapshot
        self.read_error = ""
        if before and before.reduction_inputs != snapshot.reduction_inputs:
            self.reduce()
        self.update_pages()

    def _poll_failed(self, message: str) -> None:
        self.read_error = message
        self.update_pages()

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
            self.update_pages()

        empty = "No result yet: c captures a steady state."
        self.reduction_reader.submit("reduce", job, partial(reduced, note=empty), partial(reduced, None))

    def update_pages(self) -> None:
        for screen in self.screen_stack:
            if isinstance(screen, LiveScreen):
                screen.update_page()

    def action_page(self, name: str) -> None:
        self.switch_mode(name)

    def perform(
        self,
        job: Job,
        then: Callable[[], object] = do_nothing,
        failed: Callable[[str], object] | None = None,
        reason: str = "",
    ) -> None:
        """Do something to the bench or its record, and show the answer. A change to an ended run asks for a reason."""
        snapshot = self.subject.snapshot
        is_being_worked_up = snapshot is not None and snapshot.layout.log is not None  # a log is never complete

        def attempt() -> Answer | str | None:
            try:
                with nullcontext() if is_being_worked_up else client.giving_reason(reason):
                    return job()
            except client.ReasonNeededError:
                return None

        def done(answer: Answer | str | None) -> None:
            if answer is None:
                self._ask_reason(job, then, failed)
                return
            self.show_message(answer)
            if self.subject.snapshot:
                self.poll()
            else:
                self.reduce()
            then()

        run_in_background(self, attempt, done, failed or self.show_error)

    def _ask_reason(self, job: Job, then: Callable[[], object], failed: Callable[[str], object] | None) -> None:
        def send(typed: list[str], accepted: Accept, refused: Refuse) -> None:
            if not typed[0]:
                refused("reason: say why, for the record")
                return
            accepted()
            self.perform(job, then, failed, typed[0])

        if failed:
            failed("This run has ended, so the change needs a reason.")
        text = "The change, its reason and your name are added to the record, and the results change with it."
        self.push_screen(Form("Change a run that has ended?", [Field("reason")], send, text))

    def ask(self, request: Request) -> Answer:
        """It waits for the recorder, so it belongs in a job."""
        return client.ask(self.subject.bench, request)

    def edit_run(self, edit: Edit) -> Answer:
        """This too, and it also works on a finished run."""
        return client.edit_run(self.subject.path, edit)

    def send(self, request: Request) -> None:
        self.perform(partial(self.ask, request))

    def form(self, title: str, fields: Sequence[Field], submit: Callable[..., Answer | str], text: str = "") -> None:
        """`submit` is given what was typed, in order. If it refuses, the form stays open with what was typed."""

        def send(typed: list[str], accepted: Accept, refused: Refuse) -> None:
            self.perform(partial(submit, *typed), accepted, refused)

        self.push_screen(Form(title, fields, send, text))
