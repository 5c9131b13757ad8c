"""What the screens are told: the fixed layout of a bench, and each channel's latest value, scatter and drift."""

import math
from dataclasses import replace

import numpy as np

from thermobench.core.config.bench import BenchConfig
from thermobench.core.quality import FRESH, MISSING, QUALITIES, Quality
from thermobench.core.run.run import Run
from thermobench.core.store.layout import BenchLayout, ChannelLayout, LogOrigin, LoopLayout, OutputLayout
from thermobench.core.store.live import Reading, read_live, write_live
from thermobench.core.store.scans import Floats, Scans
from thermobench.core.units import describe, unit

_RECENT = 180  # scans, at most
_QUANTITIES = {"V": "voltage", "ohm": "resistance", "A": "current", "W": "power", "K": "temperature difference"}


def bench_layout(config: BenchConfig, fast_scanning: bool = False, log: LogOrigin | None = None) -> BenchLayout:
    study = config.study or {}
    return BenchLayout(
        name=config.bench.name,
        simulated=config.simulated,
        fast_scanning=fast_scanning,
        scan_period=config.bench.scan_period,
        method=study.get("method"),
        has_specimen="specimen" in study,
        watched=list(config.tolerances),
        channels={name: _channel_layout(config, name) for name in config.channel},
        outputs={name: OutputLayout(config.unit_of(name), *config.span_of(name)) for name in config.output},
        loops={
            name: LoopLayout(config.unit_of(name), *config.span_of(name), loop.channel, loop.output)
            for name, loop in config.loop.items()
        },
        log=log,
    )


def _channel_layout(config: BenchConfig, name: str) -> ChannelLayout:
    channel = config.channel[name]
    own = unit(channel.shown_unit)
    if config.is_temperature(name):
        quantity = "temperature"
    else:
        quantity = _QUANTITIES.get(describe(own.dimension), own.text or "number")
    part_of = next((mean for mean, formula in config.formulas.items() if name in formula.averaged), None)
    low, high = map(_plain, config.channel_span(name))
    return ChannelLayout(channel.kind, own.text, quantity, low, high, channel.every, channel.description, part_of)


class RecentScans:
    """The last scans, for the readings' scatter and drift."""

    def __init__(self, run: Run) -> None:
        config = run.config
        self._names = list(config.channel)
        count = min(max(round(config.steady.set_length / config.bench.scan_period), 10), _RECENT)
        self._new: list[Scans] = []
        self._count = count
        width = len(self._names)
        self._recent = Scans(np.empty(0), np.empty(0), np.empty((0, width)), np.empty((0, width), np.uint8))
        live = read_live(run.file)
        before = live.channels if live else {}
        at = [before[name].at if name in before else None for name in self._names]
        self._fresh_at = np.array(at, dtype=float)
        last = run.file.extent()[1]
        self.add(run.read(last - count * config.bench.scan_period, last))

    def add(self, scans: Scans) -> None:
        self._new.append(scans)
        if len(self._new) >= self._count:
            self._take_new()

    def _take_new(self) -> None:
        scans = Scans.joined([self._recent, *self._new])
        fresh_times = np.where(scans.quality == FRESH, scans.t[:, None], np.nan)
        self._fresh_at = np.fmax.reduce(np.vstack([self._fresh_at, fresh_times]))
        self._recent, self._new = scans.after(-self._count), []

    def readings(self) -> dict[str, Reading]:
        self._take_new()
        values, codes = np.full(len(self._names), np.nan), np.full(len(self._names), MISSING)
        if len(self._recent.t):
            values, codes = self._recent.values[-1], self._recent.quality[-1]
        columns = zip(self._names, values, codes, self._fresh_at, *self._trends(), strict=True)
        return {
            name: Reading(_plain(value), Quality(QUALITIES[quality]), _plain(at), _plain(scatter), _plain(drift))
            for name, value, quality, at, scatter, drift in columns
        }

    def _trends(self) -> tuple[Floats, Floats]:
        """The standard deviation about a line through the fresh values, and that line's slope per hour."""
        y = np.where(self._recent.quality == FRESH, self._recent.values, np.nan)
        known = ~np.isnan(y)
        count = np.where(known.sum(axis=0) >= 4, known.sum(axis=0), np.nan)
        t = self._recent.t[:, None] * known
        dt = (t - t.sum(axis=0) / count) * known
        dy = np.where(known, y - np.nansum(y, axis=0) / count, 0.0)
        dy[np.abs(dy) < 1e-13 * np.abs(y)] = 0.0  # or a constant would show its mean's rounding as a drift
        with np.errstate(all="ignore"):
            slope = (dt * dy).sum(axis=0) / (dt**2).sum(axis=0)
            return np.sqrt(((dy - slope * dt) ** 2).sum(axis=0) / (count - 2)), slope * 3600


def _plain(number: float) -> float | None:
    return float(number) if math.isfinite(number) else None


def refresh_finished(run: Run) -> None:
    """Bring the last readings of a run without a recorder into line with an amendment."""
    if live := read_live(run.file):
        write_live(run.file, replace(live, channels=RecentScans(run).readings()))
