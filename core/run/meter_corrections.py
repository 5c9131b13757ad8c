"""A meter's corrections by range, from its certificate. They are added on reading; the raw record stays."""

from dataclasses import replace

import numpy as np

from thermobench.core.config.bench import BenchConfig
from thermobench.core.config.instruments import OVER_RANGE
from thermobench.core.store.scans import Floats, Scans


class MeterCorrections:
    def __init__(self, config: BenchConfig) -> None:
        # For each stored column: the top of each range, and the gain and offset of the readings under each top.
        self._tables: dict[int, tuple[Floats, Floats, Floats]] = {}
        for column, name in enumerate(config.stored):
            if not (channel := config.channel[name]).on_meter:
                continue
            meter, wanted = config.instrument[channel.instrument], channel.meter_channel()
            own = [rule for rule in meter.accuracy if rule.function == wanted.function]
            if any(rule.is_corrected for rule in own):
                tops = sorted(OVER_RANGE * rule.range.si for rule in own if rule.range)
                rules = [meter.rule(wanted.function, top * (1 - 1e-9), wanted.range) for top in (*tops, np.inf)]
                gains = [rule.gain_correction if rule else 0.0 for rule in rules]
                offsets = [rule.offset_correction.si if rule and rule.offset_correction else 0.0 for rule in rules]
                self._tables[column] = np.array(tops), np.array(gains), np.array(offsets)

    def applied(self, raw: Scans) -> Scans:
        if not self._tables:
            return raw
        values = raw.values.copy()
        for column, (tops, gains, offsets) in self._tables.items():
            ranges = tops.searchsorted(np.abs(values[:, column]))
            values[:, column] = values[:, column] * (1 + gains[ranges]) + offsets[ranges]
        return replace(raw, values=values)
