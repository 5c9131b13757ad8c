"""The hot wire's figures: all of them, or `window [FIRST SEED]`, `reduce`, or `pairs [SECONDS]`.

The traces come from the exact solution in the Laplace domain, which shares nothing with the fit or the simulated rig.
"""

import math
import os
import pty
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline
from scipy.signal import lfilter
from scipy.special import ive, kve

from thermobench.core.methods.reducing import reduce_study
from thermobench.core.quality import FRESH
from thermobench.core.run.run import Run
from thermobench.core.service.folder import BenchFolder
from thermobench.core.service.templates import template
from thermobench.core.store.live import read_live
from thermobench.core.store.run_file import RunFile

Floats = NDArray[np.float64]
LENGTH, A, B, START = 0.2, 0.0039847, -5.87e-7, 22.0
WIRES = ((25.4e-6, 197.408), (17.78e-6, 402.820))
EDGES = ("cooled faces", "insulated faces", "cooled cylinder", "insulated cylinder")
STUDY = """method = "hot-wire"
trace = "trace.csv"
start = "0 s"
[wire]
length = "200 mm"
resistance_per_length = "{per_length} ohm/m"
temperature_coefficient = "0.0039847 1/K"
b = -5.87e-7
[specimen]
thickness = "{thickness:.1f} mm"
"""


@dataclass(frozen=True)
class Case:
    conductivity: float
    diffusivity: float
    thickness: float
    wire: tuple[float, float]
    wire_capacity: float  # J/(m K)
    contact: float  # K m/W
    edge: str
    slope: float  # K
    noise: float  # K
    memory: float  # the correlation of successive readings' noise
    rate: float
    duration: float
    warming: float = 0.0  # dλ/dT as a part of λ at the start, by Kirchhoff's transformation

    @classmethod
    def drawn(cls, random: np.random.Generator) -> "Case":
        def between(low: float, high: float) -> float:
            return math.exp(random.uniform(math.log(low), math.log(high)))

        conductivity, wire = between(0.02, 2), WIRES[random.integers(2)]
        diffusivity, thickness = between(1e-7, 1.5e-6), between(0.006, 0.08)
        return cls(
            conductivity,
            diffusivity,
            thickness,
            wire,
            between(1, 6) * 2.85e6 * math.pi * wire[0] ** 2 / 4,  # more than bare platinum: a coat, or glue
            between(0.02, 5) * 0.1 / conductivity,
            EDGES[random.integers(len(EDGES))],
            between(0.3, 3),
            between(3e-4, 1e-2),
            float(random.choice([0.0, 0.0, 0.7])),
            float(random.choice([5, 10, 25])),
            between(60, 1200),
            random.uniform(-0.002, 0.005),
        )

    def rise(self, t: Floats) -> Floats:
        """In units of the true slope, by Talbot's inversion."""
        terms = 20
        angle = np.arange(1, terms) * math.pi / terms
        cot, scale = 1 / np.tan(angle), 2 * terms / (5 * t[:, None])
        s = scale * np.r_[1, angle * (cot + 1j)]
        weights = np.r_[0.5, 1 + 1j * (angle + (angle * cot - 1) * cot)]
        impedance = self._specimen(np.sqrt(s / self.diffusivity)) / (2 * math.pi * self.conductivity) + self.contact
        response = 4 * math.pi * self.conductivity / (s * (1 / impedance + self.wire_capacity * s))
        rise: Floats = scale[:, 0] / terms * (weights * np.exp(s * t[:, None]) * response).real.sum(axis=1)
        return rise

    def _specimen(self, q: NDArray[np.complex128]) -> NDArray[np.complex128]:
        near, far = q * self.wire[0] / 2, q * self.thickness
        cooled = self.edge.startswith("cooled")
        if self.edge.endswith("faces"):
            images = sum(
                (-1 if cooled else 1) ** n * 2 * kve(0, 2 * n * far) * np.exp(-2 * n * far) for n in range(1, 40)
            )
        else:
            ratio = -kve(0, far) / ive(0, far) if cooled else kve(1, far) / ive(1, far)
            images = ratio * np.exp(-far - far.real)
        found: NDArray[np.complex128] = (kve(0, near) + images * np.exp(near)) / (near * kve(1, near))
        return found

    def spline(self) -> CubicSpline:
        x = np.linspace(math.log(0.5 / self.rate), math.log(self.duration), 90)
        return CubicSpline(x, self.rise(np.exp(x)))

    def has_plateau(self, within: float) -> bool:
        """Whether, without noise, the local slope stays so near the truth while the time grows by a factor of e."""
        x = np.arange(math.log(5 / self.rate), math.log(self.duration), 0.02)
        level = np.abs(self.spline()(x, 1) - 1) <= within
        return bool(np.convolve(level, np.ones(51), "valid").max() >= 51)

    def warmed(self, rise: Floats) -> Floats:
        """The wire's true rise, from what it would be with a constant λ. The contact's drop is not the specimen's."""
        drop = 4 * math.pi * self.conductivity * self.slope * self.contact
        specimen = np.maximum(rise - drop, 0.0)
        return rise - specimen + 2 * specimen / (1 + np.sqrt(1 + 2 * self.warming * specimen))

    def specimen_at(self, t: Floats) -> float:
        """The temperature that the slope over these times belongs to: the specimen's at the wire, in °C."""
        x = np.log(t)
        rise = self.slope * self.spline()(np.polyfit(x, x * x, 1)[:1] / 2)
        return START + float(self.warmed(rise)[0]) - 4 * math.pi * self.conductivity * self.slope * self.contact

    def write(self, folder: Path, random: np.random.Generator) -> Path:
        t = np.arange(1, round(self.duration * self.rate) + 1) / self.rate
        noise = lfilter([math.sqrt(1 - self.memory**2)], [1, -self.memory], random.normal(0, self.noise, len(t)))
        celsius = START + self.warmed(self.slope * self.spline()(np.log(t))) + noise
        ohms = self.wire[1] * LENGTH * (1 + A * celsius + B * celsius**2)
        watts = 4 * math.pi * self.conductivity * LENGTH * self.slope * (1 + random.normal(0, 5e-6, len(t)))
        rows = np.column_stack([t, np.sqrt(watts * ohms), np.sqrt(watts / ohms)])
        before = np.arange(-20, 0, 1 / self.rate) + 0.5 / self.rate
        cold = self.wire[1] * LENGTH * (1 + A * START + B * START**2)
        rows = np.vstack([np.column_stack([before, np.full((len(before), 2), [1e-3 * cold, 1e-3])]), rows])
        headings = "time (s),voltage (V),current (A)"
        np.savetxt(folder / "trace.csv", rows, ["%.2f", "%.7f", "%.9f"], ",", header=headings, comments="")
        (folder / "study.toml").write_text(STUDY.format(per_length=self.wire[1], thickness=1e3 * self.thickness))
        return folder / "study.toml"


@dataclass(frozen=True)
class Outcome:
    case: Case
    accepted: bool
    error: float
    covered: bool
    temperature_covered: bool


def try_seed(seed: int, folder: Path) -> Outcome:
    random = np.random.default_rng(seed)
    case = Case.drawn(random)
    reduction = reduce_study(case.write(folder, random))
    result = reduction.results[0]
    accepted = next(check.passed for check in reduction.checks if check.name == "plateau")
    own = math.hypot(*(row.contribution for row in result.budget.rows if row.name in ("fit", "window")))
    first, last = map(float, reduction.listings[0].rows[0][1].split(" to "))
    celsius = case.specimen_at(np.arange(first, last, 1 / case.rate))
    truth = case.conductivity * (1 + case.warming * (celsius - START))
    error, stated = result.value - truth, reduction.results[1]
    is_covered = abs(stated.value - celsius) <= stated.expanded
    return Outcome(case, accepted, error / truth, abs(error) <= 2 * own, is_covered)


def window(seeds: range) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        outcomes = [try_seed(seed, Path(scratch)) for seed in seeds]

    def share(what: str, flags: list[bool]) -> None:
        print(f"{what}: {sum(flags)} of {len(flags)}, {100 * sum(flags) / max(len(flags), 1):.1f} %")

    accepted = [each for each in outcomes if each.accepted]
    share("accepted", [each.accepted for each in outcomes])
    share("of those, within 1 %", [abs(each.error) <= 0.01 for each in accepted])
    share("of those, within twice the fit's and the window's uncertainty", [each.covered for each in accepted])
    share("of those, with the specimen's temperature inside its U", [each.temperature_covered for each in accepted])
    errors = [100 * abs(each.error) for each in accepted]
    print(f"error of the accepted: median {statistics.median(errors):.2f} %, largest {max(errors):.2f} %")
    for within in (0.005, 0.01):
        having = [each.accepted for each in outcomes if each.case.has_plateau(within)]
        share(f"accepted, of those with a plateau within {100 * within:g} %", having)
    share("flagged, of those off by more than 1 %", [not each.accepted for each in outcomes if abs(each.error) > 0.01])


def reduce() -> None:
    case = Case(0.035, 5e-7, 0.05, WIRES[0], 1.5e-3, 0.3, EDGES[0], 2.0, 2e-3, 0.0, 50, 600)
    with tempfile.TemporaryDirectory() as scratch:
        study, times = case.write(Path(scratch), np.random.default_rng(1)), []
        for _ in range(8):
            began, working = time.perf_counter(), time.process_time()
            reduce_study(study).as_json()
            times.append((time.perf_counter() - began, time.process_time() - working))
    wall, processor = (statistics.median(column) for column in zip(*times[1:], strict=True))
    print(f"30 000 samples, from the file to the budget: {wall:.3f} s ({processor:.3f} s of processor time)")


def pairs(seconds: float) -> None:
    """A recorder heats and scans in real time, with the hot wire's page open on a pseudo-terminal."""
    command = str(Path(sys.executable).with_name("thermobench"))
    with tempfile.TemporaryDirectory() as scratch:

        def do(*words: str) -> None:
            subprocess.run([command, *words], cwd=scratch, check=True, stdout=subprocess.DEVNULL)

        bench = BenchFolder(Path(scratch))
        bench.config.write_text(template("hot-wire").replace('period = "0.04 s"', 'period = "0.02 s"'), "utf-8")
        do("start")
        near, far = pty.openpty()
        size = {"TERM": "xterm-256color", "COLUMNS": "120", "LINES": "40", "LANG": "C.UTF-8"}
        screen = subprocess.Popen([command], cwd=scratch, stdin=far, stdout=far, stderr=far, env=os.environ | size)
        shown, loads = bytearray(), []

        def watch() -> None:
            with suppress(OSError):
                while True:
                    shown.extend(os.read(near, 65536))

        threading.Thread(target=watch, daemon=True).start()
        try:
            while b"RECORDING" not in shown and screen.poll() is None:
                time.sleep(0.2)
            os.write(near, b"6")
            do("set", "power", "0.2")
            with RunFile(bench.require_latest_run()) as file:
                start = file.extent()[1]
                while file.extent()[1] < start + seconds:
                    time.sleep(2)
                    loads.append(os.getloadavg()[0])
                scans, live = Run(file).raw(start + 1e-6, start + seconds), read_live(file)
            attached = screen.poll() is None and b"Local slope" in shown
        finally:
            screen.terminate()
            do("stop")
    gaps, good = 1e3 * np.diff(scans.t), int((scans.quality == FRESH).all(axis=1).sum())
    print(f"{good} whole pairs in {seconds:g} s, of {round(50 * seconds)} due; {live and live.overruns} dropped")
    print(
        "between pairs, ms: median {:.1f}, 99 % under {:.1f}, most {:.0f}".format(*np.percentile(gaps, [50, 99, 100]))
    )
    print(f"the page was {'open' if attached else 'NOT open'}")
    print(f"mean load {statistics.fmean(loads):.1f} on {os.cpu_count()} cores")


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["window", *first]:
            window(range(int(*first or [0]), int(*first or [0]) + 400))
        case ["reduce"]:
            reduce()
        case ["pairs", *length]:
            pairs(float(*length or [600]))
        case []:
            window(range(5000, 5400))
            reduce()
            pairs(600)
        case _:
            sys.exit(__doc__)
