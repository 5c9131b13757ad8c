import json
import os
import shutil
import subprocess
import sys
from datetime import timedelta

import openpyxl
import pandas as pd
import pytest
from paths import EXAMPLES, FORMATS
from pyarrow import parquet

from thermobench.core import read_run, reading_notes, reduce
from thermobench.core.errors import BenchError, InputError
from thermobench.core.files.output import new_file
from thermobench.core.run.export import export
from thermobench.core.run.importing.import_log import import_log
from thermobench.core.run.run import Run
from thermobench.core.store.requests import Enter
from thermobench.core.store.run_file import RunFile
from thermobench.core.tables.log_options import LogOptions
from thermobench.core.tables.table import read_table


@pytest.fixture
def run(rehearsal):
    """It is live, and has fresh, held and missing values."""
    bench = rehearsal()
    bench.run(50)
    bench.ask(Enter("room", "22.125"))
    bench.run(250)
    return bench.recorder.run


def imported(path):
    import_log(path, LogOptions(), made := path.with_name(f"{path.name}.bench"))
    return made


def everything(path):
    return read_run(path, held=True, qualities=True)


@pytest.mark.parametrize(
    ("name", "commas"), [("a.csv", False), ("a.csv", True), ("a.xlsx", False), ("a.parquet", False)]
)
def test_an_export_imports_back_unchanged(run, tmp_path, name, commas):
    assert "simulated scans" in export(run, tmp_path / name, decimal_comma=commas).text
    before, after = everything(run.file.path), everything(imported(tmp_path / name))
    pd.testing.assert_frame_equal(after, before, check_exact=True)
    assert after.attrs["units"] == before.attrs["units"]


@pytest.mark.parametrize(
    ("name", "commas"), [("a.csv", False), ("a.csv", True), ("a.xlsx", False), ("a.parquet", False)]
)
def test_overloads_and_awkward_numbers_come_back(tmp_path, name, commas):
    (log := tmp_path / "log.csv").write_text(
        "time,=a (V),b\n2024-03-04T10:00:00.000250Z,9.9e37,1.234\n2024-03-04T10:00:01Z,-9999.5,\n"
        "2024-03-04T10:00:02Z,1e-300,5.678\n"
    )
    with RunFile(first := imported(log)) as file:
        export(Run(file), tmp_path / name, decimal_comma=commas)
    before = everything(first)
    assert before.iloc[0, 2] == "overload"
    assert all(column[0] not in "=+-@" for column in before)
    pd.testing.assert_frame_equal(everything(imported(tmp_path / name)), before, check_exact=True)


def test_columns_and_labels(run, tmp_path):
    for kind in ("csv", "xlsx", "parquet"):
        export(run, tmp_path / f"a.{kind}")
    *headings, mark = pd.read_csv(tmp_path / "a.csv")
    assert (headings[0], mark) == ("time", "SIMULATED DATA")
    assert headings[headings.index("room (°C)") + 1] == "room quality"
    assert headings == list(pd.read_excel(tmp_path / "a.xlsx")) == list(pd.read_parquet(tmp_path / "a.parquet"))
    assert openpyxl.load_workbook(tmp_path / "a.xlsx").sheetnames == ["SIMULATED DATA"]
    assert json.loads(parquet.read_schema(tmp_path / "a.parquet").metadata[b"thermobench"])["simulated"]


def test_a_frame_has_only_fresh_values_unless_asked(run):
    frame, whole = read_run(str(run.file.path)), everything(run.file.path)
    assert frame["room"].dropna().tolist() == [22.125]
    assert whole["room"].count() > 20
    assert list(whole["room quality"].unique()) == ["missing", "fresh", "held"]
    assert (frame.attrs["units"]["room"], frame.attrs["simulated"], str(frame.index.tz)) == ("°C", True, "UTC")


def test_a_time_range(run, shell):
    times = read_run(path := run.file.path).index
    assert read_run(path, start=times[3], stop=times[7].isoformat()).index.equals(times[3:8])
    assert read_run(path, start=times[3].to_pydatetime().astimezone().replace(tzinfo=None)).index.equals(times[3:])
    assert read_run(path, stop=f"{times[-1].to_pydatetime().astimezone():%Y-%m-%d}").index.equals(times)
    part = read_run(path, start=timedelta(seconds=55), stop="115 s")
    assert len(part) == 6
    shell("export", path, "-o", "part.csv", "--from", "55 s", "--to", "115 s")
    assert pd.to_datetime(pd.read_csv(shell.path / "part.csv")["time"]).tolist() == part.index.tolist()
    for start, stop in (("1 d", None), ("2 min", "1 min"), (None, "1999-01-01"), ("2999-01-01", None)):
        with pytest.raises(InputError, match="there is no scan in that time; the run lasts"):
            read_run(path, start=start, stop=stop)
    with pytest.raises(InputError, match='may be "2023-03-06 00:00:00" or "2023-06-03'):
        read_run(path, start="3/6/2023")
    for text in ("5", "2 V", "1e99 h", "2026-13-01"):
        with pytest.raises(InputError, match="is not a time"):
            read_run(path, start=text)


def test_more_scans_than_a_sheet_holds_are_refused(run, tmp_path):
    run.file.db.execute("INSERT INTO scan SELECT 1e12, 1048576, utc, front, raw, quality FROM scan LIMIT 1")
    with pytest.raises(InputError, match=r"a sheet holds 1048575 scans, and these are 1048576; .*--from"):
        export(run, tmp_path / "a.xlsx")


def test_a_run_is_never_replaced(run, tmp_path):
    (tmp_path / "link.csv").symlink_to(run.file.path)
    for path in (run.file.path, tmp_path / "link.csv"):
        with pytest.raises(InputError, match="this is a run file"):
            export(run, path, replace=True)


@pytest.mark.parametrize("name", ["a.csv", "a.xlsx", "a.parquet"])
def test_a_failure_leaves_the_old_file_and_nothing_else(run, tmp_path, name):
    def fail(done, whole):
        raise OSError(28, "No space left on device")

    (folder := tmp_path / "out").mkdir()
    (folder / name).write_text("old")
    with pytest.raises(BenchError, match="No space left"):
        export(run, folder / name, True, fail)
    assert [(each.name, each.read_text()) for each in folder.iterdir()] == [(name, "old")]


def test_a_file_that_appears_meanwhile_is_kept(tmp_path):
    with pytest.raises(InputError, match="exists already"), new_file(tmp_path / "a.csv") as scratch:
        scratch.write_text("ours")
        (tmp_path / "a.csv").write_text("theirs")
    assert [each.read_text() for each in tmp_path.iterdir()] == ["theirs"]


def test_a_pipe_is_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "a.csv")
    with pytest.raises(InputError, match="device"), new_file(tmp_path / "a.csv", replace=True):
        pass


def test_reduce_gives_what_the_command_prints(shell):
    study = EXAMPLES / "budget-plate/study.toml"
    assert reduce(str(study), depth=2) == shell.json("reduce", study, "--depth", 2)


def test_importing_the_package_loads_nothing_heavy():
    code = "import sys, thermobench.core; print({'numpy', 'pandas', 'pydantic'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


@pytest.mark.parametrize("ending", ["csv", "xlsx", "parquet"])
def test_an_export_of_a_simulated_run_stays_simulated_when_it_is_read(tmp_path, ending):
    with RunFile(shutil.copyfile(FORMATS / "run-2.bench", tmp_path / "run.bench")) as file:
        export(Run(file), path := tmp_path / f"scans.{ending}")
    import_log(path, LogOptions(), tmp_path / "again.bench")
    assert read_run(tmp_path / "again.bench").attrs["simulated"]
    with reading_notes.collecting() as notes:
        read_table(path)
    assert notes.simulated
