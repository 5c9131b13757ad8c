"""The terms of second order, and the checks that every statement gets."""

import numpy as np
import pytest
from paths import EXAMPLES
from pytest import approx

from thermobench.core.formula import Formula
from thermobench.core.methods.reducing import reduce_study
from thermobench.core.uncertainty.first_order import Propagation
from thermobench.core.uncertainty.model import Input
from thermobench.core.uncertainty.second_order import second_order_variance
from thermobench.core.units import unit

ZEROS = ("a = { u = 1 }", "b = { u = 1 }", "c = { value = 5, u = 0.2 }")


def failed(reduction):
    return [check.name for check in reduction.checks if not check.passed]


@pytest.mark.parametrize(("example", "published"), [("budget-end-gauge", 34), ("budget-mass", 0.0750)])
def test_the_guides_own_figures(tmp_path, example, published):
    """JCGM 100, H.1.7 and JCGM 101, 9.3."""
    text = (EXAMPLES / example / "study.toml").read_text(encoding="utf-8").replace("1_000_000", "100")
    for top, is_flagged in (("", True), ("second_order = true\n", False)):
        (tmp_path / "study.toml").write_text(top + text, encoding="utf-8")
        reduction = reduce_study(tmp_path / "study.toml")
        assert ("linear_enough" in failed(reduction)) == is_flagged
    assert reduction.results[-1].u == approx(published, rel=0.006)


def test_a_product_of_zeros_is_a_row_that_monte_carlo_does_not_draw_again(budget):
    assert failed(budget("c + a * b", "", *ZEROS)) == ["linear_enough"]
    y = budget("c + a * b", "", *ZEROS, top="second_order = true", trials=200_000).results[0]
    assert (y.u, y.monte_carlo.u) == approx((1.04**0.5, 1.04**0.5), rel=0.01)
    assert (y.budget.rows[-1].name, y.budget.rows[-1].u) == ("second order", approx(1))


def test_correlated_zeros(result):
    y = result("a * b", "", *ZEROS[:2], top="second_order = true", correlations=[("a", "b", 0.5)])
    assert y.u**2 == approx(1.25)


@pytest.mark.parametrize(
    "text", ["a * b / c", "exp(a * b) - c^3", "sqrt(a + b * b) * sin(c)", "a^b / (1 + c)", "ln(a) * a * a - 1 / b"]
)
def test_against_the_formula_by_plain_differences(text):
    values, us, step = np.array([1.3, 0.7, 2.1]), np.array([0.05, 0.08, 0.11]), 0.02
    formula = Formula(text, dict.fromkeys("abc", unit("")), unit(""))

    def derivative(*along, at=values):
        if not along:
            return formula.evaluate(dict(zip("abc", at, strict=True)))
        move = step * us * np.eye(3)[along[0]]
        return (derivative(*along[1:], at=at + move) - derivative(*along[1:], at=at - move)) / (2 * step)

    expected = sum(derivative(i, j) ** 2 / 2 + derivative(i) * derivative(i, j, j) for i in range(3) for j in range(3))
    inputs = {name: Input(name, value, u) for name, value, u in zip("abc", values, us, strict=True)}
    assert second_order_variance(formula.evaluate(inputs), Propagation()) == approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("x", "end", "fails"),
    [
        ("{ readings = [10.1, 10.3] }", "", True),
        ("{ readings = [10.1, 10.3] }", "[coverage]\nprobability = 0.95", False),
        ("{ u = 1, dof = 5 }", "", True),
        ("{ u = 1, dof = 6 }", "", False),
        ("{ u = 1, dof = 3 }", "[coverage]\nk = 3", False),
        ("{ u = 1 }", "[coverage]\nk = 1", True),
    ],
)
def test_a_k_that_covers_too_little(budget, x, end, fails):
    assert failed(budget("x", "", f"x = {x}", end=end)) == ["coverage"] * fails
