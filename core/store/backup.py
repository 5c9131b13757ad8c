"""A copy of a run as it stands at one instant, also while it is being recorded."""

import sqlite3
from contextlib import closing
from pathlib import Path

from thermobench.core.errors import BenchError, InputError
from thermobench.core.files.output import new_file
from thermobench.core.store.run_file import RunFile
from thermobench.core.store.side_files import CHECKPOINT


def back_up(run: Path, target: Path, replace: bool = False) -> int:
    """Returns the number of scans in the copy. It is one plain file, so it may lie on a network share."""
    if target.exists() and target.samefile(run):
        raise InputError(f"{target}: this is the run itself; choose another name")
    with RunFile(run) as file, new_file(target, replace) as scratch:
        scratch.touch(run.stat().st_mode & 0o660)
        file.db.execute("VACUUM INTO ?", (str(scratch),))
        with closing(sqlite3.connect(scratch)) as copy:
            if (verdict := copy.execute("PRAGMA quick_check").fetchone()[0]) != "ok":
                raise BenchError(f"{target}: the copy does not read back ({verdict}); check that disk")
            if not file.lacks_log:
                with copy:
                    copy.execute("DELETE FROM meta WHERE key = ?", (CHECKPOINT,))  # it needs no log
            return int(copy.execute("SELECT coalesce(max(number), 0) FROM scan").fetchone()[0])
