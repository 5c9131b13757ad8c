"""Slow work, off the screen's thread."""

import sqlite3
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from queue import SimpleQueue
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from textual.app import App
from textual.css.query import NoMatches

from thermobench.core.errors import BenchError
from thermobench.core.store.run_file import RunFile, explain
from thermobench.tui.app.key_queue import KeyQueue

if TYPE_CHECKING:
    from thermobench.core.run.run import Run

Outcome = TypeVar("Outcome")


class _Job(Generic[Outcome]):
    """Made on the screen's thread, where its outcome is also delivered."""

    def __init__(
        self,
        app: App[Any],
        work: Callable[[], Outcome],
        done: Callable[[Outcome], object],
        failed: Callable[[str], object],
    ) -> None:
        self._app, self._work, self._done, self._failed = app, work, done, failed
        self._keys = keys_of(app)
        self._release = self._keys.hold()

    def release(self) -> None:
        if self._release:
            self._release()

    def run(self) -> None:
        try:
            outcome = self._work()
        except BenchError as error:
            self._hand_back(self._failed, str(error))
        except sqlite3.Error as error:
            self._hand_back(self._failed, explain(error, "the run file"))
        except Exception as error:  # the screen must outlive this, to show the readings and to take all-off
            self._hand_back(self._failed, f"this could not be done: {error!r}")
        else:
            self._hand_back(self._done, outcome)

    def _hand_back(self, callback: Callable[[Any], object], value: object) -> None:
        with suppress(RuntimeError):  # the app has closed meanwhile
            self._app.call_later(self._deliver, callback, value)

    def _deliver(self, callback: Callable[[Any], object], value: object) -> None:
        # What follows from a job that held no key holds none either, or a fast bench would never let one through.
        with suppress(NoMatches), self._keys.aside(self._release is None):  # NoMatches: its page is closing
            callback(value)
        self.release()


def keys_of(app: App[Any]) -> KeyQueue:
    """Each of the program's apps has one."""
    keys: KeyQueue = vars(app)["key_queue"]
    return keys


def run_in_background(
    app: App[Any], job: Callable[[], Outcome], done: Callable[[Outcome], object], failed: Callable[[str], object]
) -> None:
    """On a thread of its own, so that all-off never queues behind anything. It is finished even if the screen quits."""
    threading.Thread(target=_Job(app, job, done, failed).run).start()


class RunReader:
    """A thread with its own connection to the run. Of the jobs that wait under one key, only the newest is done."""

    def __init__(self, app: App[Any], path: Path) -> None:
        self._app, self._path = app, path
        self._queue: SimpleQueue[str | None] = SimpleQueue()
        self._jobs: dict[str, _Job[Any]] = {}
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
        if replaced := self._jobs.pop(key, None):
            replaced.release()
        self._jobs[key] = _Job(self._app, job, done, failed)
        self._queue.put(key)

    def close(self) -> None:
        self._jobs.clear()
        self._queue.put(None)

    def _serve(self) -> None:
        while (key := self._queue.get()) is not None:
            if job := self._jobs.pop(key, None):
                job.run()
        if self._file:
            self._file.close()
