"""The one gate that every write to every output passes, and the one way out.

    RUNNING ── all-off, a trip, stop, a signal ──> STOPPING ── all read back ──> RUNNING, TRIPPED, or the end
                                                       │ ^
                                         no read-back  v │ read back at last
                                                 OFF_UNCONFIRMED

Outside RUNNING an output can only move to its safe state. Any thread may call any method. One lock guards the gate's
state, and nothing waits for an instrument or a disk's sync while it holds that. The writes themselves are jobs, which
run in order on each instrument's thread.
"""

import math
import threading
import time
from collections.abc import Collection, Mapping
from concurrent.futures import Future
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from thermobench.core.bench.control.output import Output
from thermobench.core.bench.run_writer import RunWriter
from thermobench.core.errors import BenchError, InstrumentError, RefusalError
from thermobench.core.store.gate_record import GateFile, GateRecord, GateState, Setting, not_confirmed
from thermobench.core.store.rows import RECORDER

RETRY = 1.0  # seconds between attempts at an output that is not confirmed


@dataclass
class _WayOut:
    """One passage from closing the gate to its report."""

    heading: str
    operator: str
    kind: str | None  # of its line in the diary
    waiting: set[str]
    outputs: list[Output]
    report: Future[str]


class Gate:
    def __init__(self, outputs: Mapping[str, Output], writer: RunWriter, file: GateFile) -> None:
        self.outputs, self._writer, self._file = outputs, writer, file
        self.closed_at = -math.inf  # by the host's monotonic clock; whatever was asked for before it is void
        self.closings = dict.fromkeys(outputs, 0)  # how often each was sent to its safe state
        self._lock = threading.RLock()
        self._ways_out = 0  # that have not reported yet
        self._leaving = False  # the process ends, but the run does not
        self._making_safe = dict.fromkeys(outputs, 0)  # jobs under way
        self._retry_at = -math.inf
        self._deadlines: dict[str, float] = {}  # in run time
        self._store(
            unconfirmed={name: why for name, why in file.record.unconfirmed.items() if name in outputs},
            settings={name: each for name, each in file.record.settings.items() if name in outputs},
            switched_on_at={name: each for name, each in file.record.switched_on_at.items() if name in outputs},
        )

    def _store(self, **changes: Any) -> None:
        self._file.write(replace(self._file.record, **changes))
        self._writer.has_news = True
        self._writer.wake.set()

    @property
    def state(self) -> GateState:
        with self._lock:
            if (self._ways_out or self._leaving) and not self.unconfirmed:
                return GateState.STOPPING
            return self._file.record.state

    @property
    def trip(self) -> str | None:
        return self._file.record.trip

    @property
    def stopping(self) -> bool:
        return self._file.record.stopping

    @property
    def unconfirmed(self) -> dict[str, str]:
        return self._file.record.not_off

    @property
    def may_go_on(self) -> bool:
        """After a restart: nobody has switched everything off."""
        return self._file.record.may_go_on

    def was_left_on(self, name: str) -> bool:
        return name in self._file.record.switched_on_at

    def time_left(self, name: str) -> float | None:
        """Of heating for a set time."""
        with self._lock:
            return self._deadlines[name] - self._writer.now() if name in self._deadlines else None

    @property
    def settings(self) -> dict[str, Setting]:
        return self._file.record.settings

    @property
    def is_closing(self) -> bool:
        """Some output is on its way to its safe state, and nobody knows yet whether it will get there."""
        return self._ways_out > 0

    @property
    def is_settled(self) -> bool:
        with self._lock:
            return not self._ways_out and not self.unconfirmed

    def begin_run(self, name: str) -> None:
        with self._lock:
            self._store(run=name, may_go_on=self.may_go_on or name != self._file.record.run)
        self._file.sync()

    def end_run(self) -> None:
        """The gate stays shut, but its record holds only what a forced stop may have left on."""
        with self._lock:
            self._leaving = True
            record = self._file.record
            left_on = {name: why for name, why in record.unconfirmed.items() if name in record.switched_on_at}
            identities = {name: record.switched_on_at[name] for name in left_on}
            self._file.write(GateRecord(unconfirmed=left_on, switched_on_at=identities))
        self._file.sync()

    def require_running(self, name: str, asked: float = math.inf) -> None:
        """`asked` is when, by the host's monotonic clock."""
        with self._lock:
            if self.unconfirmed:
                raise BenchError(f"{name} was not set. {not_confirmed(self.unconfirmed)}")
            if self.trip:
                raise BenchError(f"the interlock has tripped ({self.trip}); mend that, then `thermobench reset`")
            if self.stopping or self._leaving:
                raise BenchError(f"{name} was not set, because the bench is being stopped")
            if self._ways_out or asked < self.closed_at:
                raise BenchError(f"{name} was not set, because everything was switched off meanwhile")

    def set(
        self, name: str, setting: Setting, asked: float, *, seconds: float | None = None, keep_value: bool = False
    ) -> Future[None]:
        """What an operator, a plan or a restart asks for. After `seconds`, all goes off unless it is set anew.

        With `keep_value`, an output that is on already is left as it stands.
        """
        output = self.outputs[name]
        with self._lock:
            self.require_running(name, asked)
            closings = self.closings[name]
            setting = replace(setting, until=None if seconds is None else self._writer.now() + seconds)
            if setting.until is not None:
                self._deadlines.setdefault(name, setting.until)  # an earlier one stands until this is read back

            def job() -> None:
                self.look(name)  # a hand on the panel comes first
                self._require_open(name, closings)
                self._require_same_instrument(name)
                self._note_instrument(name, output.instrument.identity)
                if not (keep_value and output.state and output.state.on):
                    output.write(setting.value, may_switch_on=True)
                self.remember(name, setting, closings)
                self._file.sync()

            outcome: Future[None] = Future()
            before = output.state
            sent = output.instrument.submit(job, urgent=True)
        sent.add_done_callback(partial(self._after_set, name, before, outcome))
        return outcome

    def _after_set(self, name: str, before: object, outcome: Future[None], sent: Future[None]) -> None:
        error = sent.exception()
        if isinstance(error, RefusalError):
            self.outputs[name].instrument.submit(partial(self._after_refusal, name, before))
        elif isinstance(error, InstrumentError):  # nobody knows what it is set to
            self._make_safe([name], f"{name} could not be set, so it goes to its safe state", RECORDER, "safety")
        if error:
            outcome.set_exception(error)
        else:
            outcome.set_result(None)

    def _after_refusal(self, name: str, before: object) -> None:
        """An instrument may have taken a part of what it refused."""
        self.look(name)
        if self.outputs[name].state != before and self.outputs[name].is_live:
            self._make_safe([name], f"{name} is not as it was asked to be", RECORDER, "safety")

    def _require_open(self, name: str, closings: int) -> None:
        with self._lock:
            self.require_running(name)
            if closings != self.closings[name]:
                raise BenchError(f"{name} was not set, because it was switched off meanwhile")

    def _note_instrument(self, name: str, identity: str | None) -> None:
        with self._lock:
            others = {each: kept for each, kept in self._file.record.switched_on_at.items() if each != name}
            self._store(switched_on_at=others | {name: identity} if identity else others)

    def _former_instrument(self, name: str) -> str | None:
        """The one at which it was switched on before a restart, if another answers at that address now."""
        former, present = self._file.record.switched_on_at.get(name), self.outputs[name].instrument.identity
        return former if present and former != present else None

    def _require_same_instrument(self, name: str) -> None:
        if former := self._former_instrument(name):
            present = self.outputs[name].instrument.identity
            raise RefusalError(f"it was switched on at {former}, but {present} answers in its place")

    def give_up_replaced(self) -> dict[str, str]:
        """For an operator who goes on with another instrument. Returns the old one of each output that may be on."""
        replaced = {name: former for name in self.outputs if (former := self._former_instrument(name))}
        for name in replaced:
            self._note_instrument(name, None)
        return replaced

    def abandon(self, what: Collection[str]) -> None:
        """These may be on, at an address or an instrument that is out of reach. Only an operator's reset ends that."""
        with self._lock:
            self._store(abandoned=[*self._file.record.abandoned, *what])
        self._file.sync()

    def remember(self, name: str, setting: Setting, closings: int) -> None:
        """What the output now stands at, for a restart. Its deadline, or none, takes the place of the last."""
        with self._lock:
            if closings == self.closings[name]:
                self._deadlines.pop(name, None)
                if setting.until is not None:
                    self._deadlines[name] = setting.until
                self._store(settings=self.settings | {name: setting}, may_go_on=True)

    def adjust(self, name: str, value: float, closings: int) -> Future[None]:
        """A loop's correction. It never switches on, and is void if the output was made safe since `closings`."""

        def job() -> None:
            self._require_open(name, closings)
            self.outputs[name].write(value, may_switch_on=False)

        return self.outputs[name].instrument.submit(job)

    def cap(self, name: str, most: float, closings: int) -> Future[None]:
        """The same, but only ever down: a lower setting may be on its way."""

        def job() -> None:
            self._require_open(name, closings)
            self.outputs[name].write(min(most, self.outputs[name].value), may_switch_on=False)

        return self.outputs[name].instrument.submit(job)

    def look(self, name: str) -> None:
        """With every scan, on the output's instrument's thread: is it as it should be?"""
        if self._making_safe[name] or name in self.unconfirmed:
            return
        reason = self.outputs[name].look()
        if reason or self._was_made_live(name):
            self.trip_for(reason or f"{name} was set on its panel")

    def _was_made_live(self, name: str) -> bool:
        return self.outputs[name].is_live and bool(self.trip or self.stopping or self._leaving)

    def trip_for(self, reason: str) -> None:
        """The first reason stays. Once all is safe, the same trip again does nothing."""
        with self._lock:
            pending = [name for name in self.outputs if self._making_safe[name] or name in self.unconfirmed]
            if self.trip and not any(each.is_live for name, each in self.outputs.items() if name not in pending):
                return
            self.close(f"Interlock tripped: {reason}", kind="interlock", trip=self.trip or reason)

    def reset(self) -> list[str]:
        """Returns what is now taken as off on the operator's word."""
        with self._lock:
            record = self._file.record
            if record.unconfirmed or self._ways_out:
                why = (
                    not_confirmed(record.unconfirmed) if record.unconfirmed else "The outputs are still being read back"
                )
                raise BenchError(f"the interlock stays tripped. {why}")
            self._store(trip=None, abandoned=[])
            return record.abandoned

    def close(
        self,
        heading: str,
        operator: str = RECORDER,
        *,
        kind: str | None = "safety",
        trip: str | None = None,
        stop: bool = False,
        leave: bool = False,
    ) -> Future[str]:
        """The one way out: shut, make safe, read back. The report comes once every output has answered or failed.

        With `leave` the process ends but the run does not, so its settings are kept for the next one.
        """
        with self._lock:
            self.closed_at = time.monotonic()
            self._leaving = self._leaving or leave
            kept = self.settings if leave else {}
            # Counted before any job is sent, because on a virtual clock the job is done at once.
            self._ways_out += 1
            self._file.record = replace(
                self._file.record,
                trip=trip or self.trip,
                stopping=stop or self.stopping,
                may_go_on=leave and self.may_go_on,
            )
            report = self._make_safe(self.outputs, heading, operator, kind, kept)
        reported: Future[str] = Future()
        report.add_done_callback(partial(self._reopen, reported))
        return reported

    def stop(self, operator: str) -> Future[str]:
        """The run ends once all is read back as safe, however long that takes."""
        return self.close("Stop", operator, stop=True)

    def _reopen(self, reported: Future[str], report: Future[str]) -> None:
        with self._lock:
            self._ways_out -= 1
            self._store()
        if error := report.exception():
            reported.set_exception(error)
        else:
            reported.set_result(report.result())

    def switch_off(self, name: str, operator: str) -> Future[str]:
        """One output, in any state of the gate. A bath is stopped."""
        return self._make_safe([name], "", operator, "set", stop_baths=True)

    def make_safe(self, names: Collection[str], operator: str) -> Future[str]:
        return self._make_safe(names, "", operator, "set")

    def make_safe_quietly(self, names: Collection[str]) -> Future[str]:
        """As a recorder starts. It shuts nothing, and writes nothing in the diary."""
        return self._make_safe(names, "", RECORDER, None)

    def _make_safe(
        self,
        names: Collection[str],
        heading: str,
        operator: str,
        kind: str | None,
        kept: Mapping[str, Setting] | None = None,
        stop_baths: bool = False,
    ) -> Future[str]:
        outputs = sorted((self.outputs[name] for name in names), key=lambda output: not output.settings.is_heater)
        way = _WayOut(heading, operator, kind, set(names), outputs, Future())
        with self._lock:
            for name in names:
                self.closings[name] += 1
                self._making_safe[name] += 1
                self._deadlines.pop(name, None)
            jobs = {
                output.name: output.instrument.submit(partial(self._safe_job, output, way, stop_baths), urgent=True)
                for output in outputs
            }
            others = {name: each for name, each in self.settings.items() if name not in names}
            self._store(settings=others | dict(kept or {}))
        for name, job in jobs.items():
            job.add_done_callback(partial(self._after_safe_job, name, way))
        if not outputs:
            self._report(way, {})
        return way.report

    def _safe_job(self, output: Output, way: _WayOut, stop_baths: bool) -> None:
        before = output.state
        if stop_baths:
            output.switch_off()
        else:
            output.make_safe()
        self._require_same_instrument(output.name)
        self._note_instrument(output.name, None)
        if way.kind and (output.state != before or stop_baths):
            output.record(way.operator if stop_baths else RECORDER)

    def _after_safe_job(self, name: str, way: _WayOut, job: Future[None]) -> None:
        with self._lock:
            self._making_safe[name] -= 1
            others = {each: why for each, why in self._file.record.unconfirmed.items() if each != name}
            error = job.exception()
            self._store(unconfirmed=others | {name: str(error)} if error else others)
            self._retry_at = self._writer.now() + RETRY
            way.waiting.remove(name)
            if way.waiting:
                return
            names = [each.name for each in way.outputs] + self._file.record.abandoned * bool(way.kind)
            unconfirmed = {each: self.unconfirmed[each] for each in names if each in self.unconfirmed}
        self._report(way, unconfirmed)

    def _report(self, way: _WayOut, unconfirmed: dict[str, str]) -> None:
        self._file.sync()
        safe = ", ".join(output.shown() for output in way.outputs if output.name not in unconfirmed)
        sentences = [
            way.heading,
            f"Read back: {safe}" if safe else "",
            not_confirmed(unconfirmed) if unconfirmed else "",
        ]
        text = " ".join(f"{sentence}." for sentence in sentences if sentence)
        if way.kind:
            self._writer.add_diary(way.kind, text, way.operator)
        if unconfirmed:
            way.report.set_exception(BenchError(text))
        else:
            way.report.set_result(text)

    def tick(self) -> None:
        """By the clock, whatever the scans and the disk do."""
        now = self._writer.now()
        with self._lock:
            if late := [name for name, deadline in self._deadlines.items() if now >= deadline]:
                self.close(f"The time of {', '.join(late)} ran out before the plan ended it, so all off")
            if now >= self._retry_at:
                for name in [name for name in self._file.record.unconfirmed if not self._making_safe[name]]:
                    self._make_safe([name], "Confirmed at last", RECORDER, None).add_done_callback(
                        partial(self._after_retry, name)
                    )

    def _after_retry(self, name: str, report: Future[str]) -> None:
        if not report.exception():
            self.outputs[name].record(RECORDER)
            self._writer.add_diary("safety", report.result())

    @property
    def next_deadline(self) -> float:
        with self._lock:
            return min(self._deadlines.values(), default=math.inf)
