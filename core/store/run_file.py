"""Reading and appending a run file's records. It needs nothing heavy, so that commands and screens start at once."""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

from thermobench.core.errors import InputError
from thermobench.core.store import schema, seal, side_files
from thermobench.core.store.layout import BenchLayout
from thermobench.core.store.rows import (
    Amendment,
    AmendmentKind,
    DiaryLine,
    Entry,
    SetPoint,
    Setup,
    Stamp,
    State,
    is_simulator,
)

HAS_ROUNDS = "rounds"  # its key in `meta`
_Row = tuple[Any, ...]


class RunFile:
    """Belongs to the thread that opened it."""

    def __init__(self, path: Path, patience: float = 5.0) -> None:
        self.path = path
        self._had_log = bool(side_files.log_size(path.resolve()))
        self.db = schema.connect(path, patience)
        self._added: dict[str, seal.Span] = {}  # in this transaction

    @classmethod
    def create(cls, path: Path, patience: float = 5.0) -> Self:
        schema.create(path)
        return cls(path, patience)

    def close(self) -> None:
        self.db.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Everything inside is on the disk when it ends, or nothing is. An inner one joins the outer."""
        if self.db.in_transaction:
            yield
            return
        self.db.execute("BEGIN IMMEDIATE")
        self._added = {}
        try:
            yield
            if self._added and seal.is_sealed(self.db):
                seal.add_link(self.db, self._added)
            self.db.execute("COMMIT")
        except BaseException:
            self.db.rollback()
            raise

    @contextmanager
    def at_one_instant(self) -> Iterator[None]:
        """The reads inside agree with each other."""
        if self.db.in_transaction:
            yield
            return
        self.db.execute("BEGIN")
        try:
            yield
        finally:
            self.db.rollback()

    def get(self, key: str) -> Any:
        row = self.db.execute("SELECT value FROM meta WHERE key = ?", (key,)).fetchone()
        return json.loads(row[0]) if row else None

    def put(self, key: str, value: object) -> None:
        """A dataclass is stored as the table of its fields."""
        text = json.dumps(value, allow_nan=False, default=vars)
        self.db.execute("INSERT OR REPLACE INTO meta VALUES (?, ?)", (key, text))

    @property
    def ended(self) -> bool:
        return self.get("ended") is not None

    @property
    def lacks_log(self) -> bool:
        """It was parted from its -wal during the recording."""
        return not self._had_log and not (self.get(side_files.CHECKPOINT) or {"whole": True})["whole"]

    def prepare_to_record(self) -> None:
        """A backup has no write-ahead log, without which any reader would hold up the recorder."""
        if self.db.execute("PRAGMA journal_mode = WAL").fetchone()[0] != "wal":
            raise InputError(f"{self.path}: it cannot be recorded to here; keep the bench on a local disk")
        schema.upgrade(self.db)

    def end(self, utc: float) -> None:
        schema.upgrade(self.db)
        with self.transaction():
            self.put("ended", utc)
            self.put_seal()
        # So that the one file holds the whole run, even while a screen still has it open.
        self.db.execute("PRAGMA wal_checkpoint(TRUNCATE)")

    def put_seal(self, scans: seal.ScanDigest | None = None) -> None:
        """From now on, whatever a transaction adds is chained to the seal."""
        if not seal.is_sealed(self.db):
            seal.seal_all(self.db, scans)
            self._added = {}

    def verify(self, scans: seal.ScanDigest | None = None) -> seal.SealVerdict:
        with self.at_one_instant():
            return seal.verify(self.db, scans)

    def _add(self, table: str, stamp: Stamp, *fields: object) -> int:
        marks = ", ".join("?" * (len(stamp) + len(fields)))
        with self.transaction():
            number = self.db.execute(f"INSERT INTO {table} VALUES (NULL, {marks})", (*stamp, *fields)).lastrowid or 0
            self._added[table] = (self._added[table][0] if table in self._added else number - 1, number)
        return number

    def _rows(self, table: str, rest: str = "ORDER BY id", *parameters: object) -> list[_Row]:
        rows = self.db.execute(f"SELECT * FROM {table} {rest}", parameters)
        return [(row[0], Stamp(*row[1:4]), *row[4:]) for row in rows]

    def latest_id(self, table: str) -> int:
        """Tells cheaply whether a table has grown."""
        return int(self.db.execute(f"SELECT coalesce(max(id), 0) FROM {table}").fetchone()[0])

    def add_setup(self, setup: Setup) -> None:
        parts = (setup.document, setup.layout.as_json(), setup.identities)
        documents = (json.dumps(part, default=str) for part in parts)
        self._add("setup", setup.stamp, setup.program, setup.speed, setup.text, *documents)

    def setup(self) -> Setup:
        """The one in force."""
        for _, stamp, program, speed, text, *documents in self._rows("setup", "ORDER BY id DESC LIMIT 1"):
            document, layout, identities = map(json.loads, documents)
            fixed = BenchLayout.from_json(layout)
            if any(map(is_simulator, identities.values())):
                fixed = replace(fixed, simulated=True)
            return Setup(stamp, program, speed, text, document, fixed, identities)
        raise InputError(f"{self.path}: this run never began to record; it holds nothing")

    def restarts(self) -> list[float]:
        """The run times at which a recorder took the run up again, or at which a log was mapped."""
        return [t for (t,) in self.db.execute("SELECT t FROM setup ORDER BY id LIMIT -1 OFFSET 1")]

    def add_entry(self, entry: Entry) -> Entry:
        """Returns it with its id."""
        return entry._replace(id=self._add("entry", *entry[1:]))

    def join_entry(self, entry_id: int, scan_t: float) -> None:
        self.db.execute("UPDATE entry SET scan_t = ? WHERE id = ?", (scan_t, entry_id))

    def entries(self, channel: str | None = None, last: int = -1) -> list[Entry]:
        """Oldest first."""
        where, parameters = ("WHERE channel = ?", (channel, last)) if channel else ("", (last,))
        return [Entry(*row) for row in reversed(self._rows("entry", f"{where} ORDER BY id DESC LIMIT ?", *parameters))]

    def add_set_point(self, stamp: Stamp, output: str, value: float, mode: str) -> None:
        self._add("set_point", stamp, output, value, mode)

    def set_points(self, start: float = 0.0, stop: float = 1e18, last: int = -1) -> list[SetPoint]:
        rows = self._rows("set_point", "WHERE t BETWEEN ? AND ? ORDER BY t DESC, id DESC LIMIT ?", start, stop, last)
        return [SetPoint(*row) for row in reversed(rows)]

    def add_state(self, stamp: Stamp, name: str, start: float, stop: float, steady: bool, detail: str) -> None:
        self._add("state", stamp, name, start, stop, steady, detail)

    def states(self) -> list[State]:
        return [State(*row) for row in self._rows("state")]

    def add_amendment(self, stamp: Stamp, kind: str, subject: str, body: object, reason: str) -> None:
        self._add("amendment", stamp, kind, subject, json.dumps(body), reason)

    def amendments(self, kind: str) -> dict[str, Amendment]:
        """Those in force, by subject."""
        latest = {}
        for number, stamp, _, subject, body, reason in self._rows("amendment", "WHERE kind = ? ORDER BY id", kind):
            latest[subject] = Amendment(number, stamp, kind, subject, json.loads(body), reason)
        return {subject: amendment for subject, amendment in latest.items() if amendment.body is not None}

    def correction_kinds(self) -> list[str]:
        """The methods that have attached corrections to channels."""
        kinds = self.db.execute("SELECT kind FROM amendment GROUP BY kind ORDER BY min(id)")
        return [kind for (kind,) in kinds if kind not in tuple(AmendmentKind)]

    def add_diary(self, stamp: Stamp, kind: str, text: str) -> None:
        self._add("diary", stamp, kind, text)

    def diary(self, last: int = -1, before: int | None = None, after: int = 0) -> list[DiaryLine]:
        """Oldest first; `before` and `after` are ids."""
        rest = "WHERE id > ? AND id < ? ORDER BY id DESC LIMIT ?"
        return [DiaryLine(*row) for row in reversed(self._rows("diary", rest, after, before or 2**62, last))]

    def extent(self) -> tuple[int, float, float]:
        """The number of scans, and the run time and UTC of the last."""
        row = self.db.execute(
            "SELECT number, microseconds, utc FROM scan ORDER BY microseconds DESC LIMIT 1"
        ).fetchone()
        if row is None:
            return 0, 0.0, 0.0
        count = row[0] if self.is_numbered_in_order else self.db.execute("SELECT count(*) FROM scan").fetchone()[0]
        return count, row[1] / 1e6, row[2]

    @property
    def is_numbered_in_order(self) -> bool:
        """Without instruments a round is a scan of its own, and one that was dated back lies among the others."""
        return not self.get(HAS_ROUNDS)

    def first_t(self) -> float:
        """Zero, unless rounds were dated back to before the run was started."""
        return min(self.db.execute("SELECT min(microseconds) FROM scan").fetchone()[0] or 0, 0) / 1e6

    def utc_at(self, t: float) -> float:
        """The calendar time of a run time, by the nearest scan before it."""
        query = "SELECT microseconds, utc FROM scan WHERE microseconds <= ? ORDER BY microseconds DESC LIMIT 1"
        row = self.db.execute(query, (round(t * 1e6),)).fetchone()
        return float(row[1] + t - row[0] / 1e6 if row else (self.get("started") or 0.0) + t)


def explain(error: sqlite3.Error, path: Path | str) -> str:
    """An SQLite failure as the operator needs to hear it."""
    mends = {
        sqlite3.SQLITE_FULL: "free some space on that disk",
        sqlite3.SQLITE_BUSY: "another program holds it locked; close that one",
        sqlite3.SQLITE_READONLY: "you may only read it; ask its owner",
        sqlite3.SQLITE_CORRUPT: "it is damaged; restore it from a backup",
    }
    mend = mends.get(getattr(error, "sqlite_errorcode", 0) & 0xFF, "check the disk")
    return f"{path}: {error}; {mend}"
