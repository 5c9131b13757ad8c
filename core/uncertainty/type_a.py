"""Type A evaluation of a stretch of readings that are not independent.

The variance of a mean is the noise's spectrum at the lowest frequencies. So the stretch's own spectrum is matched
with white noise plus a wander, and each match that is plausible says how far the mean may be off.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

_FEWEST = 10  # readings whose spectrum says anything
_LOWEST = 3  # terms of the spectrum, which are worth the means of four blocks
_STRENGTHS = np.geomspace(0.5, 1e7, 40)  # of the wander at the lowest frequency, against the white noise
_FLICKER_VARIANCE = 3.0  # of the mean, against the spectrum's lowest term, for 1/f noise that goes on for 30 stretches


@dataclass(frozen=True)
class Sample:
    mean: float
    u: float  # of the mean
    dof: float
    count: int
    effective_count: float  # of independent readings that would give this u; below 1 for a strong drift


@dataclass(frozen=True)
class _NoiseModels:
    """A row for each model, and a column for each octave of the spectrum."""

    starts: NDArray[np.intp]  # of the octaves
    inverse_levels: Floats
    log_determinants: Floats
    variances: Floats  # of the mean, times the number of readings


def sample(readings: Floats) -> Sample:
    """The mean and its uncertainty, which is s/√n where the readings show no wander, and never less."""
    count, mean = len(readings), float(readings.mean())
    deviations = readings - mean
    squares = float(deviations @ deviations)
    if count < 2 or not np.ptp(readings) or not squares:
        return Sample(mean, 0.0, math.inf, count, count)
    variance = squares / (count - 1)
    factor, dof = _wander(deviations / math.sqrt(variance)) if count >= _FEWEST else (1.0, count - 1)
    return Sample(mean, math.sqrt(factor * variance / count), dof, count, count / factor)


def _wander(deviations: Floats) -> tuple[float, float]:
    """By what factor the variance of the mean exceeds s²/n, and its degrees of freedom. The deviations have s = 1."""
    terms = len(deviations) - 1
    models = _noise_models(terms)
    spectrum = _spectrum(deviations)
    scales = models.inverse_levels @ np.add.reduceat(spectrum, models.starts) / terms
    log_odds = -0.5 * (terms * np.log(scales) + models.log_determinants)  # Whittle's likelihood, against white noise
    best = float(log_odds.max())
    weights = np.exp(log_odds - best)
    if best + math.log(weights.mean()) < 0:  # white noise alone is the likelier
        return 1.0, terms
    weights /= weights.sum()
    factors = scales * models.variances
    factor, lowest = float(weights @ np.sqrt(factors)) ** 2, float(spectrum[:_LOWEST].mean())
    if lowest > max(factor, 1.0):  # a smooth drift or swing, which no such noise matches
        return lowest, _LOWEST
    logs = np.log(factors)
    spread = float(weights @ (logs - weights @ logs) ** 2)
    # The logarithm of a variance with ν degrees of freedom scatters by about 2/ν.
    return max(factor, 1.0), max(1 / (spread / 2 + 1 / terms), 1.0)


def _spectrum(deviations: Floats) -> Floats:
    """The squares of the cosine transform. A drift leaks less in it than in Fourier's, which joins the two ends."""
    count = len(deviations)
    return np.asarray(np.abs(np.fft.rfft(np.concatenate([deviations, deviations[::-1]]))[1:count]) ** 2 / (2 * count))


@lru_cache(maxsize=32)
def _noise_models(terms: int) -> _NoiseModels:
    """The wander is 1/f noise, or noise that forgets its past with some time constant."""
    frequencies = np.arange(1.0, terms + 1)  # in half waves a stretch
    starts = 2 ** np.arange(terms.bit_length()) - 1
    widths = np.diff(starts, append=terms)
    shapes, variances = [1 / frequencies], [_FLICKER_VARIANCE]
    for corner in np.geomspace(1, terms / 2, 9).tolist():
        lowest, turns = 1 + corner**-2, math.pi * corner
        shapes.append(lowest / (1 + (frequencies / corner) ** 2))
        variances.append(lowest * (1 + math.expm1(-turns) / turns))
    octaves = np.add.reduceat(np.array(shapes), starts, axis=1) / widths
    levels = (1 + np.multiply.outer(_STRENGTHS, octaves)).reshape(-1, len(starts))
    return _NoiseModels(starts, 1 / levels, np.log(levels) @ widths, 1 + np.outer(_STRENGTHS, variances).ravel())


def independent_count(residuals: Floats) -> float:
    """n / (1 + 2 Σρ), for the residuals of a fit, which has itself taken up their slowest wander.

    The autocorrelation ρ is summed up to where it first falls to zero; beyond that its estimate is only noise.
    """
    count, deviations = len(residuals), residuals - residuals.mean()
    squares = float(deviations @ deviations)
    if count < 2 or not np.ptp(residuals) or not squares:
        return count
    size = 1 << (2 * count - 1).bit_length()
    rho = np.fft.irfft(np.abs(np.fft.rfft(deviations, size)) ** 2, size)[1:count] / squares
    positive = rho[: np.argmax(rho <= 0)]
    return min(max(count / (1 + 2 * float(positive.sum())), 2.0), count)
