"""How long it takes to get an answer: `reduce`, `check`, the demo's first readings, and a rehearsal."""

import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path

from harness import BARE_APP, COMMAND, Terminal, scratch_bench

from thermobench.core.service.templates import rigs, template

ROOT = Path(__file__).parent.parent
sys.path.append(str(ROOT / "tests"))
import released  # noqa: E402


def seconds(command: Sequence[str], folder: Path, variables: Mapping[str, str] | None = None) -> float:
    began = time.perf_counter()
    subprocess.run(command, cwd=folder, env=variables, check=True, capture_output=True)
    return time.perf_counter() - began


def first_readings(command: Sequence[str]) -> float:
    with Terminal(command, ROOT) as terminal:
        took = terminal.until("fresh")
    time.sleep(1)  # for the demo's own process to end
    return took


def compare(peer: str, measures: Mapping[str, Callable[[], float]], turns: int, target: float) -> None:
    """Each in turn with the peer, so that all meet the same moods of the machine."""
    times: dict[str, list[float]] = {name: [] for name in measures}
    for _ in range(turns):
        for name, measure in measures.items():
            times[name].append(measure())
    theirs = statistics.median(times.pop(peer))
    for name, own in times.items():
        ours = statistics.median(own)
        print(f"{name}: {ours:.2f} s, {peer} {theirs:.2f} s: {ours / theirs:.2f} times (at most {target:g})")


def main() -> None:
    with scratch_bench(template("guarded-hot-plate")) as bench, tempfile.TemporaryDirectory() as scratch:
        commands = {
            "importing numpy": partial(seconds, [sys.executable, "-c", "import numpy"], bench.path),
            "reduce": partial(seconds, [COMMAND, "reduce", "examples/plate-irmm440/study.toml"], ROOT),
            "check": partial(seconds, [COMMAND, "check"], bench.path),
        }
        compare("importing numpy", commands, 21, 4)
        screens = {f"demo {rig}": partial(first_readings, [COMMAND, "demo", rig]) for rig in rigs()}
        compare("a bare app", screens | {"a bare app": partial(first_readings, [sys.executable, "-c", BARE_APP])}, 3, 5)
        if (old := released.unpack(Path(scratch))) is None:
            sys.exit("rehearse: the released version is not in this repository's history")
        (old_bench := Path(scratch, "bench")).mkdir()
        seconds([*old[0], "init"], old_bench, old[1])  # each version works its own template's plan
        rehearsals = {
            "version 0.1.0": partial(seconds, [*old[0], "rehearse"], old_bench, old[1]),
            "rehearse": partial(seconds, [COMMAND, "rehearse"], bench.path),
        }
        compare("version 0.1.0", rehearsals, 5, 0.5)


if __name__ == "__main__":
    main()
