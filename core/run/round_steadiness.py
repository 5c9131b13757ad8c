"""Whether typed rounds are steady. Each round stands for a set, so four sets of 30 min take four rounds over 90 min."""

from collections.abc import Sequence

import numpy as np

from thermobench.core.numbers import duration
from thermobench.core.quality import FRESH
from thermobench.core.run.run import Run
from thermobench.core.run.settling import Finding, examine
from thermobench.core.store.live import SteadyVerdict
from thermobench.core.store.scans import Floats, Scans
from thermobench.core.units import unit

_LEAST_ROUNDS = 3
_EARLY = 0.95  # of the time that they should span; nobody reads a meter on the minute
_LONGEST_PAUSE = 2.1  # in sets


def longest_pause_of_rounds(run: Run) -> float:
    return _LONGEST_PAUSE * run.config.steady.set_length


def judge_rounds(
    run: Run, names: Sequence[str], since: float, stop: float, start: float | None = None
) -> tuple[SteadyVerdict, dict[str, Finding]]:
    """On the rounds from `start` or, without one, on the fewest that will do. None before `since` count."""
    rules, rounds = run.config.steady, run.rounds(since, stop)
    least, needed = max(rules.sets, _LEAST_ROUNDS), (rules.sets - 1) * rules.set_length
    series = {name: _unbroken(run, rounds, name) for name in names}
    begins = []
    for name, (t, _) in series.items():
        if not len(t):
            typed = [each for each in run.config.behind(name) if each in run.typed.columns]
            return SteadyVerdict(False, f"it waits for a round with {', '.join(typed)}"), {}
        usable = t if start is None else t[t >= start]
        enough = usable[: max(len(usable) - least + 1, 0)]
        enough = enough[enough <= t[-1] - _EARLY * needed]
        if not len(enough):
            over = f" over {duration(np.ptp(usable))}" if len(usable) > 1 else ""
            has = f"{len(usable)} round{'s' * (len(usable) != 1)}{over}"
            return SteadyVerdict(False, f"{has}; it takes {least} over {duration(needed)}"), {}
        begins.append(enough[-1] if start is None else usable[0])
    first, last = float(min(begins)), float(max(t[-1] for t, _ in series.values()))
    if start is not None and any(t[0] > start + longest_pause_of_rounds(run) for t, _ in series.values()):
        return SteadyVerdict(False, "it reaches back to before a change, or a pause in the rounds"), {}
    findings = {}
    for name, (t, y) in series.items():
        shown, inside = unit(run.config.channel[name].shown_unit).difference.text, t >= first
        findings[name] = examine(t[inside], y[inside], first, rules, run.config.tolerances[name], shown, predict=False)
    name = max(findings, key=lambda each: findings[each].excess)
    creeping = [each for each, finding in findings.items() if finding.monotonic]
    count = max(int((t >= first).sum()) for t, _ in series.values())
    if findings[name].excess > 1:
        steady, detail = False, f"{name} {findings[name].detail}"
    elif creeping:
        steady, detail = False, f"{creeping[0]} changes monotonically from set to set"
    else:
        steady, detail = True, f"steady for {count} rounds over {duration(last - first)}"
    return SteadyVerdict(steady, detail, first, last, name, findings[name].excess), findings


def _unbroken(run: Run, rounds: Scans, name: str) -> tuple[Floats, Floats]:
    """A channel's times and values since the last long pause. None are left if it is in such a pause now."""
    column = run.converter.column[name]
    fresh = rounds.quality[:, column] == FRESH
    t, y = rounds.t[fresh], rounds.values[fresh, column]
    pauses = np.flatnonzero(np.diff(t, append=rounds.t[-1:] if len(t) else []) > longest_pause_of_rounds(run))
    first = pauses[-1] + 1 if len(pauses) else 0
    return t[first:], y[first:]
