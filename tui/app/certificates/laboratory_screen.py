"""Making and editing `laboratory.toml`. Each change is saved at once."""

import datetime
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType

from thermobench.core.errors import InputError
from thermobench.core.files.text import LARGEST_TOML, parse_toml, read_text
from thermobench.core.files.toml_editing import Place, change_table
from thermobench.core.methods.catalogue import METHODS
from thermobench.core.report.certificates.laboratory import FILE, Laboratory, find_laboratory
from thermobench.core.report.certificates.phrases import usual_phrases
from thermobench.tui.app.background import run_in_background
from thermobench.tui.app.base import KeyedScreen
from thermobench.tui.app.setup.forms import named
from thermobench.tui.app.setup.keys import YES_NO, Key, Kind, ask, changes_of, summary
from thermobench.tui.app.widgets.dialog import Choice, Field, do_nothing
from thermobench.tui.app.widgets.grid import Grid
from thermobench.tui.app.widgets.keys import KeyBar
from thermobench.tui.app.widgets.plain_text import BAD, QUIET, PlainText, plain

_WHO = [
    Key("name"),
    Key("address.street", "street"),
    Key("address.post_code", "post code"),
    Key("address.city", "city"),
    Key("address.country", "country", "two letters, like DE"),
    Key("email"),
    Key("phone"),
    Key("accreditation", hint="a line under the name"),
    Key("traceability", hint="like: The results are traceable to the SI through these standards."),
]
_LAYOUT = [
    Key("number", hint="like T-{year}-{serial:04}"),
    Key("first_serial", hint="1; to carry on an older numbering", kind=Kind.AMOUNT),
    Key("logo", hint="a .png, .jpg or .svg beside this file"),
    Key("paper", hint="a4", choices=("", "a4", "us-letter")),
    Key("language", hint="en"),
    Key("decimal_comma", hint="no", kind=Kind.FLAG, choices=("", *YES_NO)),
    Key("font", hint="files of fonts for other scripts", kind=Kind.LIST),
    Key("warn_days", hint="30, before a standard is due", kind=Kind.AMOUNT),
]
_STANDARD = [
    Key("description"),
    Key("serial"),
    Key("certificate", hint="its number"),
    Key("issued_by"),
    Key("calibrated", hint="like 2026-01-05", kind=Kind.DATE),
    Key("due", hint="the last day on which it may be used", kind=Kind.DATE),
]
_CAPABILITY = [
    Key("method", choices=[name for name, parts in METHODS.items() if parts.certificate]),
    Key("range", hint="like -40 °C, 200 °C", kind=Kind.LIST),
    Key("expanded", "least U", "at k = 2, like 0.03 K or 1.5 %"),
]
_Row = tuple[str, Place, Sequence[Key], Mapping[str, Any]]


class LaboratoryScreen(KeyedScreen[None]):
    HELP = "Enter edits a row, and a adds a standard or a capability. Each change is saved at once."
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("a", "add", "Add", tooltip="A standard, or an accredited capability"),
        Binding("d", "delete", "Delete", tooltip="The standard, capability or phrase under the cursor"),
        Binding("w", "wording", "Wording", tooltip="Replace a phrase of the certificates"),
        Binding("escape,q", "dismiss", "Close", key_display="Esc", tooltip="Leave the laboratory"),
    ]

    def __init__(self, folder: Path) -> None:
        super().__init__()
        self._path = find_laboratory(folder) or folder / FILE
        self._table: dict[str, Any] = {}
        self._rows: list[_Row] = []

    def compose(self) -> ComposeResult:
        yield self.base_app.banner()
        yield Grid(id="laboratory")
        yield PlainText(id="detail")
        yield KeyBar()

    def on_mount(self) -> None:
        self.query_one(Grid).border_title = plain(str(self._path)[-70:])
        self.query_one(Grid).hide_header()
        self._read()

    def _read(self) -> None:
        def read() -> tuple[dict[str, Any], str]:
            table = parse_toml(read_text(self._path, LARGEST_TOML)) if self._path.exists() else {}
            return table, self._problem(table)

        run_in_background(self.app, read, lambda found: self._show(*found), self._tell)

    def _problem(self, table: dict[str, Any]) -> str:
        try:
            Laboratory.read(table).require_files(self._path.parent)
        except InputError as error:
            return str(error)
        return ""

    def _tell(self, problem: str) -> None:
        text = plain(f"To mend: {problem}", BAD) if problem else plain(self.HELP, QUIET)
        self.query_one("#detail", PlainText).show(text)

    def _show(self, table: dict[str, Any], problem: str) -> None:
        self._table, self._rows = table, [("laboratory", (), _WHO, table), ("numbers and layout", (), _LAYOUT, table)]
        for name, standard in named(table, "standard").items():
            is_overdue = type(due := standard.get("due")) is datetime.date and due < datetime.date.today()
            self._rows.append((f"standard {name}{', OVERDUE' * is_overdue}", ("standard", name), _STANDARD, standard))
        capabilities = table.get("capability")
        for index, capability in enumerate(capabilities if isinstance(capabilities, list) else ()):
            self._rows.append(("capability", ("capability", index), _CAPABILITY, capability))
        for name in (wording := self._wording()):
            self._rows.append(("wording", ("wording",), [Key(name)], wording))
        rows = [[label, summary(own, keys, "Enter fills it in")] for label, _, keys, own in self._rows]
        self.query_one(Grid).show(("of", "values"), rows)
        self._tell(problem)

    def _wording(self) -> Mapping[str, Any]:
        return found if isinstance(found := self._table.get("wording"), dict) else {}

    def _save(self, place: Place, changes: Mapping[str, Any] | None) -> None:
        """A file that has several faults can be mended one at a time."""
        before = self._problem(self._table)

        def check(table: dict[str, Any]) -> None:
            if (problem := self._problem(table)) and not before:
                raise InputError(problem)

        change_table(self._path, place, changes, check)

    def _edit(self, title: str, place: Place, keys: Sequence[Key], table: Mapping[str, Any], text: str = "") -> None:
        def apply(*typed: str) -> None:
            self._save(place, changes_of(keys, table, typed))

        ask(self.app, title, [key.field(table) for key in keys], apply, self._read, keys, text)

    def on_data_table_row_selected(self, event: Grid.RowSelected) -> None:
        event.stop()
        self._edit(*self._rows[self.query_one(Grid).chosen])

    def action_add(self) -> None:
        place = ("capability", len(self._table.get("capability", ())))
        capability = partial(self._edit, "A new capability", place, _CAPABILITY, {})
        self.base_app.choose(
            "Add what?", [("A standard", self._add_standard), ("An accredited capability", capability)]
        )

    def _add_standard(self) -> None:
        def apply(name: str, *typed: str) -> None:
            if not name or name in named(self._table, "standard"):
                raise InputError("name: give it a new one, by which studies will name it")
            self._save(("standard", name), changes_of(_STANDARD, {}, typed))

        fields = [Field("name", hint="like reference"), *(key.field({}) for key in _STANDARD)]
        ask(self.app, "A new standard", fields, apply, self._read, _STANDARD)

    def action_wording(self) -> None:
        own = self._wording()
        choices: list[Choice] = [
            (own.get(name, usual), partial(self._edit, "Replace a phrase", ("wording",), [Key(name)], own, usual))
            for name, usual in usual_phrases().items()
        ]
        self.base_app.choose("Which phrase?", choices)

    def action_delete(self) -> None:
        chosen = self.query_one(Grid).chosen
        if chosen >= len(self._rows) or not self._rows[chosen][1]:
            return
        label, place, keys, _ = self._rows[chosen]
        job = partial(self._save, place, {keys[0].name: None} if place == ("wording",) else None)
        delete = partial(run_in_background, self.app, job, lambda _: self._read(), self._tell)
        self.base_app.choose(f"Delete this {label}?", [("Keep it", do_nothing), ("Delete it", delete)])
