"""The real drivers and libraries against the simulators, on loopback sockets and pseudo-terminals."""

import re
import socket
import subprocess
import sys
import threading
from types import SimpleNamespace

import pytest

from thermobench.core.bench.interfaces import Readout, Scanner, Source
from thermobench.core.config.capabilities import MeterChannel
from thermobench.core.errors import BenchError, InputError, InstrumentError
from thermobench.drivers.instruments import catalogue
from thermobench.drivers.instruments.catalogue import make_driver
from thermobench.drivers.links.connection import Connection
from thermobench.drivers.links.transport import VisaLink, check_address, serial_port
from thermobench.drivers.sim.direct_link import DirectLink
from thermobench.drivers.sim.server import PtyServer, SocketServer

SOCKETS = {"pyvisa": "TCPIP::127.0.0.1::{}::SOCKET", "pyserial": "socket://127.0.0.1:{}"}
ROUTES = [*SOCKETS, "pty"]
CHANNELS = [MeterChannel(terminal, "volts") for terminal in range(101, 121)]
READINGS = [terminal / 1000 for terminal in range(101, 121)]


@pytest.fixture
def serve(stack):
    def serve(device, route):
        if route == "pty":
            return stack.enter_context(PtyServer(device)).path
        return SOCKETS[route].format(stack.enter_context(SocketServer(device)).port)

    return serve


@pytest.fixture
def reach(stack, clock):
    def reach(model, address, timeout=10):
        driver = make_driver(model, Connection(address, data_bits=8, parity="none", timeout=timeout), clock)
        stack.callback(driver.close)
        return driver

    return reach


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("model", ["keithley-2700", "hmp2020", "julabo", "fluke-1502a"])
def test_each_driver_on_each_route(simulate, serve, reach, model, route):
    driver = reach(model, serve(simulate(model), route))
    capabilities = catalogue.capabilities(model)
    assert "SIMULATED" in driver.connect()
    assert isinstance(driver, Scanner) == bool(capabilities.slots)
    assert isinstance(driver, Source) == bool(capabilities.terminals)
    assert isinstance(driver, Readout) == bool(capabilities.quantities)
    if capabilities.slots:
        driver.configure(CHANNELS)
        assert (driver.input(), driver.sweep()) == ("rear", READINGS)
    if capabilities.terminals:
        assert driver.drive(1, 10).on
    expected = {"hmp2020": [10, 0.5, 0, 0], "julabo": [21.37], "fluke-1502a": [25.587, 109.9623]}.get(model, [])
    assert [driver.read(quantity) for quantity in capabilities.quantities] == pytest.approx(expected, abs=1e-3)
    if capabilities.terminals:
        assert not driver.switch_off(1).on


@pytest.mark.parametrize("terminator", [b"\r", b"\r\n", b"\n\r"])
def test_visa_follows_the_terminator_chosen_on_the_panel(simulate, serve, reach, terminator):
    device = simulate("keithley-2700")
    device.terminator = terminator
    meter = reach("keithley-2700", serve(device, "pyvisa"))
    meter.connect()
    meter.configure(CHANNELS)
    assert meter.sweep() == READINGS


@pytest.mark.parametrize("route", ROUTES)
def test_a_late_sweep_is_never_taken_for_a_new_one(simulate, serve, reach, world, route):
    released = threading.Event()
    measure = world.measure
    world.measure = lambda *_: released.wait(30) and -1.0
    address = serve(simulate("keithley-2700"), route)
    meter = reach("keithley-2700", address, timeout=0.6)
    meter.connect()
    meter.configure([MeterChannel(101, "volts", nplc=0.1)])
    with pytest.raises(InstrumentError, match="did not answer READ"):
        meter.sweep()
    world.measure = measure
    threading.Timer(0.2, released.set).start()  # after the input has been drained
    meter = reach("keithley-2700", address)
    meter.connect()
    meter.configure([MeterChannel(101, "volts")])
    assert meter.sweep() == [0.101]


@pytest.mark.parametrize("route", ROUTES)
def test_a_reply_without_its_terminator_is_shown(simulate, serve, reach, route):
    device = simulate("hmp2020")
    device.terminator = b""
    with pytest.raises(InstrumentError, match=r"it sent 'HAMEG,HMP2020.*' without a line end"):
        reach("hmp2020", serve(device, route), timeout=0.6).connect()


@pytest.mark.parametrize(
    ("model", "actual", "problem"),
    [
        ("keithley-2700", "hmp2020", "answered with 'HAMEG,HMP2020"),
        ("hmp2020", "keithley-2700", "answered with 'KEITHLEY"),
        ("hmp2020", "fluke-1502a", "answered with 'HART,1502A"),
        ("fluke-1502a", "hmp2020", "answered with 'HAMEG"),
        ("julabo", "hmp2020", "did not answer VERSION"),
        ("keithley-2700", "julabo", r"did not answer \*IDN"),
    ],
)
def test_the_wrong_instrument_is_told_and_left_alone(simulate, clock, model, actual, problem):
    device = simulate(actual)
    before = device.save()
    with pytest.raises(InstrumentError, match=problem):
        make_driver(model, Connection("COM1"), clock, lambda: DirectLink(device)).connect()
    assert device.save() == before


@pytest.mark.parametrize("route", SOCKETS)
def test_nothing_listening(reach, route):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        with pytest.raises(InstrumentError, match=r"127\.0\.0\.1.*connection refused"):
            reach("hmp2020", SOCKETS[route].format(reserved.getsockname()[1])).connect()


def test_a_path_that_is_no_port(reach, tmp_path):
    with pytest.raises(InstrumentError, match=r"ttyUSB0 \(9600 baud, 8N1.*no such file"):
        reach("hmp2020", str(tmp_path / "ttyUSB0")).connect()
    (tmp_path / "ttyUSB0").touch()
    with pytest.raises(InstrumentError, match="not a serial port"):
        reach("hmp2020", str(tmp_path / "ttyUSB0")).connect()


def test_a_port_has_one_owner_at_a_time(simulate, serve, reach):
    path = serve(simulate("hmp2020"), "pty")
    first, second = reach("hmp2020", path), reach("hmp2020", f"ASRL{path}::INSTR")
    first.connect()
    with pytest.raises(InstrumentError, match="port in use"):
        second.connect()
    first.close()
    assert "HMP2020" in second.connect()


@pytest.mark.parametrize("route", ROUTES)
def test_an_instrument_that_goes_away(simulate, reach, route):
    with (PtyServer if route == "pty" else SocketServer)(simulate("hmp2020")) as server:
        supply = reach("hmp2020", server.path if route == "pty" else SOCKETS[route].format(server.port), timeout=0.6)
        supply.connect()
    with pytest.raises(InstrumentError, match=r"cannot be reached|did not answer"):
        supply.read("voltage1")


def test_a_port_is_refused_to_a_second_process_under_any_name(simulate, serve, reach, shell):
    path = serve(simulate("hmp2020"), "pty")
    (shell.path / "by-id").symlink_to(path)
    shell.configure(('"hmp2020"\naddress = "sim"', f'"hmp2020"\naddress = "{shell.path}/by-id"'))
    reach("hmp2020", path).connect()
    assert "port in use" in shell("check", status=1)


def test_a_stable_name_finds_the_instrument_on_its_new_port_but_no_other_instrument(simulate, reach, stack, tmp_path):
    name, device = tmp_path / "by-id", simulate("hmp2020")
    other = SimpleNamespace(receive=lambda data: device.receive(data).replace(b"SIMULATED", b"101852"))
    first, second, third = (stack.enter_context(PtyServer(each)) for each in (device, other, device))
    name.symlink_to(first.path)
    supply = reach("hmp2020", str(name))
    supply.connect()
    first.close()
    name.unlink()
    with pytest.raises(InstrumentError, match="cannot be reached"):
        supply.read("voltage1")
    with pytest.raises(InstrumentError, match="no such file"):
        supply.connect()
    name.symlink_to(second.path)
    with pytest.raises(InstrumentError, match=r"wrong instrument: .*101852.* in place of .*SIMULATED"):
        supply.connect()
    name.unlink()
    name.symlink_to(third.path)
    supply.connect()
    assert supply.drive(1, 5).on


def test_a_serial_number_in_the_configuration_holds_from_the_first_connection(simulate, clock):
    def connect(number):
        link = DirectLink(simulate("hmp2020"))
        return make_driver("hmp2020", Connection("COM1", serial_number=number), clock, lambda: link).connect()

    assert "HMP2020" in connect("SIMULATED")
    with pytest.raises(InstrumentError, match=r"wrong instrument.*in place of serial number SIMUL;"):
        connect("SIMUL")


def test_a_dead_peer_on_a_visa_socket_is_an_error_at_once_and_is_not_polled():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        link = VisaLink(SOCKETS["pyvisa"].format(listener.getsockname()[1]), 10)
        with listener.accept()[0] as peer:
            assert link.read(0.01) == b""
            peer.sendall(b"last\rwords")
        assert link.read(600) == b"last\rwords"
        with pytest.raises(OSError, match="closed the connection"):
            link.read(600)
        link.close()


@pytest.mark.parametrize("model", ["julabo", "fluke-1502a", "hp-3458a"])
def test_no_scpi_recovery_is_sent_to_an_instrument_that_does_not_speak_it(simulate, clock, model):
    device, heard = simulate(model), []
    tapped = SimpleNamespace(receive=lambda data: heard.append(data) or device.receive(data))
    make_driver(model, Connection("COM1"), clock, lambda: DirectLink(tapped)).connect()
    assert heard and not re.search(rb"\*CLS|\*RST|SYST|\x03", b"".join(heard))


def test_a_simulator_says_when_its_port_is_taken(simulate):
    with SocketServer(simulate("julabo")) as server, pytest.raises(BenchError, match="already in use"):
        SocketServer(simulate("julabo"), server.port)


def test_addresses_as_pyserial_knows_them():
    for address, port in {
        "/dev/serial/by-id/usb-FTDI_FT232R-if00-port0": None,
        "/dev/serial/by-path/pci-0000:00:14.0-usb-0:2:1.0": None,
        "COM12": None,
        "rfc2217://bench.example:4001?ign_set_control": None,
        "TCPIP0::192.0.2.7::inst0::INSTR": None,
        "GPIB0::16::INSTR": None,
        "USB0::0x0AAD::0x0117::101852::INSTR": None,
        "ASRL/dev/ttyUSB0::INSTR": "/dev/ttyUSB0",
        "ASRL2::INSTR": "/dev/ttyS1",
    }.items():
        check_address(address)
        assert serial_port(address) == (port or address)


@pytest.mark.parametrize(
    "address",
    ["", "ttyUSB0", "COM", "192.0.2.7:5025", "socket://host", "socket://host:70000", "GPIB::31::INSTR", "loop://"],
)
def test_a_malformed_address_gets_examples(address):
    with pytest.raises(InputError, match="/dev/ttyUSB0"):
        check_address(address)


def test_an_unknown_model_gets_a_suggestion(clock):
    with pytest.raises(InputError, match="did you mean 'keithley-2700'"):
        make_driver("keithley2700", Connection("COM1"), clock)


def test_the_catalogue_loads_no_heavy_library():
    code = (
        "import sys, thermobench.drivers.instruments.catalogue; print({'numpy', 'pyvisa', 'serial'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
