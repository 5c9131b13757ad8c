"""How far one channel is from steady, where it is heading, and how long that will take.

Over a stretch, a steady channel has sets whose means agree, drifts by no more than its tolerance in an hour, and has a
mean within its tolerance of the value that it is settling to.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from thermobench.core.config.steady import Steady, Tolerance
from thermobench.core.numbers import with_unit
from thermobench.core.store.scans import Floats

_HOUR = 3600.0
_TAU_STEPS = np.linspace(0, 1, 32)  # the time constants that are tried, on a logarithmic scale


@dataclass(frozen=True)
class Finding:
    excess: float  # how many times its limit the worst criterion is
    detail: str
    monotonic: bool
    drift: float  # in an hour
    heading_for: float | None  # neither is known until the curve shows its bend
    time_left: float | None


@dataclass(frozen=True)
class _Approach:
    """y = final + amplitude × exp(−(t − t_last) / time_constant)"""

    final: float
    amplitude: float
    time_constant: float


@lru_cache(maxsize=64)
def _taper(count: int) -> Floats:
    """Weights that fade at both ends. A loop takes its noise back a moment later, except at the ends of a stretch."""
    position = (np.arange(count) + 0.5) / count
    weights: Floats = position * (1 - position)
    weights /= weights.sum()
    return weights


def _drift(t: Floats, y: Floats) -> float:
    weights = _taper(len(t))
    centred = t - weights @ t
    return float((weights * centred) @ (y - y[0]) / (weights @ centred**2)) * _HOUR


def _approach(t: Floats, y: Floats, longest: float) -> _Approach:
    shortest = min((t[-1] - t[0]) / 12, longest)
    taus, weights = shortest * (longest / shortest) ** _TAU_STEPS, _taper(len(t))
    decay = np.exp(-(t - t[0]) / taus[:, None])
    centred = decay - (decay @ weights)[:, None]
    covariance, variance = centred @ (weights * y), centred**2 @ weights
    best = int(np.argmax(covariance**2 / variance))
    amplitude = covariance[best] / variance[best]
    return _Approach(float(weights @ (y - amplitude * decay[best])), float(amplitude * decay[best, -1]), taus[best])


def _forecast(t: Floats, y: Floats, allowed: float, span: float) -> tuple[float, float] | tuple[None, None]:
    """From the later part only: early on, quicker transients and the limits of the heaters bend the curve."""
    elapsed, later = t[-1] - t[0], slice(min(int(0.4 * len(t)), len(t) - 4), None)
    moving = abs(_drift(t[later], y[later])) > 3 * allowed
    approach = _approach(t[later], y[later], 5 * elapsed if moving else elapsed / 3)
    tau = approach.time_constant
    if tau > elapsed:  # all but a straight line so far, which could end anywhere
        return None, None
    ahead = abs(approach.amplitude) * max(1.0, _HOUR / tau) / allowed
    decaying = tau * math.log(ahead) + span / 2 if ahead > 1 else 0.0
    # However quickly it settled, the stretch has still to move past the transient.
    noise = float(np.median(np.abs(np.diff(y[later], 2))))
    astray = t[np.abs(y - approach.final) > max(5 * allowed, 3 * noise)]
    return approach.final, max(decaying, astray[-1] + span - t[-1] if len(astray) else 0.0, 0.0)


def _is_scatter(t: Floats, y: Floats, span: float, allowed: float) -> bool:
    """Over the last few stretches it has drifted now up and now down."""
    if t[-1] - t[0] < 2.5 * span:
        return False
    stretches = [(t > end - span) & (t <= end) for end in t[-1] - span * np.linspace(0, 1, 5)]
    drifts = [_drift(t[rows], y[rows]) for rows in stretches if rows.sum() >= 4]
    return len(drifts) > 2 and min(drifts) < -allowed / 2 and max(drifts) > allowed / 2


def examine(
    t: Floats,
    y: Floats,
    start: float,
    rules: Steady,
    tolerance: Tolerance,
    unit: str,
    predict: bool = True,
    whole: float | None = None,
) -> Finding:
    """`t` and `y` reach back to the last change of a set point; the stretch is their part from `start` on.

    Relative limits are parts of `whole`, by default the stretch's mean.
    """
    inside, elapsed = t >= start, t[-1] - t[0]
    values = y[inside]
    whole = float(values.mean()) if whole is None else whole
    allowed = tolerance.at(whole) or 1e-30
    drift = _drift(t[inside], values)
    later = t >= min(t[0] + 0.4 * elapsed, start)
    # To have come this close, a transient is a few time constants old. A longer one would only fit noise.
    remaining = float(values.mean()) - _approach(t[later], y[later], elapsed / 3).final
    sets = np.array([part.mean() for part in np.array_split(values, min(rules.sets, len(values)))])
    spread, may_spread = float(np.ptp(sets)), max(rules.agreement * abs(whole), rules.sets * allowed)

    def size(amount: float) -> str:
        return with_unit(f"{amount:.0f}" if 100 <= abs(amount) < 1e6 else f"{amount:.2g}", unit)

    criteria = [
        (abs(drift) / allowed, f"drifts {size(drift)}/h, limit {allowed:.2g}"),
        (abs(remaining) / allowed, f"is {size(abs(remaining))} from settled, limit {allowed:.2g}"),
        (spread / may_spread, f"differs by {size(spread)} between sets, limit {may_spread:.2g}"),
    ]
    excess, detail = max(criteria)
    detail = criteria[0][1] if criteria[0][0] > 3 else detail  # the drift says most while it is far off
    if excess > 1 and _is_scatter(t, y, t[-1] - start, allowed):
        detail += "; scatter holds it up, not a trend, so take longer sets or a wider tolerance"
    monotonic = rules.forbid_monotonic and bool((np.diff(sets) > 0).all() or (np.diff(sets) < 0).all())
    return Finding(
        float(excess),
        detail,
        monotonic,
        drift,
        *(_forecast(t, y, allowed, rules.span) if predict else (None, None)),
    )
