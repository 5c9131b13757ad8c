import math

import pytest

from thermobench.core.config.capabilities import MeterChannel
from thermobench.core.errors import InputError, InstrumentError, RefusalError
from thermobench.core.quality import OVERLOAD_READING
from thermobench.core.service.configuration import parse_config
from thermobench.drivers.factory import FACTORY

MODEL = "hp-3458a"
MANNERS = "END ALWAYS;TRIG HOLD;INBUF ON;QFORMAT NUM"
SET_UP = [f"PRESET NORM;{MANNERS}", "OFORMAT ASCII", "OHMF 100", "NPLC 50", "AZERO ON", "OCOMP ON"]
BENCH = """
[instrument.dmm]
model = "hp-3458a"
address = "sim"
[channel]
probe = { source = "dmm:front", function = "platinum", sensor = "pt100" }
couple = { source = "dmm:101", function = "thermocouple", sensor = "K" }
"""


@pytest.fixture
def configured(replay):
    def configured(*steps):
        connect = MANNERS, ("ID?", b" 1.000012345E-06\r\nHP3458A\r\n"), ("ID?", b"HP3458A\r\n"), ("ERR?", b"8\r\n")
        set_up = [step for command in SET_UP for step in (command, ("ERRSTR?", b'0,"NO ERROR"\r\n'))]
        meter = replay(MODEL, *connect, *set_up, *steps, address="GPIB::22::INSTR", ending=b"\n")
        assert meter.connect() == "HP3458A"
        meter.configure([MeterChannel(101, "ohms-4w", 100, nplc=50)])
        return meter

    return configured


@pytest.mark.parametrize("reply", [b" 1.099623451E+02", b"-1.23456789E-03", b" 1.000000000E+38", b"-1E+38"])
def test_reading_transcript(configured, reply):
    meter = configured(("TERM?", b"2\r\n"), ("TRIG SGL", reply + b"\r\n"), ("END?", b"2\r\n"), ("TERM?", b"1\r\n"))
    assert (meter.input(), meter.sweep(), meter.input()) == ("rear", [float(reply)], "front")


def test_the_time_out_grows_with_the_integration(configured):
    with pytest.raises(InstrumentError, match="within 7 s"):
        configured("TRIG SGL").sweep()


def test_a_switch_position_of_the_2700_is_not_understood(configured):
    with pytest.raises(InstrumentError, match="instead of 1 or 2"):
        configured(("TERM?", b"0\r\n")).input()


def test_both_sets_of_terminals_an_overload_and_a_refusal(direct, world):
    meter, device = direct(MODEL)
    with pytest.raises(RefusalError, match="DCV 5000 with error 106"):
        meter.configure([MeterChannel(101, "volts", 5000)])
    meter.configure([MeterChannel(101, "volts")])
    assert (meter.input(), meter.sweep()) == ("rear", [0.101])
    device.switch = "front"
    assert (meter.input(), meter.sweep()) == ("front", [0.5])
    world.signals[None] = math.inf
    assert meter.sweep()[0] > OVERLOAD_READING


def test_volts_after_a_power_cut_are_not_taken_for_ohms(direct):
    meter, device = direct(MODEL)
    meter.configure([MeterChannel(101, "ohms-4w")])
    device.power_cycle()
    with pytest.raises(InstrumentError, match="lost its settings"):
        meter.sweep()


@pytest.mark.parametrize(
    ("old", "new", "problem"),
    [
        ("dmm:101", "dmm:102", "for its rear terminals, 101"),
        ("dmm:front", "dmm:101", "input 101 is both"),
        ('sensor = "K"', 'sensor = "K", convert = "meter"', "converts no thermocouples"),
        ('"sim"', '"sim"\ncards = ["7700"]', "has no slots; remove this key"),
    ],
)
def test_what_it_cannot_do_is_found_in_the_configuration(tmp_path, old, new, problem):
    parse_config(FACTORY, tmp_path, BENCH)
    with pytest.raises(InputError, match=problem):
        parse_config(FACTORY, tmp_path, BENCH.replace(old, new))
