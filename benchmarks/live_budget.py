"""The time of a full live budget: from the raw readings of a simulated plate run to the rows of its conductivity.

    .venv/bin/python benchmarks/live_budget.py

The run is the default plan of the guarded-hot-plate rig. It is reduced as it stands, and again with an in situ
calibration on all 20 thermocouples. Each figure is the best of several, in CPU time; the target is 50 ms.
"""

import tempfile
import time
from pathlib import Path

from thermobench.core.methods.run_reduction import reduce_run
from thermobench.core.results.reduction import Reduction
from thermobench.core.run.run import Run
from thermobench.core.service import calibrations
from thermobench.core.service.configuration import load_config
from thermobench.core.service.folder import BenchFolder
from thermobench.core.service.templates import template
from thermobench.core.store.run_file import RunFile
from thermobench.core.uncertainty.model import inputs_of
from thermobench.drivers.factory import FACTORY
from thermobench.drivers.rehearsal.rehearse import rehearse_in

REPEATS = 40


def rehearsed(path: Path, *changes: str) -> Reduction:
    path.mkdir()
    bench = BenchFolder(path)
    bench.config.write_text(template("guarded-hot-plate"), encoding="utf-8")
    return rehearse_in(FACTORY, bench, load_config(FACTORY, bench.config, changes)).reduction


def measure(label: str, path: Path) -> None:
    with RunFile(path) as file:
        run, times = Run(file), []
        for _ in range(REPEATS):
            start = time.process_time()
            result = next(result for result in reduce_run(run).results if result.main)
            result.budget.prepare()
            times.append(time.process_time() - start)
        inputs = sum(bool(source.u) for source in inputs_of(result.budget.quantity))
        print(f"{label}: {1e3 * min(times):.1f} ms ({len(file.states())} states, {inputs} inputs), {result.statement}")


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        plate, in_situ = Path(scratch, "plate"), Path(scratch, "in-situ")
        rehearsed(plate)
        (run,) = plate.glob("runs/*.bench")
        measure("uncalibrated", run)
        calibrations.save(plate, "in-situ", rehearsed(in_situ, 'bench.procedure="in-situ"'))
        calibrations.apply(plate, "in-situ", run)
        measure("20 couples calibrated", run)


if __name__ == "__main__":
    main()
