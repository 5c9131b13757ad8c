import pytest

from thermobench.core.config.capabilities import MeterChannel
from thermobench.core.errors import InputError, InstrumentError, RefusalError
from thermobench.core.service.configuration import parse_config
from thermobench.drivers.factory import FACTORY

WHO, NO_ERROR = ("*IDN?", b"FLUKE,1586A,12345678,1.02\r\n"), ("SYST:ERR?", b'0,"No error"\r\n')
IDLE = ("STAT:OPER?", b"0\r\n")
CHANNELS = [MeterChannel(103, "ohms-4w"), MeterChannel(101, "volts", 0.1), MeterChannel(102, "volts", 0.1)]
COMMANDS = ["ABOR", "*RST", "CONF:FRES (@103)", "CONF:VOLT:DC 0.1,(@101:102)", "ROUT:SCAN (@101:103)", "TRIG:COUN 1"]
SET_UP = [("ROUT:SCAN?", b"101,102,103\r\n"), ("CONF?", b'"VOLT","VOLT","FRES"\r\n')]
LOGGED = b"3.527426e-04,-7.126905e-02,1.152534e+04\r\n"  # from a real one


@pytest.fixture
def sweep(replay):
    def sweep(*steps):
        checked = [step for command in COMMANDS for step in (command, NO_ERROR)]
        before = [WHO, WHO, IDLE, "*CLS", "*CLS", *checked, *SET_UP, *SET_UP, IDLE, "INIT", NO_ERROR, IDLE]
        meter = replay("fluke-1586a", *before, ("STAT:OPER?", b"272\r\n"), *steps, ending=b"\r\n", cards=("7700",))
        meter.connect()
        meter.configure(CHANNELS)
        return meter.sweep()

    return sweep


def test_transcript(sweep):
    assert sweep(("FETC?", LOGGED), ("DATA:READ?", LOGGED), *SET_UP) == [11525.34, 3.527426e-4, -0.07126905]


@pytest.mark.parametrize(
    ("steps", "problem"),
    [
        ([("FETC?", b"9.910000e+37\r\n")], "one reading of"),
        ([("FETC?", LOGGED), ("DATA:READ?", b"9.910000e+37\r\n")], "the same readings again"),
        (
            [("FETC?", LOGGED), ("DATA:READ?", LOGGED), ("ROUT:SCAN?", b"101,102,104\r\n"), SET_UP[1]],
            "no longer set up",
        ),
    ],
)
def test_a_sweep_that_is_absent_old_or_of_other_channels_is_not_used(sweep, steps, problem):
    with pytest.raises(InstrumentError, match=problem):
        sweep(*steps)


def test_an_overload_passes_and_its_files_are_left_alone(connected, world):
    wired = connected("fluke-1586a")
    world.signals |= {101: 0.05, 102: 0.5, 103: 100.0}
    wired.driver.configure(CHANNELS)
    assert wired.driver.sweep() == [100, 0.05, 9.9e37]
    assert "without offset compensation" in wired.driver.cautions[0]
    assert wired.device.files and not any(command.startswith("MEM") for command in wired.sent)
    with pytest.raises(RefusalError, match="channel 201"):
        wired.driver.configure([MeterChannel(201, "volts")])


def test_its_own_conversion_is_refused_in_the_configuration(tmp_path):
    text = """instrument.meter = { model = "fluke-1586a", address = "sim", cards = ["1586-2586"] }
    channel.tc = { source = "meter:101", function = "thermocouple", sensor = "K", convert = "meter" }"""
    with pytest.raises(InputError, match="convert this one in software"):
        parse_config(FACTORY, tmp_path, text)
