"""What stands against a certificate, its number, its amendment, and `verify`."""

import datetime
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest
from certificate_jobs import text_of
from paths import COMMAND

from thermobench.core.errors import InputError
from thermobench.core.report.certificates.issuing import Order, prove
from thermobench.core.report.certificates.laboratory import standards_due

ISSUE = ("issue", "study.toml", "--by", "the head")
TODAY = datetime.date.today()


def test_every_cause_is_named_and_no_number_is_used(laboratory, shell):
    laboratory.change(
        "study.toml", ('serial = "P-78"', ""), ("received = 2026-10-28", ""), ("procedure =", "remarks =")
    )
    laboratory.change("laboratory.toml", ("2031-06-30", "2026-11-01"), ("traceability =", "accreditation ="))
    said = shell("issue", "study.toml", status=2)
    causes = ("item.second.serial", "report.received", "report.procedure", "'reference' was overdue", "traceab", "--by")
    assert [cause for cause in causes if cause not in said] == []
    assert not laboratory.register.exists()


def test_a_standard_serves_on_its_last_day_however_late_the_certificate(laboratory):
    laboratory.change("laboratory.toml", ("2031-06-30", "2026-11-02"))
    assert len(laboratory.issue()) == 2


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("study.toml", '["reference"]', '["other"]', "no standard 'other'"),
        ("study.toml", "date = 2026-11-02", "", "date of the work is missing"),
        ("study.toml", "2026-11-02", "2999-01-01", "still to come"),
        ("study.toml", "2026-10-28", "2026-11-03", "after the work began"),
        ("study.toml", "[item.second]", "[item.secnod]", "item.secnod"),
        ("laboratory.toml", "due =", "calibrated = 2026-11-03\ndue =", "before its certificate"),
        ("laboratory.toml", "{serial:04}", "{serial.real}", "number"),
    ],
)
def test_what_cannot_be_true_is_refused(laboratory, name, old, new, message):
    laboratory.change(name, (old, new))
    with pytest.raises(InputError, match=message):
        laboratory.issue()


def test_a_failed_check_needs_a_reason_and_that_is_printed(laboratory, shell):
    laboratory.change("study.toml", ("certificate = {", "# certificate = {"))
    assert '--accept "reference_stated=REASON"' in shell(*ISSUE, status=2)
    assert "give the check and the reason" in shell(*ISSUE, "--accept", "reference_stated= ", status=2)
    assert "no such check has failed" in shell(*ISSUE, "--accept", "reference_stated=a", "--accept", "x=b", status=2)
    first, _ = shell.json(*ISSUE, "--accept", "reference_stated=it is within the zone")
    assert first["number"].endswith("0001") and set(first) == {"number", "item", "pdf", "dcc"}
    assert "accepted for this reason: it is within the zone" in text_of(first["pdf"])


def test_the_laboratory_is_found_in_a_folder_above(laboratory):
    (job := laboratory.folder / "jobs" / "17").mkdir(parents=True)
    for name in ("study.toml", "points.csv"):
        shutil.move(laboratory.folder / name, job)
    assert laboratory.issue(job / "study.toml")[0].pdf.parent == laboratory.register


def test_a_second_issue_replaces_nothing(laboratory, shell):
    first = laboratory.issue()[0]
    before = first.pdf.read_bytes()
    shell(*ISSUE)
    assert "issued certificates only" in shell("report", "study.toml", "-o", first.pdf, "--force", status=2)
    assert "issued certificates only" in shell(*ISSUE, "--draft", first.pdf, "--force", status=2)
    assert laboratory.serials() == [1, 2, 3, 4] and first.pdf.read_bytes() == before


def test_a_number_is_not_used_again_when_its_file_or_the_register_is_lost(laboratory, shell):
    _, second = laboratory.issue()
    before = second.pdf.read_bytes()
    second.pdf.unlink()
    assert laboratory.issue(only=["first"])[0].number.endswith("0003")
    shell("certificates", "--restore", second.number)
    assert second.pdf.read_bytes() == before
    (laboratory.register / "register.sqlite").unlink()
    assert laboratory.issue(only=["first"])[0].number.endswith("0004")


def test_an_older_numbering_is_carried_on(laboratory):
    laboratory.change("laboratory.toml", ('"T-{year}-{serial:04}"', '"{serial}/{yy}"\nfirst_serial = 118'))
    assert [each.number for each in laboratory.issue()] == [f"{serial}/{TODAY:%y}" for serial in (118, 119)]


def test_an_amendment_has_its_own_number_and_names_the_original(laboratory, shell):
    _, original = laboratory.issue()
    laboratory.change("study.toml", ("P-78", "P-87"))
    assert "go together" in shell(*ISSUE, "--amend", original.number, status=2)
    (amended,) = shell.json(*ISSUE, "--amend", original.number, "--reason", "two digits were swapped")
    text = text_of(amended["pdf"])
    assert (
        amended["number"].endswith("0003") and f"replaces {original.number}" in text and "digits were swapped" in text
    )
    assert f"REPLACED by {amended['number']}" in shell("verify", original.pdf)
    assert f"replaced by {amended['number']}" in shell("certificates")
    assert "amend that one" in shell(*ISSUE, "--amend", original.number, "--reason", "again", status=2)
    assert "T-1" in shell(*ISSUE, "--amend", "T-1", "--reason", "none such", status=2)


def test_verify_ties_a_pdf_to_its_entry_and_its_data(laboratory, shell):
    first, second = laboratory.issue()
    copy = shutil.copy(first.pdf, shell.path / "from the customer.pdf")
    assert f"is {first.number} for P-77" in shell("verify", copy)
    second.pdf.chmod(0o644)
    second.pdf.write_bytes(second.pdf.read_bytes() + b" ")
    assert "DIFFERS" in shell("verify", second.pdf, status=1)
    shell(*ISSUE, "--draft", "draft.pdf")
    assert "NOT in the register" in shell("verify", "draft.pdf", status=1)
    laboratory.change("points.csv", ("50.09", "50.08"))
    assert "points.csv has changed" in shell("verify", first.pdf, status=1)
    laboratory.change("points.csv", ("50.08", "50.09"))
    laboratory.change("study.toml", ("0.012", "0.011"))
    assert "study.toml has changed" in shell("verify", first.pdf, status=1)


def test_people_who_issue_at_once_neither_double_nor_skip_a_number(laboratory):
    people = [subprocess.Popen([COMMAND, *ISSUE], cwd=laboratory.folder, stdout=subprocess.PIPE) for _ in range(3)]
    assert [each.communicate(timeout=200) and each.returncode for each in people] == [0, 0, 0]
    assert laboratory.serials() == [1, 2, 3, 4, 5, 6]


KILLED = """
import os, signal, sys
from pathlib import Path
from thermobench.core.report.certificates import issuing, register

real, calls = getattr(register.Register, sys.argv[1]), []
def dying(*arguments):
    calls.append(real(*arguments))
    if len(calls) == int(sys.argv[2]):
        os.kill(os.getpid(), signal.SIGKILL)
setattr(register.Register, sys.argv[1], dying)
issuing.issue(issuing.prove(Path("study.toml"), issuing.Order("the head")))
"""


@pytest.mark.parametrize(
    ("after", "call", "serials"),
    [("prepare", 1, [1, 2]), ("add", 1, [1, 2]), ("add", 2, [1, 2]), ("write_files", 1, [1, 2, 3, 4])],
)
def test_a_kill_half_way_leaves_all_or_nothing(laboratory, after, call, serials):
    killed = subprocess.run([sys.executable, "-P", "-c", KILLED, after, str(call)], cwd=laboratory.folder, check=False)
    assert killed.returncode == -9
    laboratory.issue()
    assert laboratory.serials() == serials


def test_the_register_refuses_to_be_altered(laboratory):
    laboratory.issue()
    with closing(sqlite3.connect(laboratory.register / "register.sqlite")) as db:
        for statement in ("DELETE FROM certificate", "UPDATE certificate SET serial = serial + 9"):
            with pytest.raises(sqlite3.IntegrityError, match="never altered"):
                db.execute(statement)


@pytest.mark.parametrize(("days", "words"), [(-1, "is OVERDUE"), (0, "due today"), (30, "due in 30 days"), (31, None)])
def test_a_standard_that_is_due_or_nearly_is_told(laboratory, days, words):
    laboratory.change("laboratory.toml", ("2031-06-30", str(TODAY + datetime.timedelta(days))))
    said = standards_due(laboratory.folder, None)
    assert words in said[0] if words else said == []


def test_an_overdue_standard_shows_when_a_run_starts(laboratory, shell):
    laboratory.change("laboratory.toml", ("2031-06-30", "2020-01-01"))
    shell.configure(rig="calibration")
    assert "'reference' is OVERDUE" in shell("start")
    assert "OVERDUE" in shell.wait_until(lambda: (said := shell("status")) and "OVERDUE" in said and said)


def test_what_is_set_is_held_to_what_a_file_is(laboratory):
    with pytest.raises(InputError, match="corection"):
        laboratory.issue(changes=["conformity.result=corection"])
    assert "Order 1.10" in laboratory.texts(changes=["report.order=1.10"])[0]


def test_results_as_found_of_another_item_are_refused(laboratory):
    shutil.copy(laboratory.study, laboratory.folder / "before.toml")
    laboratory.change("study.toml", ('serial = "P-78"', 'serial = "P-99"\nas_found = "before.toml"'))
    with pytest.raises(InputError, match="are of P-78, and this item is P-99"):
        laboratory.issue()


def test_a_lost_register_and_a_shared_serial_number_are_told(laboratory):
    laboratory.issue()
    (laboratory.register / "register.sqlite").unlink()
    shared, lost = prove(laboratory.study, Order("the head", changes=["item.second.serial=P-77"])).cautions
    assert "serial number P-77" in shared and "register does not know T-" in lost
