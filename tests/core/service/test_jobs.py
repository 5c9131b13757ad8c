"""One run for one item, through the installed command."""

import pytest

from thermobench.core import Bench
from thermobench.core.service import client

pytestmark = pytest.mark.slow

ROUND = {"voltage": 5.35, "current": 0.3664, "imbalance": 0.001, "hot_a": 43.02, "hot_b": 43.02}
ROUND |= {"cold_a": 27.02, "cold_b": 27.02}


def measure(shell):
    for minutes in (95, 65, 35):
        Bench(shell.path).enter(ROUND, at=f"-{minutes} min")
    shell("enter", "--at", "-5 min", *(f"{name}={value}" for name, value in ROUND.items()))
    assert "4 rounds over 90 min, steady" in shell("capture")
    shell("stop")


def test_a_job_leaves_the_file_alone_outlives_a_restart_and_is_listed_with_its_result(shell):
    shell("init", "by-hand")
    written = shell.folder.config.read_bytes()
    assert "AS IN config.toml" in shell("start")
    measure(shell)
    job = ["--item", 'Board "7"', "--customer", "Müller & Co", "--set", 'study.specimen.thickness=["50 mm", "34 mm"]']
    assert "50 mm and 34 mm thick." in shell("start", *job)
    client.end_recorder(shell.folder)
    assert "another job" in shell("start", "--item", "Board 8", status=2)
    shell("start")
    measure(shell)
    second, first = shell.json("runs")
    assert (second["item"], second["customer"], first["item"]) == ('Board "7"', "Müller & Co", "Glass fibre board")
    assert second["result"]["value"] / first["result"]["value"] == pytest.approx(42 / 33.825)
    assert (second["result"]["failed_checks"], first["result"]["failed_checks"]) == (["slabs_alike"], [])
    assert "CHECK FAILED" in shell("runs") and shell.folder.config.read_bytes() == written
    assert "thicknes" in shell("start", "--set", "study.specimen.thicknes=1 mm", status=2)
