"""Scans and their min/max summaries, as arrays."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from thermobench.core.store.run_file import RunFile
from thermobench.core.store.seal import ScanDigest

Floats = NDArray[np.float64]
Codes = NDArray[np.uint8]
FOREVER = 9e12  # seconds; still an integer of microseconds to SQLite


@dataclass(frozen=True)
class Scans:
    """A row a scan and a column a channel: raw from the file, or converted."""

    t: Floats
    utc: Floats
    values: Floats
    quality: Codes

    @staticmethod
    def joined(parts: "Sequence[Scans]") -> "Scans":
        if len(parts) == 1:
            return parts[0]
        return Scans(
            np.concatenate([part.t for part in parts]),
            np.concatenate([part.utc for part in parts]),
            np.concatenate([part.values for part in parts]),
            np.concatenate([part.quality for part in parts]),
        )

    def after(self, count: int) -> "Scans":
        return Scans(self.t[count:], self.utc[count:], self.values[count:], self.quality[count:])


@dataclass(frozen=True)
class Envelope:
    """The least and greatest fresh value of each channel in successive spans of time. NaN where there was none."""

    start: Floats
    stop: Floats
    low: Floats
    high: Floats


def _stack(blobs: tuple[bytes, ...], width: int) -> Floats:
    return np.frombuffer(b"".join(blobs), "<f8").reshape(len(blobs), width)


def append_scan(file: RunFile, number: int, t: float, utc: float, front: bool, raw: Floats, quality: Codes) -> None:
    row = (round(t * 1e6), number, utc, front, raw.astype("<f8").tobytes(), quality.tobytes())
    file.db.execute("INSERT INTO scan VALUES (?, ?, ?, ?, ?, ?)", row)


def read_scans(file: RunFile, width: int, start: float = -FOREVER, stop: float = FOREVER, most: int = -1) -> Scans:
    """The first `most` scans from `start` to `stop`, both included."""
    query = "SELECT microseconds, utc, raw, quality FROM scan WHERE microseconds BETWEEN ? AND ? ORDER BY 1 LIMIT ?"
    return _as_scans(file.db.execute(query, (round(start * 1e6), round(stop * 1e6), most)).fetchall(), width)


def read_rounds(file: RunFile, width: int, start: float, stop: float) -> Scans:
    """Only the scans that a typed value has joined."""
    joined = "SELECT CAST(round(scan_t * 1e6) AS INTEGER) FROM entry WHERE scan_t BETWEEN ? AND ?"
    query = f"SELECT microseconds, utc, raw, quality FROM scan WHERE microseconds IN ({joined}) ORDER BY 1"
    return _as_scans(file.db.execute(query, (start - 5e-7, stop + 5e-7)).fetchall(), width)


def scan_at(file: RunFile, t: float) -> float | None:
    """The time of the last scan up to then."""
    found = file.db.execute("SELECT max(microseconds) FROM scan WHERE microseconds <= ?", (round(t * 1e6),)).fetchone()
    return None if found[0] is None else float(found[0] / 1e6)


def _as_scans(rows: Sequence[tuple[int, float, bytes, bytes]], width: int) -> Scans:
    microseconds, utc, raw, quality = zip(*rows, strict=True) if rows else ((),) * 4
    codes = np.frombuffer(b"".join(quality), np.uint8).reshape(len(rows), width)
    return Scans(np.array(microseconds, dtype=float) / 1e6, np.array(utc, dtype=float), _stack(raw, width), codes)


def _read_into(digest: ScanDigest, file: RunFile, width: int, start: float, stop: float, most: int) -> Scans:
    query = "SELECT * FROM scan WHERE microseconds BETWEEN ? AND ? ORDER BY 1 LIMIT ?"
    rows = file.db.execute(query, (round(start * 1e6), round(stop * 1e6), most)).fetchall()
    microseconds, _, utc, _, raw, quality = digest.add_rows(rows) if rows else (b"",) * 6
    return Scans(
        np.frombuffer(microseconds, "<i8") / 1e6,
        np.frombuffer(utc, "<f8"),
        np.frombuffer(raw, "<f8").reshape(len(rows), width),
        np.frombuffer(quality, np.uint8).reshape(len(rows), width),
    )


def iterate_scans(
    file: RunFile, width: int, start: float, stop: float, size: int, digest: ScanDigest | None = None
) -> Iterator[Scans]:
    """In pieces, each a read of its own, so that neither memory nor the write-ahead log grows.

    They are also added to `digest`, which saves reading a sealed run a second time to verify it.
    """
    read = partial(_read_into, digest) if digest else read_scans
    while len((piece := read(file, width, start, stop, size)).t):
        yield piece
        start = float(piece.t[-1]) + 1e-6


def count_scans(file: RunFile, start: float, stop: float) -> int:
    if not file.is_numbered_in_order:
        query = "SELECT count(*) FROM scan WHERE microseconds BETWEEN ? AND ?"
        return int(file.db.execute(query, (round(start * 1e6), round(stop * 1e6))).fetchone()[0])
    query = "SELECT number FROM scan WHERE microseconds BETWEEN ? AND ? ORDER BY microseconds {} LIMIT 1"
    ends = [file.db.execute(query.format(o), (round(start * 1e6), round(stop * 1e6))).fetchone() for o in ("", "DESC")]
    return int(ends[1][0] - ends[0][0] + 1) if ends[0] else 0


def write_summaries(file: RunFile, level: int, envelope: Envelope) -> None:
    rows = zip(envelope.start.tolist(), envelope.stop.tolist(), envelope.low, envelope.high, strict=True)
    file.db.executemany(
        "INSERT OR REPLACE INTO summary VALUES (?, ?, ?, ?, ?)",
        [
            (level, start, stop, low.astype("<f8").tobytes(), high.astype("<f8").tobytes())
            for start, stop, low, high in rows
        ],
    )


def read_summaries(file: RunFile, width: int, level: int, start: float, stop: float, most: int = -1) -> Envelope:
    """Those that begin from `start` to `stop`."""
    query = (
        "SELECT start, stop, low, high FROM summary WHERE level = ? AND start BETWEEN ? AND ? ORDER BY start LIMIT ?"
    )
    rows = file.db.execute(query, (level, start, stop, most)).fetchall()
    starts, stops, low, high = zip(*rows, strict=True) if rows else ((),) * 4
    return Envelope(
        np.array(starts, dtype=float), np.array(stops, dtype=float), _stack(low, width), _stack(high, width)
    )


def summary_before(file: RunFile, level: int, t: float = FOREVER) -> tuple[float, float] | None:
    """The span of the last summary that begins at or before `t`."""
    query = "SELECT start, stop FROM summary WHERE level = ? AND start <= ? ORDER BY start DESC LIMIT 1"
    span: tuple[float, float] | None = file.db.execute(query, (level, t)).fetchone()
    return span
