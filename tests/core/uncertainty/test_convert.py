import pytest
from pytest import approx

from thermobench.core.errors import InputError
from thermobench.core.sensors.lookup import look_up


@pytest.mark.parametrize(
    ("sensor", "text", "junction", "value", "unit"),
    [
        ("K", "4.096 mV", None, approx(100, abs=0.013), "°C"),
        ("type k", "4096µV", None, approx(100, abs=0.013), "°C"),
        ("K", "373.15 K", None, approx(4.096, abs=5e-4), "mV"),
        ("K", "-6.07 mV", None, approx(-212.9, abs=0.7), "°C"),
        ("K", "3.177 mV", "23 °C", approx(100, abs=0.02), "°C"),
        ("K", "0 mV", "23 °C", approx(23), "°C"),
        ("K", "0 °C", "23 °C", approx(-0.919, abs=5e-4), "mV"),
        ("S", "1200 °C", None, approx(11.951, abs=5e-4), "mV"),
        ("pt100", "212 °F", None, approx(138.5055), "ohm"),
        ("Pt1000", "1,385055 kΩ", None, approx(100), "°C"),
        ("thermistor-10k", "10 kohm", None, approx(25, abs=0.03), "°C"),
        ("{r0 = '99.980296 ohm', a = 3.917286e-3, b = -6.458967e-7}", "115.5430294 ohm", None, approx(40), "°C"),
        ("{coefficients = [0, 40], unit = 'µV', span = ['0 °C', '100 °C']}", "2 mV", None, approx(50), "°C"),
        ("{a = 4e-3, b = 1e-4, c = 0, span = ['-30 °C', '0 °C']}", "1 ohm", None, approx(-23.15), "°C"),
        (
            "{r_tpw = '25 ohm', sub_range = 'TPW-Ga', coefficients = {a = 0}}",
            "29.7646 °C",
            None,
            approx(25 * 1.11813889),
            "ohm",
        ),
    ],
)
def test_both_directions(sensor, text, junction, value, unit):
    assert look_up(sensor, text, junction) == (value, unit)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("K", "60 mV"), "outside this sensor's range: -270 to 1372 °C"),
        (("pt100", "900 °C"), "outside this sensor's range"),
        (("K", "1 mV", "2000 °C"), "the junction: 2000 °C is outside"),
        (("pt100", "100 ohm", "20 °C"), "only a thermocouple"),
        (("K", "4.096"), "the unit is missing"),
        (("K", "100 ohm"), "wrong kind of unit"),
        (("pt10O", "100 ohm"), "did you mean 'pt100'"),
        (("{R0 = '100 ohm'}", "100 ohm"), "did you mean 'r0'"),
    ],
)
def test_refusals(words, message):
    with pytest.raises(InputError, match=message):
        look_up(*words)


def test_the_command(shell):
    assert shell("convert", "pt100", "100 °C") == "138.505500 ohm\n"
    assert shell.json("convert", "K", "-1.889", "mV") == {"value": approx(-50, abs=0.02), "unit": "°C"}
    assert "outside this sensor's range" in shell("convert", "K", "60 mV", status=2)
