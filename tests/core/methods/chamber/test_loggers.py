"""A chamber from the logs of two loggers, whose clocks and periods differ."""

import datetime
import math

import pytest
from pytest import approx
from studies import failed, reduce_written, result

from thermobench.core.errors import InputError

BEGAN = datetime.datetime(2026, 1, 14, 8)
STUDY = """method = "chamber"
display_resolution = "0.01 K"
[[logger]]
run = "first.bench"
channels = { centre = "Probe 1", top = "Probe 2" }
certificate = { expanded = 0.1, k = 2, unit = "K" }
[[logger]]
run = "second.bench"
clock_ahead = "7 min"
channels = { bottom = "Probe 1" }
certificate = { expanded = 0.4, k = 2, unit = "K" }
[[point]]
set_point = "37 °C"
display = "37 °C"
start = 2026-01-14T08:20:00
stop = 2026-01-14T09:00:00
door_closed = 2026-01-14T09:03:00
"""


def air(minute):
    """The door is opened just after the steady readings end."""
    return 37.1 + 0.1 * math.sin(minute * math.pi / 2) - (max(69.5 - minute, 0) if minute > 60.2 else 0)


@pytest.fixture
def loggers(shell):
    def write(name, period, ahead, offsets):
        rows = ["Date and time," + ",".join(f"Probe {n} (°C)" for n in range(1, len(offsets) + 1))]
        for minute in (period * n for n in range(int(90 / period))):
            shown = BEGAN + datetime.timedelta(minutes=minute + ahead)
            rows.append(f"{shown}," + ",".join(f"{air(minute) + each:.3f}" for each in offsets))
        (shell.path / f"{name}.csv").write_text("\n".join(rows), encoding="utf-8")
        shell("import", f"{name}.csv", "-o", f"{name}.bench")

    write("first", 1, 0, (0, 0.3))
    write("second", 0.5, 7, (-0.4,))
    return shell.path


def test_each_logger_has_its_own_clock_and_certificate(loggers):
    reduction = reduce_written(loggers, STUDY)
    assert [result(reduction, name).value for name in ("correction", "gradient")] == approx([0.1, 0.7], abs=1e-3)
    assert result(reduction, "temperature", "37 °C, bottom").u == approx(0.2, rel=0.05)
    assert result(reduction, "temperature", "37 °C, top").u == approx(0.05, rel=0.2)
    assert result(reduction, "correction").u ** 2 == approx(0.2**2 + (0.4**2 + 0.1**2) / 3, rel=0.02)  # the poorer one
    assert result(reduction, "recovery_time").value == approx(330, abs=30)
    assert list(failed(reduction)) == ["enough_places"]
    # A clock that is wrong the other way takes the opened door into the steady readings.
    assert "bottom went" in failed(reduce_written(loggers, STUDY.replace('"7 min"', '"12 min"')))["settled"]


def test_a_calibration_that_was_applied_to_a_log_corrects_it_and_enters_the_budget(loggers, shell):
    points = "reference (°C),Probe 1 (°C)\n" + "".join(f"{t},{t + 0.25}\n" for t in (20, 30, 40, 50))
    keys = 'method = "calibration"\npoints = "points.csv"\ncertificate = { expanded = 0.06, k = 2, unit = "K" }'
    reduce_written(loggers, keys, points=points)
    shell("calibration", "save", "mine", "study.toml")
    shell("calibration", "apply", "mine", "--run", "second.bench")
    reduction = reduce_written(loggers, STUDY.replace('certificate = { expanded = 0.4, k = 2, unit = "K" }', ""))
    bottom = result(reduction, "temperature", "37 °C, bottom")
    assert bottom.value == approx(36.45, abs=1e-3) and 0.03 <= bottom.u < 0.05
    assert "thermometers_calibrated" not in failed(reduction)


def test_bad_input_names_its_cause(loggers):
    for old, new, words in [
        ("first.bench", "first.csv", "thermobench import first.csv -o first.bench"),
        ('top = "Probe 2"', 'top = "Probe 3"', "no channel 'Probe 3'"),
        ('top = "Probe 2"', 'top = "Probe 1"', "Probe 1 of first.bench"),
        ("bottom =", "top =", "top"),
        ("centre =", "middle =", "centre"),
        ('"7 min"', '"3 h"', "'bottom' has fewer than two readings"),
        ("2026-01-14T08:20:00", '"20 min"', "true date and time"),
    ]:
        with pytest.raises(InputError, match=words):
            reduce_written(loggers, STUDY.replace(old, new))
