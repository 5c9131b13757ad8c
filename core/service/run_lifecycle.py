"""Beginning a run, resuming one, and leaving it safely."""

import sqlite3
import time
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from thermobench.core import posix
from thermobench.core.bench.clock import Clock, HostClock, ScaledClock
from thermobench.core.bench.recorder import Recorder
from thermobench.core.config.bench import BenchConfig
from thermobench.core.errors import BenchError, InputError
from thermobench.core.methods.bench_hooks import configured_corrections, method_hooks
from thermobench.core.run.calibrations import configured_calibrations
from thermobench.core.run.run import Run
from thermobench.core.service.apparatus import Apparatus
from thermobench.core.service.configuration import LoadedConfig, keep_config
from thermobench.core.service.folder import BenchFolder
from thermobench.core.service.messages import RecorderOptions
from thermobench.core.service.resuming import require_same_kind
from thermobench.core.service.run_setup import write_setup
from thermobench.core.store.gate_record import GateFile, GateRecord, GateState
from thermobench.core.store.integrity import missing_scans
from thermobench.core.store.live import AlarmKind, read_live
from thermobench.core.store.mounts import network_kind
from thermobench.core.store.requests import Calibrate, Correct, Edit
from thermobench.core.store.rows import RECORDER
from thermobench.core.store.run_file import RunFile

_PATIENCE = 1.0  # seconds for a locked run file; the interlocks wait this long too


def unfinished_run(bench: BenchFolder) -> Path | None:
    if bench.lost_run() or (path := bench.latest_run()) is None:
        return None
    with RunFile(path) as file:
        return None if file.ended or not file.latest_id("setup") else path


def prepare_gate_record(bench: BenchFolder, resumed: Path | None) -> None:
    """Make it that of the run to be resumed, or of none. A run that it does not know keeps its trip, and no setting."""
    with closing(GateFile(bench.gate)) as gate:
        record = gate.record
        if resumed is None:
            left_on = record.switched_on_at  # by a run that was stopped by force
            record = GateRecord(
                unconfirmed={name: why for name, why in record.unconfirmed.items() if name in left_on},
                switched_on_at=left_on,
            )
        elif record.run != bench.name_of(resumed):
            with RunFile(resumed) as file:
                live = read_live(file)
            record = GateRecord(bench.name_of(resumed), live.interlock if live else None)
        gate.write(record)


def clock_for(loaded: LoadedConfig, speed: float, resumed: Path | None) -> Clock:
    if speed != 1 and not loaded.config.wholly_simulated:
        raise InputError('--speed is for a bench whose instruments are all on address = "sim"; leave it out')
    if not loaded.config.wholly_simulated:
        return HostClock()
    start = time.time()
    if resumed:
        with RunFile(resumed) as file:
            if live := read_live(file):  # a bench that ran fast is ahead of the calendar
                start = max(live.stamp(RECORDER).utc, file.extent()[2])
    return ScaledClock(speed, start)


@contextmanager
def begin_recording(
    bench: BenchFolder, loaded: LoadedConfig, apparatus: Apparatus, options: RecorderOptions, resumed: Path | None
) -> Iterator[Recorder]:
    """Yields once the first scan is on the disk. A new run needs every instrument; a resumed one carries on without."""
    hardware, config, gate, asked = apparatus.hardware, loaded.config, apparatus.hardware.gate, time.monotonic()
    _require_fit_place(bench, config)
    edits = [] if options.unattended else _configured_edits(loaded, resumed)
    may_resume = config.safety.resume_heating and options.may_resume_heating and gate.state == GateState.RUNNING
    settings = dict(gate.settings) if may_resume and gate.may_go_on else None
    # A bath that stands at its temperature is left so for a new run.
    unwanted = [
        name
        for name, output in config.output.items()
        if name not in (settings or ()) and (resumed or output.is_heater or name in gate.unconfirmed)
    ]
    faults = hardware.connect(unwanted)
    if faults and not resumed:
        raise BenchError("\n".join(faults))
    path = resumed or bench.new_run(hardware.writer.clock.utc())
    with RunFile(path, _PATIENCE) if resumed else RunFile.create(path, _PATIENCE) as file:
        if resumed:
            require_same_kind(file.setup(), hardware.identities, resumed)
        file.prepare_to_record()
        keep_config(loaded, bench.in_force)
        bench.share(path, config.bench.group)
        lacking = missing_scans(file)
        write_setup(file, loaded, hardware, options.operator, file.setup() if resumed else None)
        gate.begin_run(bench.name_of(path))
        run = Run(file)
        recorder = Recorder(run, hardware, method_hooks(run.config), apparatus.simulation)
        if lacking:
            recorder.alarms.raise_alarm(AlarmKind.FILE, f"{path.name}: {lacking}.")
        for edit in edits:
            recorder.handle(edit, options.operator, time.monotonic())
        recorder.begin(settings, asked)
        if not resumed and (failure := hardware.acquisition.failure()):
            file.close()
            path.unlink()
            gate.end_run()
            raise BenchError(str(failure))
        yield recorder


def _configured_edits(loaded: LoadedConfig, resumed: Path | None) -> list[Edit]:
    """The calibrations and corrections that channels' keys name anew, so that a choice made during the run stands."""
    before = {}
    if resumed:
        with RunFile(resumed) as file:
            before = file.setup().document["channel"]

    def newly_named(key: str, tables: Mapping[str, object]) -> dict[str, object]:
        channels = loaded.document["channel"].items()
        return {name: tables.get(name) for name, keys in channels if keys.get(key) != before.get(name, {}).get(key)}

    edits: list[Edit] = []
    if calibrations := newly_named("calibration", configured_calibrations(loaded.config, loaded.path.parent)):
        edits.append(Calibrate(calibrations))
    for kind, tables in configured_corrections(loaded.config, loaded.path.parent).items():
        if corrections := newly_named(kind, tables):
            edits.append(Correct(kind, corrections))
    return edits


def _require_fit_place(bench: BenchFolder, config: BenchConfig) -> None:
    if kind := network_kind(bench.runs):
        raise InputError(
            f"{bench.runs} is on a network share ({kind}), where a run is not safe while it is recorded; "
            "keep the bench on a local disk, and copy runs to the share with `thermobench backup`"
        )
    if (group := config.bench.group) and not posix.may_join(group):
        raise InputError(f"{bench.config}: bench.group: there is no group '{group}', or you are not in it")


def end_recording(recorder: Recorder, heading: str = "") -> None:
    """However the recorder ends, the bench is made safe first. Only `stop` ends the run; else it can be resumed."""
    if not recorder.stopped:
        recorder.hardware.controls.leave(heading).exception()
    with suppress(sqlite3.Error):
        if recorder.stopped:
            recorder.capture_found_states()
        recorder.publish()
        if recorder.stopped and not recorder.hardware.writer.failure:
            recorder.editor.remake_all_summaries()
            recorder.run.file.end(recorder.hardware.writer.clock.utc())
            recorder.hardware.gate.end_run()
