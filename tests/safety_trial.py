"""A seeded, stateful trial of the control core: whenever it says off, safe or tripped, the instrument must agree.

The real recorder runs, but each instrument's thread is a queue that the trial works in a random order. Between any two
commands on a wire, a signal, a request or a press on a panel may come. The instruments outlive every recorder.
"""

import random
import re
import sqlite3
import time
from collections import Counter, deque
from concurrent.futures import Executor, Future
from contextlib import ExitStack, contextmanager, suppress
from functools import partial

from thermobench.core.bench.clock import VirtualClock
from thermobench.core.errors import BenchError
from thermobench.core.methods.bench_hooks import scan_hooks
from thermobench.core.service.apparatus import apparatus_of
from thermobench.core.service.configuration import load_config
from thermobench.core.service.factory import Instruments
from thermobench.core.service.folder import BenchFolder
from thermobench.core.service.messages import RecorderOptions
from thermobench.core.service.run_lifecycle import begin_recording, end_recording, prepare_gate_record, unfinished_run
from thermobench.core.service.status import read_status
from thermobench.core.service.templates import rigs, template
from thermobench.core.store import requests
from thermobench.core.store.gate_record import GateState
from thermobench.drivers.factory import DriverFactory, connection_of
from thermobench.drivers.instruments.catalogue import make_driver
from thermobench.drivers.sim.bench import SimulatedBench
from thermobench.drivers.sim.direct_link import DirectLink
from thermobench.drivers.sim.fault_kinds import KINDS

RIGS = [rig for rig in rigs() if "[output." in template(rig)]
OPERATORS = ("first operator", "second operator")


class Queue(Executor):
    """An instrument's thread, which works only when the trial says so."""

    def __init__(self, trial):
        self.trial, self.jobs, self.busy = trial, deque(), False

    def submit(self, job, *arguments):
        self.jobs.append((future := Future(), partial(job, *arguments)))
        while self.trial.at_once and self.jobs and not self.busy:
            self.work()
        return future

    def work(self):
        future, job = self.jobs.popleft()
        self.busy = True
        try:
            outcome = job()
        except BenchError as error:
            self.busy = False
            future.set_exception(error)
        else:
            self.busy = False
            future.set_result(outcome)


class LastingInstruments(DriverFactory):
    def __init__(self, trial):
        self.trial = trial

    @contextmanager
    def instruments(self, config, truth, writer, state):
        drivers = {}
        for name, instrument in config.instrument.items():
            cable = self.trial.simulation.faults.cables[name]
            link = partial(cable.open, partial(DirectLink, Wire(self.trial, cable)))
            drivers[name] = make_driver(instrument.model, connection_of(instrument), writer.clock, link)
        yield Instruments(drivers, self.trial.simulation)


class Wire:
    def __init__(self, trial, cable):
        self.trial, self.cable = trial, cable

    def receive(self, data):
        self.trial.interrupt()
        was_on = self.trial.switched_on()
        reply = self.cable.receive(data)
        for name in self.trial.switched_on() - was_on:
            if not self.trial.may_switch_on(name):
                self.trial.wrong.append(f"{name} was switched on, and nobody had asked for that")
        return reply


class Trial:
    def __init__(self, folder, rig, seed):
        self.draw, self.seen, self.story = random.Random(f"{rig} {seed}"), Counter(), deque(maxlen=60)
        (folder / "config.toml").write_text(template(rig), encoding="utf-8")
        self.bench, self.factory, self.clock = BenchFolder(folder), LastingInstruments(self), VirtualClock(1.8e9)
        self.bench.private.mkdir()
        resume = f"safety.resume_heating={self.draw.choice(['true', 'false'])}"
        self.loaded = load_config(self.factory, self.bench.config, [resume, f"simulation.seed={seed}"])
        self.config = self.loaded.config
        self.simulation = SimulatedBench(self.loaded.truth, self.config, self.clock)
        self.pressed = set()  # outputs that a hand has changed since the recorder last had time to look
        self.asked = []  # each output that is being set, and the answer to come
        self.wrong = []  # not asserted on the spot, where a future would swallow the exception
        self.at_once = self.interrupting = False
        self.start()

    # What the instruments say, asked directly

    def state_of(self, name):
        """Whether it is on, and its set point."""
        output = self.config.output[name]
        saved = self.simulation.devices[output.instrument].save()
        if "outputs" in saved:
            own = saved["outputs"][output.terminal - 1]
            return saved["general"] and own["armed"], output.from_terminal(own["volts"])
        if "running" in saved:
            return saved["running"], saved["set_point"]
        return saved["set_point"] > output.low, saved["set_point"]  # a controller is stopped by its lowest set point

    def switched_on(self):
        return {name for name in self.config.output if self.state_of(name)[0]}

    def is_safe(self, name):
        (on, set_point), output = self.state_of(name), self.config.output[name]
        return not on or set_point == (0 if output.is_heater else output.safe_point)

    def may_switch_on(self, name):
        return self.starting or any(each == name and not answer.done() for each, answer in self.asked)

    # What the product says

    def check_words(self, text):
        found = re.search(r"Read back: (.*?)\.( |$)", text)
        for name, said in (part.split()[:2] for part in found[1].split(", ")) if found else ():
            if name not in self.pressed and not self.starting:
                on, set_point = self.state_of(name)
                self.seen["words"] += 1
                if on if said in ("off", "stopped") else set_point != float(said):
                    self.wrong.append(f"untrue: {text}")

    def check_gate(self):
        self.seen["heating"] += not all(map(self.is_safe, self.config.output))
        if self.gate.state == GateState.TRIPPED or self.recorder.stopped:
            self.seen["safe"] += 1
            live = [name for name in self.config.output if name not in self.pressed and not self.is_safe(name)]
            assert not live, f"the gate is {self.gate.state} with {live} on"

    def check_status(self):
        status = read_status(self.bench).as_json()
        for name, view in status["outputs"].items():
            if view["on"] is not None and name not in self.pressed:
                self.seen["status"] += 1
                assert view["on"] == self.state_of(name)[0], f"status says {view} of {name}"
        assert status["interlock"] == self.gate.trip

    # The recorder's life

    def start(self):
        self.stack, self.queues, self.disk_works = ExitStack(), [], True
        self.at_once = self.starting = True
        self.simulation.fault("clear") if not unfinished_run(self.bench) else self.clear("wrong-instrument")
        resumed = unfinished_run(self.bench)
        prepare_gate_record(self.bench, resumed)
        hooks = scan_hooks(self.config)
        apparatus = self.stack.enter_context(
            apparatus_of(self.factory, self.bench, self.loaded, self.clock, hooks, self.make_queue)
        )
        self.gate, self.writer = apparatus.hardware.gate, apparatus.hardware.writer
        self.recorder = self.stack.enter_context(
            begin_recording(self.bench, self.loaded, apparatus, RecorderOptions(), resumed)
        )
        self.recorder.run.file.db.execute("PRAGMA synchronous = OFF")
        self.listen()
        self.at_once = self.starting = False

    def make_queue(self, name):
        self.queues.append(Queue(self))
        return self.queues[-1]

    def listen(self):
        add_diary, set_output, flush = self.writer.add_diary, self.gate.set, self.writer.flush

        def hear_diary(kind, text, *rest):
            self.story.append(f"    diary: {text}")
            self.check_words(text)
            add_diary(kind, text, *rest)

        def hear_set(name, *arguments, **keys):
            self.asked.append((name, answer := set_output(name, *arguments, **keys)))
            return answer

        def flush_if_it_can(file):
            if self.disk_works:
                self.writer.failure = None
                return flush(file)
            self.writer.failure = "the disk is full"
            return False

        self.writer.add_diary, self.gate.set, self.writer.flush = hear_diary, hear_set, flush_if_it_can

    def kill(self):
        """Jobs that had not reached their instrument never do."""
        trip = self.gate.trip
        for queue in self.queues:
            queue.jobs.clear()
        self.stack.close()
        self.asked.clear()
        self.clock.sleep(self.draw.choice([1, 30]))
        self.start()
        assert not trip or self.gate.trip, "a trip was forgotten at a restart"

    def terminate(self):
        self.at_once = True
        self.drain()
        end_recording(self.recorder, "Recorder ended by a signal")
        self.kill() if unfinished_run(self.bench) else self.next_run()

    def next_run(self):
        self.seen["runs"] += 1
        assert all(self.is_safe(name) or name in self.pressed for name in self.config.output)
        self.stack.close()
        self.asked.clear()
        self.start()

    # What may happen

    def ask(self, request):
        self.story.append(f"  {request}")
        if self.disk_works:  # else it never reaches the recorder
            with suppress(BenchError):
                self.recorder.handle(request, self.draw.choice(OPERATORS), time.monotonic())

    def set_something(self):
        name = self.draw.choice([*self.config.output, *self.config.loop])
        low, high = self.config.span_of(name)
        value = self.draw.choice([f"{self.draw.uniform(low, high):.1f}"] * 4 + ["off", "hold"])
        self.ask(requests.SetOutput(name, value))

    def work_plan(self):
        self.ask(requests.WorkPlan(self.draw.choice(list(requests.PlanCommand)[:4])))

    def signal_all_off(self):
        self.gate.close("All off")

    def stop(self):
        self.ask(requests.Stop())

    def reset(self):
        self.ask(requests.ResetInterlock())

    def press(self):
        self.pressed.add(name := self.draw.choice(list(self.config.output)))
        self.story.append(f"  {self.simulation.fault('panel', name)}")

    def fault(self):
        faults = self.simulation.faults
        kind = self.draw.choice([kind for kind in KINDS if kind != "panel" and faults.targets(kind)])
        target = self.draw.choice(faults.targets(kind))
        if kind in ("power-cycle", "bath-alarm"):  # like a hand, these change an output behind the recorder's back
            self.pressed |= {name for name, each in self.config.output.items() if each.instrument == target}
        self.story.append(f"  {self.simulation.fault(kind, target)}")

    def clear(self, only=None):
        for kind, target in list(self.simulation.faults._active):
            if only in (None, kind):
                self.simulation.fault("clear", target)

    def break_disk(self):
        self.disk_works = not self.disk_works

    def work_a_job(self):
        if ready := [queue for queue in self.queues if queue.jobs and not queue.busy]:
            self.draw.choice(ready).work()

    def step(self):
        with suppress(sqlite3.Error):
            self.recorder.step()

    def wait(self):
        self.clock.sleep(self.draw.choice([0.1, 1.0, 1.0, 3.0]) * self.config.bench.scan_period)

    def drain(self):
        while any(queue.jobs for queue in self.queues):
            self.work_a_job()

    def settle(self):
        """With every fault mended and time to look, nothing is excused any more."""
        self.clear()
        self.disk_works = self.interrupting = True
        for _ in range(4):
            self.clock.sleep(max(self.config.bench.scan_period, 21.0))
            for _ in range(3):
                self.step()
                self.drain()
        self.interrupting = False
        self.pressed.clear()
        self.step()
        self.recorder.publish()
        assert self.gate.is_settled, "it has given up on an output"
        if not any(queue.jobs for queue in self.queues):
            self.check_status()

    def interrupt(self):
        """Between two commands on a wire."""
        if not self.at_once and not self.interrupting and self.draw.random() < 0.02:
            self.interrupting = True
            self.seen["interruptions"] += 1
            self.do(self.draw.choice([self.signal_all_off, self.set_something, self.press, self.step, self.work_a_job]))
            self.interrupting = False

    def do(self, action):
        self.story.append(action.__name__)
        action()
        self.check_gate()
        assert not self.wrong, self.wrong

    def run(self, steps):
        weights = {
            self.work_a_job: 30,
            self.step: 18,
            self.wait: 8,
            self.set_something: 14,
            self.reset: 5,
            self.clear: 3,
            self.settle: 2,
            self.fault: 2,
            self.work_plan: 2,
            self.press: 1,
            self.signal_all_off: 1,
            self.break_disk: 0.7,
            self.stop: 0.7,
            self.kill: 0.7,
            self.terminate: 0.3,
        }
        try:
            for action in self.draw.choices(list(weights), list(weights.values()), k=steps):
                self.do(action)
                if self.recorder.finished:
                    self.terminate()
            self.do(self.settle)
            self.do(self.stop)
            self.do(self.settle)
            assert self.recorder.stopped
        except AssertionError as error:
            raise AssertionError("\n".join([*self.story, str(error)])) from error
        finally:
            self.stack.close()
        return self.seen
