"""The shipped presets: transcripts, with replies from manuals and real instruments, and what is peculiar to each."""

import pytest

from thermobench.core.bench.interfaces import Limits, OutputState, RepeatError
from thermobench.core.errors import InstrumentError, RefusalError


def twice(*step):
    return [step, step]


def test_fluke_bath_transcript(replay):
    who, cut_out = ("*ver", b"ver.7341,1.00\r\n"), ("c", b"c: 620 C, in\r\n")
    old, new = ("s", b"set: 150.00 C\r\n"), ("s", b"set: 25.50 C\r\n")
    greeting = [("*ver", b"t: 55.69 C\r\n*ver\r\nver.7341,1.00\r\n"), who, ("du=h", b"du=h\r\n"), "sa=0", "u=c"]
    reading = [*twice("t", b"t: 55.69 C\r\n"), who]
    tripped = [new, *twice("c", b"cu: 120 C, out\r\n")]
    bath = replay(
        "fluke-bath", *greeting, *reading, old, old, cut_out, cut_out, "s=25.50", new, new, new, cut_out, *tripped
    )
    assert (bath.connect(), bath.read("temperature")) == ("ver.7341,1.00", 55.69)
    assert bath.drive(1, 25.5) == OutputState(25.5, True)
    assert "cut-out" in bath.state(1).alarm


def test_fluke_914x_transcript(replay):
    who, unit = ("*IDN?", b"HART,9144,B12345,1.00\r"), ("UNIT:TEMP?", b"C\r")
    point, off, trip = ("SOUR:SPO?", b"200.000\r"), ("OUTP:STAT?", b"0\r"), ("SOUR:PROT:TRIP?", b"0\r")
    reading = [*twice("SOUR:SENS:DATA?", b"199.874C\r"), who, unit]
    well = replay(
        "fluke-914x", who, who, "UNIT:TEMP C", *reading, "OUTP:STAT 0", off, off, point, point, off, unit, trip, trip
    )
    well.connect()
    assert (well.read("temperature"), well.switch_off(1)) == (199.874, OutputState(200, False))


def test_lauda_transcript(replay):
    ok, status, standby = b"OK\r\n", ("STAT", b"0000000\r\n"), ("IN_MODE_02", b"1\r\n")
    old, new = ("IN_SP_00", b"020.00\r\n"), ("IN_SP_00", b"-005.50\r\n")
    bath = replay(
        "lauda",
        *twice("TYPE", b"PRO\r\n"),
        *[*twice("IN_SP_07", b"020.00\r\n"), ("OUT_SP_07_22.00", ok), *twice("IN_SP_07", b"022.00\r\n")],
        *[*twice("IN_SP_08", b"0\r\n"), ("OUT_SP_08_60", ok), *twice("IN_SP_08", b"60\r\n")],
        *[old, old, standby, standby, *[status] * 4],
        *[("OUT_SP_00_-5.50", ok), new, new, new, standby, status, status],
        *[("START", ok), new, *twice("IN_MODE_02", b"0\r\n"), status, status],
        *[("IN_SP_08", b"60\r\n"), ("OUT_SP_08_0", ok), *twice("IN_SP_08", b"0\r\n")],
        ending=b"\r\n",
    )
    bath.connect()
    bath.limit(1, Limits(-10, 90, safe=22))
    bath.arm(1)
    assert bath.drive(1, -5.5) == OutputState(-5.5, True)
    bath.disarm(1)


def test_aim_tti_transcript_with_the_replies_of_a_real_cpx400dp(replay):
    who, off = ("*IDN?", b"THURLBY THANDAR, CPX400DP, 599542, 2.03-4.12\r\n"), ("OP2?", b"0\r\n")
    readings = [*twice("V1O?", b"-0.005V\r\n"), who, *twice("I2O?", b"0.053A\r\n"), who]
    supply = replay(
        "aim-tti", who, who, *readings, "OP2 0", off, off, *twice("V2?", b"V2 47.62\r\n"), off, ending=b"\n"
    )
    supply.connect()
    assert (supply.read("voltage1"), supply.read("current2")) == (-0.005, 0.053)
    assert supply.switch_off(2) == OutputState(47.62, False)


def test_rigol_transcript(replay):
    who, off = ("*IDN?", b"RIGOL TECHNOLOGIES,DP832,DP8C000001,00.01.16\n"), (":OUTP? CH1", b"OFF\n")
    supply = replay(
        "rigol-dp800",
        *[who, who, *twice(":MEAS:ALL? CH1", b"2.0000,0.0500,0.100\n"), who],
        *[":OUTP CH1,OFF", ":OUTP:OVP:CLEAR CH1", off, off, *twice(":SOUR1:VOLT?", b"2.000\n"), off],
        *[*twice(":OUTP:OVP:QUES? CH1", b"NO\n"), *twice(":OUTP:OCP:QUES? CH1", b"NO\n")],
        ending=b"\r\n",
    )
    supply.connect()
    assert (supply.read("current1"), supply.switch_off(1)) == (0.05, OutputState(2, False))


def test_fluke_1529_transcript(replay):
    who = ("*IDN?", b"HART,1529,A23456,1.11\r\n")

    def reading(flag, rest):
        return ("FETC? 2", flag + rest), ("FETC? 2", b"0" + rest), who

    first, second = b",2,25.5871,C,14,5,35,2000,9,5\r\n", b",2,-0.0012,C,14,5,45,2000,9,5\r\n"
    steps = [*reading(b"1", first), *reading(b"1", second), *reading(b"0", second), *reading(b"1", second)]
    readout = replay("fluke-1529", who, who, "FORM:STAM ON", *steps, ("FETC? 2", b"1,2,0.0011,mV,14,5,55,2000,9,5\r\n"))
    readout.connect()
    with pytest.raises(RepeatError):  # of unknown age
        readout.read("temperature2")
    assert readout.read("temperature2") == -0.0012
    for _ in ("marked as old", "with a garbled mark"):
        with pytest.raises(RepeatError):
            readout.read("temperature2")
    with pytest.raises(InstrumentError, match="mV"):
        readout.read("temperature2")


@pytest.mark.parametrize("model", ["fluke-bath", "fluke-914x"])
@pytest.mark.parametrize("action", [lambda bath: bath.read("temperature"), lambda bath: bath.drive(1, 90)])
def test_a_power_cut_that_brings_fahrenheit_is_noticed_and_mended(connected, world, model, action):
    wired = connected(model)
    wired.driver.drive(1, 50)
    wired.device.unit_at_power_on = "F"
    wired.device.power_cycle()
    wired.device.receive(b"du=h\rsa=0\r")  # so that only the unit shows it
    with pytest.raises(InstrumentError, match=r"F'"):
        action(wired.driver)
    wired.driver.connect()
    assert (wired.driver.read("temperature"), wired.driver.state(1).set_point) == (21.37, 50)


def test_a_well_that_stores_what_it_refuses_gets_its_old_set_point_back(connected, world):
    wired = connected("fluke-914x")
    wired.device.highest = 150
    wired.driver.drive(1, 50)
    with pytest.raises(RefusalError, match=r"reads back 150; it is at 50 °C as before"):
        wired.driver.adjust(1, 200)
    assert world.set_point == 50


def test_but_not_on_the_way_to_its_safe_set_point(connected, world):
    wired = connected("fluke-914x")
    wired.device.lowest = 50
    wired.driver.limit(1, Limits(20, 600, safe=22))
    wired.driver.drive(1, 500)
    with pytest.raises(RefusalError, match="reads back 50"):
        wired.driver.adjust(1, 22)
    assert world.set_point == 50


def test_a_lauda_says_why_it_refuses_and_its_warning_is_no_alarm(connected):
    wired = connected("lauda")
    with pytest.raises(RefusalError, match="ERR_6"):
        wired.driver.drive(1, 300)
    wired.device.warning = True
    state = wired.driver.drive(1, 30)
    assert state.on and state.warning and not state.alarm


@pytest.mark.parametrize("model", ["aim-tti", "rigol-dp800"])
def test_a_tripped_supply_says_so_until_it_is_switched_off_and_stays_off(connected, world, model):
    wired = connected(model)
    supply = wired.driver
    supply.limit(1, Limits(0, 12, current=1))
    supply.drive(1, 10)
    wired.device.outputs.set(1, volts=13)  # a hand on its knob
    for _ in range(2):
        state = supply.state(1)
        assert not state.on and "protection" in state.alarm
    with pytest.raises(RefusalError, match="protection"):
        supply.drive(1, 5)
    assert supply.switch_off(1) == OutputState(5, False)
    assert world.volts[1] == 0
    assert supply.drive(1, 6.128) == OutputState(6.12, True)
    assert not any("PROT:CLE" in command for command in wired.sent)


def test_the_other_clear_would_switch_a_rigol_back_on(connected, ask, world):
    device = connected("rigol-dp800").device
    ask(device, ":OUTP:OVP:VAL CH1,3", ":OUTP:OVP CH1,ON", ":SOUR1:VOLT 5", ":OUTP CH1,ON", ":SOUR1:VOLT 2")
    assert world.volts[1] == 0
    ask(device, ":SOUR1:VOLT:PROT:CLE")
    assert world.volts[1] == 2


def test_a_supply_that_cannot_hold_a_limit_is_not_switched_on_but_can_be_switched_off(connected, world):
    wired = connected("aim-tti")
    wired.driver.limit(1, Limits(0, 12, current=5))
    with pytest.raises(RefusalError, match=r"I1 5\.00 .*EER\? with '100'.*current_limit"):
        wired.driver.drive(1, 5)
    assert world.volts[1] == 0
    wired.device.press(1)
    assert not wired.driver.switch_off(1).on
