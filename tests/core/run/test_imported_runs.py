"""A log as a run: stored whole, mapped to a bench, searched for steady stretches and reduced."""

import csv
import time
from datetime import datetime

import numpy as np
import pandas as pd
import pytest

from thermobench.core.errors import InputError
from thermobench.core.methods.reducing import reduce_file
from thermobench.core.run.export import export
from thermobench.core.run.importing.import_log import import_log
from thermobench.core.run.run import Run
from thermobench.core.run.summaries import envelope
from thermobench.core.sensors.names import named_sensor
from thermobench.core.service import client, imported_runs
from thermobench.core.service.configuration import load_config
from thermobench.core.service.folder import BenchFolder
from thermobench.core.service.templates import template
from thermobench.core.store.requests import CaptureState
from thermobench.core.store.run_file import RunFile
from thermobench.core.tables import source
from thermobench.core.tables.log_options import LogOptions
from thermobench.drivers.factory import FACTORY
from thermobench.drivers.rehearsal.rehearse import rehearse_in
from thermobench.tui.app.bench_app import BenchApp
from thermobench.tui.app.subject import Subject


def conductivity(reduction):
    return next(result for result in reduction.results if result.name == "conductivity")


@pytest.fixture(scope="module")
def plate(tmp_path_factory):
    """A simulated plate's folder, with its run exported, and the result that it gave live."""
    bench = BenchFolder(tmp_path_factory.mktemp("plate"))
    bench.config.write_text(template("guarded-hot-plate"), encoding="utf-8")
    # Longer states than the template's, by which its log is judged, so that none of them is only just steady.
    changes = ["bench.scan_period=20 s", "steady.set_length=35 min"]
    reduction = rehearse_in(FACTORY, bench, load_config(FACTORY, bench.config, changes)).reduction
    with RunFile(bench.latest_run()) as file:
        export(Run(file), bench.path / "export.csv")
    return bench.path, conductivity(reduction)


def imported(folder, text, **options):
    (folder / "log.csv").write_text(text, encoding="utf-8")
    import_log(folder / "log.csv", LogOptions(**options), folder / "log.bench")
    return folder / "log.bench"


def exactly(path):
    return pd.read_csv(path, engine="pyarrow")


def scans_of(path):
    with RunFile(path) as file:
        return Run(file).read()


@pytest.mark.parametrize("form", ["csv", "decimal comma", "parquet", "xlsx"])
@pytest.mark.slow
def test_an_export_imports_back_unchanged(plate, tmp_path, form):
    with (plate[0] / "export.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.reader(file))[:60]
    rows[5][1:3], rows[6][2], rows[7][1:3] = ["", "overload"], "held", ["", "missing"]
    with (path := tmp_path / "in.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(rows)
    frame = exactly(path)
    if form == "decimal comma":
        frame.to_csv(path, sep=";", decimal=",", index=False)
    elif form == "parquet":
        frame.to_parquet(path := tmp_path / "in.parquet")
    elif form == "xlsx":
        frame.assign(time=[row[0] for row in rows[1:]]).to_excel(path := tmp_path / "in.xlsx", index=False)
    import_log(path, LogOptions(), tmp_path / "back.bench")
    with RunFile(tmp_path / "back.bench") as file:
        export(Run(file), tmp_path / "out.csv")
    back = exactly(tmp_path / "out.csv")
    pd.testing.assert_frame_equal(back, frame, check_exact=form != "xlsx", rtol=1e-15, atol=0)


@pytest.mark.slow
def test_another_loggers_file_reduces_to_the_live_result(plate, shell):
    folder, live = plate
    frame, couple = pd.read_csv(folder / "export.csv"), named_sensor("K")
    other = {"Zeit": [f"{datetime.fromisoformat(each):%d.%m.%Y %H:%M:%S}" for each in frame["time"]]}
    other["101 <top> (mV)"] = 1e3 * couple.signal(frame["hot_a (°C)"].to_numpy())  # one couple for a whole face
    other["102 (F)"] = frame["hot_b (°C)"] * 1.8 + 32
    other |= {f"Cold A{i} (K)": frame[f"cold_a{i} (°C)"] + 273.15 for i in range(1, 6)}
    other |= {"cold_b [C]": frame["cold_b (°C)"], "U/V": frame["heater_voltage (V)"]}
    other |= {"Shunt/µV": 1e3 * frame["shunt_voltage (mV)"], "Pile": frame["imbalance (mV)"] / 1e3}
    table = pd.DataFrame(other).to_csv(sep=";", decimal=",", index=False, lineterminator="\r\n")
    (shell.path / "old.txt").write_bytes(f"Plattengerät 2\r\n\r\n{table}".encode("cp1252"))
    shell.configure()
    assert shell.json("import", "old.txt", "-o", "old.bench")["rows"] == len(frame)
    assert "not mapped" in shell("steady", "old.bench", status=2)
    assert "nothing in the log gives power, imbalance" in shell("map", "old.bench", "hot_a=top", status=2)
    pairs = ["hot_a=top", "hot_b=102", "heater_voltage=U", "shunt_voltage=shunt", "imbalance=Pile (V)"]
    shell("map", "old.bench", *pairs, *(f"cold_a{i}=Cold A{i}" for i in range(1, 6)))
    found = shell.json("steady", "old.bench", "--capture")
    assert [each["state"] for each in found] == ["1", "2", "3"]
    reduction = reduce_file(shell.path / "old.bench")
    assert conductivity(reduction).value == pytest.approx(live.value, rel=1.5e-3)
    assert conductivity(reduction).u == pytest.approx(live.u, rel=0.3)
    assert not reduction.simulated
    limits = next(check for check in reduction.checks if check.name == "meter_limits")
    assert "hot_b" in limits.detail and "hot_a" not in limits.detail
    assert imported_runs.capture(
        shell.path / "old.bench", imported_runs.stretches(shell.path / "old.bench")
    ).startswith("Captured 0")


BENCH = """
[instrument.meter]
model = "keithley-2700"
address = "sim"
cards = ["7700"]
[channel]
face = { formula = "mean(a, b, c)", unit = "°C" }
a = { source = "meter:101", function = "thermocouple", sensor = "K", junction = "block" }
b = { source = "meter:102", function = "thermocouple", sensor = "K", junction = "ice" }
c = { source = "meter:103", function = "thermocouple", sensor = "K", junction = "ice" }
block = { source = "meter:104", function = "platinum", sensor = "pt100" }
[steady]
set_length = "10 min"
tolerance = { face = "10 mK" }
"""


def staircase(folder):
    """Two settled levels, a slow ramp, and a level that is left too soon."""
    t, random = np.arange(0, 16 * 3600, 30.0), np.random.default_rng(1)
    steps = sum(10 * (1 - np.exp(-np.maximum(t - hour * 3600, 0) / 600)) for hour in (0, 4, 15.2))
    y = 20 + steps + 0.3 * np.clip(t / 3600 - 8, 0, 8) + random.normal(0, 0.002, len(t))
    (folder / "config.toml").write_text(BENCH, encoding="utf-8")
    return imported(folder, "time (s),CH1,CH2 (°C)\n" + "".join(f"{a},{b:.4f},5\n" for a, b in zip(t, y, strict=True)))


def test_only_settled_levels_are_found_and_a_picked_stretch_is_judged_alike(tmp_path):
    run = staircase(tmp_path)
    imported_runs.map_run(run, load_config(FACTORY, tmp_path / "config.toml"), {"b": "CH1 (°C)"})
    steady = [each for each in imported_runs.described(run, imported_runs.stretches(run)) if each["steady"]]
    assert [each["means"]["face"]["value"] for each in steady] == pytest.approx([30, 40], abs=0.002)
    assert all(verdict.stop - verdict.start >= 2400 - 30 for verdict in imported_runs.stretches(run) if verdict.steady)
    assert client.edit_run(run, CaptureState(start=6.5 * 3600, stop=7.5 * 3600)).text.endswith("steady.")
    assert "NOT STEADY" in client.edit_run(run, CaptureState(start=10 * 3600, stop=11 * 3600)).text
    assert (
        "excluded"
        not in imported_runs.map_run(run, load_config(FACTORY, tmp_path / "config.toml"), {"b": "CH1 (°C)"})[0]
    )
    assert "excluded" in imported_runs.map_run(run, load_config(FACTORY, tmp_path / "config.toml"), {"b": "CH2"})[0]
    assert set(scans_of(run).values[:, 0]) == {5}


def test_raw_signals_are_converted_on_reading_and_stay_as_logged(tmp_path):
    (tmp_path / "config.toml").write_text(BENCH, encoding="utf-8")
    run = imported(tmp_path, "t (s),x (mV),y (kohm)\n0,3.096,0.109735\n1,OVLD,0.109735\n")
    bench = load_config(FACTORY, tmp_path / "config.toml")
    for pairs, message in (
        ({"a": "x"}, "give 'block' a column"),
        ({"b": "y"}, "wrong kind"),
        ({"b": "z"}, "no column"),
    ):
        with pytest.raises(InputError, match=message):
            imported_runs.map_run(run, bench, pairs)
    imported_runs.map_run(run, bench, {"a": "x", "block": "y"})
    scans = scans_of(run)
    assert scans.values[0] == pytest.approx([100, 100, 25], abs=0.02)  # 4.096 mV less 1.000 mV, from the NIST table
    assert scans.quality[1].tolist() == [2, 2, 0]
    with RunFile(run) as file:
        assert np.frombuffer(file.db.execute("SELECT raw FROM scan").fetchone()[0]).tolist() == [3.096, 0.109735]


async def test_the_states_page_maps_finds_and_captures(tmp_path, screen, monkeypatch):
    monkeypatch.chdir(tmp_path)
    async with BenchApp(Subject.open(staircase(tmp_path))).run_test(size=(80, 24)) as pilot:
        await screen.shows(pilot, "CH1", "ENDED")
        await pilot.press("2")
        await screen.shows(pilot, "CH")
        await pilot.press("3")
        await screen.shows(pilot, "not mapped")
        await pilot.press("m", "enter")
        await screen.shows(pilot, "Needed: face")
        await pilot.press("enter", "enter")
        await screen.shows(pilot, "The unit of CH1")
        await pilot.press(*"degC", "enter")
        await screen.shows(pilot, "All that is needed")
        await pilot.press("a")
        await screen.shows(pilot, "face (°C)")
        await pilot.press("f")
        await screen.shows(pilot, "Capture the 2 steady ones")
        await pilot.press("enter")
        await screen.shows(pilot, "30.00", "40.00")
        await pilot.press("2")
        await screen.shows(pilot, "face")


def test_run_time_goes_forward_whatever_the_clock_did(tmp_path, monkeypatch):
    monkeypatch.setenv("TZ", "Europe/Belgrade")
    time.tzset()
    try:
        clock = ["02:58", "02:59", "02:59", "02:00", "02:01", "03:01"]
        scans = scans_of(imported(tmp_path, "Time,T\n" + "".join(f"2023-10-29 {t},{i}\n" for i, t in enumerate(clock))))
        assert [time.strftime("%H:%M", time.localtime(each)) for each in scans.utc] == clock
    finally:
        monkeypatch.undo()
        time.tzset()
    assert scans.values[:, 0].tolist() == [0, 1, 2, 3, 4, 5]
    assert (np.diff(scans.t) > 0).all()


def test_a_log_with_its_newest_row_first_is_turned_round(tmp_path):
    assert scans_of(imported(tmp_path, "t (min),T\n2,30\n1,20\n0,10\n")).values[:, 0].tolist() == [10, 20, 30]


def test_plots_of_a_long_log_keep_its_spike(tmp_path, monkeypatch):
    monkeypatch.setattr(source, "PIECE", 5000)
    run = imported(tmp_path, "T (K)\n" + "".join(f"{99 if i == 4321 else 1}\n" for i in range(9000)), period=2)
    with RunFile(run) as file:
        spans = envelope(Run(file), 0, 18000, 20)
    assert len(spans.start) < 100
    assert (spans.start[0], spans.stop[-1], spans.high.max(), spans.low.min()) == (0, 17998, 99, 1)


def test_a_run_is_whole_or_absent_and_replaces_nothing_unasked(tmp_path, monkeypatch):
    monkeypatch.setattr(source, "PIECE", 100)
    with pytest.raises(InputError, match="headings change"):
        imported(tmp_path, "t (s),a\n" + "1,2\n" * 200 + "t (s),b\n2,3\n")
    assert [path.name for path in tmp_path.iterdir()] == ["log.csv"]
    run, told = imported(tmp_path, "t (s),a\n" + "1,2\n" * 200), []
    with pytest.raises(InputError, match="exists already"):
        import_log(tmp_path / "log.csv", LogOptions(), run)
    with pytest.raises(InputError, match="the log itself"):
        import_log(tmp_path / "log.csv", LogOptions(), tmp_path / "log.csv", overwrite=True)
    import_log(tmp_path / "log.csv", LogOptions(), run, overwrite=True, progress=lambda *each: told.append(each))
    assert len(told) > 5 and told == sorted(told) and told[-1] == (1000, 1000)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["log.bench", "log.csv"]
