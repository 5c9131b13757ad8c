import math
import re
import shutil
import subprocess
import zipfile

import numpy as np
import openpyxl
import pytest
from paths import EXAMPLES

from thermobench.core.methods.reducing import reduce_study
from thermobench.core.report.digest import Digest
from thermobench.core.report.report_data import ReportData
from thermobench.core.report.workbook import write_workbook
from thermobench.core.report.writing import write_report
from thermobench.core.results.study import Study, Worksheet
from thermobench.core.uncertainty.model import FUNCTIONS, Input, Step, correlate, total, weighted

STUDY = """
method = "budget"
coverage.probability = 0.95
[model]
common = "a * exact"
ratio = "(common + b) / (common - c)"
square = "-(b - 5) ** 2 + a ** c + sqrt(zero)"
[input]
a = {{ value = {a}, u = {u}, dof = 5 }}
b = {{ value = 3.0, u = 0.2, dof = 9 }}
c = {{ value = 0.5, half_width = 0.1 }}
exact = {{ value = 1.5, u = {exact} }}
zero = {{ value = 0, u = 0 }}
[[correlation]]
between = ["a", "b"]
r = {r}
"""
WRITTEN = {"a": 2.0, "u": 0.1, "exact": 0, "r": -0.4}


def both(folder, text, name="study"):
    (study := folder / f"{name}.toml").write_text(text, encoding="utf-8")
    write_report(study, folder / f"{name}.xlsx")
    return folder / f"{name}.xlsx", reduce_study(study).results


@pytest.mark.parametrize(
    "name",
    ["budget-end-gauge", "budget-impedance", "calibration-line", "heat-flow-meter", "plate-irmm440", "zone-furnace"],
)
def test_formulas_and_saved_values_give_our_numbers(tmp_path, spreadsheet, name):
    study = EXAMPLES / name / "study.toml"
    write_report(study, tmp_path / "budgets.xlsx")
    sheets = spreadsheet(tmp_path / "budgets.xlsx")
    sheets.require(reduce_study(study).results)
    require_saved_values(sheets, tmp_path / "budgets.xlsx")


def require_saved_values(sheets, path):
    saved = openpyxl.load_workbook(path, data_only=True)
    for sheet in sheets.book:
        for cell in (cell for row in sheet.iter_rows() for cell in row if cell.data_type == "f"):
            expected, found = sheets.value(sheet.title, cell.coordinate), saved[sheet.title][cell.coordinate].value
            assert found == expected or found == pytest.approx(expected, rel=1e-6, abs=1e-12)


def test_a_budget_sheet_has_the_rows_of_our_budget(tmp_path, spreadsheet):
    study = EXAMPLES / "plate-irmm440/study.toml"
    write_report(study, tmp_path / "budgets.xlsx")
    sheets = spreadsheet(tmp_path / "budgets.xlsx")
    for line, row in enumerate((row for row in reduce_study(study).results[0].budget.rows if row.node), 5):
        found = [sheets.value("1 conductivity 35", f"{column}{line}") for column in "ABDGHI"]
        assert found == pytest.approx([row.name, row.value, row.u, row.sensitivity, row.contribution, row.share])


def test_changes_act_through_shared_and_correlated_inputs(tmp_path, spreadsheet):
    path, results = both(tmp_path, STUDY.format(**WRITTEN))
    sheets = spreadsheet(path)
    sheets.require(results)
    assert sheets.value("Results", "J5") == "as reported"
    sheets.change("Inputs", "a", B=3.5, D=0.3)
    sheets.change("Inputs", "exact", D=0.05)
    sheets.book["Correlations"]["C5"] = 0.7
    sheets.require(both(tmp_path, STUDY.format(a=3.5, u=0.3, exact=0.05, r=0.7), "changed")[1])
    assert sheets.value("Results", "J5") == "CHANGED"


def test_every_function_has_its_derivative(tmp_path, spreadsheet):
    formulas = "\n".join(f'of_{name} = "{name}(x) + abs(-x)"' for name in FUNCTIONS if name[0].isalpha())
    text = f'method = "budget"\n[model]\n{formulas}\n[input]\nx = {{ value = 0.3, u = 0.01 }}'
    sheets = spreadsheet(both(tmp_path, text)[0])
    sheets.change("Inputs", "x", B=0.6)
    sheets.require(both(tmp_path, text.replace("0.3", "0.6"), "changed")[1])


def test_a_long_formula_is_split_among_cells(tmp_path, spreadsheet):
    names = [f"x{i}" for i in range(25)]
    inputs = "\n".join(f"{name} = {{ value = {1 + i / 100}, u = 0.01 }}" for i, name in enumerate(names))
    path, results = both(
        tmp_path, f'method = "budget"\n[model]\ny = "{" / ".join(f"exp({name})" for name in names)}"\n[input]\n{inputs}'
    )
    sheets = spreadsheet(path)
    assert "Workings" in sheets.book
    sheets.require(results)


def test_a_numerical_solution_is_linearised_and_says_so(tmp_path, spreadsheet):
    study = EXAMPLES / "installation-pipe/study.toml"
    write_report(study, tmp_path / "budgets.xlsx")
    sheets = spreadsheet(tmp_path / "budgets.xlsx")
    sheets.require(reduce_study(study).results, rel=1e-7)
    assert any("LINEARISED" in (cell.value or "") for cell in sheets.book["Results"]["N"])


def test_text_stays_text(tmp_path, spreadsheet):
    texts = ["=1+1", "{=A1}", "<r><t>x</t></r>", "https://example.org", "_x0041_"]
    terms = "".join(f'[[term]]\nname = "{text}"\nu = 0.1\nunit = "mW/(m K)"\n' for text in texts)
    shutil.copy(EXAMPLES / "plate-irmm440/states.csv", tmp_path)
    study = (EXAMPLES / "plate-irmm440/study.toml").read_text(encoding="utf-8")
    study = study.replace('"35"', '"\'[a]:*?/\\\\!\\"&P a very long name\'"').replace(
        "IRMM-440 glass", "=2+2\\u001b\\u0000"
    )
    path, results = both(tmp_path, f'{study}\n{terms}\n[report]\noperator = "@SUM(1)"')
    sheets = spreadsheet(path)
    sheets.require(results)
    written = {
        cell.value for sheet in sheets.book for row in sheet.iter_rows() for cell in row if cell.data_type == "s"
    }
    assert written >= {*texts[:-1], "@SUM(1)", "=2+2   fibre board"}
    assert all(cell.hyperlink.target is None for row in sheets.book.worksheets[2] for cell in row if cell.hyperlink)


def recalculate_in_libreoffice(sheets, tmp_path):
    if not shutil.which("soffice"):
        pytest.skip("LibreOffice is not installed")
    sheets.book.save(tmp_path / "edited.xlsx")  # without the saved values
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", "done", "edited.xlsx"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, timeout=200)
    sheets.book = openpyxl.load_workbook(tmp_path / "done/edited.xlsx", data_only=True)
    sheets.forget()


def test_libreoffice_agrees_after_a_change(tmp_path, spreadsheet):
    sheets = spreadsheet(both(tmp_path, STUDY.format(**WRITTEN))[0])
    sheets.change("Inputs", "a", B=3.5, D=0.3)
    recalculate_in_libreoffice(sheets, tmp_path)
    sheets.require(both(tmp_path, STUDY.format(**WRITTEN | {"a": 3.5, "u": 0.3}), "changed")[1])


CALIBRATION = """
method = "calibration"
points = "points.csv"
coverage.probability = 0.95
certificate = [{ at = "0 °C", u = 0.01, dof = 9, unit = "K" }, { at = "200 °C", u = 0.03, dof = 9, unit = "K" }]
drift = { half_width = 0.01, unit = "K" }
"""


def calibration(folder, sensors, points, keys="", scatter=0.004):
    noise = np.random.default_rng(1).normal(0, 0.005, (points, sensors))
    lines = [",".join(["reference (°C)", "scatter (K)", *(f"tc{n} (°C)" for n in range(sensors))])]
    for row, (celsius, errors) in enumerate(zip(np.linspace(0, 200, points), noise, strict=True)):
        readings = (f"{1.001 * celsius + error:.4f}" for error in errors)
        lines.append(",".join([f"{celsius:.4f}", f"{scatter if row == 0 else 0.004}", *readings]))
    (folder / "points.csv").write_text("\n".join(lines), encoding="utf-8")
    return both(folder, CALIBRATION + keys, f"{sensors}x{points} {scatter}")


@pytest.mark.parametrize("keys", ["", 'fit = "none"'])
def test_a_calibration_grows_no_faster_than_its_readings(tmp_path, keys):
    def cells(sensors, points):
        with zipfile.ZipFile(calibration(tmp_path, sensors, points, keys)[0]) as book:
            return sum(book.read(name).count(b"<c ") for name in book.namelist())

    least = cells(2, 8)
    assert cells(2, 24) <= 3 * least
    assert cells(6, 8) <= 3 * least


@pytest.mark.parametrize("keys", ["degree = 0", 'degree = 2\nfaces.hot = ["tc0", "tc1"]', "degree = 8"])
def test_a_change_acts_through_the_sums_that_budgets_share(tmp_path, spreadsheet, keys):
    keys = f'report_at = ["5 °C", "120 °C"]\n{keys}'
    path, results = calibration(tmp_path, 2, 12, keys)
    sheets = spreadsheet(path)
    assert "Sums" in sheets.book
    sheets.require(results, rel=1e-7)
    require_saved_values(sheets, path)
    inputs = sheets.book["Inputs"]
    scatters = [row[0].row for row in inputs.iter_rows(min_row=4) if row[0].value == "scatter"]
    for row in scatters[::12]:  # each sensor's first point
        inputs[f"D{row}"] = 0.5
    sheets.forget()
    changed = calibration(tmp_path, 2, 12, keys, scatter=0.5)[1]
    sheets.require(changed, rel=1e-7)
    if "faces" in keys and shutil.which("soffice"):
        recalculate_in_libreoffice(sheets, tmp_path)
        sheets.require(changed, rel=1e-7)


@pytest.mark.parametrize("count", [2, 30, 70])
def test_inputs_of_a_shared_sum_may_be_correlated_or_act_beside_it(tmp_path, spreadsheet, count):
    inputs = [Input(f"x{n}", 1.0 + n, 0.1 + n / 50, dof=4 + n if n % 3 else math.inf) for n in range(10)]
    correlate(inputs[3:5], np.array([[1, 0.6], [0.6, 1]]))
    sums = [weighted(weights, inputs) for weights in np.random.default_rng(1).normal(size=(count, 10))]
    inner = Step("inner", total(sums) * inputs[1] + inputs[3], "")
    outer = Step("outer", inner * sums[0] - inputs[1] + inputs[2] + weighted(range(1, count + 1), sums), "")
    nested = weighted(range(1, 9), [inner, outer, *inputs[:6]])
    sheet = Worksheet(Study(method="budget"))
    for step in (inner, outer, Step("square", nested * nested, "")):
        sheet.report(step)
    write_workbook(ReportData(tmp_path, sheet.reduction, {}, [], Digest([])), tmp_path / "budgets.xlsx")
    sheets = spreadsheet(tmp_path / "budgets.xlsx")
    sheets.require(sheet.reduction.results)
    require_saved_values(sheets, tmp_path / "budgets.xlsx")
    if count == 30 and shutil.which("soffice"):
        recalculate_in_libreoffice(sheets, tmp_path)
        sheets.require(sheet.reduction.results)


def test_every_sheet_is_set_up_for_printing(tmp_path, spreadsheet):
    long = "a remark that goes on " * 30
    path, _ = calibration(tmp_path, 2, 8, f'title = "Bath 2"\nreport = {{ number = "26-1", remarks = "{long}" }}')
    book = spreadsheet(path).book
    for sheet in book:
        assert sheet.sheet_properties.pageSetUpPr.fitToPage and sheet.page_setup.fitToHeight == 0
        assert sheet.oddHeader.left.text == "26-1 · Bath 2"
        assert sheet.oddFooter.right.text == "Page &P of &N"
        repeated = sheet[f"A{sheet.print_title_rows.rpartition('$')[2]}"].value
        assert repeated in ("result", "input", "quantity", "budget", sheet["A1"].value)
    (remark,) = (row[1] for row in book["Record"].iter_rows() if row[0].value == "Remarks")
    assert remark.alignment.wrap_text and book["Record"].row_dimensions[remark.row].height > 45


@pytest.mark.parametrize(
    ("title", "written"),
    [
        ("R&D &P <b>", "R&&D &&P &lt;b&gt;"),
        ("B&G &[Picture]", "B&&&B&BG &&&B&B[Picture]"),
        ("&" * 300, "&" * 100 + "…"),
    ],
)
def test_text_stays_text_in_a_header(tmp_path, title, written):
    path, _ = both(tmp_path, f'title = "{title}"\n{STUDY.format(**WRITTEN)}')
    with zipfile.ZipFile(path) as book:
        sheet = book.read("xl/worksheets/sheet1.xml").decode().replace("&amp;", "&")
    assert re.search("<oddHeader>(.*?)(&R&B.*FAILED)?</oddHeader>", sheet)[1] == f"&L{written}"
