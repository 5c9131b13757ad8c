"""Importing another logger's file: a preview of how it is read, which the user can correct."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import VerticalScroll

from thermobench.core.errors import BenchError, InputError
from thermobench.core.service.client import operator
from thermobench.core.tables.log_options import LogOptions
from thermobench.core.unit_spellings import bench_unit
from thermobench.core.units import unit
from thermobench.tui.app.background import run_in_background
from thermobench.tui.app.base import KeyedScreen
from thermobench.tui.app.dialogs.log_options import in_form_words, option_fields, options_of
from thermobench.tui.app.widgets.dialog import Accept, Field, Form, Refuse
from thermobench.tui.app.widgets.grid import Grid
from thermobench.tui.app.widgets.keys import KeyBar
from thermobench.tui.app.widgets.plain_text import BAD, WARN, PlainText, plain
from thermobench.tui.console import log_summary

_LINES_SHOWN = 200


@dataclass
class _Preview:
    options: LogOptions
    lines: list[str] = field(default_factory=list)  # the file's first
    summary: dict[str, Any] | None = None
    refusal: str = ""


def _preview(path: Path, options: LogOptions) -> _Preview:
    """The whole file is read, so that the preview shows what the run will hold."""
    from thermobench.core.run.importing.import_log import first_lines, import_log

    preview = _Preview(options)
    with suppress(BenchError):
        preview.lines = first_lines(path, options, _LINES_SHOWN)
    try:
        preview.summary = import_log(path, options)
    except InputError as error:
        preview.refusal = in_form_words(str(error).removeprefix(f"{path}: "))
    return preview


class ImportScreen(KeyedScreen[Path | None]):
    """Is dismissed with the run that it wrote."""

    HELP = "Compare the channels with the file's own lines. Nothing is written until you import."
    DEFAULT_CSS = """
    ImportScreen #found { height: auto; max-height: 40%; padding: 0 1; }
    ImportScreen #channels { height: 1fr; }
    ImportScreen #lines { height: 1fr; }
    """
    AUTO_FOCUS = "#channels"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("i", "write", "Import", tooltip="Write the run and open it"),
        Binding("c", "correct", "Correct", tooltip="Settle what was guessed or is ambiguous"),
        Binding("u", "unit", "Unit", tooltip="Give the channel under the cursor its unit"),
        Binding("escape,q", "dismiss", "Close", key_display="Esc", tooltip="Leave without importing"),
    ]

    def __init__(self, path: Path) -> None:
        super().__init__()
        self._path, self._preview = path, _Preview(LogOptions())

    def compose(self) -> ComposeResult:
        yield self.base_app.banner()
        with VerticalScroll(id="found"):
            yield PlainText(f"Reading {self._path.name}...")
        yield Grid("Channels", id="channels")
        yield Grid("The file's first lines", id="lines")
        yield KeyBar()

    def on_mount(self) -> None:
        self._read(LogOptions())

    def _read(self, options: LogOptions) -> None:
        told = self.query_one("#found PlainText", PlainText)
        told.show(f"Reading {self._path.name}...")
        self._preview = _Preview(options)
        run_in_background(self.app, partial(_preview, self._path, options), self._show, told.show)

    def _show(self, preview: _Preview) -> None:
        self._preview, summary = preview, preview.summary
        if summary:
            extent, reading = log_summary.extent_and_reading(summary)
            notes = [plain(in_form_words(note), WARN) for note in summary["notes"]]
            lines = [plain(f"{self._path.name}: {extent}", "bold"), plain(reading), *notes]
        else:
            key = self.base_app.key("correct", "c")
            lines = [plain(f"{self._path.name}: {preview.refusal}", BAD), plain(f"{key} has the options.")]
        self.query_one("#found PlainText", PlainText).show(Text("\n").join(lines))
        self.query_one("#channels", Grid).show(
            log_summary.HEADINGS, log_summary.channel_rows(summary) if summary else []
        )
        numbered = [[str(number), line.replace("\t", " → ")] for number, line in enumerate(preview.lines, 1)]
        self.query_one("#lines", Grid).show(("line", "text"), numbered)

    def _ask(self, title: str, fields: list[Field], options: Callable[[list[str]], LogOptions], text: str) -> None:
        def submit(typed: list[str], accepted: Accept, refused: Refuse) -> None:
            try:
                corrected = options(typed)
            except InputError as error:
                refused(str(error))
            else:
                accepted()
                self._read(corrected)

        self.app.push_screen(Form(title, fields, submit, text))

    def action_correct(self) -> None:
        before, summary = self._preview.options, self._preview.summary
        fields = option_fields(before, summary["read_as"] if summary else {})
        self._ask("How to read it", fields, partial(options_of, before), "What is blank is guessed.")

    def action_unit(self) -> None:
        channels, row = (self._preview.summary or {}).get("channels", []), self.query_one("#channels", Grid).chosen
        if row < len(channels):
            before, name = self._preview.options, channels[row]["name"]
            self._ask(
                f"The unit of {name}",
                [Field("unit", channels[row]["unit"], hint="like °C or mV")],
                lambda typed: replace(before, units={**before.units, name: _known_unit(typed[0])}),
                "The numbers stay as they are.",
            )

    def on_data_table_row_selected(self, event: Grid.RowSelected) -> None:
        event.stop()
        if event.data_table.id == "channels":
            self.action_unit()

    def action_write(self) -> None:
        def write(run: Path) -> Path:
            from thermobench.core.run.importing.import_log import import_log

            if run.exists():
                raise InputError(f"run: {run} is there already; choose another name")
            import_log(self._path, self._preview.options, run, operator())
            return run

        def submit(typed: list[str], accepted: Accept, refused: Refuse) -> None:
            def written(run: Path) -> None:
                accepted()
                if self.is_attached:
                    self.dismiss(run)

            run_in_background(self.app, partial(write, Path(typed[0]).expanduser()), written, refused)

        if self._preview.summary:
            self.app.push_screen(Form("Import", [Field("run", str(self._path.with_suffix(".bench")))], submit))
        else:
            self.base_app.show_warning("It cannot be read yet; correct it first.")


def _known_unit(text: str) -> str:
    unit(bench_unit(text))
    return text
