"""What the keys that work on every page do to the bench and its record."""

from collections.abc import Callable, Sequence
from enum import StrEnum, auto
from functools import partial

from thermobench.core.service import start_stop
from thermobench.core.store import requests
from thermobench.core.store.live import PlanStatus
from thermobench.core.store.requests import PlanCommand
from thermobench.tui.app.background import run_in_background
from thermobench.tui.app.certificates.opening import open_certificates
from thermobench.tui.app.dialogs.saved import saved_choices
from thermobench.tui.app.dialogs.write_report import offer_to_write
from thermobench.tui.app.subject import Snapshot
from thermobench.tui.app.viewer import Leave, Viewer
from thermobench.tui.app.widgets.dialog import Choice, Field, do_nothing
from thermobench.tui.console import formatting

_SKIP = {PlanCommand.SKIP: "Skip this step"}
_PLAN_CHOICES = {
    PlanStatus.READY: {PlanCommand.START: "Start the plan"},
    PlanStatus.RUNNING: {PlanCommand.PAUSE: "Pause", **_SKIP},
    PlanStatus.WAITING: {PlanCommand.RESUME: "Done: carry on", PlanCommand.PAUSE: "Pause"},
    PlanStatus.PAUSED: {PlanCommand.RESUME: "Resume", **_SKIP},
    PlanStatus.FINISHED: {PlanCommand.START: "Start the plan"},
    PlanStatus.FAILED: {
        PlanCommand.RESUME: "Try this step again",
        **_SKIP,
        PlanCommand.START: "Start from the beginning",
    },
}


class Operation(StrEnum):
    ENTER = auto()
    UNCHANGED = auto()
    SET_POINT = auto()
    CAPTURE = auto()
    NOTE = auto()
    PLAN = auto()
    SAVED = auto()
    WRITE = auto()
    ISSUE = auto()
    ACKNOWLEDGE = auto()
    RESET = auto()
    SWITCH = auto()
    START_OR_STOP = auto()


class Operations:
    def __init__(self, app: Viewer) -> None:
        self._app, self._subject = app, app.subject

    @property
    def _snapshot(self) -> Snapshot:
        assert self._subject.snapshot is not None
        return self._subject.snapshot

    def is_available(self, operation: Operation) -> bool:
        snapshot = self._subject.snapshot
        if snapshot is None:
            return operation in (Operation.SAVED, Operation.WRITE, Operation.ISSUE)
        match operation:
            case Operation.NOTE | Operation.SAVED | Operation.WRITE | Operation.ISSUE:
                return True
            case Operation.START_OR_STOP:
                return not self._app.demo and (not snapshot.ended or self._subject.bench.config.exists())
            case Operation.CAPTURE | Operation.ACKNOWLEDGE:
                return snapshot.recording
            case Operation.ENTER | Operation.UNCHANGED:
                return snapshot.recording and bool(snapshot.manual_channels)
            case Operation.SET_POINT | Operation.RESET:
                return snapshot.recording and bool(snapshot.layout.outputs)
            case Operation.PLAN:
                return snapshot.recording and snapshot.live.plan is not None
            case Operation.SWITCH:
                return snapshot.recording and snapshot.layout.simulated and snapshot.live.input is not None

    def begin(self, operation: Operation) -> None:
        handlers: dict[Operation, Callable[[], object]] = {
            Operation.ENTER: self.enter,
            Operation.UNCHANGED: self._confirm_unchanged,
            Operation.SET_POINT: self.set_point,
            Operation.CAPTURE: self.capture,
            Operation.NOTE: self._note,
            Operation.PLAN: self.plan,
            Operation.SAVED: self._offer_saved,
            Operation.WRITE: partial(offer_to_write, self._app),
            Operation.ISSUE: partial(open_certificates, self._app),
            Operation.ACKNOWLEDGE: partial(self._app.send, requests.AcknowledgeAlarms()),
            Operation.RESET: partial(self._app.send, requests.ResetInterlock()),
            Operation.SWITCH: self._push_switch,
            Operation.START_OR_STOP: self._start_or_stop,
        }
        handlers[operation]()

    def _choose_unless_one(self, title: str, choices: Sequence[Choice]) -> None:
        if len(choices) == 1:
            _, only = choices[0]
            only()
        else:
            self._app.choose(title, choices)

    def _manual_channels(self) -> list[str]:
        """The one that the plan asks for, or else all, with those that are due first."""
        plan = self._snapshot.live.plan
        if plan and plan.question and plan.question.enter:
            return [plan.question.enter]
        return sorted(self._snapshot.manual_channels, key=lambda name: not self._snapshot.is_due(name))

    def enter(self) -> None:
        """In the overview's own pane."""
        self._app.round_asked_from = self._app.current_mode
        self._app.action_page("overview")
        self._app.update_pages()

    def _confirm_unchanged(self) -> None:
        names = self._manual_channels()
        choices = [(name, partial(self._app.send, requests.Enter(name, requests.UNCHANGED))) for name in names]
        self._choose_unless_one("Confirm as unchanged", choices)

    def set_point(self, name: str | None = None) -> None:
        outputs, loops = self._snapshot.layout.outputs, self._snapshot.layout.loops
        if name is None:
            views = self._snapshot.live.outputs
            labels = {each: formatting.output_state(views[each], output.unit) for each, output in outputs.items()}
            labels |= {each: f"loop: holds {loop.channel} with {loop.output}" for each, loop in loops.items()}
            choices = [(f"{each:<12} {label}", partial(self.set_point, each)) for each, label in labels.items()]
            self._choose_unless_one("Set", choices)
            return
        layout = outputs.get(name) or loops[name]
        field = Field(formatting.span(layout.min, layout.max, layout.unit), number=True)
        text = 'Or "off", or "hold" to open its loop and keep the output as it is.' if loops else 'Or "off".'
        self._app.form(f"Set {name}", [field], partial(start_stop.set_output, self._subject.bench, name), text)

    def capture(self) -> None:
        verdict = self._snapshot.live.steady
        keep = partial(self._app.send, requests.CaptureState())
        if verdict.steady:
            keep()
            return
        text = formatting.steadiness(verdict, self._snapshot.layout.channels) + "."
        choices: list[Choice] = [("Wait", do_nothing), ("Capture it, marked as not steady", keep)]
        self._app.choose("Capture a state that is not steady?", choices, text)

    def _note(self) -> None:
        self._app.form("Note for the diary", [Field("text")], lambda text: self._app.edit_run(requests.Note(text)))

    def _push_switch(self) -> None:
        self._app.send(requests.PushSwitch("rear" if self._snapshot.live.input == "front" else "front"))

    def plan(self) -> None:
        plan = self._snapshot.live.plan
        assert plan is not None
        labels = _PLAN_CHOICES[plan.status]
        choices = [(label, partial(self._app.send, requests.WorkPlan(command))) for command, label in labels.items()]
        self._app.choose("Plan", choices, formatting.plan_progress(plan))

    def _start_or_stop(self) -> None:
        if not self._snapshot.recording:
            self._app.exit(Leave.TO_START)
            return
        stop = partial(self._app.perform, partial(start_stop.stop, self._subject.bench))
        choices: list[Choice] = [("Keep recording", do_nothing), ("Make the bench safe and end the run", stop)]
        self._app.choose("End this run?", choices, "A run that has ended cannot be resumed.")

    def _offer_saved(self) -> None:
        text = "What is applied holds for the whole run; the raw readings stay as they are."
        offer = partial(self._app.choose, "Calibrations, characterisations and charts", text=text)
        run_in_background(self._app, partial(saved_choices, self._app), offer, self._app.show_error)
