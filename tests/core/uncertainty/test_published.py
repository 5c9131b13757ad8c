"""JCGM 100:2008 annex H, JCGM 101:2008 clause 9, EA-4/02 supplement and NIST StRD.

Where a source rounds on the way, the expected figure has the digits of a full-precision recalculation.
"""

import math
from pathlib import Path

import numpy as np
import pytest
from paths import EXAMPLES
from pytest import approx

from thermobench.core.methods.reducing import reduce_study
from thermobench.core.results.monte_carlo_check import first_order_check
from thermobench.core.results.study import Trials
from thermobench.core.uncertainty.first_order import Propagation
from thermobench.core.uncertainty.fit import least_squares
from thermobench.core.uncertainty.model import Input, Step, call, weighted
from thermobench.core.uncertainty.monte_carlo import simulate

H2 = (
    "V = { readings = [5.007, 4.994, 5.005, 4.990, 4.999], unit = 'V' }",
    "I = { readings = [19.663, 19.639, 19.640, 19.685, 19.678], unit = 'mA' }",
    "phi = { readings = [1.0456, 1.0438, 1.0468, 1.0428, 1.0433], unit = 'rad' }",
)


def correlation(a, b):
    u = Propagation().u
    return (u(a + b) ** 2 - u(a) ** 2 - u(b) ** 2) / (2 * u(a) * u(b))


def test_h1_end_gauge():
    (length,) = reduce_study(EXAMPLES / "budget-end-gauge/study.toml").results
    assert length.value == approx(50000838, abs=1e-3)
    assert (length.u, length.dof, length.k, length.expanded) == approx((31.663879, 16.751856, 2.9207816, 92.483276))
    assert length.statement == "(50000838 ± 93) nm, k = 2.92, p = 99 %"
    expected = {"ls": 25, "d0": 5.8, "d1": 3.9, "d2": 6.7, "d_alpha": 2.8867873, "d_theta": -16.599027}
    rows = {row.name: row.contribution for row in length.budget.rows}
    assert rows == approx(expected | {"alpha": 0, "theta": 0, "cycle": 0})


def test_h1_second_order_terms_show_in_monte_carlo():
    length = reduce_study(EXAMPLES / "budget-end-gauge/study.toml").results[0]
    (trials,) = simulate([length.budget.quantity], 400_000, 1)
    # H.1.7 gives 33.8 nm. An input of finite dof is drawn from t, whose variance is larger by 2/(dof − 2).
    widening = sum(u**2 * 2 / (dof - 2) for u, dof in ((25, 18), (5.8, 24), (3.9, 5), (6.7, 8)))
    assert math.sqrt(trials.u**2 - widening) == approx(33.8065, abs=0.15)


@pytest.mark.parametrize(
    ("formula", "value", "u", "uncorrelated"),
    [
        ("V / I * cos(phi)", 127.73217, 0.07107141, 0.19454445),
        ("V / I * sin(phi)", 219.84651, 0.29558168, 0.20090931),
        ("V / I", 254.25970, 0.23633613, 0.20407643),
    ],
)
def test_h2_impedance(result, formula, value, u, uncorrelated):
    found = result(formula, "ohm", *H2, top='simultaneous = [["V", "I", "phi"]]')
    assert (found.value, found.u, found.dof) == approx((value, u, 4))
    assert result(formula, "ohm", *H2).u == approx(uncorrelated)


def test_h2_correlations():
    resistance, reactance = reduce_study(EXAMPLES / "budget-impedance/study.toml").results
    v, i, phi = (row.node for row in resistance.budget.rows[:3])
    r, x = resistance.budget.quantity, reactance.budget.quantity
    z = call("sqrt", r**2 + x**2)
    found = [correlation(*pair) for pair in ((v, i * 100), (v, phi), (i * 100, phi), (r, x), (r, z), (x, z))]
    assert found == approx([-0.355311, 0.857624, -0.645111, -0.588430, -0.485259, 0.992512], abs=1e-6)


def test_h3_thermometer():
    t = np.array([21.521, 22.012, 22.512, 23.003, 23.507, 23.999, 24.513, 25.002, 25.503, 26.010, 26.511])
    b = np.array([-171, -169, -166, -159, -164, -165, -156, -157, -159, -161, -160]) / 1000
    fit = least_squares(np.column_stack([np.ones(11), t - 20]), b)
    y1, y2 = fit.errors(["y1", "y2"], ["", ""])
    assert [*fit.coefficients, y1.u, y2.u] == approx([-0.17120379, 0.0021826977, 0.0028775978, 0.00066793877])
    assert (fit.scatter, fit.dof, correlation(y1, y2)) == approx((0.0034975640, 9, -0.93042960))
    assert Propagation().u(y1 + 10 * y2) == approx(0.0041385958)


@pytest.mark.parametrize(
    ("distribution", "last", "half_width", "within", "valid"),
    [("normal", 1, 3.92, 0.02, True), ("rectangular", 1, 3.8794, 0.02, None), ("rectangular", 10, 17.02, 0.05, False)],
)
def test_9_2_additive_model(result, distribution, last, half_width, within, valid):
    inputs = [f"x{i} = {{ u = {u}, distribution = '{distribution}' }}" for i, u in enumerate([1, 1, 1, last])]
    y = result("x0 + x1 + x2 + x3", "", *inputs, trials=1_000_000)
    assert y.u == approx(math.hypot(1, 1, 1, last))
    assert y.monte_carlo.u == approx(y.u, rel=0.003)
    assert (y.monte_carlo.low, y.monte_carlo.high) == approx((-half_width, half_width), abs=within)
    if valid is not None:  # 9.2.3 is marginal
        assert first_order_check(y, y.monte_carlo, 2, "").passed == valid


@pytest.mark.parametrize("trials", [1_000_000, "adaptive"])
def test_9_3_mass(trials):
    reduction = reduce_study(EXAMPLES / "budget-mass/study.toml", Trials.read({"trials": trials, "digits": 1}))
    (y,), (check, *_) = reduction.results, reduction.checks
    assert (y.value, y.u) == approx((1.234, 0.05385165))
    assert (y.monte_carlo.mean, y.monte_carlo.u) == approx((1.2341, 0.0754), abs=0.0007)
    assert (y.monte_carlo.shortest_low, y.monte_carlo.shortest_high) == approx((1.0834, 1.3825), abs=0.005)
    assert (check.name, check.passed) == ("first_order_valid", False)
    assert "against 0.005 mg" in check.detail and "quote the Monte Carlo" in check.detail


@pytest.mark.parametrize(
    ("x1", "r", "first_order", "mean", "u", "shortest"),
    [
        (0, 0, 0, 50, 50, (0, 150)),
        (0.01, 0, 100, 150, 111.8, (0, 366)),
        (0.05, 0, 500, 2550, 502.5, (1591, 3546)),
        (0, 0.9, 0, 50, 67.27, (0, 185)),
        (0.01, 0.9, 100, 150, 120.5, (12.3, 397)),
        (0.05, 0.9, 500, 2550, 504.5, (1628, 3557)),
    ],
)
def test_9_4_comparison_loss(result, x1, r, first_order, mean, u, shortest):
    inputs = f"a = {{ value = {x1}, u = 0.005 }}", "b = { u = 0.005 }"
    y = result("a^2 + b^2", "ppm", *inputs, correlations=[("a", "b", r)], trials=1_000_000)
    assert y.u == approx(first_order)
    assert (y.monte_carlo.mean, y.monte_carlo.u) == approx((mean, u), rel=0.005)
    assert (y.monte_carlo.shortest_low, y.monte_carlo.shortest_high) == approx(shortest, abs=0.04 * u)


def test_ea_4_02_s5_thermocouple():
    def summed(*rows):
        return weighted([c for _, c in rows], [Input("", 0.0, u) for u, _ in rows])

    voltmeter = (1, 0.29, 1.15)
    furnace = summed((0.1, 1), *((u, 0.077) for u in voltmeter), (0.058, -0.407), (0.15, 1), (0.173, 1), (0.577, 1))
    assert Propagation().u(furnace) == approx(0.641, abs=0.001)
    emf = summed((1.6, 1), *((u, 1) for u in voltmeter), (2.9, 1), (0.058, -25.6)) + 38.5 * Step("t", furnace, "K")
    assert Propagation().u(emf) == approx(25.0, abs=0.05)


def test_ea_4_02_s11_block_calibrator(result):
    limits = {"drift": 23, "indicator": 29, "radial": 58, "axial": 144, "hysteresis": 29, "instability": 17}
    y = result(
        "standard + bridge + drift - indicator + radial + axial + hysteresis + instability",
        "°C",
        "standard = { value = 180.1, expanded = '30 mK', k = 2, unit = '°C' }",
        "bridge = { u = '10 mK' }",
        *(f"{name} = {{ u = {u}, unit = 'mK', distribution = 'rectangular' }}" for name, u in limits.items()),
        trials=500_000,
    )
    assert (y.value, y.u) == approx((180.1, 0.16408839))
    assert (y.monte_carlo.high - y.monte_carlo.low) / 2 == approx(0.3007, abs=0.001)


@pytest.mark.parametrize(
    ("name", "coefficients", "deviations", "scatter"),
    [
        ("norris", [-0.262323073774029, 1.00211681802045], [0.232818234301152, 4.29796848199937e-4], 0.884796396144373),
        (
            "pontius",
            [6.73565789473684e-4, 7.32059160401003e-7, -3.16081871345029e-15],
            [1.07938612033077e-4, 1.57817399981659e-10, 4.86652849992036e-17],
            2.05177424076185e-4,
        ),
    ],
)
def test_strd_regressions_to_eleven_digits(name, coefficients, deviations, scatter):
    x, y = np.loadtxt(Path(__file__).with_name(f"strd_{name}.csv"), delimiter=",", skiprows=2, unpack=True)
    fit = least_squares(np.vander(x, len(coefficients), increasing=True), y)
    found = [*fit.coefficients, *np.sqrt(np.diag(fit.covariance)), fit.scatter]
    assert found == approx([*coefficients, *deviations, scatter], rel=1e-11, abs=0)
