"""A stem that stands partly in a liquid and partly in air, with both ends adiabatic. Floats or arrays of trials.

Temperatures count from the liquid's. `wet` and `dry` are the fin parameters m of the two parts. The course in time is
the exact Laplace transform, inverted on Talbot's contour with the constants of Trefethen, Weideman and Schmelzer.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

_ORDER = 20
_ANGLES = (np.arange(_ORDER // 2) + 0.5) * 2 * np.pi / _ORDER  # the other half of the contour mirrors this one
_CONTOUR = _ORDER * (0.5017 * _ANGLES / np.tan(0.6407 * _ANGLES) - 0.6122 + 0.2645j * _ANGLES)
_TANGENTS = 0.5017 / np.tan(0.6407 * _ANGLES) - 0.5017 * 0.6407 * _ANGLES / np.sin(0.6407 * _ANGLES) ** 2 + 0.2645j
_WEIGHTS = 2 * np.exp(_CONTOUR) * _TANGENTS


def _reach(wet: Any, dry: Any, depth: Any, length: Any) -> Any:
    """The share of the dry part's pull that arrives at the tip. No exponential here can overflow."""
    decay, above = np.exp(-wet * depth), np.exp(-2 * dry * (length - depth))
    pull = dry * (1 - above) / (1 + above)
    return 2 * decay * pull / (pull * (1 + decay * decay) + wet * (1 - decay * decay))


def steady(room: Any, wet: Any, dry: Any, depth: Any, length: Any) -> Any:
    return room * _reach(wet, dry, depth, length)


def profile(room: float, wet: float, dry: float, depth: float, length: float) -> tuple[Any, Any]:
    """Distances from the tip, and the temperatures there."""
    pull, hold = dry * np.tanh(dry * (length - depth)), wet * np.tanh(wet * depth)
    surface = room * pull / (pull + hold)

    def fall(m: float, part: float, x: Any) -> Any:
        return (np.exp(-m * x) + np.exp(-m * (2 * part - x))) / (1 + np.exp(-2 * m * part))

    below, above = (part * np.linspace(0, 1, 40) ** 2 for part in (depth, length - depth))
    temperatures = (surface * fall(wet, depth, below)[::-1], room + (surface - room) * fall(dry, length - depth, above))
    return np.concatenate([depth - below[::-1], depth + above]), np.concatenate(temperatures)


def _to_come(t: Any, wet: Any, dry: Any, depth: Any, length: Any, diffusivity: Any) -> tuple[Any, Any]:
    """What is left at the tip of a unit initial temperature, and what has yet to arrive of a unit room temperature."""
    extra = (1,) * np.broadcast(t, wet, dry, depth, length, diffusivity).ndim
    s = _CONTOUR.reshape(-1, *extra) / t
    in_liquid, in_air = s + diffusivity * wet**2, s + diffusivity * dry**2
    reach = _reach(np.sqrt(in_liquid / diffusivity), np.sqrt(in_air / diffusivity), depth, length)
    left = (1 - reach) / in_liquid + reach / in_air
    coming = (_reach(wet, dry, depth, length) - reach * diffusivity * dry**2 / in_air) / s
    return (left.T @ _WEIGHTS).T.imag / t, (coming.T @ _WEIGHTS).T.imag / t  # tensordot is slow for one float


def transient(t: Any, initial: Any, room: Any, wet: Any, dry: Any, depth: Any, length: Any, diffusivity: Any) -> Any:
    """The tip at a time after the whole stem, at `initial`, was put in."""
    left, coming = _to_come(np.where(t > 0, t, np.nan), wet, dry, depth, length, diffusivity)
    return steady(room, wet, dry, depth, length) + initial * left - room * coming


def depth_for(tolerance: Any, room: Any, wet: Any, dry: Any, length: Any) -> Any:
    def excess(depth: Any) -> Any:
        return np.log(np.maximum(np.abs(steady(room, wet, dry, depth, length)) / tolerance, 1e-3))

    return _falling_root(excess, 0.0 * length, length)


def wait_for(tolerance: Any, initial: Any, room: Any, wet: Any, dry: Any, depth: Any, length: Any, kappa: Any) -> Any:
    """Until the tip stays within the tolerance of its steady temperature.

    What is still to come is split into three parts that each only fall, and their sizes are added. That is exact
    unless the stem starts between the liquid's temperature and the room's, or past the liquid's; then it errs long.
    """
    common = np.clip(initial, np.minimum(room, 0), np.maximum(room, 0))

    def excess(t: Any) -> Any:
        left, coming = _to_come(t, wet, dry, depth, length, kappa)
        rest = np.abs(common) * (left - coming) + np.abs(initial - common) * left + np.abs(room - common) * coming
        return np.log(np.maximum(rest / tolerance, 1e-3))

    time_constant = 1 / (kappa * wet**2)
    soonest, latest = 1e-9 * time_constant, time_constant * np.log(3 + (np.abs(initial) + np.abs(room)) / tolerance)
    while np.any(short := (excess(latest) > 0) & (latest < 1e12 * time_constant)):
        latest = np.where(short, 2 * latest, latest)
    wait = _falling_root(excess, soonest, latest)
    return np.where(wait <= soonest, 0.0, wait)


def _falling_root(function: Callable[[Any], Any], low: Any, high: Any) -> Any:
    """By the Illinois rule; `low` where the function is not above zero there. SciPy's is too slow for one float."""
    first = function(low)
    done = first <= 0
    a, at_a, b, at_b = low, np.where(done, 1.0, first), high, function(high)
    for _ in range(100):
        with np.errstate(all="ignore"):
            found = done | ~(np.abs(at_b) > 1e-10) | (np.abs(b - a) <= 1e-11 * b)
            if found.all():
                break
            c = np.where(found, b, b - at_b * (b - a) / (at_b - at_a))
        at_c = function(c)
        crossed = at_c * at_b < 0
        a, at_a, b, at_b = np.where(crossed, b, a), np.where(crossed, at_b, at_a / 2), c, at_c
    return np.where(done, low, np.where(np.isnan(at_b), np.nan, b))
