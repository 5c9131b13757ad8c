"""A result does not depend on the scale in which a temperature is written."""

import itertools
import random

import numpy as np
import pytest
from pytest import approx

from thermobench.core.config.bench import BenchConfig, StoredConfig
from thermobench.core.errors import InputError
from thermobench.core.run.conversion import Converter
from thermobench.core.store.scans import Scans
from thermobench.core.units import unit

SCALES = ("K", "°C", "°F")
# With a, b and c in kelvin, d a small difference and x in 1/K: its unit, and what it is in SI.
FORMULAS = {
    "mean(a, b)": ("°C", lambda a, b, c, d: (a + b) / 2),
    "(a + b + c) / 3 + d": ("K", lambda a, b, c, d: (a + b + c) / 3 + d),
    "0.25 * a + 0.75 * b": ("°F", lambda a, b, c, d: 0.25 * a + 0.75 * b),
    "a - b": ("K", lambda a, b, c, d: a - b),
    "abs(a - mean(b, c)) + d": ("K", lambda a, b, c, d: abs(a - (b + c) / 2) + d),
    "x * (a - b)": ("", lambda a, b, c, d: 0.004 * (a - b)),
    "(a - b) / (a - c)": ("", lambda a, b, c, d: (a - b) / (a - c)),
    "a + 0.3 * (b - c)": ("°C", lambda a, b, c, d: a + 0.3 * (b - c)),
    "a + b - c": ("°C", lambda a, b, c, d: a + b - c),
    "x * celsius(mean(a, b))": ("", lambda a, b, c, d: 0.004 * ((a + b) / 2 - 273.15)),
    "kelvin(a) / kelvin(b + d)": ("", lambda a, b, c, d: a / (b + d)),
    "a - d": ("°C", lambda a, b, c, d: a - d),
}


@pytest.mark.parametrize("formula", FORMULAS)
def test_in_a_study(result, formula):
    asked, truth = FORMULAS[formula]
    draw = random.Random(formula)
    for scales in itertools.product(SCALES, repeat=3):
        kelvins = [draw.choice([draw.uniform(250, 320), draw.uniform(105, 1300)]) for _ in scales]
        inputs = [
            f"{name} = {{ value = {unit(scale).from_si(kelvin)!r}, u = 0.1, unit = '{scale}' }}"
            for name, scale, kelvin in zip("abc", scales, kelvins, strict=True)
        ]
        y = result(formula, asked, *inputs, "d = '0.4 K'", "x = '0.004 1/K'")
        assert unit(y.unit).to_si(y.value) == approx(truth(*kelvins, 0.4)), scales


@pytest.mark.parametrize("formula", FORMULAS)
def test_in_a_derived_channel(formula):
    (asked, truth), kelvins = FORMULAS[formula], (373.1, 288.15, 251.0)
    for scales in itertools.product(SCALES, repeat=3):
        channels = {name: {"source": "manual", "unit": scale} for name, scale in zip("abc", scales, strict=True)}
        for channel in channels.values():
            channel |= {"difference": False} if channel["unit"] == "K" else {}
        channels["y"] = {"formula": formula, "unit": asked}
        config = BenchConfig.read({"channel": channels, "constant": {"d": "0.4 K", "x": "0.004 1/K"}})
        raw = np.array([[unit(scale).from_si(kelvin) for scale, kelvin in zip(scales, kelvins, strict=True)]])
        scans = Converter(config, {}).convert(Scans(np.zeros(1), np.zeros(1), raw, np.zeros((1, 3), np.uint8)))
        assert unit(asked).to_si(scans.values[0, 3]) == approx(truth(*kelvins, 0.4)), scales


@pytest.mark.parametrize(
    ("formula", "asked", "k", "expected", "shown"),
    [
        ("mean(t, k)", "°C", "'77 K'", -88.075, "°C"),
        ("mean(t, k)", "K", "'4.2 K'", 148.675, "K"),
        ("t - k", "°C", "'77 K'", 216.15, "K"),
        ("t - k", "°C", "'15 K'", 5, "°C"),
        ("t + k", "°C", "'150 K'", 170, "°C"),
        ("t + k", "°C", "{ value = 300, unit = 'K', difference = true }", 320, "°C"),
        ("t - k", "°C", "{ value = 4.2, unit = 'K', difference = false }", 288.95, "K"),
        ("t + k", "K", "{ value = 0.5, unit = '°C', difference = true }", 293.65, "K"),
    ],
)
def test_a_kelvin_value_may_be_either(result, formula, asked, k, expected, shown):
    y = result(formula, asked, "t = '20 °C'", f"k = {k}")
    assert (y.value, y.unit) == (approx(expected), shown)


@pytest.mark.parametrize(
    ("formula", "asked", "message"),
    [
        ("warm + offset", "K", "'warm' may be a temperature or a difference"),
        ("warm + offset", "°C", "difference = true or false"),
        ("warm - cool + offset", "K", "give corrections in K"),
        ("mean(warm, offset) / warm", "", "ambiguous"),
    ],
)
def test_what_could_mean_two_things_is_refused(result, formula, asked, message):
    with pytest.raises(InputError, match=message):
        result(formula, asked, "warm = '300 K'", "cool = '290 K'", "offset = '0.05 °C'")


def test_a_run_opens_with_a_formula_that_is_refused_now():
    channels = {"t": {"source": "manual", "unit": "°C"}, "y": {"formula": "t + rise", "unit": "°C"}}
    document = {"channel": channels, "constant": {"rise": "300 K"}}
    with pytest.raises(InputError, match="may be a temperature or a difference"):
        BenchConfig.read(document)
    assert StoredConfig.read(document).formulas["y"].evaluate({"t": 293.15, "rise": 300.0}) == approx(593.15)
