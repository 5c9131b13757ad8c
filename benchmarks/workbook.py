"""How the workbook of a calibration grows with its sensors and its points.

    .venv/bin/python benchmarks/workbook.py

A table of comparisons and a simulated run are each written at several sizes, in one process. Times are CPU time, and
the reduction is timed apart from the workbook. Growth is linear where a ratio is no more than that of the readings.
"""

import re
import tempfile
import time
import zipfile
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from thermobench.core.report.report_data import gather_report_data
from thermobench.core.report.workbook import write_workbook
from thermobench.core.service.configuration import load_config
from thermobench.core.service.folder import BenchFolder
from thermobench.core.service.templates import template
from thermobench.drivers.factory import FACTORY
from thermobench.drivers.rehearsal.rehearse import rehearse_in

STUDY = """
method = "calibration"
points = "points.csv"
fit = "{fit}"
certificate = {{ expanded = 0.02, k = 2, unit = "K" }}
drift = {{ half_width = 0.01, unit = "K" }}
"""


def table(folder: Path, sensors: int, points: int, fit: str = "correction") -> Path:
    noise = np.random.default_rng(1).normal(0, 0.005, (points, sensors))
    lines = [",".join(["reference (°C)", "scatter (K)", *(f"tc{n} (°C)" for n in range(sensors))])]
    for celsius, errors in zip(np.linspace(0, 200, points), noise, strict=True):
        lines.append(",".join([f"{celsius:.4f}", "0.003", *(f"{1.001 * celsius + error:.4f}" for error in errors)]))
    (folder / "points.csv").write_text("\n".join(lines), encoding="utf-8")
    (folder / "study.toml").write_text(STUDY.format(fit=fit), encoding="utf-8")
    return folder / "study.toml"


def table_without_curve(folder: Path, sensors: int, points: int) -> Path:
    return table(folder, sensors, points, fit="none")


def run(folder: Path, sensors: int, points: int) -> Path:
    names = [f"tc{n + 1}" for n in range(sensors)]
    couples = "".join(
        f'{name} = {{ source = "meter:{100 * (n // 20 + 1) + n % 20 + 1}", function = "thermocouple", sensor = "K" }}\n'
        for n, name in enumerate(names)
    )
    text = re.sub(r"(?m)(^(tc|pt)\d = .*\n)+", couples, template("calibration"))
    bench = BenchFolder(folder)
    bench.config.write_text(text, encoding="utf-8")
    set_points = [f"{celsius:.0f} °C" for celsius in np.linspace(10, 90, points)]
    changes = [f"study.sensors={names}", f"plan.set_points={set_points}", 'bench.scan_period="30 s"']
    rehearse_in(FACTORY, bench, load_config(FACTORY, bench.config, changes))
    return next(folder.glob("runs/*.bench"))


def count_cells(path: Path) -> int:
    with zipfile.ZipFile(path) as book:
        return sum(book.read(name).count(b"<c ") for name in book.namelist() if "worksheets/sheet" in name)


def series(title: str, make: Callable[[Path, int, int], Path], sizes: Sequence[tuple[int, int]]) -> None:
    print(f"{title}; ratios are to the first line")
    first = None
    for sensors, points in sizes:
        with tempfile.TemporaryDirectory() as scratch:
            subject, path = make(Path(scratch), sensors, points), Path(scratch, "budgets.xlsx")
            start = time.process_time()
            report = gather_report_data(subject)
            reduced = time.process_time()
            write_workbook(report, path)
            seconds, cells = time.process_time() - reduced, count_cells(path)
        first = first or (sensors * points, cells, seconds)
        print(
            f"  {sensors:2} sensors, {points:2} points: readings ×{sensors * points / first[0]:<4.3g} "
            f"{cells:8} cells ×{cells / first[1]:<5.1f} {seconds:5.1f} s ×{seconds / first[2]:<5.1f} "
            f"(and {reduced - start:.1f} s to reduce)",
            flush=True,
        )


def main() -> None:
    series("A table, with a line for each sensor", table, [(10, 5), (40, 5), (40, 25), (40, 50)])
    series("A table, with each point as measured", table_without_curve, [(10, 5), (40, 5), (40, 25)])
    series("A simulated run", run, [(10, 5), (40, 5), (40, 20)])


if __name__ == "__main__":
    main()
