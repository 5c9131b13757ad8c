import numpy as np
import pytest
from paths import SENSOR_TABLES

from thermobench.core.errors import InputError
from thermobench.core.sensors.platinum import CallendarVanDusen


def test_pt100_matches_the_iec_table():
    celsius, ohms = np.loadtxt(SENSOR_TABLES / "iec60751_pt100.csv", delimiter=",", skiprows=2).T
    assert CallendarVanDusen().signal(celsius) == pytest.approx(ohms, abs=0.005 + 1e-12)


@pytest.mark.parametrize(
    ("span", "celsius", "ohms"),
    [
        ((-200, 850), -200, 185.2008),
        ((-200, 850), 100, 1385.055),
        ((-200, 0), -200, 185.2008),
        ((0, 100), 100, 1385.055),
    ],
)
def test_c_acts_below_zero_only(span, celsius, ohms):
    assert CallendarVanDusen(1000, span=span).temperature(ohms) == pytest.approx(celsius, abs=1e-9)


def test_a_fit_need_be_monotonic_over_its_own_span_only():
    assert CallendarVanDusen(b=-5e-6, span=(0, 100)).temperature(134.083) == pytest.approx(100)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"r0": 0}, "r0 must be a positive"),
        ({"a": np.inf}, "a must be a finite"),
        ({"b": -5e-6}, "not monotonic near 39"),
        ({"a": -3.9e-3}, "falls with temperature"),
        ({"a": 3.9}, "no positive resistance at -200"),
    ],
)
def test_bad_coefficients_are_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        CallendarVanDusen(**arguments)
