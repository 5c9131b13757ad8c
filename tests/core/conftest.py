import pytest

from thermobench.core.bench.clock import HostClock
from thermobench.drivers.sim.instruments.hmp2020 import Hmp2020Simulator
from thermobench.drivers.sim.server import SocketServer


class Heaters:
    def __init__(self):
        self.volts = {1: 0.0, 2: 0.0}

    def resistance(self, terminal):
        return 15.0

    def apply(self, terminal, volts):
        self.volts[terminal] = volts


@pytest.fixture
def supply(shell):
    """A supply that outlives the recorder, as a real one does."""
    heaters = Heaters()
    with SocketServer(Hmp2020Simulator(heaters, HostClock())) as server:
        address = f'model = "hmp2020"\naddress = "TCPIP::127.0.0.1::{server.port}::SOCKET"'
        shell.configure(('model = "hmp2020"\naddress = "sim"', address), ('"10 s"', '"1 s"'))
        yield heaters.volts
