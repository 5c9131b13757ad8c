"""What the service is handed so that it can reach instruments. The drivers implement it; the core never sees a wire."""

from collections.abc import Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, Protocol

from thermobench.core.bench.hooks import Simulation
from thermobench.core.bench.interfaces import Instrument
from thermobench.core.bench.run_writer import RunWriter
from thermobench.core.config.bench import BenchConfig
from thermobench.core.config.capabilities import Capabilities
from thermobench.core.config.instruments import Instrument as InstrumentKeys
from thermobench.core.schema import Section

_INSTALLED = "thermobench.drivers.factory:FACTORY"


@dataclass(frozen=True)
class Instruments:
    drivers: Mapping[str, Instrument]  # they have opened nothing yet
    simulation: Simulation | None


class InstrumentFactory(Protocol):
    def capabilities(self, config: BenchConfig) -> dict[str, Capabilities]:
        """What each instrument can do, by its name."""

    def preset_file(self, model: str) -> Path | None:
        """The shipped description of a model that has no driver in code."""

    def check_addresses(self, config: BenchConfig) -> None:
        """Refuse one that no link could open, or that two instruments share. Opens nothing."""

    def has_line_settings(self, instrument: InstrumentKeys) -> bool:
        """Whether its baud rate and framing are set from this computer."""

    def read_truth(self, table: object) -> Section:
        """`[simulation]`, which the core only passes back."""

    def apply_truth(self, truth: Section, study: dict[str, Any]) -> bool:
        """Make the study of a wholly simulated bench describe its simulated specimen. True if that changed it."""

    def instruments(
        self, config: BenchConfig, truth: Section, writer: RunWriter, state: Path
    ) -> AbstractContextManager[Instruments]:
        """On the writer's clock. `state` is where a simulated bench is kept, and wire logs are kept beside it."""


def installed_factory() -> InstrumentFactory:
    """For where nobody can hand one over: in the recorder's own process, and in a command that must start at once."""
    factory: InstrumentFactory = resolve_name(_INSTALLED)
    return factory
