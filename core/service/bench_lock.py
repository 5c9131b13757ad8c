"""A recorder's hold on its bench: the lock, what its file says, and the signals that come to whoever holds it.

It is light, so that all-off is heard before anything heavy has been loaded. Each all-off runs on a thread of its own,
and waits there for the hardware. `_writing` guards the lock's file.
"""

import os
import threading
from concurrent.futures import Future
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from thermobench.core import posix
from thermobench.core.service.folder import BenchFolder
from thermobench.core.store.rows import RECORDER

if TYPE_CHECKING:
    from thermobench.core.bench.hardware import Hardware


class BenchLock:
    def __init__(self, bench: BenchFolder) -> None:
        self.bench = bench
        self.terminated = False
        self._lock, self._info = bench.claim(os.getpid())
        self._writing = threading.Lock()
        self._hardware: Future[Hardware] = Future()
        posix.watch_signals(self._all_off, self.terminate)

    @property
    def is_held(self) -> bool:
        return self.bench.holds(self._lock)

    @property
    def all_off_was_asked(self) -> bool:
        return self._info.offs_heard > 0

    @property
    def trouble(self) -> str:
        return self._info.trouble

    def attach(self, hardware: "Hardware") -> None:
        """From now on an all-off is carried out, and so is any that was heard before."""
        self._hardware.set_result(hardware)

    def announce_run(self, run: Path) -> None:
        self._info.run, self._info.recording = self.bench.name_of(run), True
        self._write_info()

    def announce_trouble(self, trouble: str) -> None:
        self._info.trouble = trouble
        self._write_info()

    def release(self) -> None:
        with self._writing:
            os.close(self._lock)
            self._lock = -1

    def terminate(self) -> None:
        self.terminated = True
        if self._hardware.done():
            self._hardware.result().writer.wake.set()

    def _all_off(self, stop: bool) -> None:
        with self._writing:
            self._info.offs_heard += 1
            heard = self._info.offs_heard
        self._write_info()
        gate = self._hardware.result().gate
        outcome = gate.stop(RECORDER) if stop else gate.close("All off")
        error = outcome.exception()
        with self._writing:
            self._info.off_report, self._info.off_failed = str(error or outcome.result()), bool(error)
            self._info.offs_done = max(self._info.offs_done, heard)
        self._write_info()

    def _write_info(self) -> None:
        with self._writing, suppress(OSError):  # the heaters go off all the same
            self._info.write(self._lock)
