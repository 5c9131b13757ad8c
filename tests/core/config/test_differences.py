"""On a difference of temperatures, "3 °C" is 3 K, wherever it is written."""

import pytest

from thermobench.core.service.configuration import load_config
from thermobench.core.store.requests import Enter, SetOutput
from thermobench.drivers.factory import FACTORY

ON_DROP = ('channels = ["guard_ring"]\nabove = "85 °C"', 'channels = ["drop"]\nabove = "3 °C"')


def with_channel(keys):
    return ("[channel]\n", f"[channel]\nit = {{ {keys} }}\n")


def test_an_interlock_on_a_difference_trips(rehearsal):
    bench = rehearsal(replace=[ON_DROP])
    bench.ask(SetOutput("heater", "12"))
    bench.run(900)
    assert bench.recorder.hardware.gate.trip.endswith("above 3 K")


@pytest.mark.parametrize(
    ("keys", "written", "value"),
    [
        ('formula = "hot - cold", unit = "K"', "3 °C", 3),
        ('formula = "hot - cold", unit = "mK"', "9 °F", 5000),
        ('formula = "(hot_a - cold_a + hot_b - cold_b) / 2", unit = "K"', "3 °C", 3),
        ('formula = "2 * drop", unit = "K"', "3 °C", 3),
        ('formula = "cold + drop", unit = "K"', "3 °C", 276.15),
        ('formula = "(hot + cold) / 2", unit = "K"', "3 °C", 276.15),
        ('formula = "hot", unit = "°C"', "300 K", 26.85),
        ('source = "meter:207", function = "thermocouple", sensor = "K", unit = "K"', "3 °C", 276.15),
        ('source = "manual", unit = "K"', "0.5 °C", 0.5),
        ('source = "manual", unit = "K", min = 280, max = 320', "20 °C", 293.15),
        ('source = "manual", unit = "K", min = "15 °C", max = "35 °C"', "20 °C", 293.15),
        ('source = "manual", unit = "K", min = "-3 °C", max = "3 °C"', "2 °C", 2),
        ('formula = "hot - nitrogen", unit = "K"', "3 °C", 3),
        ('formula = "hot + nitrogen", unit = "K"', "3 °C", 276.15),
        ('formula = "hot - nitrogen", unit = "K", difference = false', "3 °C", 276.15),
        ('source = "manual", unit = "K", difference = false', "-269 °C", 4.15),
        ('source = "manual", unit = "K", max = 500, difference = true', "20 °C", 20),
    ],
)
def test_a_channel_shows_by_itself_which_it_is(shell, keys, written, value):
    shell.configure(with_channel(keys), ("[constant]\n", '[constant]\nnitrogen = "77 K"\n'))
    assert load_config(FACTORY, shell.folder.config).config.value_on("it", "key", written) == pytest.approx(value)


def test_limits_loops_and_entries_agree(rehearsal):
    loop = 'loop.across={ channel = "drop", output = "heater", min = "0 °C", max = "36 °F" }'
    bench = rehearsal(loop, "channel.drop.max=30 °C", replace=[with_channel('source = "manual", unit = "K"')])
    config = bench.recorder.run.config
    assert config.channel_span("drop")[1] == 30 and config.span_of("across") == pytest.approx((0, 20))
    assert "at 16 K" in bench.ask(SetOutput("across", "16 °C"))
    bench.ask(Enter("it", "0.5 °C"))
    assert [entry.value for entry in bench.recorder.run.file.entries()] == [0.5]
