"""Typed values as they stand now. A scan keeps what joined it, but an entry may be struck out, mended or dated back."""

from collections.abc import Collection
from decimal import Decimal

import numpy as np

from thermobench.core.config.bench import BenchConfig
from thermobench.core.quality import FRESH, HELD, MISSING
from thermobench.core.store.rows import Entry
from thermobench.core.store.run_file import RunFile
from thermobench.core.store.scans import Scans

_SAME_TIME = 5e-7  # scans are timed to the microsecond


def last_digit(number: str) -> float:
    """0.01 for "23.10", and 100 for "1.2e3"."""
    return float(f"1e{Decimal(number).as_tuple().exponent}")


class TypedValues:
    def __init__(self, file: RunFile, config: BenchConfig, struck: Collection[int]) -> None:
        self._file, self._config, self._struck = file, config, struck
        self.columns = {name: i for i, name in enumerate(config.stored) if config.channel[name].kind == "manual"}
        self._read_at: object = None
        self._joined: dict[str, list[Entry]] = {}
        self._differs_from_scans = False

    def version(self) -> object:
        """Changes with each entry, and when one joins its scan."""
        return len(self._struck), self._file.db.execute("SELECT max(id), count(scan_t) FROM entry").fetchone()

    def _refresh(self) -> None:
        if (version := self.version()) == self._read_at:
            return
        entries, self._read_at = self._file.entries(), version
        self._differs_from_scans = bool(self._struck) or any(each.read_utc is not None for each in entries)
        by_scan: dict[str, dict[float, Entry]] = {name: {} for name in self.columns}
        for entry in entries:  # of two in one scan, the later stands
            if entry.scan_t is not None and entry.id not in self._struck:
                by_scan[entry.channel][entry.scan_t] = entry
        self._joined = {name: [found[t] for t in sorted(found)] for name, found in by_scan.items()}

    def joined(self, channel: str, start: float, stop: float) -> list[Entry]:
        """Those that stand, in the order in which they were read."""
        self._refresh()
        return [each for each in self._joined[channel] if start - _SAME_TIME <= (each.scan_t or 0) <= stop + _SAME_TIME]

    def resolution(self, channel: str, start: float, stop: float) -> float | None:
        """In the channel's unit. The finest last digit counts, since trailing zeros are often left out."""
        if stated := self._config.channel[channel].stated_resolution:
            return stated
        entries = self.joined(channel, start, stop)
        return min((each.resolution or last_digit(f"{each.value:.12g}") for each in entries), default=None)

    def lay_over(self, scans: Scans) -> Scans:
        if not self.columns:
            return scans
        self._refresh()
        if not self._differs_from_scans:
            return scans
        values, quality = scans.values.copy(), scans.quality.copy()
        for name, column in self.columns.items():
            times = np.array([-np.inf, *(each.scan_t for each in self._joined[name])])
            typed = np.array([np.nan, *(each.value for each in self._joined[name])])
            standing = times.searchsorted(scans.t + _SAME_TIME) - 1
            values[:, column] = typed[standing]
            is_fresh = scans.t - times[standing] < _SAME_TIME
            quality[:, column] = np.where(is_fresh, FRESH, np.where(standing > 0, HELD, MISSING))
        return Scans(scans.t, scans.utc, values, quality)
