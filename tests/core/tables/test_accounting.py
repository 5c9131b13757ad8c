"""The reader accounts for every row, column and option, and says what it guessed."""

import shutil

import numpy as np
import pytest
from paths import EXAMPLES

from thermobench.core.errors import InputError
from thermobench.core.files.text import parse_toml
from thermobench.core.methods.reducing import reduce_file
from thermobench.core.run.importing.import_log import import_log
from thermobench.core.run.importing.pairing import Pairing
from thermobench.core.store.run_file import RunFile
from thermobench.core.tables.log import Log
from thermobench.core.tables.log_options import LogOptions
from thermobench.core.uncertainty.wild import outlier, wild_samples


@pytest.fixture
def summary(tmp_path):
    def read(text, written="utf-8", **options):
        (path := tmp_path / "log.csv").write_bytes(text.encode(written))
        return import_log(path, LogOptions(**options))

    return read


@pytest.fixture
def reduced(tmp_path):
    def reduce(study, table=""):
        (tmp_path / "table.csv").write_text(table)
        (tmp_path / "study.toml").write_text(study)
        return reduce_file(tmp_path / "study.toml")

    return reduce


def channels(found):
    return [(each["name"], each["unit"], each["mean"]) for each in found["channels"]]


def failed(reduction):
    return [(check.name, check.point) for check in reduction.checks if not check.passed]


COMPARISON = 'method = "comparison"\npairs = "table.csv"'
PAIRS = "item,value,expanded,reference,reference expanded\nA,10.0,0.2,10.1,0.3\nB,20.0,0.4,20.1,0.5\n"
STEP = 'method = "step-response"\ntrace = "table.csv"'


@pytest.mark.parametrize("name", ["Standard", "Std", "Average", "Max", "# 2"])
def test_a_last_row_that_is_named_like_a_summary_is_data(reduced, name):
    assert failed(reduced(COMPARISON, f"{PAIRS}{name},35.0,0.1,33.0,0.2\n")) == [("agreement", name)]


def test_a_true_summary_is_left_out_and_the_result_says_so(reduced):
    reduction = reduced(COMPARISON, PAIRS + "Average,15.0,0.3,15.1,0.4\n")
    assert {result.point for result in reduction.results} == {"A", "B"}
    assert reduction.as_json(1)["notes"] == ["table.csv: left out as a summary of the rows above: line 4 ('Average')."]


def test_a_row_that_is_partly_a_summary_is_refused(reduced):
    with pytest.raises(InputError, match="line 4: 'Average' sums up the rows above only in part"):
        reduced(COMPARISON, PAIRS + "Average,15.0,0.3,15.1,0.9\n")


def test_a_last_row_without_its_reading_is_missed(reduced):
    study = 'method = "precision"\nreadings = "table.csv"\nvalue = "y"\nfactors = ["day"]'
    reduction = reduced(study, "day,y\nMon,1.0\nMon,1.2\nTue,1.1\nTue,1.3\nWed,1.2\nWed,\n")
    assert "readings_complete" in dict(failed(reduction))


def step(times, wild=None):
    rows = [[times(t), 20 + 30 * (1 - np.exp(-max(t - 60, 0) / 60))] for t in range(0, 900, 5)]
    rows[100][1] = wild or rows[100][1]
    return "".join(f"{t},{value:.3f}\n" for t, value in rows)


def time_constant(reduction):
    return next(result.value for result in reduction.results if result.name == "time_constant")


def test_a_stopwatch_is_read_by_its_heading_and_refused_without(reduced):
    rows = step(lambda t: f"{t // 60}:{t % 60:02}")
    assert time_constant(reduced(STEP, "time (mm:ss),T (°C)\n" + rows)) == pytest.approx(60, abs=1)
    with pytest.raises(InputError, match="may be hours or minutes"):
        reduced(STEP, "time,T (°C)\n" + rows)


@pytest.mark.parametrize("wild", [85, -127, 999999999])
def test_a_trace_is_reduced_without_its_wild_sample_and_names_it(reduced, wild):
    reduction = reduced(STEP, "time (s),T (°C)\n" + step(str, wild))
    assert time_constant(reduction) == pytest.approx(60, abs=1)
    (check,) = (each for each in reduction.checks if not each.passed)
    assert check.name == "no_outlier" and "line 102" in check.detail


def test_sound_noise_has_no_wild_sample_and_a_spike_is_found():
    for seed in range(200):
        chance = np.random.default_rng(seed)
        trace = 300 + 5 * (np.arange(500) > 200) + chance.normal(0, 0.01, 500)
        assert not len(wild_samples(trace)) and outlier(trace[:10]) is None
        trace[place := chance.integers(210, 490)] += 0.3
        assert wild_samples(trace).tolist() == [place]


@pytest.mark.parametrize(
    ("quantity", "check"),
    [
        ("readings = [33.71, 33.95, 33.62, 33.80, 337.5]", "no_outlier"),
        ("readings = [1.01, 2.02, 3.04], pooled_s = 0.01, dof = 30", "pooled_s_holds"),
        (f"readings = {np.sin(np.arange(60) / 10).round(3).tolist()}", "readings_independent"),
        ('value = "1,234 mm", u = 0.1', "numbers_clear"),
    ],
)
def test_what_a_study_writes_is_checked(reduced, quantity, check):
    study = f'method = "budget"\nmodel.y = {{formula = "x", unit = "mm"}}\ninput.x = {{{quantity}, unit = "mm"}}'
    assert check in dict(failed(reduced(study.replace('0.1, unit = "mm"', "0.1"))))


@pytest.mark.parametrize("written", ["[33,71, 33,95]", "[33,71,33,95,33,62]", "[ -0,05,\n 0,1 ]"])
def test_decimal_commas_in_a_list_are_refused(written):
    with pytest.raises(InputError, match="comma"):
        parse_toml(f"readings = {written}")


@pytest.mark.parametrize("written", [[1, 2, 3, 4], [101, 102], [20, 21, 20, 22]])
def test_whole_numbers_without_spaces_are_taken(written):
    assert parse_toml(f"readings = {written}".replace(", ", ","))["readings"] == written


def test_c_and_f_are_temperatures_unless_the_model_means_charge(reduced):
    study = 'method = "budget"\nmodel.y = {{formula = "{}", unit = "{}"}}\ninput.a = "72 F"\ninput.b = "20 C"'
    assert reduced(study.format("a - b", "K")).results[0].value == pytest.approx(20 / 9)
    assert reduced(study.format("b / a", "V")).results[0].value == pytest.approx(20 / 72)


def test_each_channel_keeps_its_own_column_of_times(summary, tmp_path):
    found = summary("Time (s),a (V),Time (s),b (V)\n0,1,5,7\n10,2,25,8\n20,3,45,9\n")
    assert channels(found) == [("a", "V", 2), ("b", "V", 8)] and found["duration_s"] == 45
    (batch,) = Log(tmp_path / "log.csv", LogOptions()).batches()
    assert (batch.times[~np.isnan(batch.values[:, 1])] / 1e6).tolist() == [5, 25, 45]


@pytest.mark.parametrize(
    ("headings", "names"),
    [
        ("Ch\t07\t07\nUnit\t°C\t°C\nKind\tMin\tMax\n", ["07 Min", "07 Max"]),
        ("Date&Time\tCH1\tCH2\nTime\tdegC\tdegC\n", ["CH1", "CH2"]),
        (
            "Time\tAir, °C (serial 5550123)\tWall, °C (serial 5550124)\n",
            ["Air (serial 5550123)", "Wall (serial 5550124)"],
        ),
    ],
)
def test_the_right_row_names_the_channels_and_map_takes_each_name(summary, tmp_path, headings, names):
    found = summary(headings + "".join(f"2024/06/17 09:0{i}:00\t41.{i}\t18.{i}\n" for i in range(5)))
    assert [each[:2] for each in channels(found)] == [(name, "°C") for name in names]
    import_log(tmp_path / "log.csv", LogOptions(), tmp_path / "log.bench")
    with RunFile(tmp_path / "log.bench") as file:
        origin = file.setup().layout.log
    bench = {"channel": {"a": {"source": "manual", "unit": "°C"}}}
    assert [Pairing(origin, bench, {"a": name}).pairs["a"].column for name in names] == [0, 1]


@pytest.mark.parametrize(
    ("order", "start"), [(None, "2004-03-05"), ("dmy", "2004-03-05"), ("mdy", "2004-05-03"), ("ymd", "2005-03-04")]
)
def test_an_option_holds_for_dotted_dates_and_a_guess_is_told(summary, order, start):
    found = summary("Time,T\n05.03.04 10:00,1\n05.03.04 11:00,2\n", order=order)
    assert found["start"].startswith(start) and bool(found["notes"]) == (order is None)


def test_the_rows_own_continuity_overrules_custom(summary):
    found = summary("Time,T\n03.05.2023 23:40,1\n03.05.2023 23:50,1\n03.06.2023 00:00,2\n")
    assert (found["start"], found["duration_s"]) == ("2023-03-05T23:40:00", 1200)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"decimal": ","}, "other decimal mark"),
        ({"start": "2024-01-01 10:00"}, "leave out --start"),
        ({"is_stopwatch": True}, "leave out --minutes-seconds"),
        ({"time_column": "clock"}, "no one column 'clock'"),
        ({"units": {"b": "mV"}}, "no one column 'b'"),
        ({"names_line": 9}, "no table of numbers below it"),
    ],
)
def test_an_option_that_cannot_hold_is_refused(summary, options, message):
    with pytest.raises(InputError, match=message):
        summary("Time;a\n2024-01-31 14:30;1.5\n2024-01-31 14:31;2.25\n", **options)


def test_a_code_that_the_file_declares_is_no_reading(summary):
    found = summary("Burnout,4321\nt (s),a (C)\n0,20\n1,4321\n2,22\n")
    assert (found["channels"][0]["mean"], found["channels"][0]["overloads"]) == (21, 1)


def test_a_reading_that_only_looks_like_a_code_is_kept(summary):
    assert summary("t (s),R (ohm)\n0,9998\n1,9999\n2,10000\n")["channels"][0]["count"] == 3


@pytest.mark.parametrize(("name", "page"), [("温度", "gbk"), ("温度", "cp932"), ("온도", "cp949")])
@pytest.mark.parametrize("unit", ["℃", "°C"])
def test_east_asian_code_pages_give_degrees_or_ask(summary, name, page, unit):
    text = f"Time (s),{name} ({unit})\n0,20\n1,22\n"
    try:
        found = summary(text, page)
    except InputError as error:
        assert f"--encoding {page}" in str(error)
        found = summary(text, page, encoding=page)
    assert channels(found) == [(name, "°C", 21)]


@pytest.mark.parametrize(
    ("heading", "row"),
    [
        ("Date Time,T", "2024-03-15,14:0{}:00"),
        ("Date,Time,AM/PM,T", "03/15/2024,02:0{}:00,PM"),
        ("Date,Time,T", "3/15/24,2:0{} p"),
        ("Year,Month,Day,Time,T", "2024,March,15,14:0{}"),
        ("Year,DOY,HHMM,T", "2024,75,140{}"),
        ("Timestamp,T", "20240315140{}00"),
        ("Date,Time,T", "20240315,140{}00"),
        ("Date,Time,T", "15.03.2024,14.0{}"),
        ("Time,T", "2024-03-15 오후 2:0{}:00"),
        ("Time,T", "2024年03月15日 14时0{}分00秒"),
        ("Time,T", "Fri Mar 15 14:0{}:00 CET 2024"),
        ("Time, T", ' "2024/3/15 14:{}:0"'),
    ],
)
def test_rarer_spellings_of_a_time(summary, heading, row):
    found = summary("\n".join([heading, *(f"{row.format(i)},{20.5 + i}" for i in range(5))]))
    assert (found["start"][:19], found["duration_s"]) == ("2024-03-15T14:00:00", 240)
    assert channels(found) == [("T", "", 22.5)]


def test_a_whole_reading_after_a_stamp_is_no_zone(summary):
    found = summary("a,b\n" + "".join(f"2024-03-15 10:0{i}:00 -{5 + i % 2},80\n" for i in range(4)))
    assert (channels(found), found["duration_s"]) == ([("a", "", -5.5), ("b", "", 80)], 180)


@pytest.mark.parametrize(("column", "in_turns"), [("entity_id", False), ("location", True), ("what", True)])
def test_sensors_in_one_column_are_not_averaged(summary, column, in_turns):
    rows = [f"{name},{value},{value + 1},10:0{i}:00" for i in range(6) for name, value in (("hot", 50), ("cold", 10))]
    found = summary("\n".join([f"{column},a,b,time", *(rows if in_turns else rows[::2] + rows[1::2])]))
    assert channels(found) == [("a hot", "", 50), ("b hot", "", 51), ("a cold", "", 10), ("b cold", "", 11)]
    assert (found["duration_s"], found["rows"]) == (300, 12)


def test_a_column_of_units_is_its_neighbours(summary):
    found = summary("t (s),a,Unit,b,Unit\n0,1,V,20,C\n1,2,V,20,C\n2,3000,mV,68,F\n")
    assert channels(found) == [("a", "V", 2), ("b", "°C", pytest.approx(20))]


def test_statistics_below_a_log_and_a_clock_that_steps_back_are_told(summary):
    found = summary("t (s),a,b\n0,1,1\n60,2,1\n30,2,1\n120,3,1\n\nCount,Min,Max\n4,1,3\n")
    assert (found["rows"], found["duration_s"]) == (4, 120)
    assert "'Count Min Max'" in found["notes"][0] and "Steps back of its clock: 1" in found["notes"][1]


def test_an_encoding_that_the_file_is_not_in_is_refused(summary):
    assert summary("t (s),a\n0,1\n", "utf-16-le", encoding="utf-16")["rows"] == 1
    with pytest.raises(InputError, match="not in utf-16"):
        summary("t (s),a\n0,1\n", encoding="utf-16")


@pytest.mark.parametrize(
    ("example", "file", "row", "wrong", "told"),
    [
        ("heat-flow-meter", "states.csv", 1, "9999", "looks like a logger's code"),
        ("zone-furnace", "profile_200.csv", 3, "198.849", "far from those of all other places"),
        ("wire-needle", "trace.csv", 1, "85", "unlike its neighbours"),
    ],
)
def test_one_wrong_cell_of_an_example_is_named(tmp_path, example, file, row, wrong, told):
    shutil.copytree(EXAMPLES / example, tmp_path, dirs_exist_ok=True)
    assert told not in str(reduce_file(tmp_path / "study.toml").checks)
    rows = [line.split(",") for line in (tmp_path / file).read_text().splitlines()]
    rows[row][1] = wrong
    (tmp_path / file).write_text("\n".join(map(",".join, rows)))
    try:
        said = str([check for check in reduce_file(tmp_path / "study.toml").checks if not check.passed])
    except InputError as error:
        said = str(error)
    assert told in said and f"line {row + 1}" in said


@pytest.mark.parametrize(
    ("text", "found", "duration"),
    [
        ("Time,Unit,Value\n10:00:00,C,20\n10:01:00,F,86\n", [("Value (°C)", "°C", 20), ("Value (°F)", "°F", 86)], 0),
        ("Time,T,v\ns,degC,m/s\n0,+  5.5,1\n9,-  1.5,3\n", [("T", "°C", 2), ("v", "m/s", 2)], 9),
        (
            "Nsig\t2\nSig1\tTime (min)\nSig2\tHeat Flow (mW)\nStartOfData\n0\t1.5\n1\t2.5\n",
            [("Heat Flow", "mW", 2)],
            60,
        ),
        ("Date,Time,us,a\n2024/03/15,10:00:00,0,1\n2024/03/15,10:00:00,500000,3\n", [("a", "", 2)], 0.5),
        ("Time,a\n10:00:00,1\n,7\npump off\n10:01:00,3\n", [("a", "", 2)], 60),
        (
            "Time,T (C),T (C)\n,mean,flag\n10:00:00,5.5,8\n10:01:00,6.5,8\n",
            [("T mean", "°C", 6), ("T flag", "°C", 8)],
            60,
        ),
    ],
)
def test_other_makers_layouts(summary, text, found, duration):
    read = summary(text)
    assert (channels(read), read["duration_s"]) == (found, duration)


def test_decimal_commas_in_some_rows_of_a_comma_file_are_refused(summary):
    with pytest.raises(InputError, match="line 3 has more cells"):
        summary("t (s),a\n0,20\n1,20,5\n2,21\n3,21,5\n4,22\n")


@pytest.mark.parametrize("column", ["sensor", "entity_id"])
def test_a_reading_in_a_row_of_its_own_keeps_its_time(summary, tmp_path, column):
    rows = [f"{30 * n + late},{name},{n}" for n in range(9) for name, late in (("oven", 0), ("room", 20))]
    assert summary("\n".join([f"time (s),{column},value", *rows]))["duration_s"] == 260
    (batch,) = Log(tmp_path / "log.csv", LogOptions()).batches()
    assert (batch.times[~np.isnan(batch.values[:, 1])] / 1e6).tolist() == [30 * n + 20 for n in range(9)]


def test_a_scanner_s_sweep_is_one_scan_with_a_note_but_not_across_a_pause(summary, tmp_path):
    times = [30 * n + 8 * index + 9000 * (3 * n + index > 13) for n in range(9) for index in range(3)]
    rows = [f"{time},{101 + row % 3},1.5" for row, time in enumerate(times)]
    assert "at most 22 s apart" in str(summary("\n".join(["time (s),channel,reading", *rows]))["notes"])
    (batch,) = Log(tmp_path / "log.csv", LogOptions()).batches()
    assert (batch.times[~np.isnan(batch.values[:, 2])] / 1e6)[4] == times[14]


@pytest.mark.parametrize(("last", "is_told"), [("3", True), ("30.4", False), ("3\n", False)])
def test_a_last_number_that_may_be_cut_off_is_told(summary, last, is_told):
    found = summary("t (s),a,b\n" + "".join(f"{t},20.1,30.3\n" for t in range(5)) + f"5,20.1,{last}")
    assert ("cut off" in str(found["notes"])) == is_told
