"""How often a survey of the simulated furnace holds the hidden gradients within its expanded uncertainty.

python benchmarks/zone_survey.py [SEEDS]
"""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from thermobench.core.methods.run_reduction import reduce_run
from thermobench.core.service.configuration import load_config, procedure_change
from thermobench.core.service.folder import BenchFolder
from thermobench.core.service.templates import write_template
from thermobench.drivers.factory import FACTORY
from thermobench.drivers.rehearsal.rehearsal import rehearsing
from thermobench.drivers.sim.rigs.zone import Furnace

PROCEDURES = {"calibrated": None, "swapped-pair": "swapped-pair"}
# The template's survey in fewer scans. It still takes 20 readings at each position.
SHORTER = ["bench.scan_period=30 s", "steady.set_length=3 min", "plan.soak=1 min", "study.stability_window=10 min"]


def errors(procedure: str | None, seed: int) -> Iterator[tuple[str, float, float]]:
    """Each deviation's kind, its error and its expanded uncertainty."""
    with tempfile.TemporaryDirectory() as scratch:
        bench = BenchFolder(Path(scratch))
        write_template("zone", bench.config)
        changes = [*procedure_change(procedure), *SHORTER, f"simulation.seed={seed}"]
        with rehearsing(bench, load_config(FACTORY, bench.config, changes)) as run:
            run.run_plan()
            rig, reduction = run.simulation.rig, reduce_run(run.recorder.run)
    assert isinstance(rig, Furnace)
    celsius = next(result.value for result in reduction.results if result.name == "mean_temperature")
    for result in reduction.results:
        place = result.point.partition(", ")[2]
        if result.name == "radial_deviation":
            yield "radial", result.value - rig.gradient(place, 0.0, celsius), result.expanded
        elif result.name == "axial_deviation":
            yield "axial", result.value - rig.gradient("A", float(place.split()[0]) / 1e3, celsius), result.expanded


def main() -> None:
    seeds = range(1, int(sys.argv[1]) + 1 if len(sys.argv) > 1 else 21)
    for name, procedure in PROCEDURES.items():
        found = [each for seed in seeds for each in errors(procedure, seed)]
        for kind in ("radial", "axial"):
            error, expanded = 1e3 * np.array([numbers for own, *numbers in found if own == kind]).T
            within, rms = int((abs(error) <= expanded).sum()), np.sqrt(np.mean(error**2))
            print(
                f"{name}, {kind}: {within} of {len(error)} within U; rms error {rms:.2f} mK, "
                f"mean U {expanded.mean():.2f} mK, largest error {max(abs(error) / expanded):.2f} U",
                flush=True,
            )


if __name__ == "__main__":
    main()
