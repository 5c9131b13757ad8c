"""The little picture beside each reading."""

import numpy as np

from thermobench.core.quality import FRESH
from thermobench.core.store.scans import Floats, Scans

TREND_POINTS = 12
_LEVELS = 4
_MIDDLE = 0.45  # not on the edge between two levels, where a flat line would flutter
_LEAST_HEIGHT = 6.0  # times the noise, so that it lies flat


def trends(scans: Scans, noise: Floats) -> list[str]:
    """For each channel, as `Reading.trend` has it."""
    if not len(scans.t):
        return [""] * scans.values.shape[1]
    edges = np.linspace(0, len(scans.t), min(TREND_POINTS, len(scans.t)), endpoint=False).astype(int)
    fresh = scans.quality == FRESH
    with np.errstate(all="ignore"):
        means = np.add.reduceat(np.where(fresh, scans.values, 0.0), edges) / np.add.reduceat(fresh.astype(int), edges)
        low, high = np.fmin.reduce(means), np.fmax.reduce(means)
        height = np.fmax(np.fmax(high - low, _LEAST_HEIGHT * noise), 1e-12 * np.abs(high) + 1e-300)
        levels = np.clip(np.floor(((means - (low + high) / 2) / height + _MIDDLE) * _LEVELS), 0, _LEVELS - 1)
    characters = np.where(np.isnan(levels), ord(" "), levels + ord("0")).astype(np.uint8)
    return [column.tobytes().decode() for column in characters.T]


def noise_of(scans: Scans) -> Floats:
    """Each channel's usual change from scan to scan, which one step does not disturb."""
    if len(scans.t) < 3:
        return np.zeros(scans.values.shape[1])
    changes = np.nan_to_num(np.abs(np.diff(scans.values, axis=0)))
    return np.asarray(np.partition(changes, len(changes) // 2, axis=0)[len(changes) // 2])
