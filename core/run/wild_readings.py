"""The wild readings of a stretch of a run. A meter's are left out; a typed one is kept until someone strikes it."""

from dataclasses import replace

import numpy as np

from thermobench.core import reading_notes
from thermobench.core.numbers import when, with_unit
from thermobench.core.quality import FRESH, MISSING
from thermobench.core.run.conversion import Converter
from thermobench.core.store.scans import Scans
from thermobench.core.uncertainty.wild import last_digit, outlier, wild_samples

_LEFT_OUT = "was left out"


def described(channel: str, value: float, shown: str, utc: float, fate: str = _LEFT_OUT) -> str:
    return f"{channel} read {with_unit(f'{value:.6g}', shown)} at {when(utc)}, unlike its neighbours; that {fate}"


class WildReadings:
    def __init__(self, converter: Converter, raw: Scans, is_level: bool) -> None:
        """Where the stretch `is_level`, its first and last readings are judged too."""
        self._converter = converter
        self._found: dict[str, list[str]] = {}
        self.raw, self.scans = raw, converter.convert(raw)
        self.with_wild = self.scans
        quality, config = raw.quality.copy(), converter.config
        for index, name in enumerate(config.stored):
            column = converter.column[name]
            rows = np.flatnonzero(self.scans.quality[:, column] == FRESH)
            values = self.scans.values[rows, column]
            if config.channel[name].kind != "manual":
                wild = rows[wild_samples(converter.unit_of(name).to_si(values), is_level)]
                quality[wild, index] = MISSING
                self._describe(name, wild.tolist())
            elif is_level and len(rows) and (place := outlier(values, last_digit(raw.values[rows, index]))) is not None:
                self._describe(name, [int(rows[place])], "is kept until it is mended or struck out")
        if self._found:
            self.raw = replace(raw, quality=quality)
            self.scans = converter.convert(self.raw)

    def _describe(self, name: str, rows: list[int], fate: str = _LEFT_OUT) -> None:
        for row in rows:
            value, shown = self.scans.values[row, self._converter.column[name]], self._converter.unit_of(name).text
            self._found.setdefault(name, []).append(described(name, value, shown, float(self.scans.utc[row]), fate))

    def report(self, channel: str) -> None:
        """Those that this channel rests on."""
        behind = self._converter.config.behind(channel) if self._found else ()
        reading_notes.examined(*(text for name in behind for text in self._found.get(name, ())))
