"""A bench's folder: its configuration, its runs, and the lock by which its one recorder is known."""

import json
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from thermobench.core import posix
from thermobench.core.errors import BenchError, InputError

_INFO_SIZE = 8192


@dataclass
class RecorderInfo:
    """What the lock file says. It is overwritten in place, so that all-off is answered on a full disk too."""

    pid: int = 0
    run: str = ""
    recording: bool = False
    offs_heard: int = 0
    offs_done: int = 0
    off_report: str = ""
    off_failed: bool = False
    trouble: str = ""  # why the run file cannot be written

    def write(self, lock: int) -> None:
        fields = asdict(self) | {"off_report": self.off_report[:500], "trouble": self.trouble[:500]}
        os.pwrite(lock, json.dumps(fields).encode().ljust(_INFO_SIZE), 0)


class BenchFolder:
    def __init__(self, config: Path) -> None:
        self.config = config / "config.toml" if config.is_dir() else config
        self.path = self.config.absolute().parent
        self.runs = self.path / "runs"
        self.private = self.path / ".thermobench"
        self.log = self.private / "recorder.log"
        self.simulator = self.private / "simulator.json"
        self.stay_off = self.private / "all-off"  # left by an all-off that no recorder heard
        self._lock = self.private / "recorder.lock"
        self._supervisor_lock = self.private / "supervisor.lock"

    def require(self) -> None:
        if not self.config.exists() and not self._lock.exists():
            raise InputError(
                f"{self.config}: there is no bench here; make one with `thermobench init`, or give --config"
            )

    def claim(self, pid: int = 0) -> tuple[int, RecorderInfo]:
        """Become the one process that may touch the instruments. A recorder gives its `pid`, to be signalled."""
        self.private.mkdir(0o700, exist_ok=True)
        lock = posix.take_lock(self._lock)
        if lock is None:
            raise BenchError("this bench has a recorder already; see `thermobench status`")
        info = RecorderInfo(pid, self._info().run)
        info.write(lock)
        return lock, info

    @contextmanager
    def held(self) -> Iterator[None]:
        """For a command that touches the instruments itself."""
        lock, _ = self.claim()
        try:
            yield
        finally:
            os.close(lock)

    def holds(self, lock: int) -> bool:
        """False if the lock's file was removed, so that no client can find its holder."""
        try:
            return os.path.samestat(os.fstat(lock), self._lock.stat())
        except OSError:
            return False

    def claim_supervisor(self) -> int:
        self.private.mkdir(0o700, exist_ok=True)
        if (lock := posix.take_lock(self._supervisor_lock)) is None:
            raise BenchError("this bench has a recorder already; see `thermobench status`")
        os.pwrite(lock, str(os.getpid()).encode().ljust(20), 0)
        return lock

    def supervisor(self) -> int | None:
        """Its process id."""
        return int(self._supervisor_lock.read_bytes().strip() or 0) if posix.is_locked(self._supervisor_lock) else None

    def share(self, run: Path, group: str | None) -> None:
        """Open the run and the means to operate it to a group, or keep them to their owner."""
        side_files = [Path(f"{run}{ending}") for ending in ("", "-wal", "-shm")]
        for path in [self.private, *self.private.iterdir(), *([self.runs] if group else []), *side_files]:
            with suppress(FileNotFoundError):
                posix.share(path, group)

    def recorder(self) -> RecorderInfo | None:
        """None if no process holds the bench."""
        return self._info() if posix.is_locked(self._lock) else None

    def recorded_run(self) -> Path | None:
        """The run that a recorder is writing now."""
        info = self.recorder()
        return self.path / info.run if info and info.recording else None

    def _info(self) -> RecorderInfo:
        for _ in range(3):  # it may be caught half written
            try:
                fields = json.loads(self._lock.read_bytes())
                return RecorderInfo(**{key: fields[key] for key in asdict(RecorderInfo())})
            except FileNotFoundError:
                break
            except (ValueError, KeyError, TypeError):
                time.sleep(0.01)
        return RecorderInfo()

    def latest_run(self) -> Path | None:
        named = self._info().run
        if named and (self.path / named).is_file():
            return self.path / named
        return max(self.runs.glob("*.bench"), key=lambda path: path.stat().st_mtime, default=None)

    def require_latest_run(self) -> Path:
        self.require()
        if run := self.latest_run():
            return run
        raise InputError("this bench has no run yet; begin one with `thermobench start`, or name a run file")

    def new_run(self, utc: float) -> Path:
        self.runs.mkdir(exist_ok=True)
        stem = time.strftime("%Y-%m-%d_%H%M", time.localtime(utc))
        names = (f"{stem}.bench" if n == 1 else f"{stem}_{n}.bench" for n in range(1, 10_000))
        return next(self.runs / name for name in names if not (self.runs / name).exists())

    def name_of(self, run: Path) -> str:
        return str(run.relative_to(self.path))
