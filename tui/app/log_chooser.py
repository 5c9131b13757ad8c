"""Choosing the log to import."""

from collections.abc import Callable
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from thermobench.core.files.finding import files_under
from thermobench.core.service.folder import BenchFolder
from thermobench.tui.app.background import run_in_background
from thermobench.tui.app.base import BaseApp
from thermobench.tui.app.import_screen import ImportScreen
from thermobench.tui.app.widgets.dialog import Accept, Choice, Field, Form, Refuse

_ENDINGS = "(?i:csv|tsv|txt|dat|log|lvm|asc|xlsx|parquet)"
_MOST_LISTED = 500


def choose_log(app: BaseApp[Any], bench: BenchFolder, imported: Callable[[Path], object]) -> None:
    """`imported` is given the new run."""

    def closed(run: Path | None) -> None:
        if run:
            imported(run)

    def preview(path: Path) -> None:
        # The callback goes to whoever pushed the screen, and the dialog that is closing would never hear it.
        app.call_later(show, path)

    def show(path: Path) -> None:
        app.push_screen(ImportScreen(path), closed)

    def submit(typed: list[str], accepted: Accept, refused: Refuse) -> None:
        try:
            (path := Path(typed[0]).expanduser()).stat()
        except (OSError, RuntimeError):
            refused("file: there is no such file; give its whole path")
        else:
            accepted()
            preview(path)

    def offer(paths: list[Path]) -> None:
        choices: list[Choice] = [(str(path.relative_to(bench.path)), partial(preview, path)) for path in paths]
        ask = partial(app.push_screen, Form("Import a log", [Field("file", hint="its path")], submit))
        app.choose("Import a log", [*choices, ("A file elsewhere", ask)])

    run_in_background(
        app, lambda: sorted(islice(files_under(bench.path, _ENDINGS), _MOST_LISTED)), offer, app.show_error
    )
