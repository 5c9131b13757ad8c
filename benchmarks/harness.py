"""What several benchmarks share: a bench of many channels, and a program on a pseudo-terminal."""

import fcntl
import os
import select
import struct
import subprocess
import sys
import tempfile
import termios
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from thermobench.core.service import start_stop
from thermobench.core.service.folder import BenchFolder
from thermobench.core.service.templates import template

COMMAND = str(Path(sys.executable).with_name("thermobench"))
BARE_APP = (
    "from textual.app import App\nfrom textual.widgets import Static\n"
    "class Bare(App):\n    def compose(self): yield Static('fresh')\nBare().run()"
)


def many_channels(count: int, period: str = "10 s") -> str:
    """A logger with this many thermocouples, forty to a meter."""
    text = f'[bench]\nscan_period = "{period}"\n[simulation]\nrig = "calibration"\n'
    for meter in range((count + 39) // 40):
        text += f'[instrument.m{meter}]\nmodel = "keithley-2700"\naddress = "sim"\ncards = ["7700", "7700"]\n'
    text += "[channel]\n"
    for n in range(count):
        source = f"m{n // 40}:{100 * (n % 40 // 20 + 1) + n % 20 + 1}"
        text += f't{n} = {{ source = "{source}", function = "thermocouple", sensor = "K" }}\n'
    return text


@contextmanager
def scratch_bench(text: str) -> Iterator[BenchFolder]:
    with tempfile.TemporaryDirectory() as scratch:
        bench = BenchFolder(Path(scratch))
        bench.config.write_text(text, encoding="utf-8")
        yield bench


@contextmanager
def recording_plate() -> Iterator[BenchFolder]:
    """The guarded hot plate in real time, with its loops closed."""
    with scratch_bench(template("guarded-hot-plate")) as bench:
        start_stop.start(bench)
        try:
            subprocess.run([COMMAND, "plan", "start"], cwd=bench.path, check=True, capture_output=True)
            yield bench
        finally:
            start_stop.stop(bench)


def megabytes(pid: int | str, key: str = "VmRSS") -> float:
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(key)) / 1000


class Terminal:
    def __init__(self, command: Sequence[str], folder: Path, columns: int = 120, lines: int = 40) -> None:
        self._near, far = os.openpty()
        fcntl.ioctl(far, termios.TIOCSWINSZ, struct.pack("4H", lines, columns, 0, 0))
        variables = os.environ | {"TERM": "xterm-256color", "LANG": "C.UTF-8"}
        self.since = time.perf_counter()
        self.process = subprocess.Popen(command, cwd=folder, env=variables, stdin=far, stdout=far, stderr=far)
        os.close(far)

    def __enter__(self) -> "Terminal":
        return self

    def __exit__(self, *exception: object) -> None:
        self.process.kill()
        self.process.wait()
        os.close(self._near)

    def read(self, seconds: float) -> bytes:
        return os.read(self._near, 1 << 16) if select.select([self._near], [], [], seconds)[0] else b""

    def press(self, key: str) -> None:
        self.since = time.perf_counter()
        os.write(self._near, key.encode())

    def until(self, text: str) -> float:
        """Seconds from the start, or from the last key, until this is sent."""
        seen = b""
        while text.encode() not in seen:
            if time.perf_counter() - self.since > 60:
                raise TimeoutError(f"{text!r} never came: {seen[-500:]!r}")
            seen = seen[-200:] + self.read(1)
        return time.perf_counter() - self.since

    def drain(self, quiet: float = 0.15) -> None:
        while self.read(quiet):
            pass
