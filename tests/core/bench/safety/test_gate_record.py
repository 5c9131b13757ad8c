import json
import os
from contextlib import closing

import pytest

from thermobench.core.store import gate_record
from thermobench.core.store.gate_record import (
    GateFile,
    GateRecord,
    GateState,
    Setting,
    not_confirmed,
    read_gate_record,
)

FULL = GateRecord("first", "too hot", True, {"bath": "silent"}, {"heater": Setting(1, "hot", 2, 3, 4)}, {"heater": "x"})


@pytest.fixture
def path(tmp_path):
    return tmp_path / "gate.json"


@pytest.fixture
def file(path):
    with closing(GateFile(path)) as opened:
        yield opened


@pytest.fixture(autouse=True)
def pauses(monkeypatch):
    taken = []
    monkeypatch.setattr(gate_record.time, "sleep", taken.append)
    return taken


def test_the_gravest_state_is_the_one_shown():
    records = [GateRecord(), GateRecord(trip="hot"), GateRecord(trip="hot", stopping=True), FULL]
    assert [each.state for each in records] == list(GateState)


def test_the_alarm_names_each_output_and_each_reason_once():
    text = not_confirmed({"heater": "no supply", "guard": "no supply", "bath": "no bath"})
    assert text == "NOT CONFIRMED OFF: heater, guard, bath. SWITCH IT OFF BY HAND (no supply; no bath)"


def test_a_record_is_read_as_it_was_written(path, file):
    file.write(FULL)
    with closing(GateFile(path)) as again:
        assert read_gate_record(path) == again.record == file.record == FULL


def test_the_file_keeps_its_size_so_that_a_full_disk_does_not_matter(path, file):
    file.write(GateRecord("x" * 20000))
    assert read_gate_record(path).run == "x" * 20000
    file.write(GateRecord(unconfirmed={"heater": "y" * 20000}))
    assert path.stat().st_size == 16384 and path.read_bytes().startswith(b"{")
    assert read_gate_record(path).unconfirmed == {"heater": "y" * 300}


def test_only_the_umask_keeps_other_operators_from_the_file(path):
    before = os.umask(0)
    try:
        GateFile(path).close()
    finally:
        os.umask(before)
    assert path.stat().st_mode & 0o777 == 0o666


def test_an_absent_record_names_no_run_at_once(path, pauses):
    assert read_gate_record(path) == GateRecord() and pauses == []


@pytest.mark.parametrize("text", ["", '{"run": "first"', '{"run": "first"}', '{"settings": {}, "colour": 1}', "[]"])
def test_a_damaged_record_names_no_run_after_a_short_wait(path, pauses, text):
    path.write_text(text)
    assert read_gate_record(path) == GateRecord() and pauses == [0.01] * 3


def test_a_record_caught_half_written_is_read_again(path, monkeypatch):
    path.write_text('{"run": ')
    whole = json.dumps({"run": "first", "settings": {}})
    monkeypatch.setattr(gate_record.time, "sleep", lambda _: path.write_text(whole))
    assert read_gate_record(path) == GateRecord("first")


def fail(*_):
    raise OSError("no space left")


@pytest.mark.parametrize("write", [fail, lambda *_: 10], ids=["failed", "short"])
def test_a_write_that_fails_leaves_no_old_record_to_resume_from(path, file, monkeypatch, write):
    file.write(FULL)
    monkeypatch.setattr(os, "pwrite", write)
    file.write(GateRecord(trip="too hot"))
    assert path.read_bytes() == b"" and file.record.trip == "too hot"


def test_a_sync_reaches_the_disk(path, file, monkeypatch):
    synced = []
    monkeypatch.setattr(os, "fsync", lambda descriptor: synced.append(os.fstat(descriptor).st_ino))
    file.sync()
    assert synced == [path.stat().st_ino]


def test_a_file_that_cannot_be_opened_keeps_its_record_in_memory(tmp_path, capfd):
    with closing(GateFile(tmp_path / "absent" / "gate.json")) as file:
        file.write(FULL)
    assert file.record == FULL and capfd.readouterr().out == ""


def test_a_file_that_cannot_be_opened_can_be_synced(tmp_path):
    with closing(GateFile(tmp_path / "absent" / "gate.json")) as file:
        file.sync()
    assert file.record == GateRecord()


def test_a_closed_file_is_not_written(path, file, capfd):
    file.write(FULL)
    file.close()
    file.write(GateRecord())
    assert read_gate_record(path) == FULL and capfd.readouterr().out == ""


def test_a_disk_that_cannot_sync_stops_nothing(file, monkeypatch):
    def fail(descriptor):
        raise OSError("input/output error")

    monkeypatch.setattr("os.fsync", fail)
    file.write(FULL)
    file.sync()
    assert file.record == FULL
