"""The two dialogs that every action uses: a choice, and a form."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar

from textual import events
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, VerticalScroll
from textual.screen import ModalScreen
from textual.widgets import Input, OptionList

from thermobench.tui.app.widgets.plain_text import BAD, QUIET, PlainText, plain

Choice = tuple[str, Callable[[], object]]  # a label, and what choosing it does


def do_nothing() -> None:
    """For a choice that only closes its dialog, or where nothing is to follow."""


class Dialog(ModalScreen[None]):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape", "dismiss", "Close")]

    def box(self, title: str, keys: str) -> VerticalScroll:
        box = VerticalScroll(classes="dialog", can_focus=False)
        box.border_title, box.border_subtitle = plain(title), keys
        return box


class Chooser(Dialog):
    def __init__(self, title: str, choices: Sequence[Choice], text: str = "") -> None:
        super().__init__()
        self._heading, self._choices, self._text = title, choices, text

    def compose(self) -> ComposeResult:
        with self.box(self._heading, "↑↓ Enter chooses, Esc closes"):
            if self._text:
                yield PlainText(self._text, classes="explanation")
            yield OptionList(*(plain(label) for label, _ in self._choices), compact=True)

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        event.stop()  # or whatever lies beneath would take it for a choice of its own
        if self.is_active:
            self.dismiss()
            self._choices[event.option_index][1]()


@dataclass(frozen=True)
class Field:
    label: str
    value: str = ""
    number: bool = False
    hint: str = ""


class _NumberInput(Input):
    def check_consume_key(self, key: str, character: str | None) -> bool:
        """No number has a ! in it, so all-off keeps its key."""
        return character != "!" and super().check_consume_key(key, character)


Accept = Callable[[], object]  # closes the form
Refuse = Callable[[str], object]  # shows a refusal in it
Submit = Callable[[list[str], Accept, Refuse], object]  # is also given what was typed


class Form(Dialog):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("down", "app.focus_next"), Binding("up", "app.focus_previous")]

    def __init__(self, title: str, fields: Sequence[Field], submit: Submit, text: str = "") -> None:
        super().__init__()
        self._heading, self._fields, self._submit, self._text = title, fields, submit, text
        self._waiting = False

    def compose(self) -> ComposeResult:
        width = max(len(field.label) for field in self._fields) + 2
        keys = "Tab moves, Enter sends, Esc closes" if len(self._fields) > 1 else "Enter sends, Esc closes"
        with self.box(self._heading, keys):
            for field in self._fields:
                with Horizontal(classes="field"):
                    label = PlainText(field.label)
                    label.styles.width = width
                    yield label
                    input_type = _NumberInput if field.number else Input
                    entry = input_type(field.value, field.hint, compact=True)
                    entry.cursor_blink = False
                    yield entry
            if any(field.hint and field.value for field in self._fields):
                yield PlainText(id="hint")
            yield PlainText(self._text, id="outcome", classes="explanation")

    def on_descendant_focus(self, event: events.DescendantFocus) -> None:
        """A field that is filled in hides its hint."""
        if isinstance(entry := event.widget, Input):
            for line in self.query("#hint").results(PlainText):
                line.show(plain(entry.placeholder if entry.value else "", QUIET))

    def on_input_submitted(self) -> None:
        if not self._waiting:
            self._waiting = True
            self.query_one("#outcome", PlainText).show("Waiting for the answer...")
            self._submit([entry.value.strip() for entry in self.query(Input)], self._accepted, self._refused)

    def _accepted(self) -> None:
        if self.is_attached and self.is_active:
            self.dismiss()

    def _refused(self, message: str) -> None:
        self._waiting = False
        if not self.is_attached:
            self.app.notify(message, severity="error", markup=False)
            return
        self.query_one("#outcome", PlainText).show(plain(message, BAD))
        for field, entry in zip(self._fields, self.query(Input), strict=True):
            if message.startswith(f"{field.label}:"):
                self.set_focus(entry)
        if isinstance(self.focused, Input):
            self.focused.select_all()
