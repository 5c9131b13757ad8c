"""The control core on a bench of two fake instruments, with no run file. A test gives the scans and moves the clock."""

import tomllib
from collections import deque
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from dataclasses import replace
from functools import cache, partial
from time import monotonic

from thermobench.core.bench.clock import VirtualClock
from thermobench.core.bench.hardware import Hardware
from thermobench.core.bench.hooks import ScanHooks
from thermobench.core.bench.interfaces import OutputState
from thermobench.core.bench.run_writer import RunWriter
from thermobench.core.config.bench import BenchConfig
from thermobench.core.errors import BenchError, InstrumentError, RefusalError
from thermobench.core.quality import FRESH, QUALITIES
from thermobench.core.store.gate_record import GateFile, read_gate_record

# The heater is set in volts and the guard in watts. 10 V are 10 W, and 5 V are the heater's safe power.
CONFIG = """
interlock = [{ channels = ["a", "b"], above = 80 }]
safety = { hardware_cutout = true, plausibility = false }

[instrument]
meter = { model = "fake", address = "sim" }
supply = { model = "fake", address = "sim" }
bath = { model = "fake", address = "sim" }

[channel]
a = { source = "meter:a", unit = "°C" }
b = { source = "meter:b", unit = "°C" }
plate = { formula = "mean(a, b)", unit = "°C" }
ring = { source = "meter:ring", unit = "°C" }
fluid = { source = "meter:fluid", unit = "°C" }
watts = { source = "meter:watts", unit = "mW" }
gap = { source = "meter:gap", unit = "mV" }

[output]
bath = { instrument = "bath", unit = "°C", min = 5, max = 80, safe = 20 }

[output.heater]
instrument = "supply"
unit = "V"
max = 20
resistance = "10 ohm"
safe_power = "2.5 W"
heat_capacity = "100 J/K"

[output.guard]
instrument = "supply"
terminal = 2
unit = "W"
max = 40
resistance = "10 ohm"
safe_power = "10 W"
heat_capacity = "200 J/K"

[loop]
balance = { channel = "gap", output = "guard", min = -1, max = 1, sensitivity = "0.5 mV/K", follows = "heater" }
hot = { channel = "plate", output = "heater", min = 0, max = 75, response = "100 s" }
cold = { channel = "fluid", output = "bath", min = 0, max = 75, response = "30 s" }
"""
POWER_LOOP = 'loop.power = { channel = "watts", output = "heater", min = 0, max = 30000 }'
PLAUSIBILITY = "safety.plausibility = true"


@cache
def configured(*changes):
    """Each change is `dotted.key = value` in TOML, or only the key, to remove it."""
    written = tomllib.loads(CONFIG)
    for change in changes:
        path, _, value = change.partition(" = ")
        *tables, key = path.split(".")
        table = written
        for name in tables:
            table = table.setdefault(name, {})
        if value:
            table[key] = tomllib.loads(f"value = {value}")["value"]
        else:
            del table[key]
    return BenchConfig.model_validate(written)


def answer(future):
    """It never waits, so that an answer that does not come is a failure and no hang."""
    return future.result(timeout=0)


def refusal(call, *arguments, **keys):
    """The words of the error, whether it is raised at once or comes as the answer."""
    try:
        outcome = call(*arguments, **keys)
        if isinstance(outcome, Future):
            answer(outcome)
    except BenchError as error:
        return str(error)
    raise AssertionError("it was not refused")


class FakeSource:
    def __init__(self, identity, sent):
        self.identity, self.sent = identity, sent
        self.states = dict.fromkeys((1, 2), OutputState(0.0, False))
        self.limits = {}
        self.silent = False
        self.fails = {}  # the error that a command raises, by its name
        self.fails_after = {}  # the same, but once the command has been obeyed

    def press(self, terminal=1, **changes):
        self.states[terminal] = replace(self.states[terminal], **changes)

    def refuse(self, *commands):
        self.fails = dict.fromkeys(commands, RefusalError("refused"))

    def _obey(self, command, terminal, **changes):
        if self.silent:
            raise InstrumentError("no answer")
        if command in self.fails:
            raise self.fails[command]
        if changes:
            self.sent.append((self.identity, command, terminal))
            self.press(terminal, **changes)
        if command in self.fails_after:
            raise self.fails_after[command]
        return self.states[terminal]

    def connect(self):
        self._obey("connect", 1)
        return self.identity

    def close(self):
        pass

    def limit(self, terminal, limits):
        self.limits[terminal] = limits

    def drive(self, terminal, value):
        return self._obey("drive", terminal, set_point=value, on=True)

    def adjust(self, terminal, value):
        return self._obey("adjust", terminal, set_point=value)

    def switch_off(self, terminal):
        return self._obey("switch_off", terminal, on=False)

    def state(self, terminal):
        return self._obey("state", terminal)


class WatchedSource(FakeSource):
    def __init__(self, identity, sent, time):
        super().__init__(identity, sent)
        self.times = {1: time}

    def watchdog_time(self, terminal):
        return self.times[terminal]

    def arm(self, terminal):
        self._obey("arm", terminal, alarm=None)

    def disarm(self, terminal):
        self._obey("disarm", terminal, alarm=None)


class Queue(Executor):
    """An instrument's thread. It works at once, unless it is held."""

    def __init__(self):
        self.jobs, self.held, self._busy = deque(), False, False

    def submit(self, job, *arguments):
        self.jobs.append((future := Future(), partial(job, *arguments)))
        if not self.held and not self._busy:
            self.release()
        return future

    def work(self):
        future, job = self.jobs.popleft()
        self._busy = True
        try:
            outcome = job()
        except BenchError as error:
            future.set_exception(error)
        else:
            future.set_result(outcome)
        finally:
            self._busy = False

    def release(self):
        self.held = False
        while self.jobs:
            self.work()


class Notebook(RunWriter):
    """Keeps in lists what would go to the run file."""

    def __init__(self, clock):
        super().__init__(clock)
        self.diary, self.set_points = [], []

    def add_diary(self, kind, text, operator="recorder"):
        self.diary.append((kind, text, operator))

    def add_set_point(self, name, value, mode, operator, cause=""):
        self.set_points.append((name, value, mode, operator))


class WatchedGateFile(GateFile):
    def __init__(self, path):
        super().__init__(path)
        self.synced = self.record  # what would outlive a power cut

    def sync(self):
        self.synced = self.record


class SmallBench:
    def __init__(self, path, changes, speed=VirtualClock.speed, advice="", connect=True, watchdog=False):
        self.path, self.config, self._advice = path, configured(*changes), advice
        self.clock = VirtualClock()
        self.clock.speed = speed
        self.writer = Notebook(self.clock)
        self.diary, self.set_points, self.sent = self.writer.diary, self.writer.set_points, []
        self.supply, self.bath = FakeSource("supply 1", self.sent), FakeSource("bath 1", self.sent)
        if watchdog is not False:  # None is a driver that could have one, on a bath that has none
            self.bath = WatchedSource("bath 1", self.sent, watchdog)
        self.readings = dict.fromkeys(self.config.channel, 20.0) | {"watts": 0.0, "gap": 0.0}
        self.averaged = {"plate": ["a", "b"]}
        self.file = None
        self.restart(connect)

    def restart(self, connect=True):
        """As after a kill: only the instruments and the gate's file remember anything."""
        if self.file:
            self.file.close()
        self.file, self.queues = WatchedGateFile(self.path), {"supply": Queue(), "bath": Queue()}
        drivers, hooks = {"supply": self.supply, "bath": self.bath}, ScanHooks(trip_advice=self._advice)
        hardware = Hardware(
            self.config, drivers, dict.fromkeys(drivers), self.writer, self.file, hooks, self.queues.get
        )
        self.gate, self.controls, self.outputs = hardware.gate, hardware.controls, hardware.gate.outputs
        if connect:
            self.look()
        self.forget()

    def forget(self):
        for each in (self.diary, self.set_points, self.sent):
            each.clear()

    @property
    def stored(self):
        return read_gate_record(self.path)

    @property
    def on(self):
        """What the instruments themselves say: the set point of each output that is on."""
        found = {}
        for name, output in self.config.output.items():
            if (state := getattr(self, output.instrument).states[output.terminal]).on:
                found[name] = output.from_terminal(state.set_point)
        return found

    @contextmanager
    def held(self, instrument="supply"):
        """Its jobs wait until the end of the block."""
        self.queues[instrument].held = True
        yield self.queues[instrument]
        self.queues[instrument].release()

    def ask(self, name, text, seconds=None):
        return self.controls.set(name, str(text), "Ann", monotonic(), seconds)

    def set(self, name, text, seconds=None):
        return answer(self.ask(name, text, seconds))

    def look(self):
        for name, output in self.outputs.items():
            if not self.queues[output.instrument.name].held:
                output.instrument.submit(partial(self.gate.look, name))

    def wait(self, seconds):
        self.clock.sleep(seconds)
        self.controls.tick()

    def row(self, **readings):
        """Readings stand until they are given anew. A word is a quality, with a value that must not be believed."""
        self.readings |= readings
        values = [999.0 if isinstance(each, str) else each for each in self.readings.values()]
        quality = [QUALITIES.index(each) if isinstance(each, str) else FRESH for each in self.readings.values()]
        return self.writer.now(), values, quality

    def scan(self, after=10.0, **readings):
        """In the scan loop's order, but with no tick."""
        self.clock.sleep(after)
        self.look()
        row = self.row(**readings)
        self.controls.review(*row, self.averaged)
        self.controls.work_loops(*row)
