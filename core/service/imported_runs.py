"""Mapping an imported run and capturing its steady stretches, for commands and screens alike."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from thermobench.core.config.bench import BenchConfig
from thermobench.core.errors import InputError
from thermobench.core.methods.bench_study import checked_study
from thermobench.core.methods.catalogue import method, read_study
from thermobench.core.numbers import when
from thermobench.core.run.editor import RunEditor
from thermobench.core.run.importing.mapping import map_log, origin_of
from thermobench.core.run.importing.pairing import Pairing
from thermobench.core.run.plateaus import find_stretches
from thermobench.core.run.run import Run
from thermobench.core.run.states import mean_values, state_within
from thermobench.core.service import client
from thermobench.core.service.configuration import LoadedConfig
from thermobench.core.service.finished_runs import stamp_at_end
from thermobench.core.store.live import SteadyVerdict
from thermobench.core.store.run_file import RunFile


def needed_channels(config: BenchConfig) -> list[str]:
    """Those that the study and the steady criteria ask for."""
    study = read_study(config.study, "study") if config.study else None
    return list(dict.fromkeys([*(method(study.method).channels(study) if study else ()), *config.tolerances]))


def earlier_pairs(path: Path, bench: LoadedConfig) -> dict[str, str]:
    with RunFile(path) as file:
        return {name: text for name, text in origin_of(Run(file))["pairs"].items() if name in bench.config.channel}


def map_run(path: Path, bench: LoadedConfig, chosen: Mapping[str, str]) -> tuple[str, Pairing]:
    with RunFile(path) as file:
        run = Run(file)
        told = map_log(
            run,
            stamp_at_end(file, client.operator()),
            bench.path,
            bench.text,
            bench.document,
            chosen,
            needed_channels(bench.config),
        )
        return told, Pairing(origin_of(run), bench.document, chosen)


def _finished(file: RunFile) -> Run:
    if not file.ended:
        raise InputError(f"{file.path}: this run has not ended; `thermobench capture` keeps its states")
    return Run(file)


def stretches(path: Path, progress: Callable[[int, int], None] | None = None) -> list[SteadyVerdict]:
    with RunFile(path) as file:
        return find_stretches(_finished(file), progress)


def capture(path: Path, verdicts: Sequence[SteadyVerdict]) -> str:
    with RunFile(path) as file:
        return RunEditor(_finished(file), checked_study).keep_steady(stamp_at_end(file, client.operator()), verdicts)


def described(path: Path, verdicts: Sequence[SteadyVerdict]) -> list[dict[str, Any]]:
    with RunFile(path) as file:
        run = Run(file)
        return [
            {
                "start": when(file.utc_at(verdict.start)).replace(" ", "T"),
                "stop": when(file.utc_at(verdict.stop)).replace(" ", "T"),
                "steady": verdict.steady,
                "detail": verdict.detail,
                "state": state_within(run, verdict),
                "means": {
                    name: {"value": value, "unit": run.config.channel[name].shown_unit}
                    for name, value in mean_values(run, verdict, list(run.config.tolerances)).items()
                },
            }
            for verdict in verdicts
        ]
