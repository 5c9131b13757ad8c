import math

import numpy as np
import pytest
from pytest import approx

from thermobench.core.errors import InputError
from thermobench.core.uncertainty.model import DIVISORS, Input, Step
from thermobench.core.uncertainty.monte_carlo import simulate, tolerance

NORMAL = Step("y", Input("x", 0.0, 1.0), "")


@pytest.mark.parametrize(
    ("shape", "end"), [("rectangular", 0.95), ("triangular", 1 - 0.05**0.5), ("u-shaped", math.sin(0.475 * math.pi))]
)
def test_limits_have_their_own_quantiles(shape, end):
    source = Input("x", 0.0, 1 / DIVISORS[shape], "", shape)
    (found,) = simulate([Step("y", source, "")], 200_000, 1)
    assert (found.u, found.low, found.high) == approx((source.u, -end, end), abs=0.005)


def test_readings_are_drawn_from_student_s_t(result):
    y = result("x", "", "x = { u = 1, dof = 4 }", trials=400_000)
    assert (y.monte_carlo.low, y.monte_carlo.high) == approx((-2.776, 2.776), abs=0.03)


def test_the_shortest_interval_is_not_the_symmetric_one(result):
    trials = result("x^2", "", "x = { value = 0.010, u = 0.005 }", trials=400_000).monte_carlo
    assert (trials.high, trials.shortest_high) == approx((3.92e-4, 3.32e-4), rel=0.01)


def test_a_seed_gives_the_same_figures_and_progress_reaches_the_end():
    seen = []
    assert simulate([NORMAL], 100_000, 7, progress=lambda *done: seen.append(done)) == simulate([NORMAL], 100_000, 7)
    assert simulate([NORMAL], 1000, 7)[0].mean != simulate([NORMAL], 1000, 8)[0].mean
    assert len(seen) > 1 and seen == sorted(seen) and seen[-1] == (100_000, 100_000)


def test_an_adaptive_run_meets_its_tolerance():
    runs = [simulate([NORMAL], None, seed)[0] for seed in range(8)]
    assert all(run.converged and abs(run.high - 1.96) < 0.02 and abs(run.u - 1) < 0.01 for run in runs)
    assert simulate([NORMAL], None, 0, digits=1)[0].trials < runs[0].trials


def test_an_adaptive_run_says_when_it_gives_up(budget, monkeypatch):
    monkeypatch.setattr("thermobench.core.uncertainty.monte_carlo.MOST_TRIALS", 200_000)
    check, *_ = budget("x", "", "x = { readings = [1, 2] }", trials="adaptive").checks
    assert "did not make these figures stable" in check.detail and "2 degrees of freedom or fewer (x)" in check.detail


def test_the_ends_scatter_as_stated():
    runs = [simulate([NORMAL], 10_000, seed)[0] for seed in range(100)]
    assert np.mean([run.end_scatter for run in runs]) == approx(np.std([run.high for run in runs]), rel=0.3)


def test_too_few_trials_do_not_condemn_first_order(budget):
    check, *_ = budget("x", "", "x = { u = 1 }", trials=100).checks
    assert not check.passed and "run more trials" in check.detail


def test_tolerance():
    assert [tolerance(0.00035, 2), tolerance(0.00035, 1), tolerance(2, 1), tolerance(0.0996, 2)] == approx(
        [5e-6, 5e-5, 0.5, 0.005]
    )


def test_trials_outside_the_model_s_domain_are_refused(result):
    with pytest.raises(InputError, match="outside the model's domain"):
        result("log(x)", "", "x = { value = 1, u = 1 }", trials=1000)


@pytest.mark.parametrize("trials", [5, 1e12, "many"])
def test_bad_numbers_of_trials(result, trials):
    with pytest.raises(InputError, match=r"monte_carlo\.trials: give a number of trials from 100"):
        result("x", "", "x = 1", trials=trials)
