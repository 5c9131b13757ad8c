import math
import random

import pytest

from thermobench.core.config.capabilities import MeterChannel
from thermobench.core.errors import InstrumentError, RefusalError
from thermobench.core.quality import OVERLOAD_READING

MODEL = "keysight-34970a"
NO_ERROR = ("SYST:ERR?", b'+0,"No error"\r\n')
GREETING = ["\x03", *[("*IDN?", b"HEWLETT-PACKARD,34970A,0,13-2-2\r\n")] * 2, "ABOR", ("*OPC?", b"1\r\n")]
CHANNELS = [MeterChannel(105, "volts", 0.1, nplc=5), MeterChannel(102, "thermocouple", thermocouple="K")]
REPLY = b"+2.61400000E+01,102,-9.90000000E+37,105\r\n"
SET_UP = [
    *("*RST", "CONF:VOLT:DC 0.1,(@105)", "VOLT:DC:NPLC 10,(@105)"),
    *("CONF:TEMP TC,K,(@102)", "TEMP:TRAN:TC:RJUN:TYPE FIX,(@102)", "TEMP:TRAN:TC:RJUN 0,(@102)"),
    *("TEMP:TRAN:TC:CHEC ON,(@102)", "UNIT:TEMP C,(@102)", "TEMP:NPLC 1,(@102)"),
    *("ROUT:SCAN (@102,105)", "TRIG:SOUR IMM", "TRIG:COUN 1"),
    *("FORM:READ:CHAN ON", "FORM:READ:UNIT OFF", "FORM:READ:TIME OFF", "FORM:READ:ALAR OFF"),
]


@pytest.fixture
def configured(replay):
    def configured(*steps):
        set_up = [step for command in SET_UP for step in (command, NO_ERROR)]
        card = ("SYST:CTYP? 100", b"HEWLETT-PACKARD,34901A,0,2.3\r\n")
        meter = replay(MODEL, *GREETING, card, "*CLS", "*CLS", *set_up, *steps, ending=b"\n", cards=("34901A",))
        meter.connect()
        meter.configure(CHANNELS)
        return meter

    return configured


def test_scan_transcript(configured):
    meter = configured(("INIT;:FETC?", REPLY), ("FETC?", REPLY), NO_ERROR)
    assert (meter.input(), meter.sweep()) == ("rear", [-9.9e37, 26.14])


def test_the_last_sweep_is_not_taken_again_when_a_new_one_does_not_start(configured):
    meter = configured(("INIT;:FETC?", REPLY), ("FETC?", REPLY), ("SYST:ERR?", b'-213,"Init ignored"\r\n'), NO_ERROR)
    with pytest.raises(InstrumentError, match=r"-213.*may be old"):
        meter.sweep()


def test_a_missing_card_is_found_on_connecting(replay):
    empty = ("SYST:CTYP? 200", b"HEWLETT-PACKARD,0,0,0\r\n")
    with pytest.raises(InstrumentError, match="no 34901A card in slot 2"):
        replay(MODEL, *GREETING, empty, ending=b"\n", cards=("none", "7700")).connect()


def test_the_simulator_scans_upwards_and_conf_undoes_the_list_and_the_format(simulate, ask):
    device = simulate(MODEL)
    assert (
        ask(device, "ROUT:SCAN (@203,101)", "FORM:READ:CHAN ON", "READ?") == "+1.01000000E-01,101,+2.03000000E-01,203"
    )
    assert ask(device, "CONF:RES (@102)", "READ?") == "+1.02000000E-01"


def test_three_cards_in_any_order_come_back_in_the_order_asked(direct):
    terminals = [slot + number for slot in (100, 200, 300) for number in range(1, 21)]
    random.Random(1).shuffle(terminals)
    meter, _ = direct(MODEL, cards=("34901A",) * 3)
    meter.configure([MeterChannel(each, "volts") for each in terminals])
    assert meter.sweep() == [each / 1000 for each in terminals]


def test_thermocouples_and_no_front_input(direct, world):
    world.signals |= {101: 4.096e-3, 102: 4.096e-3 - 0.919e-3, 103: math.inf}
    meter, _ = direct(MODEL, cards=("34901A",))
    with pytest.raises(RefusalError, match="has no front input"):
        meter.configure([MeterChannel(None, "volts")])
    meter.configure([MeterChannel(n, "thermocouple", None, 1, "K", j) for n, j in {103: 0, 102: None, 101: 0}.items()])
    broken, *whole = meter.sweep()
    assert broken > OVERLOAD_READING and whole == pytest.approx([100, 100], abs=0.03)
