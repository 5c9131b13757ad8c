"""Moving new scans from the write-ahead log into the run file itself, so that a copy of the file alone has them."""

import time

from thermobench.core.store.run_file import RunFile
from thermobench.core.store.side_files import CHECKPOINT

INTERVAL = 2.0  # real seconds between two, at least


class Checkpoints:
    """The file itself always says "not whole", and only its log says "whole". So a copy without the log can tell."""

    def __init__(self, file: RunFile) -> None:
        self._file = file
        self._number: int = (file.get(CHECKPOINT) or {}).get("number", 0) + 1
        self._scans, self._due = -1, 0.0
        file.db.execute("PRAGMA wal_autocheckpoint = 0")

    def make_if_due(self, scans: int) -> None:
        file = self._file
        if scans == self._scans or time.monotonic() < self._due or file.db.in_transaction:
            return
        self._due, number = time.monotonic() + INTERVAL, self._number
        file.put(CHECKPOINT, {"number": number, "whole": False})
        try:
            busy, written, moved = file.db.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchone()
        finally:
            file.put(CHECKPOINT, {"number": number, "whole": True})
        if not busy and moved == written:  # else a reader was in the way
            self._scans, self._number = scans, number + 1
