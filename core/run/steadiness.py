"""Whether a stretch is a steady state: every watched channel has settled, with no change and no gap in it."""

import math
from collections import deque
from dataclasses import replace

import numpy as np

from thermobench.core.numbers import duration
from thermobench.core.quality import FRESH
from thermobench.core.run.heat_balance import HeatBalance, PlateTrace
from thermobench.core.run.round_steadiness import judge_rounds, longest_pause_of_rounds
from thermobench.core.run.run import Run
from thermobench.core.run.settling import Finding, examine
from thermobench.core.store.live import SteadyVerdict
from thermobench.core.store.scans import FOREVER, Floats, Scans

BLOCKS_IN_SET = 6
_MOST_BLOCKS = 600
_STORED = 2.5  # times the tolerance that an error of the heat capacity may do at its limit; the budget has it
_STAYS = 2.0  # once steady, it stays so up to this many times the limits; else noise would make it flicker


class SteadinessWatch:
    """Follows the watched channels as means of short blocks, so its memory and cost are bounded."""

    def __init__(self, run: Run) -> None:
        self._rules, self._longest_pause = run.config.steady, run.longest_pause
        self._run, self._typed = run, [name for name in run.config.tolerances if run.is_typed(name)]
        self._watched = {name: each for name, each in run.config.tolerances.items() if name not in self._typed}
        keys = self._rules.heat_balance
        self._balance = HeatBalance(run.config) if keys and keys.power in self._watched else None
        self._followed = list(dict.fromkeys([*self._watched, *(self._balance.channels if self._balance else ())]))
        self._columns = [run.converter.column[name] for name in self._followed]
        # The end of a warm-up is over in minutes, and the heat balance must follow it.
        self._block_length = self._rules.set_length / BLOCKS_IN_SET / (2 if self._balance else 1)
        self._period = run.config.bench.scan_period
        self._blocks: deque[Floats] = deque(maxlen=_MOST_BLOCKS)  # time, then the channels
        self._open: list[list[float]] = []
        self._first: float | None = None
        self._last = self._closed = -math.inf
        self._verdict: SteadyVerdict | None = None
        self._steady_from = math.inf
        self._is_short = True  # of readings, since the last change
        self.cause = "the run began"
        self.changed_at = -FOREVER  # no round before it counts
        self._of_rounds: tuple[object, SteadyVerdict] | None = None
        self.drifts: dict[str, float] = {}  # in an hour, as they were judged

    @property
    def memory(self) -> float:
        """How far back it looks, in seconds."""
        return _MOST_BLOCKS * self._block_length

    @property
    def since(self) -> float | None:
        """The first reading after the last change or gap."""
        return self._first

    def restart(self, cause: str, at: float | None = None) -> None:
        """`at` is when the bench was changed, as against a gap in its scans."""
        self.changed_at = self.changed_at if at is None else at
        self.drifts, self._of_rounds = {}, None
        self._blocks.clear()
        self._steady_from = math.inf
        self._open, self._first, self._verdict, self.cause = [], None, None, cause

    def add(self, scans: Scans) -> None:
        if not self._watched and self._typed:
            return
        values, quality = (each.take(self._columns, axis=1).tolist() for each in (scans.values, scans.quality))
        for t, watched, codes in zip(scans.t.tolist(), values, quality, strict=True):
            if any(code != FRESH for code in codes):
                continue
            if self._first is not None and t - self._last > self._longest_pause:
                self.restart("a gap in the readings")
            if self._first is None:
                self._first, self._verdict = t, None
            self._open.append([t, *watched])
            self._last = t
            if t + self._period - self._open[0][0] >= self._block_length * 0.999:
                self._blocks.append(np.mean(self._open, axis=0))
                self._open, self._closed = [], t
                self._verdict = latest = self.judge(t - self._rules.span + self._period)
                self._steady_from = min(self._steady_from, latest.start) if latest.steady else math.inf
        if self._verdict and self._is_short and self._watched and (self._verdict.excess or 0.0) <= 1:
            self._verdict = replace(self._verdict, detail=self._waiting())  # the time goes on between two blocks

    def verdict(self, now: float) -> SteadyVerdict:
        """On the latest stretch of the length that the criteria ask for."""
        if not self._typed:
            return self.verdict_on_scans(now)
        typed = self._verdict_on_rounds(now)
        return both(self.verdict_on_scans(now), typed) if self._watched else typed

    def verdict_on_scans(self, now: float) -> SteadyVerdict:
        if now - self._last > self._longest_pause and self._watched:
            return SteadyVerdict(False, "the watched channels have no fresh readings")
        if self._verdict is None:
            self._verdict = self.judge(self._closed - self._rules.span + self._period)
        return self._verdict

    def _verdict_on_rounds(self, now: float) -> SteadyVerdict:
        run = self._run
        if self._of_rounds is None or self._of_rounds[0] != (run.typed.version(), run.converter):
            verdict, findings = judge_rounds(run, self._typed, self.changed_at, now)
            self._of_rounds = (run.typed.version(), run.converter), verdict
            self.drifts = {name: drift for name, drift in self.drifts.items() if name in self._watched}
            self.drifts |= {name: finding.drift for name, finding in findings.items()}
        verdict = self._of_rounds[1]
        # Without instruments nothing is known of the present, and the rounds may be yesterday's.
        if verdict.steady and not run.by_hand and now - verdict.stop > longest_pause_of_rounds(run):
            return SteadyVerdict(False, f"the last round was {duration(now - verdict.stop)} ago")
        return verdict

    def _recorded(self) -> float:
        return 0.0 if self._first is None else self._last - self._first + self._period

    def _waiting(self) -> str:
        return f"{duration(self._recorded())} since {self.cause}; it takes {duration(self._rules.span)}"

    def _examine(self, blocks: Floats, name: str, start: float) -> Finding:
        t, balance, tolerance = blocks[:, 0], self._balance, self._watched[name]
        shown = self._run.converter.unit_of(name).difference
        if balance is None or name != balance.channels[0]:
            return examine(t, blocks[:, 1 + self._followed.index(name)], start, self._rules, tolerance, shown.text)
        columns = (blocks[:, 1 + self._followed.index(each)] for each in balance.channels)
        factors = (self._run.converter.unit_of(each).factor for each in balance.channels)
        trace = PlateTrace(t, *(column * factor for column, factor in zip(columns, factors, strict=True)))
        capacity = balance.capacity(trace, start)
        net, stored = (watts / shown.factor for watts in balance.net_power(trace, start, capacity))
        whole = balance.power_that_counts(trace, start) / shown.factor
        finding = examine(t, net, start, self._rules, tolerance, shown.text, whole=whole)
        # What is stored is allowed for, but only as well as the heat capacity is known.
        mean = float(stored[t >= start].mean())
        if (excess := abs(mean) * capacity.limit / (_STORED * tolerance.at(whole))) > max(finding.excess, 1.0):
            detail = f"still goes into the plate: {mean:.2g} {shown.text}, limit {abs(mean) / excess:.2g}"
            return replace(finding, excess=excess, detail=detail)
        return finding

    def judge(self, start: float) -> SteadyVerdict:
        """On the stretch from `start` to the last reading."""
        rules, stop = self._rules, self._closed
        if not self._watched:
            return SteadyVerdict(False, "nothing is watched; [steady.tolerance] names the channels")
        self._is_short = short = self._first is None or start < self._first - self._period
        recorded, waiting = self._recorded(), self._waiting()
        blocks = np.array(self._blocks)
        if len(blocks) < 4 or (blocks[:, 0] >= start).sum() < 2:
            return SteadyVerdict(False, waiting)
        findings = {name: self._examine(blocks, name, start) for name in self._watched}
        self.drifts |= {name: finding.drift for name, finding in findings.items()}
        name = max(findings, key=lambda each: findings[each].excess)
        worst = findings[name]
        creeping = [each for each, finding in findings.items() if finding.monotonic]
        limit = _STAYS if start >= self._steady_from else 1.0
        if not short and not creeping and worst.excess <= limit:
            return SteadyVerdict(
                True, f"steady for {duration(stop - start + self._period)}", start, stop, name, worst.excess
            )
        times = [rules.span - recorded, *(each.time_left for each in findings.values() if each.excess > 1)]
        left = None if None in times else max([0.0, *filter(None, times)])
        detail = f"{name} {worst.detail}" if worst.excess > 1 else waiting
        if creeping and not short and worst.excess <= limit:
            detail = f"{creeping[0]} changes monotonically from set to set"
        return SteadyVerdict(False, detail, start, stop, name, worst.excess, worst.heading_for, left or None)


def follow(run: Run, stop: float) -> SteadinessWatch:
    """The watch as it stood at `stop`, rebuilt from the run file."""
    watch = SteadinessWatch(run)
    changes = {each.stamp.t: f"{each.output} was set" for each in run.file.set_points(stop=stop - 1e-6, last=1)}
    watch.changed_at = max(changes, default=-FOREVER)
    # Nobody knows how long a recorder was away if the clock was wrong, so each restart is a gap. A simulator knows.
    if not run.log and not run.config.wholly_simulated:
        changes |= {t: "a restart" for t in run.file.restarts() if t <= stop}
    if changes:
        watch.restart(changes[max(changes)])
    for piece in run.pieces(max(*changes, 0.0, stop - watch.memory), stop):
        watch.add(piece)
    return watch


def judge_stretch(run: Run, start: float, stop: float) -> SteadyVerdict:
    """On a stretch that the operator picked."""
    typed = [name for name in run.config.tolerances if run.is_typed(name)]
    if not typed:
        return _judge_scans(run, start, stop)
    changed = run.file.set_points(stop=stop - 1e-6, last=1)
    of_rounds, _ = judge_rounds(run, typed, changed[0].stamp.t if changed else -FOREVER, stop, start)
    return both(_judge_scans(run, start, stop), of_rounds) if len(typed) < len(run.config.tolerances) else of_rounds


def both(scanned: SteadyVerdict, typed: SteadyVerdict) -> SteadyVerdict:
    """The stretch is that of the scans."""
    return scanned if typed.steady or not scanned.steady else typed


def _judge_scans(run: Run, start: float, stop: float) -> SteadyVerdict:
    span, period = run.config.steady.span, run.config.bench.scan_period
    if stop - start + period < span * 0.999:
        return SteadyVerdict(False, f"it is {duration(stop - start)} long; a steady state takes {duration(span)}")
    watch = follow(run, stop)
    latest = watch.verdict_on_scans(stop)
    if watch.since is None or not latest.stop:
        return latest
    start = max(start, stop - watch.memory + period)
    if start < watch.since - run.longest_pause:
        return SteadyVerdict(False, f"it reaches back to before {watch.cause}")
    return watch.judge(max(start, watch.since))
