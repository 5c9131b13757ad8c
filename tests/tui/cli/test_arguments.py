"""What is typed on the command line arrives as it was meant, or is refused."""

import pytest
from benches import diary

CONFIG = """
[bench]
name = "Bath\\u001b[2J\\nroom"

[channel]
pressure = { source = "manual", unit = "Pa" }
gauge = { source = "manual", unit = "kPa", max = 200 }
room = { source = "manual", unit = "°C" }
"""


@pytest.fixture
def bench(shell):
    shell.folder.config.write_text(CONFIG, encoding="utf-8")
    shell("start")
    return shell


def test_values_that_begin_with_a_minus_are_values(bench):
    bench("note", "-5 °C in the bath")
    assert "put the text in quotes" in bench("note", "try", "-h", status=2)
    bench("enter", "room", "-10", "C")
    bench("capture", "-10 °C")
    bench("capture", "-10")
    assert "Excluded state -10: -1 K off" in bench("exclude", "state", "-10.0", "-1 K off")
    assert "-5 °C in the bath" in [line.text for line in diary(bench)]
    assert bench.json("status")["name"] == "Bath [2J room"


def test_a_comma_before_three_digits_is_taken_only_where_something_tells(bench):
    assert "write 101.325 or 101325" in bench("enter", "pressure", "101,325", status=2)
    assert "101.325 kPa" in bench("enter", "gauge", "101,325")
    assert "23.456 °C" in bench("enter", "room", "23,456")
    assert "101.325 Pa" in bench("enter", "pressure=101,325", "room=23,5")
    assert "101.326 Pa" in bench("enter", "pressure", "101,326")
    bench("enter", "pressure", "101325")
    assert "thousands" in bench("enter", "pressure", "101,325", status=2)


@pytest.mark.parametrize(
    ("start", "rows"),
    [
        ("-1 h", 3),
        ("1h30", 6),
        ("1:30", 6),
        ("16:00", 5),
        ("05.03.2024 17:00", 3),
        ("3/5/2024 17:00", 3),
        ("5-Mar-2024", 9),
    ],
)
def test_an_export_begins_where_it_is_told(shell, start, rows):
    lines = [f"2024-03-05 {14 + i // 2}:{i % 2 * 3}0,{i}" for i in range(9)]
    (shell.path / "log.csv").write_text("\n".join(["Time,a (V)", *lines]))
    shell("import", "log.csv", "-o", "log.bench")
    shell("export", "log.bench", "--from", start, "-o", "part.csv")
    assert shell.json("import", "part.csv")["rows"] == rows


def test_check_and_convert_doubt_a_comma_too(shell):
    shell.folder.config.write_text(CONFIG.replace('"°C"', '"C"') + '[constant]\nshunt = "1,000 ohm"', encoding="utf-8")
    said = shell("check")
    assert "constant.shunt: the comma of 1,000" in said and "its unit is coulombs" in said
    assert "write 1.000 or 1000" in shell("convert", "K", "1,000 °C", status=2)
    assert shell("convert", "K", "4,096 mV").startswith("99.99")
