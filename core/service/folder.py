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
from thermobench.core.store.gate_record import read_gate_record

_INFO_SIZE = 8192


class BenchHeldError(BenchError):
    def __init__(self, text: str = "this bench has a recorder already; see `thermobench status`") -> None:
        super().__init__(text)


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
    hears_stop: bool = False  # as a signal; to one of version 0.1 that would be deadly

    def write(self, lock: int) -> None:
        fields = asdict(self) | {"off_report": self.off_report[:500], "trouble": self.trouble[:500]}
        os.pwrite(lock, json.dumps(fields).encode().ljust(_INFO_SIZE), 0)


class BenchFolder:
    def __init__(self, config: Path) -> None:
        self._place_at(config / "config.toml" if config.is_dir() else config)

    def _place_at(self, config: Path) -> None:
        self.config = config
        self.path = self.config.absolute().parent
        self.runs = self.path / "runs"
        self.private = self.path / ".thermobench"
        self.log = self.private / "recorder.log"
        self.simulator = self.private / "simulator.json"
        self.gate = self.private / "gate.json"
        self.in_force = self.private / "in-force.json"  # the run's configuration, for when its file is lost
        self._keeper_lock = self.private / "keeper.lock"
        self._lock = self.private / "recorder.lock"
        self._supervisor_lock = self.private / "supervisor.lock"

    def follow_rename(self) -> bool:
        """For a process that works in the bench's folder, and so goes with it. True if that has a new name."""
        with suppress(OSError):
            if (here := Path.cwd()) != self.path.resolve():
                self._place_at(here / self.config.name)
                return True
        return False

    def require(self) -> None:
        if not self.config.exists() and not self._lock.exists():
            raise InputError(
                f"{self.config}: there is no bench here; make one with `thermobench init`, or give --config"
            )

    def claim(self, pid: int = 0) -> tuple[int, RecorderInfo]:
        """Become the one process that may touch the instruments. A recorder gives its `pid`, to be signalled."""
        posix.require()
        self.private.mkdir(0o700, exist_ok=True)
        lock = posix.take_lock(self._lock)
        if lock is None:
            raise BenchHeldError
        info = RecorderInfo(pid, self.last_info().run, hears_stop=True)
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
        return self._claim_role(self._supervisor_lock)

    def claim_keeper(self) -> int:
        return self._claim_role(self._keeper_lock)

    def _claim_role(self, path: Path) -> int:
        posix.require()
        self.private.mkdir(0o700, exist_ok=True)
        if (lock := posix.take_lock(path)) is None:
            raise BenchHeldError
        os.pwrite(lock, str(os.getpid()).encode().ljust(20), 0)
        return lock

    def supervisor(self) -> int | None:
        """Its process id."""
        return _holder(self._supervisor_lock)

    def keeper(self) -> int | None:
        """The id of the process that keeps trying to switch off, on a bench without a recorder."""
        return _holder(self._keeper_lock)

    def share(self, run: Path, group: str | None) -> None:
        """Open the run and the means to operate it to a group, or keep them to their owner."""
        side_files = [Path(f"{run}{ending}") for ending in ("", "-wal", "-shm")]
        for path in [self.private, *self.private.iterdir(), *([self.runs] if group else []), *side_files]:
            with suppress(FileNotFoundError):
                posix.share(path, group)

    def recorder(self) -> RecorderInfo | None:
        """None if no process holds the bench."""
        return self.last_info() if posix.is_locked(self._lock) else None

    def recorded_run(self) -> Path | None:
        """The run that a recorder is writing now."""
        info = self.recorder()
        return self.path / info.run if info and info.recording else None

    def last_info(self) -> RecorderInfo:
        """Also of a recorder that has ended."""
        for _ in range(3):  # it may be caught half written
            try:
                fields = json.loads(self._lock.read_bytes())
                return RecorderInfo(**{key: fields[key] for key in asdict(RecorderInfo()) if key in fields})
            except FileNotFoundError:
                break
            except (ValueError, KeyError, TypeError):
                time.sleep(0.01)
        return RecorderInfo()

    def latest_run(self) -> Path | None:
        named = read_gate_record(self.gate).run or self.last_info().run
        if named and (self.path / named).is_file():
            return self.path / named
        return max(self.runs.glob("*.bench"), key=lambda path: path.stat().st_mtime, default=None)

    def lost_run(self) -> str | None:
        """The name of a run that has not ended, and whose file was moved or deleted."""
        name = read_gate_record(self.gate).run
        return name if name and not (self.path / name).is_file() else None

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

    def transcript(self, instrument: str) -> Path:
        return transcript_path(self.simulator, instrument)

    def name_of(self, run: Path) -> str:
        return str(run.relative_to(self.path))


def transcript_path(beside: Path, instrument: str) -> Path:
    return beside.with_name(f"{instrument}.transcript")


def _holder(lock: Path) -> int | None:
    return int(lock.read_bytes().strip() or 0) if posix.is_locked(lock) else None
