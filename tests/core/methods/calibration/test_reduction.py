import json

import numpy as np
import pytest
from paths import EXAMPLES
from pytest import approx

from thermobench.core.errors import InputError
from thermobench.core.methods.reducing import reduce_study
from thermobench.core.results.study import Trials
from thermobench.core.run.calibrations import load_calibrations, save_calibrations
from thermobench.core.sensors.its90 import FIXED_POINTS, Sprt
from thermobench.core.sensors.platinum import CallendarVanDusen

CELSIUS, OHMS = "reference (°C),probe (°C)", "reference (°C),probe (ohm)"
CERTIFICATE = 'certificate = { expanded = 0.02, k = 2, unit = "K" }'
PLATINUM = CallendarVanDusen(100.02, 3.91e-3, -5.9e-7, -4.3e-12)
STANDARD = Sprt(25.5, "TPW-Zn", {"a": -2e-4, "b": 1.5e-5})


def found(reduction, name):
    return {result.point: result for result in reduction.results if result.name == name}


def failed(reduction):
    return [check.name for check in reduction.checks if not check.passed]


def test_jcgm_100_h3():
    reduction = reduce_study(EXAMPLES / "calibration-line/study.toml", Trials.read({"trials": 200_000}))
    correction = found(reduction, "correction")["thermometer at 30 °C"]
    assert (correction.value, correction.u, correction.dof) == approx((-0.14937681, 0.0041385958, 9))
    assert correction.monte_carlo.high - correction.value == approx(2.262 * correction.u, rel=0.02)
    slope = found(reduction, "c1")["thermometer"]
    assert (slope.value, slope.u) == approx((0.0021826977, 0.00066793877))
    assert "calibration_range" in failed(reduction)


def test_two_published_pt100():
    reduction = reduce_study(EXAMPLES / "calibration-pt100/study.toml")
    for probe, values in (
        ("polished", (99.980296, 3.917286e-3, -6.458967e-7)),
        ("black", (99.97519, 3.91703e-3, -6.454746e-7)),
    ):
        assert [found(reduction, name)[probe].value for name in ("R0", "A", "B")] == approx(values, rel=1e-5, abs=0)
    assert not failed(reduction)


def test_callendar_van_dusen_below_zero(calibrate):
    t = [-80, -40, 0, 50, 100, 200]
    reduction = calibrate(OHMS, zip(t, PLATINUM.signal(t), strict=True), 'fit = "callendar-van-dusen"', CERTIFICATE)
    values = [found(reduction, name)["probe"].value for name in ("R0", "A", "B", "C")]
    assert values == approx([100.02, 3.91e-3, -5.9e-7, -4.3e-12], rel=1e-6, abs=0)
    assert [result.u for result in found(reduction, "temperature").values()] == approx([0.01] * 6, rel=0.01)
    assert found(reduction, "R0")["probe"].u == approx(0.01 * 0.391, rel=0.01)


def test_its90_at_its_fixed_points(calibrate):
    t = [FIXED_POINTS[point] for point in ("TPW", "Sn", "Zn")]
    reduction = calibrate(OHMS, zip(t, STANDARD.signal(t), strict=True), 'fit = "its-90"', 'sub_range = "TPW-Zn"')
    assert [found(reduction, name)["probe"].value for name in ("R_tpw", "a", "b")] == approx([25.5, -2e-4, 1.5e-5])
    assert found(reduction, "resistance")["probe at 419.527 °C"].value == approx(STANDARD.signal(419.527))
    assert failed(reduction) == ["spare_points", "reference_stated"]


def test_lagrange_propagates_each_point_s_uncertainty(calibrate):
    rows = [(0.1, 0, 10), (50.3, 50, 20), (100.2, 100, 30)]
    reduction = calibrate(
        f"{CELSIUS},scatter (mK)", rows, 'fit = "lagrange"', CERTIFICATE, 'report_at = ["25 °C", "50 °C"]'
    )
    between, node = found(reduction, "correction").values()
    weights = np.array([0.375, 0.75, -0.125])
    assert (node.value, node.u) == approx((0.3, np.hypot(0.02, 0.01)))
    assert between.value == approx(weights @ [0.1, 0.3, 0.2])
    interpolation = abs(weights @ [0.1, 0.3, 0.2] - 0.2)  # what the third point adds to a straight line
    assert between.u == approx(np.linalg.norm([*(weights * [0.01, 0.02, 0.03]), 0.01, interpolation]))


@pytest.mark.parametrize(
    ("keys", "sensor"),
    [
        (("degree = 2",), None),
        (('fit = "lagrange"',), None),
        (('fit = "callendar-van-dusen"',), PLATINUM),
        (('fit = "its-90"', 'sub_range = "TPW-Zn"'), STANDARD),
    ],
)
def test_each_fit_s_uncertainty_is_that_of_refitting_and_survives_saving(calibrate, tmp_path, keys, sensor):
    t = np.array([1.0, 60, 130, 210, 300, 400])
    readings = sensor.signal(t) if sensor else t + 0.1

    def fitted(references):
        rows = zip(references, readings, [0.01] * 6, strict=True)
        return calibrate(f"{OHMS if sensor else CELSIUS},scatter (K)", rows, *keys, 'report_at = "100 °C"')

    reduction = fitted(t)
    save_calibrations(tmp_path / "saved.json", reduction.calibrations())
    saved = load_calibrations(tmp_path / "saved.json")["probe"]
    reading = saved.reading_for(100)
    moved = [fitted(t + shift).calibrations()[0].temperature(reading) for shift in 0.01 * np.eye(6)]
    expected = np.linalg.norm(np.array(moved) - saved.temperature(reading))
    assert (reduction.results[0].u, saved.u(reading)) == approx((expected, expected), rel=0.002)
    assert saved.temperature(readings) == approx(t, abs=1e-6)


def test_the_budget_has_every_stated_row(calibrate):
    keys = CERTIFICATE, 'drift = { value = 0.05, half_width = 0.03, unit = "°C" }', 'zone = { u = "4 mK" }'
    term = '[[term]]\nname = "immersion"\nu = "2 mK"'
    reduction = calibrate(CELSIUS, [(10, 10.1), (20, 20.1), (30, 30.1)], *keys, 'resolution = "0.1 K"', term)
    result = found(reduction, "correction")["probe at 20 °C"]
    rows = {row.name: row.contribution for row in result.budget.rows}
    expected = {
        "certificate": 0.01,
        "drift": 0.03 / 3**0.5,
        "zone": 0.004,
        "immersion": 0.002,
        "resolution": 0.1 / 12**0.5,
    }
    assert result.value == approx(-0.05)
    assert rows == approx(expected | {"reference": 0, "reading": 0, "fit": 0}, abs=1e-9)


def test_a_face_averages_its_sensors_but_not_their_reference(calibrate):
    rows = [(10, 10.1, 10.3), (20, 20.1, ""), (30, 30.1, 30.3), (40, 40.1, 40.3)]
    reduction = calibrate("reference (°C),a (°C),b (°C)", rows, CERTIFICATE, 'faces = { top = ["a", "b"] }')
    face = found(reduction, "correction")["top at 20 °C"]
    assert (face.value, face.u) == approx((-0.2, 0.01))


@pytest.mark.parametrize(
    ("headings", "rows", "keys", "message"),
    [
        (
            CELSIUS,
            [(10, 10), (20, 20)],
            "degree = 2",
            "degree 2 needs points at 3 or more temperatures, and there are 2",
        ),
        (CELSIUS, [(10, 10), (10.01, 10)], "", "2 or more temperatures"),
        (CELSIUS, [(10, 5), (20, 5), (30, 5)], "", "do not differ enough"),
        (CELSIUS, [(10, 5), (20, 5)], 'fit = "lagrange"', "reads the same at two temperatures"),
        (CELSIUS, [(10, 10), (10, 10.1), (20, 20)], 'fit = "lagrange"', "no repeats"),
        (CELSIUS, [(10, 10), ("", 20)], "", "line 3, column 'reference': the cell is blank"),
        (CELSIUS, [(t, t) for t in range(501)], "", "up to 500 points"),
        (CELSIUS, [(10, 10), (20, 20)], 'sensors = ["prob"]', "did you mean 'probe'"),
        (CELSIUS, [(10, 10), (20, 20)], "[[term]]\nname = 'a'\nu = '1 %'", "give it in K"),
        (CELSIUS, [(10, 10), (20, 20)], "zone = { u = '1 %', unit = 'K' }", "zone: a relative uncertainty needs"),
        (f"{CELSIUS},scatter (K)", [(10, 10, 1), (20, 20, -1)], "", "line 3, column 'scatter'"),
        (OHMS, [(0, 100), (50, 119)], "", "choose another `fit`"),
        (OHMS, [(0, 100), (50, 119)], 'fit = "callendar-van-dusen"', "3 or more temperatures"),
        (OHMS, [(0, 100), (50, 119), (100, 13.8)], 'fit = "callendar-van-dusen"', "no usable curve"),
        (OHMS, [(0, 25), (50, 30)], 'fit = "its-90"', "sub_range goes with"),
        (OHMS, [(0, 25), (50, 30)], 'fit = "its-90"\nsub_range = "TPW-Ga"', "holds every point"),
        (OHMS, [(0, 25), (20, 27)], 'fit = "its-90"\nsub_range = "TPW-Ga"\nreport_at = "50 °C"', "outside the range"),
    ],
)
def test_bad_calibrations(calibrate, headings, rows, keys, message):
    with pytest.raises(InputError, match=message):
        calibrate(headings, rows, keys)


@pytest.mark.parametrize("damage", [{"covariance": [[1]]}, {"dof": 0}, {"fit": "its-90"}, {"nodes": [1, 2]}])
def test_a_damaged_calibration_is_refused(calibrate, tmp_path, damage):
    path = tmp_path / "saved.json"
    save_calibrations(path, calibrate(CELSIUS, [(10, 10.1), (20, 20.1), (30, 30.2)]).calibrations())
    document = json.loads(path.read_text(encoding="utf-8"))
    document["sensors"][0] |= damage
    path.write_text(json.dumps(document))
    with pytest.raises(InputError, match=r"saved\.json"):
        load_calibrations(path)
