"""One instrument, opened for a moment while no run is going. Nothing is set or switched."""

import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass

from thermobench.core.bench.clock import Clock, HostClock, VirtualClock
from thermobench.core.bench.hooks import Simulation
from thermobench.core.bench.interfaces import Instrument
from thermobench.core.bench.run_writer import RunWriter
from thermobench.core.service.configuration import LoadedConfig, load_config
from thermobench.core.service.factory import InstrumentFactory
from thermobench.core.service.folder import BenchFolder


@dataclass(frozen=True)
class Contact:
    driver: Instrument
    identity: str
    clock: Clock
    simulation: Simulation | None  # only where this instrument is simulated


@dataclass(frozen=True)
class Site:
    """A bench, with KEY=VALUE laid over its config.toml."""

    factory: InstrumentFactory
    bench: BenchFolder
    changes: Sequence[str] = ()

    def changed(self, changes: Sequence[str]) -> "Site":
        return Site(self.factory, self.bench, [*self.changes, *changes])

    def load(self) -> LoadedConfig:
        return load_config(self.factory, self.bench.config, self.changes)

    @contextmanager
    def contact(self, name: str) -> Iterator[Contact]:
        """The bench is held meanwhile, which keeps all-off waiting. So never wait for the operator inside."""
        loaded = self.load()
        is_simulated = loaded.config.instrument[name].simulated
        clock = VirtualClock(time.time()) if is_simulated else HostClock()
        with (
            self.bench.held(),
            self.factory.instruments(loaded.config, loaded.truth, RunWriter(clock), self.bench.simulator) as found,
            closing(found.drivers[name]) as driver,
        ):
            yield Contact(driver, driver.connect(), clock, found.simulation if is_simulated else None)
