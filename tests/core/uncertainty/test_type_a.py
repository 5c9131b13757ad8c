import numpy as np
import pytest
from pytest import approx
from scipy.signal import lfilter

from thermobench.core.uncertainty.statement import coverage_factor
from thermobench.core.uncertainty.type_a import sample


@pytest.mark.parametrize(
    ("count", "rho", "coverage"),
    [(12, 0, 0.95), (120, 0.5, 0.95), (720, 0.9, 0.94), (120, 0.9, 0.88), (120, 0.98, 0.70)],
)
def test_coverage_on_autocorrelated_noise(count, rho, coverage):
    series = lfilter([1], [1, -rho], np.random.default_rng(1).standard_normal((1000, 400 + count)))[:, 400:]
    found = np.mean([abs(each.mean) <= coverage_factor(0.95, each.dof) * each.u for each in map(sample, series)])
    assert found == approx(coverage, abs=0.025)
    if rho:
        plain = np.abs(series.mean(axis=1)) <= 1.98 * series.std(axis=1, ddof=1) / count**0.5
        assert plain.mean() < found - 0.15


def test_readings_without_positive_correlation_give_s_over_root_n():
    readings = np.array([1.0, 3.0, 1.5, 2.5, 1.0, 3.0])
    found = sample(readings)
    assert (found.mean, found.u, found.dof) == approx((2, readings.std(ddof=1) / 6**0.5, 5))


def test_a_drift_does_not_average_out():
    assert sample(np.linspace(0, 1, 10_000)).effective_count < 4


@pytest.mark.parametrize("readings", [[0.1], [0.1] * 7])
def test_no_scatter(readings):
    assert sample(np.array(readings)).u == 0
