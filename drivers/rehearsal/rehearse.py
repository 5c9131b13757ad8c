"""A bench's whole plan, worked on a virtual clock and reduced."""

import shutil
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from thermobench.core.errors import InputError
from thermobench.core.files.output import new_file, require_free
from thermobench.core.methods.bench_study import checked_study
from thermobench.core.methods.run_reduction import reduce_run
from thermobench.core.results.reduction import Reduction
from thermobench.core.run.run import Run
from thermobench.core.run.study import study_table
from thermobench.core.service.configuration import LoadedConfig, load_config
from thermobench.core.service.factory import InstrumentFactory
from thermobench.core.service.folder import BenchFolder
from thermobench.core.service.run_lifecycle import end_recording
from thermobench.core.store.live import PlanStatus
from thermobench.core.store.requests import Stop
from thermobench.drivers.factory import FACTORY
from thermobench.drivers.rehearsal.own_instruments import MakeModels, OwnInstruments
from thermobench.drivers.rehearsal.rehearsal import OPERATOR, PlanFailedError, rehearsing

Progress = Callable[[float, str], None]  # the bench hours so far, and what the plan is doing


@dataclass(frozen=True)
class Outcome:
    reduction: Reduction
    hours: float
    failure: PlanFailedError | None

    def as_json(self, depth: int = 1) -> dict[str, Any]:
        status = PlanStatus.FAILED if self.failure else PlanStatus.FINISHED
        plan = {"status": status.value, "why": self.failure.why if self.failure else ""}
        return self.reduction.as_json(depth) | {"bench_hours": self.hours, "plan": plan}


def rehearse(
    config: str | PathLike[str], instruments: MakeModels | None = None, *, keep: str | PathLike[str] | None = None
) -> dict[str, Any]:
    """Work the plan of a configuration on a virtual clock, and return what `thermobench rehearse --json` prints.

    No address is opened. `instruments` is given the clock, and returns for each instrument's name a function from the
    bytes sent to the bytes answered; without it, the built-in simulator answers. `keep` is a path for the run.
    """
    if instruments is not None and not callable(instruments):
        raise InputError("instruments: give a function that takes the clock and returns the dictionary of models")
    factory = FACTORY if instruments is None else OwnInstruments(instruments)
    loaded = load_config(factory, BenchFolder(Path(config)).config, simulate=True)
    return rehearse_plan(factory, loaded, None if keep is None else Path(keep)).as_json()


def rehearse_plan(
    factory: InstrumentFactory, loaded: LoadedConfig, keep: Path | None = None, progress: Progress | None = None
) -> Outcome:
    if loaded.config.plan is None:
        raise InputError(f"{loaded.path}: it has no [plan] to rehearse; add one")
    if keep:
        if keep.exists():
            raise InputError(f"{keep}: this file exists; choose another name, or remove it")
        require_free(keep)
    with tempfile.TemporaryDirectory(prefix="thermobench-") as scratch:
        bench = BenchFolder(Path(scratch))
        try:
            return rehearse_in(factory, bench, loaded, progress)
        finally:  # what was captured before an error is worth a look too
            if keep and (run := bench.latest_run()):
                with new_file(keep) as kept:
                    shutil.copy(run, kept)


def rehearse_in(
    factory: InstrumentFactory, bench: BenchFolder, loaded: LoadedConfig, progress: Progress | None = None
) -> Outcome:
    """The run stays in `bench`."""
    with rehearsing(bench, loaded, factory=factory) as rehearsal:
        recorder, failure = rehearsal.recorder, None
        if progress:
            rehearsal.on_scan = lambda: progress(rehearsal.seconds / 3600, recorder.plan.doing)
        try:
            recorder.run.file.db.execute("BEGIN")  # nobody else reads it, so all its writes can be one
            rehearsal.run_plan()
        except PlanFailedError as error:
            failure = error
        finally:
            recorder.run.file.db.commit()
            hours = rehearsal.seconds / 3600
            recorder.handle(Stop(), OPERATOR, time.monotonic())  # the diary tells if a model did not switch off
            end_recording(recorder, "The rehearsal has ended")
        try:
            reduction = _reduce(recorder.run, loaded)
        except InputError as error:
            if failure is None:
                raise
            reduction = Reduction("", recorder.run.config.bench.name, simulated=True)
            reduction.add_check("reducible", "", False, str(error))
        return Outcome(reduction, hours, failure)


def _reduce(run: Run, loaded: LoadedConfig) -> Reduction:
    if run.config.study is None:
        return Reduction("", run.config.bench.name, simulated=True)
    trials = checked_study(run.config, study_table(run)).monte_carlo
    reduction = reduce_run(run, trials, bench=loaded.path.parent)
    reduction.source = f"a rehearsal of {loaded.path}"
    return reduction
