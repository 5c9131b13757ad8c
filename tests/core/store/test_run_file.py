import shutil
import sqlite3
from pathlib import Path

import numpy as np
import pytest
from paths import FORMATS

from thermobench.core.errors import BenchError, InputError
from thermobench.core.methods.reducing import reduce_file
from thermobench.core.run import summaries
from thermobench.core.run.run import Run
from thermobench.core.store import request_queue, schema
from thermobench.core.store.requests import Note, SetOutput
from thermobench.core.store.run_file import RunFile
from thermobench.core.store.scans import append_scan
from thermobench.tui.app.subject import Subject


@pytest.mark.parametrize("version", range(1, schema.FORMAT_VERSION + 1))
def test_a_run_of_every_format_opens_whole(tmp_path, version):
    path = Path(shutil.copy(FORMATS / f"run-{version}.bench", tmp_path))
    with RunFile(path) as file:
        run = Run(file)
        scans = run.read()
        assert len(scans.t) == file.extent()[0] == 42 and file.ended
        assert scans.values[-1, run.converter.column["room"]] == 22.4
        assert [state.name for state in file.states()] == ["1"] and run.struck == {2}
        assert "A sample of the format." in [line.text for line in file.diary()]
    assert Subject.open(path).snapshot.live.scans == 42
    assert reduce_file(path).results[0].value == pytest.approx({1: 0.0352279, 2: 0.333372}[version], rel=1e-5)


def test_a_newer_foreign_or_missing_file_is_refused_and_left_alone(tmp_path):
    newer, foreign, text = (tmp_path / f"{name}.bench" for name in ("newer", "foreign", "text"))
    RunFile.create(newer).close()
    sqlite3.connect(newer).execute("PRAGMA user_version = 99").connection.close()
    sqlite3.connect(foreign).execute("CREATE TABLE other (x)").connection.close()
    text.write_text("time,value\n" * 100)
    for path, message in ((newer, "format 99"), (foreign, "not a Thermobench"), (text, "not a Thermobench")):
        before = path.read_bytes()
        with pytest.raises(InputError, match=message):
            RunFile(path)
        assert path.read_bytes() == before
    with pytest.raises(InputError, match="no such run file"):
        RunFile(tmp_path / "none.bench")
    assert not (tmp_path / "none.bench").exists()


def test_raw_scans_cannot_be_altered(rehearsal):
    file = rehearsal().recorder.run.file
    for statement in ("UPDATE scan SET utc = 0", "DELETE FROM scan"):
        with pytest.raises(sqlite3.IntegrityError, match="never"):
            file.db.execute(statement)


def test_a_request_that_waited_too_long_is_never_taken(tmp_path, monkeypatch):
    with RunFile.create(tmp_path / "a.bench") as file:
        old = request_queue.submit(file, "someone", SetOutput("heater", "5"))
        later = request_queue.time.monotonic() + request_queue.LIFETIME + 1
        monkeypatch.setattr(request_queue.time, "monotonic", lambda: later)
        new = request_queue.submit(file, "someone", Note("hello"))
        assert [request.id for request in request_queue.take(file)] == [new]
        assert not request_queue.withdraw(file, new)
        with pytest.raises(BenchError, match="not done"):
            request_queue.outcome(file, old)


@pytest.mark.parametrize("seed", range(3))
def test_any_view_of_a_long_run_is_small_and_keeps_its_spike(rehearsal, seed):
    run, random = rehearsal().recorder.run, np.random.default_rng(seed)
    count, spike = 20_000, int(random.integers(2, 20_000))
    first, column = run.raw(), run.config.stored.index("heater_voltage")
    with run.file.transaction():
        for number in range(2, count):
            raw = first.values[0].copy()
            raw[column] = 7.0 if number == spike else 1.0
            append_scan(run.file, number, 10.0 * number, 10.0 * number, False, raw, first.quality[0])
    summaries.extend(run)
    for _ in range(20):
        start, stop = random.uniform(0, 10 * spike), random.uniform(10 * spike, 10 * count)
        view = summaries.envelope(run, start, stop, 20)
        assert np.nanmax(view.high[:, run.converter.column["heater_voltage"]]) == 7
        assert len(view.start) < 20 * 20 and (np.diff(view.start) > 0).all() and view.stop[-1] > stop - 10
