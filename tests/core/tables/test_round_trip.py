"""Logs with known contents, written in random combinations of dialects, come back exactly or are refused."""

import os
import random
from collections import Counter
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from thermobench.core.errors import InputError
from thermobench.core.tables.log import Log
from thermobench.core.tables.log_options import LogOptions
from thermobench.core.tables.table import read_table

SEEDS = int(os.environ.get("FUZZ_EXAMPLES", 400))
UNITS = {"°C": ["°C", "C", "degC", "Deg C"], "°F": ["°F", "F", "degF"], "mV": ["mV", "mv"], "W": ["W"], "%": ["%"]}
DATES = {
    "%Y-%m-%d": None,
    "%Y/%m/%d": None,
    "%d-%b-%Y": None,
    "%d.%m.%Y": "dmy",
    "%d.%m.%y": "dmy",
    "%m.%d.%Y": "mdy",
    "%y.%m.%d": "ymd",
    "%d/%m/%Y": "dmy",
    "%m/%d/%y": "mdy",
}
CLOCKS = ["stamp", "apart", "joined", "six", "zone", "unix", "labview", "days", "stopwatch", "preamble", "each"]
MARKS = [(",", "."), (";", "."), (";", ","), ("\t", "."), ("\t", ",")]


def since(epoch, moment):
    return (moment - datetime(*epoch)).total_seconds()


def time_cells(clock, moments, date, of_day):
    """The headings of the time, and its cells in each row."""
    elapsed = [round((each - moments[0]).total_seconds()) for each in moments]
    if clock == "apart":
        return ["Date", "Time"], [[each.strftime(date), each.strftime(of_day)] for each in moments]
    if clock == "six":
        return ["Year", "Month", "Day", "Hour", "Minute", "Second"], [[*map(str, m.timetuple()[:6])] for m in moments]
    if clock in ("unix", "labview"):
        epoch = (1970, 1, 1) if clock == "unix" else (1904, 1, 1)
        return ["Timestamp"], [[f"{since(epoch, each):.0f}"] for each in moments]
    if clock == "days":
        return ["Date"], [[since((1899, 12, 30), each) / 86400] for each in moments]
    if clock == "stopwatch":
        return ["time (mm:ss)"], [[f"{each // 60}:{each % 60:02}"] for each in elapsed]
    if clock == "preamble":
        return ["Time (s)"], [[str(each)] for each in elapsed]
    return ["Time GMT-05:00" if clock == "zone" else "Time"], [[each.strftime(f"{date} {of_day}")] for each in moments]


def write_log(chance, path):
    """Returns the options, and the names, units, times and values that must come back."""
    clock, (delimiter, decimal) = chance.choice(CLOCKS), chance.choice(MARKS)
    date, of_day = chance.choice(list(DATES)), chance.choice(["%H:%M:%S", "%I:%M:%S %p"])
    began = datetime(2019, 1, 1) + timedelta(seconds=chance.randrange(200_000_000))
    step = chance.choice([1, 10, 60, 1800, 7200])
    moments = [began + timedelta(seconds=step * row) for row in range(chance.randint(4, 30))]
    names = chance.sample(["bath", "CH1", "hot face", "T_2", "wall", "Std probe"], chance.randint(2, 4))
    units = [chance.choice(list(UNITS)) for _ in names]
    levels = [chance.uniform(-40, 400) for _ in names]
    values = np.array([[round(level + chance.uniform(-1, 1), 2) for level in levels] for _ in moments])
    cells = [[f"{value:.2f}".replace(".", decimal) for value in row] for row in values]
    above = chance.choice([[], [["Oven 3"], []], [["Model", "GL240"], ["Operator", "night shift"]]])
    if chance.random() < 0.4:
        code = chance.choice(["OVLD", "9.9E+37", "", "-9999", "999999999"])
        above += [["Over range", code]] if code == "999999999" else []
        row, column = chance.randrange(1, len(moments) - 1), chance.randrange(1, len(names))
        cells[row][column], values[row, column] = code.replace(".", decimal), np.nan
    if clock == "preamble":
        above.append(["Trigger Time", began.strftime(f"'%y-%m-%d {of_day}")])

    time_names, times = time_cells(clock, moments, date, of_day)
    times = [[each if isinstance(each, str) else f"{each:.9f}".replace(".", decimal) for each in row] for row in times]
    spelled = [chance.choice(UNITS[unit]) for unit in units]
    form = chance.choice(["{} ({})", "{} [{}]", "rows", "rows and kinds"] if clock != "joined" else ["{} ({})"])
    headings = [[form.format(*pair) for pair in zip(names, spelled, strict=True)]]
    if form.startswith("rows"):
        headings = [names, spelled, ["Avg"] * len(names)][: 2 + (form != "rows")]
    lefts = [time_names, *[[""] * len(time_names)] * (len(headings) - 1), *times]
    rows = []
    for left, right in zip(lefts, [*headings, *cells], strict=True):
        if clock == "joined":
            rows.append([f"{left[0]} {right[0]}", *right[1:]])
        else:
            rows.append([cell for each in right for cell in (*left, each)] if clock == "each" else [*left, *right])
    quote = '"' if clock != "joined" and chance.random() < 0.3 else ""
    lines = [delimiter.join(f"{quote}{cell}{quote}" for cell in row) for row in [*above, *rows]]
    encoding = chance.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252", "gbk", "cp932", "cp949"])
    path.write_bytes(chance.choice(["\n", "\r\n"]).join([*lines, ""]).encode(encoding))

    has_dates = clock in ("stamp", "apart", "joined", "zone", "each")
    # Where no row tells, a dotted date is rightly taken day first, and only the option can say otherwise.
    is_told = has_dates and (chance.random() < 0.5 or date in ("%m.%d.%Y", "%y.%m.%d"))
    seconds = np.array([each.replace(tzinfo=UTC).timestamp() for each in moments]) + 5 * 3600 * (clock == "zone")
    seconds -= seconds[0] * (clock == "stopwatch")
    return LogOptions(order=DATES[date] if is_told else None), list(zip(names, units, strict=True)), seconds, values


def test_a_log_comes_back_exactly_or_is_refused_with_the_option_that_it_needs(tmp_path):
    outcomes = Counter()
    for seed in range(SEEDS):
        options, channels, seconds, values = write_log(random.Random(seed), path := tmp_path / "log.csv")
        try:
            log = Log(path, options)
            batches = list(log.batches())
        except InputError as error:
            assert "-first" in str(error) and not options.order, (seed, error)
            outcomes["refused"] += 1
            continue
        assert log.channels == channels, seed
        assert (np.concatenate([batch.times for batch in batches]) / 1e6).tolist() == seconds.tolist(), seed
        assert np.array_equal(np.concatenate([batch.values for batch in batches]), values, equal_nan=True), seed
        outcomes["read"] += 1
    assert outcomes["read"] > 0.9 * SEEDS


@pytest.mark.parametrize("seed", range(60))
def test_a_studys_table_keeps_every_row_but_its_summaries(tmp_path, seed):
    chance = random.Random(seed)
    delimiter, decimal = chance.choice(MARKS)
    labels = ["A", "B", "C", *chance.sample(["Standard", "Std", "Average", "Max", "# 2", "Total", "Min", "301.0"], 3)]
    values = np.round([[chance.uniform(10, 90) for _ in range(3)] for _ in labels], 2)
    summaries = {"Mean": values.mean(0), "Sum": values.sum(0), "St. dev.": values.std(0, ddof=1)}
    rows = [*zip(labels, values, strict=True), *chance.sample(list(summaries.items()), chance.randint(0, 3))]
    lines = [[label, *(f"{each:.2f}".replace(".", decimal) for each in row)] for label, row in rows]
    path = tmp_path / "table.csv"
    path.write_text("\n".join(map(delimiter.join, [["item", "a (V)", "b (V)", "c (V)"], *lines])))
    table = read_table(path)
    assert list(table["item"].cells) == labels
    assert np.array_equal(np.transpose([table[name].si("V") for name in "abc"]), values)
