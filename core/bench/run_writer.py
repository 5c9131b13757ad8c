"""The recorder's way into the run file, and its run time. A disk that fails stops nothing else.

Any thread may queue a write. Only the recorder's own thread calls `flush`, and so touches the file.
"""

import sqlite3
import sys
import threading
import time
from collections import deque
from collections.abc import Callable

from thermobench.core.bench.clock import Clock
from thermobench.core.store.rows import RECORDER, Stamp
from thermobench.core.store.run_file import RunFile, explain

_RETRY = 2.0
_MOST_WAITING = 20_000  # writes kept in memory for the disk to come back: two days of scans every 10 s


class RunWriter:
    def __init__(self, clock: Clock) -> None:
        self.clock = clock
        self.wake = threading.Event()  # set when the recorder's loop has something to do
        self.changes: deque[str] = deque()  # what was done to the bench, for the steady-state watch
        self.has_news = False  # the screens should hear at once
        self._zero = clock.now()
        self._waiting: deque[Callable[[RunFile], None]] = deque()
        self._retry_at = 0.0
        self.failure: str | None = None  # why the run file cannot be written

    def resume_at(self, t: float) -> None:
        self._zero = self.clock.now() - t

    def now(self) -> float:
        """Run time."""
        return round(self.clock.now() - self._zero, 6)

    def stamp(self, operator: str = RECORDER) -> Stamp:
        return Stamp(self.now(), self.clock.utc(), operator)

    @property
    def is_full(self) -> bool:
        return len(self._waiting) >= _MOST_WAITING

    def write(self, record: Callable[[RunFile], None]) -> None:
        self._waiting.append(record)

    def add_diary(self, kind: str, text: str, operator: str = RECORDER) -> None:
        stamp = self.stamp(operator)
        self.write(lambda file: file.add_diary(stamp, kind, text))
        self.has_news = True
        self.wake.set()

    def add_set_point(self, name: str, value: float, mode: str, operator: str, cause: str = "") -> None:
        stamp = self.stamp(operator)
        self.write(lambda file: file.add_set_point(stamp, name, value, mode))
        self.changes.append(cause or f"{name} was set")

    def flush(self, file: RunFile) -> bool:
        """True when all that was added is on the disk."""
        if not (count := len(self._waiting)):
            return True
        if self.failure and time.monotonic() < self._retry_at:
            return False
        try:
            with file.transaction():
                for record in list(self._waiting)[:count]:
                    record(file)
        except sqlite3.Error as error:
            self.report_failure(explain(error, file.path))
            self._retry_at = time.monotonic() + _RETRY / self.clock.speed
            return False
        for _ in range(count):
            self._waiting.popleft()
        if self.failure:
            self.add_diary("fault", f"The run file could not be written for a while ({self.failure}).")
            self.failure = None
        return True

    def report_failure(self, failure: str) -> None:
        if self.failure is None:
            self.failure = failure
            try:
                print(failure, file=sys.stderr, flush=True)
            except OSError:  # the log is on the same disk
                return
