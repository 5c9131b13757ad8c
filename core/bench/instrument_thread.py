"""An instrument with the one thread that talks to it, so that a slow or failing one holds up no other.

Any thread may `submit` a job. The driver, and all that tells of its link, belong to the instrument's thread.
"""

from collections.abc import Callable
from concurrent.futures import Executor, Future
from typing import TypeVar

from thermobench.core.bench.interfaces import Cautioning, Instrument
from thermobench.core.bench.run_writer import RunWriter
from thermobench.core.errors import InstrumentError, RefusalError

Outcome = TypeVar("Outcome")
_FIRST_RETRY, _SLOWEST_RETRY = 1.0, 20.0
_MOST_IN_DIARY = 4


class InstrumentThread:
    """Without a `thread`, jobs run at once on the caller's, as a virtual clock needs."""

    def __init__(self, name: str, driver: Instrument, writer: RunWriter, thread: Executor | None) -> None:
        self.name, self.driver = name, driver
        self.identity = ""
        self.connected = False
        self.fault: str | None = None
        self.on_connect: list[Callable[[], None]] = []
        self._writer = writer
        self._thread = thread
        self._retry_at = self._pause = 0.0
        self._faults_in_diary: set[str] = set()  # of this outage
        self._cautioning = driver if isinstance(driver, Cautioning) else None
        self._cautions_told = 0

    def submit(self, job: Callable[[], Outcome], urgent: bool = False) -> Future[Outcome]:
        """An `urgent` job tries a lost link at once, and is tried a second time if it loses the link itself."""
        if self._thread:
            future = self._thread.submit(self._run, job, urgent)
            future.add_done_callback(lambda _: self._writer.wake.set())
            return future
        future = Future()
        try:
            future.set_result(self._run(job, urgent))
        except Exception as error:
            future.set_exception(error)
        return future

    def _run(self, job: Callable[[], Outcome], urgent: bool) -> Outcome:
        if not self.connected and not urgent and self._writer.now() < self._retry_at:
            raise InstrumentError(self.fault)
        again = urgent and self.connected
        try:
            if not self.connected:
                self._connect()
            outcome = job()
        except InstrumentError as error:
            if isinstance(error, RefusalError) and self.connected:
                raise RefusalError(f"{self.name}: {error}") from None
            self._lose(error)
            if again:
                return self._run(job, urgent)
            raise InstrumentError(self.fault) from None
        if self.fault:
            self._writer.add_diary("instrument", f"{self.name} answers again: {self.identity}")
            self._faults_in_diary.clear()
        self.fault, self._pause = None, 0.0
        if self._cautioning:
            for caution in self._cautioning.cautions[self._cautions_told :]:
                self._writer.add_diary("fault", f"{self.name}: {caution}")
                self._cautions_told += 1
        return outcome

    def _connect(self) -> None:
        self.identity = self.driver.connect()
        for prepare in self.on_connect:
            prepare()
        self.connected = True

    def _lose(self, error: InstrumentError) -> None:
        self.driver.close()
        self.connected = False
        text = f"{self.name}: {error}"
        if text not in self._faults_in_diary and len(self._faults_in_diary) < _MOST_IN_DIARY:
            self._faults_in_diary.add(text)
            self._writer.add_diary("fault", text)
        self.fault = text
        self._retry_at = self._writer.now() + self._pause
        self._pause = min(max(2 * self._pause, _FIRST_RETRY), _SLOWEST_RETRY)

    def close(self) -> None:
        if self._thread:
            self._thread.submit(self.driver.close)
            self._thread.shutdown(wait=False)
        else:
            self.driver.close()
