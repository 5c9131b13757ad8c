import math
from collections import deque
from contextlib import ExitStack
from importlib import import_module

import pytest

from thermobench.core.bench.clock import VirtualClock
from thermobench.core.config.instruments import Instrument
from thermobench.core.config.presets import add_presets
from thermobench.drivers.factory import connection_of
from thermobench.drivers.instruments.catalogue import capabilities, make_driver, module_name, preset_file
from thermobench.drivers.links.connection import Connection
from thermobench.drivers.sim.direct_link import DirectLink
from thermobench.drivers.sim.instruments.fluke_1502a import Fluke1502aSimulator
from thermobench.drivers.sim.instruments.generic import GenericSimulator
from thermobench.drivers.sim.instruments.hmp2020 import Hmp2020Simulator
from thermobench.drivers.sim.instruments.hp_3458a import Hp3458aSimulator
from thermobench.drivers.sim.instruments.julabo import JulaboSimulator
from thermobench.drivers.sim.instruments.keithley_2700 import Keithley2700Simulator
from thermobench.drivers.sim.instruments.keithley_daq6510 import Daq6510Simulator
from thermobench.drivers.sim.instruments.keysight_34970a import Keysight34970aSimulator

SIMULATORS = {
    "keithley-2700": Keithley2700Simulator,
    "keithley-daq6510": Daq6510Simulator,
    "keysight-34970a": Keysight34970aSimulator,
    "hp-3458a": Hp3458aSimulator,
    "generic": GenericSimulator,
    "hmp2020": Hmp2020Simulator,
    "julabo": JulaboSimulator,
    "fluke-1502a": Fluke1502aSimulator,
}


class Transcript:
    """A link that expects commands in order. A step is a command, or a command and the bytes that come back."""

    def __init__(self, steps, ending):
        self.steps = deque(steps)
        self.ending = ending
        self.unread = b""

    def write(self, data):
        assert self.steps, f"{data!r} was sent after the end of the transcript"
        step = self.steps.popleft()
        command, reply = (step, b"") if isinstance(step, str) else step
        assert data == command.encode() + self.ending
        self.unread += reply

    def read(self, timeout):
        data, self.unread = self.unread[:7], self.unread[7:]  # lines arrive in pieces
        return data

    def close(self):
        pass


class Fixed:
    """Everything that a simulator can be connected to, holding still. Channel 101 is at 0.101 V unless set."""

    def __init__(self):
        self.signals = {None: 0.5}
        self.load = {1: 20.0, 2: math.inf}
        self.volts = {1: 0.0, 2: 0.0}
        self.set_point = None
        self.probe = 25.587
        self.bath = 21.37

    def measure(self, terminal, function):
        return self.signals[terminal] if terminal in self.signals else terminal / 1000

    def terminal_temperature(self):
        return 23.0

    def resistance(self, terminal):
        return self.load[terminal]

    def apply(self, terminal, volts):
        self.volts[terminal] = volts

    def bath_temperature(self):
        return self.bath

    def regulate(self, set_point):
        self.set_point = set_point

    def probe_temperature(self):
        return self.probe


class Wired:
    """A model's driver and its simulator. A test may replace `answer`, and `sent` holds each command."""

    def __init__(self, model, world, clock, keys):
        table = {"model": model, "address": "sim", **keys}
        add_presets({"instrument": {"it": table}}, None, preset_file, {})
        self.can = capabilities(model, Instrument.read(table).protocol)
        self.instrument = Instrument.read({"cards": list(self.can.cards)[:1] * bool(self.can.slots)} | table)
        module = import_module(f"thermobench.drivers.sim.instruments.{module_name(model)}")
        self.device = module.simulator(world, world, clock, self.instrument)
        self.answer, self.sent = self.device.receive, []
        self.driver = make_driver(model, connection_of(self.instrument), clock, lambda: DirectLink(self))

    def receive(self, data):
        self.sent.append(data.decode("latin-1").strip())
        return self.answer(data)


@pytest.fixture
def wire(world, clock):
    return lambda model, **keys: Wired(model, world, clock, keys)


@pytest.fixture
def connected(wire):
    def connected(model, **keys):
        wired = wire(model, **keys)
        wired.driver.connect()
        return wired

    return connected


@pytest.fixture
def clock():
    return VirtualClock()


@pytest.fixture
def world():
    return Fixed()


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def replay(clock):
    """Makes a driver that talks to a transcript, and fails the test if any of it is left over."""
    transcripts = []

    def replay(model, *steps, address="/dev/ttyUSB0", ending=b"\r", **settings):
        transcript = Transcript(steps, ending)
        transcripts.append(transcript)
        return make_driver(model, Connection(address, **settings), clock, lambda: transcript)

    yield replay
    for transcript in transcripts:
        assert not transcript.steps
        assert not transcript.unread.strip()


@pytest.fixture
def simulate(world, clock):
    return lambda model, **options: SIMULATORS[model](world, clock, **options)


@pytest.fixture
def direct(simulate, clock):
    """Makes a connected driver and its simulator."""

    def direct(model, **options):
        device = simulate(model, **options)
        connection = Connection("sim", cards=options.get("cards", ()), protocol=options.get("protocol"))
        driver = make_driver(model, connection, clock, lambda: DirectLink(device))
        driver.connect()
        return driver, device

    return direct


@pytest.fixture
def ask():
    return lambda device, *commands: device.receive("".join(f"{c}\n" for c in commands).encode()).decode().strip()
