"""Changing a precision study's file while keeping its comments and layout."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import count
from pathlib import Path, PurePath
from typing import Any

import tomlkit

from thermobench.core.errors import InputError, at
from thermobench.core.files.output import new_file
from thermobench.core.files.text import LARGEST_TOML, parse_toml, read_text
from thermobench.core.methods.precision.readings import Readings, read_stage
from thermobench.core.methods.precision.study import TRIAL, PrecisionStudy


def open_study(path: Path) -> PrecisionStudy:
    text = read_text(path, LARGEST_TOML)
    with at(path.name):
        return PrecisionStudy.read(parse_toml(text))


@contextmanager
def _editing(path: Path, stage: int | None = None) -> Iterator[Any]:
    """A change that would spoil the study, or the readings of `stage`, leaves the file as it is."""
    document = tomlkit.parse(read_text(path, LARGEST_TOML))
    yield document
    text = tomlkit.dumps(document)
    study = PrecisionStudy.read(parse_toml(text))
    if stage is not None:
        read_stage(study, study.stages[stage], path.parent)
    with new_file(path.resolve(), replace=True) as scratch:
        scratch.write_text(text, encoding="utf-8")


def _second_stage(document: Any) -> Any:
    return document.setdefault("second_stage", tomlkit.table())


def _inline(keys: Mapping[str, Any]) -> Any:
    table = tomlkit.inline_table()
    table.update(keys)
    return table


def save_finding(path: Path, area: str, finding: str) -> str:
    with _editing(path) as document:
        _second_stage(document)[area] = finding
    return f"The finding on the {area} is saved in {path.name}."


def repeat_study(path: Path) -> str:
    """Give the second stage a run sheet of its own."""
    study = open_study(path)
    if len(study.stages) > 1:
        raise InputError(f"the study is repeated already, in {study.second_stage.readings}")
    first = PurePath(study.readings)
    endings = ("after" if n == 1 else f"after-{n}" for n in count(1))
    names = (first.with_name(f"{first.stem}-{ending}.csv") for ending in endings)
    name = next(name for name in names if not (path.parent / name).exists()).as_posix()
    with _editing(path, 1) as document:
        second = _second_stage(document)
        second["readings"] = name
        readings = read_stage(study, study.stages[0], path.parent)
        if not readings.stage.planned:
            _put_design(second, *_design_of(readings))
        if readings.unit and not study.unit:
            document["unit"] = readings.unit
    return f"The second stage has its run sheet; its readings go to {name}."


def _design_of(readings: Readings) -> tuple[list[dict[str, Any]], dict[str, int]]:
    """The full design that is nearest to a table's. A nested factor's levels are numbered anew within each parent."""
    trials, within = readings.trials, readings.within
    factors, cells = [], 1
    for name in sorted(within, key=lambda name: len(within[name])):
        keys: dict[str, Any] = {"name": name}
        if name != TRIAL:
            levels = list(dict.fromkeys(readings.levels[name]))
            if within[name]:
                keys["within"] = max(sorted(within[name]), key=lambda parent: len(within[parent]))
                groups = {(*(trial.levels[above] for above in within[name]), trial.levels[name]) for trial in trials}
                levels = [str(n + 1) for n in range(max(Counter(group[:-1] for group in groups).values()))]
            keys["levels"] = levels
            cells *= len(levels)
        factors.append(keys)
    size = max(len(trial.rows) for trial in trials)
    return factors, {
        "readings": size,
        "repeats": max(len(trials) // cells, 1),
        "seed": readings.stage.run_sheet.seed + 1,
    }


def save_design(path: Path, stage: int, factors: Sequence[Mapping[str, Any]], sheet: Mapping[str, int]) -> str:
    """The factors and the run sheet of a stage whose table is not written yet."""
    if (table := path.parent / open_study(path).stages[stage].readings).exists():
        raise InputError(f"{table.name} is written, so its design is fixed; move that file away to start again")
    with _editing(path, stage) as document:
        _put_design(_second_stage(document) if stage else document, factors, sheet)
    return f"The factors are saved in {path.name}."


def _put_design(holder: Any, factors: Sequence[Mapping[str, Any]], sheet: Mapping[str, int]) -> None:
    if [*holder.get("factors", [])] != [*factors]:
        listed = tomlkit.array()
        listed.extend(map(_inline, factors))
        holder["factors"] = listed.multiline(True)
    holder.setdefault("run_sheet", tomlkit.inline_table()).update(sheet)
