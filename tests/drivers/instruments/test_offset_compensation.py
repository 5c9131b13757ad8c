"""Each simulated meter has 3 µV in the leads of a 4-wire resistor, which is 3 mΩ at 1 mA."""

import re

import pytest

from thermobench.core.config.capabilities import MeterChannel
from thermobench.core.errors import InstrumentError

CARDS = {"keithley-2700": ["7700"], "keithley-daq6510": ["7700"], "keysight-34970a": ["34901A"]}
VOLTS = MeterChannel(102, "volts")


def altered(device, old, new):
    receive = device.receive
    device.receive = lambda data: receive(re.sub(old, new, data))


@pytest.mark.parametrize("model", CARDS)
@pytest.mark.parametrize("others", [[], [VOLTS]])
@pytest.mark.parametrize(
    ("channel", "ohms", "read"),
    [
        (MeterChannel(101, "ohms-4w", is_platinum=True), 100.0, 100.0),
        (MeterChannel(101, "ohms-4w"), 100.0, 100.0),
        (MeterChannel(101, "ohms-4w", 1e4), 9000.0, 9000.0),
        (MeterChannel(101, "ohms-4w", 1e5), 50_000.0, 50_000.3),
        (MeterChannel(101, "ohms-4w"), 50_000.0, 50_000.3),
    ],
)
def test_the_emf_is_taken_out_up_to_10_kilohm(direct, world, model, others, channel, ohms, read):
    world.signals[101] = ohms
    meter, _ = direct(model, cards=CARDS[model])
    meter.configure([channel, *others])
    assert meter.sweep()[0] == read and not meter.cautions


@pytest.mark.parametrize("model", CARDS)
def test_a_meter_that_refuses_it_is_read_with_a_caution(direct, world, model):
    world.signals[101] = 100.0
    meter, device = direct(model, cards=CARDS[model])
    altered(device, rb"OCOM|CLE:AUTO", b"WHAT")
    for _ in range(2):
        meter.configure([MeterChannel(101, "ohms-4w", 100), VOLTS])
    assert meter.sweep() == [100.003, 0.102]
    (caution,) = meter.cautions
    assert "refused FRES:OCOM ON,(@101), so its 4-wire readings hold the leads' thermal voltages" in caution


@pytest.mark.parametrize("model", CARDS)
@pytest.mark.parametrize(("span", "times"), [(100, 2), (1e5, 1)])
def test_it_takes_twice_the_time_and_is_given_that(direct, clock, model, span, times):
    meter, device = direct(model, cards=CARDS[model])
    meter.configure([MeterChannel(101, "ohms-4w", span, nplc=10)])
    began = clock.now()
    meter.sweep()
    assert clock.now() - began == pytest.approx(times * 0.2 + 0.005)
    device.receive = lambda data: b""
    with pytest.raises(InstrumentError) as silence:
        meter.sweep()
    assert float(re.search(r"within ([\d.]+) s", str(silence.value))[1]) == pytest.approx(3 + times * 0.65, abs=0.04)


def test_conf_turns_it_off_on_the_34970a(simulate, world, ask):
    world.signals[101] = 100.0
    device = simulate("keysight-34970a")
    assert float(ask(device, "CONF:FRES (@101)", "FRES:OCOM ON,(@101)", "READ?")) == 100
    assert float(ask(device, "CONF:FRES (@101)", "READ?")) == 100.003


def test_the_3458a_takes_the_emf_out(direct, world, ask):
    world.signals[101] = 100.0
    meter, device = direct("hp-3458a")
    meter.configure([MeterChannel(101, "ohms-4w")])
    assert meter.sweep() == [100.0]
    assert float(ask(device, "OCOMP OFF;TRIG SGL")) == 100.003
