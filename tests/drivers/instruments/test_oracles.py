"""Code that we did not write, on 127.0.0.1: other people's simulators for our drivers, and their clients for ours."""

import json
import re
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from thermobench.core.bench.clock import HostClock
from thermobench.core.errors import RefusalError
from thermobench.drivers.instruments.catalogue import MODELS, capabilities, make_driver
from thermobench.drivers.links.connection import Connection
from thermobench.drivers.sim.direct_link import DirectLink
from thermobench.drivers.sim.stand_alone import stand_alone

pytestmark = pytest.mark.slow

BIN = Path(sys.executable).parent


@pytest.fixture
def launch(stack, tmp_path):
    def launch(program, *words, **streams):
        process = stack.enter_context(subprocess.Popen([BIN / program, *words], cwd=tmp_path, text=True, **streams))
        stack.callback(process.kill)
        return process

    return launch


@pytest.fixture
def serve(launch):
    def serve(model, port=0):
        process = launch("thermobench", "sim", "serve", model, "--port", str(port), stdout=-1, stderr=-1)
        return process, int(re.search(r"listening on 127\.0\.0\.1:(\d+)", process.stdout.readline())[1])

    return serve


@pytest.fixture
def port():
    with socket.create_server(("127.0.0.1", 0)) as free:
        return free.getsockname()[1]


@pytest.fixture
def bath(stack, shell, port):
    def listening():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    def bath(address):
        shell.wait_until(listening)
        driver = make_driver("julabo", Connection(address.format(port), timeout=20), HostClock())
        stack.callback(driver.close)
        return driver

    return bath


@pytest.mark.parametrize(("version", "address"), [(1, "socket://127.0.0.1:{}"), (2, "TCPIP::127.0.0.1::{}::SOCKET")])
def test_our_driver_works_the_julabo_of_lewis(launch, bath, port, shell, version, address):
    launch(
        "lewis",
        "julabo",
        "-o",
        "none",
        "-e",
        "120",
        "-p",
        f"julabo-version-{version}: {{bind_address: 127.0.0.1, port: {port}}}",
    )
    bath = bath(address)
    assert "ISIS" in bath.connect()
    assert bath.read("temperature") == 24
    assert bath.drive(1, 30.5).on
    shell.wait_until(lambda: bath.read("temperature") == 30.5)
    with pytest.raises(RefusalError, match=r"reads back 30\.5"):
        bath.drive(1, 150)  # which it ignores without a word
    assert not bath.switch_off(1).on


def test_our_driver_works_the_julabo_of_sinstruments(launch, bath, port, tmp_path):
    transport = {"type": "tcp", "url": ["127.0.0.1", port]}
    device = {"name": "bath", "class": "JulaboCF", "package": "julabo.simulator", "transports": [transport]}
    (tmp_path / "julabo.json").write_text(json.dumps({"devices": [device]}))
    launch("sinstruments-server", "-c", "julabo.json")
    bath = bath("socket://127.0.0.1:{}")
    assert "JULABO" in bath.connect()
    state = bath.drive(1, -5.25)
    assert (state.set_point, state.on, state.alarm) == (-5.25, True, None)
    assert bath.read("temperature") == 29.45
    assert not bath.switch_off(1).on


def test_py2700_scans_our_2700(serve, stack, port):
    import py2700

    process, served = serve("keithley-2700", port)
    meter = py2700.Multimeter(f"TCPIP::127.0.0.1::{port}::SOCKET")
    stack.callback(meter.device.close)
    meter.set_timeout(20_000)
    meter.set_temperature_units("C")
    meter.define_channels([101, 102], py2700.MeasurementType.thermocouple("K", "SIM", 0))
    meter.define_channels([201], py2700.MeasurementType.dc_voltage())
    meter.setup_scan()
    values = {channel: reading.value for channel, reading in meter.scan(0).readings.items()}
    assert values == {101: pytest.approx(22, abs=0.2), 102: pytest.approx(22, abs=0.2), 201: pytest.approx(0, abs=1e-4)}
    assert meter.query("SYST:ERR?") == '0,"No error"'
    process.send_signal(signal.SIGINT)
    assert (served, process.wait(60), process.stderr.read()) == (port, 0, "")


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_pymeasure_works_our_hmp2020(serve, stack):
    from pymeasure.instruments.rohdeschwarz.hmp import HMP4040

    process, port = serve("hmp2020")
    address = f"TCPIP::127.0.0.1::{port}::SOCKET"
    supply = HMP4040(address, visa_library="@py", read_termination="\n", write_termination="\n", timeout=20_000)
    stack.callback(supply.adapter.connection.close)
    supply.selected_channel = 2
    supply.voltage_and_current = (5, 0.5)
    supply.selected_channel_active = True
    assert supply.measured_voltage == 0
    supply.output_enabled = True
    assert (supply.measured_voltage, supply.measured_current) == (5, pytest.approx(5 / 16.02, abs=1e-4))
    assert supply.check_errors() == []
    process.terminate()
    assert (process.wait(60), process.stderr.read()) == (0, "")


def test_check_finds_what_is_behind_a_served_adapter_and_says_what_is_not(serve, shell):
    adapter = f"socket://127.0.0.1:{serve('prologix')[1]}"
    shell.configure(('"sim"  ', f'"GPIB::16::INSTR"\nprologix = "{adapter}"'))
    assert f"meter at GPIB::16::INSTR behind {adapter}: KEITHLEY INSTRUMENTS INC.,MODEL 2700" in shell("check")
    shell.configure(('"sim"  ', f'"GPIB::17::INSTR"\ntimeout = "0.5 s"\nprologix = "{adapter}"'))
    assert "address are selected on its panel" in shell("check", status=1)


@pytest.mark.parametrize("model", [model for model in MODELS if model != "generic"])
def test_every_model_can_be_served(model, clock):
    can, device = capabilities(model), stand_alone(model)
    connection = Connection("sim", cards=tuple(can.cards)[:1] * can.slots)
    assert make_driver(model, connection, clock, lambda: DirectLink(device)).connect()


def test_serve_refuses_plainly(shell):
    assert "did you mean 'julabo'" in shell("sim", "serve", "julab", status=2)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "already in use" in shell("sim", "serve", "julabo", "--port", taken.getsockname()[1], status=1)
