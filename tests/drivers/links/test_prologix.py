import threading
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest

from thermobench.core.config.capabilities import MeterChannel
from thermobench.core.errors import InputError, InstrumentError
from thermobench.core.service.configuration import parse_config
from thermobench.drivers.factory import FACTORY
from thermobench.drivers.instruments.catalogue import make_driver
from thermobench.drivers.links import prologix
from thermobench.drivers.links.connection import Connection
from thermobench.drivers.sim.direct_link import DirectLink
from thermobench.drivers.sim.instruments.prologix import PrologixSimulator
from thermobench.drivers.sim.server import PtyServer, SocketServer

MODELS = {5: "hmp2020", 16: "keithley-2700", 22: "hp-3458a"}
BENCH = """
instrument.a = { model = "hp-3458a", address = "GPIB::22::INSTR", prologix = "/dev/ttyUSB0" }
instrument.b = { model = "hmp2020", address = "GPIB::5::INSTR", prologix = "/dev/ttyUSB0" }
channel.v = { source = "a:front", function = "volts" }
"""


@pytest.fixture
def adapter(simulate):
    return PrologixSimulator({address: simulate(model) for address, model in MODELS.items()})


@pytest.fixture
def behind(stack, clock):
    def behind(port, address, timeout=20):
        connection = Connection(f"GPIB::{address}::INSTR", prologix=port, timeout=timeout)
        driver = make_driver(MODELS.get(address, "hmp2020"), connection, clock)
        stack.callback(driver.close)
        driver.connect()
        return driver

    return behind


def test_transcript(monkeypatch):
    heard, replies = [], iter([b"", b"", b"Prologix GPIB-USB Controller version 6.107\r\n", b"", b"+1.5\r\n\x04"])
    far = SimpleNamespace(receive=lambda data: heard.append(data) or next(replies))
    monkeypatch.setattr(prologix, "open_link", lambda *_: DirectLink(far))
    link = prologix.PrologixLink("COM9", "GPIB0::9::1::INSTR", 1)
    link.write(b"++rst 1E+3\r\n")
    assert link.read(1).strip() == b"+1.5"
    link.close()
    assert heard == [
        b"\n++savecfg 0\n++mode 1\n++auto 0\n++eos 3\n++eoi 1\n++eot_enable 1\n++eot_char 4\n++read_tmo_ms 200\n",
        b"++addr 9 97\n++clr\n",
        b"++ver\n",
        b"++addr 9 97\n\x1b+\x1b+rst 1E\x1b+3\x1b\r\x1b\n\n",
        b"++addr 9 97\n++read eoi\n",
    ]


@pytest.mark.parametrize("route", ["USB", "Ethernet"])
def test_threads_share_an_adapter_and_nothing_is_read_unasked(adapter, stack, behind, route):
    if route == "USB":
        port = stack.enter_context(PtyServer(adapter)).path
    else:
        port = f"socket://127.0.0.1:{stack.enter_context(SocketServer(adapter)).port}"

    def sweeps(address, *terminals):
        meter = behind(port, address)
        meter.configure([MeterChannel(terminal, "volts") for terminal in terminals])
        return {tuple(meter.sweep()) for _ in range(20)}

    with ThreadPoolExecutor() as pool:
        scans, singles, supply = pool.submit(sweeps, 16, 105, 106), pool.submit(sweeps, 22, 101), behind(port, 5)
        assert [supply.drive(1, volts).set_point for volts in range(5)] == list(range(5))
        assert (scans.result(), singles.result()) == ({(0.105, 0.106)}, {(0.101,)})
    assert adapter.needless_reads == 0


def test_a_sweep_outlasts_the_adapters_time_out_and_holds_up_no_other(adapter, stack, behind, world):
    port = stack.enter_context(PtyServer(adapter)).path
    meter, supply = behind(port, 22), behind(port, 5)
    meter.configure([MeterChannel(101, "volts", nplc=1000)])
    given_up, receive = threading.Semaphore(0), adapter.receive
    adapter.receive = lambda data: (b"++ver" in data and given_up.release()) or receive(data)
    finished = threading.Event()
    world.measure = lambda *_: finished.wait(60) and 1.5
    with ThreadPoolExecutor() as pool:
        sweep = pool.submit(meter.sweep)
        assert all(given_up.acquire(timeout=60) for _ in range(3))
        assert not supply.switch_off(1).on and not sweep.done()
        finished.set()
        assert sweep.result() == [1.5]


def test_a_silent_instrument_costs_no_other_its_link_but_a_lost_adapter_does(adapter, behind):
    with SocketServer(adapter) as server:
        port = f"TCPIP::127.0.0.1::{server.port}::SOCKET"
        supply, meter = behind(port, 5), behind(port, 22)
        with pytest.raises(
            InstrumentError, match=r"GPIB::7::INSTR behind the Prologix adapter .* did not answer \*IDN"
        ):
            behind(port, 7, timeout=0.6)
        assert meter.input() == "rear"
    for ask in (meter.input, lambda: supply.state(1)):
        with pytest.raises(InstrumentError, match="cannot be reached"):
            ask()
    with SocketServer(adapter, server.port):
        assert "3458A" in meter.connect() and "HMP2020" in supply.connect()


def test_something_else_in_place_of_the_adapter(simulate, stack, behind):
    with pytest.raises(InstrumentError, match=r"adapter itself did not answer \+\+ver"):
        behind(stack.enter_context(PtyServer(simulate("julabo"))).path, 22, timeout=0.1)


@pytest.mark.parametrize(
    ("old", "new", "problem"),
    [
        ("GPIB::5::", "GPIB0::22::", "'a' has this address too"),
        ('"GPIB::5::INSTR"', '"COM3"', "write the address like GPIB::22::INSTR"),
        ('"GPIB::5::INSTR", prologix = "/dev/ttyUSB0"', '"ASRL/dev/ttyUSB0::INSTR"', "the Prologix adapter of 'a'"),
        ("/dev/ttyUSB0", "GPIB::1::INSTR", "adapter's own port"),
    ],
)
def test_addresses_are_checked(tmp_path, old, new, problem):
    parse_config(FACTORY, tmp_path, BENCH)
    with pytest.raises(InputError, match=problem):
        parse_config(FACTORY, tmp_path, BENCH.replace(old, new))
