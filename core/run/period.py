"""A part of a run, as people name it: by dates and times, or by the time since the run began."""

import re
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Self

from thermobench.core.errors import InputError
from thermobench.core.numbers import duration
from thermobench.core.store.run_file import RunFile
from thermobench.core.store.scans import count_scans
from thermobench.core.units import amount

Bound = str | datetime | timedelta | None
_SLACK = 1e-6  # s; exports round times to the microsecond


@dataclass(frozen=True)
class Period:
    """In run time, both ends included. Of a live run, it ends with the last scan that there was when it was made."""

    start: float
    stop: float
    scans: int

    @classmethod
    def of(cls, file: RunFile, start: Bound = None, stop: Bound = None) -> Self:
        count, last, last_utc = file.extent()
        first = file.first_t()
        low = first if start is None else min(max(_run_time(file, start, False), first), last + 1)
        high = last if stop is None else min(max(_run_time(file, stop, True), first - 1), last)
        scans = count_scans(file, low, high) if count else 0
        if not scans and (start, stop) != (None, None):
            began, ended = (
                f"{datetime.fromtimestamp(utc):%Y-%m-%d %H:%M:%S}" for utc in (file.utc_at(first), last_utc)
            )
            raise InputError(
                f"there is no scan in that time; the run lasts {duration(last - first)}, from {began} to {ended}"
            )
        return cls(low, high, scans)


def _run_time(file: RunFile, bound: str | datetime | timedelta, is_stop: bool) -> float:
    moment = _read(bound.strip(), is_stop) if isinstance(bound, str) else bound
    if isinstance(moment, timedelta):
        return file.first_t() + moment.total_seconds()
    try:
        utc = datetime.timestamp(moment)  # pandas' own would take a time without a zone for UTC
    except (OverflowError, ValueError):
        raise InputError(f"{bound} is no time that a run can hold; check the year") from None
    query = "SELECT {}(microseconds) FROM scan WHERE utc {} ?".format(*(("max", "<=") if is_stop else ("min", ">=")))
    found = file.db.execute(query, (utc + _SLACK if is_stop else utc - _SLACK,)).fetchone()[0]
    return float(found / 1e6 if found is not None else "-inf" if is_stop else "inf")


def _read(text: str, is_stop: bool) -> datetime | timedelta:
    try:
        if not re.match(r"\d{4}-", text):
            return timedelta(seconds=amount(text, "s"))
        whole_day = is_stop and len(text) == len("2026-01-05")
        return datetime.fromisoformat(f"{text} 23:59:59.999999" if whole_day else text)
    except (ValueError, OverflowError):
        raise InputError(
            f'{text[:40]!r} is not a time; write it like "2026-01-05 14:30", or like "2 h" from the start of the run'
        ) from None
