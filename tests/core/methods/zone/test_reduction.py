"""Surveys from tables and from plain readings. The published figures are those of J. Biloš, Zagreb, 2019."""

import math
import shutil
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from paths import EXAMPLES, FORMATS

from thermobench.core.errors import InputError
from thermobench.core.methods.common.survey import ZoneRows, load_survey
from thermobench.core.methods.reducing import reduce_study
from thermobench.core.methods.zone.readings import Observations, ZoneReading
from thermobench.core.methods.zone.reduction import reduce_observations
from thermobench.core.methods.zone.saving import save_survey
from thermobench.core.methods.zone.study import ZoneStudy
from thermobench.core.results.study import Trials
from thermobench.core.uncertainty.first_order import Propagation
from thermobench.core.uncertainty.model import Input
from thermobench.core.uncertainty.quantity import Quantity
from thermobench.tui.methods.zone.commands import survey

HEAD = 'method = "zone"\nprocedure = "calibrated"\n'
POINT = '[[point]]\nset_point = "100 °C"\nprofile = "profile.csv"\n'
PROFILE = "height (mm),fixed (°C),moving (°C)\n0,100.00,100.02\n20,100.10,100.09\n40,100.20,100.14\n"
STABLE = 'stability = "5 mK"\n'


def results(reduction):
    return {(each.name, each.point): each for each in reduction.results}


def checks(reduction):
    return {each.name: each for each in reduction.checks}


@pytest.fixture
def reduced(tmp_path):
    def make(text, **tables):
        for name, table in ({"profile": PROFILE} | tables).items():
            (tmp_path / f"{name}.csv").write_text(table, encoding="utf-8")
        (tmp_path / "study.toml").write_text(text, encoding="utf-8")
        return reduce_study(tmp_path / "study.toml")

    return make


def record(minutes, celsius, step=10):
    return "time (s),fixed (°C)\n" + "".join(f"{t},{celsius(t)}\n" for t in range(0, 60 * minutes + 1, step))


@pytest.mark.parametrize(
    ("point", "radial", "axial", "expanded"),
    [
        ("200 °C, 40 mm", 0.053, 0.038, 0.077),
        ("200 °C, 80 mm", 0.053, 0.092, 0.124),
        ("400 °C, 40 mm", 0.033, 0.125, 0.152),
        ("400 °C, 80 mm", 0.033, 0.208, 0.245),
    ],
)
def test_the_published_furnace(point, radial, axial, expanded):
    found = results(reduce_study(EXAMPLES / "zone-furnace/study.toml"))
    assert found["radial_half_width", point].value == pytest.approx(radial, abs=1e-3)
    assert found["axial_half_width", point].value == pytest.approx(axial, abs=1e-3)
    assert found["zone", point].expanded == pytest.approx(expanded, abs=1.5e-3)


def test_the_published_bath_under_both_conventions(tmp_path):
    study = Path(shutil.copytree(EXAMPLES / "zone-swapped-pair", tmp_path / "bath")) / "study.toml"
    found = results(reduce_study(study, Trials(trials=20_000)))
    assert found["zone", "60 °C"].expanded == pytest.approx(0.00432, abs=1e-5)
    assert found["zone", "60 °C"].monte_carlo.u == pytest.approx(0.00216, rel=0.02)
    assert found["axial_half_width", "120 °C"].value == pytest.approx(0.004)
    study.write_text(study.read_text("utf-8").replace('convention = "half-range"', ""), "utf-8")
    found = results(reduction := reduce_study(study))
    assert found["radial_half_width", "60 °C"].value == pytest.approx(0.002)
    assert found["axial_half_width", "120 °C"].value == pytest.approx(0.008)
    assert "largest-deviation" in dict(reduction.listings[0].rows)["convention"]


def test_a_swapped_pair_is_blind_to_offsets_and_drift():
    holes, offsets, drift = {"A": 0.03, "B": -0.01, "R": 0.0}, {"p": 0.05, "q": -0.05}, iter(np.arange(0, 9, 0.3))

    def read(*places):
        now = 400 + next(drift)
        return [ZoneReading(n, h, z, Input(n, now + holes[h] + offsets[n] - 2 * z, 0.002, "°C")) for n, h, z in places]

    radial = [read((one, hole, 0.0), (other, "R", 0.0)) for hole in "AB" for one, other in ("pq", "qp")]
    axial = [read(("p", "R", 0.0), ("q", "A", z)) for z in (0.0, 0.01, 0.02, 0.0)]
    keys = {"method": "zone", "procedure": "swapped-pair", "fixed": "p", "moving": "q"}
    study = ZoneStudy.read(keys | {"block": {"reference_hole": "R"}, "certificate": {"u": 1, "unit": "K"}})
    still = Quantity.read({"half_width": 1, "unit": "mK"})
    found = results(reduce_observations(study, [Observations(125, radial, axial, still)]))
    assert found["radial_deviation", "125 °C, A"].value == pytest.approx(0.03)
    assert found["radial_deviation", "125 °C, A"].u == pytest.approx(0.002)
    assert found["axial_deviation", "125 °C, 20 mm"].value == pytest.approx(-0.04)
    unfinished = reduce_observations(study, [Observations(125, radial[:3], axial, still)], in_progress=True)
    assert not unfinished.results
    assert "'B' was read one way only" in checks(unfinished)["point_complete"].detail


def test_the_wander_of_repeated_readings_cancels(reduced):
    random = np.random.default_rng(1)
    rows = [
        f"{z},{100 + wander + random.normal(0, 1e-3)},{100 + wander - z / 1e3 + random.normal(0, 1e-3)}\n"
        for z in (0, 40)
        for wander in random.normal(0, 0.1, 20)
    ]
    reduction = reduced(HEAD + POINT + STABLE, profile=PROFILE.splitlines(True)[0] + "".join(rows))
    found = results(reduction)["axial_deviation", "100 °C, 40 mm"]
    assert found.u == pytest.approx(2e-3 / math.sqrt(20), rel=0.3)
    assert abs(found.value + 0.04) < found.expanded
    assert reduction.listings[1].rows[0][5] == "20"


@pytest.mark.parametrize(("block", "expected"), [("", 0.03), ('[block]\nreference_hole = "R"\n', 0.05)])
def test_one_thermometer_from_hole_to_hole(reduced, block, expected):
    table = "hole,fixed (°C),moving (°C)\nA,100.0,100.02\nB,100.5,100.55\n"
    found = results(reduced(HEAD + block + POINT + STABLE + 'radial = "holes.csv"', holes=table))
    assert found["radial_deviation", "100 °C, B"].value == pytest.approx(expected)


def test_stability_is_the_worst_window(reduced):
    reduction = reduced(HEAD + POINT + 'stability = "record.csv"', record=record(60, lambda t: 100 + t / 6e4))
    found = results(reduction)
    assert found["stability_10_min", "100 °C"].value == pytest.approx(0.01)
    assert found["stability_30_min", "100 °C"].value == pytest.approx(0.03)
    assert found["stability_half_width", "100 °C"].value == pytest.approx(0.015)
    assert [figure.title for figure in reduction.figures][-1] == "Stability"


def test_given_ranges_and_the_shorter_window(reduced):
    given = 'stability_10_min = "4 mK"\nstability_30_min = "10 mK"\n'
    for window, expected in (("10 min", 0.002), ("30 min", 0.005)):
        found = results(reduced(f'{HEAD}stability_window = "{window}"\n{POINT}{given}'))
        assert found["stability_half_width", "100 °C"].value == pytest.approx(expected)


def test_the_deviation_from_the_display(reduced):
    point = POINT + STABLE + 'display = "100.5 °C"\n'
    keys = 'certificate = { expanded = 0.04, k = 2, unit = "K" }\nresolution = "10 mK"\ndisplay_resolution = "0.1 K"\n'
    found = results(reduced(HEAD + keys + point))
    deviation, zone = found["display_deviation", "100 °C"], found["zone", "100 °C"]
    assert deviation.value == pytest.approx(0.49)
    assert deviation.u**2 == pytest.approx(0.02**2 + 0.01**2 / 12 + 0.1**2 / 12 + zone.u**2)
    assert not checks(reduced(HEAD + point))["thermometers_calibrated"].passed


@pytest.mark.parametrize(
    ("set_points", "block", "fault"),
    [
        ((50, 150, 250), "", None),
        ((50, 250), "", "middle"),
        ((50, 150, 250), '[block]\nrange = ["50 °C", "300 °C"]\n', "top"),
        ((50, 250, 450), "", "more than 100 K from 50 to 250"),
        ((50, 150, 250, 350, 450), "", None),
    ],
)
def test_the_range_is_covered(reduced, set_points, block, fault):
    points = "".join(POINT.replace("100", str(t)) + STABLE for t in set_points)
    check = checks(reduced(HEAD + block + points))["range_covered"]
    assert check.passed == (fault is None)
    assert (fault or "cover it") in check.detail


@pytest.mark.parametrize(
    ("noted", "name", "passed"),
    [
        ('room = ["20 °C", "26 °C"]', "room_temperature", True),
        ('room = ["20 °C", "26.5 °C"]', "room_temperature", False),
        ('room = "14 °C"', "room_temperature", False),
        ('humidity = "75 %"', "room_humidity", True),
        ('humidity = ["40 %", "80 %"]', "room_humidity", False),
    ],
)
def test_the_room(reduced, noted, name, passed):
    assert checks(reduced(HEAD + POINT + STABLE + noted))[name].passed is passed


@pytest.mark.parametrize(
    ("text", "tables", "message"),
    [
        ('fixed = "fixd"\n' + POINT + STABLE, {}, "no column 'fixd'; did you mean 'fixed'"),
        (POINT + STABLE, {"profile": PROFILE.replace("\n0,", "\n10,")}, "no readings at height 0"),
        (POINT + 'stability = "r.csv"', {"r": record(20, lambda t: 100)}, "20 min, which is shorter than its window"),
        (POINT + 'stability = "r.csv"', {"r": record(60, lambda t: 100, 1200)}, "gap of 20 min"),
        (POINT + STABLE, {"profile": PROFILE.replace("100.09", "")}, "line 3, column 'moving': the cell is blank"),
        ('heights = "80 mm"\n' + POINT + STABLE, {}, "the readings end at 40 mm"),
        ('heights = "10 mm"\n' + POINT + STABLE, {}, "no readings above the bottom up to 10 mm"),
        ('reference = "other"\n' + POINT + STABLE, {}, "neither fixed nor moving"),
        ('[block]\nholes = ["A"]\nreference_hole = "R"\n' + POINT + STABLE, {}, "no hole 'R'"),
        (POINT, {}, "stability is missing"),
        (2 * (POINT + STABLE), {}, "given twice"),
    ],
)
def test_bad_input(reduced, text, tables, message):
    with pytest.raises(InputError, match=message):
        reduced(HEAD + text, **tables)


def test_a_saved_survey_gives_its_row(tmp_path):
    reduction = reduce_study(EXAMPLES / "zone-furnace/study.toml")
    save_survey(tmp_path, "furnace.json", reduction)
    found, rows = results(reduction), ZoneRows(load_survey(tmp_path / "furnace.json"), height=0.03)
    low, high = (found["mean_temperature", point].value for point in ("200 °C", "400 °C"))
    u = Propagation().u
    assert u(rows.at(low)) == pytest.approx(found["zone", "200 °C, 40 mm"].u)
    ends = [[row.u for row in found["zone", f"{t} °C, 40 mm"].budget.rows] for t in (200, 400)]
    assert u(rows.at((low + high) / 2)) == pytest.approx(np.linalg.norm(np.mean(ends, axis=0)))
    assert u(rows.at(300) - rows.at(300)) == 0
    with pytest.raises(InputError, match="500 °C is outside the survey 'furnace'"):
        rows.at(500)
    assert u(rows.at(500, extrapolate=True)) > u(rows.at(high))
    assert u(rows.at(20, extrapolate=True)) >= u(rows.at(low))
    with pytest.raises(InputError, match="reaches 80 mm"):
        ZoneRows(rows.survey, height=0.1)


def test_a_survey_of_format_1_is_still_read():
    rows = ZoneRows(load_survey(FORMATS / "survey-1.json"))
    assert 2 * Propagation().u(rows.at(400.5)) == pytest.approx(0.245, abs=1.5e-3)


def test_the_commands(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    saving = ["save", "furnace", str(EXAMPLES / "zone-furnace/study.toml")]
    assert "189 to 401 °C" in CliRunner().invoke(survey, saving).output
    assert "exists already" in str(CliRunner().invoke(survey, saving).exception)
    other = ["save", "pipe", str(EXAMPLES / "installation-pipe/study.toml")]
    assert "no survey to save" in str(CliRunner().invoke(survey, other).exception)
    (tmp_path / "surveys/torn.json").write_text("{")
    listed = CliRunner().invoke(survey, ["list"]).output
    assert "40, 80" in listed
    assert "UNREADABLE" in listed


def test_the_display_s_deviation_for_each_hole(reduced):
    radial = "hole,fixed (°C),moving (°C)\nA,100.00,100.02\nB,100.01,100.13\nC,100.02,99.99\n"
    point = POINT + STABLE + 'display = "100.5 °C"\nradial = "radial.csv"'
    found = results(reduced(HEAD + 'certificate = { expanded = 0.04, k = 2, unit = "K" }\n' + point, radial=radial))
    holes = {point[-1]: each for (name, point), each in found.items() if name == "hole_display_deviation"}
    assert {hole: each.value - holes["A"].value for hole, each in holes.items()} == pytest.approx(
        {"A": 0, "B": -0.10, "C": 0.05}
    )
    assert holes["A"].value == pytest.approx(0.49, abs=0.011)
    assert 0.02 < holes["B"].u < found["display_deviation", "100 °C"].u  # the unevenness between holes is left out


@pytest.mark.parametrize("offset", [0.0, 0.5])
def test_a_swapped_pair_s_disagreement_is_inside_the_display_s_u(reduced, offset):
    """The first thermometer is right, the reference hole is at 100 °C, and hole B at 100.3 °C."""
    radial = "hole,first in hole (°C),second in reference (°C),second in hole (°C),first in reference (°C)\n"
    radial += f"B,100.3,{100 + offset},{100.3 + offset},100\n"
    keys = 'method = "zone"\nprocedure = "swapped-pair"\ncertificate = { expanded = 0.02, k = 2, unit = "K" }\n'
    point = '[[point]]\nset_point = "100 °C"\ndisplay = "101 °C"\nradial = "radial.csv"\naxial = "5 mK"\n' + STABLE
    found = results(reduced(keys + point, radial=radial))["hole_display_deviation", "100 °C, B"]
    assert abs(found.value - 0.7) < found.expanded < 0.03 + 0.6 * offset
