"""What a command does at the instruments itself, on a bench that has no recorder."""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from thermobench.core.bench.clock import HostClock
from thermobench.core.bench.hardware import Hardware
from thermobench.core.bench.hooks import ScanHooks
from thermobench.core.errors import BenchError, InputError
from thermobench.core.service import client
from thermobench.core.service.apparatus import Apparatus, apparatus_of
from thermobench.core.service.configuration import LoadedConfig, load_config, outputs_only, stored_config
from thermobench.core.service.factory import InstrumentFactory
from thermobench.core.service.folder import BenchFolder
from thermobench.core.service.run_lifecycle import unfinished_run
from thermobench.core.store.live import read_live, write_live
from thermobench.core.store.requests import SimulationRequest
from thermobench.core.store.run_file import RunFile


@contextmanager
def _holding(factory: InstrumentFactory, bench: BenchFolder, loaded: LoadedConfig) -> Iterator[Apparatus]:
    with bench.held(), apparatus_of(factory, bench, loaded, HostClock(), ScanHooks()) as apparatus:
        yield apparatus


def _readable_run(bench: BenchFolder) -> Path | None:
    try:
        return unfinished_run(bench)
    except (BenchError, sqlite3.Error):
        return None


def config_in_force(factory: InstrumentFactory, bench: BenchFolder) -> LoadedConfig:
    """The configuration that switched things on. config.toml may have been edited since, or the run file damaged."""
    if run := _readable_run(bench):
        return stored_config(factory, bench.config, run)
    try:
        return outputs_only(factory, bench.config)
    except InputError as error:
        raise BenchError(f"nothing could be switched off; DO IT BY HAND. {error}") from None


def make_safe(factory: InstrumentFactory, bench: BenchFolder, heading: str, end_run: bool) -> str:
    with _holding(factory, bench, config_in_force(factory, bench)) as apparatus:
        with suppress(OSError):
            bench.stay_off.touch()
        outcome = apparatus.hardware.all_off(heading, client.operator())
        error = outcome.exception()
        if run := _readable_run(bench):
            with suppress(sqlite3.Error), RunFile(run, patience=1.0) as file:
                _write_outcome(file, apparatus.hardware, str(error or outcome.result()))
                if end_run:
                    file.end(time.time())
        return outcome.result()


def _write_outcome(file: RunFile, hardware: Hardware, text: str) -> None:
    if (live := read_live(file)) is None:
        return
    stamp = live.stamp(client.operator())
    outputs, loops = hardware.controls.views()
    with file.transaction():
        file.add_diary(stamp, "safety", text)
        for name, view in outputs.items():
            if view.set_point is not None and view != live.outputs.get(name):
                file.add_set_point(stamp, name, view.set_point, "on" if view.on else "off")
        write_live(file, replace(live, outputs=outputs, loops=loops, grace_ends=None))


def work_simulation(factory: InstrumentFactory, bench: BenchFolder, request: SimulationRequest) -> str:
    with _holding(factory, bench, load_config(factory, bench.config)) as apparatus:
        if apparatus.simulation is None:
            raise InputError("this bench is not simulated; push the switch on the meter")
        return apparatus.simulation.handle(request)
