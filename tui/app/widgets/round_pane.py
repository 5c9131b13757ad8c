"""The manual-entry pane, in which a round is typed: a value and Enter for each channel."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from rich.text import Text
from textual import events
from textual.message import Message
from textual.widget import Widget

from thermobench.core.errors import InputError
from thermobench.core.numbers import split_amount
from thermobench.core.store.requests import UNCHANGED
from thermobench.tui.app.subject import Snapshot
from thermobench.tui.app.widgets.plain_text import BAD, QUIET, WARN, PlainText, plain, spelled_out
from thermobench.tui.console import formatting

TIME = ""  # the field before the channels
_FIELD = 10  # columns, at least


@dataclass
class Draft:
    """A round that is being typed."""

    channels: Sequence[str]
    typed: dict[str, str] = field(default_factory=dict)
    cursor: int = 0
    mends: Mapping[str, tuple[int, str]] | None = None  # by channel, the entry that it replaces and its value
    is_selected: bool = True  # the next character replaces the field
    was_sent: bool = False  # so Enter sends it again, from any field
    is_asked_about: bool = False
    is_locked: bool = False  # keys came that were meant for after the round, which was not kept
    title: str = "Manual entry"
    message: Text = field(default_factory=Text)

    @property
    def fields(self) -> list[str]:
        return [*self.channels] if self.mends else [TIME, *self.channels]

    @property
    def name(self) -> str:
        return self.fields[self.cursor]

    @property
    def values(self) -> dict[str, str]:
        return {name: text for name in self.channels if (text := self.typed.get(name, "").strip())}

    def go_to(self, cursor: int) -> None:
        self.cursor, self.is_selected = cursor % len(self.fields), True


class RoundPane(PlainText, can_focus=True):
    @dataclass
    class Send(Message):
        draft: Draft
        confirmed: bool = False  # a doubtful value is right

    @dataclass
    class Pasted(Message):
        text: str

    class Begin(Message):
        pass

    class Ended(Message):
        pass

    def __init__(self, snapshot: Callable[[], Snapshot]) -> None:
        super().__init__(id="manual")
        self.border_title = "Manual entry"
        self._snapshot = snapshot
        self.draft: Draft | None = None

    def begin(self, draft: Draft) -> None:
        self.draft = draft
        self.screen.set_focus(self)
        self.draw()

    def end(self) -> None:
        self.draft = None
        self.draw()
        self.post_message(self.Ended())

    def tell(self, message: str, is_question: bool = False) -> None:
        """Why the round was not kept. The cursor goes to the field that the message names."""
        if draft := self.draft:
            named = message.partition(":")[0]
            if (name := TIME if named == "time" and named not in draft.channels else named) in draft.fields:
                draft.go_to(draft.fields.index(name))
            advice = " y keeps it; or type it again." if is_question else ""
            draft.message, draft.is_asked_about = plain(message + advice, WARN if is_question else BAD), is_question
            self.draw()

    def on_paste(self, event: events.Paste) -> None:
        event.stop()
        self.post_message(self.Pasted(event.text))

    def on_key(self, event: events.Key) -> None:
        if self.draft is None and event.key == "enter":
            self.post_message(self.Begin())
        elif self.draft is None:
            return
        elif event.key == "escape":
            self.end()
        else:
            self._edit(self.draft, event)
            self.draw()
        event.stop()
        event.prevent_default()

    def _edit(self, draft: Draft, event: events.Key) -> None:
        text, character = draft.typed.get(draft.name, ""), event.character if event.is_printable else None
        draft.is_locked = draft.is_locked and event.key not in ("backspace", "up", "down")
        if character == "y" and draft.is_asked_about:
            self.post_message(self.Send(draft, confirmed=True))
        elif draft.is_locked:
            self.app.bell()
        elif (
            draft.was_sent
            and draft.is_selected
            and character
            and character.isalpha()
            and character != "u"
            and draft.name != TIME
        ):
            draft.is_locked = True
        elif character in ("u", "=") and draft.is_selected and draft.name != TIME and not draft.mends:
            draft.typed[draft.name] = UNCHANGED
            self._go_on(draft)
        elif character:
            draft.typed[draft.name] = character if draft.is_selected else text + character
            draft.is_selected = draft.is_asked_about = False
        elif event.key == "enter":
            self._go_on(draft)
        elif event.key in ("down", "tab", "up", "shift+tab"):
            draft.go_to(draft.cursor + (1 if event.key in ("down", "tab") else -1))
        elif event.key == "backspace" and not text and draft.cursor:
            draft.go_to(draft.cursor - 1)
            draft.is_selected = draft.typed.get(draft.name) == UNCHANGED
        elif event.key in ("backspace", "delete", "ctrl+u"):
            draft.typed[draft.name] = text[:-1] if event.key == "backspace" and text != UNCHANGED else ""
            draft.is_selected = draft.is_asked_about = False

    def _go_on(self, draft: Draft) -> None:
        """To the next empty field. A bad value never holds the cursor, or all after it would go to the wrong ones."""
        later = [i for i in range(draft.cursor + 1, len(draft.fields)) if not draft.typed.get(draft.fields[i])]
        if later and not draft.was_sent and not (draft.mends and draft.values):
            draft.go_to(later[0])
        else:
            draft.was_sent = draft.is_selected = True
            self.post_message(self.Send(draft))

    def on_resize(self) -> None:
        self.draw()

    def draw(self) -> None:
        snapshot, draft = self._snapshot(), self.draft
        if draft:
            title = draft.title
            keys = "Enter mends, Esc leaves it" if draft.mends else "Enter next, u unchanged, Esc drops"
            lines = self._typing(snapshot, draft)
        else:
            title, keys = "Manual entry", "e enter, m mend" if snapshot.recording else ""
            lines = self._standing(snapshot)
        if (self.border_title, self.border_subtitle or "") != (title, keys):
            self.border_title, self.border_subtitle = title, keys
        self.show(Text("\n").join(lines))

    def _last(self, snapshot: Snapshot, name: str) -> str:
        reading = snapshot.live.channels[name]
        return formatting.reading(reading.value, snapshot.layout.channels[name], reading.last_digit)

    def _standing(self, snapshot: Snapshot) -> list[Text]:
        names = snapshot.manual_channels
        width, digits = _widest(names, 14), _widest([self._last(snapshot, name) for name in names], 12)
        spelled = {name: spelled_out(plain(snapshot.layout.channels[name].unit), self.app).plain for name in names}
        units = _widest(list(spelled.values()), 8)
        lines = []
        for name in names:
            at, unit = snapshot.live.channels[name].at, spelled[name]
            line = plain(f"{name[:width]:<{width}} {self._last(snapshot, name):>{digits}} {unit:<{units}} ")
            if snapshot.is_due(name):
                line.append("DUE", f"bold {WARN}")
            elif at is not None and not snapshot.ended:
                line.append(formatting.coarse_age(snapshot.run_time - at), QUIET)
            lines.append(self._cut(line))
        return lines

    def _typing(self, snapshot: Snapshot, draft: Draft) -> list[Text]:
        lasts = {name: draft.mends[name][1] if draft.mends else self._last(snapshot, name) for name in draft.channels}
        width, digits = _widest(["time", *draft.channels], 14), _widest(["last", *lasts.values()], 12)
        lines = []
        for number, name in enumerate(draft.fields):
            text, is_here = draft.typed.get(name, ""), number == draft.cursor
            style = BAD if name != TIME and not _looks_right(snapshot, name, text) else "bold"
            if is_here and draft.is_selected:
                style += " underline"
            shown = plain((text or ("now" if name == TIME else "")).ljust(_FIELD), style if text else "")
            if is_here:
                shown.stylize("reverse")
            unit = "" if name == TIME else snapshot.layout.channels[name].unit
            label = plain(f"{(name or 'time')[:width]:<{width}} ", "bold" if is_here else "")
            last = plain(f"{lasts.get(name, 'last'):>{digits}} ", QUIET)
            lines.append(self._cut(Text.assemble(label, last, shown, plain(f" {unit}"))))
        foot = draft.message if draft.message else plain(_hint(snapshot, draft.name), QUIET)
        if draft.is_locked:
            foot = Text.assemble(plain("NOT KEPT, nor anything typed since; Backspace goes on. ", BAD), foot)
        wrapped = list(foot.wrap(self.app.console, max(self.size.width, 20)))
        room = max((self.parent.size.height if isinstance(self.parent, Widget) else 0) - 2 - len(wrapped), 3)
        first = min(max(draft.cursor - room + 2, 0), max(len(lines) - room, 0))
        return [*lines[first : first + room], *wrapped]

    def _cut(self, line: Text) -> Text:
        line = spelled_out(line, self.app)
        line.truncate(self.size.width or 200)
        return line


def _widest(texts: Sequence[str], most: int) -> int:
    return min(max(map(len, texts), default=0), most)


def _hint(snapshot: Snapshot, name: str) -> str:
    if name == TIME:
        return "14:30, -10 min, or 2026-01-05 14:30"
    channel = snapshot.layout.channels[name]
    return ", ".join(filter(None, [channel.description, formatting.span(channel.min, channel.max, channel.unit)]))


def _looks_right(snapshot: Snapshot, name: str, text: str) -> bool:
    """At a glance; the recorder decides."""
    if text in ("", "-", UNCHANGED):
        return True
    try:
        value, unit = split_amount(text)
    except InputError:
        return False
    channel = snapshot.layout.channels[name]
    low, high = -math.inf if channel.min is None else channel.min, math.inf if channel.max is None else channel.max
    return bool(unit) or low <= value <= high
