"""The results that a declaration rests on, each converted to the declared temperature and moisture."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from thermobench.core.errors import BenchError, InputError, require
from thermobench.core.methods.declared_value.study import DeclaredStudy
from thermobench.core.methods.gathering import Measured, conductivities_in, conductivity_of, names_in, reduce_source
from thermobench.core.results.study import require_distinct
from thermobench.core.tables.table import BLANK_CELL, read_table

_MOST = 100_000


@dataclass(frozen=True)
class Specimen:
    measured: Measured
    moisture: float | None = None
    declared: float | None = None  # its conductivity in the declared conditions; None where it is excluded
    is_in_table: bool = False


def specimens_of(study: DeclaredStudy, folder: Path) -> list[Specimen]:
    found = [*_in_table(study, folder), *_in_runs(study, folder)]
    names = [each.measured.name for each in found]
    require_distinct("result", names)
    for name in study.exclude:
        require("exclude", "result", name, names)
    return [each if each.measured.name in study.exclude else _converted(study, each) for each in found]


def _in_table(study: DeclaredStudy, folder: Path) -> list[Specimen]:
    if not study.results:
        return []
    table = read_table(folder / study.results)
    if len(table.lines) > _MOST:
        raise InputError(f"{table.path}: it has {len(table.lines)} results, and {_MOST} is the most")
    measured = conductivities_in(table, names_in(table, "specimen", "name", "sample", "batch"))
    moisture: list[float | None] = [None] * len(measured)
    if study.moisture is not None and (column := table.find("moisture")):
        values = column.si("%")
        column.refuse_rows(np.isnan(values), BLANK_CELL)
        column.refuse_rows((values < 0) | (values > 1), "a moisture content lies between 0 and 100 %")
        moisture = [*values.tolist()]
    return [Specimen(*pair, is_in_table=True) for pair in zip(measured, moisture, strict=True)]


def _in_runs(study: DeclaredStudy, folder: Path) -> Iterator[Specimen]:
    paths: dict[Path, str] = {}
    for written in study.runs or ():
        whole = folder / written
        found = [whole] if whole.exists() else sorted(Path(whole.anchor).glob(str(whole.relative_to(whole.anchor))))
        if not found:
            raise InputError(f"runs: there is no file {whole}; give its path from the study's folder")
        for path in found:
            paths.setdefault(path.resolve(), path.stem if path.stem != "study" else path.resolve().parent.name)
    for path, name in paths.items():
        try:
            yield Specimen(_measured_in(path, name, study.temperature))
        except BenchError as error:
            if name not in study.exclude:
                raise InputError(f"runs: {error}") from None
            yield Specimen(Measured(name, math.nan))


def _measured_in(path: Path, name: str, celsius: float | None) -> Measured:
    reduction = reduce_source(path)
    if reduction.broken_seal:
        raise InputError(f"{path}: {reduction.broken_seal}; restore it from a backup, or exclude it")
    if (measured := conductivity_of(name, reduction, celsius)) is None:
        raise InputError(f"{path} has no conductivity; leave it out, or exclude '{name}' with a reason")
    return measured


def _converted(study: DeclaredStudy, specimen: Specimen) -> Specimen:
    measured, value = specimen.measured, specimen.measured.value
    if study.temperature is not None:
        if measured.celsius is None:
            measured = replace(measured, celsius=study.measured_temperature)
        if measured.celsius is None and study.temperature_factor is not None:
            raise InputError("measured_temperature: this key is missing; give it, or a column 'mean temperature (°C)'")
        if (converted := measured.converted(study.temperature, study.temperature_factor)) is None:
            raise InputError(
                f"temperature_factor: {measured.name} was measured at {measured.celsius:.1f} °C, and has no slope of "
                'its own; give the factor, like temperature_factor = "0.0035 1/K"'
            )
        value = converted
    moisture = study.measured_moisture if specimen.moisture is None else specimen.moisture
    if study.moisture is not None and study.moisture_factor is not None:
        if moisture is None:
            raise InputError("measured_moisture: this key is missing; give it, or a column 'moisture (%)'")
        value *= math.exp(study.moisture_factor * (study.moisture - moisture))
    return Specimen(measured, moisture, value * study.ageing_factor, specimen.is_in_table)
