import pytest

from thermobench.core.errors import InputError
from thermobench.core.sensors.names import named_sensor
from thermobench.core.sensors.platinum import CallendarVanDusen
from thermobench.core.sensors.thermistor import SteinhartHart
from thermobench.core.sensors.thermocouple import Thermocouple


@pytest.mark.parametrize(
    ("name", "sensor"),
    [
        ("k", Thermocouple("K")),
        (" Type T ", Thermocouple("T")),
        ("thermocouple-S", Thermocouple("S")),
        ("PT100", CallendarVanDusen()),
        ("Pt-1000", CallendarVanDusen(1000)),
        ("pt25", CallendarVanDusen(25)),
        ("thermistor-2252", SteinhartHart.nominal(2252)),
        ("Thermistor 5K", SteinhartHart.nominal(5000)),
        ("thermistor_10000", SteinhartHart.nominal(10000)),
    ],
)
def test_spellings(name, sensor):
    assert named_sensor(name) == sensor


@pytest.mark.parametrize(("name", "mend"), [("thermister-5k", "did you mean 'thermistor-5k'"), ("", "choose from B")])
def test_unknown_name_comes_with_a_mend(name, mend):
    with pytest.raises(InputError, match=mend):
        named_sensor(name)
