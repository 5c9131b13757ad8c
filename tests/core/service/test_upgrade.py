"""A recorder that the released version started is still running, and today's commands meet it."""

import os
import shutil
import signal
import subprocess

import pytest
import released
from benches import amend

from thermobench.core.store.run_file import RunFile

pytestmark = pytest.mark.slow


@pytest.fixture
def old_recorder(shell, own_supply, supply, tmp_path_factory):
    """With its heater on. Its program is gone from the disk, as after an upgrade in place."""
    program = tmp_path_factory.mktemp("released")
    if (found := released.unpack(program)) is None:
        pytest.skip("the repository's history is not here")
    command, variables = found
    shell.folder.config.unlink()
    subprocess.run([*command, "init"], cwd=shell.path, env=variables, check=True, capture_output=True)
    amend(shell, ('"hmp2020"\naddress = "sim"', f'"hmp2020"\naddress = "{own_supply.address}"'), ('"10 s"', '"1 s"'))
    for words in (["start"], ["set", "heater", "5"]):
        subprocess.run([*command, *words], cwd=shell.path, env=variables, check=True, capture_output=True)
    shutil.rmtree(program)
    assert supply[1] == 5 and "0.2.0" in shell("--version")
    return shell.folder.recorder().pid


def test_it_is_seen_worked_switched_off_and_stopped(shell, supply, old_recorder):
    status = shell.json("status")
    assert (status["pid"], status["outputs"]["heater"]["set_point"]) == (old_recorder, 5)
    assert "recording" in shell("status") and "HMP2020" in shell("check")
    assert "22.4" in shell("enter", "room", "22,4") and "started" in shell("plan", "start")
    assert "heater off" in shell("off") and supply == {1: 0, 2: 0}
    shell("set", "heater", "3")
    assert shell.folder.recorder().pid == old_recorder and supply[1] == 3
    assert "heater off" in shell("stop") and supply == {1: 0, 2: 0}
    with RunFile(shell.folder.latest_run()) as file:
        assert file.ended and not shell.folder.recorder() and shell.folder.supervisor() is None


def test_its_run_is_resumed_by_the_new_version(shell, supply, old_recorder):
    run = shell.json("status")["run"]
    os.kill(shell.folder.supervisor(), signal.SIGTERM)
    shell.wait_until(lambda: not shell.folder.recorder() and shell.folder.supervisor() is None)
    assert supply[1] == 0 and f"Resumed {run}" in shell("start")
    with RunFile(shell.folder.latest_run()) as file:
        assert file.setup().program == "0.2.0"
