"""Values typed from meters that have no interface, in rounds.

The recorder's thread enters them. The scan loop's takes those that wait, a whole round at a time.
"""

import math
import threading
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from itertools import chain

import numpy as np

from thermobench.core.bench.scan.typed_text import doubt_about, read_typed
from thermobench.core.errors import InputError, at, first_few, require
from thermobench.core.numbers import as_typed, duration, when, with_unit
from thermobench.core.quality import FRESH, HELD, MISSING
from thermobench.core.run.run import Run
from thermobench.core.store.requests import UNCHANGED, Answer, Round
from thermobench.core.store.rows import AmendmentKind, Entry, Stamp
from thermobench.core.store.run_file import HAS_ROUNDS
from thermobench.core.store.scans import append_scan, scan_at

MOST_ROUNDS = 1000
_AHEAD = 60.0  # seconds by which the operator's watch may be fast
_LONG_AGO = 7 * 86400.0
_MOST_DOUBTS = 6  # that are named
_SAME_MOMENT = 120.0  # seconds; "-10 min" is another time each time that it is pasted
_MISTYPED = "it was mistyped"


class ManualEntries:
    def __init__(self, run: Run) -> None:
        self._run, self._lock = run, threading.Lock()
        self.columns = run.typed.columns
        self.standing: dict[str, Entry] = {}  # each channel's last reading that is not struck out
        self._queue: list[dict[str, Entry]] = []  # for the next scans, each of which takes one value of a channel
        self.reload()

    def _kept(self) -> list[Entry]:
        return sorted((entry for entry in self._run.file.entries() if entry.id not in self._run.struck), key=_read_at)

    def reload(self) -> None:
        self.standing = {entry.channel: entry for entry in self._kept()}
        with self._lock:
            left = (
                {name: each for name, each in queued.items() if each.id not in self._run.struck}
                for queued in self._queue
            )
            self._queue = [each for each in left if each]

    @property
    def waiting(self) -> set[str]:
        with self._lock:
            return {name for each in self._queue for name in each}

    def take_waiting(self) -> dict[str, Entry]:
        with self._lock:
            return self._queue.pop(0) if self._queue else {}

    def put_back(self, entries: Mapping[str, Entry]) -> None:
        """Their scan was dropped."""
        with self._lock:
            self._queue[:0] = [dict(entries)] if entries else []

    def enter(self, stamp: Stamp, rounds: Sequence[Round], ask: bool = False) -> tuple[Answer, list[Entry]]:
        """All are kept or none. With `ask`, none is if there is a doubt, and the answer is the question."""
        if not 0 < len(rounds) <= MOST_ROUNDS:
            raise InputError(f"enter 1 to {MOST_ROUNDS} rounds at a time")
        is_dated = any(each.utc is not None for each in rounds)
        known = self._kept() if is_dated else sorted(self.standing.values(), key=_read_at)
        checked, doubts = [], []
        for number, each in enumerate(rounds, 1):
            with at(f"round {number}") if len(rounds) > 1 else nullcontext():
                before = {entry.channel: entry for entry in known if each.utc is None or entry.utc <= each.utc}
                checked.append(entries := self._checked(stamp, each, before))
            after = {entry.channel: entry for entry in reversed(known)}
            doubts += [*_repeated(entries, known), *self._doubts(entries, after | before)]
            known = sorted([*known, *entries], key=lambda entry: round(entry.t, 3))
        doubt = f"{first_few(doubts, _MOST_DOUBTS, '; ')}." if doubts else ""
        if doubt and ask:
            return Answer(doubt, warning=True), []
        file, kept, lines = self._run.file, [], []
        with file.transaction():
            for entries in checked:
                scan_t = self._place(entries)
                kept.append([file.add_entry(entry._replace(scan_t=scan_t)) for entry in entries])
                lines.append(self._described(entries))
                file.add_diary(stamp, "entry", lines[-1])
        for entries in kept:
            self._take_up(entries)
        text = lines[0] if len(lines) == 1 else f"Kept {len(lines)} rounds."
        return Answer(f"{text}\nCheck {doubt}" if doubt else text, warning=bool(doubt)), [*chain(*kept)]

    def mend(self, stamp: Stamp, values: Mapping[str, str]) -> Answer:
        """The new value takes the old one's time, and the old one stays in the record, struck out."""
        file, lines, kept = self._run.file, [], []
        known = {str(entry.id): entry for entry in file.entries() if entry.id not in self._run.struck}
        with file.transaction():
            for number, text in values.items():
                if (old := known.get(number)) is None:
                    raise InputError("that entry was struck out or mended meanwhile; look at the round again")
                with at(old.channel):
                    value, resolution = read_typed(self._run.config, old.channel, text, old.value, values.values())
                read_utc = None if old.scan_t is None else old.utc
                new = Entry(0, stamp, old.channel, value, False, old.scan_t, read_utc, resolution)
                file.add_amendment(stamp, AmendmentKind.STRIKE, number, True, _MISTYPED)
                kept.append(file.add_entry(new))
                lines.append(f"{old.channel} = {self._shown(new)}, in place of {self._shown(old)}")
            file.add_diary(stamp, "amendment", text := f"Mended {'; '.join(lines)}: {_MISTYPED}.")
        self._run.refresh()
        self.reload()
        self._take_up(kept)
        return Answer(text)

    def _take_up(self, entries: Sequence[Entry]) -> None:
        for entry in entries:
            if entry.channel not in self.standing or _read_at(entry) > _read_at(self.standing[entry.channel]):
                self.standing[entry.channel] = entry
        if joining := {entry.channel: entry for entry in entries if entry.scan_t is None}:
            with self._lock:
                if not self._queue or self._queue[-1].keys() & joining:
                    self._queue.append({})
                self._queue[-1] |= joining

    def _checked(self, stamp: Stamp, typed: Round, before: Mapping[str, Entry]) -> list[Entry]:
        if not typed.values:
            raise InputError("the round is empty; type at least one value")
        read_utc = typed.utc
        if read_utc is not None and read_utc > stamp.utc + _AHEAD:
            raise InputError(f"time: {when(read_utc)} is still to come; give the date too if it was on an earlier day")
        if read_utc is not None and read_utc >= stamp.utc:
            read_utc = None
        entries = []
        for channel, text in typed.values.items():
            if channel in self._run.config.channel and channel not in self.columns:
                raise InputError(
                    f"'{channel}' is not typed by hand; the manual channels are: {', '.join(self.columns)}"
                )
            require("enter", "manual channel", channel, self.columns)
            with at(channel):
                if confirmed := text.strip().casefold() == UNCHANGED:
                    if channel not in before:
                        raise InputError("it has no value to confirm yet, or none before this time; type one")
                    value, resolution = before[channel].value, before[channel].resolution
                else:
                    last = before[channel].value if channel in before else None
                    value, resolution = read_typed(self._run.config, channel, text, last, typed.values.values())
            entries.append(Entry(0, stamp, channel, value, confirmed, None, read_utc, resolution))
        return entries

    def _doubts(self, entries: Sequence[Entry], before: Mapping[str, Entry]) -> list[str]:
        first, config = entries[0], self._run.config
        changed_at = max((each.stamp.t for each in self._run.file.set_points(stop=first.t, last=1)), default=-math.inf)
        doubts = [
            f"{entry.channel}: {self._shown(entry)} is far from the last, {self._shown(before[entry.channel])}"
            for entry in entries
            if entry.channel in before and doubt_about(config, entry, before[entry.channel])
            if before[entry.channel].t >= changed_at or not self._run.config.is_temperature(entry.channel)
        ]
        is_alone = all(abs(first.utc - each.utc) > _LONG_AGO for each in before.values())
        if first.stamp.utc - first.utc > _LONG_AGO and is_alone:
            doubts.append(f"time: {when(first.utc)} is {duration(first.stamp.utc - first.utc)} ago")
        return doubts

    def _place(self, entries: Sequence[Entry]) -> float | None:
        """The time of the scan that a round belongs to. None if that is the next one."""
        file, utc = self._run.file, entries[0].utc
        t = round(entries[0].t, 6)
        if self._run.by_hand:
            while scan_at(file, t) == t:
                t = round(t + 1e-6, 6)
            self._add_scan(t, utc, entries)
            return t
        if entries[0].read_utc is None:
            return None
        found = scan_at(file, t)
        if found is None or t - found > self._run.longest_pause:
            began = when(file.utc_at(0.0))
            raise InputError(
                f"time: there is no scan at {when(utc)} for this round to join; the run began at {began}. "
                "Keep an earlier reading in a note"
            )
        return found

    def _add_scan(self, t: float, utc: float, entries: Sequence[Entry]) -> None:
        held = self.standing if entries[0].read_utc is None else {}
        raw = np.array([held[name].value if name in held else math.nan for name in self.columns])
        quality = np.where(np.isnan(raw), MISSING, HELD).astype(np.uint8)
        for entry in entries:
            raw[self.columns[entry.channel]], quality[self.columns[entry.channel]] = entry.value, FRESH
        self._run.file.put(HAS_ROUNDS, True)
        append_scan(self._run.file, self._run.file.extent()[0] + 1, t, utc, False, raw, quality)

    def _shown(self, entry: Entry) -> str:
        return with_unit(as_typed(entry.value, entry.resolution), self._run.config.channel[entry.channel].shown_unit)

    def _described(self, entries: Sequence[Entry]) -> str:
        text = "; ".join(f"{each.channel} = {self._shown(each)}{', unchanged' * each.confirmed}" for each in entries)
        return text if entries[0].read_utc is None else f"Read at {when(entries[0].utc)}: {text}"


def _read_at(entry: Entry) -> tuple[float, int]:
    return round(entry.t, 3), entry.id


def _repeated(entries: Sequence[Entry], known: Sequence[Entry]) -> list[str]:
    """A round that is dated back onto one with the same values has likely been pasted twice."""
    first = entries[0]
    near = {(each.channel, each.value) for each in known if each.id and abs(each.utc - first.utc) < _SAME_MOMENT}
    if first.read_utc is None or any((each.channel, each.value) not in near for each in entries):
        return []
    return [f"time: a round with these values is kept already, at about {when(first.utc, seconds=False)}"]
