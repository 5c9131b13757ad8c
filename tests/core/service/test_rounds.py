from datetime import datetime

import pytest

from thermobench.core.errors import InputError
from thermobench.core.service.rounds import pasted_cells, pasted_rounds, read_pairs, read_time
from thermobench.core.store.requests import Round

NOW = datetime(2026, 1, 5, 0, 20).timestamp()


def at(text):
    return datetime.fromisoformat(text).timestamp()


@pytest.mark.parametrize(
    ("text", "moment"),
    [
        ("0:10", "2026-01-05 00:10"),
        ("23:50:30", "2026-01-04 23:50:30"),
        ("-10 min", "2026-01-05 00:10"),
        ("-1,5h", "2026-01-04 22:50"),
        ("2025-12-24 9:05", "2025-12-24 09:05"),
        ("2025-12-24T09:05:00+02:00", "2025-12-24 07:05Z"),
    ],
)
def test_times(text, moment):
    assert read_time(text, NOW) == at(moment)


@pytest.mark.parametrize(
    "text", ["1430", "25:00", "2026-01-04", "10 min", "-10", "-10 V", "44/01/2026 14:30", "-1e30 s"]
)
def test_what_is_no_time_is_refused(text):
    with pytest.raises(InputError, match="is not a time"):
        read_time(text, NOW)


def test_a_unit_may_be_a_word_of_its_own():
    assert read_pairs(["a=22,4", "°C", "b=-1", "c=", "3"]) == {"a": "22,4 °C", "b": "-1", "c": "3"}
    with pytest.raises(InputError, match="twice"):
        read_pairs(["a=1", "a=2"])


@pytest.mark.parametrize(
    ("text", "first"),
    [
        ("23:00\t1,5\t2\r\n23:30\t\t3\r\n", {"a": "1,5", "b": "2"}),
        ("time;b (mV);a\n23:00;2;1,5\n\n23:30;3;\n", {"b": "2 mV", "a": "1,5"}),
    ],
)
def test_rows_from_a_spreadsheet_are_rounds(text, first):
    rounds = pasted_rounds(pasted_cells(text), ["a", "b"], NOW)
    assert rounds[0] == Round(first, at("2026-01-04 23:00")) and list(rounds[1].values) == ["b"]


@pytest.mark.parametrize("heading", ["a (deg C)", "a [°C]", "a/°C", "a, °C"])
def test_a_pasted_heading_is_read_as_that_of_a_table(heading):
    (found,) = pasted_rounds(pasted_cells(f"time\t{heading}\n23:00\t21.5"), ["a", "b"], NOW)
    assert found.values == {"a": "21.5 °C"}


@pytest.mark.parametrize(("text", "told"), [("1\t2\n3\t4", "needs a time and 2"), ("t\tc\n23:00\t1", "manual channel")])
def test_rows_that_could_be_misread_are_refused(text, told):
    with pytest.raises(InputError, match=told):
        pasted_rounds(pasted_cells(text), ["a", "b"], NOW)
