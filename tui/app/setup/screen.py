"""The set-up: instruments, the channel grid, outputs, safety and the plan, saved to `config.toml`."""

from collections.abc import Callable
from functools import partial
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.screen import Screen
from textual.widgets import DataTable

from thermobench.core.errors import BenchError
from thermobench.core.service.checking import identify
from thermobench.core.service.config_draft import ConfigDraft
from thermobench.core.service.folder import BenchFolder
from thermobench.drivers.factory import FACTORY
from thermobench.tui.app.background import run_in_background
from thermobench.tui.app.base import KeyedScreen
from thermobench.tui.app.setup.editing import Editing
from thermobench.tui.app.setup.rows import Row, Tested, channel_rows, control_rows, instrument_rows
from thermobench.tui.app.widgets.dialog import Chooser
from thermobench.tui.app.widgets.grid import Grid
from thermobench.tui.app.widgets.keys import KeyBar
from thermobench.tui.app.widgets.plain_text import BAD, GOOD, QUIET, WARN, PlainText, plain

_HEADINGS = {
    "instruments": ("name", "model", "address", "test"),
    "channels": ("input", "channel", "function", "unit", "limits", "sensor or formula"),
    "control": ("of", "values"),
}


class Setup(KeyedScreen[None]):
    HELP = "Tab moves between the tables. Enter edits a row or puts channels on a free input, a adds, and / filters."
    AUTO_FOCUS = "#channels"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("s", "save", "Save", tooltip="Write config.toml, with its comments kept"),
        Binding("a", "add", "Add", tooltip="Another of what this table holds"),
        Binding("f", "function", "Function", tooltip="Change what the channel measures"),
        Binding("d", "delete", "Delete", tooltip="Remove the row"),
        Binding("z", "undo", "Undo", tooltip="Take back the last change"),
        Binding("t", "test", "Test", tooltip="Ask each instrument who it is; nothing is switched on"),
        Binding("c", "commission", "Commission", tooltip="Try the instruments, sensors and heaters, step by step"),
        Binding("escape,q", "quit", "Close", key_display="Esc", tooltip="Leave the set-up"),
    ]

    def __init__(self, bench: BenchFolder, draft: ConfigDraft) -> None:
        super().__init__()
        self._bench, self._draft = bench, draft
        self._tested: Tested = {}
        self._rows: dict[str, list[Row]] = {}

    def compose(self) -> ComposeResult:
        yield PlainText(id="title")
        yield self.base_app.banner()
        yield Grid("Instruments", id="instruments")
        yield Grid("Channels", spare=("unit", "limits"), id="channels")
        yield Grid("Heaters, safety, steadiness and the plan", id="control")
        yield PlainText(id="detail")
        yield KeyBar()

    def on_mount(self) -> None:
        self._editing = Editing(self.app, self._draft, self._show)
        self.query_one("#control", Grid).hide_header()
        self._show()

    def on_descendant_focus(self) -> None:
        """The table that is worked in gets the room, and keeps it under a dialog."""
        for grid in self.query(Grid):
            grid.set_class(grid is self.focused, "worked")

    def _show(self, message: str = "", style: str = GOOD) -> None:
        draft = self._draft
        self._rows = {
            "instruments": instrument_rows(draft.tables, self._tested),
            "channels": channel_rows(draft.tables),
            "control": control_rows(draft.tables),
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
        return rows[grid.chosen] if grid.chosen < len(rows) else Row([])

    def on_data_table_row_selected(self, event: DataTable.RowSelected) -> None:
        row = self._row
        if row.free:
            self._editing.choose_function("", row.free)
        elif row.place:
            self._editing.edit(row.place)

    def action_add(self) -> None:
        match self.focused and self.focused.id:
            case "instruments":
                self._editing.add_instrument()
            case "control":
                self._editing.add_control()
            case _:
                free = self._row.free or next((row.free for row in self._rows["channels"] if row.free), "")
                self._editing.choose_function("", free)

    def action_function(self) -> None:
        if (row := self._row).place[:1] == ("channel",):
            self._editing.choose_function(str(row.place[1]), row.cells[0] if ":" in row.cells[0] else "")

    def action_delete(self) -> None:
        if len(place := self._row.place) > 1 or place == ("plan",):
            self._start_job(partial(self._draft.edit, place, None))

    def action_undo(self) -> None:
        self._start_job(self._draft.undo)

    def action_test(self) -> None:
        def test() -> str:
            if self._bench.recorder():
                raise BenchError("A run is going, and its recorder holds the instruments; stop it first.")
            instruments = self._draft.tables.get("instrument", {})
            found = identify(FACTORY, self._bench, self._draft.loaded())
            self._tested = {
                name: (instruments[name], f"OK: {each}" if isinstance(each, str) else "NO ANSWER")
                for name, each in found.items()
            }
            if silent := [f"{name}: {error}" for name, error in found.items() if not isinstance(error, str)]:
                raise BenchError("\n".join(silent))
            return "Every instrument answers."

        self._show("Asking the instruments...", "")
        self._start_job(test)

    def action_commission(self) -> None:
        def prepare() -> Callable[[], Screen[None]]:
            from thermobench.tui.app.setup.commission_screen import CommissionScreen

            if self._draft.changed:
                raise BenchError("Commissioning works from config.toml, so save it first with s.")
            return partial(CommissionScreen, self._bench)

        def returned(_: None) -> None:
            self._start_job(self._draft.read_again)  # it may have written what it found

        failed = partial(self._show, style=BAD)
        run_in_background(self.app, prepare, lambda make: self.app.push_screen(make(), returned), failed)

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
