"""Readings that disagree with all about them: a sensor's reset value, a spike, a slip of the pen."""

import math

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Rows = NDArray[np.intp]

FEWEST = 8  # samples of a trace
_WILD = 6.0  # times the steps between its neighbours, which in white noise is ten standard deviations
_REACH = 10  # samples on either side
_IN_FLAT = 0.01  # of the value, where readings are otherwise all alike and so show no noise
_CHANCE = 1e-4  # that a sound set has an outlier


def wild_samples(values: Floats, ends: bool = True) -> Rows:
    """Of a trace in SI units: where one sample or two leave it and come back. A step or an overshoot does not.

    Without `ends`, the first two and the last two are let be, since a switching may lie there.
    """
    none = np.empty(0, np.intp)
    if len(values) < FEWEST:
        return none
    steps = np.abs(values[1:] - values[:-1])
    quartile = min(3 * len(steps) // 4, len(steps) - 5)
    usual = float(np.partition(steps, quartile)[quartile])
    if steps.max() <= _WILD * usual:
        return none
    if np.count_nonzero(steps) <= 4:
        least = _IN_FLAT * abs(float(np.median(values))) or math.inf
    else:
        least = _WILD * max(usual, float(steps[steps > 0].min()))  # one step of a coarse display is never wild
    jumps = np.flatnonzero(steps > least)
    rows = np.union1d(jumps, jumps + 1)
    if not len(rows):
        return none
    around = np.pad(values, _REACH, "reflect")[rows[:, None] + np.arange(2 * _REACH + 1)]
    off = np.abs(values[rows] - np.median(around[:, _REACH - 2 : _REACH + 3], axis=1))
    nearby = np.sort(np.abs(np.diff(around)), axis=1)[:, -5]  # two wild samples make up to four large steps
    before, after = (np.median(around[:, first : first + 3], axis=1) for first in (_REACH - 4, _REACH + 2))
    is_wild = (off > np.maximum(least, _WILD * nearby)) & (off > np.abs(after - before))
    at_end = (rows < 2) | (rows >= len(values) - 2)
    is_wild[at_end] &= ends & (off[at_end] > np.ptp(np.quantile(values, [0.1, 0.9])))
    return np.asarray(rows[is_wild])


def outlier(values: Floats, digit: float = 0.0) -> int | None:
    """Of repeated readings in any order: the one that disagrees with all the others. `digit` is their last."""
    if len(values) < 3:
        return None
    index = int(np.abs(values - np.median(values)).argmax())
    others = np.delete(values, index)
    apart, scatter = abs(float(values[index] - others.mean())), max(float(others.std(ddof=1)), digit / 2)
    if not scatter:
        return index if apart > _IN_FLAT * abs(float(others[0])) > 0 else None
    if (t := apart / scatter / math.sqrt(1 + 1 / len(others))) < _WILD:
        return None
    if t > 20 and apart > abs(float(others.mean())) / 2 > 10 * scatter:  # a digit too many or too few
        return index
    from scipy.special import stdtr

    return index if 2 * len(values) * stdtr(len(others) - 1, -t) < _CHANCE else None


def last_digit(values: Floats) -> float:
    """The step to which all were rounded; 0 where none shows."""
    for decimals in range(7):
        scaled = values * 10**decimals
        if np.abs(scaled - np.round(scaled)).max() < 1e-4:
            return math.pow(10, -decimals)
    return 0.0
