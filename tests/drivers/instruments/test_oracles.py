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
from thermobench.core.bench.interfaces import Limits
from thermobench.core.errors import RefusalError
from thermobench.drivers.instruments.catalogue import MODELS, capabilities, make_driver
from thermobench.drivers.links.connection import Connection
from thermobench.drivers.sim.direct_link import DirectLink
from thermobench.drivers.sim.server import SocketServer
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


def pymeasure_at(kind, port, stack):
    address = f"TCPIP::127.0.0.1::{port}::SOCKET"
    instrument = kind(address, visa_library="@py", read_termination="\r\n", timeout=20_000)
    stack.callback(instrument.adapter.connection.close)
    return instrument


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_pymeasure_works_our_fluke_bath(serve, stack):
    from pymeasure.instruments.fluke import Fluke7341

    port = serve("fluke-bath")[1]
    # It cannot deal with the echo and the timed readings of a new bath, which our driver switches off.
    ours = make_driver("fluke-bath", Connection(f"socket://127.0.0.1:{port}", timeout=20), HostClock())
    stack.callback(ours.close)
    ours.connect()
    bath = pymeasure_at(Fluke7341, port, stack)
    assert bath.id.startswith("Fluke,7341,NA,1.00")
    bath.set_point = 35.5
    assert (bath.set_point, ours.state(1).set_point) == (35.5, 35.5)
    assert 15 < bath.temperature < 36
    bath.unit = "f"
    assert (bath.unit, bath.set_point) == ("f", 95.9)


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_pymeasure_works_our_aim_tti(serve, stack):
    from pymeasure.instruments.aimtti import PL303QMTP

    supply = pymeasure_at(PL303QMTP, serve("aim-tti")[1], stack)
    output = supply.ch_2
    output.voltage_setpoint, output.current_limit = 5, 0.5
    assert (output.voltage_setpoint, output.current_limit, output.voltage) == (5, 0.5, 0)
    output.output_enabled = True
    assert (output.voltage, output.current) == (5, pytest.approx(5 / 16.02, abs=1e-4))
    supply.all_outputs_enabled = False
    assert (output.output_enabled, output.voltage, supply.ask("EER?")) == (False, 0, "0")


async def test_the_huber_client_works_our_huber(serve):
    import huber

    bath = huber.Bath("127.0.0.1", comm_timeout=20)
    bath.port = serve("huber")[1]
    async with bath:
        await bath.set_setpoint(-12.5)
        await bath.start()
        found = await bath.get()
        assert (found["on"], found["temperature"]["setpoint"], found["status"]["controlling"]) == (True, -12.5, True)
        assert -12.5 <= found["temperature"]["bath"] < 23
        with pytest.raises(OSError, match="did not change"):
            await bath.set_setpoint(300)
        await bath.stop()
        assert not (await bath.get())["on"]


class LinesOf:
    """One of labmcp's simulators, which take a command at a time, as the far end of a socket."""

    def __init__(self, simulator):
        self.simulator, self.unended = simulator, b""

    def receive(self, data):
        *lines, self.unended = (self.unended + data).split(b"\n")
        replies = [self.simulator.handle(line.decode().strip()) for line in lines]
        return "".join(f"{reply}\n" for reply in replies if reply is not None).encode()


@pytest.mark.parametrize(
    ("model", "dialect", "theirs"),
    [("aim-tti", "tti", "CPX400DP"), ("aim-tti", "tti", "MX100TP"), ("rigol-dp800", "rigol", "DP832")],
)
def test_our_supply_drivers_work_the_simulators_of_labmcp(stack, model, dialect, theirs):
    from labmcp_bench_psu.simulator import make_simulator

    simulator = make_simulator(dialect, theirs)
    port, output = stack.enter_context(SocketServer(LinesOf(simulator))).port, simulator.outputs[2]
    supply = make_driver(model, Connection(f"socket://127.0.0.1:{port}", timeout=20), HostClock())
    stack.callback(supply.close)
    assert theirs in supply.connect()
    supply.limit(2, Limits(0, 12, current=0.5))
    assert not supply.adjust(2, 3).on and not output.on
    assert supply.drive(2, 10).on
    assert (output.on, output.set_v, output.set_i, output.ovp_v, output.ovp_on) == (True, 10, 0.5, 12.3, True)
    assert (supply.read("voltage2"), supply.read("current2")) == pytest.approx((10, 0.1), abs=0.003)
    output.ovp_v = 5
    state = supply.state(2)
    assert not state.on and "protection" in state.alarm
    assert not supply.switch_off(2).on and not output.on
    assert supply.drive(2, 8).on
    assert not supply.switch_off(2).on and not output.on
    supply.limit(2, Limits(0, 12, current=50))
    with pytest.raises(RefusalError, match="did not take a limit"):
        supply.drive(2, 8)
    assert not output.on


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
