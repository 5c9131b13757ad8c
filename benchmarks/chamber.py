"""How often the calibration of the simulated oven holds the hidden truth within its expanded uncertainty.

python benchmarks/chamber.py [SEEDS]
"""

import math
import random
import sys
import tempfile
from pathlib import Path

import numpy as np

from thermobench.core.methods.run_reduction import reduce_run
from thermobench.core.service.configuration import load_config
from thermobench.core.service.folder import BenchFolder
from thermobench.core.service.templates import template
from thermobench.drivers.factory import FACTORY
from thermobench.drivers.rehearsal.rehearsal import rehearsing
from thermobench.drivers.sim.rigs.chamber import Chamber

SET_POINT = 105.0
CORNERS = [(x, y, z) for x in (0.0, 1.0) for y in (0.0, 1.0) for z in (0.0, 1.0)]


def errors(seed: int) -> dict[str, tuple[float, float]]:
    """The error of each result, and its expanded uncertainty."""
    with tempfile.TemporaryDirectory() as scratch:
        bench = BenchFolder(Path(scratch))
        bench.config.write_text(template("chamber").replace('door_open = "1 min"', ""), encoding="utf-8")
        with rehearsing(bench, load_config(FACTORY, bench.config, [f"simulation.seed={seed}"])) as run:
            run.run_plan()
            rig, reduction = run.simulation.rig, reduce_run(run.recorder.run)
    assert isinstance(rig, Chamber)
    draw, centre = random.Random(seed), rig.steady_centre(SET_POINT)
    moment = centre + rig.truth.cycle * math.sin(draw.uniform(0, 2 * math.pi))
    corners = [rig.air_at(corner, centre) for corner in CORNERS]
    truths = {
        "correction, at the centre": centre - SET_POINT,
        "correction, at a random place and moment": rig.air_at((draw.random(), draw.random(), draw.random()), moment)
        - SET_POINT,
        "correction, at a random corner and moment": rig.air_at(draw.choice(CORNERS), moment) - SET_POINT,
        "reference_temperature": centre,
        "inhomogeneity": max(abs(each - centre) for each in corners),
        "gradient": max(corners) - min(corners),
    }
    results = {result.name: result for result in reduction.results}
    found = {what: results[what.partition(",")[0]] for what in truths}
    return {what: (found[what].value - truth, found[what].expanded) for what, truth in truths.items()}


def main() -> None:
    found = [errors(seed) for seed in range(1, int(sys.argv[1]) + 1 if len(sys.argv) > 1 else 101)]
    for what in found[0]:
        error, expanded = np.array([each[what] for each in found]).T
        within, rms = int((abs(error) <= expanded).sum()), np.sqrt(np.mean(error**2))
        print(f"{what}: {within} of {len(error)} within U; rms error {rms:.3f} K, mean U {expanded.mean():.2f} K")


if __name__ == "__main__":
    main()
