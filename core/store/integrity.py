"""What whoever opens a run must be told of its file."""

import sqlite3
import time
from pathlib import Path

from thermobench.core.errors import BenchError
from thermobench.core.store.run_file import RunFile, explain
from thermobench.core.store.seal import ScanDigest


def missing_scans(file: RunFile) -> str:
    """Empty, unless it was copied without its log."""
    if not file.lacks_log:
        return ""
    scans, _, utc = file.extent()
    last = time.strftime("%Y-%m-%d %H:%M:%S", time.localtime(utc or file.get("started")))
    return (
        f"it was copied or moved during the recording without its -wal file. It has {scans} scans, up to {last}; "
        "whatever came later is missing. `thermobench backup` makes a whole copy"
    )


def record_warnings(file: RunFile, scans: ScanDigest | None = None) -> list[str]:
    """A sealed run is read from end to end for this, unless `scans` is the digest of such a read."""
    return [f"{file.path.name}: {text}." for text in (file.verify(scans).warning, missing_scans(file)) if text]


def verify_run(path: Path) -> str:
    """Raises unless the run is sealed, and as it was sealed."""
    with RunFile(path) as file:
        try:
            verdict, damage = file.verify(), file.db.execute("PRAGMA integrity_check(1)").fetchone()[0]
        except sqlite3.DatabaseError as error:
            raise BenchError(explain(error, path)) from None
        if damage != "ok":
            raise BenchError(f"{path}: the file is damaged ({damage}); restore it from a backup")
        if verdict.warning:
            raise BenchError(f"{path}: {verdict.warning}")
        lacking = f"; {missing_scans(file)}" if file.lacks_log else ""
        if not verdict.sealed:
            why = "it ended before runs were sealed" if file.ended else "it has not ended"
            raise BenchError(f"{path}: this run is unsealed, because {why}; so nothing can be verified{lacking}")
        amended = f", with {verdict.amendments} later amendment{'s' * (verdict.amendments > 1)}" * bool(
            verdict.amendments
        )
        return f"{path} is as it was sealed: {file.extent()[0]} scans{amended}{lacking}.\nSeal: {verdict.digest}"
