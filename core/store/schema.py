"""The run file's tables, and opening one. docs/run-file.md describes them.

A released version is never edited. A change adds a script to `_VERSIONS`, and a sample file to the tests.
"""

import os
import sqlite3
import threading
from collections.abc import Iterable
from contextlib import closing, suppress
from pathlib import Path

from thermobench.core.errors import InputError
from thermobench.core.store import side_files
from thermobench.core.store.mounts import network_kind
from thermobench.core.store.sqlite_uri import uri_of

APPLICATION_ID = 0x54424E43  # "TBNC"
RECORD_TABLES = ("scan", "setup", "entry", "set_point", "state", "amendment", "diary")  # what a seal covers
SEALED_FROM = 2  # the format from which every run that has ended has a seal
_opening = threading.Lock()

SCAN_GUARD = """
    CREATE TRIGGER scan_appended BEFORE INSERT ON scan
    WHEN EXISTS (SELECT 1 FROM scan WHERE microseconds = NEW.microseconds) OR EXISTS (SELECT 1 FROM seal)
    BEGIN SELECT RAISE(ABORT, 'scans are never replaced, nor added to a run that has ended'); END;
"""


def _guards(table: str, changed: str = "1", replaced: str = "id = NEW.id") -> str:
    """REPLACE deletes without firing the trigger on DELETE, so it needs one of its own."""
    refuse = "BEGIN SELECT RAISE(ABORT, 'a record is never altered or deleted; add an amendment'); END;"
    return f"""
    CREATE TRIGGER {table}_unchanged BEFORE UPDATE ON {table} WHEN {changed} {refuse}
    CREATE TRIGGER {table}_kept BEFORE DELETE ON {table} {refuse}
    CREATE TRIGGER {table}_appended BEFORE INSERT ON {table}
    WHEN EXISTS (SELECT 1 FROM {table} WHERE {replaced}) {refuse}
    """


# An entry is told once which scan it joined.
_ENTRY_CHANGED = """
    OLD.scan_t IS NOT NULL OR EXISTS (SELECT 1 FROM seal)
    OR (OLD.id, OLD.t, OLD.utc, OLD.operator, OLD.channel, OLD.value, OLD.confirmed, OLD.read_utc, OLD.resolution)
    IS NOT (NEW.id, NEW.t, NEW.utc, NEW.operator, NEW.channel, NEW.value, NEW.confirmed, NEW.read_utc, NEW.resolution)
"""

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
    "CREATE TABLE seal (id INTEGER PRIMARY KEY, covers TEXT NOT NULL, link TEXT NOT NULL);"
    + "ALTER TABLE entry ADD COLUMN read_utc REAL; ALTER TABLE entry ADD COLUMN resolution REAL;"
    + SCAN_GUARD
    + _guards("entry", changed=_ENTRY_CHANGED)
    + _guards("state", replaced="id = NEW.id OR name = NEW.name")
    + "".join(map(_guards, ("setup", "set_point", "amendment", "diary", "seal"))),
)
FORMAT_VERSION = len(_VERSIONS)


def format_of(db: sqlite3.Connection) -> int:
    return int(db.execute("PRAGMA user_version").fetchone()[0])


def upgrade(db: sqlite3.Connection) -> None:
    """Only for a run that has not ended. One that has stays as it is."""
    if scripts := _VERSIONS[format_of(db) :]:
        try:
            db.executescript(f"BEGIN IMMEDIATE; {''.join(scripts)} PRAGMA user_version = {FORMAT_VERSION}; COMMIT;")
        finally:
            db.rollback()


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
        upgrade(db)


def connect(path: Path, patience: float) -> sqlite3.Connection:
    """Read and write where the file's permissions allow, else read only. Never creates a file."""
    if not path.is_file():
        raise InputError(f"{path}: there is no such run file; check the name and the folder")
    if not os.access(path, os.R_OK):
        raise InputError(f"{path}: you may not read this run file; ask its owner")
    real = path.resolve()
    with _opening:
        log = side_files.put_in_order(real)
        db = sqlite3.connect(uri_of(real, _mode(real, log)), uri=True, timeout=patience, isolation_level=None)
        try:
            _check(db, path)
            side_files.share_like(real)
            if log == side_files.Log.LEFT_BY_A_CRASH:
                side_files.mark_whole(db)
        except BaseException:
            db.close()
            raise
    return db


def _mode(path: Path, log: side_files.Log) -> str:
    """An immutable file gets no side files. A reader could not remove those, and an archive cannot hold them."""
    if log == side_files.Log.FOREIGN:
        return "immutable=1"
    may_write = os.access(path, os.W_OK)
    is_archive = not may_write or not os.access(path.parent, os.W_OK)
    if side_files.log_size(path) is None and (is_archive or network_kind(path)):
        return "immutable=1"
    return "mode=rw" if may_write else "mode=ro"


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
