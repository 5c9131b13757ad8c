"""What a method implements. Its `reduction.py` offers this as `METHOD`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from thermobench.core.results.captured import Captured
from thermobench.core.results.reduction import Reduction
from thermobench.core.results.study import Study


@dataclass(frozen=True)
class Method:
    """Each function takes the study first. The path is the folder of the study, or of the bench."""

    study: type[Study]
    from_files: Callable[[Any, Path], Reduction]
    # For a method that a bench can run: its reduction of captured states, and the channels that it reads.
    from_states: Callable[[Any, Sequence[Captured], Path], Reduction] | None = None
    channels: Callable[[Any], Mapping[str, str]] = lambda study: {}
    under_test: Callable[[Any], Sequence[str]] = lambda study: ()  # the channels to read without their calibrations
    steady: bool = True  # whether its states are steady states, as against transients
    # Puts saved files that a study's table names into the table itself, so that a run holds all that it needs.
    embed: Callable[[dict[str, Any], Path], None] = lambda table, folder: None
    simulated_inputs: Callable[[Any], Sequence[str]] = lambda study: ()  # its keys that hold simulated results
