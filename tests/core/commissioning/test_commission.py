"""The command, with simulators on sockets and pseudo-terminals that a test works as an operator would."""

import json
import signal
import subprocess
import termios
import tomllib

import pytest
from benches import status
from paths import COMMAND

from thermobench.core.bench.clock import VirtualClock
from thermobench.core.commissioning.commissioning import commission
from thermobench.core.commissioning.findings import Verdict
from thermobench.core.service import start_stop
from thermobench.core.service.configuration import load_config
from thermobench.core.store.run_file import RunFile
from thermobench.drivers.factory import FACTORY
from thermobench.drivers.sim.bench import SimulatedBench
from thermobench.drivers.sim.server import PtyServer, SocketServer

LOGGER = """
[instrument.meter]
model = "keithley-2700"
address = "{address}"   # on the shelf
cards = ["7700"]
timeout = "0.3 s"

[channel]
wall = {{ source = "meter:101", function = "thermocouple", sensor = "K" }}
lid = {{ source = "meter:102", function = "thermocouple", sensor = "K" }}
"""


class Operator:
    """Does each task with `hand`, allows everything, and watches the progress with `watch`."""

    def __init__(self, hand=lambda task: False, watch=lambda text: None):
        self.does, self.show_progress = hand, watch

    def tell(self, finding):
        pass

    def sees(self, question):
        return None

    def allows_heat(self, question):
        return True

    def accepts(self, offer):
        return True


def verdicts(record):
    return {(each.subject, each.fact): each.verdict for each in record.findings}


@pytest.fixture
def simulated(shell):
    shell.folder.config.write_text(LOGGER.format(address="sim"), encoding="utf-8")
    loaded = load_config(FACTORY, shell.folder.config)
    return SimulatedBench(loaded.truth, loaded.config, VirtualClock())


@pytest.fixture
def served(shell, simulated):
    with SocketServer(simulated.devices["meter"]) as server:
        shell.folder.config.write_text(LOGGER.format(address=f"socket://127.0.0.1:{server.port}"), encoding="utf-8")
        yield simulated


def hand_on(bench):
    def hand(task):
        if "switch" in task:
            bench.switch("front" if "FRONT" in task else "rear")
        else:
            bench.leads["meter"].broken = {101} if "Disconnect" in task else set()
        return True

    return hand


def test_what_the_driver_notices_is_confirmed_and_its_transcript_replays(shell, served):
    record = commission(FACTORY, shell.folder, Operator(hand_on(served)))
    assert verdicts(record) == {
        ("meter", "identity"): Verdict.CONFIRMED,
        ("meter", "front/rear switch"): Verdict.CONFIRMED,
        ("meter", "sweep"): Verdict.MEASURED,
        ("meter", "open thermocouple"): Verdict.CONFIRMED,
    }
    assert record.simulated and "SIMULATED DATA" in record.path.read_text(encoding="utf-8")
    (transcript,) = record.transcripts
    assert "repeats all" in shell("replay", transcript)
    transcript.write_text(transcript.read_text("utf-8").replace('{"gave": "front"}', '{"gave": "rear"}'), "utf-8")
    assert 'DIFFERS: input now ends with {"gave": "front"}' in shell("replay", transcript, status=1)


def test_what_it_does_not_notice_is_a_fault(shell, served):
    found = verdicts(commission(FACTORY, shell.folder, Operator(lambda task: True)))
    assert found["meter", "front/rear switch"] == found["meter", "open thermocouple"] == Verdict.FAULT


def test_without_answers_nothing_is_confirmed_that_needs_a_hand(shell, served):
    found = {each["fact"]: each["verdict"] for each in shell.json("commission", "-o", "record.pdf")["findings"]}
    assert found["front/rear switch"] == found["open thermocouple"] == "not tried"
    assert (shell.path / "record.pdf").read_bytes().startswith(b"%PDF")


class AtOneRate:
    """Deaf unless the port has this rate."""

    def __init__(self, device, rate):
        self.device, self.rate, self.port = device, rate, None

    def receive(self, data):
        return self.device.receive(data) if termios.tcgetattr(self.port)[4] == self.rate else b"\xf8\x80"


@pytest.mark.slow
def test_the_baud_rate_is_found_and_written(shell, simulated):
    with PtyServer(meter := AtOneRate(simulated.devices["meter"], termios.B4800)) as server:
        meter.port = server._far
        shell.folder.config.write_text(LOGGER.format(address=server.path), encoding="utf-8")
        assert "with baud 4800, and not as configured" in shell("commission", typed="s\ns\ny\n")
        assert "is valid" in shell("check")
    text = shell.folder.config.read_text(encoding="utf-8")
    assert tomllib.loads(text)["instrument"]["meter"]["baud"] == 4800 and "# on the shelf" in text


def test_an_instrument_that_is_not_there_is_a_fault_and_no_output_is_tried(shell):
    shell.configure(('model = "hmp2020"\naddress = "sim"', f'model = "hmp2020"\naddress = "{shell.path}/no-port"'))
    record = commission(FACTORY, shell.folder, Operator())
    assert verdicts(record)["supply", "identity"] == Verdict.FAULT and not record.run


def test_nothing_is_switched_on_without_consent(shell):
    shell.configure()
    assert "outputs: not tried" in shell("commission") and not shell.folder.latest_run()
    assert len(list(shell.path.glob("commissioning/*.transcript"))) == 3


def test_a_bench_that_records_is_refused(shell):
    shell.configure(rig="logger")
    shell("start")
    assert "`thermobench stop` first" in shell("commission", "--yes", status=1)


@pytest.mark.slow
def test_a_miswired_plate_from_start_to_end(shell):
    wiring = 'seed = 1\nreversed = ["hot_a2"]\nswapped = [["hot_b1", "cold_a3"]]'
    shell.configure(("seed = 1", wiring), ('"1.7 kJ/K"', '"9 kJ/K"'), ('"14.6 ohm"', '"12 ohm"'))
    done = subprocess.run(
        [COMMAND, "commission", "--yes", "--save", "--json"], cwd=shell.path, capture_output=True, check=False
    )
    record = json.loads(done.stdout)
    assert done.returncode == 1 and not record["abandoned"]
    assert {each["subject"] for each in record["findings"] if each["verdict"] == "FAULT"} == {
        "hot_a2",
        "cold_a3 and hot_b1",
    }
    heater = load_config(FACTORY, shell.folder.config).config.output["heater"]
    assert (heater.resistance, heater.heat_capacity) == (14.6, pytest.approx(1700, rel=0.2))
    assert shell("replay", *record["transcripts"]).count("repeats all") == 3
    assert not any(output["on"] for output in status(shell)["outputs"].values())


@pytest.mark.slow
@pytest.mark.parametrize("moment", ["before heater is on", "heater is ON"])
def test_after_all_off_nothing_more_is_switched_on(shell, moment):
    shell.configure()
    seen = []

    def watch(text):
        if moment in text and not any(moment in each for each in seen):
            start_stop.all_off(shell.folder)
        seen.append(text)

    record = commission(FACTORY, shell.folder, Operator(watch=watch))
    assert "All off" in record.abandoned and not any("guard is ON" in text for text in seen)
    assert verdicts(record)["bench", "left safe"] == Verdict.CONFIRMED and not shell.folder.recorder()


@pytest.mark.slow
@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGHUP, signal.SIGKILL])
def test_the_heater_goes_off_however_the_command_ends(shell, ending):
    shell.configure()

    def heater():
        return shell.folder.recorded_run() and status(shell)["outputs"]["heater"]

    with subprocess.Popen([COMMAND, "commission", "--yes"], cwd=shell.path, stdout=subprocess.PIPE) as process:
        shell.wait_until(lambda: (now := heater()) and now["on"] and now["set_point"] > 7)
        process.send_signal(ending)
        said = process.communicate(timeout=100)[0].decode()
    if ending == signal.SIGKILL:
        shell.wait_until(lambda: heater()["on"] is False)
    else:
        assert "Read back: heater off" in said and "NOT FINISHED" in said and not shell.folder.recorder()


@pytest.mark.slow
def test_a_pulse_ends_at_once_where_a_wrong_resistance_gives_too_much_power(shell):
    shell.configure(('"14.6 ohm"', '"35 ohm"\ncurrent_limit = "2 A"'))
    record = commission(FACTORY, shell.folder, Operator())
    assert verdicts(record)["heater", "pulse"] == Verdict.FAULT and "It has 14.6 ohm" in str(record.findings)
    with RunFile(shell.folder.latest_run()) as file:
        on, off = [each for each in file.set_points() if each.output == "heater"][-2:]
    assert on.mode == "on" and off.stamp.t - on.stamp.t < 150


@pytest.mark.slow
def test_exchanged_heaters_are_named_and_their_values_are_not_written(shell):
    shell.configure(("terminal = 1", "terminal = X"), ("terminal = 2", "terminal = 1"), ("= X", "= 2"))
    before = shell.folder.config.read_bytes()
    record = commission(FACTORY, shell.folder, Operator())
    assert "may be EXCHANGED" in str(record.findings) and shell.folder.config.read_bytes() == before
