"""A SHA-256 of all that a result rests on, and the shell command that gives it again without this program."""

import hashlib
import os
import shlex
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache
from inspect import unwrap
from itertools import islice
from pathlib import Path
from traceback import walk_stack
from typing import Any

from thermobench.core.errors import BenchError
from thermobench.core.files.text import opened
from thermobench.core.store.run_file import RunFile
from thermobench.core.store.schema import is_run
from thermobench.core.store.sqlite_uri import name_in

# Only what every version of SQLite prints alike: whole numbers, hexadecimal, JSON, and no more digits than are typed.
_RECORDS = {
    "setup": "id, document, layout, identities",
    "entry": "id, hex(operator), channel, printf('%.12e', value)",
    "state": "id, hex(name), cast(start * 1e6 + 0.5 AS INT), cast(stop * 1e6 + 0.5 AS INT), steady",
    "amendment": "id, kind, hex(subject), body, hex(reason)",
    "diary": "id, cast(utc AS INT), hex(operator), hex(text)",
}
_SCANS = "SELECT microseconds, cast(utc AS INT), hex(raw), hex(quality) FROM scan WHERE microseconds <= {} ORDER BY 1"
_files_read: ContextVar[dict[Path, int] | None] = ContextVar("noted", default=None)


@dataclass(frozen=True)
class DigestPart:
    name: str
    sha256: str
    command: str


@dataclass(frozen=True)
class Digest:
    parts: Sequence[DigestPart]

    @property
    def sha256(self) -> str:
        return hashlib.sha256("".join(f"{part.sha256}  -\n" for part in self.parts).encode()).hexdigest()

    @property
    def command(self) -> str:
        return "\n".join(["{", *(f"  {part.command}" for part in self.parts), "} | sha256sum"])


@contextmanager
def tracking_reads() -> Iterator[dict[Path, int]]:
    """Yields the users' files that this thread reads, each with its time of change.

    They are observed, not listed by each method, so that none can be forgotten: a study names tables by default,
    saved calibrations by name, and other studies and runs.
    """
    _install_audit_hook()
    noted: dict[Path, int] = {}
    token = _files_read.set(noted)
    try:
        yield noted
    finally:
        _files_read.reset(token)


@cache
def _install_audit_hook() -> None:
    reader = unwrap(opened).__code__

    def audit_hook(event: str, arguments: tuple[Any, ...]) -> None:
        if event not in ("open", "sqlite3.connect") or (noted := _files_read.get()) is None:
            return
        if event == "sqlite3.connect":
            noted.setdefault(Path(name_in(arguments[0])), 0)
        elif any(frame.f_code is reader for frame, _ in islice(walk_stack(sys._getframe()), 4)):
            path = Path(arguments[0]).resolve()
            noted.setdefault(path, path.stat().st_mtime_ns)

    sys.addaudithook(audit_hook)


def file_part(path: Path, changed: int, folder: Path) -> DigestPart:
    """`folder` is where the command is to be run."""
    if is_run(path):
        with RunFile(path) as file:
            return run_part(file, folder)
    with path.open("rb") as content:
        sha256 = hashlib.file_digest(content, "sha256").hexdigest()
    if path.stat().st_mtime_ns != changed:
        raise BenchError(f"{path}: it was changed while the report was being made; make the report again")
    name = _name_from(folder, path)
    return DigestPart(name, sha256, f"sha256sum < {shlex.quote(name)}")


def run_part(file: RunFile, folder: Path) -> DigestPart:
    """Of the records so far, not of the file's bytes. A run only grows, so the digest holds when it has gone on."""
    queries = [_SCANS.format(round(file.extent()[1] * 1e6))]
    for table, columns in _RECORDS.items():
        queries.append(f"SELECT {columns} FROM {table} WHERE id <= {file.latest_id(table)} ORDER BY 1")
    sha256 = hashlib.sha256()
    for query in queries:
        for row in file.db.execute(query):
            sha256.update(f"{'|'.join(map(str, row))}\n".encode())
    name, script = _name_from(folder, file.path.resolve()), "".join(f"\n    {query};" for query in queries)
    place = name if Path(name).is_absolute() else f"./{name}"
    command = f'sqlite3 -list -noheader {shlex.quote(place)} "{script}" | sha256sum'
    return DigestPart(name, sha256.hexdigest(), command)


def _name_from(folder: Path, path: Path) -> str:
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # on another drive
        return path.as_posix()
