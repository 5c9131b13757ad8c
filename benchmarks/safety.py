"""How soon a lying sensor trips, and whether a sound bench ever does. It takes about ten minutes of one core."""

import argparse
import itertools
import random
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from harness import scratch_bench

from thermobench.core.service.configuration import load_config
from thermobench.core.service.templates import template
from thermobench.core.store.requests import SetOutput
from thermobench.drivers.factory import FACTORY
from thermobench.drivers.rehearsal.rehearsal import PlanFailedError, Rehearsal, rehearsing

CAPACITIES = {"guarded-hot-plate": {"heater": 1700, "guard": 5100}, "heat-flow-meter": {"heater": 2200}}  # J/K
HOT_FACE = 101


@contextmanager
def bench_of(rig: str, changes: Sequence[str]) -> Iterator[Rehearsal]:
    with scratch_bench(template(rig)) as bench, rehearsing(bench, load_config(FACTORY, bench.config, changes)) as it:
        yield it


def past_target(rig: str, kind: str, target: float, after: float, factor: float) -> float | None:
    """The plate's true peak, less its target. None if it never tripped."""
    with bench_of(rig, [f"output.heater.heat_capacity={factor * CAPACITIES[rig]['heater']} J/K"]) as bench:
        gate, seen = bench.recorder.hardware.gate, []
        bench.ask(SetOutput("bath", "22"))
        bench.ask(SetOutput("hot", str(target)))
        bench.run(after)
        bench.simulation.fault(kind, "hot")
        bench.on_scan = lambda: seen.append(bench.simulation.rig.temperatures()[HOT_FACE])
        bench.run(12 * 3600, until=lambda: gate.trip)
        bench.run(300)
        return max(seen) - target if gate.trip else None


def sensor_faults() -> None:
    for rig, kind in itertools.product(CAPACITIES, ("detached", "reversed", "stuck")):
        cases = itertools.product((24, 30, 50), (0, 300, 2 * 3600), (0.5, 1, 2))
        found = [past_target(rig, kind, *case) for case in cases]
        tripped = [each for each in found if each is not None]
        print(f"{rig}, {kind}: {len(tripped)} of {len(found)} trip, at most {max(tripped):.1f} K past the target")


def sound_bench(draw: random.Random, seed: int) -> tuple[str, list[str]]:
    rig = draw.choice([*CAPACITIES] * 3 + ["hot-wire", "zone", "calibration"])
    keys: dict[str, object] = {"simulation.seed": seed}
    if rig in CAPACITIES:
        for name, capacity in CAPACITIES[rig].items():
            keys[f"output.{name}.heat_capacity"] = f"{capacity * 2 ** draw.uniform(-1, 1):.0f} J/K"
        keys["simulation.conductivity"] = round(0.02 * 10 ** draw.random(), 4)
        keys["simulation.thickness_mm"] = round(draw.uniform(20, 60), 1)
        keys["plan.mean_temperatures"] = f'["{draw.uniform(15, 45):.0f} °C"]'
        keys["bench.scan_period"] = f"{draw.choice([20, 30, 60])} s"
    if rig == "hot-wire":
        keys["simulation.conductivity"] = round(0.03 * 10 ** draw.random(), 4)
        keys["bench.scan_period"] = "0.2 s"
    return rig, [f"{key}={value}" for key, value in keys.items()]


def false_trips(seeds: int) -> None:
    draw, finished, cut, tripped = random.Random(0), 0, 0, 0
    for seed in range(1, seeds + 1):
        rig, changes = sound_bench(draw, seed)
        with bench_of(rig, changes) as bench:
            try:
                bench.run_plan()
                finished += 1
            except PlanFailedError as error:
                print(f"{rig} {changes}: {error}", flush=True)
            cut += any("to test its sensor" in line.text for line in bench.recorder.run.file.diary())
            tripped += bench.recorder.hardware.gate.trip is not None
    print(f"of {seeds} sound benches, {tripped} tripped, {cut} had a heater cut for a test, and {finished} finished")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=100)
    seeds = parser.parse_args().seeds
    sensor_faults()
    false_trips(seeds)
