import html
import re
import shutil
import subprocess
from xml.etree import ElementTree

import pytest
from paths import EXAMPLES

from thermobench.core.errors import InputError
from thermobench.core.methods.reducing import reduce_file, reduce_study
from thermobench.core.report.figures import figure_svg
from thermobench.core.report.report_data import gather_report_data
from thermobench.core.report.writing import write_report
from thermobench.core.results.reduction import Figure, Series
from thermobench.core.store.requests import Enter, Note, StrikeEntry


def page_of(subject, folder):
    write_report(subject, folder / "report.html", replace=True)
    return (folder / "report.html").read_text(encoding="utf-8")


def heading(page):
    return re.search("<header>.*</header>", page, re.DOTALL)[0]


def recomputed(page, folder):
    command = html.unescape(re.search("<pre>(.*)</pre>", page, re.DOTALL)[1])
    if not all(shutil.which(program) for program in ("sha256sum", "sqlite3") if program in command):
        pytest.skip("sha256sum or sqlite3 is not installed")
    return subprocess.run(command, shell=True, cwd=folder, check=True, capture_output=True, text=True).stdout.split()[0]


@pytest.fixture
def study(tmp_path):
    return shutil.copytree(EXAMPLES / "plate-irmm440", tmp_path / "it's $HOME") / "study.toml"


@pytest.mark.parametrize("name", ["budget-mass", "calibration-line", "heat-flow-meter", "precision-sirstv"])
def test_a_page_holds_every_result_and_check_and_needs_no_other_file(tmp_path, name):
    page, reduction = page_of(EXAMPLES / name / "study.toml", tmp_path), reduce_study(EXAMPLES / name / "study.toml")
    for text in (*(each.statement for each in reduction.results), *(each.detail for each in reduction.checks)):
        assert text in html.unescape(page)
    assert re.findall(r'(?:src|href)="(?!#)(.{5})', page) == ["data:"] * len(reduction.figures)
    assert ("FAILED" in heading(page)) == (not all(check.passed for check in reduction.checks))
    assert "SIMULATED" not in page


def test_particulars_are_stated_as_text(study, tmp_path):
    assert "<td>Laboratory</td><td>not stated</td>" in page_of(study, tmp_path)
    with study.open("a", encoding="utf-8") as file:
        file.write('[report]\nlaboratory = "<script>x</script> {{ 7 * 7 }}"\nequipment = "Ђ\\u001b[2J\\u202e"')
    page = page_of(study, tmp_path)
    assert "&lt;script&gt;x&lt;/script&gt; {{ 7 * 7 }}" in page
    assert "<td>Ђ [2J </td>" in page


def test_labels_of_figures_are_not_mathematics():
    series = [Series(label, [0, 1], [1, 2]) for label in (r"$\nothing{$", "_<b>&\0", "温度")]
    svg = figure_svg(Figure("", "$x^2$", "y", series))
    assert {"$x^2$", r"$\nothing{$", "_<b>& ", "温度"} <= set(ElementTree.fromstring(svg).itertext())


def test_the_digest_follows_the_tables_and_can_be_recomputed(study, tmp_path):
    before, table = gather_report_data(study).digest.sha256, study.with_name("states.csv")
    table.write_bytes(table.read_bytes() + b"\n")
    page, after = page_of(study, tmp_path), gather_report_data(study).digest.sha256
    assert after != before
    assert f"<td>{after}</td>" in page
    assert recomputed(page, study.parent) == after


def test_the_digest_covers_tables_named_by_default_and_borrowed_studies(study):
    (study.parent / "readings.csv").write_text("day,reading (W/(m K))\n1,0.0331\n1,0.0332\n2,0.0334\n2,0.0333\n")
    precision = study.with_name("precision.toml")
    precision.write_text(
        'method = "precision"\nvalue = "reading"\nfactors = ["day"]\nmethod_uncertainty = { study = "study.toml" }'
    )
    names = {part.name for part in gather_report_data(precision).digest.parts}
    assert names == {"precision.toml", "readings.csv", "study.toml", "states.csv"}


@pytest.mark.slow
def test_a_live_run(rehearsal, shell, spreadsheet):
    bench = rehearsal(
        rig="heat-flow-meter", replace=[("[channel]\n", '[channel]\ntyped = { source = "manual", unit = "°C" }\n')]
    )
    run = bench.recorder.run.file.path
    assert "There is no result" in page_of(run, shell.path)
    bench.ask(Enter("typed", "31.25"))
    bench.run_plan()
    bench.ask(StrikeEntry("typed", "<wrong> meter"))
    bench.ask(Note("Дверь open"))
    page = page_of(run, shell.path)
    assert "SIMULATED DATA" in heading(page)
    assert re.search("typed = 31.25 °C, typed .* by simulator.*&lt;wrong&gt; meter", page)
    assert all(text in page for text in ("Дверь open", "KEITHLEY", "has not ended", "Approved by"))
    write_report(run, shell.path / "budgets.xlsx")
    sheets = spreadsheet(shell.path / "budgets.xlsx")
    sheets.require(reduce_file(run).results)
    assert all(
        "SIMULATED DATA" in sheet["A2"].value and "SIMULATED" in sheet.oddHeader.center.text for sheet in sheets.book
    )
    digest = gather_report_data(run).digest.sha256
    bench.run(60)
    bench.ask(Note("later"))
    assert gather_report_data(run).digest.sha256 != digest
    assert recomputed(page, run.parent) == digest


@pytest.mark.slow
def test_nothing_is_replaced_unasked_and_no_source_ever(study, shell):
    table = study.with_name("states.csv").rename(study.with_name("states.xlsx"))
    study.write_text(study.read_text(encoding="utf-8").replace("states.csv", table.name), encoding="utf-8")
    with pytest.raises(InputError, match="the results rest on this file"):
        write_report(study, table, replace=True)
    with pytest.raises(InputError, match="one of these endings"):
        write_report(study, shell.path / "report.doc")
    (shell.path / "old.xlsx").write_text("old")
    assert "--force" in shell("report", study, "-o", "old.xlsx", status=2)
    assert (shell.path / "old.xlsx").read_text() == "old"
    assert shell("report", study, "-o", "old.xlsx", "--force") == "Wrote old.xlsx.\n"
    assert not list(shell.path.glob(".*"))
