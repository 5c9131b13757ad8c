"""The plans of the plate and the heat flow meter on their simulated rigs, in the templates' room: bench time,
accuracy, and how often U holds the truth. It takes about ten minutes of two cores. `--seeds N` shortens it.
"""

import argparse
import statistics
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from multiprocessing import Pool
from pathlib import Path

import numpy as np

from thermobench.core.methods.guarded_hot_plate import characterisation
from thermobench.core.methods.run_reduction import reduce_run
from thermobench.core.service.configuration import load_config
from thermobench.core.service.folder import BenchFolder
from thermobench.core.service.templates import write_template
from thermobench.drivers.factory import FACTORY
from thermobench.drivers.rehearsal.rehearsal import rehearsing

PLATE, METER = "guarded-hot-plate", "heat-flow-meter"
SPECIMENS = [(0.02, 20, 6e4), (0.02, 60, 6e4), (0.0313, 33.82, 6e4), (0.2, 20, 6e4), (0.2, 60, 6e4), (0.05, 60, 1e6)]


@dataclass
class Outcome:
    hours: float
    error: float  # of the truth
    expanded: float  # relative

    def __str__(self) -> str:
        return f"{self.hours:5.1f} h {100 * self.error:+.2f} % (U {100 * self.expanded:.2f} %)"


def rehearse(bench: Path, changes: Sequence[str], save_as: str = "") -> Outcome:
    """What `thermobench rehearse` does, with an eye on the rig's truth."""
    loaded = load_config(FACTORY, bench / "config.toml", changes)
    with tempfile.TemporaryDirectory() as scratch, rehearsing(BenchFolder(Path(scratch)), loaded) as rehearsal:
        rehearsal.run_plan()
        reduction, hours = reduce_run(rehearsal.recorder.run), rehearsal.seconds / 3600
        conductivity, celsius = reduction.results[:2]
        truth = rehearsal.simulation.rig.conductivity(celsius.value)
    if save_as:
        characterisation.save(bench, save_as, reduction)
    return Outcome(hours, conductivity.value / truth - 1, conductivity.expanded / truth)


def specimen(conductivity: float, millimetres: float, capacity: float = 60e3) -> list[str]:
    values = {"conductivity": conductivity, "thickness_mm": millimetres, "heat_capacity": capacity}
    return [f"simulation.{key}={value}" for key, value in values.items()]


def one_specimen(given: tuple[float, float, float]) -> str:
    with tempfile.TemporaryDirectory() as plate, tempfile.TemporaryDirectory() as meter:
        write_template(PLATE, Path(plate, "config.toml"))
        write_template(METER, Path(meter, "config.toml"))
        changes = specimen(*given)
        full = rehearse(Path(plate), changes, save_as="mine")
        routine = rehearse(Path(plate), [*changes, "study.apparatus.characterisation=mine"])
        return f"{given}: plate {full} | characterised {routine} | heat flow meter {rehearse(Path(meter), changes)}"


def one_seed(rig: str, seed: int) -> Outcome:
    random = np.random.default_rng(seed)
    drawn = specimen(round(0.02 * 10 ** random.random(), 4), round(random.uniform(20, 60), 1))
    with tempfile.TemporaryDirectory() as bench:
        write_template(rig, Path(bench, "config.toml"))
        changes = [*drawn, f"simulation.seed={seed}", "simulation.draw_errors=true", "bench.scan_period=30 s"]
        return rehearse(Path(bench), changes)


def main(seeds: int) -> None:
    with Pool(2) as pool:
        print("(W/(m K), mm, J/(m³ K)): bench time, and result less truth")
        for line in pool.imap(one_specimen, SPECIMENS):
            print(line, flush=True)
        for rig in (PLATE, METER):
            outcomes = pool.starmap(one_seed, [(rig, seed) for seed in range(1, seeds + 1)])
            inside, hours = (
                sum(abs(each.error) <= each.expanded for each in outcomes),
                [each.hours for each in outcomes],
            )
            print(f"{rig}, with drawn errors and specimens: U holds the truth for {inside} of {seeds}; ", end="")
            print(f"median {statistics.median(hours):.1f} h, longest {max(hours):.1f} h", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=100)
    main(parser.parse_args().seeds)
