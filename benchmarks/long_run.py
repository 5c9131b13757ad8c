"""A run of 100 days and 50 channels, a scan every 10 s, beside one of an hour: opening, zooming, memory, storage."""

import math
import statistics
from pathlib import Path

import numpy as np
from harness import COMMAND, Terminal, many_channels, megabytes, scratch_bench

from thermobench.core.run import summaries
from thermobench.core.run.live_view import RecentScans
from thermobench.core.service.configuration import load_config
from thermobench.core.service.folder import BenchFolder
from thermobench.core.store.scans import append_scan
from thermobench.drivers.factory import FACTORY
from thermobench.drivers.rehearsal.rehearsal import rehearsing

CHANNELS, TURNS = 50, 7
SCANS = (360, 864_000)


def make_run(bench: BenchFolder, scans: int) -> Path:
    """The recorder's own first scan, and then a daily swing with noise, written as the recorder writes."""
    random = np.random.default_rng(1)
    with rehearsing(bench, load_config(FACTORY, bench.config)) as rehearsal:
        run = rehearsal.recorder.run
        first, file = run.raw(), run.file
        for start in range(2, scans + 1, 10_000):
            with file.transaction():
                for number in range(start, min(start + 10_000, scans + 1)):
                    t = 10.0 * (number - 1)
                    raw = first.values[0] + 4e-5 * np.sin(t / 13751) + random.normal(0, 3e-7, CHANNELS)
                    append_scan(file, number, t, first.utc[0] + t, False, raw, first.quality[0])
            summaries.extend(run)
        last = {"t": t, "scan_t": t, "scans": scans, "channels": RecentScans(run).readings()}
    with type(file)(file.path) as finished:
        finished.put("live", finished.get("live") | last)
        finished.end(first.utc[0] + t)
    return file.path


def look(run: Path, scans: int) -> tuple[float, float, list[float], float]:
    """Seconds to the readings and to the first plot, to each halving of the view about its middle, and the MB."""
    with Terminal([COMMAND, "open", str(run)], run.parent) as terminal:
        readings = terminal.until("fresh")
        terminal.press("2")
        plot = readings + terminal.until("shown")
        terminal.drain(0.5)
        terminal.press("," * 5)
        zooms = []
        for _ in range(int(math.log2(scans / 10))):  # down to ten scans
            terminal.drain()
            terminal.press("+")
            zooms.append(terminal.until("┤"))
        return readings, plot, zooms, megabytes(terminal.process.pid, "VmHWM")


def main() -> None:
    with scratch_bench(many_channels(CHANNELS)) as short, scratch_bench(many_channels(CHANNELS)) as long:
        runs = make_run(short, SCANS[0]), make_run(long, SCANS[1])
        print(f"storage: {runs[1].stat().st_size / SCANS[1] / CHANNELS:.1f} bytes a reading (at most 12)")
        hour, days = zip(*(list(map(look, runs, SCANS)) for _ in range(TURNS)), strict=True)
    for i, what in enumerate(("readings", "first plot")):
        one, hundred = (statistics.median(each[i] for each in looks) for looks in (hour, days))
        print(f"opening, to the {what}: {hundred:.2f} s, one hour {one:.2f} s: {hundred / one:.2f} times (at most 1.2)")
    one, hundred = (
        max(map(statistics.median, zip(*(each[2] for each in looks), strict=False))) for looks in (hour, days)
    )
    print(f"the slowest zoom: {1000 * hundred:.0f} ms, one hour {1000 * one:.0f} ms: {hundred / one:.2f} times (1.2)")
    print(f"the screen's memory: {max(each[3] for each in days):.0f} MB (under 200)")


if __name__ == "__main__":
    main()
