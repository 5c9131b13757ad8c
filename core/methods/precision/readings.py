"""One stage's readings: those of its table or, before there is one, the blanks of its run sheet."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from thermobench.core.errors import InputError, at, suggest
from thermobench.core.methods.precision.anova import Anova, AnovaTerm, analyse
from thermobench.core.methods.precision.run_sheet import headings, planned_trials
from thermobench.core.methods.precision.study import TRIAL, Factor, PrecisionStudy, Stage, level_key
from thermobench.core.numbers import NUMBER
from thermobench.core.tables.table import Column, read_table
from thermobench.core.uncertainty.fit import Floats
from thermobench.core.units import unit, unit_for

MOST_READINGS = 100_000


@dataclass(frozen=True)
class Trial:
    name: str
    levels: Mapping[str, str]
    rows: Sequence[int]


@dataclass(frozen=True)
class Readings:
    stage: Stage
    written: bool  # whether its table exists
    unit: str
    values: Floats  # in SI units, NaN where they are blank
    cells: Sequence[str]  # the same as they are written
    levels: Mapping[str, Sequence[str]]
    trial_names: Sequence[str] | None

    @cached_property
    def trials(self) -> list[Trial]:
        """Without a column of trials, each combination of levels is one."""
        names = [name for name in self.levels if name != TRIAL]
        columns = [self.trial_names or [""] * len(self.cells), *(self.levels[name] for name in names)]
        found: dict[tuple[str, ...], list[int]] = {}
        for row, key in enumerate(zip(*columns, strict=True)):
            found.setdefault(key, []).append(row)
        return [
            Trial(key[0] or str(number), dict(zip(names, key[1:], strict=True)), rows)
            for number, (key, rows) in enumerate(found.items(), 1)
        ]

    @cached_property
    def taken(self) -> list[int]:
        return [int(row) for row in np.flatnonzero(~np.isnan(self.values))]

    def blanks(self, trial: Trial) -> list[int]:
        return [row for row in trial.rows if np.isnan(self.values[row])]

    @cached_property
    def trial_sizes(self) -> list[int]:
        """Of the trials that have begun."""
        return [size for trial in self.trials if (size := len(trial.rows) - len(self.blanks(trial)))]

    @cached_property
    def within(self) -> dict[str, AnovaTerm]:
        """A factor is nested where the study says so, and where each of its levels goes with one level of another."""
        stated = {factor.name: factor.within for factor in self.stage.factors}
        paths: dict[str, Sequence[object]] = {}  # a nested factor's level means something only with its parent's
        for name, labels in self.levels.items():
            parent = stated[name]
            paths[name] = list(zip(paths[parent], labels, strict=True)) if parent else labels
        if TRIAL in paths:  # however they are numbered, a trial is at one combination of levels
            paths[TRIAL] = list(zip(*self.levels.values(), strict=True))
        counts = {name: len(set(path)) for name, path in paths.items()}
        return {
            name: frozenset(
                other
                for other in paths
                if 1 < counts[other] < counts[name] == len(set(zip(paths[name], paths[other], strict=True)))
            )
            for name in paths
        }

    def analysis(self) -> Anova:
        levels = {name: [labels[row] for row in self.taken] for name, labels in self.levels.items()}
        return analyse(self.values[self.taken], levels, self.within)


def read_stage(study: PrecisionStudy, stage: Stage, folder: Path) -> Readings:
    path = folder / stage.readings
    if stage.planned and not path.exists():
        return _blank(study, stage)
    if not path.exists():
        raise InputError(f"{path}: there is no such file; check the name, or give each factor's levels for a run sheet")
    table = read_table(path)
    if len(table.lines) > MOST_READINGS:
        raise InputError(f"{path}: it has {len(table.lines)} readings, and {MOST_READINGS} is the most")
    column = table[study.value]
    values, own = column.si(), column.unit_text
    if study.unit and own:
        with at(column.place()):
            unit_for(own, study.unit)
    elif study.unit:
        values, own = unit(study.unit).to_si(values), study.unit
    levels = {factor.name: _levels(table[factor.name], factor) for factor in stage.factors}
    trials = _levels(table[TRIAL], Factor(name=TRIAL)) if table.find(TRIAL) else None
    readings = Readings(stage, True, own, values, column.cells, levels, trials)
    for trial in readings.trials:
        column.flag_outlier(trial.rows)
    if all(len(trial.rows) < 3 for trial in readings.trials):
        column.flag_outlier(range(len(values)))
    return readings


def _blank(study: PrecisionStudy, stage: Stage) -> Readings:
    names = headings(study, stage)[2:-1]
    rows = [
        {TRIAL: str(number), **dict(zip(names, levels, strict=True))}
        for number, levels in enumerate(planned_trials(stage), 1)
        for _ in range(stage.run_sheet.readings)
    ]
    levels = {factor.name: [row[factor.name] for row in rows] for factor in stage.factors}
    trials = [row[TRIAL] for row in rows]
    return Readings(stage, False, study.unit, np.full(len(rows), np.nan), [""] * len(rows), levels, trials)


def _levels(column: Column, factor: Factor) -> list[str]:
    known = {level_key(level): level for level in factor.levels or ()}
    spelled: dict[str, str] = {}
    for row, cell in enumerate(column.cells):
        if cell in spelled:
            continue
        with at(column.place(row)):
            if not cell:
                raise InputError("the cell is blank; every reading needs its level")
            key = level_key(cell)
            if factor.levels and key not in known:
                key = level_key(f"{cell} {column.unit_text}")
                if key not in known:
                    raise InputError(f"'{cell[:40]}' is not among the factor's levels; {suggest(cell, factor.levels)}")
            if not factor.levels and key in known and re.fullmatch(NUMBER, cell):
                raise InputError(f"{cell} and {known[key]} may be one level or two; write them alike, or rename one")
            spelled[cell] = known.setdefault(key, cell)
    return [spelled[cell] for cell in column.cells]
