"""Beginning a run, resuming one, and leaving it safely."""

import sqlite3
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from thermobench.core import posix
from thermobench.core.bench.clock import Clock, HostClock, ScaledClock, shown_speed
from thermobench.core.bench.hardware import Hardware
from thermobench.core.bench.recorder import Recorder
from thermobench.core.config.bench import BenchConfig
from thermobench.core.errors import BenchError, InputError
from thermobench.core.methods.bench_hooks import configured_corrections, method_hooks
from thermobench.core.numbers import duration
from thermobench.core.run.calibrations import configured_calibrations
from thermobench.core.run.live_view import bench_layout
from thermobench.core.run.run import Run
from thermobench.core.service.apparatus import Apparatus
from thermobench.core.service.configuration import LoadedConfig
from thermobench.core.service.folder import BenchFolder
from thermobench.core.store import request_queue
from thermobench.core.store.live import read_live
from thermobench.core.store.mounts import network_kind
from thermobench.core.store.requests import Calibrate, Correct, Edit
from thermobench.core.store.rows import RECORDER, Setup
from thermobench.core.store.run_file import RunFile
from thermobench.core.version import VERSION

_PATIENCE = 1.0  # seconds for a locked run file; the interlocks wait this long too


def unfinished_run(bench: BenchFolder) -> Path | None:
    if (path := bench.latest_run()) is None:
        return None
    with RunFile(path) as file:
        return None if file.ended or not file.latest_id("setup") else path


def procedure_for(resumed: Path | None, asked: str | None) -> str | None:
    """A run keeps the procedure that it began with."""
    if resumed is None:
        return asked
    with RunFile(resumed) as file:
        begun: str = file.setup().document.get("bench", {}).get("procedure", "")
    if asked not in (None, begun):
        raise InputError(f"the unfinished run {resumed.name} has another procedure; end it with `thermobench stop`")
    return begun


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
    bench: BenchFolder,
    loaded: LoadedConfig,
    apparatus: Apparatus,
    operator: str,
    resumed: Path | None,
    unattended: bool = False,
) -> Iterator[Recorder]:
    """Yields once the first scan is on the disk. A new run needs every instrument; a resumed one carries on without."""
    hardware, config = apparatus.hardware, loaded.config
    _require_fit_place(bench, config)
    edits = [] if unattended else _configured_edits(loaded, resumed)
    if resumed:
        _require_same_channels(config, resumed)
    resume_heating = bool(resumed) and config.safety.resume_heating and not bench.stay_off.exists()
    faults = hardware.connect(resume_heating)
    if faults and not resumed:
        raise BenchError("\n".join(faults))
    path = resumed or bench.new_run(hardware.writer.clock.utc())
    with RunFile(path, _PATIENCE) if resumed else RunFile.create(path, _PATIENCE) as file:
        bench.share(path, config.bench.group)
        _write_setup(file, loaded, hardware, operator, file.setup() if resumed else None)
        run = Run(file)
        recorder = Recorder(run, hardware, method_hooks(run.config), apparatus.simulation)
        for edit in edits:
            recorder.handle(edit, operator, time.monotonic())
        recorder.begin(resume_heating)
        bench.stay_off.unlink(missing_ok=True)
        if not resumed and (failure := hardware.acquisition.failure()):
            file.close()
            path.unlink()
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


def _write_setup(file: RunFile, loaded: LoadedConfig, hardware: Hardware, operator: str, before: Setup | None) -> None:
    """Take up the run's time, and write down what is in force from now on."""
    writer, config, clock = hardware.writer, loaded.config, hardware.writer.clock
    _, last_t, last_utc = file.extent()
    away = max(clock.utc() - last_utc, 1e-3) if last_utc else 0.0
    live = read_live(file)
    writer.resume_at(max(last_t + away, live.t if live else 0.0))
    identities = {name: instrument.identity for name, instrument in hardware.instruments.items()}
    stamp, layout = writer.stamp(operator), bench_layout(config, hardware.acquisition.fast)
    with file.transaction():
        file.add_setup(Setup(stamp, VERSION, shown_speed(clock), loaded.text, loaded.document, layout, identities))
        request_queue.expire_all(file)
        if not before:
            file.put("started", stamp.utc)
    text = f"Run resumed after {duration(away)} without a recorder." if before else "Run started."
    if before and before.text != loaded.text:
        text += " The configuration has changed."
    if config.simulated:
        text += " This bench is simulated."
    writer.add_diary("run", text, operator)
    for name, identity in identities.items():
        if identity and (was := before.identities.get(name) if before else None) != identity:
            writer.add_diary(
                "instrument", f"{name}: {identity}" + (f"; BEFORE THE RESTART IT WAS {was}" if was else "")
            )


def _require_fit_place(bench: BenchFolder, config: BenchConfig) -> None:
    if kind := network_kind(bench.runs):
        raise InputError(
            f"{bench.runs} is on a network share ({kind}), where a run is not safe while it is recorded; "
            "keep the bench on a local disk, and copy runs to the share with `thermobench backup`"
        )
    if (group := config.bench.group) and not posix.may_join(group):
        raise InputError(f"{bench.config}: bench.group: there is no group '{group}', or you are not in it")


def _require_same_channels(config: BenchConfig, run: Path) -> None:
    with RunFile(run) as file:
        before = BenchConfig.read(file.setup().document)
    old, new = ({name: channel.meaning for name, channel in each.channel.items()} for each in (before, config))
    if list(old.items()) != list(new.items()):
        changed = [name for name in old | new if old.get(name) != new.get(name)] or ["their order"]
        raise InputError(
            f"the channels differ from those of the unfinished run {run.name} ({', '.join(changed[:5])}); "
            "put them back to resume it, or end it with `thermobench stop`"
        )


def end_recording(recorder: Recorder, heading: str, shutdown: bool = False) -> None:
    """However the recorder ends, the bench is made safe first. Only `stop` ends the run; else it can be resumed."""
    if not recorder.stopped:
        if shutdown:
            recorder.remember_outputs()
        recorder.hardware.all_off(heading, RECORDER).exception()
    with suppress(sqlite3.Error):
        recorder.publish()
        if recorder.stopped:
            recorder.editor.remake_all_summaries()
            recorder.run.file.end(recorder.hardware.writer.clock.utc())
