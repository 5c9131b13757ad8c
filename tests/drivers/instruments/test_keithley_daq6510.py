import math

import pytest

from thermobench.core.config.capabilities import MeterChannel
from thermobench.core.errors import InstrumentError, RefusalError
from thermobench.core.quality import OVERLOAD_READING

MODEL = "keithley-daq6510"
GREETING = ["", *[("*IDN?", b"KEITHLEY INSTRUMENTS,MODEL DAQ6510,04591126,1.7.12b\n")] * 2]
CONNECT = [*GREETING, ("*LANG?", b"SCPI\n"), ("SYST:CARD1:IDN?", b"7700,20Ch Mux w/CJC,0.0.0a,0\n"), "*CLS"]
NO_ERROR = ("SYST:ERR?", b'0,"No error;0;0 0"\n')
CARDS = ("7700", "none")


def checked(*commands):
    return [step for command in commands for step in (command, NO_ERROR)]


def test_scan_transcript(replay):
    fetch, reply = 'TRAC:DATA? 1,2,"defbuffer1",READ,CHAN', b"-1.256300E-02,105,9.900000E+37,102\n"
    meter = replay(
        MODEL,
        *CONNECT,
        "*CLS",
        *checked("ABOR", "*RST", "FUNC 'VOLT',(@105)", "VOLT:RANG 0.1,(@105)", "VOLT:NPLC 1,(@105)"),
        *checked("FUNC 'TEMP',(@102)", "TEMP:TRAN TC,(@102)", "TEMP:TC:TYPE T,(@102)", "TEMP:TC:RJUN:RSEL INT,(@102)"),
        *checked("TEMP:NPLC 1,(@102)", "TEMP:UNIT CELS,(@102)", "TEMP:ODET ON,(@102)"),
        *checked("ROUT:SCAN:CRE (@105,102)", "ROUT:SCAN:COUN:SCAN 1"),
        ("ROUT:TERM?", b"REAR\n"),
        *((f"TRAC:CLE;:INIT;*WAI;:{fetch}", reply), (fetch, reply), ("*ESR?", b"0\n"), NO_ERROR),
        ("ROUT:TERM?", b"FRON\n"),
        ending=b"\n",
        cards=CARDS,
    )
    assert "04591126" in meter.connect()
    meter.configure([MeterChannel(105, "volts", 0.1), MeterChannel(102, "thermocouple", None, 1, "T", None)])
    assert (meter.input(), meter.sweep(), meter.input()) == ("rear", [-0.012563, 9.9e37], "front")


def test_another_command_set_is_named(replay):
    with pytest.raises(InstrumentError, match="command set 'TSP'; choose SCPI"):
        replay(MODEL, *GREETING, ("*LANG?", b"TSP\n"), ending=b"\n").connect()


def test_a_missing_card_is_found_on_connecting(replay):
    with pytest.raises(InstrumentError, match="no 7700 card in slot 1"):
        replay(MODEL, *CONNECT[:4], ("SYST:CARD1:IDN?", b"Empty Slot\n"), ending=b"\n", cards=CARDS).connect()


def test_cards_then_the_front(direct, world):
    world.signals |= {102: 4.096e-3, 103: math.inf}
    meter, device = direct(MODEL, cards=CARDS)
    meter.configure(
        [MeterChannel(107, "ohms-4w", 1.0), *(MeterChannel(n, "thermocouple", None, 1, "K") for n in (102, 103))]
    )
    for _ in range(2):
        ohms, celsius, broken = meter.sweep()
        assert (ohms, celsius) == (0.107, pytest.approx(100, abs=0.03)) and broken > OVERLOAD_READING
    device.switch = "front"
    meter.configure([MeterChannel(None, "volts")])
    assert (meter.input(), meter.sweep()) == ("front", [0.5])


def test_too_long_an_integration_is_refused(direct):
    with pytest.raises(RefusalError, match=r"NPLC 20.* -222"):
        direct(MODEL, cards=CARDS)[0].configure([MeterChannel(101, "volts", nplc=20)])


def test_volts_after_a_power_cut_are_not_taken_for_ohms(direct):
    meter, device = direct(MODEL, cards=CARDS)
    device.switch = "front"
    meter.configure([MeterChannel(None, "ohms-4w")])
    device.power_cycle()
    with pytest.raises(InstrumentError, match="switched off and on"):
        meter.sweep()
