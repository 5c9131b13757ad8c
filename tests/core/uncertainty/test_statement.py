import math
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from thermobench.core.uncertainty.statement import coverage_factor, rounded, statement


@pytest.mark.parametrize(
    ("value", "expanded", "text"),
    [
        (33.032, 0.545, "(33.03 ± 0.55)"),
        (1.0, 0.1201, "(1.00 ± 0.13)"),
        (1.0, 0.1 + 0.2, "(1.00 ± 0.30)"),
        (1.23456, 0.0991, "(1.23 ± 0.10)"),
        (12345.6, 991, "(12300 ± 1000)"),
        (-0.0004, 0.12, "(0.00 ± 0.12)"),
        (-2.125, 0.5, "(-2.12 ± 0.50)"),
        (-6.458967e-7, 1.23e-10, "(-6.4590 ± 0.0013)e-7"),
    ],
)
def test_statements(value, expanded, text):
    assert statement(value, expanded, "V", 2) == f"{text} V, k = 2"


def test_an_exact_value_keeps_its_digits():
    assert statement(50000838.25, 0, "nm", 2) == "50000838.25 nm"


@settings(derandomize=True, deadline=None, database=None)
@given(st.floats(-1e12, 1e12), st.floats(1e-12, 1e12))
def test_rounding_never_flatters(value, expanded):
    matched, upward = rounded(value, expanded)
    assert expanded * (1 - 1e-11) <= upward <= expanded * 1.1
    assert len(upward.as_tuple().digits) == 2 and matched.as_tuple().exponent == upward.as_tuple().exponent
    assert abs(matched - Decimal(repr(value))) <= upward / 20


@pytest.mark.parametrize(
    ("probability", "dof", "k"), [(0.95, 1, 12.71), (0.95, 10, 2.23), (0.99, 16.9, 2.92), (0.9545, math.inf, 2.00)]
)
def test_coverage_factors_of_jcgm_100_table_g2(probability, dof, k):
    assert coverage_factor(probability, dof) == approx(k, abs=0.005)
