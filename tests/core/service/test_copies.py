"""Runs that are copied, restored and read by others, as people do it."""

import os
import shutil
import sqlite3
from contextlib import closing, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from benches import diary, status
from paths import FORMATS

from thermobench.core import read_run
from thermobench.core.errors import InputError
from thermobench.core.service import client, file_watch
from thermobench.core.store.run_file import RunFile

NOBODY = 65534


def scans_after(shell, count):
    return shell.wait_until(lambda: (scans := status(shell)["scans"]) > count and scans)


@pytest.mark.slow
@pytest.mark.parametrize("leftover_log", [True, False])
def test_a_restored_backup_is_whole_and_no_reader_stops_its_recording(shell, leftover_log):
    shell.configure()
    shell("start", "--speed", 100)
    run = shell.folder.latest_run()
    scans_after(shell, 5)
    shell("backup", "-o", "copy.bench")
    with RunFile(shell.path / "copy.bench") as file:
        kept = file.extent()[0]
    scans_after(shell, kept + 30)
    client.end_recorder(shell.folder)
    for ending in () if leftover_log else ("-wal", "-shm"):
        run.with_name(run.name + ending).unlink()
    shutil.copyfile(shell.path / "copy.bench", run)
    assert ("is not used" in shell("start", "--speed", 100)) == leftover_log
    with closing(sqlite3.connect(run, isolation_level=None)) as reader:
        reader.execute("BEGIN")
        (seen,) = reader.execute("SELECT count(*) FROM scan").fetchone()
        scans_after(shell, seen + 10)
    shell("stop")
    assert "as it was sealed" in shell("verify") and seen >= kept
    assert sum(line.text.startswith("Run resumed") for line in diary(shell)) == 1


@pytest.mark.slow
def test_a_copy_without_its_log_has_the_scans_and_says_where_it_ends(shell):
    shell.configure()
    shell("start", "--speed", 100)
    shown, copy = scans_after(shell, 20), shell.path / "copy.bench"

    def copied():
        shutil.copyfile(shell.folder.latest_run(), copy)
        with suppress(sqlite3.DatabaseError, InputError), RunFile(copy) as file:  # one taken in mid-write is torn
            return file.extent()[0] >= shown and file.db.execute("PRAGMA quick_check").fetchone()[0] == "ok"

    shell.wait_until(copied)
    with pytest.warns(UserWarning, match=r"without its -wal file\. It has \d+ scans"):
        read_run(copy)
    client.end_recorder(shell.folder)
    assert "-wal" not in shell("export", "-o", "whole.csv")


@pytest.mark.skipif(os.geteuid() != 0, reason="it takes root to become a colleague")
def test_a_colleague_s_read_of_a_finished_run_leaves_nothing_behind():
    with TemporaryDirectory() as name:  # only its owner may enter pytest's own
        (shared := Path(name)).chmod(0o777)
        (run := shutil.copyfile(FORMATS / "run-2.bench", shared / "a.bench")).chmod(0o644)
        os.setresuid(NOBODY, NOBODY, 0)
        try:
            with RunFile(run) as file:
                count, while_open = file.extent()[0], list(shared.iterdir())
        finally:
            os.setresuid(0, 0, 0)
        assert count == 42 and while_open == list(shared.iterdir()) == [run]


def test_a_log_that_a_reader_keeps_growing_is_told(rehearsal, monkeypatch):
    file = rehearsal().recorder.run.file
    with closing(file_watch.FileWatch(file)) as watch:
        assert watch.trouble() == {}
        monkeypatch.setattr(file_watch, "log_size", lambda run: 257e6)
        assert "holds a read" in watch.trouble()["log"]
