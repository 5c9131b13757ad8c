"""The recorder's process, from its configuration to its end. All of this runs on the process's main thread."""

import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from thermobench.core.bench.recorder import Recorder
from thermobench.core.bench.safety.alarms import run_alarm_command
from thermobench.core.errors import BenchError
from thermobench.core.methods.bench_hooks import scan_hooks
from thermobench.core.service.apparatus import apparatus_of
from thermobench.core.service.bench_lock import BenchLock
from thermobench.core.service.configuration import load_config, procedure_change, stored_config
from thermobench.core.service.factory import InstrumentFactory
from thermobench.core.service.folder import BenchFolder
from thermobench.core.service.messages import Event, Message, RecorderOptions
from thermobench.core.service.run_lifecycle import (
    begin_recording,
    clock_for,
    end_recording,
    procedure_for,
    unfinished_run,
)
from thermobench.core.service.without_recorder import config_in_force, make_safe
from thermobench.core.store.live import AlarmKind
from thermobench.core.store.rows import RECORDER

_HEARTBEAT = 1.0
_LARGEST_LOG = 256e6
_RUN_ENDED = Message(Event.RUN_ENDED, "the run has ended")


class RecorderProcess:
    def __init__(self, factory: InstrumentFactory, lock: BenchLock, send: Callable[[Message], None]) -> None:
        self._factory, self._lock, self._bench, self._send = factory, lock, lock.bench, send
        self._last_heartbeat = 0.0
        self._config_changed_at: float | None = None

    def record(self, options: RecorderOptions) -> Message:
        """Until the run is stopped or the process is told to end. Returns which it was."""
        bench, lock = self._bench, self._lock
        resumed = unfinished_run(bench)
        if not options.unattended:
            procedure = procedure_for(resumed, options.procedure)
            loaded = load_config(self._factory, bench.config, procedure_change(procedure))
        elif resumed:
            loaded = stored_config(self._factory, bench.config, resumed)
        else:
            return _RUN_ENDED
        operator = RECORDER if options.unattended else options.operator
        clock = clock_for(loaded, options.speed, resumed)
        with apparatus_of(self._factory, bench, loaded, clock, scan_hooks(loaded.config)) as apparatus:
            lock.attach(apparatus.hardware)
            with begin_recording(bench, loaded, apparatus, operator, resumed, options.unattended) as recorder:
                try:
                    recorder.alarms.arm(bench.path)
                    if options.unattended:
                        recorder.alarms.raise_alarm(AlarmKind.RESTART, f"The run was resumed, because {options.why}.")
                        recorder.publish()
                    run = recorder.run.file.path
                    lock.announce_run(run)
                    heading = f"{'Resumed' if resumed else 'Recording to'} {bench.name_of(run)}."
                    lines = [heading, *loaded.warnings, *apparatus.hardware.faults.values()]
                    self._send(Message(Event.RECORDING, "\n".join(lines)))
                    recorder.work(lambda: self._is_over(recorder))
                finally:
                    heading = "Recorder ended by a signal" if lock.terminated else "Recorder failed"
                    end_recording(recorder, heading, shutdown=lock.terminated)
        return _RUN_ENDED if recorder.stopped else Message(Event.FAILED, "the recorder was ended by a signal")

    def _is_over(self, recorder: Recorder) -> bool:
        if time.monotonic() - self._last_heartbeat >= _HEARTBEAT:
            self._last_heartbeat = time.monotonic()
            self._send(Message(Event.HEARTBEAT))
            self._check_files(recorder)
        return recorder.finished or self._lock.terminated

    def _check_files(self, recorder: Recorder) -> None:
        bench, writer = self._bench, recorder.hardware.writer
        if not self._lock.is_held:
            self._lock.terminate()  # nobody could reach it to switch off
        recorder.alarms.set_active(AlarmKind.FILE, _file_trouble(recorder.run.file.path))
        if (writer.failure or "") != self._lock.trouble:
            # The run file cannot say so itself, and what it says of the heaters is too old to resume from.
            self._lock.announce_trouble(writer.failure or "")
            with suppress(OSError):
                if writer.failure:
                    bench.stay_off.touch()
                else:
                    bench.stay_off.unlink()
        with suppress(OSError):
            before, self._config_changed_at = self._config_changed_at, bench.config.stat().st_mtime
            if before not in (None, self._config_changed_at):
                writer.add_diary("run", f"{bench.config.name} was edited. This run keeps the one that it started with.")


def _file_trouble(run: Path) -> dict[str, str]:
    if not run.exists():
        return {"gone": f"{run} was moved or deleted while it is recorded; move it back, or the scans are lost."}
    with suppress(OSError):
        if Path(f"{run}-wal").stat().st_size > _LARGEST_LOG:
            return {"log": f"A program holds a read of {run.name} open, so its -wal file keeps growing; close it."}
    return {}


def give_up(factory: InstrumentFactory, bench: BenchFolder, why: str) -> None:
    """The recorder cannot be restarted, so nothing watches the heaters."""
    heading = f"The recorder cannot be restarted ({why})"
    try:
        text = make_safe(factory, bench, heading, end_run=False)
    except BenchError as error:
        text = f"{heading}: {error}"
    with suppress(BenchError):
        run_alarm_command(config_in_force(factory, bench).config, bench.path, AlarmKind.RESTART, text)
