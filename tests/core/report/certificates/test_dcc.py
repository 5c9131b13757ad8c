"""Digital certificates: ours as they are written, and another's as a saved calibration."""

from xml.etree import ElementTree

import pytest
from pytest import approx

from thermobench.core.errors import InputError
from thermobench.core.methods.calibration.dcc_import import import_dcc
from thermobench.core.methods.calibration.dcc_reading import read_dcc
from thermobench.core.run.calibrations import calibration_path, load_calibrations

# Made up, in the form of version 3.1: kelvins, and one uncertainty for all points.
OLDER = r"""<?xml version="1.0"?>
<dcc:digitalCalibrationCertificate xmlns:dcc="https://ptb.de/dcc" xmlns:si="https://ptb.de/si" schemaVersion="3.1.1">
<dcc:administrativeData><dcc:coreData>
  <dcc:uniqueIdentifier>X-9</dcc:uniqueIdentifier><dcc:endPerformanceDate>2026-03-04</dcc:endPerformanceDate>
</dcc:coreData></dcc:administrativeData>
<dcc:measurementResults><dcc:measurementResult><dcc:results><dcc:result><dcc:data><dcc:list>
  <dcc:quantity refType="basic_referenceValue"><si:realListXMLList>
    <si:valueXMLList>273.15 373.15</si:valueXMLList><si:unitXMLList>\kelvin</si:unitXMLList>
  </si:realListXMLList></dcc:quantity>
  <dcc:quantity refType="basic_measuredValue"><si:realListXMLList>
    <si:valueXMLList>0.1 99.8</si:valueXMLList><si:unitXMLList>\degreecelsius</si:unitXMLList>
  </si:realListXMLList></dcc:quantity>
  <dcc:quantity refType="basic_measurementError"><si:realListXMLList>
    <si:valueXMLList>100 -200</si:valueXMLList><si:unitXMLList>\milli\kelvin</si:unitXMLList>
    <si:expandedUncXMLList>
      <si:uncertaintyXMLList>60</si:uncertaintyXMLList><si:coverageFactorXMLList>2</si:coverageFactorXMLList>
    </si:expandedUncXMLList>
  </si:realListXMLList></dcc:quantity>
</dcc:list></dcc:data></dcc:result></dcc:results></dcc:measurementResult></dcc:measurementResults>
</dcc:digitalCalibrationCertificate>"""


def test_it_states_the_error_which_is_the_opposite_of_the_correction(laboratory):
    laboratory.change("study.toml", ("Example Foods", "Foods <&> ]]> Šimić"))
    _, second = laboratory.issue()
    root = ElementTree.parse(second.dcc).getroot()
    error = root.find(".//{*}quantity[@refType='basic_measurementError']")
    assert root.get("schemaVersion") == "3.3.0" and root.findtext(".//{*}uniqueIdentifier") == second.number
    assert error.findtext(".//{*}valueXMLList") == "0.017 0.238 0.462"
    assert error.findtext(".//{*}valueExpandedMUXMLList") == "0.030 0.030 0.030"
    assert error.findtext(".//{*}conformityXMLList") == "pass conditionalPass fail"
    assert root.findtext(".//{*}customer/{*}name/{*}content") == "Foods <&> ]]> Šimić"


def test_our_own_is_read_back_as_a_calibration(laboratory, shell):
    _, second = laboratory.issue()
    assert "correction is -0.017 K" in shell("calibration", "import", "probe", second.dcc)
    (saved,) = load_calibrations(calibration_path(shell.path, "probe")).values()
    assert saved.temperature(100.47) == approx(100.008) and saved.u(100.47) == approx(0.015, rel=0.02)


def test_an_older_one_in_other_units_is_read(tmp_path):
    (path := tmp_path / "older.xml").write_text(OLDER, encoding="utf-8-sig")
    import_dcc(tmp_path, "older", path, "reference")
    saved = load_calibrations(calibration_path(tmp_path, "older"))["reference"]
    assert [saved.temperature(reading) for reading in (0.1, 99.8)] == approx([0, 100], abs=1e-9)
    assert (saved.date, saved.u(0.1)) == ("2026-03-04", approx(0.03))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("100 -200", "-100 200", "which sign"),
        ("100 -200", "100", "of one length"),
        ("100 -200", "100 NaN", "no number"),
        (">60<", ">0<", "positive uncertainty"),
        ("3.1.1", "2.4.0", "version 3"),
        ("</dcc:list>", "", "not whole XML"),
        ("?>", '?><!DOCTYPE a [<!ENTITY b "c">]>', "DOCTYPE"),
    ],
)
def test_one_that_cannot_be_trusted_is_refused(tmp_path, old, new, message):
    (path := tmp_path / "older.xml").write_text(OLDER.replace(old, new), encoding="utf-8")
    with pytest.raises(InputError, match=message):
        read_dcc(path)


def test_of_one_with_a_curve_the_measured_points_are_read(laboratory):
    laboratory.change("study.toml", ('fit = "none"', 'fit = "none"\nreport_at = ["25 °C"]'))
    assert read_dcc(laboratory.issue()[1].dcc).readings == approx([0.02, 50.25, 100.47])
