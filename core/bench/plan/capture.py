"""Which stretch a plan's capture keeps, and whether that was steady."""

from dataclasses import replace

from thermobench.core.bench.plan.progress import Observation, PlanProgress
from thermobench.core.run.editor import RunEditor
from thermobench.core.run.run import Run
from thermobench.core.store.live import SteadyVerdict
from thermobench.core.store.rows import PLAN, RECORDER, Stamp


def capture(run: Run, editor: RunEditor, stamp: Stamp, name: str, progress: PlanProgress, seen: Observation) -> None:
    taken = {state.name for state in run.file.states()}
    name = next(each for n in range(1, len(taken) + 2) if (each := name if n == 1 else f"{name} #{n}") not in taken)
    if verdict := _stretch(run, progress, seen):
        editor.keep_state(stamp, name, verdict.start, verdict.stop, verdict)
    else:
        editor.keep_latest(stamp, name, seen.verdict, seen.since)
    progress.steady = None


def true_name(name: str, run: Run, progress: PlanProgress) -> str:
    """A state is not simply "at 7 V" if an operator has set that output since the plan did."""
    planned = {run.config.output_of(each) for each in progress.settings}
    last_by = {run.config.output_of(each.output): each.stamp.operator for each in run.file.set_points()}
    is_changed = any(last_by.get(output, PLAN) not in (PLAN, RECORDER) for output in planned)
    return f"{name[:60]} (set by hand)" if is_changed else name


def _stretch(run: Run, progress: PlanProgress, seen: Observation) -> SteadyVerdict | None:
    """From the steady stretch on to now, so that it takes in a reference that was read since; or the readings."""
    verdict, stop = SteadyVerdict(**progress.steady) if progress.steady else None, run.file.extent()[1]
    if progress.began is not None:
        if run.config.tolerances and (verdict is None or not seen.verdict.steady):
            verdict = seen.verdict
        verdict = replace(
            verdict or SteadyVerdict(False, "nobody confirmed it"), start=min(progress.began + 1e-3, stop)
        )
    if verdict and run.file.set_points(start=verdict.start):
        verdict = replace(verdict, steady=False, detail="a set point was changed during the stretch")
    return verdict and replace(verdict, stop=run.last_t() if run.by_hand and progress.began is None else stop)
