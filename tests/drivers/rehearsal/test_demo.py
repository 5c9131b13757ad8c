import os
import select
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from thermobench.core.service.folder import BenchFolder


@pytest.mark.parametrize(
    ("rig", "words", "end"), [("guarded-hot-plate", b"conductivity [35]", "q"), ("logger", b"fresh", "kill")]
)
def test_the_demo_opens_with_history_and_leaves_nothing_however_it_ends(shell, rig, words, end):
    near, far = os.openpty()
    command, variables = (
        [Path(sys.executable).with_name("thermobench"), "demo", rig],
        os.environ | {"TMPDIR": str(shell.path)},
    )
    process, seen = subprocess.Popen(command, stdin=far, stdout=far, stderr=far, env=variables), bytearray()

    def shown():
        while select.select([near], [], [], 0)[0]:
            seen.extend(os.read(near, 65536))
        return bytes(seen)

    try:
        shell.wait_until(lambda: words in shown() and b"SIMULATED" in seen, 120)
        (folder,) = shell.path.iterdir()
        pids = BenchFolder(folder).recorder().pid, BenchFolder(folder).supervisor()
        os.write(near, b"q") if end == "q" else process.send_signal(signal.SIGKILL)
        shell.wait_until(lambda: shown() and process.poll() is not None and not folder.exists())
        assert shell.wait_until(lambda: not any(is_alive(pid) for pid in pids))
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
