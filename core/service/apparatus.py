"""From a configuration to its hardware, with the drivers that a factory makes."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass

from thermobench.core.bench.clock import Clock
from thermobench.core.bench.hardware import Hardware, MakeThread
from thermobench.core.bench.hooks import ScanHooks, Simulation
from thermobench.core.bench.run_writer import RunWriter
from thermobench.core.service.configuration import LoadedConfig
from thermobench.core.service.factory import InstrumentFactory
from thermobench.core.service.folder import BenchFolder
from thermobench.core.store.gate_record import GateFile


@dataclass(frozen=True)
class Apparatus:
    hardware: Hardware
    simulation: Simulation | None


@contextmanager
def apparatus_of(
    factory: InstrumentFactory,
    bench: BenchFolder,
    loaded: LoadedConfig,
    clock: Clock,
    hooks: ScanHooks,
    make_thread: MakeThread | None = None,
) -> Iterator[Apparatus]:
    """No instrument is opened until it is asked for something."""
    config, writer = loaded.config, RunWriter(clock)
    with (
        factory.instruments(config, loaded.truth, writer, bench.simulator) as instruments,
        closing(GateFile(bench.gate)) as gate_file,
    ):
        can = factory.capabilities(config)
        hardware = Hardware(config, instruments.drivers, can, writer, gate_file, hooks, make_thread)
        try:
            yield Apparatus(hardware, instruments.simulation)
        finally:
            hardware.close()
