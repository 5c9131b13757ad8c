import numpy as np
import pytest
from paths import SENSOR_TABLES

from thermobench.core.errors import InputError
from thermobench.core.sensors.thermocouple import LETTERS, PolynomialThermocouple, Thermocouple

TABLE = np.loadtxt(SENSOR_TABLES / "nist_thermocouples.csv", dtype=str, delimiter=",", skiprows=2)
JOINS = [("B", 630.615), ("J", 760), *((letter, 0) for letter in "EKNT")]
JOINS += [(letter, join) for letter in "RS" for join in (1064.18, 1664.5)]


@pytest.mark.parametrize("letter", LETTERS)
def test_emf_matches_the_nist_table(letter):
    celsius, millivolts = TABLE[TABLE[:, 0] == letter, 1:].astype(float).T
    assert len(celsius) > 60
    assert Thermocouple(letter).signal(celsius) == pytest.approx(millivolts / 1000, abs=0.5e-6)


@pytest.mark.parametrize(("letter", "join"), JOINS)
def test_round_trip_through_a_join(letter, join):
    couple = Thermocouple(letter)
    celsius = join + np.linspace(-5e-6, 5e-6, 201)
    assert couple.temperature(couple.signal(celsius)) == pytest.approx(celsius, abs=1e-6)


@pytest.mark.parametrize(("letter", "join"), JOINS)
def test_an_emf_between_two_ranges_reads_as_their_join(letter, join):
    couple = Thermocouple(letter)
    volts = np.linspace(*couple.signal([join - 1e-9, join + 1e-9]), 50)
    assert couple.temperature(volts) == pytest.approx(join, abs=1e-6)


def test_type_k_is_inverted_below_the_published_inverse():
    assert Thermocouple("K").temperature(-6.158e-3) == pytest.approx(-220, abs=0.05)


def test_type_b_gives_a_junction_emf_but_no_ambiguous_temperature():
    couple = Thermocouple("b")
    volts = couple.signal([0, 23, 42])
    assert volts == pytest.approx([0, -2.6e-6, 0], abs=0.1e-6)
    assert np.isnan(couple.temperature(volts)).all()


def test_unknown_letter_lists_the_types():
    with pytest.raises(InputError, match="choose from B, E, J"):
        Thermocouple("X")


def test_polynomial_is_in_volts_and_rising_powers():
    couple = PolynomialThermocouple([1e-6, 40e-6, 2e-8], [0, 200])
    assert couple.signal(100) == pytest.approx(4.201e-3, abs=1e-15)
    assert couple.temperature(4.201e-3) == pytest.approx(100, abs=1e-9)
    assert {couple} == {PolynomialThermocouple((1e-6, 40e-6, 2e-8), (0.0, 200.0))}


@pytest.mark.parametrize(
    ("coefficients", "span", "cause"),
    [
        ([0, 40e-6, -2e-7], (0, 200), "not monotonic near 100"),
        ([1e-3, 0], (0, 200), "not monotonic"),
        ([0, 0, 0, 1e-9], (-100, 100), "too flat"),
        ([0, 1e308, 1e308], (0, 200), "not finite"),
        ([0, np.nan], (0, 200), "c1 must be a finite number"),
        ([40e-6], (0, 200), "at least two"),
        ([0, 40e-6], (200, 0), "lower first"),
        ([0, 40e-6], (-300, 0), "absolute zero"),
    ],
)
def test_bad_polynomial_is_refused(coefficients, span, cause):
    with pytest.raises(InputError, match=cause):
        PolynomialThermocouple(coefficients, span)
