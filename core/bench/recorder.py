"""The recorder's loop. It never waits for an instrument, so requests are answered in the middle of a scan.

One thread runs all of this, and it alone touches the run file. Each instrument has a thread of its own, and so has
the scan loop.
"""

import math
import sqlite3
import time
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from dataclasses import replace

import numpy as np

from thermobench.core.bench.alarms import Alarms
from thermobench.core.bench.clock import boot_time, is_virtual, shown_speed, time_suspended
from thermobench.core.bench.futures import finished, then
from thermobench.core.bench.hardware import Hardware
from thermobench.core.bench.hooks import MethodHooks, Simulation
from thermobench.core.bench.plan.progress import Observation
from thermobench.core.bench.plan.runner import PlanRunner
from thermobench.core.bench.scan.manual_entries import ManualEntries
from thermobench.core.bench.scan.scan_loop import ScanLoop
from thermobench.core.bench.scan.typed_text import require_clear_setting
from thermobench.core.errors import BenchError, InputError
from thermobench.core.numbers import duration
from thermobench.core.quality import Quality
from thermobench.core.run import summaries
from thermobench.core.run.editor import RunEditor
from thermobench.core.run.live_view import RecentScans
from thermobench.core.run.run import Run
from thermobench.core.run.steadiness import follow
from thermobench.core.store import request_queue, requests
from thermobench.core.store.checkpoints import Checkpoints
from thermobench.core.store.gate_record import GateState, Setting, not_confirmed
from thermobench.core.store.live import (
    AlarmKind,
    LiveView,
    PlanStatus,
    Reading,
    read_live,
    write_live,
)
from thermobench.core.store.request_queue import Pending
from thermobench.core.store.requests import Answer, Request
from thermobench.core.store.rows import RECORDER, Stamp
from thermobench.core.store.run_file import RunFile, explain
from thermobench.core.store.scans import Scans, append_scan

_POLL = 0.08  # real seconds between looks for a request
_CLOCK_STEP = 2.0  # seconds
_PUBLISH = 0.2  # real seconds between views, however fast the bench scans


class Recorder:
    def __init__(self, run: Run, hardware: Hardware, hooks: MethodHooks, simulation: Simulation | None) -> None:
        self.run, self.hardware, self._simulation = run, hardware, simulation
        self._file, self._writer, self._controls = run.file, hardware.writer, hardware.controls
        self.editor = RunEditor(run, hooks.check_study)
        self.manual = ManualEntries(run)
        operator = simulation.operator if simulation else None
        self.plan = PlanRunner(hooks.plan, hooks.steps, run, self._controls, self.editor, self._writer, operator)
        self.scans, self._scan_t, _ = run.file.extent()
        self._gate = hardware.gate
        self._trip = self._gate.trip
        self._suspended = time_suspended()
        self._before = read_live(run.file)
        self.alarms = Alarms(run.config, self._writer, self._before.alarms if self._before else [], self.plan.status)
        self._calendar = self._writer.clock.utc() - self._writer.now()
        self._reload()
        self._scan_loop = ScanLoop(run, hardware.acquisition, self._controls, self.manual, self._writer)
        make_finder = hooks.scanning.state_finder
        self._state_finder = make_finder(run, self.editor, self._writer) if make_finder else None
        self._checkpoints = Checkpoints(run.file)
        self._summarised = -summaries.SCANS
        self._entered: dict[str, float] = {}
        self._joining: set[int] = set()  # the entries that are in no scan yet
        self._unanswered: list[tuple[Pending, Future[Answer]]] = []
        self._published, self._unpublished = -np.inf, False

    def _reload(self) -> None:
        """Take up the run as the file has it: at the start, and when an amendment changes what its scans mean."""
        self.watch = follow(self.run, max(self._scan_t, self.run.setup.stamp.t))
        self.manual.reload()
        self._reload_typed()

    def _reload_typed(self) -> None:
        """Typed values have been put into scans that were taken already, or into one of their own."""
        self._recent = RecentScans(self.run)
        for name, column in self.manual.columns.items():
            entry = self.manual.standing.get(name)
            self.hardware.acquisition.last[column] = entry.value if entry else np.nan

    def begin(self, settings: Mapping[str, Setting] | None, asked: float) -> None:
        """Record the first scan, which shows whether these settings, of the time `asked`, are safe to resume.

        None is not to resume at all, as against with nothing on.
        """
        first = self.scans
        self.work(lambda: self.scans > first, serve=False)
        resumed = settings is not None and self._resume(settings, asked)
        if self._before and not resumed:
            for name, view in self._before.outputs.items():
                output = self._gate.outputs.get(name)
                if view.on and output and output.state and not output.is_live and name not in self._gate.unconfirmed:
                    output.record(RECORDER)
                    self._writer.add_diary("safety", f"{name} was on before the restart. Read back: {output.shown()}.")
        self.plan.after_restart(resumed or (not self._gate.outputs and self.run.config.safety.resume_heating))
        self.publish()

    def _resume(self, settings: Mapping[str, Setting], asked: float) -> bool:
        if not settings:
            return self._gate.state == GateState.RUNNING and self._gate.closed_at < asked
        had_mains = self._before is not None and self._before.host > boot_time()
        try:
            for sent in self._controls.resume(settings, asked, had_mains):
                sent.result()
        except BenchError as error:
            self._gate.close(f"The outputs are not resumed: {error}").exception()
            return False
        self._writer.add_diary("set", "The outputs are as before the restart, read back.")
        return True

    def work(self, until: Callable[[], object], serve: bool = True) -> None:
        with self._scan_loop.running():
            while True:
                self.step(serve)
                if until():
                    break
                self._idle()
        self._take_scans()

    def step(self, serve: bool = True) -> None:
        self._writer.wake.clear()
        self._scan_loop.step()
        self._take_scans()
        try:
            self._work_on_file(serve)
        except sqlite3.Error as error:  # scanning and the interlocks go on without the disk
            self._writer.report_failure(explain(error, self._file.path))
        self._review_alarms()
        self._notice_clock_step()

    def _idle(self) -> None:
        clock, scan_loop = self._writer.clock, self._scan_loop
        wake_at = math.inf if self._writer.failure else self.plan.wake_at
        if not scan_loop.threaded and not scan_loop.scanning:
            wake_at = min(wake_at, scan_loop.next_step)
        seconds = max(wake_at - self._writer.now(), 0.0)
        if is_virtual(clock):
            clock.sleep(min(seconds, _POLL) if scan_loop.scanning else seconds)
        elif self.hardware.acquisition.fast:
            time.sleep(min(seconds / clock.speed, _POLL))  # several scans go to the disk at once
        elif not self.editor.stale_summaries:
            self._writer.wake.wait(min(seconds / clock.speed, _POLL))

    def _take_scans(self) -> None:
        taken = [self._scan_loop.taken.popleft() for _ in range(len(self._scan_loop.taken))]
        if not taken:
            return
        scans, first = Scans.joined([each.scan for each in taken]), self.scans + 1
        self.scans, self._scan_t, self._unpublished = self.scans + len(taken), float(scans.t[-1]), True

        def write(file: RunFile) -> None:
            for number, each in enumerate(taken, first):
                t, utc = each.scan.t.item(), each.scan.utc.item()
                append_scan(file, number, t, utc, each.front, each.row.raw, each.row.quality)
                for entry in each.joining.values():
                    file.join_entry(entry.id, t)

        self._writer.write(write)
        self._joining -= {entry.id for each in taken for entry in each.joining.values()}
        self._recent.add(scans)
        self.watch.add(scans)
        self.alarms.review(scans)
        if self._state_finder:
            self._state_finder.add(scans)

    def _work_on_file(self, serve: bool) -> None:
        if not self._flush():
            return
        self.capture_found_states()
        self._checkpoints.make_if_due(self.scans)
        if serve:
            self._unanswered += [(pending, self._serve(pending)) for pending in request_queue.take(self._file)]
            while self._flush() and self.plan.advance(self._observation()):
                pass
        if self.scans - self._summarised >= summaries.SCANS:
            summaries.extend(self.run)
            self._summarised = self.scans // summaries.SCANS * summaries.SCANS
        self.editor.remake_some_summaries()
        ready = [(pending, future) for pending, future in self._unanswered if future.done()]
        if ready or self._writer.has_news or (self._unpublished and time.monotonic() - self._published > _PUBLISH):
            self.publish()  # before the answers, so that a command's effect shows as soon as it returns
        for pending, future in ready:
            error = future.exception()
            if error is not None and not isinstance(error, BenchError):
                raise error
            request_queue.answer(self._file, pending.id, error or future.result())
            self._unanswered.remove((pending, future))

    def capture_found_states(self) -> None:
        if self._state_finder:
            if self._gate.stopping:
                self._state_finder.finish()
            self._state_finder.capture_finished()

    def _review_alarms(self) -> None:
        alarms, plan, tripped, failure = self.alarms, self.plan, self._shown_trip(), self._writer.failure
        alarms.set_active(AlarmKind.INTERLOCK, {tripped: f"Interlock: {tripped}."} if tripped else {})
        if not self._gate.is_closing:
            unconfirmed = self._gate.unconfirmed
            texts = {name: f"{not_confirmed({name: why})}." for name, why in unconfirmed.items()}
            alarms.set_active(AlarmKind.UNCONFIRMED, texts)
        alarms.set_active(AlarmKind.DISK, {"run file": f"The run cannot be written: {failure}."} if failure else {})
        unreachable = self._controls.unreachable
        alarms.set_active(AlarmKind.LOOP, {name: f"Loop {name}: {why}." for name, why in unreachable.items()})
        asked, status = plan.question, plan.shown_status
        alarms.set_active(AlarmKind.QUESTION, {asked.text: f"The plan asks: {asked.text}"} if asked else {})
        endings = {PlanStatus.FINISHED: "The plan has finished.", PlanStatus.FAILED: f"The plan gave up: {plan.why}."}
        alarms.set_active(AlarmKind.PLAN, {status: endings[status]} if status in endings else {})

    def _shown_trip(self) -> str | None:
        """A trip is told once its outputs have been read back, or have failed to be."""
        trip = self._gate.trip
        if trip is None or not self._gate.is_closing:
            self._trip = trip
        return self._trip

    def _notice_clock_step(self) -> None:
        clock = self._writer.clock
        if (slept := time_suspended() - self._suspended) > _CLOCK_STEP:
            self._suspended += slept
            self.alarms.raise_alarm(AlarmKind.RESTART, f"The computer was suspended for {duration(slept)}.")
        step = clock.utc() - self._writer.now() - self._calendar
        if abs(step) > _CLOCK_STEP * max(shown_speed(clock), 1.0):
            self._calendar += step
            text = f"The computer's clock stepped by {step:+.0f} s. Run time and the scans' order are unharmed."
            self._writer.add_diary("run", text)

    def _flush(self) -> bool:
        while self._writer.changes:
            self.watch.restart(self._writer.changes.popleft(), self._writer.now())
        return self._writer.flush(self._file)

    def _observation(self) -> Observation:
        verdict = self.watch.verdict(self._scan_t)
        is_joining = bool(self._joining.difference(self.run.struck))
        return Observation(
            self._scan_t, verdict, self.watch.since, self.hardware.acquisition.input, self._entered, is_joining
        )

    def _serve(self, pending: Pending) -> Future[Answer]:
        try:
            return self.handle(pending.request, pending.operator, pending.made)
        except (BenchError, sqlite3.Error, TypeError, KeyError) as error:  # the last two: a client of another version
            failed: Future[Answer] = Future()
            failed.set_exception(error if isinstance(error, BenchError) else BenchError(f"it was not done: {error!r}"))
            return failed

    def handle(self, request: Request, operator: str, asked: float) -> Future[Answer]:
        """`asked` is when, by the host's monotonic clock. What needs an instrument is answered once it is read back."""
        stamp = self._writer.stamp(operator)
        match request:
            case requests.SetOutput(output, value):
                require_clear_setting(self.run.config, output, value)
                return then(self._controls.set(output, value, operator, asked), Answer)
            case requests.SetOutputFor(output, value, seconds):
                return then(self._controls.set(output, value, operator, asked, seconds), Answer)
            case requests.AllOff():
                return then(self._gate.close("All off", operator), Answer)
            case requests.Stop():
                return then(self._gate.stop(operator), Answer)
            case requests.Edit():
                answer = self._edit(stamp, request)
            case requests.Enter(channel, value):
                answer = self._enter(stamp, requests.EnterRounds([requests.Round({channel: value})]))
            case requests.EnterRounds():
                answer = self._enter(stamp, request)
            case requests.MendEntries(values):
                answer = self.manual.mend(stamp, values)
                self._reload_typed()
            case requests.WorkPlan(command, state):
                return then(self.plan.command(command, state, operator), Answer)
            case requests.AcknowledgeAlarms():
                answer = Answer(self.alarms.acknowledge(operator))
            case requests.ResetInterlock():
                answer = Answer(self._controls.reset(operator))
            case requests.SignAllOff():
                answer = Answer("Asked for this all-off.")
                self._file.add_diary(stamp, "safety", answer.text)
            case requests.SimulationRequest():
                if self._simulation is None:
                    raise InputError("this bench is not simulated")
                answer = Answer(self._simulation.handle(request))
            case _:
                raise TypeError(request)
        return finished(answer)

    def _enter(self, stamp: Stamp, request: requests.EnterRounds) -> Answer:
        answer, kept = self.manual.enter(stamp, request.rounds, request.ask)
        self._entered |= {entry.channel: stamp.t for entry in kept if entry.read_utc is None or self.run.by_hand}
        self._joining |= {entry.id for entry in kept if entry.scan_t is None}
        if any(entry.scan_t is not None for entry in kept):
            if self.run.by_hand:
                self.scans, self._scan_t, _ = self._file.extent()
            self._reload_typed()
        return answer

    def _edit(self, stamp: Stamp, edit: requests.Edit) -> Answer:
        if isinstance(edit, requests.CaptureState) and edit.start is None:
            if self._state_finder:
                return self._state_finder.capture_now(stamp, edit.name)
            return self.editor.keep_latest(stamp, edit.name, self.watch.verdict(self._scan_t), self.watch.since)
        converter = self.run.converter
        answer = self.editor.apply(stamp, edit)
        if self.run.converter is not converter:
            self._reload()
        return answer

    @property
    def stopped(self) -> bool:
        """The run is to end, and every output has been read back as safe."""
        return self._gate.stopping and self._gate.is_settled

    @property
    def finished(self) -> bool:
        return self.stopped and not self._unanswered and not self._writer.failure

    def publish(self) -> None:
        self._controls.remember_loops()
        self._writer.has_news = False
        if not self._flush():
            return
        now, clock = self._writer.now(), self._writer.clock
        verdict = self.watch.verdict(self._scan_t)
        gate, trip = self._gate.state, self._shown_trip()  # before the outputs, which are then no older than this
        outputs, loops = self._controls.views()
        view = LiveView(
            t=now,
            utc=clock.utc(),
            host=time.time(),
            speed=shown_speed(clock),
            fast_forward=is_virtual(clock),
            scans=self.scans,
            scan_t=self._scan_t,
            overruns=self._scan_loop.overruns,
            input=self.hardware.acquisition.input,
            channels=self._readings(),
            outputs=outputs,
            loops=loops,
            faults=self.hardware.faults,
            gate=gate,
            interlock=trip,
            unconfirmed=self._gate.unconfirmed,
            alarms=self.alarms.waiting,
            grace_ends=self._controls.interlocks.grace_ends,
            steady=verdict,
            plan=self.plan.view(now, verdict),
            first_t=self._file.first_t() if self.run.by_hand else 0.0,
        )
        write_live(self._file, view)
        self._published, self._unpublished = time.monotonic(), False

    def _readings(self) -> dict[str, Reading]:
        """A typed value shows at once, before it has joined a scan."""
        readings, waiting = self._recent.readings(), self.manual.waiting
        for name, entry in self.manual.standing.items():
            quality = Quality.FRESH if name in waiting else readings[name].quality
            readings[name] = replace(
                readings[name], value=entry.value, at=entry.t, quality=quality, last_digit=entry.resolution
            )
        for name, drift in self.watch.drifts.items():  # the figure that the verdict rests on
            readings[name] = replace(readings[name], drift=drift)
        return readings
