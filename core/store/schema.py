"""The run file's tables, and opening one. docs/run-file.md describes them.

A released version is never edited. A change adds a script to `_VERSIONS`, and a sample file to the tests.
"""

import os
import sqlite3
from collections.abc import Iterable
from contextlib import closing, suppress
from pathlib import Path

from thermobench.core.errors import InputError
from thermobench.core.store.mounts import network_kind

APPLICATION_ID = 0x54424E43  # "TBNC"

_VERSIONS = (
    """
    CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID;
    CREATE TABLE setup (
        id INTEGER PRIMARY KEY, t REAL NOT NULL, utc REAL NOT NULL, operator TEXT NOT NULL, program TEXT NOT NULL,
        speed REAL NOT NULL, text TEXT NOT NULL, document TEXT NOT NULL, layout TEXT NOT NULL, identities TEXT NOT NULL
    );
    CREATE TABLE scan (
        microseconds INTEGER PRIMARY KEY, number INTEGER NOT NULL, utc REAL NOT NULL, front INTEGER NOT NULL,
        raw BLOB NOT NULL, quality BLOB NOT NULL
    );
    CREATE TABLE entry (
        id INTEGER PRIMARY KEY, t REAL NOT NULL, utc REAL NOT NULL, operator TEXT NOT NULL,
        channel TEXT NOT NULL, value REAL NOT NULL, confirmed INTEGER NOT NULL, scan_t REAL
    );
    CREATE INDEX entry_channel ON entry (channel, id);
    CREATE TABLE set_point (
        id INTEGER PRIMARY KEY, t REAL NOT NULL, utc REAL NOT NULL, operator TEXT NOT NULL,
        output TEXT NOT NULL, value REAL NOT NULL, mode TEXT NOT NULL
    );
    CREATE INDEX set_point_t ON set_point (t);
    CREATE TABLE state (
        id INTEGER PRIMARY KEY, t REAL NOT NULL, utc REAL NOT NULL, operator TEXT NOT NULL,
        name TEXT NOT NULL UNIQUE, start REAL NOT NULL, stop REAL NOT NULL,
        steady INTEGER NOT NULL, detail TEXT NOT NULL
    );
    CREATE TABLE amendment (
        id INTEGER PRIMARY KEY, t REAL NOT NULL, utc REAL NOT NULL, operator TEXT NOT NULL,
        kind TEXT NOT NULL, subject TEXT NOT NULL, body TEXT NOT NULL, reason TEXT NOT NULL
    );
    CREATE TABLE diary (
        id INTEGER PRIMARY KEY, t REAL NOT NULL, utc REAL NOT NULL, operator TEXT NOT NULL,
        kind TEXT NOT NULL, text TEXT NOT NULL
    );
    CREATE TABLE request (
        id INTEGER PRIMARY KEY, utc REAL NOT NULL, made REAL NOT NULL, operator TEXT NOT NULL, action TEXT NOT NULL,
        arguments TEXT NOT NULL, status TEXT NOT NULL, answer TEXT NOT NULL DEFAULT ''
    );
    CREATE INDEX request_open ON request (id) WHERE status = 'waiting';
    CREATE TABLE summary (
        level INTEGER NOT NULL, start REAL NOT NULL, stop REAL NOT NULL, low BLOB NOT NULL, high BLOB NOT NULL
    );
    CREATE UNIQUE INDEX summary_start ON summary (level, start);
    CREATE TRIGGER scan_unchanged BEFORE UPDATE ON scan BEGIN SELECT RAISE(ABORT, 'scans are never altered'); END;
    CREATE TRIGGER scan_kept BEFORE DELETE ON scan BEGIN SELECT RAISE(ABORT, 'scans are never deleted'); END;
    """,
)
FORMAT_VERSION = len(_VERSIONS)


def is_run(path: Path) -> bool:
    """As against a study."""
    if path.suffix in (".bench", ".toml"):  # without opening it: closing a run would drop this process's locks on it
        return path.suffix == ".bench"
    with suppress(OSError), path.open("rb") as file:
        return file.read(15) == b"SQLite format 3"
    return False


def create(path: Path) -> None:
    os.close(os.open(path, os.O_CREAT | os.O_EXCL | os.O_WRONLY, 0o600))
    with closing(sqlite3.connect(path, isolation_level=None)) as db:
        db.execute(f"PRAGMA application_id = {APPLICATION_ID}")
        db.execute("PRAGMA journal_mode = WAL")
        db.executescript(f"BEGIN; {''.join(_VERSIONS)} PRAGMA user_version = {FORMAT_VERSION}; COMMIT;")


def connect(path: Path, patience: float) -> sqlite3.Connection:
    """Read and write where the file's permissions allow, else read only. Never creates a file."""
    if not path.is_file():
        raise InputError(f"{path}: there is no such run file; check the name and the folder")
    if not os.access(path, os.R_OK):
        raise InputError(f"{path}: you may not read this run file; ask its owner")
    mode = "mode=rw" if os.access(path, os.W_OK) else "mode=ro"
    if not Path(f"{path}-wal").exists() and (not os.access(path.parent, os.W_OK) or network_kind(path)):
        mode = "immutable=1"  # an archive: SQLite could not make its side files there, or not share them
    db = sqlite3.connect(f"{path.resolve().as_uri()}?{mode}", uri=True, timeout=patience, isolation_level=None)
    try:
        _check(db, path)
    except BaseException:
        db.close()
        raise
    return db


def _check(db: sqlite3.Connection, path: Path) -> None:
    foreign = InputError(f"{path}: this is not a Thermobench run file; those end in .bench")
    try:
        application, version = (db.execute(f"PRAGMA {key}").fetchone()[0] for key in ("application_id", "user_version"))
        db.execute("PRAGMA synchronous = FULL")
        db.execute("PRAGMA journal_size_limit = 8000000")  # gives back what a long read made the log grow to
    except sqlite3.DatabaseError as error:
        if error.sqlite_errorcode == sqlite3.SQLITE_NOTADB:
            raise foreign from None
        raise InputError(
            f"{path}: the run file cannot be read ({error}); restore it from a backup, or move it away"
        ) from None
    if application != APPLICATION_ID:
        raise foreign
    if version > FORMAT_VERSION:
        raise InputError(f"{path}: it has format {version}, and this program reads up to {FORMAT_VERSION}; upgrade it")


def require_apart(path: Path, sources: Iterable[Path] = ()) -> None:
    """Not even --force lets an export or a report take the place of a run, or of what it is made from."""
    if path.is_file() and is_run(path):
        raise InputError(f"{path}: this is a run file, which is never replaced; choose another name")
    if path.exists() and any(source.exists() and path.samefile(source) for source in sources):
        raise InputError(f"{path}: the results rest on this file, so it is never replaced; choose another name")
