"""What other programs do to the file of a run while it is recorded."""

import os
import sqlite3
from contextlib import suppress

from thermobench.core.store.run_file import RunFile
from thermobench.core.store.side_files import log_size

_LARGEST_LOG = 256e6


class FileWatch:
    def __init__(self, file: RunFile) -> None:
        self._file = file
        self._descriptor = os.open(file.path, os.O_PATH)  # of this kind, closing it drops none of SQLite's locks

    def trouble(self) -> dict[str, str]:
        """By subject."""
        run = self._file.path
        if not self._is_in_place():
            return {
                "gone": f"{run} was moved, replaced or deleted while it is recorded; move it back, or stop the run."
            }
        if (log_size(run) or 0) > _LARGEST_LOG:
            return {"log": f"A program holds a read of {run.name} open, so its -wal file keeps growing; close it."}
        return {}

    def _is_in_place(self) -> bool:
        with suppress(OSError):
            return os.path.samestat(os.fstat(self._descriptor), self._file.path.stat())
        return False

    def rescue(self) -> None:
        """As the recorder ends. A file that was moved gets its last scans, and one that was deleted is written anew."""
        if self._is_in_place():
            return
        path = self._file.path
        with suppress(sqlite3.Error, OSError):
            self._file.db.execute("PRAGMA wal_checkpoint(TRUNCATE)")
            if not os.fstat(self._descriptor).st_nlink:
                path.parent.mkdir(exist_ok=True)
                copy = path.with_stem(f"{path.stem}_rescued") if path.exists() else path
                copy.touch(0o600, exist_ok=False)
                self._file.db.execute("VACUUM INTO ?", (str(copy),))

    def close(self) -> None:
        os.close(self._descriptor)
