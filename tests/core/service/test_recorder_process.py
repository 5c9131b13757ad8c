"""The detached recorder, through the installed command."""

import csv
import os
import signal
import socket
import sqlite3

import pytest

from thermobench.core.service import client


def test_a_run_from_init_to_export(shell):
    shell("init")
    assert "exists already" in shell("init", status=2)
    assert "MODEL 2700" in shell("check")
    assert shell.json("status").items() >= {"running": False, "pid": None, "run": None, "scans": 0}.items()
    shell("start", "--speed", 50)
    assert "has a recorder already" in shell("start", status=1)
    shell("enter", "room", "22,4")
    assert "15 to 35 °C" in shell("enter", "room", "-40", status=2)
    shell("set", "heater", 5.35)
    assert "0 to 12 V" in shell("set", "heater", 13, status=2)
    shell("note", "=1+1 [bold]\x1b[2J")
    shell("sim", "switch", "front")
    shell.wait_until(lambda: shell.json("status")["channels"]["reference"]["quality"] == "fresh")
    status = shell.json("status")
    assert status["running"] and status["input"] == "front" and os.getsid(status["pid"]) != os.getsid(0)
    assert status["channels"]["room"].items() >= {"source": "manual", "value": 22.4, "unit": "°C"}.items()
    assert status["outputs"]["heater"].items() >= {"set_point": 5.35, "unit": "V", "min": 0, "max": 12}.items()
    assert "NOT STEADY" in shell("capture", "early")
    assert {"name": "steady_state", "passed": False}.items() <= shell.json("reduce")["checks"][0].items()
    assert "heater off" in shell("off")
    assert shell.json("status")["outputs"]["heater"]["set_point"] == 0
    shell("stop")
    final = shell.json("status")
    assert not final["running"] and final["ended"]
    assert [path.suffix for path in shell.folder.runs.iterdir()] == [".bench"]
    assert "no run is going" in shell("set", "heater", 1, status=1)

    shell("export", "-o", "scans.csv")
    assert "exists already" in shell("export", "-o", "scans.csv", status=2)
    with (shell.path / "scans.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == final["scans"] and list(rows[0])[:3] == ["time", "drop (K)", "drop quality"]
    assert [row["room (°C)"] for row in rows if row["room quality"] == "fresh"] == ["22.4"]


@pytest.mark.slow
def test_after_a_restart_of_the_computer_the_run_resumes_whole_with_the_heaters_off(shell, supply):
    shell("start")
    shell("set", "heater", 5)
    shell("enter", "room", 21)
    shell.wait_until(lambda: shell.json("status")["scans"] > 2)
    before = shell.json("status")
    client.end_recorder(shell.folder)
    assert supply[1] == 5 and "NO RECORDER" in shell("status")

    text = shell.folder.config.read_text()
    shell.folder.config.write_text(text.replace("meter:206", "meter:207"))
    assert "guard_ring" in shell("start", status=2)
    shell.folder.config.write_text(text)
    assert "Resumed" in shell("start")
    after = shell.json("status")
    assert after["run"] == before["run"] and after["scans"] > before["scans"]
    assert supply[1] == 0 and after["channels"]["room"]["value"] == 21


@pytest.mark.slow
def test_all_off_ends_a_hung_recorder_and_switches_the_supply_off_itself(shell, supply):
    shell("start")
    shell("set", "heater", 5)
    os.kill(shell.json("status")["pid"], signal.SIGSTOP)
    shell.folder.config.write_text("spoilt meanwhile")
    assert "was ended" in shell("off")
    assert supply[1] == 0 and not shell.folder.recorder()
    shell("stop")
    assert shell.json("status")["ended"]


@pytest.mark.slow
def test_all_off_needs_no_run_file_and_a_stale_request_is_never_carried_out(shell, supply):
    shell("start")
    shell("set", "heater", 5)
    status = shell.json("status")
    with sqlite3.connect(shell.path / status["run"], isolation_level=None) as holder:
        holder.execute("BEGIN IMMEDIATE")
        shell("off")
        assert supply[1] == 0
        holder.execute("ROLLBACK")
    os.kill(status["pid"], signal.SIGSTOP)
    assert "not done" in shell("set", "heater", 3, status=1)
    os.kill(status["pid"], signal.SIGCONT)
    shell("note", "it answers again")
    assert supply[1] == 0


def test_a_shutdown_leaves_the_bench_safe(shell, supply):
    shell("start")
    shell("set", "heater", 5)
    os.kill(shell.folder.supervisor(), signal.SIGTERM)
    shell.wait_until(lambda: not shell.folder.supervisor())
    assert supply[1] == 0 and not shell.json("status")["ended"]


@pytest.mark.slow
def test_an_absent_instrument_is_named_and_no_run_begins(shell):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"socket://127.0.0.1:{unused.getsockname()[1]}"
        shell.configure(('model = "julabo"\naddress = "sim"', f'model = "julabo"\naddress = "{address}"'))
        for command in ("check", "start"):
            message = shell(command, status=1)
            assert "bath" in message and address in message and len(message.splitlines()) == 1
    assert shell.folder.latest_run() is None and not shell.folder.recorder()
    assert "--speed" in shell("start", "--speed", 5, status=2)
