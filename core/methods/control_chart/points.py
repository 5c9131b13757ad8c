"""A chart's points, from the table of earlier results and from the bench's runs."""

import sqlite3
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from thermobench.core import reading_notes
from thermobench.core.errors import BenchError, InputError, at
from thermobench.core.methods.control_chart.study import FOLDER, ChartStudy
from thermobench.core.methods.gathering import (
    Measured,
    conductivities_in,
    conductivity_of,
    failed_checks,
    names_in,
    positive_values,
    reduce_source,
)
from thermobench.core.results.certified import find
from thermobench.core.run.run import Run
from thermobench.core.run.stretch import Stretch
from thermobench.core.run.study import study_table
from thermobench.core.run.systematic_errors import SystematicErrors
from thermobench.core.sensors.platinum import CallendarVanDusen
from thermobench.core.store.rows import AmendmentKind
from thermobench.core.store.run_file import RunFile
from thermobench.core.tables.table import Table, read_table
from thermobench.core.units import ZERO_CELSIUS

TRIPLE_POINT = 0.01  # °C
_AT_THE_POINT = 2.0  # K within which a state must read, to be taken for one at the triple point
_MOST_RUNS = 5000


@dataclass
class Gathered:
    points: list[Measured] = field(default_factory=list)  # converted, in the order of their measurement
    uses: int = 0
    faults: dict[str, str] = field(default_factory=dict)  # why a run of it gives no point, by its name


@dataclass(frozen=True)
class _Found:
    """What one run holds for a chart."""

    began: float
    simulated: bool
    measured: tuple[Measured, ...] = ()
    fault: str = ""


def gather(study: ChartStudy, folder: Path) -> Gathered:
    earlier, found = _earlier(study, folder), sorted(_in_runs(study, folder), key=lambda pair: pair[1].began)
    found = _without_copies(found)
    if any(each.simulated for _, each in found) and (earlier or not all(each.simulated for _, each in found)):
        reading_notes.note("Simulated runs are left out, since the chart has real points.")
        found = [(name, each) for name, each in found if not each.simulated]
    gathered = Gathered(uses=study.earlier_uses + len(earlier) + len(found))
    gathered.faults = {name: each.fault for name, each in found if each.fault}
    for measured in (*earlier, *(measured for _, each in found for measured in each.measured)):
        if (value := _converted(study, measured)) is None:
            gathered.faults[measured.name] = f"it was measured at {measured.celsius:.1f} °C; give temperature_factor"
        else:
            gathered.points.append(replace(measured, value=value))
    return gathered


def _without_copies(found: list[tuple[str, _Found]]) -> list[tuple[str, _Found]]:
    """Of files that began at the same instant, that with the shortest name counts."""
    originals: dict[float, str] = {}
    for name, each in sorted(found, key=lambda pair: len(pair[0])):
        if (original := originals.setdefault(each.began, name)) != name:
            reading_notes.note(f"{name} is a copy of {original}, and does not count again.")
    return [(name, each) for name, each in found if originals[each.began] == name]


def _converted(study: ChartStudy, measured: Measured) -> float | None:
    """Along the certificate's curve where there is one. Its term in density is small beside its slope."""
    if study.temperature is None or measured.celsius is None:
        return measured.value
    if (material := study.reference_material) and study.temperature_factor is None:
        there, here = (material.certified(celsius, 0.0)[0] for celsius in (study.temperature, measured.celsius))
        return measured.value + there - here
    return measured.converted(study.temperature, study.temperature_factor)


def _earlier(study: ChartStudy, folder: Path) -> list[Measured]:
    if not study.earlier:
        return []
    table = read_table(folder / study.earlier)
    names = names_in(table, "date", "name")
    if study.specimen:
        found = conductivities_in(table, names)
        if found[0].celsius is None:
            reading_notes.note(f"{table.path.name} gives no temperatures, so {study.temperature:g} °C is taken.")
    else:
        found = [Measured(*pair) for pair in zip(names, positive_values(table, "resistance", "ohm"), strict=True)]
    kept: dict[object, Measured] = {}
    for each in (found[row] for row in _by_date(table)):
        if kept.setdefault((each.name.partition(" (")[0], each.value, each.celsius), each) is not each:
            reading_notes.note(f"{table.path.name}: {each.name} repeats an earlier row, and does not count again.")
    return list(kept.values())


def _by_date(table: Table) -> list[int]:
    rows = list(range(len(table.lines)))
    if (column := table.find("date")) is None:
        return rows
    try:
        seconds = column.si("s") if column.first_moment() else None
    except InputError:
        seconds = None
    if seconds is None or np.isnan(seconds).any():
        reading_notes.note(f"{table.path.name}: not all its dates can be read, so its rows are taken as they stand.")
        return rows
    return sorted(rows, key=seconds.__getitem__)


def runs_folder(study: ChartStudy, folder: Path) -> Path:
    if study.runs and not (folder / study.runs).is_dir():
        raise InputError(f"runs: there is no folder {folder / study.runs}; give its path from the chart's folder")
    bench = folder.resolve().parent if folder.resolve().name == FOLDER else folder
    return folder / study.runs if study.runs else bench / "runs"


def _in_runs(study: ChartStudy, folder: Path) -> Iterator[tuple[str, _Found]]:
    if len(paths := sorted(runs_folder(study, folder).glob("*.bench"))) > _MOST_RUNS:
        raise InputError(f"runs: it has {len(paths)} runs, and {_MOST_RUNS} is the most; move the oldest elsewhere")
    for path in paths:
        try:
            with RunFile(path) as file:
                if not file.ended or not _is_of_it(study, file):
                    continue
            stat = path.stat()
            wanted = study.temperature, study.thermometer, study.state
            if found := _read(path.resolve(), (stat.st_mtime_ns, stat.st_size), *wanted):
                yield path.stem, found
        except (BenchError, sqlite3.Error):
            reading_notes.note(f"{path.name} cannot be read, so it is not known whether it belongs to this chart.")


def same_name(one: str, other: str) -> bool:
    return one.casefold().split() == other.casefold().split()


def item_of(file: RunFile) -> str:
    setup, amended = file.setup(), file.amendments(AmendmentKind.STUDY).get("specimen")
    specimen = amended.body if amended else (setup.document.get("study") or {}).get("specimen")
    return setup.layout.item or str((specimen or {}).get("name", ""))


def _is_of_it(study: ChartStudy, file: RunFile) -> bool:
    if study.specimen:
        return same_name(item_of(file), study.specimen)
    return study.thermometer in file.setup().layout.channels


@lru_cache(maxsize=_MOST_RUNS)  # a screen asks again at each change, and a run takes a while to reduce
def _read(path: Path, version: object, celsius: float | None, thermometer: str | None, state: str) -> _Found | None:
    """None where the run has the thermometer, but did not measure its resistance at the triple point."""
    with RunFile(path) as file:
        run = Run(file)
        found = _Found(file.utc_at(file.first_t()), run.simulated)
        try:
            with at(path.name):
                measured = _resistances(run, thermometer, state) if thermometer else _conductivity(run, celsius)
                if measured and (warning := file.verify().warning):
                    return replace(found, fault=warning)
        except InputError as error:
            return replace(found, fault=str(error))
    return replace(found, measured=tuple(measured)) if measured or not thermometer else None


def _conductivity(run: Run, celsius: float | None) -> list[Measured]:
    """A run without states used the specimen, but measured nothing."""
    if not run.file.states():
        return []
    measured = conductivity_of(run.file.path.stem, reduce_source(run.file.path), celsius)
    return [measured] if measured else []


def _resistances(run: Run, thermometer: str, state_name: str) -> list[Measured]:
    """In each state at the triple point or, without any, from the thermometer's own calibration."""
    name, excluded = run.file.path.stem, run.file.amendments(AmendmentKind.EXCLUDE_STATE)
    states = [each for each in run.file.states() if same_name(each.name.partition(" #")[0], state_name)]
    found: list[Measured] = []
    for state in (each for each in states if each.name not in excluded):
        stretch = Stretch(run, state, SystematicErrors(run.converter), is_level=True)
        if stretch.has(thermometer) and (ohms := _ohms(run, stretch, thermometer)) is not None:
            failed = () if state.steady else ("steady_state",)
            own = f"{name} ({len(found) + 1})" if found else name
            found.append(Measured(own, ohms, failed=failed, simulated=run.simulated))
    if not found and (names := [each.name for each in states if each.name not in excluded]):
        raise InputError(f"in '{names[0]}', {thermometer} has no reading within {_AT_THE_POINT:g} K of 0 °C")
    if states or not run.config.study or thermometer not in study_table(run).get("sensors", ()):
        return found
    reduction = reduce_source(run.file.path)
    if fitted := find(reduction, "R_tpw", thermometer):
        ohms = fitted.value
    elif fitted := find(reduction, "R0", thermometer):
        ohms = float(CallendarVanDusen(fitted.value).signal(TRIPLE_POINT))
    else:
        return []
    return [Measured(name, ohms, failed=failed_checks(reduction), simulated=run.simulated)]


def _ohms(run: Run, stretch: Stretch, thermometer: str) -> float | None:
    """None for a thermometer that was not in the cell."""
    if not run.config.is_temperature(thermometer):
        with at(thermometer):
            run.converter.unit_of(thermometer).require("ohm")
        return stretch.quantity(thermometer).value
    is_in_the_cell = abs(stretch.quantity(thermometer).value - ZERO_CELSIUS) <= _AT_THE_POINT
    return stretch.signal(thermometer).value if is_in_the_cell else None
