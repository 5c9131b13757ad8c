"""calibration-1.json was written in format 1, and is never written again. Its points are those of JCGM 100, H.3."""

import math
from pathlib import Path

import pytest
from pytest import approx

from thermobench.core.errors import InputError
from thermobench.core.run.calibrations import load_calibrations

SAVED = Path(__file__).with_name("calibration-1.json")


def test_format_1_opens():
    saved = load_calibrations(SAVED)["thermometer"]
    assert (saved.date, saved.dof, [part.name for part in saved.components]) == (
        "2026-01-05",
        9,
        ["certificate", "drift"],
    )
    assert saved.temperature(30.0) - 30 == approx(-0.1493768)
    assert saved.u(30.0) == approx(math.hypot(0.0041386, 0.01, 0.01 / math.sqrt(3)))


def test_a_later_format_asks_for_an_upgrade(tmp_path):
    (later := tmp_path / "later.json").write_bytes(SAVED.read_bytes().replace(b'"format": 1', b'"format": 99'))
    with pytest.raises(InputError, match="upgrade"):
        load_calibrations(later)


def test_format_2_opens():
    """A bow of 0.3 K under a straight line, and a reference whose uncertainty varies."""
    saved = load_calibrations(SAVED.with_name("calibration-2.json"))["probe"]
    assert [each.name for each in saved.allowances] == ["certificate", "misfit"]
    assert (saved.temperature(100.0), saved.u(100.0)) == approx((99.825, 0.111), abs=0.001)
