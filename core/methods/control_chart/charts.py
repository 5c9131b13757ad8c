"""A bench's charts, which are the studies in its folder `charts`, and the changes to one."""

import datetime
import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from thermobench.core.errors import InputError, at, require, suggest
from thermobench.core.files.output import new_file
from thermobench.core.files.saved import saved_path
from thermobench.core.files.text import LARGEST_TOML, parse_toml, read_text
from thermobench.core.files.toml_editing import change_table, inline_value
from thermobench.core.methods.control_chart.points import gather
from thermobench.core.methods.control_chart.reduction import FEWEST, ChartReduction
from thermobench.core.methods.control_chart.signals import limits_of, signals
from thermobench.core.methods.control_chart.study import FOLDER, ChartStudy
from thermobench.core.methods.reducing import reduce_study
from thermobench.core.one_line import one_line


def charts_of(bench: Path) -> list[Path]:
    return sorted((bench / FOLDER).glob("*.toml"))


def _path_for(bench: Path, name: str) -> Path:
    return saved_path(bench, name, FOLDER, ".toml")


def chart_named(bench: Path, name: str) -> Path:
    if not (path := _path_for(bench, name)).is_file():
        raise InputError(f"there is no chart '{name}'; {suggest(name, (each.stem for each in charts_of(bench)))}")
    return path


def reduce_chart(path: Path) -> ChartReduction:
    if not isinstance(chart := reduce_study(path), ChartReduction):
        raise InputError(f'{path}: it is no chart, for which method = "control-chart"')
    return chart


def new_chart(bench: Path, name: str, keys: Mapping[str, Any], earlier: Path | None = None) -> str:
    table = {"method": "control-chart", **{key: each for key, each in keys.items() if each}}
    (path := _path_for(bench, name)).parent.mkdir(exist_ok=True)
    if earlier:
        table["earlier"] = Path(os.path.relpath(earlier, path.parent)).as_posix()
    count = len(gather(ChartStudy.read(table), path.parent).points)
    with new_file(path) as scratch:
        scratch.write_text("".join(f"{key} = {inline_value(each)}\n" for key, each in table.items()), encoding="utf-8")
    return (
        f"Wrote {path}. It has {count} point{'s' * (count != 1)} so far, and its limits can be frozen from {FEWEST} on."
    )


def _study(path: Path) -> ChartStudy:
    text = read_text(path, LARGEST_TOML)
    with at(path):
        return ChartStudy.read(parse_toml(text))


def freeze(path: Path, first: int | None = None, last: int | None = None, replace: bool = False) -> str:
    """On its `first` points or its `last`, or else on all."""
    study, points = _study(path), reduce_chart(path).points
    if study.limits and not replace:
        raise InputError(f"{path}: its limits are frozen already; after a repair or a new specimen, give --force")
    if first and last:
        raise InputError("--first and --last contradict; give one of them")
    baseline = points[:first] if first else points[-(last or 0) :]
    if len(baseline) < max(FEWEST, first or last or 0):
        raise InputError(
            f"{path}: a baseline takes {max(FEWEST, first or last or 0)} points, and there are {len(baseline)}"
        )
    values = [each.value for each in baseline]
    centre, sigma = limits_of(values)
    if not sigma:
        raise InputError(f"{path}: its points are all alike, so they give no limits; record more digits")
    described = f"{len(values)} points, {baseline[0].name} to {baseline[-1].name}; frozen on {datetime.date.today()}"
    limits = {"centre": f"{centre:.10g} {study.unit}", "sigma": f"{sigma:.6g} {study.unit}", "baseline": described}
    change_table(path, ["limits"], limits, ChartStudy.read)
    count = sum(map(bool, signals(values, centre, sigma)))
    caution = f" Mind that {count} of these points give a signal themselves." if count else ""
    decimals = 1 - math.floor(math.log10(3 * sigma))
    stated = f"{centre:.{max(decimals, 0)}f} ± {3 * sigma:.{max(decimals, 0)}f} {study.unit}"
    return f"Froze the limits at {stated}, on {len(values)} points.{caution}"


def _reason(typed: str) -> str:
    if not (reason := one_line(typed)):
        raise InputError("reason: say why, for the record")
    return reason


def explain(path: Path, reason: str) -> str:
    """All the signals that stand. Their points stay in the chart."""
    if not (names := reduce_chart(path).unexplained):
        return "No signal of this chart stands."
    change_table(path, ["explained"], dict.fromkeys(names, _reason(reason)), ChartStudy.read)
    return f"Explained the signal{'s' * (len(names) > 1)} at {', '.join(names)}."


def exclude(path: Path, point: str, reason: str | None) -> str:
    """None takes it back in."""
    require("exclude", "point", point, [row[0] for row in reduce_chart(path).listings[0].rows])
    change_table(path, ["exclude"], {point: None if reason is None else _reason(reason)}, ChartStudy.read)
    return f"{point} counts again." if reason is None else f"Excluded {point}."


def scatter_term(path: Path) -> tuple[str, dict[str, Any]]:
    """Its name and its keys."""
    chart = reduce_chart(path)
    if chart.term is None or len(chart.points) < FEWEST:
        raise InputError(f"{path}: a long-term scatter takes {FEWEST} points, and there are {len(chart.points)}")
    described = f"{len(chart.points)} {'SIMULATED ' * chart.simulated}points of the chart {path.stem}"
    return "long-term scatter", chart.term | {"description": described}
