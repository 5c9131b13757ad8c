"""What needs no bench, worked to its end in processes that have nothing POSIX-only."""

import json
import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import PurePosixPath, PureWindowsPath

import matplotlib
import pytest
from benches import Shell
from paths import EXAMPLES, ROOT

from thermobench.core.report import digest
from thermobench.core.service.configuration import parse_config
from thermobench.core.service.folder import BenchFolder
from thermobench.core.service.templates import template
from thermobench.core.store.backup import back_up
from thermobench.core.store.sqlite_uri import name_in, uri_of
from thermobench.drivers.factory import FACTORY
from thermobench.drivers.rehearsal.rehearse import rehearse_in


@pytest.fixture(scope="module")
def bench(tmp_path_factory):
    folder = BenchFolder(tmp_path_factory.mktemp("bench"))
    folder.config.write_text(template("guarded-hot-plate"), encoding="utf-8")
    rehearse_in(
        FACTORY, folder, parse_config(FACTORY, folder.config, template("guarded-hot-plate"), ["bench.scan_period=60 s"])
    )
    return folder


@pytest.fixture
def run(bench, tmp_path):
    """With its bench's whole folder, lock files and all."""
    shutil.copytree(bench.path, tmp_path, dirs_exist_ok=True)
    return tmp_path / "runs" / bench.latest_run().name


@pytest.fixture
def office(tmp_path):
    def office(*words, status=0, screen=None):
        command = [sys.executable, "-P", "-X", "warn_default_encoding", ROOT / "tests/office.py", *words]
        variables = {"TZ": "CET-1", "HOME": str(tmp_path), "MPLCONFIGDIR": matplotlib.get_cachedir()}
        variables |= {"SCREEN": json.dumps(screen)} if screen else {}
        done = subprocess.run(
            command, cwd=tmp_path, env=os.environ | variables, capture_output=True, encoding="utf-8", timeout=250
        )
        assert "Traceback" not in done.stderr, done.stderr
        assert done.returncode == status, done.stdout + done.stderr
        return done.stderr if status else done.stdout

    return office


def test_a_run_and_a_study_are_reduced_to_the_same_results(office, run, tmp_path):
    for subject in (run, EXAMPLES / "plate-irmm440/study.toml"):
        assert (
            json.loads(office("reduce", subject, "--json"))["results"]
            == Shell(tmp_path).json("reduce", subject)["results"]
        )


@pytest.mark.parametrize(("name", "start"), [("r.html", b"<!"), ("r.pdf", b"%PDF"), ("r.xlsx", b"PK")])
def test_a_report_takes_the_place_of_an_older_one(office, run, tmp_path, name, start):
    (tmp_path / name).write_bytes(b"older")
    office("report", run, "-o", name, "--force")
    assert (tmp_path / name).read_bytes().startswith(start)


def test_a_run_is_listed_verified_and_exported(office, run, tmp_path):
    assert run.stem in office("runs")
    assert office("verify", run) == Shell(tmp_path)("verify", run)
    office("export", run, "-o", "here.csv")
    Shell(tmp_path)("export", run, "-o", "there.csv")
    assert (tmp_path / "here.csv").read_bytes() == (tmp_path / "there.csv").read_bytes()


def test_certificates_are_issued_and_verified(office, laboratory, tmp_path):
    office("issue", "study.toml", "--by", "A. Signer")
    first, second = sorted((tmp_path / "certificates").glob("*.pdf"))
    assert first.stem in office("verify", first) and second.stem in office("certificates")


@pytest.mark.parametrize("stamp", ["2026-03-01 10:{:02}:00", "{}"])
def test_a_log_is_imported_with_a_date_or_without(office, tmp_path, stamp):
    rows = [f"{stamp.format(minute)},{20 + minute / 100}" for minute in range(50)]
    heading = "time (min)" if stamp == "{}" else "time"
    (tmp_path / "log.csv").write_text("\n".join([f"{heading},bath (°C)", *rows]), encoding="utf-8")
    office("import", "log.csv", "-o", "log.bench")
    office("import", "log.csv", "-o", "log.bench", "--force")
    office("export", "log.bench", "-o", "again.csv")
    assert len((tmp_path / "again.csv").read_text(encoding="utf-8-sig").splitlines()) == 51


@pytest.mark.slow
def test_the_published_cases_hold(office):
    assert "published cases agree" in office("validate")


def test_a_finished_run_is_looked_at_and_noted(office, run):
    pages = [("1", "ENDED"), ("2", "watched for steadiness"), ("3", "35 balanced"), ("4", "thickness")]
    steps = [*pages, ("5", "Plan finished"), (["n", *"seen", "enter"], "unknown user")]
    assert office("open", run, screen=steps).count("shown:") == len(steps)


def test_a_study_is_looked_at(office):
    assert "shown" in office("open", EXAMPLES / "plate-irmm440/study.toml", screen=[([], "conductivity")])


def test_a_log_that_is_not_the_runs_own_is_neither_used_nor_moved(office, run, tmp_path):
    copy, log = tmp_path / "copy.bench", tmp_path / "copy.bench-wal"
    back_up(run, copy)
    with closing(sqlite3.connect(run)) as db:
        db.execute("UPDATE meta SET value = '1' WHERE key = 'started'")
        db.commit()
        stray = run.with_name(f"{run.name}-wal").read_bytes()
    before = office("verify", copy)
    log.write_bytes(stray)
    assert office("verify", copy) == before and log.read_bytes() == stray


@pytest.mark.parametrize("words", ["start", "off", "stop", "status", "check", "set heater 1", "supervise"])
def test_nothing_is_said_of_a_bench_that_is_out_of_sight(office, run, words):
    assert "neither work a bench nor see its state" in office(*words.split(), status=1)


def test_a_run_that_is_going_is_not_taken_for_one_whose_recorder_died(office, shell):
    shell.configure()
    shell("start")
    run = shell.folder.latest_run()
    assert "cannot see its recorder" in office("open", run, status=1, screen=[([], "")])


@pytest.mark.parametrize(
    ("path", "uri"),
    [
        (PureWindowsPath(r"C:\Lab runs\a.bench"), "file:///C:/Lab%20runs/a.bench?mode=ro"),
        (PureWindowsPath(r"\\server\lab\a.bench"), "file:////server/lab/a.bench?mode=ro"),
        (PurePosixPath("/lab/a?.bench"), "file:///lab/a%3F.bench?mode=ro"),
    ],
)
def test_sqlite_is_given_names_that_it_takes(path, uri):
    assert uri_of(path, "mode=ro") == uri and type(path)(name_in(uri)) == path


def test_a_source_on_another_drive_is_named_in_full(monkeypatch, tmp_path):
    def no_way(path, start):
        raise ValueError("path is on mount 'D:', start on mount 'C:'")

    study = EXAMPLES / "plate-irmm440/study.toml"
    monkeypatch.setattr(os.path, "relpath", no_way)
    assert digest.file_part(study, study.stat().st_mtime_ns, tmp_path).name == study.as_posix()
