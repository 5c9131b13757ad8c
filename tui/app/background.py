"""Slow work, off the screen's thread."""

import sqlite3
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError
from contextlib import suppress
from pathlib import Path
from queue import SimpleQueue
from typing import TYPE_CHECKING, Any, TypeVar

from textual.app import App
from textual.css.query import NoMatches

from thermobench.core.errors import BenchError
from thermobench.core.store.run_file import RunFile, explain

if TYPE_CHECKING:
    from thermobench.core.run.run import Run

Outcome = TypeVar("Outcome")


def _run_job(
    app: App[Any], job: Callable[[], Outcome], done: Callable[[Outcome], object], failed: Callable[[str], object]
) -> None:
    """Do a job on this thread, and hand its outcome or its message to the screen's."""

    def deliver(callback: Callable[[Any], object], value: object) -> None:
        with suppress(NoMatches):  # the page or the dialog is closing
            callback(value)

    def hand_back(callback: Callable[[Any], object], value: object) -> None:
        with suppress(RuntimeError, CancelledError):  # the app has closed meanwhile
            app.call_from_thread(app.call_later, deliver, callback, value)

    try:
        outcome = job()
    except BenchError as error:
        hand_back(failed, str(error))
    except sqlite3.Error as error:
        hand_back(failed, explain(error, "the run file"))
    except Exception as error:  # the screen must outlive this, to show the readings and to take all-off
        hand_back(failed, f"this could not be done: {error!r}")
    else:
        hand_back(done, outcome)


def run_in_background(
    app: App[Any], job: Callable[[], Outcome], done: Callable[[Outcome], object], failed: Callable[[str], object]
) -> None:
    """On a thread of its own, so that all-off never queues behind anything. It is finished even if the screen quits."""
    threading.Thread(target=_run_job, args=(app, job, done, failed)).start()


class RunReader:
    """A thread with its own connection to the run. Of the jobs that wait under one key, only the newest is done."""

    def __init__(self, app: App[Any], path: Path) -> None:
        self._app, self._path = app, path
        self._queue: SimpleQueue[str | None] = SimpleQueue()
        self._jobs: dict[str, Callable[[], None]] = {}
        self._file: RunFile | None = None
        self._run: Run | None = None
        threading.Thread(target=self._serve, daemon=True).start()

    @property
    def file(self) -> RunFile:
        """Only inside a job."""
        self._file = self._file or RunFile(self._path)
        return self._file

    @property
    def run(self) -> "Run":
        """Only inside a job. The first use loads numpy, pydantic and pint."""
        from thermobench.core.run.run import Run

        self._run = self._run or Run(self.file)
        self._run.refresh()
        return self._run

    def submit(
        self, key: str, job: Callable[[], Outcome], done: Callable[[Outcome], object], failed: Callable[[str], object]
    ) -> None:
        self._jobs[key] = lambda: _run_job(self._app, job, done, failed)
        self._queue.put(key)

    def close(self) -> None:
        self._jobs.clear()
        self._queue.put(None)

    def _serve(self) -> None:
        while (key := self._queue.get()) is not None:
            if job := self._jobs.pop(key, None):
                job()
        if self._file:
            self._file.close()
