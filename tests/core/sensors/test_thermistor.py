from math import log

import numpy as np
import pytest

from thermobench.core.errors import InputError
from thermobench.core.sensors.thermistor import SteinhartHart


@pytest.mark.parametrize("ohms", [2252, 5000, 10000])
def test_nominal_resistance_reads_25_degrees(ohms):
    assert SteinhartHart.nominal(ohms).temperature(ohms) == pytest.approx(25, abs=0.03)


@pytest.mark.parametrize("c", [1e-7, 0, -1e-7])
def test_both_directions_follow_the_equation(c):
    celsius = 1 / (1e-3 + 2.6e-4 * log(8000) + c * log(8000) ** 3) - 273.15
    thermistor = SteinhartHart(1e-3, 2.6e-4, c)
    assert thermistor.temperature(8000) == pytest.approx(celsius, abs=1e-10)
    assert thermistor.signal(celsius) == pytest.approx(8000, rel=1e-10)


def test_short_circuit_has_no_temperature():
    assert np.isnan(SteinhartHart.nominal(5000).temperature([0, -0.01, 0.2])).all()


@pytest.mark.parametrize(
    ("coefficients", "cause"),
    [
        ((1e-3, -2e-4, 1e-7), "b must be positive"),
        ((1e-3, 2.4e-4, -1e-6), "not monotonic"),
        ((1.47, 2.37e-4, 1.07e-7), "no plausible resistance"),
        ((np.nan, 2.4e-4, 1e-7), "a must be a finite"),
    ],
)
def test_bad_coefficients_are_refused(coefficients, cause):
    with pytest.raises(InputError, match=cause):
        SteinhartHart(*coefficients)


def test_unknown_nominal_lists_the_curves():
    with pytest.raises(InputError, match="2252, 5000, 10000"):
        SteinhartHart.nominal(3000)
