import os
import select
import signal
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest
from paths import COMMAND

from thermobench.core import Bench, reduce
from thermobench.core.service.folder import BenchFolder
from thermobench.core.service.templates import rigs


class Demo:
    def __init__(self, shell, process, terminal):
        self.shell, self.process, self.terminal, self.seen = shell, process, terminal, bytearray()
        self.until(lambda: b"fresh" in self.seen and b"SIMULATED" in self.seen)
        (self.folder,) = shell.path.iterdir()
        self.bench, self.pid = Bench(self.folder), BenchFolder(self.folder).recorder().pid

    def until(self, condition):
        def look():
            while select.select([self.terminal], [], [], 0)[0]:
                self.seen.extend(os.read(self.terminal, 65536))
            return condition()

        return self.shell.wait_until(look, 120)

    def until_history_is_made(self):
        scans = self.until(lambda: (status := self.bench.status())["speed"] > 1 and status["scans"])
        self.until(lambda: self.bench.status()["scans"] > scans + 1)
        return self.bench.status()

    def until_all_is_gone(self):
        self.until(lambda: self.process.poll() is not None and not self.folder.exists() and not is_alive(self.pid))


@contextmanager
def demo_of(shell, rig):
    near, far = os.openpty()
    variables = os.environ | {"TMPDIR": str(shell.path)}
    process = subprocess.Popen([COMMAND, "demo", rig], stdin=far, stdout=far, stderr=far, env=variables)
    try:
        yield Demo(shell, process, near)
    finally:
        process.kill()
        process.wait()
        os.close(near)
        os.close(far)


def is_alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    except OSError:
        return False


def test_the_history_fills_in_behind_the_first_readings_and_the_heating_goes_on(shell):
    with demo_of(shell, "guarded-hot-plate") as demo:
        status = demo.until_history_is_made()
        demo.until(lambda: b"conductivity [35]" in demo.seen)
        assert demo.seen.index(b"fast-forward") < demo.seen.index(b"conductivity [35]")
        assert status["outputs"]["heater"]["on"] and status["bench_hours"] > 9 and not status["alarms"]
        assert b"RECORDER IS GONE" not in demo.seen
        os.write(demo.terminal, b"q")
        demo.until_all_is_gone()


def test_all_off_works_while_the_history_is_made(shell):
    with demo_of(shell, "guarded-hot-plate") as demo:
        demo.until(lambda: demo.bench.status()["outputs"]["heater"]["on"])
        assert "heater off" in demo.bench.off()
        status = demo.until_history_is_made()
        assert not status["outputs"]["heater"]["on"] and status["running"]


def test_a_demo_that_is_killed_leaves_nothing(shell):
    with demo_of(shell, "guarded-hot-plate") as demo:
        demo.process.send_signal(signal.SIGKILL)
        demo.until_all_is_gone()


@pytest.mark.slow
@pytest.mark.parametrize("rig", [rig for rig in rigs() if rig != "guarded-hot-plate"])
def test_every_other_demo_comes_to_real_time_with_its_plan_unharmed(shell, rig):
    with demo_of(shell, rig) as demo:
        status = demo.until_history_is_made()
        assert status["bench_hours"] > 0.5 and not status["interlock"] and not status["faults"]
        assert rig == "logger" or status["plan"]["status"] in ("running", "waiting", "finished")
        if rig == "hot-wire":
            assert [
                check for check in reduce(BenchFolder(demo.folder).latest_run())["checks"] if not check["passed"]
            ] == []
