"""The plate's plan on a model that shares no code with the simulator. That model is not part of the project.

Name its script in PLATE_MODEL. The script takes `SCENARIO [KEY=VALUE]... [--keep FOLDER]`, works the template's plan
through `thermobench.drivers.rehearse`, and prints a line of JSON with `finished`, `why`, `hours`, `error_percent`
and `inside_U`. It takes about eight minutes of two cores.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from harness import COMMAND

ROOM = "lab+quick"  # a room that swings by ±1.5 K a day, a bath that swings by ±0.02 K, and a scan every 30 s


def work(*words: str) -> dict[str, Any]:
    done = subprocess.run([sys.executable, os.environ["PLATE_MODEL"], *words], capture_output=True, check=True)
    found: dict[str, Any] = json.loads(done.stdout)
    return found


def over_seeds(label: str, seeds: Iterable[int], *words: str) -> None:
    with ThreadPoolExecutor(2) as pool:
        found = list(pool.map(lambda seed: work(*words, f"seed={seed}"), seeds))
    hours, errors = [each["hours"] for each in found], [abs(e) for each in found for e in each["error_percent"]]
    finished, inside = (sum(bool(each[key]) for each in found) for key in ("finished", "inside_U"))
    print(f"{label}: {finished} of {len(found)} finish, median {statistics.median(hours):.2f} h, ", end="")
    print(f"longest {max(hours):.2f} h, largest error {max(errors):.2f} %, {inside} inside U", flush=True)


def main() -> None:
    if "PLATE_MODEL" not in os.environ:
        print("PLATE_MODEL names no script, so there is nothing to measure.")
        return
    over_seeds("both corrections", range(1, 21), ROOM)
    with tempfile.TemporaryDirectory() as scratch:
        work(ROOM, "seed=1", "--keep", scratch)
        subprocess.run(
            [COMMAND, "characterisation", "save", "mine", "run.bench"], cwd=scratch, check=True, capture_output=True
        )
        saved = json.dumps(str(Path(scratch, "characterisations", "mine.json")))
        # The model draws its sensors' offsets from the seed, and a characterisation holds for one plate only.
        over_seeds("with its saved characterisation", [1], ROOM, f"study.apparatus.characterisation={saved}")
        over_seeds("with that of a like plate", range(2, 21), ROOM, f"study.apparatus.characterisation={saved}")
    over_seeds("one-sided", range(1, 11), "one-sided+quick")
    over_seeds("a slow bath", [1], "slow-bath+quick")
    over_seeds("at 18 °C", [1], "nominal+quick", 'plan.mean_temperatures=["18 °C"]')
    over_seeds("at 10, 23 and 35 °C, edges wrapped", [1], "three+wrapped+quick")
    over_seeds("with drawn errors", range(101, 201), ROOM, "draw=true")


if __name__ == "__main__":
    main()
