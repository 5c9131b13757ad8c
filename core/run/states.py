"""What a state's stretch holds, at a glance."""

from collections.abc import Sequence

from thermobench.core.quality import FRESH
from thermobench.core.run.run import Run
from thermobench.core.store.live import SteadyVerdict
from thermobench.core.store.rows import AmendmentKind, State


def state_within(run: Run, stretch: SteadyVerdict) -> str | None:
    """The state that shares scans with a stretch. One that was excluded before a log was mapped anew does not count."""
    excluded = run.file.amendments(AmendmentKind.EXCLUDE_STATE)
    for state in run.file.states():
        void = run.log and state.name in excluded and state.stamp.utc < run.setup.stamp.utc
        if not void and state.start <= stretch.stop and stretch.start <= state.stop:
            return state.name
    return None


def mean_values(run: Run, state: State | SteadyVerdict, channels: Sequence[str]) -> dict[str, float | None]:
    """The mean of each channel's fresh readings, in its own unit."""
    scans, means = run.read(state.start, state.stop), {}
    for name in channels:
        column = run.converter.column[name]
        fresh = scans.values[scans.quality[:, column] == FRESH, column]
        means[name] = float(fresh.mean()) if len(fresh) else None
    return means
