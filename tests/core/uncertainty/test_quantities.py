import math

import pytest
from pytest import approx

from thermobench.core.errors import InputError
from thermobench.core.numbers import split_amount
from thermobench.core.uncertainty.quantity import Quantity
from thermobench.core.units import amount, unit

SPELLINGS = {
    "1 W/(m K)": "W/mK|W/(mK)|W/m K|W/m/K|W/m·K|W/(m·K)|W/(m*K)|W/(m.K)|W m-1 K-1|W·m⁻¹·K⁻¹|W/(m °C)|W/m°C",
    "0.001 W/(m K)": "mW/(m K)|mW/mK",
    "1 m^2 K/W": "m²K/W|m2K/W|m**2 K/W|K m2/W",
    "1 W/(m^2 K)": "W/m2K|W/m²K|W/(m²·K)",
    "1 J/(kg K)": "J/kgK|J/kg K",
    "1e-6 V": "µV|μV|uV",
    "1 ohm": "\u03a9|\u2126|Ohm|ohms",
    "0.001 ohm": "mΩ|mOhm|mohm",
    "274.15 K": "°C|℃|ºC|˚C|° C|oC|degC|deg C|Celsius",
    "0.001 K": "mK|m°C",
    "1 1/K": "/K|K^-1|K⁻¹|1/°C",
    "1e-6 1/K": "ppm/K|µm/(m K)",
    "0.01": "%|%RH",
    "1e-9": "ppb",
    "1": "|1|-|rad",
}


@pytest.mark.parametrize(("si", "text"), [(si, text) for si, texts in SPELLINGS.items() for text in texts.split("|")])
def test_spellings(si, text):
    value, like = split_amount(si)
    assert unit(text).require(like).to_si(1.0) == approx(value, rel=1e-12, abs=0)


@pytest.mark.parametrize("text", ["furlongs per", "dBm", "m^9^9^9", "9**9**9", "((((km^9)^9)^9)^9)", "m" * 100, "(m"])
def test_unknown_units(text):
    with pytest.raises(InputError, match="not a known unit"):
        unit(text)


def test_temperatures_and_their_differences_convert_apart():
    assert amount("5 °C", "°F") == approx(41)
    assert amount("5 °C", "°F", difference=True) == approx(9)
    assert amount("5 °C", "K", difference=True) == 5
    assert unit(unit("°F").difference.text).to_si(9.0) == approx(5)
    assert amount("5 C", "K") == approx(278.15)


@pytest.mark.parametrize("text", ["−22,4 °C", " -22.4°C ", "-2.24e1 °C", "-22.4\u00a0°C"])
def test_numbers_as_typed(text):
    assert split_amount(text) == (-22.4, "°C")


@pytest.mark.parametrize("text", ["", "warm", "1,234.5 mm", "1 000 mm", "1.2.3", "nan", "1e999"])
def test_not_numbers(text):
    with pytest.raises(InputError):
        split_amount(text)


@pytest.mark.parametrize(
    ("written", "value", "u", "distribution"),
    [
        ("33.82 mm", 0.03382, 0, "normal"),
        (3, 3, 0, "normal"),
        ({"value": 5, "u": 1}, 5, 1, "normal"),
        ({"value": 5, "u": 0}, 5, 0, "normal"),
        ({"u": 2, "unit": "mV"}, 0, 0.002, "normal"),
        ({"value": "5 mm", "u": "20 µm"}, 0.005, 2e-5, "normal"),
        ({"value": 5, "expanded": 0.3, "k": 3}, 5, 0.1, "normal"),
        ({"half_width": 3}, 0, 3**0.5, "rectangular"),
        ({"half_width": "±3 mK"}, 0, 3**0.5 / 1000, "rectangular"),
        ({"half_width": 3, "distribution": "Uniform"}, 0, 3**0.5, "rectangular"),
        ({"half_width": 6, "distribution": "triangular"}, 0, 6**0.5, "triangular"),
        ({"half_width": 2, "distribution": "U-shaped"}, 0, 2**0.5, "u-shaped"),
        ({"readings": [1, 2, 3], "unit": "mm"}, 0.002, 0.001 / 3**0.5, "normal"),
        ({"value": -50, "u": "0.2 %", "unit": "V"}, -50, 0.1, "normal"),
        ({"value": 2, "expanded": "10 ppm", "k": 2, "unit": "V"}, 2, 1e-5, "normal"),
        ({"value": 2, "u": "5 µV/V", "unit": "V"}, 2, 1e-5, "normal"),
        ({"u": "0.2 %"}, 0, 0.002, "normal"),
        ({"value": 20, "u": 0.1, "unit": "°C"}, 293.15, 0.1, "normal"),
        ({"value": 293.15, "u": "0.1 °C", "unit": "K"}, 293.15, 0.1, "normal"),
        ({"value": 68, "u": 0.9, "unit": "°F"}, 293.15, 0.5, "normal"),
        ({"value": 100, "u": "1 %", "unit": "°C"}, 373.15, 1, "normal"),
        ({"value": 50, "u": "2 %", "unit": "%"}, 0.5, 0.02, "normal"),
        ({"value": 2, "u": "1 %", "unit": "mV/V"}, 0.002, 2e-5, "normal"),
        ({"value": 2, "u": "1 mrad", "unit": "rad"}, 2, 0.001, "normal"),
        ({"value": 180, "u": "1 %", "unit": "deg"}, math.pi, math.pi / 100, "normal"),
    ],
)
def test_forms(written, value, u, distribution):
    source = Quantity.read(written).input("x")
    assert (source.value, source.u, source.distribution) == (approx(value), approx(u), distribution)
    assert isinstance(source.u, float)


def test_degrees_of_freedom():
    tables = {"u": 1}, {"u": 1, "dof": 7}, {"readings": [1, 2, 4]}, {"u": 1, "dof": math.inf}
    assert [Quantity.read(table).input("x").dof for table in tables] == [math.inf, 7, 2, math.inf]


@pytest.mark.parametrize(
    ("written", "message"),
    [
        ({"u": -1}, "u: an uncertainty cannot be negative"),
        ({"half_width": "-1 %"}, "half_width: an uncertainty cannot be negative"),
        ({"u": math.nan}, "write an uncertainty"),
        ({"u": 10**400}, "write an uncertainty"),
        ({"readings": [1e308, 1e308]}, "check the exponent"),
        ({"u": 1, "half_width": 1}, "only one of u and half_width"),
        ({"expanded": 1}, "expanded and k go together"),
        ({"u": 1, "k": 2}, "takes no k"),
        ({"U": 1, "k": 2}, "write expanded"),
        ({"expanded": 1, "k": 0}, "k: this must be greater than 0"),
        ({"u": 1, "dof": 0}, "dof"),
        ({"readings": [1]}, "at least 2"),
        ({"readings": [1, 2], "value": 1}, "their own value"),
        ({"half_width": 1, "distribution": "normal"}, "give u"),
        ({"halfwidth": 1}, "did you mean 'half_width'"),
        ({"value": 1, "u": "1 V", "unit": "mm"}, "wrong kind of unit"),
        ({"value": "1 m", "unit": "mm"}, "give only one"),
        ("33.8 ± 0.1 mm", "what kind of uncertainty"),
        ([1, 2, 3], "readings"),
        (True, "number"),
    ],
)
def test_bad_quantities(written, message):
    with pytest.raises(InputError, match=message):
        Quantity.read(written)


@pytest.mark.parametrize(
    ("written", "u"),
    [
        ("value = 1, half_width = '0.003 % + 7 µV'", 37e-6 / 3**0.5),
        ("value = -2, half_width = '±(30 ppm of reading + 5 ppm of range)', range = '10 V'", 110e-6 / 3**0.5),
        ("value = 1, half_width = '0.1 % rdg + 2 digits', digit = '0.1 mV'", 1.2e-3 / 3**0.5),
        ("value = 1, expanded = '1e+1 ppm + 1 µV', k = 2", 5.5e-6),
        ("readings = [10.1, 10.3], pooled_s = 0.05, dof = 30", 0.05 / 2**0.5),
        ("readings = [10.1], pooled_s = '50 mV', dof = 9", 0.05),
        ("half_width = 4, distribution = 'trapezoidal', beta = 0.5", 4 * (1.25 / 6) ** 0.5),
        ("limits = [16.40, 16.92]", 0.52 / 12**0.5),
        ("value = 0, limits = [0, 3]", 3 / 3**0.5),
    ],
)
def test_further_ways_to_state_an_uncertainty(result, written, u):
    assert result("x", "V", f"x = {{ {written}, unit = 'V' }}").u == pytest.approx(u)


@pytest.mark.parametrize(
    ("written", "mean", "low", "high"),
    [
        ("value = 0, limits = [0, 4]", 2, 0.1, 3.9),
        ("half_width = 1, distribution = 'trapezoidal', beta = 0.5", 0, -0.8064, 0.8064),
    ],
)
def test_monte_carlo_draws_them_as_they_are(result, written, mean, low, high):
    drawn = result("x", "", f"x = {{ {written} }}", trials=200_000).monte_carlo
    assert (drawn.mean, drawn.low, drawn.high) == pytest.approx((mean, low, high), abs=0.01)


@pytest.mark.parametrize(
    ("written", "message"),
    [
        ("value = 1, half_width = '0.003 % + 0.0005 %'", "of the range"),
        ("value = 1, half_width = '0.003 % + 5 ppm of range'", "range: this key is missing"),
        ("value = 1, half_width = '0.1 % + 2'", "each part of a sum needs its unit"),
        ("value = 1, half_width = '0.1 % + 2 mA'", "wrong kind of unit"),
        ("half_width = '0.1 % + 2 mV'", "needs a value"),
        ("readings = [1, 2], pooled_s = 0.1", "with the dof"),
        ("readings = [1]", "at least 2"),
        ("half_width = 1, distribution = 'trapezoidal'", "beta"),
        ("value = 5, limits = [0, 4]", "lies between them"),
        ("limits = [4, 0]", "lies between them"),
    ],
)
def test_what_they_need(result, written, message):
    with pytest.raises(InputError, match=message):
        result("x", "V", f"x = {{ {written}, unit = 'V' }}")
