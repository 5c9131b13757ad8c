"""A study or a run as the ground of certificates: its results, its dates, and the data that they rest on."""

import datetime
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from thermobench.core.config.changes import apply_change
from thermobench.core.errors import InputError, at
from thermobench.core.files.text import LARGEST_TOML, parse_toml, read_text
from thermobench.core.methods.catalogue import METHODS, method, part, read_study
from thermobench.core.methods.reducing import reduce_study
from thermobench.core.methods.run_reduction import reduce_run
from thermobench.core.numbers import NUMBER, duration
from thermobench.core.report.certificates.sources import Source, source_of
from thermobench.core.report.digest import tracking_reads
from thermobench.core.results.certified import ItemPart
from thermobench.core.results.conformity import require_judged_results
from thermobench.core.results.job import STATED_KEYS, Customer
from thermobench.core.results.reduction import Reduction
from thermobench.core.results.study import Study
from thermobench.core.run.run import Run
from thermobench.core.run.study import study_table
from thermobench.core.store.rows import AmendmentKind
from thermobench.core.store.run_file import RunFile
from thermobench.core.store.schema import is_run


@dataclass
class Job:
    path: Path
    study: Study
    reduction: Reduction
    days: tuple[datetime.date, datetime.date] | None  # the first and the last of the work
    sources: list[Source] = field(default_factory=list)
    is_run: bool = False
    is_unfinished: bool = False

    @property
    def folder(self) -> Path:
        """The study's, or the bench's."""
        folder = self.path.resolve().parent
        return folder.parent if self.is_run and folder.name == "runs" else folder

    @property
    def simulated(self) -> bool:
        return self.reduction.simulated or bool(method(self.study.method).simulated_inputs(self.study))

    @cached_property
    def parts(self) -> list[ItemPart]:
        if not METHODS[self.study.method].certificate:
            return []
        found: list[ItemPart] = part(self.study.method, "certificate").parts(self.study, self.reduction)
        return found


def load_job(path: Path, changes: Sequence[str] = ()) -> Job:
    """`changes` are KEY=VALUE, and are laid over what the study states."""
    with tracking_reads() as files:
        job = _of_run(path, changes) if is_run(path) else _of_study(path, changes)
    with at(path):
        require_judged_results(job.reduction, job.study)
    known = {source.path for source in job.sources}
    job.sources += [source_of(each, changed) for each, changed in files.items() if each.resolve() not in known]
    return job


def _changed(table: dict[str, Any], changes: Sequence[str], folder: Path | None) -> Study:
    for change in changes:
        change = change.removeprefix("study.")
        key, _, text = (each.strip() for each in change.partition("="))
        if re.fullmatch(NUMBER, text) and "conformity" not in key.split("."):
            change = f'{key}="{text}"'  # an order 1.10 is not the order 1.1
        if key.partition(".")[0] not in STATED_KEYS:
            raise InputError(f"--set {change}: only keys under {', '.join(STATED_KEYS)} can be set here")
        apply_change(table, change)
    return read_study(table, folder=folder)


def _of_study(path: Path, changes: Sequence[str]) -> Job:
    reduction, text = reduce_study(path), read_text(path, LARGEST_TOML)
    with at(path):
        study = _changed(parse_toml(text), changes, path.parent)
    return Job(path, study, reduction, (study.date, study.date) if study.date else None)


def _of_run(path: Path, changes: Sequence[str]) -> Job:
    with RunFile(path) as file, file.at_one_instant(), at(path):
        run = Run(file)
        study = _changed(study_table(run), changes, None)
        reduction = reduce_run(run, study.monte_carlo)
        days = (study.date, study.date) if study.date else None
        excluded = file.amendments(AmendmentKind.EXCLUDE_STATE)
        states = [state for state in file.states() if state.name not in excluded]
        if states and (run.log is None or run.log["dated"]):
            ends = min(state.start for state in states), max(state.stop for state in states)
            first, last = (datetime.date.fromtimestamp(file.utc_at(end)) for end in ends)
            days = first, last
        recorded = {
            "customer": Customer(name=run.config.bench.customer),
            "item": run.config.bench.item,
            "duration": duration(max((state.stop for state in states), default=0.0) - file.first_t()),
            "steady_for": duration(sum(state.stop - state.start for state in states if state.steady)),
        }
        report = study.report.model_copy(update=recorded | {key: each for key, each in study.report if str(each)})
        study = study.model_copy(update={"report": report})
        return Job(path, study, reduction, days, [Source.of_run(file)], is_run=True, is_unfinished=not file.ended)
