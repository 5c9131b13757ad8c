import math
from itertools import combinations

import GTC
import numpy as np
import pytest
from pytest import approx

from thermobench.core.errors import InputError
from thermobench.core.results.what_if import what_if
from thermobench.core.uncertainty.budget import Budget
from thermobench.core.uncertainty.first_order import Propagation
from thermobench.core.uncertainty.model import FUNCTIONS, Function, Input, Operation, Step, call, correlate, total

LIMITS = "a = { value = 5, half_width = 1 }", "b = { value = 2, half_width = 1 }"
NORMALS = tuple(f"{name} = {{ u = 1 }}" for name in "abc")


def random_inputs(random):
    """Ours and GTC's: independent ones, and two samples with their own correlations and degrees of freedom."""
    ours, theirs = [], []
    for size in (1, 1, 1, *random.integers(2, 5, 2).tolist()):
        dof = float(random.choice([1, 2.5, 4, 30, 1e6, math.inf]))
        values, spreads = random.uniform(1, 2, size).tolist(), (10 ** random.uniform(-4, -1, size)).tolist()
        members = [Input("x", value, u, dof=dof) for value, u in zip(values, spreads, strict=True)]
        numbers = GTC.multiple_ureal(values, spreads, dof) if size > 1 else [GTC.ureal(values[0], spreads[0], dof)]
        if size > 1:
            correlation = np.corrcoef(random.normal(size=(size, size + 2)))
            correlate(members, correlation)
            for i, j in combinations(range(size), 2):
                GTC.set_correlation(float(correlation[i, j]), numbers[i], numbers[j])
        ours += members
        theirs += numbers
    return ours, theirs


# Each takes the functions to use and two operands. The arguments stay where every function is defined.
STEPS = [
    lambda f, a, b: a + b,
    lambda f, a, b: a - 0.3 * b,
    lambda f, a, b: a * b / 3,
    lambda f, a, b: a / (1 + b**2),
    lambda f, a, b: (1 + a**2) ** f("sin", b),
    lambda f, a, b: 2 ** f("cos", a) - b**3 / 50,
    *(
        lambda f, a, b, name=name: f(name, 0.1 + 0.8 / (1 + a**2)) * b
        for name in FUNCTIONS
        if name[0].isalpha() and name != "abs"
    ),
]


@pytest.mark.parametrize("seed", range(60))
def test_random_models_agree_with_gtc(seed):
    random, propagation = np.random.default_rng(seed), Propagation()
    ours, theirs = random_inputs(random)
    inputs = list(zip(ours, theirs, strict=True))
    for _ in range(15):
        step, (i, j) = STEPS[random.integers(len(STEPS))], random.choice(len(ours), 2, replace=False)
        ours.append(node := step(call, ours[i], ours[j]))
        theirs.append(number := step(lambda name, x: getattr(GTC, name)(x), theirs[i], theirs[j]))
        found = (node.value, propagation.u(node), propagation.dof(node))
        assert found == approx((number.x, number.u, number.df), rel=1e-9)
        components = [propagation.component(node, source) for source, _ in inputs]
        assert components == approx([GTC.rp.u_component(number, source) for _, source in inputs], rel=1e-9, abs=1e-15)


@pytest.mark.parametrize("name", [name for name in FUNCTIONS if name[0].isalpha()])
def test_each_function_has_its_derivative(name):
    x = Input("x", 0.4, 1.0)
    numerical = Operation(Function("numerical", FUNCTIONS[name].apply), x)
    assert Propagation().component(call(name, x), x) == approx(Propagation().component(numerical, x), rel=1e-7)


def test_a_long_sum():
    assert Propagation().u(total(Input("x", 1.0, 1.0) for _ in range(10_000))) == approx(100)


def test_rows_keep_their_sign_and_none_is_dropped(result):
    inputs = "a = { value = -2, u = 1 }", "b = { value = 3, u = 1e-9 }", "c = { value = 4, u = 0 }"
    y = result("a * b - c", "", *inputs)
    assert [(row.name, row.sensitivity, row.contribution) for row in y.budget.rows] == [
        ("a", 3, 3),
        ("b", -2, -2e-9),
        ("c", -1, 0),
    ]
    assert y.budget.rows[2].distribution == "exact"


def test_a_shared_input_cancels_and_the_budget_says_so():
    meter = Input("meter", 0.0, 1.0)
    hot, cold = (Step(name, Input(name, 1.0, 0.1) + meter, "") for name in ("hot", "cold"))
    budget = Budget(Step("drop", hot - cold, ""), Propagation())
    assert budget.u == approx(0.1 * 2**0.5)
    assert [row.name for row in budget.rows] == ["hot", "cold", "correlation"]
    assert budget.rows[-1].description.endswith(": meter")
    assert sum(row.share for row in budget.rows) == approx(1)
    assert [row.name for row in budget.rows[0].budget.rows] == ["hot", "meter"]


@pytest.mark.parametrize("shape", ["rectangular", "triangular", "u-shaped"])
@pytest.mark.parametrize("r", [-1, -0.5, 0.8, 1])
def test_correlated_limits_keep_their_correlation_and_their_bounds(result, shape, r):
    inputs = [f"{name} = {{ half_width = 1, distribution = '{shape}' }}" for name in "ab"]
    y = result("a - b", "", *inputs, correlations=[("a", "b", r)], trials=100_000)
    assert y.u == approx(y.budget.rows[0].u * math.sqrt(2 - 2 * r))
    assert y.monte_carlo.u == approx(y.u, rel=0.01, abs=1e-9)
    assert y.monte_carlo.edges[0] >= -2 and y.monte_carlo.edges[-1] <= 2


def test_a_singular_matrix_is_valid(budget):
    pairs = [("a", "b", -0.5), ("b", "c", -0.5), ("a", "c", -0.5)]
    (y,) = budget("a + b + c", "", *NORMALS, correlations=pairs, trials=1000).results
    assert (y.u, y.monte_carlo.u) == approx((0, 0), abs=1e-7)
    assert not budget("a + b + c", "", *NORMALS, correlations=pairs).checks


def test_a_zero_variance_may_be_correlated(result):
    inputs = "a = { readings = [1, 1, 1, 1, 1, 1] }", "b = { readings = [1, 2, 3, 4, 5, 6] }"
    y = result("a + b", "", *inputs, top='simultaneous = ["a", "b"]', trials=200_000)
    assert (y.u, y.dof) == approx((math.sqrt(3.5 / 6), 5))
    assert y.monte_carlo.high - y.value == approx(2.5706 * y.u, rel=0.02)


@pytest.mark.parametrize(
    ("pairs", "message"),
    [
        ([("a", "b", 0.9), ("b", "c", 0.9), ("a", "c", -0.9)], r"\(a, b, c\): the matrix is not positive"),
        ([("a", "b", 0.9), ("b", "c", 0.9)], "for every pair"),
        ([("a", "b", 1.2)], r"correlation\[1\].r"),
        ([("a", "b", 0), ("b", "a", 0.5)], "given twice"),
        ([("a", "a", 1)], "given twice"),
        ([("a", "bb", 0.5)], "no input 'bb'; did you mean 'b'"),
    ],
)
def test_impossible_correlations(result, pairs, message):
    with pytest.raises(InputError, match=message):
        result("a + b + c", "", *NORMALS, correlations=pairs)


def test_inputs_of_one_sample_keep_its_degrees_of_freedom(result):
    y = result("a + b", "", "a = { u = 1, dof = 5 }", "b = { u = 2, dof = 5 }", correlations=[("a", "b", 0.5)])
    assert (y.u, y.dof) == approx((7**0.5, 5))


def test_a_slight_correlation_changes_the_degrees_of_freedom_slightly(result):
    inputs = "a = { u = 3 }", "b = { u = 1, dof = 2 }", "c = { u = 1, dof = 4 }"
    assert result("a + b + c", "", *inputs, correlations=[("a", "b", 1e-6)]).dof == approx(121 / 0.75, rel=1e-4)
    assert result("a", "", *inputs, correlations=[("a", "b", 0.5)]).dof == math.inf


@pytest.mark.parametrize(
    ("formula", "message"),
    [("sqrt(a)", "no derivative at 0"), ("1 / a", "no finite value"), ("(-2)^(a + 2)", "uncertain exponent")],
)
def test_where_no_uncertainty_can_pass(result, formula, message):
    with pytest.raises(InputError, match=message):
        result(formula, "", "a = { u = 1 }")


def test_a_square_at_zero_does_not_pass_for_exact(budget):
    assert [(c.name, c.passed) for c in budget("a^2", "", "a = { u = 1 }").checks] == [
        ("uncertainty_propagated", False)
    ]
    assert not budget("a / 3 * 3 - a", "", "a = { value = 0.7, u = 1 }").checks


def test_what_if_keeps_correlation_and_leaves_the_result_alone(result):
    y = result("a - b", "", *LIMITS, correlations=[("a", "b", 1)])
    a = y.budget.rows[0].node
    tried = what_if(y, a, "6", "1")
    assert (tried.value, tried.u) == approx((4, 1 - 3**-0.5))
    assert (y.value, a.value, Propagation().u(y.budget.quantity)) == (3, 5, 0)


def test_what_if_takes_units_and_relative_uncertainties(result):
    y = result("t + d", "°C", "t = { value = 20, u = 0.3, unit = '°C' }", "d = '0.5 K'")
    t, d = (row.node for row in y.budget.rows)
    assert what_if(y, t, "300 K", "").value == approx(27.35)
    assert what_if(y, t, "", "1 %").u == approx(0.2)
    tried = what_if(y, d, "0,1 °C", "400 mK")
    assert (tried.value, tried.u) == approx((20.1, 0.5))
    for value, u in (("", " "), ("1 V", ""), ("", "-1"), ("warm", "")):
        with pytest.raises(InputError):
            what_if(y, t, value, u)


def test_what_if_on_a_step_keeps_what_it_shares(result):
    meter = Input("meter", 0.0, 1.0)
    hot, cold = Step("hot", meter + 30, ""), Step("cold", meter + 20, "")
    y = result("a", "", "a = 1")
    y.budget = Budget(Step("drop", hot - cold, ""), Propagation())
    moved, halved = what_if(y, hot, "31", ""), what_if(y, hot, "", "0.5")
    assert (moved.value, moved.u, halved.value, halved.u) == approx((11, 0, 10, 0.5))
