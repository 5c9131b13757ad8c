"""What a method and a simulation may add to the recorder, which knows neither."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

from thermobench.core.bench.plan.placement import SimulatedOperator
from thermobench.core.bench.plan.steps import Step
from thermobench.core.bench.run_writer import RunWriter
from thermobench.core.config.plan import Plan
from thermobench.core.store.requests import Answer, SimulationRequest
from thermobench.core.store.rows import Stamp
from thermobench.core.store.scans import Scans

if TYPE_CHECKING:
    from thermobench.core.run.editor import RunEditor, StudyCheck
    from thermobench.core.run.run import Run


class StateFinder(Protocol):
    """Picks states out of the scans by itself, for a method whose states are not steady ones."""

    def add(self, scans: Scans) -> None:
        """These may not be on the disk yet."""

    def capture_finished(self) -> None:
        """All the scans that it was given are on the disk now."""

    def capture_now(self, stamp: Stamp, name: str) -> Answer:
        """The operator asks for a capture."""

    def finish(self) -> None:
        """The state that is going has ended."""


@dataclass(frozen=True)
class ScanHooks:
    # Many scans a second, each timed by its meters, on a thread of their own that no supply or disk holds up.
    fast_scanning: bool = False
    state_finder: Callable[["Run", "RunEditor", RunWriter], StateFinder] | None = None
    trip_advice: str = ""  # added to the reason for a trip while no output of the bench is heating


@dataclass(frozen=True)
class MethodHooks:
    plan: Plan
    steps: Sequence[Step]
    scanning: ScanHooks
    check_study: "StudyCheck"


class Simulation(Protocol):
    @property
    def operator(self) -> SimulatedOperator | None:
        """Where the rig has thermometers to move or a dial to turn."""

    def handle(self, request: SimulationRequest) -> str: ...
