"""How little the recorder adds: to a scan's time on a serial line, and to making a scan durable.

QCoDeS is no dependency of Thermobench; `make benchmarks` installs it into a folder of its own.
"""

import sqlite3
import statistics
import time
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from harness import many_channels, scratch_bench

from thermobench.core.bench.clock import HostClock
from thermobench.core.bench.hooks import ScanHooks
from thermobench.core.run import summaries
from thermobench.core.service.apparatus import apparatus_of
from thermobench.core.service.configuration import load_config
from thermobench.core.service.messages import RecorderOptions
from thermobench.core.service.run_lifecycle import begin_recording
from thermobench.core.store.scans import append_scan
from thermobench.drivers.factory import FACTORY
from thermobench.drivers.rehearsal.rehearsal import rehearsing
from thermobench.drivers.sim.bench import SimulatedBench
from thermobench.drivers.sim.server import PtyServer

BAUD, PERIOD, SCANS = 19200, 2.0, 15
INTEGRATION = 40 * (1 / 50 + 0.005)  # the simulated meter's: one mains cycle and a relay for each channel
DURABLE, TURNS = 2000, 5


def scan_time() -> None:
    """The real driver on a pseudo-terminal, where each byte takes as long as it would at 19 200 baud."""
    with scratch_bench(many_channels(40, f"{PERIOD} s")) as bench:
        loaded, sweep_bytes = load_config(FACTORY, bench.config), []
        bench.private.mkdir()
        meter = SimulatedBench(loaded.truth, loaded.config, HostClock()).devices["m0"]
        receive = meter.receive

        def on_the_wire(data: bytes) -> bytes:
            time.sleep(10 * len(data) / BAUD)
            reply = receive(data)
            time.sleep(10 * len(reply) / BAUD)
            if b"READ?" in data:
                sweep_bytes.append(len(b"READ?\r") + len(reply))
            return reply

        meter.receive = on_the_wire
        with PtyServer(meter) as server:
            loaded, took = load_config(FACTORY, bench.config, [f"instrument.m0.address={server.path}"]), []
            with (
                apparatus_of(FACTORY, bench, loaded, HostClock(), ScanHooks()) as apparatus,
                begin_recording(bench, loaded, apparatus, RecorderOptions("benchmark"), None) as recorder,
            ):
                file = recorder.run.file
                for number in range(2, SCANS + 2):
                    recorder.work(lambda: file.extent()[0] >= number)  # noqa: B023
                    took.append(apparatus.hardware.writer.now() - file.extent()[1])
                began = recorder.run.raw().t[3:]
    least, ours = INTEGRATION + 10 * sweep_bytes[-1] / BAUD, statistics.median(took)
    print(
        f"40 channels, until durable: {ours:.3f} s, integration and wire {least:.3f} s: {ours / least:.3f} times (1.05)"
    )
    print(f"the period is {np.polyfit(range(len(began)), began, 1)[0]:.5f} s, for {PERIOD:g} s")


def ours(rows: np.ndarray) -> float:
    """One transaction a scan, with the summaries kept up."""
    with scratch_bench(many_channels(50)) as bench, rehearsing(bench, load_config(FACTORY, bench.config)) as rehearsal:
        run, quality = rehearsal.recorder.run, np.zeros(50, np.uint8)
        run.file.db.execute("PRAGMA synchronous = FULL")
        began = time.perf_counter()
        for number, row in enumerate(rows, 2):
            with run.file.transaction():
                append_scan(run.file, number, 10.0 * number, 10.0 * number, False, row, quality)
            if number % summaries.SCANS == 0:
                summaries.extend(run)
        return len(rows) / (time.perf_counter() - began)


def bare(rows: np.ndarray, folder: Path) -> float:
    db = sqlite3.connect(folder / f"{time.monotonic()}.db")
    db.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; CREATE TABLE scan (t REAL, raw BLOB)")
    began = time.perf_counter()
    for number, row in enumerate(rows):
        db.execute("INSERT INTO scan VALUES (?, ?)", (10.0 * number, row.tobytes()))
        db.commit()
    return len(rows) / (time.perf_counter() - began)


def qcodes(rows: np.ndarray, folder: Path) -> float:
    from qcodes import dataset

    dataset.initialise_or_create_database_at(folder / "qcodes.db")
    measurement = dataset.Measurement(dataset.load_or_create_experiment("benchmark", "none"))
    measurement.register_custom_parameter("t")
    names = [f"t{n}" for n in range(50)]
    for name in names:
        measurement.register_custom_parameter(name, setpoints=("t",))
    with measurement.run() as saver:
        began = time.perf_counter()
        for number, row in enumerate(rows):
            saver.add_result(("t", 10.0 * number), *zip(names, row.tolist(), strict=True))
            saver.flush_data_to_database()
        return len(rows) / (time.perf_counter() - began)


def durable_scans() -> None:
    rows = np.random.default_rng(1).normal(1e-3, 1e-6, (DURABLE, 50))
    with scratch_bench("") as bench:
        own, peer = map(
            statistics.median, zip(*((ours(rows), bare(rows, bench.path)) for _ in range(TURNS)), strict=True)
        )
        print(f"durable scans a second: {own:.0f}, bare SQLite {peer:.0f}: {own / peer:.2f} times (at least 0.7)")
        if find_spec("qcodes"):
            peer = qcodes(rows[:500], bench.path)
            print(f"QCoDeS, flushing each row, {peer:.0f}: {own / peer:.1f} times (at least 10)")
        else:
            print("QCoDeS is not installed; `make benchmarks` does that")


def main() -> None:
    scan_time()
    durable_scans()


if __name__ == "__main__":
    main()
