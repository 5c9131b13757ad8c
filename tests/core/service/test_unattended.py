"""The supervisor, alarms, backups and a hostile computer, with real processes."""

import grp
import os
import resource
import signal
import sqlite3
import stat
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pytest
from benches import amend, diary, restarted, status, with_steps

from thermobench.core.service import client
from thermobench.core.store.run_file import RunFile
from thermobench.core.store.schema import FORMAT_VERSION

pytestmark = pytest.mark.slow

PLAN = '{ set = { heater = 5 } }, { capture = "first" }, { wait = "10 h" }'


@pytest.mark.parametrize("resume_heating", [False, True])
def test_a_killed_recorder_is_restarted_into_the_same_run_and_step_whatever_the_file_says_now(
    shell, supply, resume_heating
):
    with_steps(shell, PLAN, ("resume_heating = false", f"resume_heating = {str(resume_heating).lower()}"))
    shell("start")
    shell("plan", "start")
    before = shell.wait_until(lambda: (now := status(shell))["plan"]["step"] == 3 and now)
    shell.folder.config.write_text("half edited")
    shell.wait_until(lambda: any("was edited" in line.text for line in diary(shell)))
    os.kill(before["pid"], signal.SIGKILL)
    after = restarted(shell, before)
    assert after["run"] == before["run"] and after["scans"] > before["scans"] and after["plan"]["step"] == 3
    assert (supply[1], after["plan"]["status"]) == ((5, "running") if resume_heating else (0, "paused"))
    assert [alarm["kind"] for alarm in after["alarms"]] == ["restart"]
    shell("acknowledge")
    assert status(shell)["alarms"] == []
    shell("stop")
    assert not shell.folder.supervisor()


def test_a_hung_recorder_is_ended_and_restarted(shell, supply):
    shell("start")
    shell("set", "heater", 5)
    before = status(shell)
    os.kill(before["pid"], signal.SIGSTOP)
    assert "hung" in restarted(shell, before)["alarms"][0]["text"] and supply[1] == 0


def test_where_it_cannot_be_restarted_the_heaters_go_off_and_the_command_is_told(shell, supply):
    amend(shell, ("[safety]", '[alarms]\ncommand = ["tee", "called.txt"]\n\n[safety]'))
    shell("start")
    shell("set", "heater", 5)
    before, run = status(shell), shell.folder.latest_run()
    os.kill(before["pid"], signal.SIGSTOP)
    with closing(sqlite3.connect(run)) as db:
        db.execute("PRAGMA user_version = 99")
    os.kill(before["pid"], signal.SIGKILL)
    called = shell.path / "called.txt"
    shell.wait_until(lambda: called.exists() and "cannot be restarted" in called.read_text())
    assert supply[1] == 0 and "format 99" in shell("status", status=2)
    with closing(sqlite3.connect(run)) as db:
        db.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
    assert restarted(shell, before)["run"] == before["run"]


def test_supervise_resumes_after_a_shutdown_and_leaves_at_once_without_a_run(shell, supply):
    amend(shell, ("resume_heating = false", "resume_heating = true"))
    assert shell("supervise") == ""
    shell("start")
    shell("set", "heater", 5)
    before = status(shell)
    os.kill(shell.folder.supervisor(), signal.SIGTERM)
    shell.wait_until(lambda: not shell.folder.supervisor())
    assert supply[1] == 0
    with ThreadPoolExecutor(1) as pool:
        unit = pool.submit(shell, "supervise")
        assert restarted(shell, before)["run"] == before["run"] and supply[1] == 5
        shell("stop")
        assert "Resumed" in unit.result()


def test_on_a_full_disk_scans_wait_in_memory_and_all_off_works(shell, supply):
    """A limit on the size of the recorder's files stands in for the disk."""
    shell("start")
    shell("set", "heater", 5)
    pid = status(shell)["pid"]
    soft, hard = resource.prlimit(pid, resource.RLIMIT_FSIZE)
    resource.prlimit(pid, resource.RLIMIT_FSIZE, (10_000, hard))
    stuck = shell.wait_until(lambda: "run file" in (now := status(shell))["faults"] and now)
    assert "heater off" in shell("off") and supply[1] == 0
    resource.prlimit(pid, resource.RLIMIT_FSIZE, (soft, hard))
    after = shell.wait_until(lambda: (now := status(shell))["scans"] > stuck["scans"] and not now["faults"] and now)
    assert after["pid"] == pid and [alarm["kind"] for alarm in after["alarms"]] == ["disk"]
    with RunFile(shell.folder.latest_run()) as file:
        count, last, _ = file.extent()
    assert count >= last - after["overruns"] - 3  # one a second, less the start


def test_two_operators_a_long_read_and_a_backup_disturb_nothing(shell, supply):
    shell("start")
    run, command = shell.folder.latest_run(), Path(sys.executable).with_name("thermobench")

    def enter(value):
        variables = os.environ | {"THERMOBENCH_OPERATOR": f"shift {value % 2}"}
        subprocess.run([command, "enter", "room", str(value)], cwd=shell.path, env=variables, check=True)

    with closing(sqlite3.connect(run, isolation_level=None)) as reader:
        reader.execute("BEGIN")
        (seen,) = reader.execute("SELECT count(*) FROM scan").fetchone()
        with ThreadPoolExecutor(2) as pool:
            list(pool.map(enter, range(20, 26)))
        shown = shell.wait_until(lambda: (scans := status(shell)["scans"]) > seen + 1 and scans)
        shell("backup", "-o", "copy.bench")
        assert "exists already" in shell("backup", "-o", "copy.bench", status=2)
        assert "the run itself" in shell("backup", "-o", run, "--force", status=2)
        shell("stop")
    with RunFile(shell.path / "copy.bench") as copy:
        assert copy.extent()[0] >= shown
        assert sorted((e.value, e.stamp.operator) for e in copy.entries()) == [
            (v, f"shift {v % 2}") for v in range(20, 26)
        ]
    assert [stat.S_IMODE(path.stat().st_mode) for path in (run, shell.path / "copy.bench")] == [0o600, 0o600]


def test_a_group_may_share_the_bench(shell):
    shell.configure(("[bench]", '[bench]\ngroup = "no-such-group"'))
    assert "bench.group" in shell("start", status=2)
    amend(shell, ("no-such-group", grp.getgrgid(os.getegid()).gr_name))
    shell("start")
    for path in [*shell.folder.runs.iterdir(), shell.folder.private / "recorder.lock"]:
        assert stat.S_IMODE(path.stat().st_mode) == 0o660, path


def test_a_damaged_run_is_refused_and_left_alone_while_all_off_still_works(shell, supply):
    shell("start")
    shell("set", "heater", 5)
    client.end_recorder(shell.folder)
    run = shell.folder.latest_run()
    for path in shell.folder.runs.iterdir():
        path.write_bytes(b"SQLite format 3\0" + bytes(5000) if path == run else b"")
    before = run.read_bytes()
    assert run.name in shell("start", status=2)
    shell("off")
    assert supply[1] == 0 and run.read_bytes() == before
