"""A calibration's U holds what was measured, and its checks see what is wrong."""

import re

import numpy as np
import pytest
from pytest import approx

from thermobench.core.errors import InputError
from thermobench.core.run.calibrations import load_calibrations, save_calibrations
from thermobench.core.sensors.definition import make_sensor
from thermobench.core.sensors.thermistor import SteinhartHart
from thermobench.core.sensors.thermocouple import Thermocouple

CELSIUS, OHMS = "reference (°C),probe (°C)", "reference (°C),probe (ohm)"
CERTIFICATE = 'certificate = { expanded = 0.01, k = 2, unit = "K" }'
BOTH_SIDES = {
    "r_tpw": "99.9968 ohm",
    "sub_range": ["Ar-TPW", "TPW-Zn"],
    "coefficients": [{"a": -0.01951465, "b": -1.742478e-4}, {"a": -0.01949075, "b": -2.148739e-4}],
}


def results(reduction, name="correction"):
    return {result.point: result for result in reduction.results if result.name == name}


def failed(reduction):
    return {check.name for check in reduction.checks if not check.passed}


def rows(t, errors):
    return list(zip(np.round(t, 4), np.round(t + errors, 4), strict=True))


def saved(reduction, tmp_path):
    save_calibrations(tmp_path / "saved.json", reduction.calibrations(), replace=True)
    return load_calibrations(tmp_path / "saved.json")["probe"]


@pytest.mark.parametrize("count", [5, 9, 25])
@pytest.mark.parametrize("shape", [lambda x: 4 * x * (1 - x), lambda x: np.sin(2 * np.pi * x), lambda x: x**4])
def test_a_shape_that_the_curve_lacks_is_flagged_and_stays_inside_u(calibrate, tmp_path, count, shape):
    t = np.linspace(0, 200, count)
    errors = 0.3 * shape(t / 200) + np.random.default_rng(count).normal(0, 0.001, count)
    reduction = calibrate(CELSIUS, rows(t, errors), CERTIFICATE)
    assert failed(reduction) & ({"curve_fits", "coverage"} if count < 9 else {"curve_fits"})
    assert "no_outlier" not in failed(reduction)
    for result, error in zip(results(reduction).values(), errors, strict=True):
        assert abs(result.value + error) <= result.expanded
    assert saved(reduction, tmp_path).u(200.0) == approx(result.u)


@pytest.mark.parametrize("place", [0, 3, 8])
@pytest.mark.parametrize("keys", ["", 'fit = "none"', "degree = 2"])
def test_a_slip_is_named_and_kept_until_it_is_excluded(calibrate, place, keys):
    t = np.linspace(0, 200, 9)
    errors = 0.1 + np.random.default_rng(1).normal(0, 0.003, 9) + 0.9 * (np.arange(9) == place)
    reduction = calibrate(CELSIUS, rows(t, errors), CERTIFICATE, keys)
    (check,) = (check for check in reduction.checks if check.name in ("no_outlier", "curve_fits") and not check.passed)
    assert re.match(rf"line {place + 2}, at {t[place]:.1f} °C, lies 0\.(89|9)", check.detail)
    excluded = f'[[exclude]]\nat = "{t[place]} °C"\nreason = "misread"'
    reduction = calibrate(CELSIUS, rows(t, errors), CERTIFICATE, keys, excluded)
    assert not failed(reduction) and reduction.listings[0].rows[0][-1] == "misread"


def test_sound_calibrations_are_seldom_flagged(calibrate):
    random, flagged = np.random.default_rng(3), 0
    for _ in range(150):
        t = np.linspace(0, 200, random.integers(5, 15))
        reduction = calibrate(
            CELSIUS, rows(t, 0.001 * t + random.normal(0, 0.02, len(t))), CERTIFICATE, 'report_at = "0 °C"'
        )
        flagged += bool(failed(reduction) & {"curve_fits", "no_outlier"})
    assert flagged <= 5


def test_one_step_of_a_coarse_display_is_no_outlier(calibrate):
    points = [(t, t + 0.1 + 0.1 * (t == 40)) for t in range(0, 100, 10)]
    assert "no_outlier" not in failed(
        calibrate(CELSIUS, [(t, round(r, 1)) for t, r in points], CERTIFICATE, 'resolution = "0.1 K"')
    )


@pytest.mark.parametrize("fit", ["lagrange", "none"])
@pytest.mark.parametrize("count", [3, 4, 6])
def test_between_the_points_an_interpolation_has_an_error(calibrate, tmp_path, fit, count):
    def truth(t):
        return 0.3 * np.sin(t / 70)

    t = np.linspace(0, 200, count)
    curve = saved(calibrate(CELSIUS, zip(t + truth(t), t, strict=True), f'fit = "{fit}"'), tmp_path)
    assert [curve.u(each) for each in t] == approx([0] * count, abs=1e-9)
    for between in np.linspace(5, 195, 20):
        assert abs(curve.temperature(between) - between - truth(between)) <= 2 * curve.u(between) + 1e-9


def test_each_point_as_measured(calibrate):
    points = [(0.02, 0.12), (36.5, 36.4), (37.0, 37.3), (99.87, 100.17), (-0.01, 0.15)]
    found = results(calibrate(CELSIUS, points, 'fit = "none"', CERTIFICATE))
    expected = {"0 °C": -0.1, "0 °C (2)": -0.16, "36.5 °C": 0.1, "37 °C": -0.3, "100 °C": -0.3}
    assert {point: each.value for point, each in found.items()} == approx(
        {f"probe at {t}": c for t, c in expected.items()}
    )
    assert [each.u for each in found.values()] == approx([0.005] * 5)


def test_steinhart_hart(calibrate, tmp_path):
    thermistor, t = SteinhartHart(1.129148e-3, 2.34125e-4, 8.76741e-8), np.arange(0, 70, 10)
    reduction = calibrate(OHMS, zip(t, thermistor.signal(t), strict=True), 'fit = "steinhart-hart"', CERTIFICATE)
    assert [results(reduction, key)["probe"].value for key in "abc"] == approx(
        [thermistor.a, thermistor.b, thermistor.c], rel=1e-6
    )
    curve = saved(reduction, tmp_path)
    assert (curve.temperature(thermistor.signal(25.0)), curve.u(10_000.0)) == approx((25, 0.005), rel=1e-4)


@pytest.mark.parametrize(("junction", "key"), [(0, ""), (23, 'junction = "23 °C"')])
def test_a_thermocouple_that_is_read_in_volts(calibrate, junction, key):
    couple, t = Thermocouple("K"), np.arange(100, 700, 100)
    millivolts = 1e3 * (couple.signal(t + 0.5) - couple.signal(junction))
    reduction = calibrate(
        "reference (°C),probe (mV)", zip(t, millivolts, strict=True), 'sensor_type = "K"', key, CERTIFICATE
    )
    assert results(reduction)["probe at 300 °C"].value == approx(-0.5)
    assert results(reduction, "emf")["probe at 300 °C"].value == approx(1e3 * couple.signal(300.5))
    deviation = results(reduction, "deviation")["probe at 300 °C"]
    assert (deviation.value, deviation.u) == approx((0.5 * 41.45, 0.005 * 41.45), rel=0.002)


def test_its90_on_both_sides_of_zero_as_a_sensor_and_as_a_fit(calibrate, tmp_path):
    """The coefficients and the table of a Pt100's certificate, from the tests of CentrumBadanKosmicznych/its90."""
    sensor, t = make_sensor("platinum", BOTH_SIDES), [-189, -100, -39, 0, 100, 232, 419]
    assert sensor.signal([-60, 250]) == approx([76.29888, 194.1107], abs=1e-4)
    assert sensor.temperature(sensor.signal([-0.02, 0.0, 0.01, 0.02])) == approx([-0.02, 0.0, 0.01, 0.02], abs=1e-5)
    keys = 'fit = "its-90"', 'sub_range = ["TPW-Zn", "Ar-TPW"]'
    reduction = calibrate(OHMS, zip(t, sensor.signal(t), strict=True), *keys)
    assert saved(reduction, tmp_path).coefficients == approx({"R_tpw": 99.9968, **sensor.coefficients})
    with pytest.raises(InputError, match="needs 2 temperatures below 0 °C, and there are 1"):
        calibrate(OHMS, zip(t[2:], sensor.signal(t[2:]), strict=True), *keys)


def test_weights(calibrate):
    t, scatter = np.linspace(0, 100, 6), np.array([0.002, 0.002, 0.05, 0.002, 0.02, 0.002])
    errors = np.round(np.random.default_rng(4).normal(0.1, scatter), 4)
    points = zip(t - errors, t, scatter, strict=True)
    reduction = calibrate(f"{CELSIUS},scatter (K)", points, "weights = true", 'report_at = "0 °C"')
    assert results(reduction)["probe at 0 °C"].value == approx(np.polyfit(t, -errors, 1, w=1 / scatter)[1])
    with pytest.raises(InputError, match="line 2 has no uncertainty"):
        calibrate(CELSIUS, rows(t, errors), "weights = true")


def test_a_reference_whose_uncertainty_varies(calibrate, tmp_path):
    sizes = ", ".join(f'{{ at = "{t} °C", u = {u}, unit = "K" }}' for t, u in ((0, 0.01), (100, 0.012), (200, 0.05)))
    t = np.linspace(0, 200, 9)
    reduction = calibrate(CELSIUS, rows(t, 0.1), f"certificate = [{sizes}]")
    found = results(reduction)
    assert [found[f"probe at {t} °C"].u for t in (0, 100, 150, 200)] == approx([0.01, 0.012, 0.031, 0.05])
    assert not failed(reduction) and saved(reduction, tmp_path).u(150.0) == approx(0.031)
    assert "reference_range" in failed(calibrate(CELSIUS, rows(t + 20, 0.1), f"certificate = [{sizes}]"))


def test_a_reference_without_an_uncertainty(calibrate):
    assert "reference_stated" in failed(calibrate(CELSIUS, rows(np.linspace(0, 200, 9), 0.1)))


@pytest.mark.parametrize("places", [(0, 1), (3, 7), (4, 5)])
@pytest.mark.parametrize("sign", [1, -1])
def test_two_slips_do_not_hide_each_other(calibrate, places, sign):
    t, errors = np.linspace(0, 100, 11), np.random.default_rng(2).normal(0, 0.003, 11)
    errors[list(places)] += 0.9, 0.9 * sign
    (check,) = (each for each in calibrate(CELSIUS, rows(t, errors), CERTIFICATE).checks if not each.passed)
    assert (check.name, re.findall(r"line (\d+)", check.detail)) == ("no_outlier", [str(i + 2) for i in places])


@pytest.mark.parametrize(
    ("t", "errors", "word"),
    [
        (np.r_[0:101:10, 90:-1:-10], np.r_[[-0.1] * 11, [0.1] * 10], "up and down"),
        (np.r_[0:101:4], np.resize([0.1, -0.1], 26), "ripple"),
    ],
)
def test_hysteresis_and_ripple_are_not_averaged_away(calibrate, t, errors, word):
    reduction = calibrate(CELSIUS, rows(t, errors), CERTIFICATE, 'report_at = "40 °C"')
    assert any(word in check.detail for check in reduction.checks if not check.passed)
    assert results(reduction)["probe at 40 °C"].expanded > 0.1


def test_a_point_that_alone_fixes_a_coefficient_is_named(calibrate):
    sensor, t = make_sensor("platinum", BOTH_SIDES), [-189, -39, 0.01, 50, 100, 157, 232, 300, 419]
    keys = 'fit = "its-90"', 'sub_range = ["Ar-TPW", "TPW-Zn"]', CERTIFICATE
    checks = calibrate(OHMS, zip(t, sensor.signal(t), strict=True), *keys).checks
    assert ["-189 and -39 °C" in each.detail for each in checks if each.name == "spare_points"] == [True]


@pytest.mark.parametrize("keys", ["", 'fit = "none"'])
def test_repeats_at_two_temperatures_say_nothing_of_the_curve_between(calibrate, keys):
    t = np.repeat([0.0, 100.0], 4)
    points = rows(t, np.random.default_rng(1).normal(0, 0.002, 8))
    assert "spare_points" in failed(calibrate(CELSIUS, points, CERTIFICATE, keys, 'report_at = "50 °C"'))


def test_a_reading_that_is_asked_for_is_not_taken_for_the_point_of_that_name(calibrate):
    found = results(calibrate(CELSIUS, [(0, 2), (50, 53), (100, 104)], 'fit = "none"', 'report_at = "50 °C"'))
    assert (found["probe at 50 °C"].value, found["probe reading 50 °C"].value) == approx((-3, -2 - 48 / 51))


def test_a_junction_has_an_uncertainty(calibrate):
    couple, t = Thermocouple("K"), np.arange(100, 700, 100)
    points = list(zip(t, 1e3 * (couple.signal(t) - couple.signal(23)), strict=True))
    keys = "reference (°C),probe (mV)", points, 'sensor_type = "K"', 'junction = "23 °C"', CERTIFICATE
    assert failed(calibrate(*keys)) == {"junction_stated"}
    reduction = calibrate(*keys, 'junction_uncertainty = { u = "0.5 K" }')
    assert not failed(reduction)
    assert results(reduction)["probe at 300 °C"].u == approx(0.5 * 40.4 / 41.45, rel=0.02)
