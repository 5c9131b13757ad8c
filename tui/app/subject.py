"""What a screen looks at: a run, live or finished, or a study. Light, so that the first frame comes at once."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from enum import Enum, auto
from pathlib import Path
from typing import Self

from thermobench.core.errors import InputError, at
from thermobench.core.files.text import LARGEST_TOML, parse_toml, read_text
from thermobench.core.service import client
from thermobench.core.service.folder import BenchFolder
from thermobench.core.service.status import with_gate_record
from thermobench.core.store.layout import BenchLayout
from thermobench.core.store.live import LiveView, read_live
from thermobench.core.store.run_file import RunFile
from thermobench.core.store.schema import is_run

_TABLES = ("setup", "state", "amendment", "entry", "diary")
_LEAST_SPAN = 60.0


class FirstScreen(Enum):
    """What a command opens in place of the bench's run."""

    SET_UP = auto()
    BROWSER = auto()
    LABORATORY = auto()


@dataclass(frozen=True)
class Snapshot:
    live: LiveView
    layout: BenchLayout
    recording: bool
    ended: bool
    latest: dict[str, int]  # the last id of each table, which tells what must be read again
    write_error: str = ""  # why its recorder cannot write
    supervised: bool = False
    record_warnings: Sequence[str] = ()  # a broken seal, or missing scans

    @property
    def reduction_inputs(self) -> tuple[int, ...]:
        """Changes whenever the run must be reduced again."""
        return tuple(self.latest[table] for table in _TABLES if table != "diary")

    @property
    def run_time(self) -> float:
        return self.live.run_time(recording=not self.ended)

    @property
    def silent(self) -> bool:
        """A recorder holds the bench, but its scans have stopped coming."""
        return self.recording and self.run_time - self.live.scan_t > 3 * self.layout.scan_period + 20 * self.live.speed

    @property
    def whole_span(self) -> tuple[float, float]:
        """The run times of its first and last readings, at least a little apart."""
        live, layout = self.live, self.layout
        if not layout.by_hand:
            return 0.0, max(live.scan_t, layout.scan_period)
        last = max((each.at for each in live.channels.values() if each.at is not None), default=0.0)
        return min(live.first_t, last - _LEAST_SPAN), last

    def recent_span(self, seconds: float) -> tuple[float, float]:
        start, stop = self.whole_span
        return max(start, stop - seconds), stop

    def is_due(self, channel: str) -> bool:
        every, at = self.layout.channels[channel].every, self.live.channels[channel].at
        return bool(self.recording and every and (at is None or self.run_time - at >= every))

    @property
    def manual_channels(self) -> list[str]:
        return [name for name, channel in self.layout.channels.items() if channel.source == "manual"]


@dataclass
class Subject:
    path: Path
    bench: BenchFolder
    method: str = ""
    snapshot: Snapshot | None = None  # None for a study
    record_warnings: Sequence[str] = ()  # they come later, since the whole run is read for them

    @classmethod
    def open(cls, path: Path, bench: BenchFolder | None = None) -> Self:
        if not is_run(path):
            text = read_text(path, LARGEST_TOML)
            with at(path):
                return cls(path, bench or BenchFolder(Path()), str(parse_toml(text).get("method")))
        subject = cls(path, bench or BenchFolder(path.resolve().parent.parent))
        client.require_in_sight(subject.bench, path)
        with RunFile(path) as file:
            subject.snapshot = subject.read(file)
        subject.method = subject.snapshot.layout.method or ""
        return subject

    def read(self, file: RunFile) -> Snapshot:
        recording = client.is_recorded(self.bench, self.path)  # first, so that a clean end never looks like a death
        with file.at_one_instant():
            if (live := read_live(file)) is None:
                raise InputError(f"{self.path}: this run never began to record; it holds nothing")
            latest = {table: file.latest_id(table) for table in _TABLES}
            before = self.snapshot
            layout = before.layout if before and before.latest["setup"] == latest["setup"] else file.setup().layout
        if file.ended or not (recording or self._is_latest()):  # a backup, or a run that was left behind
            return Snapshot(live, layout, False, ended=True, latest=latest, record_warnings=self.record_warnings)
        info = self.bench.recorder()
        if not recording or (info and info.trouble):
            live = with_gate_record(live, self.bench, self.path)
        return Snapshot(
            live,
            layout,
            recording,
            ended=False,
            latest=latest,
            write_error=info.trouble if info else "",
            supervised=bool(self.bench.supervisor()),
            record_warnings=self.record_warnings,
        )

    def _is_latest(self) -> bool:
        with suppress(OSError):
            latest = self.bench.latest_run()
            return latest is not None and latest.samefile(self.path)
        return False
