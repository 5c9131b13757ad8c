import shutil
import sqlite3
import warnings
from contextlib import closing

import pytest
from paths import FORMATS

from thermobench.core import read_run, reduce
from thermobench.core.errors import BenchError
from thermobench.core.service.finished_runs import edit_finished_run
from thermobench.core.store.backup import back_up
from thermobench.core.store.integrity import verify_run
from thermobench.core.store.requests import AmendStudy, Note
from thermobench.core.store.run_file import RunFile
from thermobench.core.store.schema import RECORD_TABLES

TABLES = [*RECORD_TABLES, "seal"]


@pytest.fixture
def run(tmp_path):
    return shutil.copyfile(FORMATS / "run-2.bench", tmp_path / "a.bench")


def tamper(path, script):
    """As someone would who knows of the triggers."""
    with closing(sqlite3.connect(path)) as db:
        for (name,) in db.execute("SELECT name FROM sqlite_master WHERE type = 'trigger'").fetchall():
            db.execute(f"DROP TRIGGER {name}")
        db.executescript(script)


@pytest.mark.parametrize("table", TABLES)
@pytest.mark.parametrize(
    "statement", ["REPLACE INTO {0} SELECT * FROM {0} LIMIT 1", "UPDATE {0} SET rowid = -rowid", "DELETE FROM {0}"]
)
def test_no_table_of_the_record_can_be_altered_by_accident(run, table, statement):
    with closing(sqlite3.connect(run)) as db, pytest.raises(sqlite3.IntegrityError):
        db.execute(statement.format(table))


@pytest.mark.parametrize(
    ("script", "told"),
    [
        ("UPDATE scan SET raw = (SELECT raw FROM scan WHERE number = 3) WHERE number = 40", "change in the scans"),
        ("UPDATE scan SET quality = zeroblob(length(quality)) WHERE number = 1", "change in the scans"),
        ("DELETE FROM scan WHERE number = 42", "change in the scans"),
        ("INSERT INTO scan SELECT 1e10, 43, utc, front, raw, quality FROM scan LIMIT 1", "added to the scans"),
        ("UPDATE setup SET document = replace(document, '62800.72', '59660.68')", "change in the configuration"),
        ("UPDATE entry SET value = 22.5 WHERE id = 1", "change in the typed readings"),
        ("UPDATE set_point SET value = 4", "change in the set points"),
        ("UPDATE state SET steady = 1", "change in the captured states"),
        ("DELETE FROM amendment", "change in the amendments"),
        ("INSERT INTO amendment SELECT NULL, t, utc, operator, kind, '1', body, '' FROM amendment", "added to the am"),
        ("UPDATE diary SET operator = 'nobody' WHERE text LIKE 'A sample%'", "change in the diary"),
        ("UPDATE meta SET value = '1e9' WHERE key = 'ended'", "start and end differ"),
        ("DELETE FROM seal WHERE id = 2", "added to the diary"),
        ("DELETE FROM seal WHERE id = 1", "the seal itself"),
        ("DELETE FROM seal", "the seal was removed"),
        ("DROP TABLE seal", "the seal was removed"),
    ],
)
def test_any_change_breaks_the_seal_and_is_named(run, script, told):
    tamper(run, script)
    with pytest.raises(BenchError, match=f"THE SEAL IS BROKEN: .*{told}"):
        verify_run(run)
    with pytest.warns(UserWarning, match=told):
        read_run(run)


def test_amendments_are_chained_and_do_not_mend_a_broken_seal(run):
    before = verify_run(run)
    edit_finished_run(run, AmendStudy("title", "Another"), "someone")
    assert "2 later amendments" in verify_run(run) and before.split()[-1] not in verify_run(run)
    tamper(run, "INSERT INTO diary VALUES (NULL, 0, 0, 'someone', 'note', 'slipped in')")
    edit_finished_run(run, Note("an honest one"), "someone")
    with pytest.raises(BenchError, match="added to the diary"):
        verify_run(run)


def test_a_backup_keeps_the_seal(run, tmp_path):
    back_up(run, tmp_path / "copy.bench")
    assert verify_run(tmp_path / "copy.bench").split()[-1] == verify_run(run).split()[-1]


def test_a_broken_seal_is_told_wherever_the_run_is_opened(run, shell):
    with warnings.catch_warnings(action="error"):
        read_run(run)
    assert "record" not in [check["name"] for check in reduce(run)["checks"]]
    tamper(run, "UPDATE setup SET document = replace(document, '62800.72', '59660.68')")
    with pytest.warns(UserWarning, match="SEAL IS BROKEN"):
        read_run(run)
    assert {"name": "record", "passed": False}.items() <= reduce(run)["checks"][0].items()
    assert "SEAL IS BROKEN" in shell("verify", run, status=1)
    for command in (["export", run, "-o", "a.csv"], ["backup", run, "-o", "b.bench"], ["note", "x", "--run", run]):
        assert "SEAL IS BROKEN" in shell(*command)
    shell("init")
    assert "SEAL IS BROKEN" in shell("characterisation", "save", "mine", run, status=1)
    shell("report", run, "-o", "a.html")
    assert "SEAL IS BROKEN" in (shell.path / "a.html").read_text(encoding="utf-8")


def test_a_released_run_opens_as_unsealed_and_stays_so(tmp_path):
    run = shutil.copyfile(FORMATS / "run-1.bench", tmp_path / "old.bench")
    edit_finished_run(run, Note("later"), "someone")
    with pytest.raises(BenchError, match="unsealed, because it ended before runs were sealed"):
        verify_run(run)
    with RunFile(run) as file:
        assert file.db.execute("PRAGMA user_version").fetchone() == (1,) and not file.verify().warning


def test_a_run_that_goes_on_is_unsealed_and_each_commit_waits_for_the_disk(rehearsal):
    path = rehearsal().recorder.run.file.path
    with pytest.raises(BenchError, match="has not ended"):
        verify_run(path)
    with RunFile(path) as file:
        assert file.db.execute("PRAGMA synchronous").fetchone() == (2,)  # FULL
