import numpy as np
import pytest
from pytest import approx

from thermobench.core.errors import InputError
from thermobench.core.formula import DEEPEST, LARGEST_EXPONENT, LONGEST, Formula
from thermobench.core.units import unit

TEMPERATURES = (
    "a = { value = 30, u = 0.3, unit = '°C' }",
    "b = { value = 20, u = 0.4, unit = '°C' }",
    "zero = { value = 0, u = 0.1, unit = '°C' }",
    "error = { u = 0.1, unit = '°C' }",
    "warm = '300 K'",
    "cool = '290 K'",
    "rise = '2 K'",
    "alpha = '0.004 1/K'",
)


def value(text, **numbers):
    return Formula(text, dict.fromkeys(numbers, unit("")), unit("")).evaluate(numbers)


@pytest.mark.parametrize(
    ("formula", "asked", "expected", "shown"),
    [
        ("a - b", "K", 10, "K"),
        ("a - b", "°C", 10, "K"),
        ("a - b", "°F", 18, "Δ°F"),
        ("abs(b - a)", "°C", 10, "K"),
        ("warm - cool", "°C", 10, "K"),
        ("a - warm", "°C", 3.15, "K"),
        ("error + rise", "°C", 2, "K"),
        ("(1.1 - 1) / alpha", "°C", 25, "K"),
        ("zero + (1.1 - 1) / alpha", "°C", 25, "°C"),
        ("kelvin(1 / alpha)", "°C", -23.15, "°C"),
        ("a", "K", 303.15, "K"),
        ("a", "°F", 86, "°F"),
        ("warm + rise", "°C", 28.85, "°C"),
        ("celsius(warm)", "°C", 26.85, "°C"),
        ("(a + b) / 2", "°C", 25, "°C"),
        ("mean(a, b)", "K", 298.15, "K"),
        ("a + rise + error", "°C", 32, "°C"),
        ("a + zero", "°C", 30, "°C"),
        ("a - b + zero", "°C", 10, "°C"),
        ("1 + alpha * celsius(a)", "", 1.12, ""),
        ("alpha * kelvin(a)", "", 1.2126, ""),
        ("alpha * (a - b)", "", 0.04, ""),
    ],
)
def test_temperatures_against_differences(result, formula, asked, expected, shown):
    y = result(formula, asked, *TEMPERATURES)
    assert (y.value, y.unit) == (approx(expected), shown)


@pytest.mark.parametrize(
    ("formula", "asked", "message"),
    [
        ("alpha * a", "", "ambiguous"),
        ("a / b", "", "ambiguous"),
        ("a + b", "K", "differences in K"),
        ("a - b + zero", "K", "corrections in K"),
        ("celsius(a - b)", "K", "one temperature"),
        ("a + alpha", "K", "'a' is K and 'alpha' is 1/K"),
        ("rise", "V", "gives K, but its unit is V"),
        ("rise", "", "it has no unit"),
        ("exp(rise)", "", "takes a plain number"),
        ("rize", "K", "unknown name 'rize'; did you mean 'rise'"),
        ("sqr(2)", "", "did you mean 'sqrt'"),
    ],
)
def test_units_and_names_are_checked(result, formula, asked, message):
    with pytest.raises(InputError, match=rf"model\.y: .*{message}"):
        result(formula, asked, *TEMPERATURES)


@pytest.mark.parametrize(
    ("text", "expected"),
    [("-x^2", -9), ("x**2", 9), ("2^x^2", 512), ("x⁴", 81), ("x⁻¹", 1 / 3), ("2×x − 1e-1", 5.9), ("cos(π)", -1)],
)
def test_notation(text, expected):
    assert value(text, x=3.0) == approx(expected)


@pytest.mark.parametrize("name", ["lambda", "in", "λ", "µ", "R₀", "ΔT", "pi"])
def test_names_of_the_field(name):
    assert value(f"2 * {name}", **{name: 3.0}) == 6


def test_a_formula_works_on_arrays_and_leaves_them_alone():
    x = np.array([1.0, 4.0])
    assert value("x + sqrt(x) - 1", x=x).tolist() == [1, 5]
    assert x.tolist() == [1, 4]


@pytest.mark.parametrize(
    "text",
    [
        "__import__('os')",
        "x.real",
        "x[0]",
        "x if x else 1",
        "lambda: 1",
        "x < 1",
        "x % 2",
        "1j",
        "2x",
        "",
        "x # y",
        "1,5",
    ],
)
def test_not_arithmetic(text):
    with pytest.raises(InputError, match="not arithmetic"):
        value(text, x=1.0)


def test_the_stated_limits_are_reached():
    assert value("+".join("x" * (LONGEST // 2)), x=1.0) == LONGEST // 2
    assert value("abs(" * DEEPEST + "x" + ")" * DEEPEST, x=1.0) == 1
    assert value(f"x^{LARGEST_EXPONENT}", x=1.0) == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x+" * LONGEST + "x", f"at most {LONGEST} characters"),
        ("abs(" * (DEEPEST + 1) + "x" + ")" * (DEEPEST + 1), "nests at most"),
        ("(" * 900 + "x" + ")" * 900, "nests at most"),
        ("-" * 1900 + "x", "nests at most"),
        (f"x^{LARGEST_EXPONENT + 1}", "an exponent lies within"),
        ("9^9^9^9", "an exponent lies within"),
        ("(9^99)^99", "no finite value"),
        ("9" * 400, "too large"),
    ],
    ids=range(8),
)
def test_past_a_limit(text, message):
    with pytest.raises(InputError, match=message):
        value(text, x=1.0)
