"""A part of a run, as people name it: by dates and times, or by the time from its start or to its end."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from typing import Self

from thermobench.core.errors import InputError
from thermobench.core.numbers import duration
from thermobench.core.store.run_file import RunFile
from thermobench.core.store.scans import count_scans
from thermobench.core.tables.date_order import typed_dates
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
    moment = _meant(file, bound.strip(), is_stop) if isinstance(bound, str) else bound
    if isinstance(moment, timedelta):
        seconds = moment.total_seconds()
        return seconds + (file.extent()[1] if seconds < 0 else file.first_t())
    try:
        utc = datetime.timestamp(moment)  # pandas' own would take a time without a zone for UTC
    except (OverflowError, ValueError):
        raise InputError(f"{bound} is no time that a run can hold; check the year") from None
    query = "SELECT {}(microseconds) FROM scan WHERE utc {} ?".format(*(("max", "<=") if is_stop else ("min", ">=")))
    found = file.db.execute(query, (utc + _SLACK if is_stop else utc - _SLACK,)).fetchone()[0]
    return float(found / 1e6 if found is not None else "-inf" if is_stop else "inf")


def _meant(file: RunFile, text: str, is_stop: bool) -> datetime | timedelta:
    """Where a text has several meanings, it is the one that lies in the run."""
    _, last, last_utc = file.extent()
    first = file.first_t()
    began, ended = datetime.fromtimestamp(file.utc_at(first)), datetime.fromtimestamp(last_utc)

    def is_in_run(moment: datetime | timedelta) -> bool:
        if isinstance(moment, timedelta):
            return moment.total_seconds() <= last - first
        if ":" not in text:
            return began.date() <= moment.date() <= ended.date()
        return began.replace(second=0, microsecond=0).timestamp() <= moment.timestamp() <= last_utc

    try:
        meanings = _meanings(text, is_stop, began.date(), ended.date())
    except (ValueError, OverflowError):
        raise InputError(
            f'{text[:40]!r} is not a time; write it like "2026-01-05 14:30", "2 h" from the start of the run, '
            'or "-1 h" before its end'
        ) from None
    if len(meanings) > 1:
        meanings = list(filter(is_in_run, meanings)) or meanings
    if len(meanings) > 1:
        raise InputError(f'{text!r} may be "{_written(meanings[0])}" or "{_written(meanings[1])}"; write it so')
    return meanings[0]


def _meanings(text: str, is_stop: bool, first_day: date, last_day: date) -> list[datetime | timedelta]:
    if re.match(r"\d{4}-\d\d-\d\d.", text):
        with suppress(ValueError):
            return [datetime.fromisoformat(text)]
    if dates := typed_dates(text) or _iso_day(text):
        whole_day = timedelta(days=1, microseconds=-1) if is_stop and ":" not in text else timedelta()
        return [each + whole_day for each in dates]
    meanings: list[datetime | timedelta] = [elapsed := timedelta(seconds=amount(text, "s"))]
    if re.fullmatch(r"[\d:.]+", text) and elapsed < timedelta(days=1):  # or a time of day
        days = range(min((last_day - first_day).days, 3) + 1)
        meanings += [datetime.combine(first_day, time()) + timedelta(days=day) + elapsed for day in days]
    return meanings


def _iso_day(text: str) -> list[datetime]:
    """Also of a year that no log has, like 2999 for no end."""
    return [datetime.fromisoformat(text)] if re.fullmatch(r"\d{4}-\d\d-\d\d", text) else []


def _written(moment: datetime | timedelta) -> str:
    return f"{moment:%Y-%m-%d %H:%M:%S}" if isinstance(moment, datetime) else f"{moment.total_seconds() / 60:g} min"
