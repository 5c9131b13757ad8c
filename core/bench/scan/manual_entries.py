"""Values typed from meters that have no interface."""

import math

from thermobench.core.errors import InputError, at, require
from thermobench.core.numbers import with_unit
from thermobench.core.run.run import Run
from thermobench.core.store.rows import Entry, Stamp
from thermobench.core.units import amount

UNCHANGED = "same"


class ManualEntries:
    def __init__(self, run: Run) -> None:
        self._run = run
        config = run.config
        self.columns = {name: i for i, name in enumerate(config.stored) if config.channel[name].kind == "manual"}
        self.standing: dict[str, Entry] = {}  # each channel's last entry that is not struck out
        self.waiting: dict[str, Entry] = {}  # for the next scan
        self.reload()

    def reload(self) -> None:
        self.standing = {}
        for name in self.columns:
            for entry in self._run.file.entries(name, last=len(self._run.struck) + 1):
                if entry.id not in self._run.struck:
                    self.standing[name] = entry
        self.waiting = {name: entry for name, entry in self.waiting.items() if entry.id not in self._run.struck}

    def enter(self, stamp: Stamp, channel: str, value: str) -> str:
        settings = self._run.config.channel.get(channel)
        if settings and channel not in self.columns:
            raise InputError(f"'{channel}' is not typed by hand; the manual channels are: {', '.join(self.columns)}")
        require("enter", "manual channel", channel, self.columns)
        confirmed = value.strip().casefold() == UNCHANGED
        with at(channel):
            number = self._standing_value(channel) if confirmed else self._checked(channel, value)
        shown = with_unit(f"{number:.12g}", self._run.config.channel[channel].shown_unit)
        text = f"{channel} = {shown}{', unchanged' if confirmed else ''}"
        with self._run.file.transaction():
            entry = Entry(
                self._run.file.add_entry(stamp, channel, number, confirmed), stamp, channel, number, confirmed, None
            )
            self._run.file.add_diary(stamp, "entry", text)
        self.standing[channel] = self.waiting[channel] = entry
        return text

    def _standing_value(self, channel: str) -> float:
        if channel not in self.standing:
            raise InputError("it has no value to confirm yet; type one")
        return self.standing[channel].value

    def _checked(self, channel: str, text: str) -> float:
        config = self._run.config
        shown, (low, high) = config.channel[channel].shown_unit, config.channel_span(channel)
        number = amount(text, shown, difference=not config.is_temperature(channel), bare=True)
        if low <= number <= high:
            return number
        if math.isinf(low):
            span = f"at most {high:g}"
        else:
            span = f"at least {low:g}" if math.isinf(high) else f"{low:g} to {high:g}"
        raise InputError(f"{number:g} is outside its range, {with_unit(span, shown)}; read it again")
