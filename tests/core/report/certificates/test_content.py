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
