"""The recorder's loop. It never waits for an instrument, so requests are answered in the middle of a scan.

One thread runs all of this, and it alone touches the run file. Each instrument has a thread of its own, and so has
the scan loop of a fast bench.
"""

import sqlite3
import time
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace

import numpy as np

from thermobench.core.bench.clock import is_virtual, shown_speed
from thermobench.core.bench.hardware import Hardware
from thermobench.core.bench.hooks import MethodHooks, Simulation
from thermobench.core.bench.plan.progress import Observation
from thermobench.core.bench.plan.runner import PlanRunner
from thermobench.core.bench.safety.alarms import Alarms
from thermobench.core.bench.scan.manual_entries import ManualEntries
from thermobench.core.bench.scan.scan_loop import ScanLoop
from thermobench.core.errors import BenchError, InputError
from thermobench.core.quality import Quality
from thermobench.core.run import summaries
from thermobench.core.run.editor import RunEditor
from thermobench.core.run.live_view import RecentScans
from thermobench.core.run.run import Run
from thermobench.core.run.steadiness import follow
from thermobench.core.store import request_queue, requests
from thermobench.core.store.live import (
    AlarmKind,
    LiveView,
    PlanStatus,
    Reading,
    read_live,
    read_loops,
    read_outputs,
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
_BEFORE_SHUTDOWN = "left"  # the key under which the run file keeps the outputs as they were


class Recorder:
    def __init__(self, run: Run, hardware: Hardware, hooks: MethodHooks, simulation: Simulation | None) -> None:
        self.run, self.hardware, self._simulation = run, hardware, simulation
        self._file, self._writer, self._controls = run.file, hardware.writer, hardware.controls
        self.editor = RunEditor(run, hooks.check_study)
        self.manual = ManualEntries(run)
        operator = simulation.operator if simulation else None
        self.plan = PlanRunner(hooks.plan, hooks.steps, run, self._controls, self.editor, self._writer, operator)
        self.scans, self._scan_t, _ = run.file.extent()
        self.stopped = False  # a request to stop has been carried out
        self._before = read_live(run.file)
        self._controls.tripped = self._before.interlock if self._before else None
        self.alarms = Alarms(run.config, self._writer, self._before.alarms if self._before else [], self.plan.status)
        self._calendar = self._writer.clock.utc() - self._writer.now()
        self._reload()
        self._scan_loop = ScanLoop(run, hardware.acquisition, self._controls, self.manual, self._writer)
        make_finder = hooks.scanning.state_finder
        self._state_finder = make_finder(run, self.editor, self._writer) if make_finder else None
        self._summarised = -summaries.SCANS
        self._entered: dict[str, float] = {}
        self._unanswered: list[tuple[Pending, Future[Answer]]] = []
        self._published, self._unpublished = -np.inf, False

    def _reload(self) -> None:
        """Take up the run as the file has it: at the start, and when an amendment changes what its scans mean."""
        self._recent = RecentScans(self.run)
        self.watch = follow(self.run, self._scan_t)
        self.manual.reload()
        for name, column in self.manual.columns.items():
            entry = self.manual.standing.get(name)
            self.hardware.acquisition.last[column] = entry.value if entry else np.nan

    def begin(self, resume_heating: bool) -> None:
        """Record the first scan, which shows whether it is safe to heat on."""
        first = self.scans
        self.work(lambda: self.scans > first, serve=False)
        restored = resume_heating and self._restore_outputs()
        if restored:
            self._writer.add_diary("set", "The outputs are as before the restart.")
        elif self._before:
            if resume_heating:
                self.hardware.heaters_off()
            for name, view in self._before.outputs.items():
                if view.on and (output := self._controls.outputs.get(name)) and output.settings.is_heater:
                    output.record(RECORDER)
                    self._writer.add_diary("safety", f"{name} was on before the restart, and is now off.")
        self._writer.write(lambda file: file.put(_BEFORE_SHUTDOWN, None))
        self.plan.after_restart(restored)
        self.publish()

    def remember_outputs(self) -> None:
        """Before a shutdown makes them safe, for `resume_heating`."""
        views = self._controls.views()
        self._writer.write(lambda file: file.put(_BEFORE_SHUTDOWN, views))

    def _restore_outputs(self) -> bool:
        if self._before is None:
            return False
        outputs, loops = self._before.outputs, self._before.loops
        if remembered := self._file.get(_BEFORE_SHUTDOWN):
            outputs, loops = read_outputs(remembered[0]), read_loops(remembered[1])
        futures = self._controls.restore(outputs, loops)
        return bool(futures) and not any(future.exception() for future in futures)

    def work(self, until: Callable[[], object], serve: bool = True) -> None:
        with self._scan_loop.running():
            while True:
                self._writer.wake.clear()
                self._scan_loop.step()
                self._take_scans()
                try:
                    self._work_on_file(serve)
                except sqlite3.Error as error:  # scanning and the interlocks go on without the disk
                    self._writer.report_failure(explain(error, self._file.path))
                self._review_alarms()
                self._notice_clock_step()
                if until():
                    break
                self._idle()
        self._take_scans()

    def _idle(self) -> None:
        clock, scan_loop = self._writer.clock, self._scan_loop
        until_due = scan_loop.due - self._writer.now()
        if is_virtual(clock):
            clock.sleep(until_due)
        elif scan_loop.threaded:
            time.sleep(_POLL)  # several scans go to the disk at once
        elif not self.editor.stale_summaries:
            self._writer.wake.wait(_POLL if scan_loop.scanning else min(until_due / clock.speed, _POLL))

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
        self._entered |= {name: entry.stamp.t for each in taken for name, entry in each.joining.items()}
        self._recent.add(scans)
        self.watch.add(scans)
        self.alarms.review(scans)
        if self._state_finder:
            self._state_finder.add(scans)

    def _work_on_file(self, serve: bool) -> None:
        if not self._flush():
            return
        if self._state_finder:
            self._state_finder.capture_finished()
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

    def _review_alarms(self) -> None:
        alarms, plan, tripped, failure = self.alarms, self.plan, self._controls.tripped, self._writer.failure
        alarms.set_active(AlarmKind.INTERLOCK, {tripped: f"Interlock: {tripped}."} if tripped else {})
        alarms.set_active(AlarmKind.DISK, {"run file": f"The run cannot be written: {failure}."} if failure else {})
        asked = plan.question
        alarms.set_active(AlarmKind.QUESTION, {asked.text: f"The plan asks: {asked.text}"} if asked else {})
        endings = {PlanStatus.FINISHED: "The plan has finished.", PlanStatus.FAILED: f"The plan gave up: {plan.why}."}
        alarms.set_active(AlarmKind.PLAN, {plan.status: endings[plan.status]} if plan.status in endings else {})

    def _notice_clock_step(self) -> None:
        clock = self._writer.clock
        step = clock.utc() - self._writer.now() - self._calendar
        if abs(step) > _CLOCK_STEP * max(shown_speed(clock), 1.0):
            self._calendar += step
            text = f"The computer's clock stepped by {step:+.0f} s. Run time and the scans' order are unharmed."
            self._writer.add_diary("run", text)

    def _flush(self) -> bool:
        while self._writer.changes:
            self.watch.restart(self._writer.changes.popleft())
        return self._writer.flush(self._file)

    def _observation(self) -> Observation:
        verdict = self.watch.verdict(self._scan_t)
        return Observation(self._scan_t, verdict, self.watch.since, self.hardware.acquisition.input, self._entered)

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
                return _answer_later(self._controls.set(output, value, operator, asked))
            case requests.AllOff():
                return _answer_later(self.hardware.all_off("All off", operator))
            case requests.Stop():
                return _answer_later(self._stop(operator))
            case requests.Edit():
                answer = self._edit(stamp, request)
            case requests.Enter(channel, value):
                answer = Answer(self.manual.enter(stamp, channel, value))
            case requests.WorkPlan(command, state):
                answer = Answer(self.plan.command(command, state, operator))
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
        done: Future[Answer] = Future()
        done.set_result(answer)
        return done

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

    def _stop(self, operator: str) -> Future[str]:
        def mark_stopped(_: object) -> None:
            self.stopped = True

        future = self.hardware.all_off("Run stopped", operator)
        if self._state_finder:
            self._state_finder.finish()
            self._state_finder.capture_finished()
        future.add_done_callback(mark_stopped)
        return future

    @property
    def finished(self) -> bool:
        return self.stopped and not self._unanswered

    def publish(self) -> None:
        self._writer.has_news = False
        if not self._flush():
            return
        now, clock = self._writer.now(), self._writer.clock
        verdict = self.watch.verdict(self._scan_t)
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
            interlock=self._controls.tripped,
            alarms=self.alarms.waiting,
            grace_ends=self._controls.interlocks.grace_ends,
            steady=verdict,
            plan=self.plan.view(now, verdict),
        )
        write_live(self._file, view)
        self._published, self._unpublished = time.monotonic(), False

    def _readings(self) -> dict[str, Reading]:
        """A typed value shows at once, before it has joined a scan."""
        readings = self._recent.readings()
        for name, entry in self.manual.standing.items():
            quality = Quality.FRESH if name in self.manual.waiting else readings[name].quality
            readings[name] = replace(readings[name], value=entry.value, at=entry.stamp.t, quality=quality)
        return readings


def _answer_later(text: Future[str]) -> Future[Answer]:
    answer: Future[Answer] = Future()

    def pass_on(done: Future[str]) -> None:
        if error := done.exception():
            answer.set_exception(error)
        else:
            answer.set_result(Answer(done.result()))

    text.add_done_callback(pass_on)
    return answer
