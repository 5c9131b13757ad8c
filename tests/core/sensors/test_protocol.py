"""What every sensor promises."""

import numpy as np
import pytest

from thermobench.core.sensors.its90 import SUB_RANGES, Sprt
from thermobench.core.sensors.names import SENSOR_NAMES, named_sensor
from thermobench.core.sensors.thermocouple import PolynomialThermocouple

pytestmark = pytest.mark.filterwarnings("error")

TYPICAL = {"a": -1e-4, "b": 1e-5, "c": 2e-6, "d": 3e-5, "c1": 1e-7, "c2": 1e-8, "c3": 1e-9, "c4": 1e-10, "c5": 1e-11}
SENSORS = {
    **{name: named_sensor(name) for name in SENSOR_NAMES},
    **{name: Sprt(25.5, name, {c: TYPICAL[c] for c in each.coefficients}) for name, each in SUB_RANGES.items()},
    "rising polynomial": PolynomialThermocouple([0, 39e-6, 4e-8], (-50, 200)),
    "falling polynomial": PolynomialThermocouple([0, -39e-6, -4e-8], (-50, 200)),
}


@pytest.fixture(params=SENSORS)
def sensor(request):
    return SENSORS[request.param]


def test_round_trip_within_a_microkelvin(sensor):
    low, high = sensor.span
    random = np.random.default_rng(90)
    celsius = np.r_[low, high, random.uniform(low, high, 20_000), random.uniform(low, low + 2, 2000)]
    assert np.abs(sensor.temperature(sensor.signal(celsius)) - celsius).max() < 1e-6


def test_each_end_survives_rounding(sensor):
    for end, outwards in zip(sensor.span, (-1e-12, 1e-12), strict=True):
        celsius = sensor.temperature(sensor.signal(end + outwards))
        assert celsius == pytest.approx(end, abs=1e-6)
        assert sensor.span[0] <= celsius <= sensor.span[1]


def test_nothing_is_extrapolated(sensor):
    low, high = sensor.span
    ends, inside = sensor.signal([[low, high], [low + 1e-3, high - 1e-3]])
    assert np.isnan(sensor.temperature(2 * ends - inside)).all()
    assert np.isnan(sensor.signal(high + 1e-3))
    assert np.isnan(sensor.signal(-1e-3 if sensor == SENSORS["B"] else low - 1e-3))


def test_bad_samples_are_marked_one_by_one(sensor):
    bad = [np.nan, np.inf, -np.inf, 9.9e37, -9.9e37, 1e308]
    middle = np.mean(sensor.span)
    signal = sensor.signal([middle, *bad])
    celsius = sensor.temperature([signal[0], *bad])
    assert celsius[0] == pytest.approx(middle)
    assert np.isnan([signal[1:], celsius[1:]]).all()


@pytest.mark.parametrize("shape", [(), (0,), (2, 1, 3)])
def test_shape_is_kept_and_the_input_untouched(sensor, shape):
    celsius = np.full(shape, round(np.mean(sensor.span)))
    signal = sensor.signal(celsius)
    signal.flags.writeable = False
    for result in (signal, sensor.temperature(signal)):
        assert isinstance(result, np.ndarray)
        assert (result.shape, result.dtype) == (shape, np.float64)
