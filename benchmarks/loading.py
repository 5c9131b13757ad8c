"""100 000 scans of 50 channels into pandas, beside pymeasure loading its own CSV of the same values.

Half of the channels are thermocouples, which Thermobench converts from volts as it reads, and it verifies the seal;
pymeasure's file holds the
finished temperatures. The two take turns, and each figure is the best of several in CPU time. The target is to be
twice as fast.
"""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from pymeasure.experiment import Procedure, Results

from thermobench.core import read_run
from thermobench.core.config.bench import BenchConfig
from thermobench.core.run.live_view import bench_layout
from thermobench.core.store.rows import Setup, Stamp
from thermobench.core.store.run_file import RunFile
from thermobench.core.store.scans import append_scan

SCANS, CHANNELS, TURNS = 100_000, 50, 5
NAMES = [f"channel_{number}" for number in range(CHANNELS)]
BEGAN = 1.75e9


class Logging(Procedure):
    DATA_COLUMNS = ["time", *NAMES]  # noqa: RUF012


def write_run(path: Path) -> None:
    kinds = ({"function": "thermocouple", "sensor": "K"}, {"function": "volts"})
    document = {
        "instrument": {"meter": {"model": "keithley-2700", "address": "sim"}},
        "channel": {name: {"source": f"meter:{101 + i}", **kinds[i % 2]} for i, name in enumerate(NAMES)},
    }
    volts = np.random.default_rng(1).normal(1.4e-3, 1e-5, (SCANS, CHANNELS))
    layout = bench_layout(BenchConfig.read(document), False)
    with RunFile.create(path) as file:
        with file.transaction():
            file.add_setup(Setup(Stamp(0.0, BEGAN, ""), "", 1.0, "", document, layout, {}))
            for i, raw in enumerate(volts):
                append_scan(file, i + 1, 10.0 * i, BEGAN + 10.0 * i, False, raw, np.zeros(CHANNELS, np.uint8))
        file.end(BEGAN + 10.0 * SCANS)


def write_results(path: Path, frame: pd.DataFrame) -> None:
    Results(Logging(), str(path))  # writes its header
    frame.set_index(BEGAN + 10.0 * np.arange(SCANS)).to_csv(path, mode="a", header=False)


def seconds(load: Callable[[], pd.DataFrame]) -> float:
    began = time.process_time()
    load()
    return time.process_time() - began


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        run, table = Path(folder, "run.bench"), Path(folder, "results.csv")
        write_run(run)
        write_results(table, read_run(run))
        loads = (lambda: read_run(run), lambda: Results.load(str(table), Logging).data)
        np.testing.assert_allclose(loads[1]()[NAMES], loads[0](), rtol=1e-12)
        ours, theirs = np.min([[seconds(load) for load in loads] for _ in range(TURNS)], axis=0)
    print(f"Thermobench {ours:.2f} s, pymeasure {theirs:.2f} s: {theirs / ours:.1f} times as fast (target 2)")


if __name__ == "__main__":
    main()
