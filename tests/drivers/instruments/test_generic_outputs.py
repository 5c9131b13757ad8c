"""Outputs that a description gives, on the manual's own example."""

import re
import tomllib

import pytest
from paths import ROOT

from thermobench.core.bench.interfaces import Limits, RepeatError
from thermobench.core.config.presets import laid_over
from thermobench.core.config.text_patterns import number_pattern
from thermobench.core.errors import InputError, InstrumentError, RefusalError
from thermobench.core.service import client
from thermobench.core.service.configuration import load_config, stored_config
from thermobench.core.service.jobs import load_for_job
from thermobench.core.service.messages import RecorderOptions
from thermobench.core.store.requests import AllOff, SetOutput, Stop
from thermobench.drivers.factory import FACTORY

MANUAL = (ROOT / "docs" / "generic.md").read_text(encoding="utf-8")
PRESET = re.search(r'```toml\n(name = "Acme bath".*?)```', MANUAL, re.DOTALL)[1]
OWN = ('model = "julabo"', 'model = "generic"\npreset = "bath.toml"')
RIG = "calibration"


@pytest.fixture
def bath(connected):
    return lambda **changes: connected("generic", protocol=laid_over(tomllib.loads(PRESET), changes))


@pytest.fixture
def preset(shell):
    path = shell.path / "bath.toml"
    path.write_text(PRESET, encoding="utf-8")
    return path


def test_a_set_point_that_is_objected_to_and_stored_is_taken_back(bath, world):
    wired = bath()
    wired.driver.drive(1, 30)
    wired.answer = lambda data: b"13\n" if wired.sent[-2:] == ["SETP 140.00", "ERR?"] else wired.device.receive(data)
    with pytest.raises(RefusalError, match=r"reads back 140 \(it answered ERR\? with '13'\); it is at 30 °C as before"):
        wired.driver.adjust(1, 140)
    assert world.set_point == 30


def test_one_that_cannot_be_taken_back_is_no_mere_refusal(bath):
    wired = bath()
    wired.driver.drive(1, 30)
    wired.answer = lambda data: wired.device.receive(b"SETP 99\n" if data.startswith(b"SETP ") else data)
    with pytest.raises(InstrumentError, match="did not go back to 30 °C") as raised:
        wired.driver.adjust(1, 40)
    assert not isinstance(raised.value, RefusalError)  # so the gate makes it safe


def test_one_that_a_set_point_switches_on_is_switched_off_again(bath, world):
    wired = bath()
    wired.answer = lambda data: wired.device.receive(data + b"RUN 1\n" * data.startswith(b"SETP "))
    with pytest.raises(RefusalError, match="switched off again"):
        wired.driver.adjust(1, 40)
    assert world.set_point is None


@pytest.mark.parametrize(
    ("keys", "value", "sent"),
    [
        ({}, -1e-9, "SETP 0.00"),
        ({}, 1e2, "SETP 100.00"),
        ({"decimal": ",", "output": {"decimals": 1}}, -5.26, "SETP -5,3"),
        ({"output": {"set": "{M{0.__class__}%s {value}"}}, 5, "{M{0.__class__}%s 5.00"),
    ],
)
def test_a_number_has_one_form_and_the_rest_stands_as_written(bath, keys, value, sent):
    wired = bath(**keys)
    wired.driver.adjust(1, value)
    assert sent in wired.sent


def test_a_readout_that_has_lost_a_required_setting_is_connected_and_set_up_again(connected):
    wired = connected("generic", protocol=laid_over(tomllib.loads(PRESET), {"output": False}))
    assert wired.driver.read("temperature") == 25.587
    wired.answer = lambda data: b"F\n" if data.startswith(b"UNIT?") else wired.device.receive(data)
    for kind in (InstrumentError, RefusalError):  # the second time, connecting has not helped
        with pytest.raises(InstrumentError, match="choose °C on its panel") as raised:
            wired.driver.read("temperature")
        assert type(raised.value) is kind
        wired.driver.connect()


def test_a_supply_whose_terminals_are_selected_first(connected, world):
    def selected(command):
        return ["SEL {terminal}", command]

    output = {"unit": "V", "max": 30, "terminals": 2, "set": selected("V {value}"), "on": selected("OUT 1")}
    output |= {"off": selected("OUT 0"), "read_back": {"query": selected("V?")}}
    output["state"] = {"query": selected("OUT?"), "on": "ON", "off": "OFF"}
    output["limit"] = {
        "high": {"set": selected("OVP {value}"), "read_back": {"query": selected("OVP?")}, "margin": 0.1}
    }
    wired = connected(
        "generic", protocol={"identity": {"query": "ID", "contains": "X"}, "acknowledge": "OK", "output": output}
    )
    wired.driver.limit(2, Limits(0, 12.001))
    wired.driver.drive(2, 5)
    assert (world.volts, "OVP 12.11" in wired.sent, wired.driver.state(1).on) == ({1: 0, 2: 5}, True, False)
    assert not wired.driver.switch_off(2).on and world.volts[2] == 0


@pytest.mark.parametrize("reading", [{"pattern": "*,{value},C", "new": "1,*"}, {"field": 2, "new": "1,*"}])
def test_the_simulator_marks_its_readings_as_new(connected, reading):
    wired = connected("generic", protocol={"quantity": {"t": {"query": "T", "unit": "°C"} | reading}})
    assert wired.driver.read("t") == 25.587
    wired.answer = lambda data: b"0" + wired.device.receive(data)[1:]
    with pytest.raises(RepeatError):
        wired.driver.read("t")


def test_without_a_mark_only_a_reply_that_has_changed_is_new(connected, world):
    readout = connected("generic", protocol={"quantity": {"t": {"query": "T", "unit": "°C", "repeats": True}}}).driver
    for world.probe in (21.0, 22.0):
        if world.probe == 22:
            assert readout.read("t") == 22
        with pytest.raises(RepeatError):
            readout.read("t")


@pytest.mark.parametrize(
    ("old", "new", "problem"),
    [
        ("state = ", "# ", "output: state: without it off could never be confirmed"),
        ('off = "0"', 'off = "*"', "output.state: '1' could mean on as well as off"),
        ('off = "RUN 0"', "", "output: off: this key is missing"),
        ('off = "RUN 0"', 'off = "RUN 1"', "output: off: it holds 'RUN 1'"),
        ("identity = ", "# ", "identity: without it a late reply"),
        ('read_back = { query = "SETP?" }', "", "output: read_back: nothing counts as set"),
        ('"SETP {value}"', '"SETP {valeu}"', "output: set: write the command with {value} once"),
        ('"SETP {value}"', '"SETP {value};RUN 1"', "output: set: it holds 'RUN 1'"),
        ('"SETP {value}"', '"SETP {value}\\rRUN"', "output.set[1]: write 1 to 200 printable ASCII"),
        ('"RUN 1"', '"RUN {value}"', "output.on[1]: nothing is put in for {value}"),
        ('["UNIT C"]', '["UNIT C;run 1"]', "setup: it holds 'RUN 1'"),
        ('["UNIT C"]', '["SETP 90"]', "setup: it would set or switch the output"),
        ("min = -20", "terminals = 2", "write {terminal} where its number goes"),
        ("max = 150", "max = inf", "output.max: "),
        ("bits = 4, ", "", "output.fault[2]: give one of ok"),
        ("watchdog =", "wachdog =", "did you mean 'watchdog'"),
        ('name = "Acme bath"', "[instrument.bath.protocol]", "take away the headings"),
        ("max = 150", "max = 150 °C", "this is not valid TOML"),
    ],
)
def test_a_faulty_preset_is_refused_by_file_key_and_mend(shell, preset, old, new, problem):
    shell.configure(OWN, rig=RIG)
    assert old in PRESET
    preset.write_text(PRESET.replace(old, new, 1), encoding="utf-8")
    with pytest.raises(InputError) as raised:
        load_config(FACTORY, shell.folder.config)
    assert f"instrument.bath.preset: {preset}: " in str(raised.value)
    assert problem in str(raised.value)


@pytest.mark.parametrize(
    ("changes", "problem"),
    [
        ([('model = "julabo"', 'model = "generic"\npreset = "gone.toml"')], r"gone\.toml: there is no such file"),
        ([('model = "julabo"', 'model = "lauda"\npreset = "bath.toml"')], "go together"),
        ([('"julabo"', '"lauda"\nprotocol.output.state = false')], r"instrument\.bath\.protocol\.output: state"),
        ([('"julabo"', '"fluke-bath"'), ("safe = 22", 'safe = "stop"')], "no command that stops it"),
    ],
)
def test_a_faulty_use_of_one_is_refused(shell, preset, changes, problem):
    shell.configure(*changes, rig=RIG)
    with pytest.raises(InputError, match=problem):
        load_config(FACTORY, shell.folder.config)


def test_a_run_keeps_its_preset(rehearsal, shell, preset):
    bench = rehearsal(rig=RIG, replace=[OWN])
    run, began = bench.recorder.run.file.path, bench.recorder.run.config.instrument["bath"].protocol
    preset.write_text(PRESET.replace("RUN", "GO"), encoding="utf-8")
    assert load_config(FACTORY, shell.folder.config).config.instrument["bath"].protocol != began
    for _ in ("changed", "gone"):
        resumed = load_for_job(FACTORY, shell.folder.config, RecorderOptions("ann"), run)
        for loaded in (resumed, stored_config(FACTORY, shell.folder.config, run)):
            assert loaded.config.instrument["bath"].protocol == began
        preset.unlink(missing_ok=True)


@pytest.mark.slow
def test_without_its_file_a_run_is_switched_off_resumed_and_ended(shell, preset):
    shell.configure(OWN, ("safe = 22", 'safe = "stop"'), rig=RIG)
    shell("start")
    shell("set", "bath", "50")
    preset.unlink()
    client.end_recorder(shell.folder)
    assert "Read back: bath stopped" in shell("off")
    assert "Resumed" in shell("start")
    assert "Set bath 40 °C" in shell("set", "bath", "40")
    assert "Read back: bath stopped" in shell("stop")
    assert "Read back: bath stopped" in shell("off")


def test_a_bath_without_a_switch_is_never_called_stopped(rehearsal):
    bench = rehearsal(rig=RIG, replace=[('"julabo"', '"fluke-bath"')])
    for request in (SetOutput("bath", "off"), AllOff(), Stop()):
        bench.ask(SetOutput("bath", "80"))
        assert "Read back: bath 22 °C" in bench.ask(request)
        assert bench.simulation.devices["bath"].set_point == 22


def test_a_bath_that_stays_in_fahrenheit_is_still_told_to_stop(rehearsal):
    bench = rehearsal(rig=RIG, replace=[('"julabo"', '"fluke-914x"\nprotocol.setup = false')])
    bench.ask(SetOutput("bath", "80"))
    device = bench.simulation.devices["bath"]
    device.unit = "F"
    bench.run(120)
    assert not device.running
    assert "choose °C on its panel" in bench.recorder.hardware.gate.unconfirmed["bath"]


def test_a_repeat_is_never_fresh_and_trips_an_interlock_as_a_lost_sensor_does(rehearsal):
    readout = '[instrument.readout]\nmodel = "fluke-1529"\naddress = "sim"\n\n'
    readout += '[channel]\nprobe = { source = "readout", unit = "°C" }\n'
    bench = rehearsal(rig=RIG, replace=[("[channel]\n", readout), ('["bath_temperature"]', '["probe"]')])
    bench.run(30)
    bench.ask(SetOutput("bath", "50"))
    run = bench.recorder.run
    bench.simulation.devices["readout"].period = 1e6
    before = len(run.read().t)
    bench.run(90)
    quality = run.read().quality[:, run.converter.column["probe"]]
    assert (set(quality[1:before]), set(quality[before:])) == ({0}, {3})
    assert "no reading of probe" in bench.recorder.hardware.gate.trip


@pytest.mark.parametrize("model", [('"julabo"', '"lauda"'), OWN])
def test_a_watchdog_is_fed_at_any_scan_period_and_disarmed_at_a_clean_stop(rehearsal, preset, model):
    bench = rehearsal('bench.scan_period="1 h"', 'safety.lost_after="2 h"', rig=RIG, replace=[model])
    device = bench.simulation.devices["bath"]
    assert device.watchdog == 0
    bench.ask(SetOutput("bath", "50"))
    bench.run(7200)
    assert (device.watchdog, device.running, device.set_point) == (60, True, 50)
    device.watchdog = 0  # by a hand
    bench.run(20)
    assert device.watchdog == 60
    bench.ask(Stop())
    bench.recorder.hardware.writer.clock.sleep(600)
    device.receive(b"\n")
    assert (device.watchdog, device.running, device.set_point, device.alarm) == (0, True, 22, None)


@pytest.mark.parametrize("safe_mode", [False, True])
def test_a_lauda_makes_itself_safe_when_the_recorder_falls_silent(rehearsal, safe_mode):
    bench = rehearsal(rig=RIG, replace=[('"julabo"', '"lauda"')])
    device = bench.simulation.devices["bath"]
    device.safe_mode = safe_mode
    bench.ask(SetOutput("bath", "90"))
    bench.recorder.hardware.writer.clock.sleep(61)
    device.receive(b"\n")
    assert (device.running, device.set_point) == ((True, 22) if safe_mode else (False, 90))
    bench.run(20)
    assert bench.recorder.hardware.gate.trip


def test_a_watchdog_that_cannot_be_armed_keeps_the_output_off(rehearsal):
    bench = rehearsal(rig=RIG, replace=[('"julabo"', '"lauda"\nprotocol.output.watchdog.time = "5 min"')])
    with pytest.raises(RefusalError, match=r"did not take its watchdog.*ERR_6"):
        bench.ask(SetOutput("bath", "90"))
    assert not bench.simulation.devices["bath"].running


def test_a_lauda_without_a_time_out_is_told_how_to_do_without(connected):
    wired = connected("lauda")
    wired.answer = lambda data: b"ERR_3\r\n" if re.search(b"SP_0[78]", data) else wired.device.receive(data)
    for _ in range(2):
        wired.driver.state(1)
        with pytest.raises(RefusalError, match=r"protocol\.output\.watchdog = false"):
            wired.driver.arm(1)


def test_a_bath_whose_state_is_misdescribed_is_not_left_running(rehearsal, preset):
    preset.write_text(PRESET.replace('state = { query = "RUN?"', 'state = { query = "IDLE?"'), encoding="utf-8")
    bench = rehearsal(rig=RIG, replace=[OWN])
    device = bench.simulation.devices["bath"]
    receive = device.receive
    device.receive = lambda data: b"0\n" if data.startswith(b"IDLE?") else receive(data)
    with pytest.raises(RefusalError, match="keeps its output off"):
        bench.ask(SetOutput("bath", "60"))
    assert not device.running
    device.press(1)
    assert "bath stopped" in bench.ask(AllOff()) and not device.running


@pytest.mark.parametrize(
    ("pattern", "reply", "number"),
    [
        *(("{value}*", reply, None) for reply in ("21,750", "-21,750 C", "2?.750", "1 234.5", "2.175E+x")),
        *(("{value}*", reply, "21.75") for reply in ("21.75", "21.75C", "21.75,3")),
        ("{value}*", "21 C", "21"),
        ("{value},*", "21,750", "21"),
        ("*{value}", "T 21,750", None),
        ("*{value}", "1,21.75", "21.75"),
        ("*{value}", "T=21", "21"),
    ],
)
def test_a_star_cuts_no_number_in_two(pattern, reply, number):
    found = number_pattern(pattern, ".", ()).fullmatch(reply)
    assert (found and found["number"]) == number
