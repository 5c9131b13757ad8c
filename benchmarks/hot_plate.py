"""The automatic guarded hot plate on its simulated rig: bench time, accuracy, coverage, and early captures.

It rehearses some 130 plans, which takes about twenty minutes of one core. `--seeds N` shortens it.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from thermobench.core.methods.run_reduction import reduce_run
from thermobench.core.results.reduction import Reduction
from thermobench.core.service.configuration import load_config
from thermobench.core.service.folder import BenchFolder
from thermobench.core.service.templates import write_template
from thermobench.drivers.factory import FACTORY
from thermobench.drivers.rehearsal.rehearsal import rehearsing
from thermobench.tui.methods.guarded_hot_plate import saved

SPECIMENS = [(0.02, 20), (0.02, 60), (0.0313, 33.82), (0.06, 40), (0.2, 20), (0.2, 60)]
HEAVY = [(0.05, 60, 1e6), (0.2, 60, 1.5e6)]


@dataclass
class Outcome:
    hours: float
    error: float  # of the truth
    covered: bool
    unsettled: float  # the worst state's surplus power, of what separates the powers
    reduction: Reduction


def rehearse(bench: Path, changes: Sequence[str]) -> Outcome:
    """What `thermobench rehearse` does, with an eye on the rig's truth."""
    loaded = load_config(FACTORY, bench / "config.toml", changes)
    with tempfile.TemporaryDirectory() as scratch, rehearsing(BenchFolder(Path(scratch)), loaded) as rehearsal:
        rig, log = rehearsal.simulation.rig, []
        rehearsal.on_scan = lambda: log.append((rehearsal.seconds, rig.surplus()))
        rehearsal.run_plan()
        reduction, states = reduce_run(rehearsal.recorder.run), rehearsal.recorder.run.file.states()
        hours = rehearsal.seconds / 3600
    conductivity, celsius = reduction.results[:2]
    truth, (times, surplus) = rig.conductivity(celsius.value), np.array(log).T
    powers = [float(row[1]) for row in reduction.listings[0].rows]
    lever = powers[-1] - (powers[0] if len(powers) > 1 else 0)
    worst = max(abs(surplus[(times >= state.start) & (times <= state.stop)].mean()) for state in states)
    covered = abs(conductivity.value - truth) <= conductivity.expanded
    return Outcome(hours, conductivity.value / truth - 1, covered, worst / lever, reduction)


def specimen(conductivity: float, millimetres: float, capacity: float = 60e3) -> list[str]:
    values = {"conductivity": conductivity, "thickness_mm": millimetres, "heat_capacity": capacity}
    return [f"simulation.{key}={value}" for key, value in values.items()]


def at_fixed_power(automatic: Reduction) -> list[str]:
    """The same three states, with voltages that are known beforehand to give them: kinder than working by hand."""
    steps = []
    for name, power, imbalance, drop, *_ in automatic.listings[0].rows:
        balanced = float(power) + 2.1 * float(imbalance)  # the gap passes 2.1 W for each mV
        guard = 3 * balanced + 0.025 * float(drop) + 2.1 * float(imbalance)
        volts = f"heater = {(14.6 * float(power)) ** 0.5:.3f}, guard = {(16 * guard) ** 0.5:.3f}"
        steps.append(f'{{ set = {{ bath = {35 - float(drop) / 2:.2f}, {volts} }} }}, {{ wait = "steady" }}')
        steps.append(f'{{ capture = "{name}" }}')
    return [f'plan={{ give_up_after = "400 h", steps = [{", ".join(steps)}] }}', "bench.scan_period=60 s"]


def describe(outcome: Outcome) -> str:
    return f"{outcome.hours:5.1f} h {100 * outcome.error:+.2f} % ({100 * outcome.unsettled:.3f} %)"


def main(seeds: int = 100) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        bench = Path(scratch)
        write_template("guarded-hot-plate", bench / "config.toml")
        print("bench time, result less truth, and (the worst state's distance from settled)")
        print(f"{'W/(m K), mm':<14}{'both corrections':<30}{'characterised':<30}fixed power")
        for conductivity, millimetres in SPECIMENS:
            changes = specimen(conductivity, millimetres)
            full = rehearse(bench, changes)
            saved.save(bench, "mine", full.reduction, replace=True)
            routine = rehearse(bench, [*changes, "study.apparatus.characterisation=mine"])
            fixed = rehearse(bench, [*changes, *at_fixed_power(full.reduction)])
            label = f"{conductivity}, {millimetres}"
            print(f"{label:<14}{describe(full):<30}{describe(routine):<30}{describe(fixed)}", flush=True)
        for heavy in HEAVY:
            print(f"{heavy[0]}, {heavy[1]} at {heavy[2]:g} J/(m³ K): {describe(rehearse(bench, specimen(*heavy)))}")

        began = time.perf_counter()
        command = [Path(sys.executable).with_name("thermobench"), "rehearse", "--json"]
        command += [word for change in specimen(*SPECIMENS[1]) for word in ("--set", change)]
        hours = json.loads(subprocess.run(command, cwd=bench, capture_output=True, check=True).stdout)["bench_hours"]
        print(f"`thermobench rehearse` of the slowest, {hours:.1f} h: {time.perf_counter() - began:.1f} s", flush=True)

        random, outcomes = np.random.default_rng(0), []
        for seed in range(1, seeds + 1):
            drawn = specimen(round(0.02 * 10 ** random.random(), 4), round(random.uniform(20, 60), 1))
            outcomes.append(rehearse(bench, [*drawn, f"simulation.seed={seed}", "simulation.draw_errors=true"]))
        print(f"with draw_errors, the k = 2 interval holds the truth for {sum(o.covered for o in outcomes)} of {seeds}")
        longest, worst = max(o.hours for o in outcomes), max(o.unsettled for o in outcomes)
        print(f"of those, the longest took {longest:.1f} h, and the worst state was {100 * worst:.3f} % from settled")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=100)
    main(parser.parse_args().seeds)
