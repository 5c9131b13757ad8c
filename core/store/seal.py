"""The seal of a run that has ended: a chain of SHA-256 digests. docs/run-file.md says what it does and does not prove.

The first link covers all that the run held at its end. Each later one covers the rows of one amendment.
"""

import hashlib
import json
import sqlite3
import struct
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from thermobench.core.store.schema import RECORD_TABLES, SEALED_FROM, format_of

Span = tuple[int | None, int]  # the keys of a table's rows: after this one, or from the first, and up to this one
_DATES = "dates"  # when the run started and ended
_ROWS_AT_ONCE = 2048
_WORDS = {
    "scan": "the scans",
    "setup": "the configuration",
    "entry": "the typed readings",
    "set_point": "the set points",
    "state": "the captured states",
    "amendment": "the amendments",
    "diary": "the diary",
    _DATES: "the times of its start and end",
}


class ScanDigest:
    """Each column has a digest of its own, so it does not matter in what pieces the scans come."""

    def __init__(self) -> None:
        self._columns = [hashlib.sha256() for _ in range(8)]

    def add_columns(self, *columns: bytes | memoryview) -> None:
        """In the table's order, and then the lengths of the two blobs. Numbers have 8 bytes, the lowest first."""
        for digest, column in zip(self._columns, columns, strict=True):
            digest.update(column)

    def add_rows(self, rows: Sequence[tuple[Any, ...]]) -> tuple[bytes, ...]:
        """Returns the columns as they went in, for a reader who needs them too."""
        microseconds, number, utc, front, raw, quality = zip(*rows, strict=True)
        whole, real = struct.Struct(f"<{len(rows)}q").pack, struct.Struct(f"<{len(rows)}d").pack
        columns = whole(*microseconds), whole(*number), real(*utc), whole(*front), b"".join(raw), b"".join(quality)
        self.add_columns(*columns, whole(*map(len, raw)), whole(*map(len, quality)))
        return columns

    def hexdigest(self) -> str:
        return hashlib.sha256(b"".join(each.digest() for each in self._columns)).hexdigest()


@dataclass(frozen=True)
class SealVerdict:
    sealed: bool
    differences: Sequence[str] = ()  # if there are any, the seal is broken
    amendments: int = 0
    digest: str = ""  # of the last link, and so of all

    @property
    def warning(self) -> str:
        return f"THE SEAL IS BROKEN: {'; '.join(self.differences)}" if self.differences else ""


def is_sealed(db: sqlite3.Connection) -> bool:
    has_table = db.execute("SELECT 1 FROM sqlite_master WHERE name = 'seal'").fetchone()
    return bool(has_table and db.execute("SELECT 1 FROM seal").fetchone())


def seal_all(db: sqlite3.Connection, scans: ScanDigest | None = None) -> None:
    """`scans` saves reading back what has just been written."""
    known = {_DATES: _dates_digest(db)} | ({"scan": scans.hexdigest()} if scans else {})
    add_link(db, {table: (None, _last_key(db, table)) for table in RECORD_TABLES}, known)


def add_link(db: sqlite3.Connection, spans: Mapping[str, Span], known: Mapping[str, str] | None = None) -> None:
    digests = dict(known or {})
    digests |= {table: _digest(db, table, span) for table, span in spans.items() if table not in digests}
    covers = json.dumps({"utc": time.time(), "spans": spans, "digests": digests})
    before = db.execute("SELECT link FROM seal ORDER BY id DESC LIMIT 1").fetchone()
    db.execute("INSERT INTO seal VALUES (NULL, ?, ?)", (covers, _link(before[0] if before else "", covers)))


def verify(db: sqlite3.Connection, scans: ScanDigest | None = None) -> SealVerdict:
    """It reads the whole run, unless `scans` were just read and are those that were sealed.

    The caller sees to it that the reads agree with each other.
    """
    if not is_sealed(db):
        ended = db.execute("SELECT 1 FROM meta WHERE key = 'ended'").fetchone()
        return SealVerdict(False, ["the seal was removed"] if ended and format_of(db) >= SEALED_FROM else [])
    links = db.execute("SELECT covers, link FROM seal ORDER BY id").fetchall()
    try:
        differences = _differences(db, links, scans.hexdigest() if scans else None)
    except (ValueError, KeyError, TypeError, AttributeError):
        differences = ["the seal itself was altered"]
    return SealVerdict(True, list(dict.fromkeys(differences)), len(links) - 1, str(links[-1][1]))


def results_digest(db: sqlite3.Connection) -> str:
    """Of all that a result can rest on, so that a later note in the diary changes nothing."""
    tables = [table for table in RECORD_TABLES if table != "diary"]
    return _link("", "".join(_digest(db, table, (None, _last_key(db, table))) for table in tables))


def _differences(db: sqlite3.Connection, links: Sequence[tuple[str, str]], scans_read: str | None) -> list[str]:
    found, before = [], ""
    covered: dict[str, int] = {}
    for covers, link in links:
        if link != _link(before, covers):
            raise ValueError(link)
        before, stated = link, json.loads(covers)
        if stated["digests"].get(_DATES, _dates_digest(db)) != _dates_digest(db):
            found.append(f"{_WORDS[_DATES]} differ")
        for table, (after, last) in stated["spans"].items():
            words = _WORDS[table]
            if after != covered.get(table):
                found.append(f"another program added to {words}")
            sealed = stated["digests"][table]
            if not (table == "scan" and scans_read == sealed) and _digest(db, table, (after, last)) != sealed:
                found.append(f"there is a change in {words}")
            covered[table] = last
    added = [table for table in RECORD_TABLES if _last_key(db, table) > covered[table]]
    return [*found, *(f"another program added to {_WORDS[table]}" for table in added)]


def _link(before: str, covers: str) -> str:
    return hashlib.sha256(f"{before}{covers}".encode()).hexdigest()


def _last_key(db: sqlite3.Connection, table: str) -> int:
    try:
        return int(db.execute(f"SELECT coalesce(max(rowid), 0) FROM {table}").fetchone()[0])
    except sqlite3.OperationalError as error:
        if error.sqlite_errorcode != sqlite3.SQLITE_ERROR:
            raise
        return 0  # the table was dropped, which its digest tells


def _dates_digest(db: sqlite3.Connection) -> str:
    rows = db.execute("SELECT key, value FROM meta WHERE key IN ('started', 'ended') ORDER BY key").fetchall()
    return hashlib.sha256(json.dumps(rows, default=repr).encode()).hexdigest()


def _digest(db: sqlite3.Connection, table: str, span: Span) -> str:
    """Empty for a table that no longer has the form of one."""
    after, last = span
    query = f"SELECT * FROM {table} WHERE rowid BETWEEN ? AND ? ORDER BY rowid"
    try:
        rows = db.execute(query, (-(2**63) if after is None else after + 1, last))
        if table != "scan":
            return hashlib.sha256(json.dumps(rows.fetchall()).encode()).hexdigest()
        digest = ScanDigest()
        while piece := rows.fetchmany(_ROWS_AT_ONCE):
            digest.add_rows(piece)
    except (struct.error, TypeError, ValueError):
        return ""
    except sqlite3.OperationalError as error:
        if getattr(error, "sqlite_errorcode", sqlite3.SQLITE_ERROR) != sqlite3.SQLITE_ERROR:
            raise
        return ""
    return digest.hexdigest()
