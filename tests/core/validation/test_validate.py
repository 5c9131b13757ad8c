import html
import json
import shutil
import subprocess
import sys
import tomllib
import zipfile
from decimal import Decimal

import numpy as np
import pytest
from click.testing import CliRunner
from paths import ROOT

from thermobench.core.errors import BenchError
from thermobench.core.methods.catalogue import METHODS, published_folder
from thermobench.core.results.reduction import Result
from thermobench.core.sensors.thermocouple import Thermocouple
from thermobench.core.validation import sensor_cases, validating
from thermobench.core.validation.method_cases import work_case
from thermobench.core.validation.record import write_record
from thermobench.tui.cli.validating import validate as command

CASES = [folder for name in METHODS for folder in sorted(published_folder(name).glob("*/"))]


@pytest.fixture(scope="module")
def validation():
    return validating.validate()


@pytest.fixture
def case(tmp_path):
    return shutil.copytree(published_folder("budget") / "end-gauge", tmp_path / "case")


def changed(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new), encoding="utf-8")


def test_every_case_agrees_and_every_method_is_accounted_for(validation):
    assert [case.title for case in validation.cases if not case.agrees] == []
    assert sorted(validation.methods_without_case) == [
        "chamber",
        "control chart",
        "declared value",
        "hot wire",
        "installation",
        "step response",
    ]
    subjects = {case.subject for case in validation.cases} | set(validation.methods_without_case)
    assert subjects == {sensor_cases.SUBJECT, *(name.replace("-", " ") for name in METHODS)}


@pytest.mark.parametrize("folder", CASES, ids=lambda folder: folder.name)
def test_a_tolerance_wider_than_the_last_digit_has_its_reason(folder):
    published = tomllib.loads((folder / "expected.toml").read_text(encoding="utf-8"))
    for each in published["expected"]:
        assert each.get("tolerance", 0) <= 10.0 ** Decimal(each["value"]).as_tuple().exponent or published["remark"]


@pytest.mark.parametrize("ending", [".html", ".md", ".txt"])
def test_the_record_says_what_was_found_with_what_and_where(validation, tmp_path, ending):
    write_record(validation, path := tmp_path / f"record{ending}")
    text = html.unescape(path.read_text(encoding="utf-8")).replace("\\", "")
    stated = [f"numpy {np.__version__}", f"Python {sys.version.split()[0]}", validation.computer["system"]]
    stated += ["JCGM 100:2008, H.1", "50000838", "31.66", "NOT VALIDATED", "Accepted for use by", "IEC 60751"]
    assert [each for each in stated if each not in text] == []
    assert "DISAGREE" not in text


def test_a_program_that_is_one_per_cent_wrong_fails_and_still_writes_its_record(validation, monkeypatch, tmp_path):
    monkeypatch.setattr(Result, "value", property(lambda result: 1.01 * result.budget.value))
    done = CliRunner().invoke(command, ["-o", str(tmp_path / "record.json")])
    assert done.exit_code == 1
    assert "DISAGREES" in done.output and "50500846" in done.output
    record = json.loads((tmp_path / "record.json").read_text(encoding="utf-8"))
    assert not record["agrees"]
    assert {case["subject"] for case in record["cases"] if not case["agrees"]} == {
        each.subject for each in validation.cases
    } - {sensor_cases.SUBJECT}


@pytest.mark.parametrize(("direction", "error"), [("signal", 2e-6), ("temperature", 0.1), ("temperature", np.nan)])
def test_one_wrong_row_of_a_sensors_table_is_found(monkeypatch, direction, error):
    right = getattr(Thermocouple, direction)

    def wrong(couple, given):
        return right(couple, given) + np.where(np.arange(len(given)) == 50, error, 0.0)

    monkeypatch.setattr(Thermocouple, direction, wrong)
    assert [case.agrees for case in sensor_cases.work_sensor_tables()] == [False, True, True]


@pytest.mark.parametrize(
    ("file", "old", "new", "fault"),
    [
        ("study.toml", "value = 215", "value = 217", ""),
        ("study.toml", "length = ", "other = ", ""),
        ("expected.toml", 'unit = "nm"', 'unit = "K"', ""),
        ("study.toml", '"budget"', '"nothing"', "unknown method"),
        ("expected.toml", '"32"', '"thirty"', "digits that were published"),
    ],
)
def test_a_case_that_is_off_or_cannot_be_worked_disagrees(case, file, old, new, fault):
    assert work_case("budget", case).agrees
    changed(case / file, old, new)
    outcome = work_case("budget", case)
    assert not outcome.agrees and fault in outcome.fault


def test_no_cases_are_no_agreement(monkeypatch, tmp_path):
    monkeypatch.setattr(validating, "published_folder", lambda name: tmp_path)
    with pytest.raises(BenchError, match="lacks the published cases"):
        validating.validate()


def test_the_command_prints_a_summary_and_refuses_bad_input(shell):
    assert "published cases agree" in shell("validate")
    assert "endings" in shell("validate", "-o", "record.doc", status=2)
    assert "no such folder" in shell("validate", "-o", "nowhere/record.html", status=2)
    (shell.path / "old.html").write_text("old")
    assert "--force" in shell("validate", "-o", "old.html", status=2)
    assert [path.name for path in shell.path.iterdir()] == ["old.html"]


@pytest.mark.slow
def test_it_works_from_an_installed_wheel(validation, tmp_path):
    source, site, empty = tmp_path / "source", tmp_path / "site", tmp_path / "empty"
    for name in ("core", "drivers", "tui", "examples"):
        shutil.copytree(ROOT / name, source / name, symlinks=True, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    pip = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
    subprocess.run([*pip, "wheel", "--no-deps", "-w", tmp_path, source], check=True, timeout=300)
    shutil.rmtree(source)
    (wheel,) = tmp_path.glob("*.whl")
    assert not [name for name in zipfile.ZipFile(wheel).namelist() if "examples" in name]
    subprocess.run([*pip, "install", "--no-deps", "--target", site, wheel], check=True, timeout=300)
    empty.mkdir()
    # With -S no .pth file is read, so the libraries are found and this repository's editable installation is not.
    libraries = [path for path in sys.path if path.endswith("-packages")]
    installed = [sys.executable, "-S", site / "bin/thermobench", "validate", "--json", "-o", "record.html"]
    variables = {"PYTHONPATH": ":".join([str(site), *libraries])}
    done = subprocess.run(installed, cwd=empty, env=variables, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["cases_sha256"] == validation.cases_sha256
    assert validation.verdict in (empty / "record.html").read_text(encoding="utf-8")
