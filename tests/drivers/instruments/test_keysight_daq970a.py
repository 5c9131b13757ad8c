import pytest

from thermobench.core.config.capabilities import MeterChannel
from thermobench.core.errors import InstrumentError

WHO = ("*IDN?", b"Keysight Technologies,DAQ970A,MY12345678,A.02.04-00.16-11.29-00.02-02-01\n")
GREETING = [WHO, WHO, "ABOR", ("*OPC?", b"1\n")]
CARD = ("SYST:CTYP? 100", b"Keysight Technologies,DAQM901A,MY58022244,01.02\n")


def test_transcript_of_the_greeting(replay):
    assert "DAQ970A" in replay("keysight-daq970a", *GREETING, CARD, "*CLS", ending=b"\n", cards=("7700",)).connect()


def test_an_empty_slot_is_named(replay):
    empty = ("SYST:CTYP? 200", b"Keysight Technologies,0,0,0\n")
    with pytest.raises(InstrumentError, match="no DAQM901A card in slot 2"):
        replay("keysight-daq970a", *GREETING, CARD, empty, ending=b"\n", cards=("DAQM901A",) * 2).connect()


def test_it_is_set_up_and_read_just_as_a_34970a(connected, world):
    world.signals |= {101: 108.5, 103: 0.001}
    channels = [
        MeterChannel(102, "volts", 1),
        MeterChannel(101, "ohms-4w"),
        MeterChannel(103, "thermocouple", thermocouple="K"),
    ]
    talks = []
    for model in ("keysight-34970a", "keysight-daq970a"):
        wired = connected(model)
        wired.sent.clear()
        wired.driver.configure(channels)
        talks.append((wired.driver.sweep(), wired.sent))
    assert talks[0] == talks[1]
    assert "FRES:OCOM ON,(@101)" in talks[1][1]
    assert talks[1][0] == pytest.approx([0.102, 108.5, 25], abs=0.01)
