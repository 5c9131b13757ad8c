"""Starting, stopping and switching off a bench from outside its recorder."""

import json
import os
import sqlite3
import sys
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

from thermobench.core import posix
from thermobench.core.errors import BenchError, InputError
from thermobench.core.service import client
from thermobench.core.service.folder import BenchFolder
from thermobench.core.service.messages import Event, Message, RecorderOptions
from thermobench.core.store.requests import SignAllOff, Stop
from thermobench.core.store.run_file import RunFile, explain

_FASTEST = 100_000
_ENDED_WITHIN = 30.0
_RESTARTS_WITHIN = 15.0


def start(bench: BenchFolder, speed: float = 1.0, procedure: str | None = None) -> str:
    """Returns once the recorder records."""
    if not 0.01 <= speed <= _FASTEST:
        raise InputError(f"--speed: give a factor from 0.01 to {_FASTEST}")
    if (info := bench.recorder()) and info.recording:
        raise BenchError(f"this bench has a recorder already (process {info.pid}); see `thermobench status`")
    bench.require()
    if bench.supervisor():
        client.wait_for(lambda: bench.recorded_run() or not bench.supervisor(), _RESTARTS_WITHIN)
        if bench.recorded_run():
            return "The recorder was being started already, and records now."
        if bench.supervisor():
            client.end_recorder(bench)  # it cannot restart the run as it was; config.toml may have been mended
    options = RecorderOptions(client.operator(), speed, procedure)
    return launch(bench, "thermobench.core.service.supervisor", asdict(options))


def launch(bench: BenchFolder, module: str, options: object, keep: Sequence[int] = ()) -> str:
    """Run a module as a detached process, and wait for its first message. It inherits the descriptors in `keep`."""
    bench.private.mkdir(0o700, exist_ok=True)
    reading_end, writing_end = os.pipe()
    command = [sys.executable, "-P", "-m", module, json.dumps([str(bench.config.absolute()), options, writing_end])]
    with os.fdopen(reading_end, "rb") as messages:
        try:
            posix.launch(command, bench.path, bench.log, [writing_end, *keep])
        finally:
            os.close(writing_end)
        if not (line := messages.readline()):
            raise BenchError(f"the recorder failed to start; see {bench.log}")
        first = Message.from_line(line)
        if first.event != Event.RECORDING:
            messages.read()  # until it has let go of the bench
            raise InputError(first.text) if first.event == Event.BAD_INPUT else BenchError(first.text)
    return first.text


def all_off(bench: BenchFolder) -> str:
    """It needs neither a sound run file nor a recorder that answers."""
    bench.require()
    before = bench.recorder()
    try:
        report = client.signal_all_off(bench)
    except client.SilenceError:
        client.end_recorder(bench)
        report = None
    if report is not None:
        with suppress(BenchError, sqlite3.Error):  # the answer also means that `status` is up to date
            client.ask(bench, SignAllOff(), patience=1.0)
        return report
    with suppress(OSError):
        bench.stay_off.touch()
    # Between two recorders, the next one is the quickest way to the supply.
    if bench.supervisor() and client.wait_for(bench.recorder, 1.0) and (report := client.signal_all_off(bench)):
        return report
    report = _make_safe(bench, "All off", end_run=False)
    if before and before.pid and not bench.supervisor():
        report += " The recorder did not answer and was ended; `thermobench start` resumes the run."
    return report


def stop(bench: BenchFolder) -> str:
    bench.require()
    if bench.recorder() or bench.supervisor():
        try:
            return _ask_to_stop(bench)
        except client.SilenceError:
            client.end_recorder(bench)
        except sqlite3.Error as error:
            if error.sqlite_errorcode & 0xFF in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR, sqlite3.SQLITE_BUSY):
                kept = "The run goes on, so that the scans in memory are not lost"
                raise BenchError(f"{all_off(bench)} {kept}: {explain(error, 'its file cannot be written')}") from None
            client.end_recorder(bench)
    elif (run := bench.latest_run()) is None or _has_ended(run):
        return "No run is going on this bench."
    return _make_safe(bench, "Run stopped", end_run=True)


def _ask_to_stop(bench: BenchFolder) -> str:
    def gone() -> bool:
        return not bench.recorder() and not bench.supervisor()

    try:
        report = client.ask(bench, Stop()).text
    except BenchError as error:
        if not isinstance(error, client.SilenceError):  # it stops all the same, with something not made safe
            client.wait_for(gone, _ENDED_WITHIN)
        raise
    client.wait_for(gone, _ENDED_WITHIN)
    return report


def _has_ended(run: Path) -> bool:
    with suppress(BenchError, sqlite3.Error), RunFile(run) as file:
        return file.ended
    return False


def _make_safe(bench: BenchFolder, heading: str, end_run: bool) -> str:
    from thermobench.core.service.factory import installed_factory
    from thermobench.core.service.without_recorder import make_safe

    return make_safe(installed_factory(), bench, heading, end_run)
