"""Certificates of runs: typed ones, which count, and simulated ones, which give samples."""

import datetime
import sqlite3
from contextlib import closing

import pytest
from certificate_jobs import pages_of, text_of

from thermobench.core import Bench
from thermobench.core.errors import InputError
from thermobench.core.report.certificates.issuing import Order, prove
from thermobench.drivers import rehearse

ROUND = {"voltage": "5.350", "current": "0.3664", "imbalance": "0.001", "hot_a": "43.02", "hot_b": "43.02"}
ROUND |= {"cold_a": "27.01", "cold_b": "27.03", "room": "22.4"}
STATED = ["report.procedure=TL-1", f"report.received={datetime.date.today() - datetime.timedelta(2)}"]
ISSUE = ("issue", "--by", "the head", "--set", STATED[0], "--set", STATED[1])


@pytest.fixture
def measured(laboratory, shell):
    shell.configure(rig="by-hand")
    bench = Bench(shell.path)
    bench.start(item="Board 17", customer="Example Boards")
    for minutes in (95, 65, 35, 5):
        bench.enter(ROUND, at=f"-{minutes} min")
    bench.capture()
    return bench


def test_a_run_is_certified_once_it_is_sealed_and_while_it_stays_so(laboratory, shell, measured):
    assert "has not ended" in shell(*ISSUE, status=2)
    measured.stop()
    (issued,) = shell.json(*ISSUE)
    text = text_of(issued["pdf"])
    assert all(each in text for each in ("Test report", "Board 17", "Example Boards", "Duration of the steady state"))
    assert issued["dcc"] is None and "unchanged" in shell("verify", issued["pdf"])

    run = shell.folder.latest_run()
    run.chmod(0o644)
    with closing(sqlite3.connect(run)) as db, db:
        for (trigger,) in db.execute("SELECT name FROM sqlite_master WHERE type = 'trigger'").fetchall():
            db.execute(f"DROP TRIGGER {trigger}")
        assert db.execute("UPDATE diary SET text = text || '.'").rowcount
    assert "BUT" in shell("verify", issued["pdf"], status=1)
    assert "seal" in shell(*ISSUE, "--accept", "record=never mind", status=2).lower()
    assert laboratory.serials() == [1]


def test_simulated_data_give_only_a_marked_sample(laboratory, shell):
    shell.configure(rig="calibration")
    rehearse(shell.folder.config, keep=shell.path / "rehearsed.bench")
    samples = shell.json("issue", "rehearsed.bench", "--by", "the head")
    assert {each["number"] for each in samples} == {"SAMPLE"} and len(samples) > 1
    pages = pages_of(samples[0]["pdf"])
    assert all("SAMPLE" in page for page in pages) and "simulator" in pages[0] and len(pages) <= 3
    assert "NOT in the register" in (laboratory.issue() and shell("verify", samples[0]["pdf"], status=1))
    assert laboratory.serials() == [1, 2]


def test_only_what_no_result_depends_on_can_be_set(laboratory):
    with pytest.raises(InputError, match="only keys under"):
        prove(laboratory.study, Order("the head", changes=["resolution=0.001 K"]))
