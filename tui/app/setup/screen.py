"""The set-up: instruments, the channel grid and limits, saved to `config.toml`."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.widgets import DataTable

from thermobench.core.errors import BenchError, InputError
from thermobench.core.service.checking import identify
from thermobench.core.service.config_draft import ConfigDraft, Place
from thermobench.core.service.folder import BenchFolder
from thermobench.drivers.factory import FACTORY
from thermobench.drivers.instruments.catalogue import MODELS, capabilities
from thermobench.tui.app.background import run_in_background
from thermobench.tui.app.base import KeyedScreen
from thermobench.tui.app.setup.rows import (
    INSTRUMENT,
    KINDS,
    Row,
    channel_rows,
    field_text,
    field_value,
    instrument_rows,
    limit_rows,
)
from thermobench.tui.app.widgets.dialog import Accept, Chooser, Field, Form, Refuse
from thermobench.tui.app.widgets.grid import Grid
from thermobench.tui.app.widgets.keys import KeyBar
from thermobench.tui.app.widgets.plain_text import BAD, GOOD, QUIET, WARN, PlainText, plain

_HEADINGS = {
    "instruments": ("name", "model", "address", "test"),
    "channels": ("input", "channel", "function", "unit", "limits", "sensor, range or formula"),
    "limits": ("of", "values"),
}
_FUNCTION_KEYS = (
    "function",
    "formula",
    "sensor",
    "junction",
    "convert",
    "range",
    "nplc",
    "every",
    "unit",
    "min",
    "max",
)


class Setup(KeyedScreen[None]):
    HELP = "Tab moves between the tables, and Enter edits a row or puts a channel on a free input."
    AUTO_FOCUS = "#channels"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("s", "save", "Save", tooltip="Write config.toml, with its comments kept"),
        Binding("a", "add", "Add", tooltip="A channel or, in their table, an instrument"),
        Binding("f", "function", "Function", tooltip="Change what the channel measures"),
        Binding("d", "delete", "Delete", tooltip="Remove the row"),
        Binding("z", "undo", "Undo", tooltip="Take back the last change"),
        Binding("t", "test", "Test", tooltip="Ask each instrument who it is; nothing is switched on"),
        Binding("escape,q", "quit", "Close", key_display="q", tooltip="Leave the set-up"),
    ]

    def __init__(self, bench: BenchFolder, draft: ConfigDraft) -> None:
        super().__init__()
        self._bench, self._draft = bench, draft
        self._tested: dict[str, str] = {}
        self._rows: dict[str, list[Row]] = {}

    def compose(self) -> ComposeResult:
        yield PlainText(id="title")
        yield Grid("Instruments", id="instruments")
        yield Grid("Channels", spare=("unit", "sensor, range or formula"), id="channels")
        yield Grid("Scan period and limits", id="limits")
        yield PlainText(id="detail")
        yield KeyBar()

    def on_mount(self) -> None:
        self.query_one("#limits", Grid).show_header = False
        self._show()

    def _show(self, message: str = "", style: str = GOOD) -> None:
        draft = self._draft
        self._rows = {
            "instruments": instrument_rows(draft.tables, self._tested),
            "channels": channel_rows(draft.tables),
            "limits": limit_rows(draft.tables),
        }
        for name, rows in self._rows.items():
            cells = [[plain(cell, "" if row.place else QUIET) for cell in row.cells] for row in rows]
            self.query_one(f"#{name}", Grid).show(_HEADINGS[name], cells)
        title = plain(f" Set-up of {self._bench.path.name}/{draft.path.name}  ", "bold")
        self.query_one("#title", PlainText).show(title + plain("NOT SAVED" if draft.changed else "", WARN))
        if not message:
            message, style = (f"To mend: {draft.problem}", BAD) if draft.problem else (self.HELP, QUIET)
        self.query_one("#detail", PlainText).show(plain(message, style))

    def _start_job(self, job: Callable[[], str | None]) -> None:
        run_in_background(self.app, job, lambda message: self._show(message or ""), partial(self._show, style=BAD))

    @property
    def _row(self) -> Row:
        grid = self.focused if isinstance(self.focused, Grid) else self.query_one("#channels", Grid)
        rows = self._rows[grid.id or ""]
        return rows[grid.cursor_row] if grid.cursor_row < len(rows) else Row([])

    def _table(self, place: Place) -> Any:
        table: Any = self._draft.tables
        for key in place:
            table = table[key] if isinstance(key, int) else table.get(key, {})
        return table

    def _form(self, title: str, place: Place, hints: Mapping[str, str], start: Mapping[str, Any]) -> None:
        """A `place` that ends in "" is a new table. `start` is changed in it besides what is typed."""
        is_new = place[-1] == ""
        named = is_new or place[0] == "channel"
        shown = {key: field_text({**self._table(place), **start}.get(key)) for key in hints}

        def apply(texts: list[str]) -> None:
            name = texts.pop(0) if named else None
            # What was left alone keeps whatever a field cannot show, such as a table of coefficients.
            changes = {**start, **{k: field_value(k, t) for k, t in zip(hints, texts, strict=True) if t != shown[k]}}
            if not is_new:
                self._draft.edit(place, changes, name)
            elif not name or name in self._table(place[:1]):
                raise InputError("name: give one that is not taken")
            elif place[0] == "channel" and not name.isidentifier():
                raise InputError("name: use only letters, digits and underscores, like oven_top")
            else:
                self._draft.edit((place[0], name), dict(sorted(changes.items(), key=lambda pair: pair[0] != "source")))

        def submit(texts: list[str], close: Accept, refuse: Refuse) -> None:
            def done(_: None) -> None:
                close()
                self._show()

            run_in_background(self.app, partial(apply, texts), done, refuse)

        fields = [Field(key, shown[key], hint=hints[key]) for key in hints]
        if named:
            fields.insert(0, Field("name", str(place[-1])))
        self.app.push_screen(Form(title, fields, submit))

    def _choose_function(self, name: str, source: str) -> None:
        def form(kind: str) -> None:
            keys: dict[str, Any] = {**dict.fromkeys(_FUNCTION_KEYS), "source": None, **KINDS[kind].defaults}
            if kind not in ("manual", "formula", "instrument"):
                keys |= {"function": kind, "source": source}
            self._form(f"{name or 'A new channel'}: {kind}", ("channel", name), KINDS[kind].hints, keys)

        choices = [(f"{kind:<14}{each.description}", partial(form, kind)) for kind, each in KINDS.items()]
        self.app.push_screen(Chooser(f"What does {name or 'the new channel'} measure?", choices))

    def on_data_table_row_selected(self, event: DataTable.RowSelected) -> None:
        row = self._row
        if row.free:
            self._choose_function("", row.free)
        elif row.place:
            self._form(" ".join(str(key) for key in row.place if isinstance(key, str)), row.place, row.hints, {})

    def action_add(self) -> None:
        def form(model: str) -> None:
            start = {"model": model, "address": "sim", "cards": list(capabilities(model).cards)[:1] or None}
            self._form("A new instrument", ("instrument", ""), INSTRUMENT, start)

        if self.focused and self.focused.id == "instruments":
            models = [model for model in MODELS if model != "generic"]  # its protocol takes more than a form
            self.app.push_screen(Chooser("Which model?", [(model, partial(form, model)) for model in models]))
        else:
            self._choose_function("", self._row.free or next((r.free for r in self._rows["channels"] if r.free), ""))

    def action_function(self) -> None:
        if (row := self._row).place[:1] == ("channel",):
            self._choose_function(str(row.place[1]), row.cells[0] if ":" in row.cells[0] else "")

    def action_delete(self) -> None:
        if len(place := self._row.place) > 1:
            self._start_job(partial(self._draft.edit, place, None))

    def action_undo(self) -> None:
        self._start_job(self._draft.undo)

    def action_test(self) -> None:
        def test() -> str:
            if self._bench.recorder():
                raise BenchError("A run is going, and its recorder holds the instruments; stop it first.")
            found = identify(FACTORY, self._bench, self._draft.loaded())
            self._tested = {
                name: f"OK: {each}" if isinstance(each, str) else "NO ANSWER" for name, each in found.items()
            }
            if silent := [f"{name}: {error}" for name, error in found.items() if not isinstance(error, str)]:
                raise BenchError("\n".join(silent))
            return "Every instrument answers."

        self._show("Asking the instruments...", "")
        self._start_job(test)

    def _save(self) -> str:
        self._draft.save()
        later = " The run that is going keeps its own until it is stopped." if self._bench.recorder() else ""
        return f"Saved.{later}"

    def action_save(self) -> None:
        self._start_job(self._save)

    def action_quit(self) -> None:
        if not self._draft.changed:
            self.dismiss()
            return
        save = partial(
            run_in_background, self.app, self._save, lambda _: self.dismiss(), partial(self._show, style=BAD)
        )
        self.app.push_screen(Chooser("The changes are not saved", [("Save them", save), ("Drop them", self.dismiss)]))


def load_setup(bench: BenchFolder) -> Callable[[], Setup]:
    """Does the slow part, off the screen's thread."""
    return partial(Setup, bench, ConfigDraft(FACTORY, bench.config))
