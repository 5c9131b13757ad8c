"""No file crashes a reader, and what was written in any dialect is read back."""

import io
import json
import os
import random
from contextlib import suppress

import pandas as pd
import pytest
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st

from thermobench.core.errors import InputError
from thermobench.core.files.text import LARGEST_TOML, parse_toml, read_text
from thermobench.core.run.importing.import_log import import_log
from thermobench.core.tables.log_options import LogOptions
from thermobench.core.tables.table import read_table

EXAMPLES = int(os.environ.get("FUZZ_EXAMPLES", 0))
fuzz = settings(
    max_examples=EXAMPLES or 60,
    derandomize=not EXAMPLES,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
SAMPLES = """\
1|-2.5|1,234|1.234|1,234.5|0,5|1e999|9.9E37|3e9|45322.5|1706711400|−1|nan|OVLD|5 mV|1..2|²|٣|-|#|# a|"|""|(|[|/
|||Time|t (s)|Date|T (°C)|a/K|V|a|a quality|held|Reading|Unit|Channel|X_Value|Delta_X|X0|TOA5|Total|ms|if
12:00|99999:59:59|0:00:00:001|3/6/2023|13/6/2023 1:00 PM|2024-02-30|2024-01-31T14:30:00Z|0001-01-01 00:00"""
CELLS = SAMPLES.replace("\n", "|").split("|")
rows = st.lists(st.lists(st.sampled_from(CELLS) | st.text(max_size=4), min_size=1, max_size=5), max_size=7)
tables = st.builds(
    lambda rows, mark, end, encoding: end.join(mark.join(row) for row in rows).encode(encoding, "replace"),
    rows,
    st.sampled_from(",;\t "),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(["utf-8", "utf-16", "cp1250"]),
)


def read_every_way(folder, content):
    (path := folder / "table.csv").write_bytes(content)
    with suppress(InputError):
        parse_toml(read_text(path, LARGEST_TOML))
    with suppress(InputError):
        table = read_table(path)
        for column in table.columns:
            for like in (None, "s"):
                with suppress(InputError):
                    assert len(column.si(like)) == len(table.lines)
    try:
        summary = import_log(path, LogOptions())
    except InputError as error:
        assert str(error).startswith(str(path))
    else:
        assert json.dumps(summary, allow_nan=False)
        assert import_log(path, LogOptions(), folder / "run.bench", overwrite=True)["channels"] == summary["channels"]


@fuzz
@given(tables | st.binary(max_size=60))
@example(b"# a\n\t#\nnan\nheld")  # a heading that is only a comment mark
@pytest.mark.slow
def test_any_file_is_read_or_refused(tmp_path, content):
    read_every_way(tmp_path, content)


@fuzz
@given(
    st.lists(st.lists(st.floats(-5e3, 5e3), min_size=2, max_size=2), min_size=1, max_size=6),
    st.sampled_from([(",", "."), (";", "."), (";", ","), ("\t", ","), ("\t", "."), ("|", ".")]),
    st.sampled_from(["{:.4f}", "{:+.6E}", "{!r}", '"{:.2f}"', " {:9.1f}"]),
    st.sampled_from(["", "A title\n\n", "Gain{0}2\nOffset{0}0\nUnit{0}V\n", "# made{0} 2024\n"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252", "cp1251"]),
)
def test_any_dialect_gives_back_its_numbers(tmp_path, numbers, marks, form, preamble, encoding):
    delimiter, decimal = marks
    cells = [[form.format(number) for number in row] for row in numbers]
    lines = [delimiter.join([str(i), *row]).replace(".", decimal) for i, row in enumerate(cells)]
    heading = preamble.format(delimiter) + delimiter.join(["time (s)", "a (°C)", "b (V)"])
    (path := tmp_path / "table.csv").write_bytes("\n".join([heading, *lines]).encode(encoding))
    volts = [float(row[1].strip('"')) for row in cells]
    if decimal == "," and form == "{!r}" and all(len(c.partition(".")[2]) == 3 for row in cells for c in row):
        return  # 1,234 alone is rightly refused
    assert read_table(path)["b"].si("V").tolist() == volts
    assert import_log(path, LogOptions())["channels"][1]["mean"] == pytest.approx(sum(volts) / len(volts), abs=1e-9)


@pytest.mark.parametrize("kind", ["xlsx", "parquet"])
def test_a_damaged_workbook_or_parquet_file_is_read_or_refused(tmp_path, kind):
    frame, whole = pd.DataFrame({"t (s)": [0, 1], "a (V)": [1.5, 2.5]}), io.BytesIO()
    frame.to_excel(whole, index=False) if kind == "xlsx" else frame.to_parquet(whole)
    chance = random.Random(1)
    for _ in range(EXAMPLES or 20):
        content = bytearray(whole.getvalue())
        content[chance.randrange(len(content))] = chance.randrange(256)
        read_every_way(tmp_path, bytes(content))
