"""What a bench's charts have to tell whoever starts a run or issues a certificate."""

import sqlite3
from pathlib import Path

from thermobench.core.errors import BenchError
from thermobench.core.methods.control_chart.study import FOLDER


def warnings(bench: Path) -> list[str]:
    """It never raises."""
    if not (bench / FOLDER).is_dir():
        return []
    from thermobench.core.methods.control_chart import charts, reduction  # most benches have no chart

    found, told = [], (reduction.IN_CONTROL, reduction.MATERIAL_VALID, reduction.RUNS_USABLE)
    for path in charts.charts_of(bench):
        try:
            failed = [each for each in charts.reduce_chart(path).checks if not each.passed and each.name in told]
        except (BenchError, OSError, sqlite3.Error) as error:
            found.append(f"The control chart '{path.stem}' is NOT CHECKED: {error}.")
            continue
        found += [f"The control chart '{path.stem}' FAILS: {check.detail}." for check in failed]
    return found
