"""The files that a certificate rests on, each with a digest by which a later change shows."""

import hashlib
import sqlite3
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from thermobench.core.errors import BenchError
from thermobench.core.store.run_file import RunFile
from thermobench.core.store.schema import is_run
from thermobench.core.store.seal import results_digest


@dataclass(frozen=True)
class Source:
    path: Path
    sha256: str

    @classmethod
    def of_run(cls, file: RunFile) -> Self:
        with file.at_one_instant():
            return cls(file.path.resolve(), results_digest(file.db))

    def difference(self) -> str:
        """Empty if it is as it was."""
        try:
            if source_of(self.path) != self:
                return f"{self.path} has changed since"
            if is_run(self.path):
                with RunFile(self.path) as file:
                    return (warning := file.verify().warning) and f"{self.path}: {warning}"
        except (OSError, BenchError, sqlite3.Error):
            return f"{self.path} is gone or cannot be read"
        return ""


def source_of(path: Path, changed: int | None = None) -> Source:
    """`changed` is its time of change when it was reduced."""
    if is_run(path):
        with RunFile(path) as file:
            return Source.of_run(file)
    digest = hashlib.sha256(path.read_bytes()).hexdigest()
    if changed not in (None, path.stat().st_mtime_ns):
        raise BenchError(f"{path}: it was changed while it was read; try again")
    return Source(path.resolve(), digest)
