"""What the screens are told: the fixed layout of a bench, and each channel's latest value, scatter and drift."""

import math
from dataclasses import replace

import numpy as np

from thermobench.core.config.bench import BenchConfig
from thermobench.core.quality import FRESH, MISSING, QUALITIES, Quality
from thermobench.core.run.run import Run
from thermobench.core.run.trends import TREND_POINTS, noise_of, trends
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
        by_hand=not config.instrument and log is None,
        item=config.bench.item,
        customer=config.bench.customer,
        drift_window=_recent_count(config) * config.bench.scan_period,
        steady_window=config.steady.span,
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
    return ChannelLayout(
        channel.kind, own.text, quantity, low, high, channel.every, channel.description, part_of, config.is_typed(name)
    )


def _recent_count(config: BenchConfig) -> int:
    return min(max(round(config.steady.set_length / config.bench.scan_period), 10), _RECENT)


class RecentScans:
    """The last scans, for the readings' scatter and drift."""

    def __init__(self, run: Run) -> None:
        config = run.config
        self._run, self._names = run, list(config.channel)
        self._typed = [name for name in config.channel if run.is_typed(name)]
        self._of_rounds: tuple[object, dict[str, Reading]] = (None, {})
        count = _recent_count(config)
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
        scatters, drifts = _scatter_and_drift(self._recent)
        columns = zip(self._names, values, codes, self._fresh_at, scatters, drifts, strict=True)
        readings = {
            name: Reading(_plain(value), Quality(QUALITIES[code]), _plain(at), _plain(scatter), _plain(drift), trend)
            for (name, value, code, at, scatter, drift), trend in zip(
                columns, trends(self._recent, noise_of(self._recent)), strict=True
            )
        }
        for name, typed in self._readings_of_rounds().items():
            latest = readings[name]
            readings[name] = typed if self._run.by_hand else replace(typed, value=latest.value, quality=latest.quality)
        return readings

    def _readings_of_rounds(self) -> dict[str, Reading]:
        if not self._typed or (version := self._run.typed.version()) == self._of_rounds[0]:
            return self._of_rounds[1]
        rounds, found = self._run.rounds(), {}
        for name in self._typed:
            column = self._run.converter.column[name]
            rows = np.flatnonzero(rounds.quality[:, column] == FRESH)[-TREND_POINTS:]
            own = Scans(
                rounds.t[rows], rounds.utc[rows], rounds.values[rows, column, None], rounds.quality[rows, column, None]
            )
            (scatter,), (drift,) = _scatter_and_drift(own.after(-max(self._run.config.steady.sets, 4)))
            value, code = (
                (rounds.values[-1, column], rounds.quality[-1, column]) if len(rounds.t) else (np.nan, MISSING)
            )
            at, (trend,) = float(own.t[-1]) if len(rows) else None, trends(own, np.zeros(1))
            found[name] = Reading(_plain(value), Quality(QUALITIES[code]), at, _plain(scatter), _plain(drift), trend)
        self._of_rounds = version, found
        return found


def _scatter_and_drift(scans: Scans) -> tuple[Floats, Floats]:
    """The standard deviation about a line through the fresh values, and that line's slope per hour."""
    y = np.where(scans.quality == FRESH, scans.values, np.nan)
    known = ~np.isnan(y)
    count = np.where(known.sum(axis=0) >= 4, known.sum(axis=0), np.nan)
    t = scans.t[:, None] * known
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
