import json
import os
import signal

import numpy as np
import pytest

from thermobench.core import Bench, BenchError


def test_a_script_works_a_bench_as_the_commands_do(shell, supply):
    bench = Bench(shell.path)
    assert bench.status() == shell.json("status") and not bench.status()["running"]
    with pytest.raises(BenchError, match="no run is going"):
        bench.set("heater", 2)
    assert bench.start().startswith("Recording to")
    assert bench.enter("room", np.float64(22.4)) == "room = 22.4 °C"
    assert bench.enter("room", "295.65 K") == "room = 22.50 °C"
    assert bench.set("heater", 2.5) == "Set heater 2.5 V, read back." and supply[1] == 2.5
    assert "Noted" in bench.note("by a script") and "NOT STEADY" in bench.capture("early")
    status = bench.status()
    assert json.loads(json.dumps(status)) == status and status.keys() == shell.json("status").keys()
    assert (status["channels"]["room"]["value"], type(status["plan"]["status"])) == (22.5, str)
    for mistake, words in [
        (lambda: bench.set("heater", 99), "outside its limits"),
        (lambda: bench.enter("rom", 22), "did you mean 'room'"),
        (lambda: bench.enter("room", float("nan")), "not a number"),
        (lambda: bench.plan("strat"), "did you mean 'start'"),
        (lambda: bench.plan("pause", "35 low"), "only redo"),
    ]:
        with pytest.raises(ValueError, match=words):
            mistake()
    assert bench.plan("start") == "Plan started."
    assert "heater off" in bench.off() and supply == {1: 0, 2: 0}
    assert "Run stopped" in bench.stop() and bench.status()["ended"]


def test_off_reaches_the_supply_without_a_recorder_from_any_folder(shell, supply, monkeypatch):
    monkeypatch.chdir(shell.path)
    bench = Bench()
    monkeypatch.chdir("/")
    bench.start()
    bench.set("heater", 4)
    for pid in (shell.folder.supervisor(), bench.status()["pid"]):
        os.kill(pid, signal.SIGKILL)
    shell.wait_until(lambda: not bench.status()["running"])
    assert supply[1] == 4 and "heater off" in bench.off() and supply[1] == 0


def test_a_folder_without_a_bench_is_refused(tmp_path):
    with pytest.raises(ValueError, match="no bench here"):
        Bench(tmp_path)
