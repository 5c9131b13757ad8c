"""The recorder's process, from its configuration to its end. All of this runs on the process's main thread."""

import os
import time
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path

from thermobench.core.bench.alarms import run_alarm_command
from thermobench.core.bench.hardware import Hardware
from thermobench.core.bench.recorder import Recorder
from thermobench.core.bench.safety.gate import RETRY, Gate
from thermobench.core.errors import BenchError
from thermobench.core.methods.bench_hooks import scan_hooks
from thermobench.core.report.certificates.laboratory import standards_due
from thermobench.core.service.apparatus import apparatus_of
from thermobench.core.service.bench_lock import BenchLock
from thermobench.core.service.configuration import LoadedConfig, stored_config
from thermobench.core.service.factory import InstrumentFactory
from thermobench.core.service.file_watch import FileWatch
from thermobench.core.service.folder import BenchFolder
from thermobench.core.service.jobs import describe_job, load_for_job
from thermobench.core.service.messages import Event, Message, RecorderOptions
from thermobench.core.service.resuming import moved_outputs, require_same_bench
from thermobench.core.service.run_lifecycle import (
    begin_recording,
    clock_for,
    end_recording,
    prepare_gate_record,
    unfinished_run,
)
from thermobench.core.service.without_recorder import config_in_force, make_safe, make_safe_held
from thermobench.core.store.gate_record import not_confirmed, read_gate_record
from thermobench.core.store.live import AlarmKind
from thermobench.core.store.rows import RECORDER
from thermobench.core.store.side_files import logs_set_aside

_HEARTBEAT = 1.0
_TRIES_ALONE = 600.0  # seconds
_NO_SUPERVISOR = (
    "The supervisor has died, so nothing would restart the recorder or switch off after a crash. "
    "To get a new one: `kill {}`, which switches off, and then `thermobench start`."
)
_RUN_ENDED = Message(Event.RUN_ENDED, "the run has ended")


class RecorderProcess:
    """`supervisor` is the id of its parent, if that is one."""

    def __init__(
        self,
        factory: InstrumentFactory,
        lock: BenchLock,
        send: Callable[[Message], None],
        supervisor: int | None = None,
    ) -> None:
        self._supervisor = supervisor
        self._factory, self._lock, self._bench, self._send = factory, lock, lock.bench, send
        self._last_heartbeat = 0.0
        self._config_changed_at: float | None = None

    def record(self, options: RecorderOptions) -> Message:
        """Until the run is stopped or the process is told to end. Returns which it was."""
        bench, lock = self._bench, self._lock
        if options.unattended:
            options = replace(options, operator=RECORDER)
            if lost := bench.lost_run():
                raise BenchError(f"{lost} was moved or deleted; move it back, or end the run with `thermobench stop`")
            if (resumed := unfinished_run(bench)) is None:
                return _RUN_ENDED
            loaded, notes, due = stored_config(self._factory, bench.config, resumed), [], []
            prepare_gate_record(bench, resumed)
        else:
            notes = self._finish_last_run()
            resumed = unfinished_run(bench)
            loaded = load_for_job(self._factory, bench.config, options, resumed)
            notes += [] if resumed else describe_job(loaded)
            due = standards_due(bench.path, loaded.config.study)
            out_of_reach = self._leave_old_wiring(loaded, resumed) if resumed else {}
            prepare_gate_record(bench, resumed)
        clock = clock_for(loaded, options.speed, resumed)
        with apparatus_of(self._factory, bench, loaded, clock, scan_hooks(loaded.config)) as apparatus:
            lock.attach(apparatus.hardware)
            if not options.unattended:
                self._abandon(apparatus.hardware, out_of_reach)
            with (
                begin_recording(bench, loaded, apparatus, options, resumed) as recorder,
                closing(FileWatch(recorder.run.file)) as self._file_watch,
            ):
                try:
                    recorder.alarms.arm(bench.path)
                    if options.unattended:
                        recorder.alarms.raise_alarm(AlarmKind.RESTART, f"The run was resumed, because {options.why}.")
                        recorder.publish()
                    for text in due:
                        recorder.alarms.raise_alarm(AlarmKind.STANDARD, text)
                    self._announce(recorder, bool(resumed), [*notes, *due, *loaded.warnings])
                    recorder.work(lambda: self._is_over(recorder))
                finally:
                    end_recording(recorder, "Recorder ended by a signal" if lock.terminated else "Recorder failed")
                    self._file_watch.rescue()
                    self._keep_trying_if_alone(apparatus.hardware.gate)
        if recorder.stopped and not read_gate_record(bench.gate).run:
            return _RUN_ENDED
        why = "the recorder was ended by a signal" if lock.terminated else "the run's end could not be written"
        return Message(Event.FAILED, why)

    def _finish_last_run(self) -> list[str]:
        """One that cannot be resumed may have left something on."""
        bench = self._bench
        record = read_gate_record(bench.gate)
        if record.run and (record.stopping or bench.lost_run()):
            return [make_safe_held(self._factory, bench, "The last run is ended first", end_run=True)]
        return []

    def _leave_old_wiring(self, loaded: LoadedConfig, resumed: Path) -> dict[str, str]:
        """An output that has moved is switched off where it was. Returns the old address of each where that failed."""
        bench, before = self._bench, stored_config(self._factory, self._bench.config, resumed).config
        require_same_bench(before, loaded.config, resumed)
        if not (moved := moved_outputs(before, loaded.config)):
            return {}
        try:
            make_safe_held(self._factory, bench, f"{', '.join(moved)} has moved, so all off where it was", False)
        except BenchError:
            record = read_gate_record(bench.gate)
            return {name: place for name, place in moved.items() if name in record.unconfirmed or not record.not_off}
        return {}

    def _abandon(self, hardware: Hardware, out_of_reach: dict[str, str]) -> None:
        """The run may go on with another supply, but nobody can ask the old one whether it is off."""
        if read_gate_record(self._bench.gate).switched_on_at:
            hardware.connect([])
        places = {name: f"instrument {identity}" for name, identity in hardware.gate.give_up_replaced().items()}
        places |= {name: f"address {address}" for name, address in out_of_reach.items()}
        if left := [f"{name} at its old {place}" for name, place in places.items()]:
            hardware.gate.abandon(left)
            hardware.gate.trip_for(f"{left[0]} may still be on")

    def _announce(self, recorder: Recorder, resumed: bool, notes: list[str]) -> None:
        run, gate = recorder.run.file.path, recorder.hardware.gate
        self._lock.announce_run(run)
        lines = [f"{'Resumed' if resumed else 'Recording to'} {self._bench.name_of(run)}.", *notes]
        lines += recorder.hardware.faults.values()
        lines += [f"{each.name} was not this file's own log, and is not used." for each in logs_set_aside(run)]
        lines += [alarm.text for alarm in recorder.alarms.waiting if alarm.kind == AlarmKind.FILE]
        if gate.trip:
            lines.append(f"Interlock tripped: {gate.trip}; mend that, then `thermobench reset`.")
        if gate.unconfirmed:
            lines.append(f"{not_confirmed(gate.unconfirmed)}.")
        self._send(Message(Event.RECORDING_UNSAFE if gate.unconfirmed else Event.RECORDING, "\n".join(lines)))

    def _keep_trying_if_alone(self, gate: Gate) -> None:
        """Otherwise its supervisor sees to that."""
        until = time.monotonic() + _TRIES_ALONE
        is_alone = self._supervisor is not None and (os.getppid() != self._supervisor or not self._lock.is_held)
        while is_alone and not gate.is_settled and time.monotonic() < until:
            self._send(Message(Event.HEARTBEAT))
            gate.tick()
            time.sleep(RETRY)

    def _is_over(self, recorder: Recorder) -> bool:
        if time.monotonic() - self._last_heartbeat >= _HEARTBEAT:
            self._last_heartbeat = time.monotonic()
            self._send(Message(Event.HEARTBEAT))
            self._check_files(recorder)
        return recorder.finished or self._lock.terminated

    def _check_files(self, recorder: Recorder) -> None:
        bench, writer = self._bench, recorder.hardware.writer
        file, name = recorder.run.file, bench.name_of(recorder.run.file.path)
        if self._supervisor is not None and bench.follow_rename():
            file.path = bench.path / name
            recorder.alarms.arm(bench.path)
            writer.add_diary("run", f"The bench's folder is now {bench.path}.")
        if not self._lock.is_held:
            self._lock.terminate()  # nobody could reach it to switch off
        recorder.alarms.set_active(AlarmKind.FILE, self._file_watch.trouble())
        is_orphan = self._supervisor not in (None, os.getppid())
        recorder.alarms.set_active(
            AlarmKind.SUPERVISOR, {"gone": _NO_SUPERVISOR.format(os.getpid())} if is_orphan else {}
        )
        if (writer.failure or "") != self._lock.trouble:
            self._lock.announce_trouble(writer.failure or "")  # the run file cannot say so itself
        with suppress(OSError):
            before, self._config_changed_at = self._config_changed_at, bench.config.stat().st_mtime
            if before not in (None, self._config_changed_at):
                writer.add_diary("run", f"{bench.config.name} was edited. This run keeps the one that it started with.")


def give_up(factory: InstrumentFactory, bench: BenchFolder, why: str) -> None:
    """The recorder cannot be restarted, so nothing watches the heaters."""
    heading = f"The recorder cannot be restarted ({why})"
    try:
        text = make_safe(factory, bench, heading, end_run=False)
    except BenchError as error:
        text = f"{heading}: {error}"
    with suppress(BenchError):
        run_alarm_command(config_in_force(factory, bench).config, bench.path, AlarmKind.RESTART, text)
