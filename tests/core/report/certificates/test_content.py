"""What a certificate says, read back from its PDF."""

import datetime
import re
import shutil
from pathlib import Path

import matplotlib
import pytest
from certificate_jobs import pages_of, text_of
from fontTools.ttLib import TTFont
from matplotlib.figure import Figure
from pypdf import PdfReader

from thermobench.core.errors import InputError
from thermobench.core.methods.reducing import reduce_study

JOB = """
[report]
customer = "Example Boards"
received = 2000-01-03
procedure = "TL-1"
conditions = "Room at 23 °C"
standards = "reference"
"""
ITEM = '[item]\ndescription = "A made-up item"\nserial = "B-17"\n'


def accepting(study):
    return {check.name: "it is an example" for check in reduce_study(study).checks if not check.passed}


def test_a_calibration_certificate_has_what_17025_asks(laboratory):
    first, second = laboratory.issue()
    pages = pages_of(first.pdf)
    assert first.number == f"T-{datetime.date.today().year}-0001" and len(pages) <= 3
    assert all(first.number in page and f"Page {n} of {len(pages)}" in page for n, page in enumerate(pages, 1))
    assert "End of the document" in pages[-1]
    wanted = [
        *("Calibration certificate", "Example Thermal Laboratory", "1 Example Street", "Example Foods", "Sampletown"),
        *("Pt100 probe with indicator", "P-77", "2026-10-28", "2026-11-02", str(datetime.date.today()), "TL-3"),
        *("relate only to the item", "Departures from the method None", "Authorised by the head", "Room at 22 to 24"),
        *("traceable to the SI", "R-1001", "25-118", "ITS-90", "reference temperature less the reading"),
        *("k = 2", "95 %", "IEC 60751 A", "ILAC-G8"),
    ]
    text = " ".join(pages)
    assert [words for words in wanted if words not in text] == []
    assert "P-78" not in text and "P-77" not in text_of(second.pdf)


def test_it_declares_pdf_a_and_carries_its_xml(laboratory):
    first, _ = laboratory.issue()
    reader = PdfReader(first.pdf)
    assert re.search(rb"pdfaid:part>3<", reader.xmp_metadata.stream.get_data())
    assert reader.attachments == {first.dcc.name: [first.dcc.read_bytes()]}


def test_u_is_never_under_the_capability_and_the_verdict_rests_on_it(laboratory):
    assert all(result.expanded < 0.02 for result in reduce_study(laboratory.study).results)
    first, second = laboratory.texts()
    assert "50.012 50.090 −0.078 0.030" in first and "Conformity Pass" in first
    assert "Conditional pass" in second and "Conformity Fail" in second
    laboratory.change("laboratory.toml", ('"0.03 K"', '"0.2 K"'))
    first, _ = laboratory.texts()
    assert "−0.08 0.20" in first and "Conformity Conditional pass" in first


def test_a_point_outside_the_capability_is_marked(laboratory):
    assert "accredited scope" not in laboratory.texts()[0]
    laboratory.change("laboratory.toml", ('"200 °C"', '"60 °C"'))
    assert "* Outside the laboratory's accredited scope" in laboratory.texts()[0]


def test_results_as_found_stand_beside_those_as_left(laboratory):
    shutil.copy(laboratory.study, laboratory.folder / "before.toml")
    shutil.copy(laboratory.folder / "points.csv", laboratory.folder / "before.csv")
    laboratory.change("before.toml", ("points.csv", "before.csv"), ("2026-11-02", "2026-10-30"))
    laboratory.change("points.csv", ("50.25", "50.02"), ("100.47", "100.03"))
    laboratory.change("study.toml", ('serial = "P-78"', 'serial = "P-78"\nas_found = "before.toml"'))
    (text,) = laboratory.texts(only=["second"])
    assert "As found: Fail; As left: Pass" in text and "2026-10-30" in text
    assert re.search(r"100\.470 −0\.462 0\.030 .*100\.030 −0\.022 0\.030", text)


def test_a_column_as_found_is_no_item_itself(laboratory):
    laboratory.change("study.toml", ('serial = "P-77"', 'serial = "P-77"\nas_found = "second"'))
    with pytest.raises(InputError, match="those results are of P-78, and this item is P-77"):
        laboratory.issue()
    laboratory.change("study.toml", ('serial = "P-78"', ""))
    assert [each.item for each in laboratory.issue()] == ["first"]


def test_a_curve_is_a_whole_equation_with_its_range(laboratory):
    study = laboratory.add_example("calibration-pt100", JOB + ITEM.replace("item]", "item.polished]"))
    (text,) = laboratory.texts(study, accepted=accepting(study), only=["polished"])
    assert re.search(r"R = [\d.]+ .*It holds from", text) and "R is the resistance" in text


@pytest.mark.parametrize(
    ("example", "words"),
    [
        ("plate-irmm440", ["Test report", "guarded hot plate", "Thickness", "Heat flux density", "Thermal resistance"]),
        ("heat-flow-meter", ["heat flow meter", "Calibrated with", "Temperature difference"]),
        ("wire-repeats", ["hot wire", "Thermal conductivity"]),
        ("zone-furnace", ["working zone"]),
        ("step-response", ["after a step"]),
    ],
)
def test_every_method_with_an_item_is_certified_in_three_pages(laboratory, example, words):
    study = laboratory.add_example(example, JOB + ITEM)
    (issued,) = laboratory.issue(study, accepted=accepting(study))
    text = text_of(issued.pdf)
    assert [each for each in [*words, "B-17", "coverage factor"] if each not in text] == []
    assert len(pages_of(issued.pdf)) <= 3 and not re.search(r"[a-z]_[a-z]", text)


def test_a_test_report_names_what_it_cannot_state(laboratory):
    study = laboratory.add_example("plate-irmm440", JOB + ITEM + 'orientation = "horizontal"')
    (text,) = laboratory.texts(study, accepted=accepting(study))
    assert "Orientation horizontal" in text and re.search("Not stated Preparation and conditioning", text)


def test_the_wording_can_be_replaced(laboratory):
    words = 'title_calibration = "Potvrda o umjeravanju", page = "Stranica {page} od {pages}", pass = "Prošao"'
    laboratory.state(f'language = "hr"\ndecimal_comma = true\nwording = {{ {words} }}')
    text = laboratory.texts()[0]
    assert all(each in text for each in ("Potvrda o umjeravanju", "Stranica 1 od", "Prošao", "−0,078 0,030"))
    assert "Calibration certificate" not in text


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('wording = { titel_test = "x" }', "title_test"),
        ('wording = { page = "Seite {page}" }', "{page}, {pages}"),
        ('logo = "none.png"', "logo: there is no file"),
        ('font = "points.csv"', "is no font"),
    ],
)
def test_a_laboratory_that_cannot_be_printed_uses_no_number(laboratory, line, message):
    laboratory.state(line)
    with pytest.raises(InputError, match=re.escape(message)):
        laboratory.issue()
    assert laboratory.serials() == []


def test_the_logo_is_printed(laboratory):
    Figure((1, 1)).savefig(laboratory.folder / "logo.png")
    laboratory.state('logo = "logo.png"')
    assert len(PdfReader(laboratory.issue()[0].pdf).pages[0].images) == 1


def test_users_text_stays_text(laboratory):
    name = '#read("study.toml") *Šimić* $x$ <b>&amp; @Иван // {number} \\n'
    laboratory.change("study.toml", ('"Example Foods"', f"'{name}'"))
    assert name in laboratory.texts()[0]


def test_a_character_that_the_fonts_lack_is_named_until_a_font_has_it(laboratory):
    laboratory.change("study.toml", ("P-78", "P-78 温"))
    with pytest.raises(InputError, match=r"lack 温 \(U\+6E29\).*font ="):
        laboratory.issue()
    assert laboratory.serials() == []
    write_font_with("温", laboratory.folder / "own.ttf")
    laboratory.state('font = "own.ttf"')
    assert "温" in laboratory.texts()[1] and laboratory.serials() == [1, 2]


def write_font_with(character, path):
    """One of matplotlib's, under another name and with its A standing for this character."""
    font = TTFont(Path(matplotlib.get_data_path(), "fonts/ttf/DejaVuSansMono.ttf"))
    for table in font["cmap"].tables:
        if table.isUnicode():
            table.cmap[ord(character)] = "A"
    for name in font["name"].names:
        if name.nameID in (1, 4, 6, 16):
            name.string = "Own"
    font.save(path)


def test_a_report_as_pdf_is_a_draft_without_a_number(laboratory, shell):
    shell("report", "study.toml", "-o", "draft.pdf")
    shell("report", "study.toml", "-o", "record.pdf", "--final")
    draft, record = pages_of(shell.path / "draft.pdf"), text_of(shell.path / "record.pdf")
    assert all("DRAFT" in page for page in draft) and "P-77" in draft[0] and "-0001" not in "".join(draft)
    assert all(each in record for each in ("Uncertainty budgets", "Example Thermal Laboratory", "P-78"))
    assert "DRAFT" not in record and not laboratory.register.exists()


def with_a_line(laboratory, errors, keys=""):
    rows = [f"{40 * n},{40 * n + error},{40 * n}" for n, error in enumerate(errors)]
    (laboratory.folder / "points.csv").write_text("\n".join(["reference (°C),first (°C),second (°C)", *rows]), "utf-8")
    laboratory.change("study.toml", ('fit = "none"', keys), ('"IEC 60751 A"', '"0.3 K"'))
    return laboratory.texts(accepted=accepting_all_but_conformity(laboratory.study), only=["first"])[0]


def accepting_all_but_conformity(study):
    checks = reduce_study(study).checks
    return {each.name: "so be it" for each in checks if not each.passed and not each.point.startswith("second")}


def test_a_curve_stated_at_chosen_temperatures_hides_no_measured_point(laboratory):
    text = with_a_line(laboratory, [0.0, 0.151, 0.3, 0.449, 0.6, 0.751], 'report_at = ["0 °C", "40 °C"]')
    assert "Conformity Fail" in text and "200.000 200.751 −0.751" in text
    failed = [each.point for each in reduce_study(laboratory.study).checks if getattr(each, "verdict", "") == "fail"]
    assert failed == [f"first at {t} °C, as measured" for t in (120, 160, 200)]


def test_a_point_past_the_limit_is_no_pass_however_well_the_curve_lies(laboratory):
    text = with_a_line(laboratory, [0.2, 0.15, 0.24, 0.17, 0.33, 0.14, 0.22, 0.12, 0.25, 0.18])
    assert "Conformity Conditional fail" in text and "160.00 160.33 −0.33 0.14" in text


def test_a_point_that_was_left_out_is_named_on_its_own_certificate(laboratory):
    laboratory.change(
        "study.toml",
        ("[conformity]", '[[exclude]]\nat = "100 °C"\nsensor = "second"\nreason = "it slipped"\n[conformity]'),
    )
    first, second = laboratory.texts()
    assert "Left out of the results 100 °C: it slipped" in second and "slipped" not in first


def test_a_thermocouple_is_stated_with_its_standard_curve(laboratory):
    (laboratory.folder / "points.csv").write_text(
        "reference (°C),first (mV),second (mV)\n0,0,0\n100,4.1,4.096", "utf-8"
    )
    laboratory.change("study.toml", ("resolution =", 'sensor_type = "K"\nresolution ='), ("60751 A", "60584 K 1"))
    assert "Standard curve IEC 60584-1, K" in laboratory.texts()[0]


def test_the_capability_for_a_conductivity_holds_for_the_resistance_too(laboratory):
    laboratory.change("laboratory.toml", ('"calibration"', '"guarded-hot-plate"'), ('"0.03 K"', '"2.5 %"'))
    study = laboratory.add_example("plate-irmm440", JOB + ITEM)
    assert "1.024 0.026 33.03 0.83" in laboratory.texts(study, accepted=accepting(study))[0]


def test_a_chamber_s_certificate_draws_its_places_and_states_a_failed_survey(laboratory):
    study = laboratory.add_example("chamber-oven", JOB + ITEM)
    table = study.with_name("105.csv")  # as if it were measured
    table.write_text(re.sub(r"(?i),simulated.*", "", table.read_text(encoding="utf-8")), encoding="utf-8")
    laboratory.change("chamber-oven/study.toml", ('"class 1"', '"1 K"'))
    (issued,) = laboratory.issue(study)
    text = text_of(issued.pdf)
    words = ["−0.54", "0.92", "corner 5: 105.07 °C", "▲ is the warmest", "−1.42", "Fail", "115 L", "Recovery after"]
    assert [each for each in words if each not in text] == []
    assert len(pages_of(issued.pdf)) <= 3 and not re.search(r"[a-z]_[a-z]", text)
