"""What a command does at the instruments itself, on a bench that has no recorder."""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from thermobench.core.bench.clock import HostClock
from thermobench.core.bench.hardware import Hardware
from thermobench.core.bench.hooks import ScanHooks
from thermobench.core.errors import BenchError, InputError
from thermobench.core.service import client
from thermobench.core.service.apparatus import Apparatus, apparatus_of
from thermobench.core.service.configuration import LoadedConfig, kept_config, load_config, outputs_only, stored_config
from thermobench.core.service.factory import InstrumentFactory
from thermobench.core.service.folder import BenchFolder
from thermobench.core.service.run_lifecycle import prepare_gate_record, unfinished_run
from thermobench.core.store.gate_record import read_gate_record
from thermobench.core.store.live import read_live, write_live
from thermobench.core.store.requests import SimulationRequest
from thermobench.core.store.rows import RECORDER
from thermobench.core.store.run_file import RunFile, explain


@contextmanager
def _apparatus(factory: InstrumentFactory, bench: BenchFolder, loaded: LoadedConfig) -> Iterator[Apparatus]:
    with apparatus_of(factory, bench, loaded, HostClock(), ScanHooks()) as apparatus:
        yield apparatus


def _readable_run(bench: BenchFolder) -> Path | None:
    try:
        return unfinished_run(bench)
    except (BenchError, sqlite3.Error):
        return None


def config_in_force(factory: InstrumentFactory, bench: BenchFolder) -> LoadedConfig:
    """The configuration that switched things on. config.toml may have been edited since, or the run file lost."""
    if run := _readable_run(bench):
        return stored_config(factory, bench.config, run)
    record = read_gate_record(bench.gate)
    if (record.run or record.switched_on_at) and (kept := kept_config(factory, bench.config, bench.in_force)):
        return kept
    try:
        return outputs_only(factory, bench.config, bench.in_force)
    except InputError as error:
        raise BenchError(f"nothing could be switched off; DO IT BY HAND. {error}") from None


def make_safe(factory: InstrumentFactory, bench: BenchFolder, heading: str, end_run: bool, force: bool = False) -> str:
    with bench.held():
        return make_safe_held(factory, bench, heading, end_run, force)


def retry_make_safe(factory: InstrumentFactory, bench: BenchFolder) -> None:
    """Only its success goes in the diary."""
    with bench.held():
        _go_out(factory, bench, "Confirmed at last", RECORDER, end_run=False, force=False, is_retry=True)


def make_safe_held(
    factory: InstrumentFactory, bench: BenchFolder, heading: str, end_run: bool, force: bool = False
) -> str:
    """For whoever holds the bench already."""
    return _go_out(factory, bench, heading, client.operator(), end_run, force, is_retry=False)


def _go_out(
    factory: InstrumentFactory,
    bench: BenchFolder,
    heading: str,
    operator: str,
    end_run: bool,
    force: bool,
    is_retry: bool,
) -> str:
    run, lost = _readable_run(bench), bench.lost_run()
    if run:
        prepare_gate_record(bench, run)
    with _apparatus(factory, bench, config_in_force(factory, bench)) as apparatus:
        gate = apparatus.hardware.gate
        outcome = gate.close(heading, operator, stop=end_run)
        error = outcome.exception()
        text, ends = str(error or outcome.result()), gate.stopping and (force or not error)
        if run and not (error and is_retry):
            try:
                with RunFile(run, patience=1.0) as file:
                    _write_outcome(file, apparatus.hardware, text, operator)
                    if ends:
                        file.end(time.time())
            except sqlite3.Error as failure:
                if ends:
                    raise BenchError(f"{text} But the run has not ended: {explain(failure, run)}") from None
        if ends:
            gate.end_run()
            text += " Run stopped." if run else f" Run stopped, but its file {_what_became_of(lost)}."
    if error:
        raise BenchError(text)
    return text


def _what_became_of(lost: str | None) -> str:
    return f"{lost} was moved or deleted, and is not sealed" if lost else "cannot be read, and is not sealed"


def _write_outcome(file: RunFile, hardware: Hardware, text: str, operator: str) -> None:
    if (live := read_live(file)) is None:
        return
    stamp, gate = live.stamp(operator), hardware.gate
    outputs, loops = hardware.controls.views()
    with file.transaction():
        file.add_diary(stamp, "safety", text)
        for name, view in outputs.items():
            if view.set_point is not None and view != live.outputs.get(name):
                file.add_set_point(stamp, name, view.set_point, "on" if view.on else "off")
        now = replace(live, gate=gate.state, interlock=gate.trip, unconfirmed=gate.unconfirmed)
        write_live(file, replace(now, outputs=outputs, loops=loops, grace_ends=None))


def work_simulation(factory: InstrumentFactory, bench: BenchFolder, request: SimulationRequest) -> str:
    with bench.held(), _apparatus(factory, bench, load_config(factory, bench.config)) as apparatus:
        if apparatus.simulation is None:
            raise InputError("this bench is not simulated; push the switch on the meter")
        return apparatus.simulation.handle(request)
