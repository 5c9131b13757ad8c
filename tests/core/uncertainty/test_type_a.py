import numpy as np
import pytest
from pytest import approx
from scipy.signal import lfilter

from thermobench.core.uncertainty.statement import coverage_factor
from thermobench.core.uncertainty.type_a import sample

SERIES = 1000


def remembering(random, count, rho):
    return lfilter([1], [1, -rho], random.standard_normal((SERIES, 400 + count)))[:, 400:]


def flicker(random, count, longer):
    """The start of a series of 1/f noise that goes on for `longer` times as long."""
    frequencies = np.fft.rfftfreq(count * longer).clip(1e-300)
    amplitudes = np.where(frequencies > 1e-200, frequencies**-0.5, 0.0)
    return np.fft.irfft(np.fft.rfft(random.standard_normal((SERIES, count * longer))) * amplitudes)[:, :count]


NOISES = {
    "white, 12": lambda random: random.standard_normal((SERIES, 12)),
    "white, 720": lambda random: random.standard_normal((SERIES, 720)),
    "0.5, 120": lambda random: remembering(random, 120, 0.5),
    "0.9, 120": lambda random: remembering(random, 120, 0.9),
    "0.98, 120": lambda random: remembering(random, 120, 0.98),
    "white and a little 0.98": lambda r: r.standard_normal((SERIES, 720)) + 0.3 * 0.199 * remembering(r, 720, 0.98),
    "white and much 0.98": lambda r: r.standard_normal((SERIES, 720)) + 0.3 * remembering(r, 720, 0.98),
    "1/f, 8": lambda random: flicker(random, 720, 8),
    "1/f, 16": lambda random: flicker(random, 720, 16),
}


@pytest.mark.parametrize(
    ("noise", "at_k_2", "at_student_s_k"),
    [
        ("white, 12", 0.93, 0.95),
        ("white, 720", 0.95, 0.95),
        ("0.5, 120", 0.97, 0.99),
        ("0.9, 120", 0.93, 0.99),
        ("0.98, 120", 0.68, 0.91),
        ("white and a little 0.98", 0.94, 0.96),
        ("white and much 0.98", 0.96, 0.99),
        ("1/f, 8", 0.98, 0.99),
        ("1/f, 16", 0.95, 0.96),
    ],
)
def test_coverage_is_as_the_manual_tabulates_it(noise, at_k_2, at_student_s_k):
    found = list(map(sample, NOISES[noise](np.random.default_rng(1))))
    assert np.mean([abs(each.mean) <= 2 * each.u for each in found]) == approx(at_k_2, abs=0.02)
    by_student = [abs(each.mean) <= coverage_factor(0.95, each.dof) * each.u for each in found]
    assert np.mean(by_student) == approx(at_student_s_k, abs=0.02)


@pytest.mark.parametrize(("count", "most"), [(12, 1.25), (30, 1.15), (120, 1.08), (720, 1.03)])
def test_white_noise_is_hardly_inflated(count, most):
    found = [sample(series).u for series in np.random.default_rng(2).standard_normal((SERIES, count))]
    assert 0.95 < np.mean(found) * count**0.5 < most


def test_readings_without_positive_correlation_give_s_over_root_n():
    readings = np.array([1.0, 3.0, 1.5, 2.5, 1.0, 3.0])
    found = sample(readings)
    assert (found.mean, found.u, found.dof) == approx((2, readings.std(ddof=1) / 6**0.5, 5))


def test_a_drift_does_not_average_out():
    assert sample(np.linspace(0, 1, 10_000)).effective_count < 4


@pytest.mark.parametrize("readings", [[0.1], [0.1] * 7])
def test_no_scatter(readings):
    assert sample(np.array(readings)).u == 0
