import re
import subprocess

import pytest
from benches import amend, status
from paths import COMMAND


@pytest.mark.slow
def test_a_loop_is_closed_over_sockets_on_one_served_rig(shell):
    shell.configure(('"10 s"', '"1 s"'))
    with subprocess.Popen([COMMAND, "sim", "serve"], cwd=shell.path, stdout=subprocess.PIPE, text=True) as server:
        try:
            for line in [server.stdout.readline() for _ in range(4)][1:]:
                amend(shell, ('address = "sim"', re.search(r"address = .*", line)[0]))
            shell("start")
            shell("set", "power", 2)
            shell.wait_until(lambda: status(shell)["channels"]["power"]["value"] == pytest.approx(2, abs=0.02))
            assert status(shell)["simulated"] and "heater off" in shell("stop")
        finally:
            server.terminate()
