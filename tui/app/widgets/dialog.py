"""The two dialogs that every action uses: a choice, and a form."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

from rich.text import Text
from textual import events
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, VerticalScroll
from textual.screen import ModalScreen
from textual.widgets import Input, OptionList

from thermobench.tui.app.widgets.filtering import Filter
from thermobench.tui.app.widgets.plain_text import BAD, QUIET, PlainText, plain, spelled_out

Choice = tuple[str, Callable[[], object]]  # a label, and what choosing it does


def do_nothing() -> None:
    """For a choice that only closes its dialog, or where nothing is to follow."""


class Dialog(ModalScreen[None]):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape", "dismiss", "Close")]

    def box(self, title: str, keys: str) -> VerticalScroll:
        box = VerticalScroll(classes="dialog", can_focus=False)
        box.border_title, box.border_subtitle = spelled_out(plain(title), self.app), keys
        return box


class Chooser(Dialog):
    """With `searching`, what is typed narrows the list at once; else `/` begins that."""

    KEYS = "↑↓ Enter chooses, / filters, Esc closes"

    def __init__(self, title: str, choices: Sequence[Choice], text: str = "", searching: bool = False) -> None:
        super().__init__()
        self._heading, self._choices, self._text, self._searching = title, choices, text, searching
        self._filter = Filter(searching)
        self._shown = list(range(len(choices)))

    def compose(self) -> ComposeResult:
        with self.box(self._heading, "Type to find, Enter chooses, Esc closes" if self._searching else self.KEYS):
            if self._text:
                yield PlainText(self._text, classes="explanation")
            yield PlainText(id="filter")
            yield OptionList(*map(self._label, self._shown), compact=True)

    def on_mount(self) -> None:
        self._show_filter()

    def _label(self, index: int) -> Text:
        return spelled_out(plain(self._choices[index][0]), self.app)

    def _show_filter(self) -> None:
        line = self.query_one("#filter", PlainText)
        line.display = bool(self._filter)
        line.show(plain(f"{self._filter}{'' if self._shown else '  nothing matches'}", "bold"))

    def on_key(self, event: events.Key) -> None:
        if (self._searching and event.key == "escape") or not self._filter.takes(event):
            return
        matching = [i for i, (label, _) in enumerate(self._choices) if self._filter.matches(label)]
        typed = self._filter.text.casefold()
        self._shown = sorted(matching, key=lambda i: not self._choices[i][0].casefold().startswith(typed))
        options = self.query_one(OptionList)
        options.set_options(map(self._label, self._shown))
        options.highlighted = 0 if self._shown else None
        self._show_filter()

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        event.stop()  # or whatever lies beneath would take it for a choice of its own
        if self.is_active:
            self.dismiss()
            self._take(self._shown[event.option_index])

    def _take(self, index: int) -> None:
        self._choices[index][1]()


class Picker(Chooser):
    """Several of a list. Enter with none ticked takes the one under the cursor."""

    KEYS = "Space ticks, * all shown, / filters, Enter takes"

    def __init__(
        self, title: str, names: Sequence[str], ticked: Collection[str], take: Callable[[list[str]], object]
    ) -> None:
        super().__init__(title, [(name, do_nothing) for name in names])
        self._names, self._ticked, self._taken = names, set(ticked), take

    def _label(self, index: int) -> Text:
        name = self._names[index]
        return plain(f"[x] {name}", "bold") if name in self._ticked else plain(f"[ ] {name}")

    def on_key(self, event: events.Key) -> None:
        options = self.query_one(OptionList)
        if event.character not in (" ", "*") or (cursor := options.highlighted) is None:
            return
        event.stop()
        event.prevent_default()
        names = {self._names[i] for i in (self._shown if event.character == "*" else [self._shown[cursor]])}
        self._ticked = self._ticked - names if names <= self._ticked else self._ticked | names
        options.set_options(map(self._label, self._shown))
        options.highlighted = cursor

    def _take(self, index: int) -> None:
        self._taken([name for name in self._names if name in self._ticked] or [self._names[index]])


@dataclass(frozen=True)
class Field:
    label: str
    value: str = ""
    number: bool = False
    hint: str = ""
    choices: Sequence[str] = ()  # it takes only these; "" among them lets it be blank
    many: bool = False  # and several of them, parted by commas


class _NumberInput(Input):
    def check_consume_key(self, key: str, character: str | None) -> bool:
        """No number has a ! in it, so all-off keeps its key."""
        return character != "!" and super().check_consume_key(key, character)


class _ChoiceInput(_NumberInput):
    """The arrows step through its choices, their first letters pick one, and Space lists them."""

    def __init__(self, field: Field) -> None:
        keys = "Space lists them" if field.many else "←→ or first letters choose, Space lists"
        super().__init__(field.value, f"{field.hint}; {keys}".removeprefix("; "), compact=True, select_on_focus=False)
        self._field, self._typed = field, ""

    def on_blur(self) -> None:
        self._typed = ""

    def on_paste(self, event: events.Paste) -> None:
        event.prevent_default()

    def on_key(self, event: events.Key) -> None:
        field, choices = self._field, list(self._field.choices)
        if event.key == "space" and not self._typed:
            self._list()
        elif event.key in ("left", "right") and not field.many:
            index = choices.index(self.value) if self.value in choices else -1
            self._typed = ""
            self._take(choices[(index + (1 if event.key == "right" else -1)) % len(choices)])
        elif event.is_printable and field.many:
            self.app.notify("Space lists the choices, and there it ticks them.")
        elif event.is_printable:
            self._pick_by_letters(event.character or "")
        elif event.key in ("backspace", "delete"):
            self._typed = ""
            self._take("" if field.many or "" in choices else self.value)
        elif event.key in ("enter", "tab", "shift+tab", "up", "down", "escape"):
            return
        event.stop()
        event.prevent_default()

    def _pick_by_letters(self, letter: str) -> None:
        for typed in (self._typed + letter, letter):
            start = typed.casefold()
            if found := [each for each in self._field.choices if each.casefold().removeprefix("°").startswith(start)]:
                self._typed = typed
                self._take(next((each for each in found if each.casefold() == start), found[0]))
                return
        self.app.bell()

    def _take(self, value: str) -> None:
        self.value = value

    def _list(self) -> None:
        field = self._field
        if field.many:
            ticked = self.value.split(", ")
            self.app.push_screen(Picker(field.label, field.choices, ticked, lambda names: self._take(", ".join(names))))
        else:
            choices = [(each or "(none)", partial(self._take, each)) for each in field.choices]
            self.app.push_screen(Chooser(field.label, choices))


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
                    entry = _ChoiceInput(field) if field.choices else input_type(field.value, field.hint, compact=True)
                    entry.cursor_blink = False
                    yield entry
            if any(field.choices or (field.hint and field.value) for field in self._fields):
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
