from contextlib import ExitStack

import pytest

from thermobench.core.bench.clock import HostClock
from thermobench.drivers.sim.instruments.hmp2020 import Hmp2020Simulator
from thermobench.drivers.sim.server import SocketServer


class Supply:
    """One on the network. It outlives the recorder, as a real one does, and its cable can be pulled."""

    def __init__(self, stack):
        self.volts = {1: 0.0, 2: 0.0}
        self.plugged_in, self.serial_number = True, b"SIMULATED"
        self.device = Hmp2020Simulator(self, HostClock())
        self.address = f"TCPIP::127.0.0.1::{stack.enter_context(SocketServer(self)).port}::SOCKET"

    def resistance(self, terminal):
        return 15.0

    def apply(self, terminal, volts):
        self.volts[terminal] = volts

    def receive(self, data):
        return self.device.receive(data).replace(b"SIMULATED", self.serial_number) if self.plugged_in else b""


@pytest.fixture
def new_supply():
    with ExitStack() as stack:
        yield lambda: Supply(stack)


@pytest.fixture
def own_supply(shell, new_supply):
    """That of a plate whose other instruments are simulated inside its recorder."""
    made = new_supply()
    address = f'model = "hmp2020"\naddress = "{made.address}"'
    shell.configure(('model = "hmp2020"\naddress = "sim"', address), ('"10 s"', '"1 s"'))
    return made


@pytest.fixture
def supply(own_supply):
    """Its voltages."""
    return own_supply.volts
