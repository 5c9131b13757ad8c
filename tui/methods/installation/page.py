"""The installation form: it recalculates at every key, draws the stem, and says how deep and how long."""

import gc
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical, VerticalScroll
from textual.events import DescendantFocus
from textual.geometry import Size
from textual.reactive import Reactive
from textual.widgets import Input

from thermobench.tui.app.pages.page import Page
from thermobench.tui.app.plotting.drawing import draw_figure
from thermobench.tui.app.widgets.dialog import Choice, Chooser, Field, do_nothing
from thermobench.tui.app.widgets.plain_text import BAD, QUIET, WARN, PlainText, plain
from thermobench.tui.methods.installation import fields

if TYPE_CHECKING:
    from thermobench.core.results.reduction import Reduction, Result

_ANSWERS = ("depth_needed", "wait_needed")
_LEAST_PLOT = 9  # lines
_LARGEST_PLOT = (80, 22)  # drawing takes time in proportion to the area


@dataclass(frozen=True)
class Outcome:
    results: Text
    plot: Text
    answers: Text
    remark: str


def _amount(result: "Result") -> str:
    return (
        result.statement.partition(", k = ")[0] if result.u else f"{_exact(result)} {result.stated_in or result.unit}"
    )


def _exact(result: "Result") -> str:
    return f"{result.value * (1e3 if result.stated_in == 'mm' else 1):z.4g}"


def _answers(reduction: "Reduction") -> Text:
    """Where several models answer, the most demanding one is shown."""
    depth, wait = (
        max((r for r in reduction.results if r.name == name), key=lambda r: r.value, default=None) for name in _ANSWERS
    )
    deep = f"{_amount(depth)}, by the {depth.point} model" if depth else "it takes a tolerance and a stem"
    if alone := next((r for r in reduction.results if r.point == "conduction alone"), None):
        deep = f"no depth beats the radiation; for conduction alone {_amount(alone)}"
    long = f"{_amount(wait)}, by the {wait.point} model" if wait else "it takes a tolerance and a time constant"
    return Text.assemble(
        ("How deep? ", "bold"), plain(deep, "" if depth else QUIET), "\n",
        ("How long to wait? ", "bold"), plain(long, "" if wait else QUIET),
    )  # fmt: skip


def calculate_outcome(path: Path, changes: Mapping[str, str], figure: int, width: int, height: int) -> Outcome:
    """All that a key sets off, for a pane of this size."""
    reduction = fields.calculate(path, changes)
    shown = [result for result in reduction.results if result.name not in _ANSWERS]
    room = max(height - _LEAST_PLOT if reduction.figures else height, 2)
    lines = []
    listed = shown if len(shown) <= room else shown[: room - 1]
    for result in listed:
        amount, name = _amount(result), result.name.removesuffix("_error").replace("_", " ")
        space = max(min(width, 60) - len(amount) - 1, 6)
        lines.append(plain(f"{name[:space]:{space}} {amount}", "bold" if result.main else ""))
    if len(shown) > room:
        lines.append(plain(f"and {len(shown) - len(lines)} more on page 3", QUIET))
    plot = Text()
    if reduction.figures:
        size = min(width, _LARGEST_PLOT[0]), min(height - len(lines), _LARGEST_PLOT[1])
        plot = draw_figure(reduction.figures[figure % len(reduction.figures)], *size)
    remark = next((check.detail for check in reduction.checks if check.name == "inputs_used"), "")
    return Outcome(Text("\n").join(lines), plot, _answers(reduction), remark)


class _FieldInput(Input):
    virtual_size = Reactive(Size(0, 0))  # Input's own lays the whole page out again at every key


class InstallationPage(Page):
    NAME = "installation"
    AUTO_FOCUS = ""  # or a key meant for the page would land in a field whenever a dialog closes
    HELP = (
        "Type a number in the field's unit, or with a unit of your own. 80 +- 5 gives limits, 80 u 10 % a standard "
        "uncertainty, and 80 U 8 an expanded one. An empty field leaves its effect out. Errors are thermometer less "
        "fluid, with their expanded uncertainties. Esc leaves the fields, so that the other keys work."
    )
    DEFAULT_CSS = """
    InstallationPage {
        #body { height: 1fr; }
        #entries, #worked { border: solid $foreground 30%; border-title-color: $foreground; border-title-style: bold; }
        #entries { width: 40; }
        #entries Horizontal { height: 1; }
        #entries .label { width: 22; text-wrap: nowrap; }
        #entries .group { text-style: bold; color: $text-muted; }
        #entries Input { width: 1fr; background: $panel; &:focus { background: $primary 40%; } }
        #worked { width: 1fr; }
        #worked PlainText { text-wrap: nowrap; text-overflow: clip; }
        #worked.stale PlainText, #answers.stale { text-style: dim strike; }
        #answers { height: 2; padding: 0 1; text-wrap: nowrap; text-overflow: ellipsis; }
        #remark { height: 2; padding: 0 1; }
    }
    InstallationPage.wide #entries { width: 54; .label { width: 24; } }
    """
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("down", "move(1)", "Field", key_display="↑↓", priority=True, tooltip="Go to another field"),
        Binding("up", "move(-1)", "Field", show=False, priority=True),
        Binding("enter", "save", "Save", priority=True, tooltip="Write the changed fields to the study's file"),
        Binding("escape", "leave_fields", "Keys", tooltip="Leave the fields, so that letters are keys again"),
        Binding("g", "turn", "Graph", tooltip="The stem's profile, or its error against time"),
        Binding("a", "attach", "Attach", tooltip="Correct a run's channel by the saved study"),
        Binding("q", "leave('quit')", "Quit", tooltip="Leave the screen"),
        Binding("3", "leave(\"page('states')\")", show=False),
        Binding("4", "leave(\"page('budgets')\")", show=False),
    ]

    def __init__(self) -> None:
        super().__init__()
        self._saved: dict[str, str] = {}
        self._inputs = {key: _FieldInput(compact=True, name=key) for key in fields.FIELDS}
        self._current, self._figure = 0, 0
        self._fault = self._remark = ""

    def compose_body(self) -> ComposeResult:
        self._saved = fields.read_texts(self.viewer.subject.path)
        with Horizontal(id="body"):
            with VerticalScroll(id="entries", can_focus=False):
                for title, specs in fields.GROUPS.items():
                    yield PlainText(title, classes="group")
                    for spec in specs:
                        field = self._inputs[spec.key]
                        field.styles.scrollbar_size_horizontal = 0  # it would cover the field's one line
                        with field.prevent(Input.Changed):
                            field.value = self._saved[spec.key]
                            field.cursor_blink = False
                        with Horizontal():
                            label = f"{spec.label}, {spec.unit.replace('^', '')}" if spec.unit else spec.label
                            yield PlainText(label, classes="label")
                            yield field
            with Vertical(id="worked") as worked:
                worked.border_title = "Thermometer less fluid"
                yield PlainText("Calculating...", id="results")
                yield PlainText(id="canvas")
        yield PlainText(id="answers")
        yield PlainText(id="remark")

    @property
    def _changes(self) -> dict[str, str]:
        return {key: text for key, field in self._inputs.items() if (text := field.value.strip()) != self._saved[key]}

    def update_body(self) -> None:
        entries = self.query_one("#entries")
        title = "NOT SAVED" if self._changes else "Saved"
        if entries.border_title != title:
            entries.border_title = title
        hint = list(fields.FIELDS.values())[self._current].hint
        note = Text("\n").join([plain(hint, QUIET), plain(self._remark, WARN)])
        self.query_one("#remark", PlainText).show(plain(self._fault, BAD) if self._fault else note, layout=False)

    def on_mount(self) -> None:
        self.action_move(0)

    def on_resize(self) -> None:
        self.call_after_refresh(self._recalculate)

    def on_screen_resume(self) -> None:
        self.call_after_refresh(self._recalculate)  # another page may have added a term

    def on_input_changed(self) -> None:
        self._recalculate()

    def on_descendant_focus(self, event: DescendantFocus) -> None:
        if event.widget.name in self._inputs:
            self._current = list(self._inputs).index(event.widget.name)
            self.update_body()

    def _recalculate(self) -> None:
        if self._ready:
            size = self.query_one("#worked").content_size
            job = partial(
                calculate_outcome, self.viewer.subject.path, self._changes, self._figure, size.width, size.height
            )
            # Not the reduction's reader, which a Monte Carlo evaluation of the saved study may keep busy.
            self.viewer.plot_reader.submit("installation", job, self._show, self._set_fault)

    def _show(self, outcome: Outcome) -> None:
        if self._ready:
            if not gc.get_freeze_count():
                gc.freeze()  # a full collection of the libraries just loaded would hold a key up for 0.1 s
            results = self.query_one("#results", PlainText)
            results.show(outcome.results, layout=outcome.results.plain.count("\n") + 1 != results.size.height)
            self.query_one("#canvas", PlainText).show(outcome.plot, layout=False)
            self.query_one("#answers", PlainText).show(outcome.answers, layout=False)
            self._remark = outcome.remark
            self._set_fault("")

    def _set_fault(self, message: str) -> None:
        """The last results stay, struck through, so that a half-typed number does not blank the page."""
        if self._ready:
            self._fault = message
            for pane in ("#worked", "#answers"):
                self.query_one(pane).set_class(bool(message), "stale")
            self.update_body()

    def action_move(self, step: int) -> None:
        inputs = list(self._inputs.values())
        # At once, so that keys which arrive in a burst go to the field that they were typed for.
        index = inputs.index(self.focused) + step if isinstance(self.focused, _FieldInput) else self._current
        self.set_focus(inputs[index % len(inputs)])

    def action_leave_fields(self) -> None:
        self.set_focus(None)

    def action_turn(self) -> None:
        self._figure += 1
        self._recalculate()

    def action_save(self) -> None:
        (self.focused or self).call_later(self._save)  # behind any keys that the field has yet to take

    def _save(self, then: Callable[[], object] = do_nothing) -> None:
        changes = self._changes

        def saved() -> None:
            self._saved |= changes
            self.update_page()
            then()

        if changes:
            self.viewer.perform(partial(fields.save, self.viewer.subject.path, changes), saved)

    def _once_saved(self, then: Callable[[], object], *others: Choice) -> None:
        if self._changes:
            choices: list[Choice] = [("Save them", partial(self._save, then))]
            choices += [*others, ("Go back to the form", do_nothing)]
            self.app.push_screen(Chooser("The form has changes that are not saved", choices))
        else:
            then()

    def action_leave(self, action: str) -> None:
        """The other pages show the file, so they would not agree with a form that is not saved."""
        go = partial(self.app.call_later, self.app.run_action, action)

        def discard() -> None:
            for key in self._changes:
                self._inputs[key].value = self._saved[key]
            go()

        self._once_saved(go, ("Discard them", discard))

    def action_attach(self) -> None:
        def attach(channel: str, result: str, run: str) -> str:
            from thermobench.tui.methods.installation.attach import attach_correction

            subject = self.viewer.subject
            return attach_correction(subject.bench, subject.path, [channel], result, Path(run) if run else None)

        asked = [Field("channel"), Field("result", hint="the main one"), Field("run", hint="this folder's latest")]
        text = "The channel is corrected for the whole run, and its budget gains a row. Raw readings stay as they are."
        self._once_saved(partial(self.viewer.form, "Attach to a channel", asked, attach, text))


PAGE = InstallationPage
