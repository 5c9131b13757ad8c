"""A bench's past runs, and the studies in and under its folder."""

import os
import re
import sqlite3
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.widgets import DataTable

from thermobench.core.errors import BenchError
from thermobench.core.files.text import LARGEST_TOML, parse_toml, read_text
from thermobench.core.numbers import duration
from thermobench.core.service import client
from thermobench.core.service.folder import BenchFolder
from thermobench.core.store.run_file import RunFile
from thermobench.tui.app.background import run_in_background
from thermobench.tui.app.base import KeyedScreen
from thermobench.tui.app.widgets.grid import Grid
from thermobench.tui.app.widgets.keys import KeyBar
from thermobench.tui.app.widgets.plain_text import PlainText
from thermobench.tui.console.formatting import when

_HEADINGS = ("file", "when", "method", "length", "states", "title")
_DEEPEST, _MOST_FOLDERS = 3, 2000


def _files(top: Path) -> Iterator[Path]:
    for folder, inner, names in islice(os.walk(top), _MOST_FOLDERS):
        deep = len(Path(folder).relative_to(top).parts) >= _DEEPEST
        inner[:] = [] if deep else sorted(name for name in inner if not name.startswith("."))
        yield from (Path(folder, name) for name in names if re.fullmatch(r"[^.].*\.(bench|toml)", name))


def _describe(bench: BenchFolder, path: Path) -> list[str] | None:
    changed = when(path.stat().st_mtime, seconds=False)
    if path.suffix == ".toml":
        with suppress(BenchError):
            table = parse_toml(read_text(path, LARGEST_TOML))
            if isinstance(table.get("method"), str):
                return [changed, table["method"], "study", "", str(table.get("title", ""))]
        return None
    try:
        with RunFile(path) as file:
            layout = file.setup().layout
            title = f"{layout.name} (simulated)" if layout.simulated else layout.name
            if client.is_recorded(bench, path):
                title = f"RECORDING: {title}"
            began = when(file.get("started") or 0, seconds=False)
            return [began, layout.method or "", duration(file.extent()[1]), str(file.latest_id("state")), title]
    except (BenchError, sqlite3.Error) as error:
        return [changed, "", "", "", f"UNREADABLE{str(error).removeprefix(str(path))}"]


def _list_runs_and_studies(bench: BenchFolder) -> list[list[str]]:
    """Newest first."""
    rows = []
    for path in _files(bench.path):
        with suppress(OSError):
            if cells := _describe(bench, path):
                rows.append([str(path.relative_to(bench.path)), *cells])
    return sorted(rows, key=lambda cells: (cells[1], cells[0]), reverse=True)


class Browser(KeyedScreen[Path | None]):
    """Is dismissed with the file to open."""

    HELP = "Enter opens a run or a study. A run that is going goes on meanwhile."
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape,q", "dismiss", "Close", key_display="q", tooltip="Leave the list")
    ]

    def __init__(self, bench: BenchFolder) -> None:
        super().__init__()
        self._bench = bench
        self._rows: list[list[str]] = []

    def compose(self) -> ComposeResult:
        yield Grid("Runs and studies", spare=("states", "when", "length"))
        yield PlainText("Looking...", id="detail")
        yield KeyBar()

    def on_mount(self) -> None:
        run_in_background(
            self.app, lambda: _list_runs_and_studies(self._bench), self._show, self.query_one("#detail", PlainText).show
        )

    def _show(self, rows: list[list[str]]) -> None:
        self._rows = rows
        self.query_one(Grid).show(_HEADINGS, rows)
        if not rows:
            self.query_one("#detail", PlainText).show(f"There is no run and no study in or under {self._bench.path}.")

    def on_data_table_row_highlighted(self, event: DataTable.RowHighlighted) -> None:
        if event.cursor_row < len(self._rows):
            file, began, *_, title = self._rows[event.cursor_row]
            self.query_one("#detail", PlainText).show(f"Enter opens {file}, of {began}: {title}")

    def on_data_table_row_selected(self, event: DataTable.RowSelected) -> None:
        self.dismiss(self._bench.path / self._rows[event.cursor_row][0])
