import math
import random

import pytest

from thermobench.core.config.capabilities import MeterChannel
from thermobench.core.errors import InstrumentError, RefusalError
from thermobench.core.quality import OVERLOAD_READING

MODEL = "keithley-2700"
IDENTITY = b"KEITHLEY INSTRUMENTS INC.,MODEL 2700,1150720,B09  /A02  \r"
WHO = ("*IDN?", IDENTITY)
CONNECT = ["\x03", WHO, WHO, ("*OPT?", b"7700,NONE\r"), "*CLS"]
PAIR = [MeterChannel(101, "volts", 0.1), MeterChannel(102, "volts", 0.1)]


def checked(*commands):
    return [step for command in commands for step in (command, ("SYST:ERR?", b'0,"No error"\r'))]


RESET = [
    "*CLS",
    *checked(
        "*RST", "TRAC:CLE", "TRAC:CLE:AUTO ON", "INIT:CONT OFF", "TRIG:SOUR IMM", "TRIG:COUN 1", "FORM:ELEM READ,CHAN"
    ),
    *checked("ROUT:OPEN:ALL"),
]
SCAN = checked("ROUT:SCAN:TSO IMM", "ROUT:SCAN:LSEL INT")
SET_UP_PAIR = [
    *RESET,
    *checked("FUNC 'VOLT',(@101:102)", "VOLT:RANG 0.1,(@101:102)", "VOLT:NPLC 1,(@101:102)"),
    *checked("SAMP:COUN 2", "ROUT:SCAN (@101:102)"),
    *SCAN,
]


def test_mixed_scan_transcript(replay):
    meter = replay(
        MODEL,
        *CONNECT,
        *RESET,
        *checked("FUNC 'VOLT',(@105)", "VOLT:RANG:AUTO ON,(@105)", "VOLT:NPLC 5,(@105)"),
        *checked("FUNC 'FRES',(@101)", "FRES:RANG 100,(@101)", "FRES:NPLC 1,(@101)", "FRES:OCOM ON,(@101)"),
        *checked("FUNC 'TEMP',(@102)", "TEMP:TRAN TC,(@102)", "TEMP:TC:TYPE T,(@102)"),
        *checked("TEMP:TC:RJUN:RSEL SIM,(@102)", "TEMP:TC:RJUN:SIM 0,(@102)", "TEMP:NPLC 1,(@102)"),
        *checked("UNIT:TEMP C", "TEMP:TC:ODET ON", "SAMP:COUN 3", "ROUT:SCAN (@105,101:102)"),
        *SCAN,
        *[("SYST:FRSW?", b"0\r")] * 2,
        *[(query, b"-1.25629986E-02VDC,105,+4.69781780E+00,101,+9.9E37,102\r") for query in ("READ?", "FETC?")],
        *checked("ROUT:SCAN:LSEL NONE", "ROUT:OPEN:ALL"),
        *[("SYST:FRSW?", b"1\r")] * 2,
        cards=("7700", "none"),
    )
    assert meter.connect() == "KEITHLEY INSTRUMENTS INC.,MODEL 2700,1150720,B09 /A02"
    meter.configure(
        [
            MeterChannel(105, "volts", nplc=5),
            MeterChannel(101, "ohms-4w", 100),
            MeterChannel(102, "thermocouple", thermocouple="T"),
        ]
    )
    assert (meter.input(), meter.sweep(), meter.input()) == ("rear", [-0.0125629986, 4.6978178, 9.9e37], "front")


def test_on_a_bus_commands_end_in_cr_lf_and_there_is_no_ctrl_c(replay):
    assert "2700" in replay(MODEL, *CONNECT[1:], address="GPIB::16::INSTR", ending=b"\r\n").connect()


@pytest.mark.parametrize(
    "reply",
    [
        b"+1.00000000E-03,101",
        b"+1.00000000E-03,102,+2.00000000E-03,101",
        b"+1.00000000E-03,101,+2.00000000E-03,102,+3.00000000E-03,103",
        b"+1.00000000E-0,101,+2.00000000E-03,102",
        b"1.00000000E-03,101,+2.00000000E-03,102",
        b"+1.000\xb000000E-03,101,+2.00000000E-03,102",
        b"+9.9E37,+45775778+9.9E37SECS,+45775991RDNG#",
    ],
)
def test_a_sweep_with_wrong_count_tags_or_digits_is_not_trusted(replay, reply):
    meter = replay(MODEL, *CONNECT, *SET_UP_PAIR, ("READ?", reply + b"\r"))
    meter.connect()
    meter.configure(PAIR)
    with pytest.raises(InstrumentError, match=r"instead of one reading of \(@101:102\)"):
        meter.sweep()


def test_the_time_out_of_a_sweep_grows_with_its_length(replay):
    meter = replay(MODEL, *CONNECT, *SET_UP_PAIR, "READ?", "\x03", "*IDN?", baud=300, timeout=1)
    meter.connect()
    meter.configure(PAIR)
    with pytest.raises(InstrumentError, match=r"within 2\.89 s"):  # 1 + 2 (0.06 + 0.05) + 2 × 250 / 300
        meter.sweep()


def test_connecting_passes_over_everything_owed_to_earlier_questions(replay):
    late = b"+1.00000000E-03,101,+2.00000000E-03,102\r1\r"
    steps = "\x03", ("*IDN?", late + IDENTITY), WHO, ("*OPT?", IDENTITY + b"7700,7700\r"), "*CLS"
    meter = replay(MODEL, *steps, *[("SYST:FRSW?", b"0\r")] * 2)
    meter.connect()
    assert meter.input() == "rear"


def test_a_refused_set_up_names_the_command(replay):
    meter = replay(MODEL, *CONNECT, "*CLS", "*RST", ("SYST:ERR?", b'-113,"Undefined header"\r'), "*CLS")
    meter.connect()
    with pytest.raises(RefusalError, match=r"refused \*RST with error -113, Undefined header"):
        meter.configure(PAIR)


def test_a_missing_card_is_found_on_connecting(replay):
    with pytest.raises(InstrumentError, match=r"no 7700 card in slot 2 \(it reports 7700,NONE\)"):
        replay(MODEL, *CONNECT[:-1], cards=("7700", "7700")).connect()


@pytest.mark.parametrize(
    ("channels", "problem"),
    [
        ([], "no channel"),
        ([MeterChannel(201, "volts")], "no 7700 card for channel 201"),
        ([MeterChannel(121, "volts")], "cannot measure volts"),
        ([MeterChannel(111, "ohms-4w")], "cannot measure ohms-4w"),
        ([MeterChannel(101, "ohms-4w"), MeterChannel(111, "volts")], "channel 111 for two"),
        ([MeterChannel(None, "volts"), MeterChannel(101, "volts")], "front input with other"),
        ([MeterChannel(None, "thermocouple", thermocouple="K", junction=None)], "no junction sensor"),
        ([MeterChannel(101, "volts", nplc=500)], "VOLT:NPLC 500 with error -222"),
    ],
)
def test_an_impossible_set_up_is_refused_and_the_link_stays_sound(direct, channels, problem):
    meter, _ = direct(MODEL, cards=("7700", "none"))
    with pytest.raises(RefusalError, match=problem):
        meter.configure(channels)
    meter.configure(PAIR)
    assert meter.sweep() == [0.101, 0.102]


def test_two_full_cards_in_any_order_fit_the_input_buffer(direct):
    terminals = [slot + number for slot in (100, 200) for number in range(1, 23)]
    random.Random(1).shuffle(terminals)
    meter, _ = direct(MODEL)
    meter.configure([MeterChannel(each, "current" if each % 100 > 20 else "volts") for each in terminals])
    assert meter.sweep() == [each / 1000 for each in terminals]


def test_one_channel_then_the_front_then_a_scan(direct):
    meter, device = direct(MODEL)
    meter.configure([MeterChannel(207, "ohms-4w")])
    assert meter.sweep() == [0.207]
    device.switch = "front"
    meter.configure([MeterChannel(None, "volts")])
    assert (meter.input(), meter.sweep()) == ("front", [0.5])
    device.switch = "rear"
    meter.configure(PAIR)
    assert meter.sweep() == [0.101, 0.102]


def test_the_meter_converts_thermocouples_and_finds_a_broken_one(direct, world):
    # Type K gives 4.096 mV at 100 °C and 0.919 mV at 23 °C (NIST Monograph 175).
    world.signals |= {101: 4.096e-3, 102: 4.096e-3 - 0.919e-3, 103: math.inf}
    meter, _ = direct(MODEL)
    junctions = {101: 0.0, 102: None, 103: 0.0}
    meter.configure([MeterChannel(n, "thermocouple", thermocouple="K", junction=j) for n, j in junctions.items()])
    ice_point, on_card, broken = meter.sweep()
    assert (ice_point, on_card) == pytest.approx((100, 100), abs=0.03)
    assert broken > OVERLOAD_READING


def test_what_another_program_left_behind_changes_nothing(direct, ask):
    meter, device = direct(MODEL)
    ask(device, "*RST", "FORM:ELEM TST,READ", "TRIG:SOUR BUS", "TRAC:FEED:CONT NEXT", "SAMP:COUN 7", "NONSENSE")
    ask(device, "TRAC:CLE:AUTO OFF")
    meter.configure(PAIR)
    assert meter.sweep() == meter.sweep() == [0.101, 0.102]


def test_the_stump_of_an_old_reply_is_no_part_of_the_identity(replay):
    meter = replay(MODEL, "\x03", ("*IDN?", b"+1.000" + IDENTITY), *CONNECT[2:], "\x03", *CONNECT[2:])
    assert meter.connect() == meter.connect()


def test_after_a_power_cut_it_must_be_set_up_again(direct):
    meter, device = direct(MODEL)
    meter.configure(PAIR)
    device.power_cycle()
    with pytest.raises(InstrumentError, match=r"did not answer READ.*-213, Init ignored, as after a power cut"):
        meter.sweep()
    meter.connect()
    with pytest.raises(InstrumentError, match="has not been set up"):
        meter.sweep()
    meter.configure(PAIR)
    assert meter.sweep() == [0.101, 0.102]


@pytest.mark.parametrize("others", [[], PAIR])
def test_no_thermometer_carries_current_between_sweeps(direct, others):
    meter, device = direct(MODEL)
    meter.configure([MeterChannel(105, "ohms-4w"), *others])
    for _ in range(3):
        assert meter.sweep() == [0.105, 0.101, 0.102][: 1 + len(others)]
        assert device.closed is None


def test_the_simulator_rests_on_its_first_channel_and_keeps_auto_clear_off(simulate, ask):
    device = simulate(MODEL)
    assert ask(device, "TRAC:CLE:AUTO OFF", "*RST", "SAMP:COUN 2", "ROUT:SCAN (@103,101);SCAN:LSEL INT", "READ?")
    assert device.closed == 103
    assert ask(device, "READ?", "SYST:ERR?").startswith("-225,")


def test_a_lone_voltage_spares_its_relay(direct):
    meter, device = direct(MODEL)
    meter.configure([MeterChannel(105, "volts")])
    assert (meter.sweep(), device.closed) == ([0.105], 105)


def test_a_meter_that_objects_to_opening_is_read_with_a_caution(direct, ask):
    meter, device = direct(MODEL)
    meter.configure(PAIR)
    receive = device.receive
    device.receive = lambda data: receive(data.replace(b"OPEN:ALL", b"WHAT").replace(b"LSEL NONE", b"WHAT"))
    assert meter.sweep() == meter.sweep() == [0.101, 0.102]
    assert ["may stay closed" in each for each in meter.cautions] == [True]
    assert ask(device, "SYST:ERR?") == '0,"No error"'


def test_a_power_cut_is_named_also_behind_another_error(direct):
    meter, device = direct(MODEL)
    meter.configure(PAIR)
    meter.sweep()
    device.power_cycle()
    with pytest.raises(InstrumentError, match=r"-221.*-213, Init ignored, as after a power cut"):
        meter.sweep()
