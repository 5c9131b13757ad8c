import shutil
import subprocess

import openpyxl
import pytest
from paths import EXAMPLES

from thermobench.core.methods.reducing import reduce_study
from thermobench.core.report.writing import write_report
from thermobench.core.uncertainty.model import FUNCTIONS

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
    saved = openpyxl.load_workbook(tmp_path / "budgets.xlsx", data_only=True)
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


@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")
def test_libreoffice_agrees_after_a_change(tmp_path, spreadsheet):
    sheets = spreadsheet(both(tmp_path, STUDY.format(**WRITTEN))[0])
    sheets.change("Inputs", "a", B=3.5, D=0.3)
    sheets.book.save(tmp_path / "edited.xlsx")  # without the saved values
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", "done", "edited.xlsx"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, timeout=200)
    sheets.book = openpyxl.load_workbook(tmp_path / "done/edited.xlsx", data_only=True)
    sheets.require(both(tmp_path, STUDY.format(**WRITTEN | {"a": 3.5, "u": 0.3}), "changed")[1])
