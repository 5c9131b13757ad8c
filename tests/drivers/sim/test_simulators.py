"""The simulators on their own, spoken to as other programs speak to the instruments."""

import json
import math

import pytest

SCAN = ("*RST", "FORM:ELEM READ,CHAN", "SAMP:COUN 4", "ROUT:SCAN (@101:104)", "ROUT:SCAN:LSEL INT")


@pytest.fixture
def meter(simulate):
    return simulate("keithley-2700")


def values(reply):
    return [float(field) for field in reply.split(",")[::2]]


@pytest.mark.parametrize(
    ("commands", "code"),
    [
        (["VOLTA:NPLC 1"], -113),
        (["VOLT:NPLC"], -109),
        (["*RST 1"], -108),
        (["VOLT:NPLC fast"], -104),
        (["READ?"], -213),
        (["*RST", "FETC?"], -230),
        (["*RST", "TRIG:SOUR BUS", "READ?"], -214),
        (["ROUT:SCAN (@101)"], -221),
        (["ROUT:SCAN (@101,301)"], -222),
        (["RES:RANG 100,(@101)"], -221),
        (["FUNC 'FRES',(@111)"], -221),
        (["FUNC 'CURR',(@101)"], -221),
        (["TRAC:FEED:CONT NEXT", *SCAN, "READ?"], -225),
        (["DISP:TEXT:DATA '" + "x" * 300 + "'"], -363),
    ],
)
def test_the_meter_rejects_in_silence(meter, ask, commands, code):
    assert ask(meter, *commands) == ""
    assert ask(meter, "SYST:ERR?").startswith(f"{code},")
    assert ask(meter, "SYST:ERR?") == '0,"No error"'


def test_the_error_queue_overflows(meter, ask):
    ask(meter, *["NONSENSE"] * 12)
    assert [ask(meter, "SYST:ERR?").split(",")[0] for _ in range(11)] == ["-113"] * 9 + ["-350", "0"]


def test_long_forms_chains_and_split_commands(meter, ask):
    ask(meter, "*rst;:sense1:voltage:dc:nplcycles 1;range:upper 0.05;:display:text:data 'a;b, c'")
    assert meter.receive(b"SYST:E") == b""
    assert meter.receive(b"RR?;*OPC?;FRSW?\r\n") == b'0,"No error";1;0\n'
    assert meter.receive(b"half a comm\x03*OPC?\r") == b"1\n"


def test_default_elements_and_integration_time(meter, ask, clock):
    assert ask(meter, "*RST", "ROUT:CLOS (@105)", "READ?") == "+1.05000000E-01VDC,+0.105SECS,+00001RDNG#"
    assert clock.now() == pytest.approx(5 / 50 + 0.005)


def test_four_wire_drops_partners_for_good(meter, ask):
    ask(meter, "ROUT:SCAN (@101:120)", "FUNC 'FRES',(@101:105)", "FUNC 'RES',(@101:105)")
    assert ask(meter, "ROUT:SCAN?") == "(@101:110,116:120)"


def test_overload_begins_past_120_percent(meter, ask, world):
    world.signals |= {101: 0.1199, 102: -0.1201, 103: math.inf}
    reply = ask(meter, *SCAN, "VOLT:RANG 0.1,(@101:104)", "READ?")
    assert reply == "+1.19900000E-01,101,+9.9E37,102,+9.9E37,103,+1.04000000E-01,104"


def test_a_push_in_mid_scan_puts_the_front_jacks_under_card_numbers(meter, ask, clock):
    clock.sleep = lambda _: setattr(meter, "switch", "front")
    assert values(ask(meter, *SCAN, "READ?")) == [0.101, 0.102, 0.5, 0.5]
    assert values(ask(meter, "READ?")) == [0.5] * 4


def test_temperatures(meter, ask, world):
    world.signals |= {101: 138.5055, 102: 10_000.0, 103: math.inf, 104: 0.0}
    ask(meter, *SCAN, "FUNC 'TEMP',(@101:104)", "TEMP:TRAN FRTD,(@101)", "TEMP:FRTD:TYPE PT100,(@101)")
    ask(meter, "TEMP:TRAN THER,(@102)", "TEMP:THER 10000,(@102)", "TEMP:RJUN:SIM 10,(@104)")
    # Without open detection, the broken couple on 103 reads as its junction.
    assert values(ask(meter, "READ?")) == pytest.approx([100, 25, 23, 10], abs=0.05)


def test_the_supply_needs_both_switches(simulate, ask, world):
    supply = simulate("hmp2020")
    ask(supply, "INSTrument:NSELect 1", "APPL 5, 0.5", "OUTPUT:SEL 1")
    assert world.volts[1] == 0
    ask(supply, "OUTP:GEN 1", "SOURce:VOLTage:LEVel:IMMediate:AMPLitude 4", "VOLT 40")
    assert ask(supply, "MEASure:SCALar:VOLTage:DC?;:MEAS:CURR?;:VOLT? MAX") == "4.000;0.2000;32.050"
    assert ask(supply, "SYST:ERR?").startswith("-222,")


def test_the_bath_tells_a_refusal_once(simulate, ask):
    bath = simulate("julabo")
    assert ask(bath, "*IDN?", "status", "status") == "-08 INVALID COMMAND\r\n02 REMOTE STOP"


@pytest.mark.parametrize(
    ("model", "commands", "look", "working", "off"),
    [
        ("hmp2020", ["VOLT 5", "VOLT:PROT 6", "OUTP ON"], lambda world: world.volts[1], 5, 0),
        ("julabo", ["OUT_SP_00 30", "OUT_MODE_05 1"], lambda world: world.set_point, 30, None),
    ],
)
def test_outputs_outlive_the_host_but_not_a_power_cut(simulate, ask, world, model, commands, look, working, off):
    device = simulate(model)
    saved = []
    device.on_change = lambda: saved.append(json.dumps(device.save()))
    ask(device, *commands)
    before = json.loads(saved[-1])
    device.power_cycle()
    assert look(world) == off
    assert json.loads(saved[-1]) == simulate(model).save()
    successor = simulate(model)
    successor.restore(before)
    assert (look(world), successor.save()) == (working, before)


def test_the_switch_outlives_both(meter, simulate):
    meter.switch = "front"
    meter.power_cycle()
    successor = simulate("keithley-2700")
    successor.restore(meter.save())
    assert successor.switch == "front"
