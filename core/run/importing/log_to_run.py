"""Writing a log's rows into a run file."""

import hashlib
import json
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from thermobench.core.errors import InputError
from thermobench.core.files.output import new_file
from thermobench.core.run import summaries
from thermobench.core.run.importing.log_pass import LogPass
from thermobench.core.run.importing.mapping import publish, set_up
from thermobench.core.run.importing.pairing import known_unit, unmapped
from thermobench.core.run.run import Run
from thermobench.core.store.layout import LogOrigin
from thermobench.core.store.rows import Stamp
from thermobench.core.store.run_file import RunFile
from thermobench.core.store.scans import Scans
from thermobench.core.store.schema import SCAN_GUARD
from thermobench.core.store.seal import ScanDigest
from thermobench.core.tables.batches import Batch
from thermobench.core.tables.row_times import Times

_DAY = 86_400
_QUARTER = 900_000_000  # of an hour: no zone changes its offset in between
_LONGEST = 8e15  # microseconds that a float still counts exactly
# One statement for a whole batch is three times as quick as one for each scan.
_APPEND = """
    INSERT INTO scan SELECT value, :first + key, (value + :offset) / 1e6, 0,
        substr(:raw, key * 8 * :width + 1, 8 * :width), substr(:quality, key * :width + 1, :width)
    FROM json_each(:times)
"""


@contextmanager
def new_run(path: Path, log: Path, overwrite: bool) -> Iterator[RunFile]:
    """It takes its name only when it is whole, so it needs no journal until then."""
    if path.exists() and log.exists() and path.samefile(log):
        raise InputError(f"{path}: this is the log itself; give the run another name, like {path.stem}.bench")
    if overwrite and Path(f"{path}-wal").exists():
        raise InputError(f"{path}: this run is open or was not ended; close it, or choose another name")
    with new_file(path, overwrite) as scratch, RunFile.create(scratch) as file:
        file.db.executescript(
            "PRAGMA journal_mode = MEMORY; PRAGMA synchronous = OFF; PRAGMA page_size = 16384; VACUUM"
        )
        with file.transaction():
            file.db.execute("DROP TRIGGER scan_appended")  # it would be asked for each of millions of rows
            yield file
            file.db.execute(SCAN_GUARD)
        file.db.execute("PRAGMA journal_mode = WAL")


class _RunTime:
    """A run's time only goes forward, whatever the logger's clock did."""

    def __init__(self) -> None:
        self.period = 0.0
        self._last: tuple[int, int, int] | None = None  # as written, as elapsed, and as given out

    def of(self, times: Times) -> Times:
        written, elapsed, given = self._last or (int(times[0]), 0, -1)
        steps = np.diff(times, prepend=written)
        if not self.period and (steps > 0).any():
            self.period = float(np.median(steps[steps > 0])) / 1e6
        steps[steps < 0] = min(5 * self.period + 5, 1e6) * 1e6  # a gap, which no steady stretch reaches across
        if elapsed + steps.sum(dtype=float) > _LONGEST:
            raise InputError("its times jump back and forth over centuries; check the column that holds them")
        since, count = elapsed + np.cumsum(steps), np.arange(len(times))
        apart = np.maximum.accumulate(np.maximum(since - count, given + 1)) + count
        self._last = int(times[-1]), int(since[-1]), int(apart[-1])
        return np.asarray(apart)


def _utc(local: Times) -> Times:
    """A time without a zone is taken as this computer's, so that the screens show it as it was logged."""
    quarters, which = np.unique(local // _QUARTER, return_inverse=True)
    seconds = (quarters * (_QUARTER // 10**6)).tolist()
    offsets = [round(time.mktime((*time.gmtime(each)[:8], -1))) - each for each in seconds]
    return np.asarray(local + np.array(offsets)[which] * 10**6)


def _first_day() -> int:
    """Where a log without a date begins, in microseconds from 1970. Windows knows no time before that year."""
    try:
        time.localtime(-_DAY)
    except (OSError, OverflowError):
        return 3 * _DAY * 10**6
    return 0


def _append(file: RunFile, number: int, t: Times, utc: Times, batch: Batch) -> None:
    offsets, raw = utc - t, np.ascontiguousarray(batch.values, "<f8")
    for start, stop in pairwise([0, *(np.flatnonzero(np.diff(offsets)) + 1).tolist(), len(t)]):
        rows = {"raw": raw[start:stop].data, "quality": batch.quality[start:stop].tobytes(), "width": raw.shape[1]}
        times = {"times": json.dumps(t[start:stop].tolist()), "offset": int(offsets[start]), "first": number + start}
        file.db.execute(_APPEND, rows | times)


def _add_to_digest(digest: ScanDigest, number: int, t: Times, utc: Times, batch: Batch) -> None:
    """What `_append` writes."""
    count, width = batch.values.shape
    columns: list[tuple[ArrayLike, str]] = [
        (t, "<i8"),
        (np.arange(count) + number, "<i8"),
        (utc / 1e6, "<f8"),
        (np.zeros(count), "<i8"),
    ]
    columns += [(batch.values, "<f8"), (batch.quality, "u1")]
    columns += [(np.full(count, 8 * width), "<i8"), (np.full(count, width), "<i8")]
    digest.add_columns(*(np.ascontiguousarray(column, kind).data for column, kind in columns))


def _digest(path: Path) -> str:
    with path.open("rb") as original:
        return hashlib.file_digest(original, "sha256").hexdigest()


def write_run(file: RunFile, log_pass: LogPass, operator: str) -> None:
    log, clock, count = log_pass.log, _RunTime(), 0
    left: list[Scans] = []
    aside = ThreadPoolExecutor(1)
    digest = aside.submit(_digest, log.path)
    scan_digest, digesting = ScanDigest(), ThreadPoolExecutor(1)
    aside.shutdown(wait=False)
    shift = 0 if log_pass.dated else _first_day()
    for batch in log_pass:
        t = clock.of(batch.times)
        utc = _utc(batch.times + shift) if log.timing.zone is None else batch.times
        digested = digesting.submit(_add_to_digest, scan_digest, count + 1, t, utc, batch)
        _append(file, count + 1, t, utc, batch)
        count += len(t)
        left.append(Scans(t / 1e6, utc / 1e6, batch.values, batch.quality))
        unsummarised = Scans.joined(left)
        left = [unsummarised.after(summaries.summarise(file, unsummarised))]
        digested.result()
    digesting.shutdown()
    if not log_pass.dated:
        log_pass.notes.append("It has no date, so the run is dated 1970; --start gives the true one.")
    origin: LogOrigin = {
        "file": log.path.name,
        "columns": [list(channel) for channel in log.channels],
        "units": [known_unit(channel.unit) for channel in log.channels],
        "period": min(max(clock.period or 1.0, 0.01), 86400.0),
        "timed": log_pass.log.is_timed,
        "dated": log_pass.dated,
        "pairs": {},
        "bench": "",
    }
    _, last_t, last_utc = file.extent()
    stamp = Stamp(last_t, time.time(), operator)
    file.put("started", file.utc_at(0.0))
    file.put("ended", last_utc)
    set_up(file, stamp, unmapped(origin), "", origin, log.simulated)
    imported = f"Imported {log_pass.rows} rows of {log.path.name}, SHA-256 {digest.result()}."
    for text in (imported, *log_pass.summary()["notes"]):
        file.add_diary(stamp, "run", text)
    run = Run(file)
    summaries.extend(run, lowest=1)
    publish(run)
    file.put_seal(scan_digest)
