"""The register of a laboratory's certificates: one SQLite file in `certificates/`, which also holds each as issued.

Numbers are taken and their certificates stored in one transaction, so a second issuer waits and a kill leaves either
all or nothing. The files beside it are written afterwards, by whoever finds that they are still owed.
"""

import datetime
import hashlib
import json
import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from thermobench.core.errors import BenchError, InputError
from thermobench.core.files.output import new_file
from thermobench.core.report.certificates.numbering import file_stem, number_of
from thermobench.core.report.certificates.sources import Source

FOLDER = "certificates"
FILE = "register.sqlite"
_FORMAT = 1
_PATIENCE = 300.0  # seconds; another's job of many items holds the register while it is set
_REFUSE = "BEGIN SELECT RAISE(ABORT, 'an issued certificate is never altered or deleted; amend it'); END"
_SCHEMA = (
    """CREATE TABLE certificate (
        number TEXT NOT NULL UNIQUE, series TEXT NOT NULL, serial INTEGER NOT NULL, sha256 TEXT NOT NULL,
        entry TEXT NOT NULL, pdf BLOB NOT NULL, dcc TEXT, UNIQUE (series, serial)
    )""",
    "CREATE TABLE owed (number TEXT PRIMARY KEY)",
    f"CREATE TRIGGER certificate_unchanged BEFORE UPDATE ON certificate {_REFUSE}",
    f"CREATE TRIGGER certificate_kept BEFORE DELETE ON certificate {_REFUSE}",
    f"PRAGMA user_version = {_FORMAT}",
)


@dataclass(frozen=True)
class Entry:
    number: str
    issued: str  # the date
    by: str
    method: str
    item: str  # its name in the job
    description: str
    serial: str
    customer: str
    sources: dict[str, str]  # each file's digest, by its path from the laboratory's folder; the job's own is first
    accepted: dict[str, str]
    amends: str
    reason: str
    program: str


class Register:
    def __init__(self, folder: Path, db: sqlite3.Connection) -> None:
        self.folder, self._db = folder, db

    def entries(self) -> list[Entry]:
        """In the order of their issue."""
        rows = self._db.execute("SELECT entry FROM certificate ORDER BY rowid")
        return [Entry(**json.loads(text)) for (text,) in rows]

    def number_with(self, sha256: str) -> str | None:
        found = self._db.execute("SELECT number FROM certificate WHERE sha256 = ?", (sha256,)).fetchone()
        return str(found[0]) if found else None

    def as_issued(self, number: str) -> tuple[bytes, str | None]:
        """Its PDF, and its XML if it has any."""
        pdf, dcc = self._db.execute("SELECT pdf, dcc FROM certificate WHERE number = ?", (number,)).fetchone()
        return pdf, dcc

    def path_of(self, number: str, ending: str) -> Path:
        return self.folder / f"{file_stem(number)}{ending}"

    def name_of(self, source: Source) -> str:
        with suppress(ValueError):  # on another drive
            return Path(os.path.relpath(source.path, self.folder.parent)).as_posix()
        return source.path.as_posix()

    def sources_of(self, entry: Entry) -> list[Source]:
        return [Source((self.folder.parent / name).resolve(), sha256) for name, sha256 in entry.sources.items()]

    @contextmanager
    def transaction(self) -> Iterator[None]:
        self._db.execute("BEGIN IMMEDIATE")
        try:
            yield
            self._db.execute("COMMIT")
        finally:
            self._db.rollback()

    def prepare(self) -> None:
        with self.transaction():
            if not self._db.execute("PRAGMA user_version").fetchone()[0]:
                for statement in _SCHEMA:
                    self._db.execute(statement)

    def next_serial(self, pattern: str, day: datetime.date, first: int) -> int:
        """Inside a transaction. It passes any number that the folder holds from elsewhere, or from a lost register."""
        query = "SELECT max(serial) FROM certificate WHERE series = ?"
        last = self._db.execute(query, (number_of(pattern, day, None),)).fetchone()[0]
        is_empty = not self._db.execute("SELECT 1 FROM certificate").fetchone()
        serial = (last or 0) + 1 if not is_empty else first
        while self._is_taken(number_of(pattern, day, serial)):
            serial += 1
        return serial

    def _is_taken(self, number: str) -> bool:
        is_entered = self._db.execute("SELECT 1 FROM certificate WHERE number = ?", (number,)).fetchone()
        return bool(is_entered) or any(os.path.lexists(self.path_of(number, each)) for each in (".pdf", ".xml"))

    def add(self, entry: Entry, series: str, serial: int, pdf: bytes, dcc: str | None) -> None:
        row = (entry.number, series, serial, hashlib.sha256(pdf).hexdigest(), json.dumps(vars(entry)), pdf, dcc)
        self._db.execute("INSERT INTO certificate VALUES (?, ?, ?, ?, ?, ?, ?)", row)
        self._db.execute("INSERT INTO owed VALUES (?)", (entry.number,))

    def write_owed(self) -> list[str]:
        """Returns the numbers whose files it wrote."""
        with self.transaction():
            numbers = [number for (number,) in self._db.execute("SELECT number FROM owed").fetchall()]
            for number in numbers:
                self.write_files(number)
            self._db.execute("DELETE FROM owed")
        return numbers

    def write_files(self, number: str) -> list[Path]:
        """Those that are not there."""
        pdf, dcc = self.as_issued(number)
        written = []
        for ending, content in ((".xml", dcc.encode() if dcc else None), (".pdf", pdf)):
            if content and not os.path.lexists(path := self.path_of(number, ending)):
                with new_file(path) as scratch:
                    scratch.write_bytes(content)
                written.append(path)
        return written


def has_register(folder: Path) -> bool:
    """An empty file is one whose making was cut short."""
    return (folder / FILE).is_file() and (folder / FILE).stat().st_size > 0


@contextmanager
def open_register(folder: Path) -> Iterator[Register]:
    """`folder` is `certificates/`, and is made if need be."""
    folder.mkdir(exist_ok=True)
    try:
        with closing(sqlite3.connect(folder / FILE, timeout=_PATIENCE, isolation_level=None)) as db:
            register, version = Register(folder.resolve(), db), db.execute("PRAGMA user_version").fetchone()[0]
            if version > _FORMAT:
                raise InputError(
                    f"{folder / FILE}: it has format {version}, and this program reads {_FORMAT}; upgrade it"
                )
            if not version:
                register.prepare()
            yield register
    except sqlite3.Error as error:
        mend = "see that you may write there, or restore it from a backup"
        raise BenchError(f"{folder / FILE}: the register cannot be used ({error}); {mend}") from None
