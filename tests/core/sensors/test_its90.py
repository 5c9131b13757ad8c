import numpy as np
import pytest
from paths import SENSOR_TABLES

from thermobench.core.errors import InputError
from thermobench.core.sensors.its90 import (
    FIXED_POINTS,
    SUB_RANGES,
    Sprt,
    deviation_basis,
    reference_ratio,
    reference_temperature,
)

TABLE = np.loadtxt(SENSOR_TABLES / "its90_fixed_points.csv", dtype=str, delimiter=",", skiprows=2)
# The coefficients are from the sample report in NIST SP 250-81; the ratios were solved from them independently.
ARGON = Sprt(25.5, "Ar-TPW", {"a": -1.2579994e-4, "b": 1.0678395e-5})
ALUMINIUM = Sprt(25.5, "TPW-Al", {"a": -1.6462789e-4, "b": -8.4598339e-6, "c": 1.8898584e-6})
SAMPLES = [
    (ARGON, -189.3442, 0.215971214043),
    (ARGON, -100, 0.594594066757),
    (ARGON, -38.8344, 0.844161991479),
    (ALUMINIUM, 100, 1.39270697124),
    (ALUMINIUM, 231.928, 1.89264532969),
    (ALUMINIUM, 419.527, 2.5686455329),
    (ALUMINIUM, 660.323, 3.37559510403),
]
LN = np.log(0.5)


@pytest.mark.parametrize(("point", "kelvin", "wr"), TABLE)
def test_reference_function_at_the_fixed_points(point, kelvin, wr):
    celsius = float(kelvin) - 273.15
    assert FIXED_POINTS[point] == pytest.approx(celsius, abs=1e-9)
    assert reference_ratio(celsius) == pytest.approx(float(wr), abs=1.1e-8)
    assert reference_temperature(float(wr)) == pytest.approx(celsius, abs=1e-4)


@pytest.mark.parametrize(("sprt", "celsius", "w"), SAMPLES)
def test_sample_certificate(sprt, celsius, w):
    assert sprt.temperature(25.5 * w) == pytest.approx(celsius, abs=1e-7)
    assert sprt.signal(celsius) == pytest.approx(25.5 * w, abs=1e-8)


@pytest.mark.parametrize(
    ("sub_range", "w", "terms"),
    [
        ("H2-TPW", 0.5, {"a": -0.5, "b": 0.25, "c1": LN**3, "c2": LN**4, "c3": LN**5, "c4": LN**6, "c5": LN**7}),
        ("Ne-TPW", 0.5, {"a": -0.5, "b": 0.25, "c1": LN, "c2": LN**2, "c3": LN**3}),
        ("O2-TPW", 0.5, {"a": -0.5, "b": 0.25, "c1": LN**2}),
        ("Ar-TPW", 0.5, {"a": -0.5, "b": -0.5 * LN}),
        ("Hg-Ga", 0.9, {"a": -0.1, "b": 0.01}),
        ("TPW-Ga", 1.1, {"a": 0.1}),
        ("TPW-In", 1.5, {"a": 0.5}),
        ("TPW-Sn", 1.5, {"a": 0.5, "b": 0.25}),
        ("TPW-Zn", 1.5, {"a": 0.5, "b": 0.25}),
        ("TPW-Al", 3, {"a": 2, "b": 4, "c": 8}),
        ("TPW-Ag", 3, {"a": 2, "b": 4, "c": 8, "d": 0}),
        ("TPW-Ag", 4, {"a": 3, "b": 9, "c": 27, "d": (4 - 3.3760086) ** 2}),
    ],
)
def test_deviation_terms(sub_range, w, terms):
    assert SUB_RANGES[sub_range].coefficients == tuple(terms)
    assert deviation_basis(sub_range, w) == pytest.approx(list(terms.values()))


def test_basis_keeps_the_shape_and_marks_bad_ratios():
    basis = deviation_basis("O2-TPW", [[0, -1], [np.nan, 9.9e37]])
    assert basis.shape == (2, 2, 3)
    assert np.isnan(basis).all()


def test_d_acts_above_the_thermometers_own_aluminium_point():
    silver = Sprt(25.5, "TPW-Ag", {**ALUMINIUM.coefficients, "d": 3e-5})
    assert silver.w_al == pytest.approx(3.37559510403, abs=1e-10)
    assert silver.signal([400, 660.323]) == pytest.approx(ALUMINIUM.signal([400, 660.323]), abs=1e-10)
    celsius = np.array([FIXED_POINTS[point] for point in ("Sn", "Zn", "Al", "Ag")])
    w = silver.signal(celsius) / 25.5
    fitted = np.linalg.solve(deviation_basis("TPW-Ag", w, silver.w_al), w - reference_ratio(celsius))
    assert fitted == pytest.approx(list(silver.coefficients.values()), rel=1e-7)


def test_a_thermometer_far_from_the_reference_reaches_the_hydrogen_point():
    sprt = Sprt(25.5, "H2-TPW", {"a": -3e-4} | dict.fromkeys(["b", "c1", "c2", "c3", "c4", "c5"], 0))
    w = (0.00119007 + 3e-4) / (1 + 3e-4)
    assert sprt.temperature(25.5 * w) == pytest.approx(FIXED_POINTS["H2"], abs=1e-4)


@pytest.mark.parametrize("sprt", [ARGON, ALUMINIUM])
def test_water_point_reads_true_from_either_side(sprt):
    assert sprt.temperature(25.5 * np.linspace(1 - 2e-8, 1 + 2e-8, 41)) == pytest.approx(0.01, abs=1e-5)


def test_margin_is_a_tenth_of_a_kelvin():
    assert np.isnan(ALUMINIUM.signal([-0.11, -0.09, 660.42, 660.43])).tolist() == [True, False, False, True]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((-25, "TPW-Ga", {"a": 0}), "r_tpw must be a positive"),
        ((25, "tpw-zinc", {"a": 0}), "did you mean 'TPW-Zn'"),
        ((25, "TPW-Zn", {"a": 0}), "takes the coefficients a, b, but got a"),
        ((25, "TPW-Ga", {"a": 0, "b": 0}), "takes the coefficients a, but got a, b"),
        ((25, "TPW-Ga", {"a": np.nan}), "a must be a finite"),
        ((25, "TPW-Ga", {"a": 1.6}), "never reaches"),
        ((25, "TPW-Al", {"a": 0, "b": 1.2, "c": -0.4}), "not monotonic"),
    ],
)
def test_bad_certificate_is_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        Sprt(*arguments)
