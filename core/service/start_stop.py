"""Starting, stopping and switching off a bench from outside its recorder."""

import re
import sqlite3
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

from thermobench.core import posix
from thermobench.core.errors import BenchError, InputError
from thermobench.core.methods.catalogue import bench_warnings
from thermobench.core.one_line import one_line
from thermobench.core.service import client
from thermobench.core.service.folder import BenchFolder, BenchHeldError
from thermobench.core.service.launch import launch, launch_keeper
from thermobench.core.service.messages import RecorderOptions
from thermobench.core.store.gate_record import read_gate_record
from thermobench.core.store.live import read_live
from thermobench.core.store.requests import Answer, Note, SetOutput, SignAllOff, Stop
from thermobench.core.store.run_file import RunFile, explain

_FASTEST = 100_000
_ENDED_WITHIN = 30.0
_RESTARTS_WITHIN = 15.0
_ENDING = 2.0  # for a recorder that has just been told to end
_ATTEMPTS = 3
_LONGEST_LABEL, _LONGEST_NOTE, _LONGEST_CHANGES = 200, 500, 10_000
_OFF = re.compile(r"off|0+([.,]0*)? *[mk]?[VW]?", re.IGNORECASE)
_ENDS_LATER = "The run ends once all is read back; `thermobench stop --force` ends it without that."


def start(
    bench: BenchFolder,
    speed: float = 1.0,
    procedure: str | None = None,
    item: str = "",
    customer: str = "",
    changes: Sequence[str] = (),
) -> str:
    """Returns once the recorder records."""
    if not 0.01 <= speed <= _FASTEST:
        raise InputError(f"--speed: give a factor from 0.01 to {_FASTEST}")
    item, customer = _label("item", item), _label("customer", customer)
    if sum(map(len, changes)) > _LONGEST_CHANGES:
        raise InputError(f"--set: together they have over {_LONGEST_CHANGES} characters; write them in config.toml")
    if (info := bench.recorder()) and info.recording and not client.wait_for(lambda: not bench.recorder(), _ENDING):
        raise BenchError(f"this bench has a recorder already (process {info.pid}); see `thermobench status`")
    bench.require()
    if bench.supervisor():
        client.wait_for(lambda: bench.recorded_run() or not bench.supervisor(), _RESTARTS_WITHIN)
        if bench.recorded_run():
            return "The recorder was being started already, and records now."
        if bench.supervisor():
            client.end_recorder(bench)  # it cannot restart the run as it was; config.toml may have been mended
    if bench.keeper():
        client.end_recorder(bench)
    options = RecorderOptions(client.operator(), speed, procedure, item, customer, changes)
    is_new = not _has_open_run(bench)
    trip = _last_trip(bench) if is_new else []
    try:
        said = launch(bench, "thermobench.core.service.supervisor", asdict(options))
    except BenchError as error:
        if bench.recorder() or bench.supervisor() or not may_be_on(bench):
            raise
        raise type(error)(f"{error}\n{_after_failed_start(bench)}") from None
    return "\n".join([said, *trip, *(_warn(bench) if is_new else ())])


def _last_trip(bench: BenchFolder) -> list[str]:
    """A trip ends with its run, though its cause may not."""
    with suppress(BenchError, sqlite3.Error), RunFile(bench.latest_run() or bench.runs) as file:
        if (live := read_live(file)) and live.interlock:
            return [f"The last run ended with its interlock TRIPPED: {live.interlock.rstrip('.')}."]
    return []


def _warn(bench: BenchFolder) -> list[str]:
    """Here, and not in the recorder, since it may have many runs to reduce."""
    found = bench_warnings(bench.path)
    with suppress(BenchError, sqlite3.Error):
        for text in found:
            client.ask(bench, Note(text[:_LONGEST_NOTE]))
    return found


def _label(key: str, text: str) -> str:
    text = one_line(text)
    if len(text) > _LONGEST_LABEL:
        raise InputError(f"{key}: it has at most {_LONGEST_LABEL} characters; shorten it")
    return text


def _after_failed_start(bench: BenchFolder) -> str:
    try:
        return _make_safe(bench, "No recorder guards this bench, so all off", end_run=False)
    except BenchError as error:
        return str(error)


def all_off(bench: BenchFolder) -> str:
    """It needs neither a sound run file nor a recorder that answers."""
    posix.require()
    bench.require()
    before = bench.recorder()
    # Between two recorders, the next one is the quickest way to the supply.
    if bench.supervisor():
        client.wait_for(bench.recorder, 1.0)
    for _ in range(_ATTEMPTS):
        if (report := _ask_all_off(bench)) is not None:
            return report
        with suppress(BenchHeldError):  # a recorder has just begun
            report = _make_safe(bench, "All off", end_run=False)
            if before and before.pid and not bench.supervisor():
                report += " The recorder did not answer and was ended; `thermobench start` resumes the run."
            return report
    raise BenchError("another command holds this bench, and NOTHING IS CONFIRMED OFF; try again, or do it by hand")


def _ask_all_off(bench: BenchFolder) -> str | None:
    if bench.keeper() and not bench.supervisor():
        client.end_recorder(bench)
    try:
        report = client.signal_all_off(bench)
    except client.SilenceError:
        client.end_recorder(bench)
        return None
    if report is not None:
        with suppress(BenchError, sqlite3.Error):  # the answer also means that `status` is up to date
            client.ask(bench, SignAllOff(), patience=1.0)
    return report


def set_output(bench: BenchFolder, name: str, value: str) -> Answer:
    """If the recorder cannot be asked to switch one output off, everything is switched off."""
    if not _OFF.fullmatch(value.strip()):
        return client.ask(bench, SetOutput(name, value))
    try:
        return client.ask(bench, SetOutput(name, value))
    except (client.NotReachedError, sqlite3.Error) as error:
        if not bench.recorder() and not may_be_on(bench):
            raise
        why = explain(error, "the run file") if isinstance(error, sqlite3.Error) else "the recorder was not reached"
        return Answer(f"{name} could not be set alone ({why}). {all_off(bench)}", warning=True)
    except InputError:
        if _can_be_opened(bench.recorded_run()):
            raise
        return Answer(f"{name} could not be set alone (the run file is damaged). {all_off(bench)}", warning=True)


def _can_be_opened(run: Path | None) -> bool:
    try:
        if run:
            RunFile(run).close()
    except InputError:
        return False
    return True


def stop(bench: BenchFolder, force: bool = False) -> str:
    """The run ends once every output is read back as safe. With `force` it ends anyway, and still says what was not."""
    posix.require()
    bench.require()
    info = bench.recorder()
    if force or (bench.keeper() and not bench.supervisor()):
        with suppress(BenchError):
            client.signal_all_off(bench)  # the quickest way
        client.end_recorder(bench)
    elif bench.recorder() or bench.supervisor():
        if (report := _ask_to_stop(bench)) is not None:
            return report
        client.end_recorder(bench)
    if not may_be_on(bench):
        return "No run is going on this bench."
    lost = f", although the scans that waited in memory are lost ({info.trouble})" if info and info.trouble else ""
    return _make_safe(bench, f"Stop{lost}", end_run=_has_open_run(bench), force=force)


def _ask_to_stop(bench: BenchFolder) -> str | None:
    """None if the recorder cannot do it."""
    info, lost = bench.recorder(), bench.lost_run()
    try:
        if info and info.hears_stop and lost:
            report = client.signal_all_off(bench, stop=True)
        else:
            report = client.ask(bench, Stop()).text
    except (client.SilenceError, InputError):
        if (info := bench.recorder()) and info.trouble and not lost:
            raise _goes_on(bench, f"its file cannot be written: {info.trouble}") from None
        return None
    except sqlite3.Error as error:
        if error.sqlite_errorcode & 0xFF not in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR, sqlite3.SQLITE_BUSY):
            return None
        raise _goes_on(bench, explain(error, "its file cannot be written")) from None
    except BenchError as error:
        if read_gate_record(bench.gate).stopping:
            raise BenchError(f"{error} The recorder stays. {_ENDS_LATER}") from None
        raise
    if report is None:
        return None
    client.wait_for(lambda: not bench.recorder() and not bench.supervisor(), _ENDED_WITHIN)
    if bench.recorder() or read_gate_record(bench.gate).run:
        raise BenchError(f"{report} But the run has not ended yet; see `thermobench status`")
    return f"{report} Run stopped."


def _goes_on(bench: BenchFolder, why: str) -> BenchError:
    kept = "The run goes on, so that the scans in memory are not lost"
    return BenchError(f"{all_off(bench)} {kept}: {why}. `thermobench stop --force` gives them up")


def may_be_on(bench: BenchFolder) -> bool:
    return bool(read_gate_record(bench.gate).switched_on_at) or _has_open_run(bench)


def _has_open_run(bench: BenchFolder) -> bool:
    if read_gate_record(bench.gate).run:
        return True
    if (run := bench.latest_run()) is None:
        return False
    with suppress(BenchError, sqlite3.Error), RunFile(run) as file:
        return not file.ended
    return True


def _make_safe(bench: BenchFolder, heading: str, end_run: bool, force: bool = False) -> str:
    from thermobench.core.service.factory import installed_factory
    from thermobench.core.service.without_recorder import make_safe

    try:
        return make_safe(installed_factory(), bench, heading, end_run, force)
    except BenchHeldError:
        raise
    except BenchError as error:
        record = read_gate_record(bench.gate)
        if (
            record.unconfirmed
            and (record.run or record.switched_on_at)
            and not bench.supervisor()
            and launch_keeper(bench)
        ):
            later = f" {_ENDS_LATER}" if record.stopping else ""
            raise BenchError(f"{error} A process stays to keep trying.{later}") from None
        raise
