"""A recording guarded hot plate as its operator feels it: start-up, commands, keys, bytes on the line, processor."""

import os
import statistics
import subprocess
import sys
import time
from pathlib import Path

from harness import BARE_APP, COMMAND, Terminal, megabytes, recording_plate

from thermobench.core.service.folder import BenchFolder
from thermobench.core.service.status import read_status

TURNS = 9
DOWN, UP = "\x1b[B", "\x1b[A"


def first_frame(bench: BenchFolder) -> None:
    times: dict[str, list[float]] = {"ours": [], "bare": []}
    for _ in range(TURNS):
        for name, command in (("ours", [COMMAND]), ("bare", [sys.executable, "-c", BARE_APP])):
            with Terminal(command, bench.path) as terminal:
                times[name].append(terminal.until("fresh"))
    ours, bare = map(statistics.median, times.values())
    print(f"first readings: {ours:.2f} s, a bare app {bare:.2f} s: {ours / bare:.2f} times (at most 2)")


def commands(bench: BenchFolder) -> None:
    runs = {
        "import": [sys.executable, "-c", "import pandas, scipy.stats"],
        "status": [COMMAND, "status"],
        "enter": [COMMAND, "enter", "room", "22"],
    }
    times: dict[str, list[float]] = {name: [] for name in runs}
    for _ in range(TURNS):
        for name, command in runs.items():
            began = time.perf_counter()
            subprocess.run(command, cwd=bench.path, check=True, capture_output=True)
            times[name].append(time.perf_counter() - began)
    peer = statistics.median(times.pop("import"))
    for name, own in times.items():
        ours = statistics.median(own)
        print(f"{name}: {ours:.2f} s, importing pandas and scipy.stats {peer:.2f} s: {ours / peer:.2f} times (0.25)")


def keys(terminal: Terminal) -> None:
    """Until the first byte of the frame, which is sent in one piece. One key in ten turns the page."""
    for page in "3451":  # each page is built once
        terminal.press(page)
        terminal.drain(0.5)
    moves, turns = [], []
    for turn in range(20):
        for key in [DOWN] * 9 + [UP] * 9 + ["345"[turn % 3], "1"]:
            terminal.drain(0.06)
            terminal.press(key)
            terminal.read(2)
            (turns if key.isdigit() else moves).append(1000 * (time.perf_counter() - terminal.since))
    late = statistics.quantiles(moves + turns, n=20)[-1]
    medians = f"a move {statistics.median(moves):.0f} ms, a turn of the page {statistics.median(turns):.0f} ms"
    print(f"key to repaint: {late:.0f} ms at the 95th percentile (under 50); medians: {medians}")


def processor_seconds(pid: int) -> float:
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def line_and_processor(terminal: Terminal, bench: BenchFolder, seconds: int = 60) -> None:
    pid = read_status(bench).as_json()["pid"]
    terminal.drain()
    used, sent = processor_seconds(pid), []
    for _ in range(seconds):
        end, count = time.monotonic() + 1, 0
        while (left := end - time.monotonic()) > 0:
            count += len(terminal.read(left))
        sent.append(count)
    share = (processor_seconds(pid) - used) / seconds
    sent.sort()
    quiet = sent[: -2 * (seconds // 10)]  # a scan's frames may fall into two seconds
    between = statistics.mean(quiet)
    per_scan = (sum(sent) - between * seconds) / (seconds // 10)
    print(f"to a 120x40 terminal: {between / 1000:.2f} kB/s between scans (1), {per_scan / 1000:.1f} kB a scan (15)")
    print(f"recorder and its simulators: {100 * share:.2f} % of a core (under 1), {megabytes(pid):.0f} MB")


def main() -> None:
    with recording_plate() as bench:
        first_frame(bench)
        commands(bench)
        with Terminal([COMMAND], bench.path) as terminal:
            terminal.until("No result yet")
            line_and_processor(terminal, bench)
            keys(terminal)


if __name__ == "__main__":
    main()
