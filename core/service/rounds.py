"""Rounds as people type and paste them."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, time, timedelta

from thermobench.core.errors import InputError, at, require
from thermobench.core.service.folder import BenchFolder
from thermobench.core.store.live import read_live
from thermobench.core.store.requests import Round
from thermobench.core.store.run_file import RunFile
from thermobench.core.tables.date_order import typed_dates
from thermobench.core.tables.headings import Heading, read_heading
from thermobench.core.units import amount

_TIME_OF_DAY = re.compile(r"(\d\d?):(\d\d)(?::(\d\d))?")
_EARLIEST = datetime(1971, 1, 1)


def bench_time(bench: BenchFolder) -> float:
    """The calendar time by the recorder's clock, which runs ahead on a fast simulated bench."""
    if run := bench.recorded_run():
        with suppress(InputError), RunFile(run) as file:
            if (live := read_live(file)) and live.speed != 1:
                return live.stamp("").utc
    return datetime.now().timestamp()


def read_time(text: str, now: float) -> float | None:
    """`14:30`, a date and time, or `-10 min`. None is now."""
    text = text.strip()
    if text.casefold() in ("", "now"):
        return None
    if ":" in text and len(dates := typed_dates(text)) > 1:
        one, other = (f"{each:%Y-%m-%d %H:%M}" for each in dates[:2])
        raise InputError(f'time: {text!r} may be "{one}" or "{other}"; write it so')
    with suppress(ValueError, OverflowError):
        if (moment := _moment(text, now)).timestamp() > _EARLIEST.timestamp():
            return moment.timestamp()
    raise InputError(f'time: {text[:40]!r} is not a time; write it like 14:30, "2026-01-05 14:30" or "-10 min"')


def _moment(text: str, now: float) -> datetime:
    if text[0] in "-−":
        return datetime.fromtimestamp(now + amount(text, "s"))
    if ":" in text and (dates := typed_dates(text)):
        return dates[0]
    if half := re.fullmatch(r"(?i)(\d\d?)(:[\d:]+) ?([ap])\.?m\.?", text):
        text = f"{int(half[1]) % 12 + 12 * (half[3].lower() == 'p')}{half[2]}"
    day, _, of_day = re.sub(r"(?<=\d)T", " ", text).rpartition(" ")
    if not (found := _TIME_OF_DAY.fullmatch(of_day)):
        if ":" not in of_day:
            raise ValueError(text)
        return datetime.fromisoformat(text)  # with a zone
    clock = time(int(found[1]), int(found[2]), int(found[3] or 0))
    if day:
        raise ValueError(text)
    present = datetime.fromtimestamp(now)
    today = datetime.combine(present, clock)
    # Just after midnight, 23:50 is yesterday's. A time that is only some hours ahead may be a slip, and is refused.
    return today - timedelta(days=1) if today - present > timedelta(hours=12) else today


def is_a_time(cell: str) -> bool:
    """As against a reading."""
    return ":" in cell or bool(re.fullmatch(r"now|[-−] ?[\d.,]+ ?(s|min|h|d)", cell.casefold()))


def read_pairs(words: Sequence[str]) -> dict[str, str]:
    """NAME=VALUE, where a unit may follow as a word of its own."""
    values: dict[str, str] = {}
    name = ""
    for word in words:
        if "=" in word:
            name, _, value = (part.strip() for part in word.partition("="))
            if name in values:
                raise InputError(f"{name}: it is given twice; a round has one value for each channel")
            values[name] = value
        else:
            values[name] = f"{values[name]} {word}".strip()
    return values


def pasted_cells(text: str) -> list[list[str]]:
    """A spreadsheet parts its cells by tabs. A comma is a decimal sign."""
    lines = text.rstrip("\r\n").splitlines()  # a blank line at the top is a blank cell
    separator = "\t" if "\t" in text else ";"
    return [[cell.strip().strip('"') for cell in line.split(separator)] for line in lines]


def pasted_rounds(rows: Sequence[Sequence[str]], channels: Sequence[str], now: float) -> list[Round]:
    """A row a round, with its time first. Without a row of names, the values are in the order of `channels`."""
    rows = [row for row in rows if any(row)]
    names, units = list(channels), [""] * len(channels)
    has_names = bool(rows[0][1:]) and not any(character.isdigit() for character in rows[0][0])
    if has_names:
        headings = [Heading(cell) if cell in channels else read_heading(cell) for cell in rows[0][1:]]
        names, units = [each.name for each in headings], [each.unit for each in headings]
        for name in names:
            require("the pasted heading", "manual channel", name, channels)
        if len(set(names)) < len(names):
            raise InputError("the pasted heading names a channel twice; leave one of the columns out")
    rounds = []
    for number, (moment, *cells) in enumerate(rows[has_names:], 1 + has_names):
        with at(f"pasted row {number}"):
            if len(cells) != len(names) or not moment:
                raise InputError(f"it needs a time and {len(names)} cells, for {', '.join(names)}")
            values = {
                name: f"{cell} {unit}".strip() for name, cell, unit in zip(names, cells, units, strict=True) if cell
            }
            rounds.append(Round(values, read_time(moment, now)))
    return rounds
