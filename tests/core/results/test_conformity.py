"""Decision rules after ILAC-G8, and the classes as makers' tables quote them."""

import math

import pytest
from pytest import approx

from thermobench.core.errors import InputError
from thermobench.core.methods.reducing import reduce_study
from thermobench.core.results.conformity import decide
from thermobench.core.sensors.tolerance_classes import tolerance_class


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("error", "verdict", "probability"),
    [
        (0.25, "pass", 0.99957),
        (0.32, "conditional pass", 0.84134),
        (0.38, "conditional fail", 0.15866),
        (0.45, "fail", 0.00043),
    ],
)
def test_the_four_verdicts_and_their_probabilities(sign, error, verdict, probability):
    assert decide(sign * error, 0.03, -0.35, 0.35, 0.06) == (verdict, approx(probability, abs=1e-5))


def test_a_value_on_a_limit_lies_within_it():
    verdicts = [decide(value, 0.03, -0.35, 0.35, 0.06)[0] for value in (0.35 - 0.06, 0.15 + 0.2, 0.35 + 0.06)]
    assert verdicts == ["pass", "conditional pass", "conditional fail"]


def test_simple_acceptance_and_a_limit_on_one_side():
    assert [decide(value, 0.03, -math.inf, 0.35, 0)[0] for value in (-99, 0.349, 0.351)] == ["pass", "pass", "fail"]


@pytest.mark.parametrize(
    ("name", "celsius", "kelvins"),
    [
        ("IEC 60751 AA", 100, 0.27),
        ("IEC 60751 A", -100, 0.35),
        ("DIN EN 60751 class B", 200, 1.3),
        ("iec 60751 c film", 0, 0.6),
        ("IEC 60584 K 1", 300, 1.5),
        ("IEC 60584-1 type K, class 1", 1000, 4),
        ("IEC 60584 T 3", -200, 3),
        ("IEC 60584 S 1", 1100, 1),
        ("IEC 60584 S 1", 1600, 2.5),
        ("IEC 60584 B 3", 1700, 8.5),
    ],
)
def test_the_classes(name, celsius, kelvins):
    assert tolerance_class(name).at(celsius) == approx(kelvins)


def verdicts(study):
    return [check.verdict for check in reduce_study(study).checks if check.name == "conformity"]


def test_each_point_of_a_thermometer_is_judged_by_its_error(laboratory):
    assert verdicts(laboratory.study) == ["pass"] * 4 + ["conditional pass", "fail"]
    laboratory.change("study.toml", ('"IEC 60751 A"', '{ min = "-1 K", max = "0.1 °C" }'), ("band = 1", "band = 0"))
    assert verdicts(laboratory.study) == ["pass", "pass", "fail", "pass", "fail", "fail"]


def test_outside_its_range_a_class_gives_no_verdict_and_does_not_pass(laboratory):
    laboratory.change("points.csv", ("100.008,100.13,100.47", "500,500,500"))
    outside = [check for check in reduce_study(laboratory.study).checks if "no verdict" in check.detail]
    assert [(check.verdict, check.passed) for check in outside] == [(None, False)] * 2


def test_an_item_may_have_limits_of_its_own(laboratory):
    laboratory.change("study.toml", ('serial = "P-78"', 'serial = "P-78"\nconformity = { tolerance = "0.1 K + 1 %" }'))
    assert verdicts(laboratory.study) == ["pass"] * 6


@pytest.mark.parametrize(
    ("limits", "verdict"),
    [
        ('tolerance = { max = "35 mW/(m K)" }', "pass"),
        ('tolerance = { max = "0.0333 W/(m K)" }', "conditional pass"),
        ('tolerance = "3 %"\nnominal = "30 mW/(m K)"', "fail"),
    ],
)
def test_a_conductivity_is_judged(laboratory, limits, verdict):
    study = laboratory.add_example("plate-irmm440", f"[conformity]\n{limits}")
    assert verdicts(study) == [verdict]


@pytest.mark.parametrize(
    ("tolerance", "message"),
    [
        ('"IEC 60751 D"', "there is no class"),
        ('["0.3 K", "-0.3 K"]', "swap them"),
        ('"0.3 V"', "conformity.tolerance"),
        ("true", "give a class"),
    ],
)
def test_a_specification_that_cannot_hold_is_refused(laboratory, tolerance, message):
    laboratory.change("study.toml", ('"IEC 60751 A"', tolerance))
    with pytest.raises(InputError, match=message):
        reduce_study(laboratory.study)
