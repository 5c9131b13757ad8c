"""The -wal and -shm files that SQLite keeps beside a run, when they are not what it takes them for.

SQLite lays whatever -wal it finds over the file, also one that was left behind before a backup was restored.
"""

import json
import os
import sqlite3
import time
from contextlib import closing, suppress
from enum import Enum, auto
from pathlib import Path

from thermobench.core import posix
from thermobench.core.errors import InputError
from thermobench.core.store.sqlite_uri import uri_of

CHECKPOINT = "checkpoint"  # its key in `meta`
_SET_ASIDE = "-wal.set-aside-"
_JOURNAL_BYTE, _NO_WAL = 18, b"\x01"  # in SQLite's header

# Closing any descriptor of a file drops this process's locks on it, so those of runs in use stay open.
_descriptors: dict[tuple[int, int], int] = {}


class Log(Enum):
    IN_ORDER = auto()
    LEFT_BY_A_CRASH = auto()
    FOREIGN = auto()  # and it cannot be moved


def log_size(run: Path) -> int | None:
    try:
        return Path(f"{run}-wal").stat().st_size
    except OSError:
        return None


def logs_set_aside(run: Path) -> list[Path]:
    return sorted(each for each in run.parent.iterdir() if each.name.startswith(run.name + _SET_ASIDE))


def put_in_order(run: Path) -> Log:
    """Call before a run is opened, one thread at a time."""
    log, memory, size = Path(f"{run}-wal"), Path(f"{run}-shm"), log_size(run)
    locks_out = any(each.exists() and not os.access(each, os.W_OK) for each in (log, memory))
    if not size and not locks_out:
        return Log.IN_ORDER
    if not posix.AVAILABLE:  # nothing tells whether a program has them open, so they stay where they are
        return Log.FOREIGN if size and (_is_backup(run) or _is_from_another_time(run)) else Log.IN_ORDER
    in_use, was_restored = _look_at(run)
    if in_use and size and was_restored:
        raise InputError(f"{run}: it was replaced while a program had it open; close that one, and restore it again")
    if in_use:
        return Log.IN_ORDER
    is_foreign = bool(size) and (was_restored or _is_from_another_time(run))
    with suppress(OSError):
        if is_foreign:
            log.rename(f"{run}{_SET_ASIDE}{time.strftime('%Y%m%d-%H%M%S')}")
        elif not size:
            log.unlink(missing_ok=True)
        if is_foreign or locks_out:
            memory.unlink(missing_ok=True)
    if not log_size(run):
        return Log.IN_ORDER
    return Log.FOREIGN if is_foreign else Log.LEFT_BY_A_CRASH


def mark_whole(db: sqlite3.Connection) -> None:
    """Its recorder may have died in the middle of a checkpoint, and yet nothing is missing."""
    mark = "UPDATE meta SET value = json_set(value, '$.whole', json('true')) WHERE key = ?"
    with suppress(sqlite3.Error):
        db.execute(f"{mark} AND NOT json_extract(value, '$.whole')", (CHECKPOINT,))


def share_like(run: Path) -> None:
    """They are made with the group of whoever opens the run first, which could lock its owner out."""
    posix.give_to_group([Path(f"{run}-wal"), Path(f"{run}-shm")], run.stat().st_gid)


def _is_backup(run: Path) -> bool:
    """Only for a system where closing a file drops no lock."""
    with run.open("rb") as file:
        return file.read(_JOURNAL_BYTE + 1)[_JOURNAL_BYTE:] == _NO_WAL


def _look_at(run: Path) -> tuple[bool, bool]:
    """Whether a program has it open, and whether it is a backup, which has no log."""
    found = run.stat()
    key = (found.st_dev, found.st_ino)
    if key not in _descriptors:
        _descriptors[key] = os.open(run, os.O_RDONLY)
    is_backup = os.pread(_descriptors[key], 1, _JOURNAL_BYTE) == _NO_WAL
    for each, descriptor in list(_descriptors.items()):
        if not posix.has_record_lock(descriptor):
            os.close(_descriptors.pop(each))
    return key in _descriptors, is_backup


def _is_from_another_time(run: Path) -> bool:
    """A run's own log is at most one checkpoint ahead of the file. In any doubt, it is taken as its own."""
    try:
        with closing(sqlite3.connect(uri_of(run, "immutable=1"), uri=True)) as alone:
            if (own := _checkpoint(alone)) is None or _follows(run, *own):
                return False
            return bool(alone.execute("PRAGMA quick_check(1)").fetchone()[0] == "ok")
    except (sqlite3.Error, ValueError):
        return False


def _follows(run: Path, started: str, number: int) -> bool:
    try:
        with closing(sqlite3.connect(uri_of(run, "mode=ro"), uri=True)) as with_log:
            return _checkpoint(with_log) in ((started, number), (started, number + 1))
    except sqlite3.DatabaseError as error:
        return error.sqlite_errorcode & 0xFF != sqlite3.SQLITE_CORRUPT


def _checkpoint(db: sqlite3.Connection) -> tuple[str, int] | None:
    """When the run started, and the number of its last checkpoint."""
    found = dict(db.execute("SELECT key, value FROM meta WHERE key IN ('started', ?)", (CHECKPOINT,)))
    return (found["started"], json.loads(found[CHECKPOINT])["number"]) if len(found) == 2 else None
