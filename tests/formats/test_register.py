"""register-1.sqlite was written in format 1, for the example's first thermometer, and is never written again."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from thermobench.core.errors import InputError


@pytest.fixture
def register(laboratory):
    laboratory.register.mkdir()
    return shutil.copy(Path(__file__).with_name("register-1.sqlite"), laboratory.register / "register.sqlite")


def test_format_1_is_listed_restored_verified_and_amended(laboratory, shell, register):
    assert [(each["number"], each["serial"]) for each in shell.json("certificates")] == [("T-2026-0001", "P-77")]
    shell("certificates", "--restore", "T-2026-0001")
    assert "unchanged" in shell("verify", "certificates/T-2026-0001.pdf")
    (amended,) = laboratory.issue(amend="T-2026-0001", reason="to try it")
    assert amended.item == "first" and amended.number != "T-2026-0001"


def test_a_later_format_asks_for_an_upgrade(laboratory, register):
    with closing(sqlite3.connect(register)) as db:
        db.execute("PRAGMA user_version = 99")
    with pytest.raises(InputError, match="upgrade"):
        laboratory.issue()
