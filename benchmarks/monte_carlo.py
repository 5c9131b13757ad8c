"""A million Monte Carlo trials of the 14-input plate budget, beside MetroloPy in the same run.

MetroloPy is under the GPL and is no dependency of Thermobench.
`make benchmarks` installs it into a folder of its own.

Both give the mean, the standard deviation and the 95 % interval. They take turns, and each figure is the best of
several in CPU time. The targets are to be no slower, and to stay under 300 MB.
"""

import resource
import sys
import time
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any

from thermobench.core.methods.reducing import reduce_study
from thermobench.core.uncertainty.model import DIVISORS, Step, inputs_of
from thermobench.core.uncertainty.monte_carlo import simulate

STUDY = Path(__file__).parent.parent / "examples" / "budget-plate" / "study.toml"
TRIALS = 1_000_000
REPEATS = 7

Figures = tuple[float, float, float, float]  # mean, u, low and high, in mW/(m K)


def thermobench(conductivity: Step) -> Figures:
    (found,) = simulate([conductivity], TRIALS, seed=1)
    return found.mean, found.u, found.low, found.high


def metrolopy(library: Any, conductivity: Step) -> Figures:
    x = {}
    for source in inputs_of(conductivity):
        if source.distribution == "rectangular":
            limits = library.UniformDist(center=source.value, half_width=source.u * DIVISORS["rectangular"])
            x[source.name] = library.gummy(limits)
        else:
            x[source.name] = library.gummy(source.value, source.u)
    power = x.pop("heater") * x.pop("shunt") / x.pop("resistor")
    measured = power * x.pop("thickness") / (2 * x.pop("area") * x.pop("drop"))
    result = 1e3 * sum(x.values(), measured)
    result.p, result.cimethod = 0.95, "symmetric"
    library.gummy.simulate([result], n=TRIALS)
    return result.xsim, result.usim, *result.cisim


def main() -> None:
    conductivity = reduce_study(STUDY).results[-1].budget.quantity
    contestants: dict[str, Callable[[], Figures]] = {"thermobench": lambda: thermobench(conductivity)}
    thermobench(conductivity)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    print(f"{TRIALS} trials, {len(inputs_of(conductivity))} inputs; peak memory of the whole process {peak:.0f} MB")
    try:
        library = import_module("metrolopy")
        contestants["metrolopy"] = lambda: metrolopy(library, conductivity)
    except ImportError:
        print("MetroloPy is not installed; the top of this script says how.")
    best, figures = dict.fromkeys(contestants, float("inf")), {}
    for _ in range(REPEATS):
        for name, run in contestants.items():
            start = time.process_time()
            figures[name] = run()
            best[name] = min(best[name], time.process_time() - start)
    for name, (mean, u, low, high) in figures.items():
        print(f"{name}: {1e3 * best[name]:.0f} ms; {mean:.3f}, u = {u:.3f}, {low:.3f} to {high:.3f} mW/(m K)")
    if "metrolopy" in best:
        print(f"time against MetroloPy: {best['thermobench'] / best['metrolopy']:.2f}")


if __name__ == "__main__":
    main()
