"""A simulated bench on a virtual clock, as fast as it can go, with a simulated operator at hand."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from thermobench.core.bench.clock import VirtualClock
from thermobench.core.bench.recorder import Recorder
from thermobench.core.errors import BenchError, InputError
from thermobench.core.methods.bench_hooks import scan_hooks
from thermobench.core.service.apparatus import apparatus_of
from thermobench.core.service.configuration import LoadedConfig
from thermobench.core.service.factory import InstrumentFactory
from thermobench.core.service.folder import BenchFolder
from thermobench.core.service.messages import RecorderOptions
from thermobench.core.service.run_lifecycle import begin_recording, prepare_gate_record
from thermobench.core.store.live import PlanStatus
from thermobench.core.store.requests import Enter, PlanCommand, PushSwitch, Request, WorkPlan
from thermobench.core.units import convert, unit
from thermobench.drivers.factory import FACTORY
from thermobench.drivers.sim.bench import SimulatedBench

OPERATOR = "simulator"


class PlanFailedError(BenchError):
    def __init__(self, why: str, hours: float) -> None:
        super().__init__(f"the plan did not finish: {why} (after {hours:.1f} bench hours)")
        self.why = why


class Rehearsal:
    """There is no `simulation` where the instruments are a laboratory's own models."""

    def __init__(self, recorder: Recorder, simulation: SimulatedBench | None) -> None:
        self.recorder, self.simulation = recorder, simulation
        self.on_scan: Callable[[], None] = lambda: None

    @property
    def seconds(self) -> float:
        return self.recorder.hardware.writer.now()

    def ask(self, request: Request) -> str:
        answer = self.recorder.handle(request, OPERATOR, time.monotonic())
        self.recorder.publish()
        return answer.result().text

    def run(self, seconds: float = math.inf, until: Callable[[], object] = lambda: False) -> None:
        end = self.seconds + seconds

        def done() -> object:
            self._answer_question()
            self.on_scan()
            return self.seconds >= end or until()

        self.recorder.work(done)

    def run_plan(self, until: Callable[[], object] = lambda: False) -> None:
        """Start the plan, and work it until then or to its end."""
        plan = self.recorder.plan
        try:
            self.ask(WorkPlan(PlanCommand.START))
        except InputError:
            raise
        except BenchError as error:  # an interlock tripped at the first scan
            raise PlanFailedError(str(error), self.seconds / 3600) from None
        self.run(until=lambda: plan.status != PlanStatus.RUNNING or until())
        if plan.status not in (PlanStatus.RUNNING, PlanStatus.FINISHED):
            raise PlanFailedError(self.recorder.hardware.gate.trip or plan.why, self.seconds / 3600)

    def _answer_question(self) -> None:
        if (question := self.recorder.plan.question) is None:
            return
        if not question.input and not question.enter:
            self.ask(WorkPlan(PlanCommand.RESUME))
        elif self.simulation is None:
            why = f"nobody can do on your own instruments what the plan asks: {question.text.rstrip('.')}"
            raise PlanFailedError(why, self.seconds / 3600)
        elif question.input:
            self.ask(PushSwitch("front" if question.input == "front" else "rear"))
        elif question.enter and question.enter not in self.recorder.manual.waiting:
            self.read_out(question.enter)

    def read_out(self, channel: str) -> None:
        """Type what an unconnected meter shows: the rig's own, the room's, or else the reference thermometer's."""
        assert self.simulation is not None
        rig = self.simulation.rig
        if (value := rig.shows(channel)) is None:
            shown = unit(self.recorder.run.config.channel[channel].shown_unit)
            if shown.dimension != unit("°C").dimension:
                raise InputError(
                    f"the simulated rig has no meter that shows '{channel}'; only temperatures can be rehearsed"
                )
            celsius = round(rig.room, 1) if channel == "room" else round(rig.temperatures()[None], 3)
            value = convert(celsius, unit("°C"), shown)
        self.ask(Enter(channel, f"{value:.9g}"))


@contextmanager
def rehearsing(
    bench: BenchFolder, loaded: LoadedConfig, start: float | None = None, factory: InstrumentFactory = FACTORY
) -> Iterator[Rehearsal]:
    """The run and the rig are left in `bench`, as they stand at the end. `start` is the calendar time to begin at."""
    if not loaded.config.simulated:
        raise InputError(f"{loaded.path}: it has no instruments, so there is nothing to rehearse")
    bench.private.mkdir(parents=True, exist_ok=True)
    prepare_gate_record(bench, None)
    clock = VirtualClock(time.time() if start is None else start)
    with (
        apparatus_of(factory, bench, loaded, clock, scan_hooks(loaded.config)) as apparatus,
        begin_recording(bench, loaded, apparatus, RecorderOptions(OPERATOR), None) as recorder,
    ):
        recorder.run.file.db.execute("PRAGMA synchronous = OFF")  # nothing here is worth a wait for the disk
        yield Rehearsal(recorder, apparatus.simulation if isinstance(apparatus.simulation, SimulatedBench) else None)
        recorder.publish()
