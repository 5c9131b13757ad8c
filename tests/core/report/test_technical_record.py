import math
import re
import shutil

import numpy as np
import pytest
from paths import EXAMPLES, FORMATS

from thermobench.core.methods.reducing import reduce_study
from thermobench.core.quality import FRESH
from thermobench.core.report.document import Document, Drawing, Paragraph, Section, Table, plain_table
from thermobench.core.report.formatting import small
from thermobench.core.report.page import write_page
from thermobench.core.report.report_data import gather_report_data
from thermobench.core.report.technical_record import technical_record
from thermobench.core.report.text import as_markdown, as_text
from thermobench.core.sensors.its90 import Sprt, reference_ratio
from thermobench.core.sensors.platinum import CallendarVanDusen
from thermobench.core.sensors.thermistor import SteinhartHart
from thermobench.core.store.requests import Enter


def record_of(path):
    return technical_record(gather_report_data(path))


def blocks(document, title, kind):
    (section,) = (section for section in document.sections if section.title == title)
    return [block for block in section.blocks if isinstance(block, kind)]


def calibration(folder, keys, celsius, columns, unit="°C"):
    lines = [",".join(["reference (°C)", *(f"{name} ({unit})" for name in columns)])]
    lines += [",".join(f"{cell:.8f}" for cell in row) for row in zip(celsius, *columns.values(), strict=True)]
    (folder / "points.csv").write_text("\n".join(lines), encoding="utf-8")
    (folder / "study.toml").write_text(f'method = "calibration"\npoints = "points.csv"\n{keys}', encoding="utf-8")
    return folder / "study.toml"


def calculated(line, **symbols):
    """The right side of a printed equation, as a reader with a calculator would take it."""
    text = line.rpartition(" = ")[2].partition(", W ")[0].replace("−", "-").replace("W_Al", "Z")
    text = re.sub(r"ln (\w)", r"log(\1)", text)
    text = re.sub("[²³⁴⁵⁶⁷]", lambda power: f"**{'²³⁴⁵⁶⁷'.index(power[0]) + 2}", text)
    return eval(re.sub(r"(?<=[\w)]) (?=[A-Za-z(])", "*", text), {"log": math.log, **symbols})


@pytest.mark.parametrize("degree", [0, 1, 3])
def test_a_printed_correction_is_added_to_the_reading(tmp_path, degree):
    readings = np.linspace(-80, 20, 7)
    celsius = readings + np.polyval([1e-7, -2e-5, 0.003, -0.4][3 - degree :], readings)
    study = calibration(tmp_path, f"degree = {degree}", celsius, {"probe": readings})
    (table,), (_, legend) = (blocks(record_of(study), "Curves", kind) for kind in (Table, Paragraph))
    _, equation, span = table.rows[0].cells
    assert [t + calculated(equation, t=t) for t in readings] == pytest.approx(celsius, abs=1e-6)
    assert span == f"{celsius[0]:.2f} to {celsius[-1]:.2f} °C"
    assert "reference less reading" in legend.text and "c0 = (" in table.rows[0].note


def equation_of(folder, keys, sensor, celsius):
    ohms = sensor.signal(celsius)
    (equation,) = reduce_study(calibration(folder, keys, celsius, {"probe": ohms}, "ohm")).equations
    return equation.with_numbers.split("\n"), ohms


@pytest.mark.parametrize("celsius", [[-80, -40, 0, 50, 150], [-2, 50, 150]])
def test_a_printed_platinum_curve_gives_the_resistances(tmp_path, celsius):
    sensor = CallendarVanDusen(99.98, 3.91e-3, -6e-7, -3e-12 if celsius[0] < -5 else CallendarVanDusen().c)
    (warm, cold), ohms = equation_of(tmp_path, 'fit = "callendar-van-dusen"', sensor, celsius)
    assert [calculated(cold if t < 0 else warm, t=t) for t in celsius] == pytest.approx(ohms, abs=1e-6)


def test_a_printed_thermistor_curve_gives_the_temperatures(tmp_path):
    celsius = [0, 20, 40, 70]
    (line,), ohms = equation_of(tmp_path, 'fit = "steinhart-hart"', SteinhartHart.nominal(10000), celsius)
    assert [1 / calculated(line, R=r) - 273.15 for r in ohms] == pytest.approx(celsius, abs=1e-5)


@pytest.mark.parametrize(
    ("sub_range", "coefficients", "low", "high"),
    [
        ("O2-TPW", {"a": -1e-4, "b": 2e-5, "c1": 1e-6}, -215, 0),
        ("TPW-Ag", {"a": -1e-4, "b": 2e-5, "c": -3e-6, "d": 4e-5}, 1, 960),
        ("Ar-TPW + TPW-Zn", {"a_below": -1e-4, "b_below": 2e-5, "a_above": -2e-4, "b_above": 3e-5}, -180, 400),
    ],
)
def test_a_printed_deviation_function_gives_the_reference_ratios(tmp_path, sub_range, coefficients, low, high):
    celsius, keys = np.linspace(low, high, 12), f'fit = "its-90"\nsub_range = "{sub_range}"'
    (ratio, *lines), ohms = equation_of(tmp_path, keys, Sprt(25.5, sub_range, coefficients), celsius)
    w_al = calculated(lines.pop()) if lines[-1].startswith("W_Al") else None
    for t, r in zip(celsius, ohms, strict=True):
        w = calculated(ratio, R=r)
        line = next(line for line in lines if ("W ≥ 1" if w < 1 else "W < 1") not in line)
        assert w - calculated(line, W=w, Z=w_al) == pytest.approx(reference_ratio(t), abs=2e-8)


def test_the_printed_curves_of_a_plate_give_its_results():
    reduction = reduce_study(EXAMPLES / "plate-polystyrene/study.toml")
    equations = {each.subject: each.with_numbers for each in reduction.equations}
    results = {result.label: result.value for result in reduction.results}
    assert calculated(equations["conductivity"], T=296.15) == pytest.approx(results["conductivity [23 °C]"], rel=1e-7)
    drop = results["loss_offset [35]"] + 2 * results["power_slope [35]"] - 0.1 * results["imbalance_slope [35]"]
    assert calculated(equations["point 35"], P=2, V=-0.1) == pytest.approx(drop, rel=1e-6)


def test_many_budgets_stand_side_by_side_and_none_is_lost(tmp_path):
    celsius, noise = np.linspace(0, 100, 5), np.random.default_rng(1).normal(0, 0.003, (10, 5))
    keys = 'certificate = { expanded = 0.02, k = 2, unit = "K" }'
    study = calibration(tmp_path, keys, celsius, {f"tc_{n}": celsius + each for n, each in enumerate(noise)})
    document, results = record_of(study), reduce_study(study).budgeted
    together, *in_full = blocks(document, "Uncertainty budgets", Table)
    printed = {row.cells[0]: dict(zip(together.headings, row.cells, strict=True)) for row in together.rows}
    for result in results:
        contributions = {row.name: small(row.contribution, 3) for row in result.budget.rows}
        assert (contributions | {"u": small(result.u, 3)}).items() <= printed[result.point].items()
    assert max(results, key=lambda result: result.u).point in in_full[0].caption
    assert len(results) == 50 and len(in_full) < 5
    assert len(blocks(document, "Results", Table)[0].rows) == 50


@pytest.mark.parametrize("name", ["plate-irmm440-stepwise", "heat-flow-meter", "wire-repeats", "zone-furnace"])
def test_the_programs_keys_are_put_into_words(name):
    report = gather_report_data(EXAMPLES / name / "study.toml")
    text = as_text(technical_record(report))
    for check in report.reduction.checks:  # a mend names the key to give
        text = text.replace(check.detail, "")
    assert set(re.findall(r"\b[a-z]{2,}_\w+", text)) <= report.wording.users_names
    assert not {result.name for result in report.reduction.results} & report.wording.users_names


def test_a_users_names_stay_as_written():
    (budget,) = blocks(record_of(EXAMPLES / "budget-end-gauge/study.toml"), "Uncertainty budgets", Table)
    assert {"d_alpha", "d_theta"} <= {row.cells[0] for row in budget.rows}


@pytest.mark.parametrize(("states", "has_residuals"), [('"301", "303", "322"', False), (None, True)])
def test_an_exact_fit_has_no_plot_of_residuals(tmp_path, states, has_residuals):
    study = shutil.copytree(EXAMPLES / "plate-irmm440", tmp_path / "plate") / "study.toml"
    if states:
        text = re.sub(r"states = \[.*", f"states = [{states}]", study.read_text(encoding="utf-8"))
        study.write_text(text, encoding="utf-8")
    document = record_of(study)
    assert any("Residuals" in each.caption for each in blocks(document, "Figures", Drawing)) == has_residuals
    assert ("no residuals" in as_text(document)) != has_residuals


def test_each_state_of_a_run_is_drawn_against_time(rehearsal):
    bench = rehearsal('plan.set_points=["30 °C", "50 °C"]', 'bench.scan_period="30 s"', rig="calibration")
    bench.run_plan()
    run = bench.recorder.run
    report = gather_report_data(run.file.path)
    whole, *traces = report.details.traces
    assert len(whole.shaded) == 2 and np.nanmax(whole.panels[0].series[1].y) == pytest.approx(50, abs=1)
    for trace, state in zip(traces, run.file.states(), strict=True):
        scans, column = run.read(state.start, state.stop), run.converter.column["tc1"]
        fresh = scans.values[scans.quality[:, column] == FRESH, column]
        (drawn,) = (series for series in trace.panels[0].series if series.label == "tc1")
        assert [y for y in drawn.y if not math.isnan(y)] == pytest.approx((fresh - fresh.mean()).tolist())
        assert max(drawn.x) == pytest.approx((state.stop - state.start) / 60, abs=1)
    captions = [each.caption for each in blocks(technical_record(report), "Readings against time", Drawing)]
    assert [caption.partition(",")[0] for caption in captions] == ["The whole run", "State 30", "State 50"]


def test_typed_readings_are_drawn_as_points(rehearsal):
    bench = rehearsal(rig="logger", replace=[("[channel]\n", '[channel]\ndial = { source = "manual", unit = "kg" }\n')])
    for typed in ("1.5", "1.6"):
        bench.ask(Enter("dial", typed))
        bench.run(60)
    (whole,) = gather_report_data(bench.recorder.run.file.path).details.traces
    ((dial,),) = (panel.series for panel in whole.panels if panel.y_label == "kg")
    assert (dial.style, dial.y) == ("points", [1.5, 1.6])


@pytest.mark.parametrize("name", ["run-1.bench", "run-2.bench"])
def test_a_run_of_every_format_has_its_record(tmp_path, name):
    assert blocks(record_of(tmp_path / shutil.copy(FORMATS / name, tmp_path)), "Readings against time", Drawing)


def test_any_document_is_set_with_its_contents_and_its_text_as_text(tmp_path):
    text = '</style><b>"*|'
    sections = [Section(text, [plain_table([text], [[text]])], [Section("Inner")]), Section("Last")]
    document = Document(text, [Paragraph(text)], sections, text, [text], text)
    write_page(document, tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert "<b>" not in page and page.count("</style>") == 1
    assert re.findall('href="#(.*?)"', page) == re.findall('id="(.*?)"', page) == [f"section-{n}" for n in (1, 1.1, 2)]
    assert '| \\</style\\>\\<b\\>"\\*\\| |' in as_markdown(document)
