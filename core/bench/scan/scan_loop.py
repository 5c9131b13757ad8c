"""When each scan is taken, and what cannot wait for the disk: the interlocks and the loops.

On a fast bench `_step` runs on the loop's own thread, and hands its scans to the recorder's through `taken`.
"""

import sys
import threading
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass

import numpy as np

from thermobench.core.bench.clock import is_virtual
from thermobench.core.bench.run_writer import RunWriter
from thermobench.core.bench.safety.controls import Controls
from thermobench.core.bench.scan.acquisition import Acquisition, Row
from thermobench.core.bench.scan.manual_entries import ManualEntries
from thermobench.core.run.run import Run
from thermobench.core.store.rows import Entry
from thermobench.core.store.scans import Scans

_LATEST = 1.0  # seconds; on a fast bench, scans that are no later than this are still taken
_LOOK = 0.04  # real seconds between looks at whether to stop
_TURN = 0.0005  # real seconds for which a busy thread may keep the interpreter; 5 ms is a quarter of a period


@dataclass(frozen=True)
class TakenScan:
    row: Row
    scan: Scans  # the row, converted
    front: bool
    joining: dict[str, Entry]


class ScanLoop:
    """Slow benches call `step` from the recorder's loop. A fast one scans on a thread of its own."""

    def __init__(
        self, run: Run, acquisition: Acquisition, controls: Controls, manual: ManualEntries, writer: RunWriter
    ) -> None:
        self._run, self._acquisition, self._controls = run, acquisition, controls
        self._manual, self._writer = manual, writer
        self._last = run.file.extent()[1]
        self._period = run.config.bench.scan_period
        self._latest = _LATEST if acquisition.fast else 0.0
        self._thread: Future[None] | None = None
        self.threaded = acquisition.fast and not is_virtual(writer.clock)
        self.due = self._writer.now()
        self.scanning: tuple[float, float] | None = None  # its run time and UTC
        self.overruns = 0
        self.taken: deque[TakenScan] = deque()

    @contextmanager
    def running(self) -> Iterator[None]:
        if not self.threaded:
            yield
            return
        stop, turn = threading.Event(), sys.getswitchinterval()
        sys.setswitchinterval(_TURN)
        with ThreadPoolExecutor(1, "scan loop") as pool:
            self._thread = pool.submit(self._scan_until, stop)
            try:
                yield
            finally:
                stop.set()
                sys.setswitchinterval(turn)

    def _scan_until(self, stop: threading.Event) -> None:
        while not stop.is_set():
            self._step()
            if self.scanning:
                self._acquisition.wait(_LOOK)
            else:
                stop.wait((self.due - self._writer.now()) / self._writer.clock.speed)

    def step(self) -> None:
        if self._thread is None:
            self._step()
        elif self._thread.done():
            self._thread.result()  # nothing guards the heaters any more, so the recorder must end too

    def _step(self) -> None:
        acquisition, now = self._acquisition, self._writer.now()
        if not self.scanning and now >= self.due - 1e-6:
            self.scanning = (now, self._writer.clock.utc())
            # The next is due on the same grid, so the period never drifts, and missed ones are not made up for.
            missed = int((now - self.due) // self._period) if now - self.due > self._latest else 0
            self.due += (missed + 1) * self._period
            self.overruns += missed
            acquisition.begin()
        if self.scanning and acquisition.is_complete():
            (began, utc), self.scanning = self.scanning, None
            joining = self._joining()
            row = acquisition.finish({self._manual.columns[name]: entry.value for name, entry in joining.items()})
            if row is None or not self._take(row, began, utc, joining):
                for name, entry in joining.items():
                    self._manual.waiting.setdefault(name, entry)

    def _joining(self) -> dict[str, Entry]:
        """One at a time, since another thread may be adding to them."""
        joining = {}
        for name in list(self._manual.waiting):
            with suppress(KeyError):  # struck out meanwhile
                joining[name] = self._manual.waiting.pop(name)
        return joining

    def _take(self, row: Row, began: float, utc: float, joining: dict[str, Entry]) -> bool:
        self._last = t = round(max(began if row.at is None else row.at, self._last + 1e-6), 6)
        raw = Scans(np.array([t]), np.array([utc + t - began]), row.raw[None], row.quality[None])
        scan = self._run.converter.convert(raw)
        self._controls.review(t, scan.values[0].tolist(), scan.quality[0].tolist())
        if self._writer.is_full:
            return False
        self.taken.append(TakenScan(row, scan, self._acquisition.input == "front", joining))
        return True
