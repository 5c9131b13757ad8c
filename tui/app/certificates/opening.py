"""The ways to these screens. They are loaded only when they are asked for, and off the screen's thread."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from textual.screen import Screen

from thermobench.tui.app.background import run_in_background
from thermobench.tui.app.base import BaseApp
from thermobench.tui.app.viewer import Viewer


def open_certificates(app: Viewer) -> None:
    def prepare() -> Callable[[], Screen[None]]:
        from thermobench.tui.app.certificates.issue_screen import IssueScreen

        subject = app.subject
        folder = subject.bench.path if subject.snapshot else subject.path.absolute().parent
        # A demonstration's folder is deleted when it ends.
        return partial(IssueScreen, subject.path, folder, Path.cwd() if app.demo else None)

    run_in_background(app, prepare, lambda make: app.push_screen(make()), app.show_error)


def open_laboratory(app: BaseApp[Any], folder: Path, closed: Callable[[], object]) -> None:
    def prepare() -> Callable[[], Screen[None]]:
        from thermobench.tui.app.certificates.laboratory_screen import LaboratoryScreen

        return partial(LaboratoryScreen, folder)

    def returned(_: None) -> None:
        closed()

    run_in_background(app, prepare, lambda make: app.push_screen(make(), returned), app.show_error)
