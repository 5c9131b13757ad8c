import math

import pytest

from thermobench.core.bench.interfaces import Limits, OutputState
from thermobench.core.errors import InstrumentError, RefusalError

MODEL = "hmp2020"
GREETING = ["", *[("*IDN?", b"HAMEG,HMP2020,101852,HW50010002/SW2.62\n")] * 2, "*CLS", ("*OPC?", b"1\n")]
NO_ERROR = ("SYST:ERR?", b'0,"No error"\n')
UNKNOWN = ("SYST:ERR?", b'-100,"Command error"\n')
CONNECT = [*GREETING, "SYST:MIX", NO_ERROR]
ON_1 = ("INST:NSEL?", b"1\n")
AT_10 = ("VOLT?", b"10.000\n")


def new(command, reply):
    """What has changed, or has not been heard before, is asked for twice."""
    return [(command, reply + b"\n")] * 2


def state(output, condition):
    return [*new("OUTP?", b"%d" % output), *new("STAT:QUES:INST:ISUM1:COND?", b"%d" % condition)]


@pytest.fixture
def connected(replay):
    def connected(*steps):
        supply = replay(MODEL, *CONNECT, *steps, ending=b"\n")
        supply.connect()
        return supply

    return connected


def test_limit_and_measure_transcript(connected, clock):
    supply = connected(
        *(ON_1, ON_1, "INST:NSEL 2", *new("INST:NSEL?", b"2")),
        *("VOLT:PROT:LEV 12.05", NO_ERROR, *new("VOLT:PROT:LEV?", b"12.050")),
        *("CURR 5.000", NO_ERROR, *new("CURR?", b"5.0000")),
        *(("INST:NSEL?", b"2\n"), *new("MEAS:CURR?", b"1.0000"), CONNECT[1]),
    )
    start = clock.now()
    supply.limit(2, Limits(0, 12, current=8))
    assert supply.read("current2") == 1.0
    assert clock.now() - start == pytest.approx(3 * 0.05)


def test_drive_transcript(connected):
    supply = connected(
        *(ON_1, ON_1, "VOLT 10.000", NO_ERROR, AT_10, AT_10),
        *(AT_10, *state(0, 0), *new("VOLT:PROT:TRIP?", b"0"), *new("FUSE:TRIP?", b"0")),
        *("SYST:MIX", NO_ERROR, "OUTP ON", NO_ERROR, AT_10, *state(1, 2)),
    )
    assert supply.drive(1, 10) == OutputState(10.0, True)


def test_a_voltage_that_reads_back_wrong_is_not_switched_on(connected):
    supply = connected(ON_1, ON_1, "VOLT 1.000", NO_ERROR, AT_10, AT_10)
    with pytest.raises(RefusalError, match=r"reads back 10 after VOLT 1\.000"):
        supply.drive(1, 1)


def test_nothing_is_set_when_the_selection_does_not_move(connected):
    with pytest.raises(InstrumentError, match="did not select output 2"):
        connected(ON_1, ON_1, "INST:NSEL 2", ON_1).drive(2, 1)


def test_an_output_that_stays_on_is_a_refusal(connected):
    with pytest.raises(RefusalError, match="keeps output 1 on"):
        connected(ON_1, ON_1, "OUTP OFF", AT_10, AT_10, *state(1, 2)).switch_off(1)


def test_over_temperature_is_an_alarm(connected):
    assert "overheated" in connected(ON_1, ON_1, AT_10, AT_10, *state(0, 16)).state(1).alarm


@pytest.mark.parametrize("reply", [b"nan", b"1_0", b"1.0.0", b"1.000,2"])
def test_a_garbled_number_is_not_trusted(connected, reply):
    with pytest.raises(InstrumentError, match="instead of a number"):
        connected(ON_1, ON_1, ("MEAS:VOLT?", reply + b"\n")).read("voltage1")


@pytest.mark.parametrize(("terminal", "volts"), [(1, 12.01), (1, -1), (1, math.nan), (2, 33), (3, 1)])
def test_limits_cannot_be_passed(direct, world, terminal, volts):
    supply, _ = direct(MODEL)
    supply.limit(1, Limits(0, 12))
    with pytest.raises(RefusalError):
        supply.drive(terminal, volts)
    assert world.volts == {1: 0, 2: 0}


def test_outputs_are_independent_and_outlast_the_connection(direct, world):
    supply, _ = direct(MODEL)
    supply.limit(1, Limits(0, 12))
    supply.drive(1, 12)
    supply.drive(2, 3)
    supply.close()
    supply.connect()
    assert world.volts == {1: 12, 2: 3}
    assert supply.switch_off(2) == OutputState(3.0, False)
    assert [supply.read(name) for name in ("voltage1", "current1", "voltage2", "current2")] == [12, 0.6, 0, 0]


def test_constant_current_is_a_warning(direct, world):
    supply, _ = direct(MODEL)
    supply.limit(1, Limits(0, 12, current=0.25))
    state = supply.drive(1, 10)
    assert (state.on, state.alarm, world.volts[1]) == (True, None, 5)
    assert "current limit" in state.warning


def test_an_over_voltage_trip_holds_until_the_output_is_switched_off(direct, world, ask):
    supply, device = direct(MODEL)
    supply.limit(1, Limits(0, 12))
    supply.drive(1, 10)
    ask(device, "VOLT 20")  # someone turns the knob
    assert world.volts[1] == 0
    assert "over-voltage" in supply.state(1).alarm
    with pytest.raises(RefusalError, match="over-voltage"):
        supply.drive(1, 10)
    assert "over-voltage" in supply.switch_off(1).alarm
    assert supply.drive(1, 10) == OutputState(10.0, True)


def test_a_tripped_fuse_is_an_alarm(direct, world, ask):
    supply, device = direct(MODEL)
    supply.limit(1, Limits(0, 12, current=1))
    supply.drive(1, 10)
    ask(device, "FUSE ON")
    world.load[1] = 0.0
    supply.read("current1")
    assert "fuse" in supply.state(1).alarm


def test_limits_are_written_again_after_an_unnoticed_power_cut(direct, ask):
    supply, device = direct(MODEL)
    supply.limit(2, Limits(0, 12, current=1))
    device.power_cycle()
    supply.drive(2, 5)
    assert ask(device, "INST:NSEL?;:VOLT:PROT?;:CURR?") == "2;12.050;1.0000"


def test_the_panel_is_shared_and_then_given_back(connected):
    supply = connected("SYST:LOC")
    supply.close()
    supply.close()
    assert not supply.cautions


def test_a_supply_that_does_not_share_its_panel_is_worked_with_a_caution(replay):
    supply = replay(MODEL, *GREETING, *["SYST:MIX", UNKNOWN, UNKNOWN, NO_ERROR] * 2, ending=b"\n")
    supply.connect()
    assert "its OUTPUT key may be locked" in supply.cautions[0]


def test_the_output_key_works_also_after_a_power_cut(direct, world, ask):
    supply, device = direct(MODEL)
    device.power_cycle()
    ask(device, "VOLT 5", "OUTP ON")
    device.press(1)
    assert world.volts[1] == 5  # locked
    supply.switch_off(1)
    supply.drive(1, 10)
    device.press(1)
    assert world.volts[1] == 0


def test_older_errors_do_not_make_a_refusal_of_a_voltage_that_was_taken(direct, world, ask):
    supply, device = direct(MODEL)
    supply.drive(1, 5)
    ask(device, "NONSENSE", "VOLT 99")
    assert supply.adjust(1, 10) == OutputState(10, True) and world.volts[1] == 10
    assert "error -100, Command error and error -222" in supply.cautions[0]
    assert ask(device, "SYST:ERR?") == '0,"No error"'


def test_a_refused_voltage_names_the_error(connected):
    supply = connected(ON_1, ON_1, "VOLT 1.000", UNKNOWN, NO_ERROR, AT_10, AT_10)
    with pytest.raises(RefusalError, match=r"reads back 10 .* refused with error -100"):
        supply.drive(1, 1)


def test_an_error_queue_without_end_is_a_fault_of_the_link(replay):
    with pytest.raises(InstrumentError, match="errors without end"):
        replay(MODEL, *GREETING, "SYST:MIX", *[UNKNOWN] * 32, ending=b"\n").connect()
