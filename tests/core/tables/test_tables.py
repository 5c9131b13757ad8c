"""A study's table gives the same numbers however it was saved, or says what is wrong with it."""

import datetime

import numpy as np
import openpyxl
import pytest

from thermobench.core.errors import InputError
from thermobench.core.files.text import LARGEST_TOML, parse_toml, read_text
from thermobench.core.tables.table import LARGEST, read_table

HEAD = "state,power (W),imbalance (mV),hot (°C)\n"
ROWS = "a,3.012,-0.05,15.0\nb,3.128,0.1,25.5\nmax,3.262,0.0,35.0\n"
CLEAN = HEAD + ROWS
CONTINENTAL = CLEAN.replace(",", ";").replace(".", ",")

FORMS = {
    "clean": CLEAN,
    "marked UTF-8": CLEAN.encode("utf-8-sig"),
    "Unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "unmarked UTF-16": CLEAN.encode("utf-16-be"),
    "Cyrillic code page": ("Протокол измерений\n" + CONTINENTAL.replace("(mV)", "(мВ)")).encode("cp1251"),
    "Central code page": ("Měření číslo 3\n" + CONTINENTAL).encode("cp1250"),
    "old line ends": CLEAN.replace("\n", "\r"),
    "doubled line ends": CLEAN.replace("\n", "\r\r\n"),
    "decimal comma": CONTINENTAL,
    "quoted decimal comma": "".join('"' + line.replace(";", '","') + '"\n' for line in CONTINENTAL.splitlines()),
    "separator line": "sep=;\n" + CONTINENTAL,
    "typographic minus": CLEAN.replace("-", "−"),
    "spaces": CLEAN.replace(",", "   "),
    "preamble": 'Plate 2, "north room\nOperator,JK\nSpecimen,7\nDate,3/6/2023\n\n' + CLEAN,
    "preamble that ends with a unit": "Gain,2\nOffset,0\nUnit,V\n" + CLEAN,
    "padded title": "Results,,,\n,,,\n" + CLEAN + ",,,\n,,,\n",
    "margin": "".join(f",{line}\n" for line in CLEAN.splitlines()),
    "group names": "What,Electrical,,Thermal\n" + CLEAN,
    "unit row": "state,power,imbalance,hot\n,W,[mV],(deg C)\n" + ROWS,
    "square brackets": "state,power [W],imbalance [mV],hot [C]\n" + ROWS,
    "slashes": "state,power/W,imbalance / mV,hot/°C\n" + ROWS,
    "capitals": HEAD.upper() + ROWS,
    "small letters": HEAD.lower() + ROWS,
    "wrapped headings": 'state,"power\n(W)","imbalance\n(mV)",hot (°C)\n' + ROWS,
    "units in the cells": CLEAN.replace(" (W)", "").replace("2,", "2 W,").replace("8,", "8 W,"),
    "totals": CLEAN + "Total,9.402,0.05,75.5\nMean,3.134,0.02,25.2\nMax,3.262,0.1,35\n",
    "signed": CLEAN + "\nChecked by,JK\nRows:,3\nEnd of file\n",
    "notes and blanks": CLEAN.replace("b,", "\nheater changed\n# was 1,2,3\n" + HEAD + "b,"),
}


@pytest.fixture
def read(tmp_path):
    def saved(content):
        (path := tmp_path / "table.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path)

    return saved


def assert_clean(table):
    assert list(table["state"].cells) == ["a", "b", "max"]
    assert table["power"].si("W").tolist() == [3.012, 3.128, 3.262]
    assert table["imbalance"].si("V") == pytest.approx([-5e-5, 1e-4, 0])
    assert table["hot"].si("K") == pytest.approx([288.15, 298.65, 308.15])


@pytest.mark.parametrize("form", FORMS)
def test_a_resaved_table_gives_the_clean_numbers(read, form):
    assert_clean(read(FORMS[form]))


def test_a_workbook_gives_the_clean_numbers_and_its_own_row_numbers(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Nothing but words"])
    sheet = book.create_sheet("States")
    for row in (["Title"], [], [*HEAD.strip().split(","), "moisture (%)", "when"]):
        sheet.append(row)
    for hour, (name, *numbers) in enumerate(line.split(",") for line in ROWS.splitlines()):
        sheet.append([name, *map(float, numbers), 0.07, datetime.datetime(2024, 1, 31, hour)])
        sheet.cell(sheet.max_row, 5).number_format = "0%"
    book.save(tmp_path / "states.xlsx")
    table = read_table(tmp_path / "states.xlsx")
    assert_clean(table)
    assert table.lines == [4, 5, 6]
    assert table["moisture"].si("") == pytest.approx([0.07] * 3)
    assert table["when"].si("s").tolist() == [0, 3600, 7200]


@pytest.mark.parametrize(
    ("rows", "watts"),
    [
        ("0,5;1,234\n1,5;2,345", [1.234, 2.345]),
        ("0.5;1,234\n1.5;2,345.5", [1234, 2345.5]),
        ("0,5;1.234\n1,5;2.345,5", [1234, 2345.5]),
        ("0.5;987\n1.5;1,234", [987, 1234]),
        ("1;1.234\n2;1 234.5", [1.234, 1234.5]),
        ("1;n/a\n2;", [np.nan, np.nan]),
    ],
)
def test_the_rest_of_the_file_settles_a_separator(read, rows, watts):
    np.testing.assert_array_equal(read(f"t (s);power (W)\n{rows}\n")["power"].si("W"), watts)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("t (s);power (W)\n1;1,234\n2;2,345\n", "line 2, column 'power': the comma of 1,234 may be"),
        ("t (s);power (W)\n1;2.95\n2;3,012\n", "line 3, column 'power': the comma of 3,012"),
        ("t (s);power (W)\n0,5;3.012\n1,5;3.128\n", "the point of 3.012"),
        ("t (s),power (W)\n0,5,3,1\n1,5,3,2\n", "more cells than there are headings"),
        ("t (s),power (W)\n1,3.1\n2,+9.9E37\n", "line 3, column 'power': .* overload"),
        ("t (s),power (W)\n1,OVLD\n2,3\n", "overload"),
        ("t (s),power (W)\n1,3\n2,about 3\n", "'about 3' is not a number"),
        ("t (s),power (W)\n1,3\n2,3 mW\n", "'3 mW' is not a number"),
        ("t (s),power (W)\n1,3\n2,10²\n", "is not a number"),
        ("t (s),power\n1,3\n", "the unit is missing"),
        ("power (W),Power (mW)\n1,3\n", "two columns are named"),
        ("1,2\n3,4\n", "no headings"),
        ("t (s),power (W)\n", "no table was found"),
        ("", "no table was found"),
        (b"\x89PNG\r\n\x1a\n" + bytes(range(256)), "not a text file"),
        (b"PK\x03\x04 and no more", "damaged"),
        (b"\xd0\xcf\x11\xe0", "save it as .xlsx"),
        ("a,b\n1,2\n" + "9" * 100_001, "line 3 is longer than"),
        ("a," * 2001 + "\n" + "1," * 2001, "more than 2000 columns"),
    ],
    ids=lambda value: repr(value)[-30:],
)
def test_what_cannot_be_read_is_refused_with_its_place(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)["power"].si("W")


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(LARGEST + 1)
    with pytest.raises(InputError, match="at most 50 MB"):
        read_table(tmp_path / "huge.csv")


@pytest.mark.parametrize(
    ("name", "page"),
    [
        ("Température de la pièce", "cp1252"),
        ("Wärmeleitfähigkeit 20 °C, 5 m³", "cp1252"),
        ("Pressão", "cp1252"),
        ("Baño", "cp1252"),
        ("Stepanić, ploča", "cp1250"),
        ("Płyta gorąca", "cp1250"),
        ("Ohřev měřicí desky", "cp1250"),
        ("Горячая плита", "cp1251"),
        ("Ω 温度", "utf-16"),
    ],
)
def test_toml_survives_notepad(tmp_path, name, page):
    (tmp_path / "study.toml").write_bytes(f'name = "{name}"\r\n'.encode(page))
    assert parse_toml(read_text(tmp_path / "study.toml", LARGEST_TOML)) == {"name": name}


def test_a_doubtful_code_page_matters_only_where_it_changes_a_name(tmp_path, read):
    (path := tmp_path / "study.toml").write_bytes('name = "x" # Hőfok\n'.encode("cp1250").replace(b"\xf5", b"\xfb"))
    assert parse_toml(read_text(path, LARGEST_TOML)) == {"name": "x"}
    path.write_bytes('name = "Fűtés"\n'.encode("cp1250"))
    with pytest.raises(InputError, match=r"line 1: .*Fûtés.* or .*Fűtés.*save the file as UTF-8"):
        read_text(path, LARGEST_TOML)
    table = read("item,power (W)\nFűtés,1\n".encode("cp1250"))
    assert table["power"].si("W") == [1]
    with pytest.raises(InputError, match="save the file as UTF-8"):
        table["item"]
