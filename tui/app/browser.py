"""A bench's past runs, and the studies in and under its folder."""

from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType

from thermobench.core.errors import BenchError
from thermobench.core.files.finding import files_under
from thermobench.core.files.text import LARGEST_TOML, parse_toml, read_text
from thermobench.core.service import client
from thermobench.core.service.folder import BenchFolder
from thermobench.core.service.run_list import RunSummary, main_result, summarise_run
from thermobench.tui.app.background import keys_of, run_in_background
from thermobench.tui.app.base import KeyedScreen
from thermobench.tui.app.log_chooser import choose_log
from thermobench.tui.app.widgets.grid import Grid
from thermobench.tui.app.widgets.keys import KeyBar
from thermobench.tui.app.widgets.plain_text import PlainText
from thermobench.tui.console.formatting import when

_HEADINGS = ("date", "item", "customer", "result", "method", "file")
_RESULT = 2  # among the cells of what was found


@dataclass
class _Found:
    path: Path
    began: float
    cells: list[str]  # under `_HEADINGS`, from the item to the method
    run: RunSummary | None = None


def _describe(bench: BenchFolder, path: Path) -> _Found | None:
    if path.suffix == ".bench":
        run = summarise_run(path)
        item = f"RECORDING: {run.label}" if client.is_recorded(bench, path) else run.label
        result = f"UNREADABLE: {run.error}" if run.error else "..." if run.states else ""
        return _Found(path, run.began, [item, run.customer, result, run.method], run)
    with suppress(BenchError):
        table = parse_toml(read_text(path, LARGEST_TOML))
        if isinstance(table.get("method"), str):
            title = str(table.get("title") or path.relative_to(bench.path))
            return _Found(path, path.stat().st_mtime, [title, "", "a study", table["method"]])
    return None


def _list_runs_and_studies(bench: BenchFolder) -> list[_Found]:
    """Newest first."""
    found = []
    for path in files_under(bench.path, "bench|toml"):
        with suppress(OSError):
            found.append(_describe(bench, path))
    return sorted(filter(None, found), key=lambda each: (int(each.began // 60), each.path), reverse=True)


class Browser(KeyedScreen[Path | None]):
    """Is dismissed with the file to open."""

    HELP = "Enter opens a run or a study, and / filters the list. A run that is going goes on meanwhile."
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("slash", "filter", "Filter", key_display="/", tooltip="Only the rows that hold what you type"),
        Binding("i", "import_log", "Import", tooltip="Make a run of another logger's file"),
        Binding("escape,q", "dismiss", "Close", key_display="Esc", tooltip="Leave the list"),
    ]

    def __init__(self, bench: BenchFolder) -> None:
        super().__init__()
        self._bench = bench
        self._found: list[_Found] = []

    def compose(self) -> ComposeResult:
        yield self.base_app.banner()
        yield Grid("Runs and studies", spare=("file", "method"))
        yield PlainText("Looking...", id="detail")
        yield KeyBar()

    def on_mount(self) -> None:
        detail = self.query_one("#detail", PlainText)
        run_in_background(self.app, partial(_list_runs_and_studies, self._bench), self._take, detail.show)

    def action_import_log(self) -> None:
        choose_log(self.base_app, self._bench, self._open)

    def _open(self, path: Path) -> None:
        self.dismiss(path)

    def _take(self, found: list[_Found]) -> None:
        self._found = found
        self._show()
        if not found:
            self.query_one("#detail", PlainText).show(f"There is no run and no study in or under {self._bench.path}.")
        self._reduce([each for each in found if each.run and each.run.states])

    def _reduce(self, waiting: list[_Found]) -> None:
        """One after another, while the list is open."""

        def done(text: str) -> None:
            waiting[0].cells[_RESULT] = text
            self._show()
            self._reduce(waiting[1:])

        if waiting and self.is_attached and (run := waiting[0].run):
            with keys_of(self.app).aside():
                run_in_background(self.app, lambda: main_result(run).text, done, done)

    def _show(self) -> None:
        rows = [
            [when(each.began, seconds=False), *each.cells, str(each.path.relative_to(self._bench.path))]
            for each in self._found
        ]
        self.query_one(Grid).show(_HEADINGS, rows)
        self.on_data_table_row_highlighted()

    def on_data_table_row_highlighted(self) -> None:
        if (row := self.query_one(Grid).chosen) < len(self._found):
            found = self._found[row]
            text = f"{found.path.relative_to(self._bench.path)}: {', '.join(filter(None, found.cells))}"
            self.query_one("#detail", PlainText).show(text)

    def on_data_table_row_selected(self) -> None:
        self.dismiss(self._found[self.query_one(Grid).chosen].path)
