"""When each scan is taken, and what cannot wait for the disk: the interlocks, the gate's timers and the loops.

In real time `_step` runs on the loop's own thread, and hands its scans to the recorder's through `taken`. A simulated
bench that runs faster takes its steps on the recorder's thread, so that its plan keeps up with its scans.
"""

import math
import sys
import threading
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from thermobench.core.bench.clock import is_virtual
from thermobench.core.bench.control.watchdogs import Watchdogs
from thermobench.core.bench.run_writer import RunWriter
from thermobench.core.bench.safety.controls import Controls
from thermobench.core.bench.scan.acquisition import Acquisition, Row
from thermobench.core.bench.scan.manual_entries import ManualEntries
from thermobench.core.run.run import Run
from thermobench.core.store.rows import Entry
from thermobench.core.store.scans import Scans

_LATEST = 1.0  # seconds; on a fast bench, scans that are no later than this are still taken
_LOOK = 0.04  # real seconds between looks at whether to stop
_TICK = 0.25  # real seconds between looks at the timers, at most
_TURN = 0.0005  # real seconds for which a busy thread may keep the interpreter; 5 ms is a quarter of a period


@dataclass(frozen=True)
class TakenScan:
    row: Row
    scan: Scans  # the row, converted
    front: bool
    joining: dict[str, Entry]


class ScanLoop:
    def __init__(
        self, run: Run, acquisition: Acquisition, controls: Controls, manual: ManualEntries, writer: RunWriter
    ) -> None:
        self._run, self._acquisition, self._controls = run, acquisition, controls
        self._manual, self._writer = manual, writer
        self._watchdogs = Watchdogs(controls.outputs.values())
        self._last = run.file.extent()[1]
        self._period = run.config.bench.scan_period
        self._latest = _LATEST if acquisition.fast else 0.0
        self._thread: Future[None] | None = None
        self.threaded = writer.clock.speed <= 1 or (acquisition.fast and not is_virtual(writer.clock))
        self.due = self._writer.now()
        self.scanning: tuple[float, float] | None = None  # its run time and UTC
        self._began = -math.inf
        self._kept = True  # the scan that is going is one for the record, not only for the interlocks
        self.overruns = 0
        self.taken: deque[TakenScan] = deque()

    @contextmanager
    def running(self) -> Iterator[None]:
        if not self.threaded:
            yield
            return
        stop, turn = threading.Event(), sys.getswitchinterval()
        if self._acquisition.fast:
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
                stop.wait(min((self.next_step - self._writer.now()) / self._writer.clock.speed, _TICK))

    def step(self) -> None:
        if self._thread is None:
            self._step()
        elif self._thread.done():
            self._thread.result()  # nothing guards the heaters any more, so the recorder must end too

    @property
    def next_step(self) -> float:
        """The run time at which there is something to do."""
        return min(self.due, self._guard_due(), self._controls.gate.next_deadline, self._watchdogs.next_due)

    def _guard_due(self) -> float:
        """A scan only for the interlocks, unless a kept one follows soon enough."""
        interval = self._controls.guard_interval
        due = self._began + interval
        return due if interval < self._period and self.due - max(due, self._writer.now()) >= interval / 2 else math.inf

    def _step(self) -> None:
        self._controls.tick()
        self._watchdogs.feed(self._writer.now())
        now = self._writer.now()
        if not self.scanning and now >= min(self.due, self._guard_due()) - 1e-6:
            self._begin(now)
        if self.scanning and self._acquisition.is_complete():
            (began, utc), self.scanning = self.scanning, None
            joining = self._manual.take_waiting() if self._kept else {}
            entered = {self._manual.columns[name]: entry.value for name, entry in joining.items()}
            row = self._acquisition.finish(entered, self._kept)
            if row is None or not self._take(row, began, utc, joining):
                self._manual.put_back(joining)

    def _begin(self, now: float) -> None:
        self.scanning, self._began, self._kept = (now, self._writer.clock.utc()), now, now >= self.due - 1e-6
        if self._kept:
            # The next is due on the same grid, so the period never drifts, and missed ones are not made up for.
            missed = int((now - self.due) // self._period) if now - self.due > self._latest else 0
            self.due += (missed + 1) * self._period
            self.overruns += missed
        self._acquisition.begin()

    def _take(self, row: Row, began: float, utc: float, joining: dict[str, Entry]) -> bool:
        """Review it, and hand it on if it is to be kept."""
        self._last = t = round(max(began if row.at is None else row.at, self._last + 1e-6), 6)
        converter = self._run.converter
        scan = converter.convert(Scans(np.array([t]), np.array([utc + t - began]), row.raw[None], row.quality[None]))
        values, quality = scan.values[0].tolist(), scan.quality[0].tolist()
        self._controls.review(t, values, quality, converter.averaged)
        if not self._kept:
            return False
        self._controls.work_loops(t, values, quality)
        if self._writer.is_full:
            return False
        self.taken.append(TakenScan(row, scan, self._acquisition.input == "front", joining))
        self._writer.wake.set()
        return True
