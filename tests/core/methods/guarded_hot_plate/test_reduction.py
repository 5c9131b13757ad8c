"""The guarded hot plate against N. Stepanić (Belgrade, 2018) and M. Bezjak (Zagreb, 2007), and its closed forms."""

import re
import shutil

import numpy as np
import pytest
from paths import EXAMPLES, FORMATS

from thermobench.core.errors import InputError
from thermobench.core.methods.reducing import reduce_study
from thermobench.core.methods.run_reduction import reduce_run
from thermobench.core.results.study import Trials
from thermobench.core.store.requests import CaptureState, Exclude, SetOutput
from thermobench.tui.methods.guarded_hot_plate import saved

HEADINGS = "state,power (W),imbalance (mV),cold (°C),hot (°C)\n"
ONE = "a,2,0,20,40\n"


def found(reduction):
    return {(each.name, each.point): each for each in (*reduction.results, *reduction.checks)}


def example(name):
    return found(reduce_study(EXAMPLES / name / "study.toml"))


@pytest.fixture
def study(tmp_path):
    """0.05 m² and 40 mm, so that 2 W across 20 K is 0.04 W/(m K)."""

    def make(rows=ONE, top='reduction = "direct"', apparatus="", specimen="", rest=""):
        (tmp_path / "states.csv").write_text(HEADINGS + rows, encoding="utf-8")
        (tmp_path / "study.toml").write_text(
            f'method = "guarded-hot-plate"\nstates = "states.csv"\n{top}\n[apparatus]\narea = "0.05 m^2"\n{apparatus}\n'
            f'[specimen]\nthickness = {{ value = 40, u = 0.2, unit = "mm" }}\n{specimen}\n{rest}',
            encoding="utf-8",
        )
        return found(reduce_study(tmp_path / "study.toml"))

    return make


def test_the_published_states_give_the_published_conductivity():
    plane, stepwise = example("plate-irmm440"), example("plate-irmm440-stepwise")
    assert plane["conductivity", "35"].statement == "(33.03 ± 0.56) mW/(m K), k = 2"
    assert plane["conductivity", "35"].value == pytest.approx(0.033045, abs=2e-5)
    assert plane["imbalance_slope", "35"].value == pytest.approx(17.138, abs=0.001)
    assert plane["reference_material", "35"].passed
    assert sum(row.share for row in plane["conductivity", "35"].budget.rows) == pytest.approx(1)
    published = {"uncorrected_conductivity": 33.322, "imbalance_correction": -0.363, "loss_correction": 0.119}
    for name, value in (published | {"expansion_correction": -0.034, "conductivity": 33.045}).items():
        assert 1e3 * stepwise[name, "35"].value == pytest.approx(value, abs=0.02), name


def test_polystyrene_at_four_temperatures():
    plane, stepwise = example("plate-polystyrene"), example("plate-polystyrene-stepwise")
    published = {"15": 0.032829, "25": 0.033919, "35": 0.035604, "45": 0.036802}
    for point, value in published.items():
        assert stepwise["conductivity", point].value == pytest.approx(value, abs=2e-4)
    assert [stepwise["linearisation", point].passed for point in published] == [False, False, True, False]
    line = plane["conductivity", "23 °C"]
    assert line.value == pytest.approx(0.0337876, abs=1e-5)
    assert line.u / line.value > 0.317 / 39.92  # the thickness is common to the points, so it does not average out


def test_calculated_gap_losses():
    results = example("plate-gap-losses")
    values = [results["conductivity", point].value for point in ("a", "b", "c", "23 °C")]
    assert values == pytest.approx([0.0354556543, 0.0368810986, 0.0383777249, 0.0373431365], abs=1e-8)


def test_the_state_with_the_guard_off_is_shown_to_be_influential(tmp_path):
    shutil.copytree(EXAMPLES / "plate-irmm440", tmp_path, dirs_exist_ok=True)
    path = tmp_path / "study.toml"
    text = path.read_text(encoding="utf-8").replace('["301"', '["300", "301"')
    path.write_text(text, encoding="utf-8")
    check = found(reduce_study(path))["influence", "35"]
    assert not check.passed and "state 300" in check.detail
    path.write_text(text + '\n[exclude]\n300 = "the guard was off"\n', encoding="utf-8")
    assert found(reduce_study(path))["conductivity", "35"].value == pytest.approx(0.03303235, abs=1e-8)


def test_monte_carlo_agrees_with_first_order():
    reduction = reduce_study(EXAMPLES / "plate-polystyrene/study.toml", Trials.read({"trials": 20_000}))
    main = [result for result in reduction.results if result.main]
    middles = [(each.monte_carlo.low + each.monte_carlo.high) / 2 for each in main]
    assert middles == pytest.approx([each.value for each in main], abs=2e-4)


@pytest.mark.parametrize(
    ("apparatus", "expected"),
    [
        ("", 0.04),
        ("sides = 1", 0.08),
        ('reference_specimen = { thickness = "40 mm", conductivity = "0.03 W/(m K)" }', 0.05),
        ('power_correction = { value = 0.5, u = 0.1, unit = "%" }', 0.0402),
        ('plate_expansion = "25e-6 1/K"', 0.04 * (1 - 2 * 25e-6 * 20)),
        ('sheet = { thickness = "1 mm", conductivity = "0.2 W/(m K)" }', 0.04 / (0.04 / 0.04 - 0.001 / 0.2)),
        ('loss_offset = "-0.2 °C"', 0.04 * 20 / 20.2),
    ],
)
def test_each_correction(study, apparatus, expected):
    assert study(apparatus=apparatus)["conductivity", "a"].value == pytest.approx(expected, rel=1e-9)


def test_the_gap_s_area_counts_by_the_conductivity_of_its_air(study):
    gap = 'imbalance_slope = "17 K/mV"\ngap = { area = "1000 mm^2", air_conductivity = "0.026 W/(m K)" }'
    results = study(top="", apparatus=gap)
    assert results["conductivity", "30"].value == pytest.approx(0.04 * (1 - 0.5 * 0.001 * 0.026 / 0.04 / 0.05))
    assert not results["loss_offset_known", "30"].passed


def test_a_thermopile_s_offset_counts_in_one_state_and_is_absorbed_by_a_fitted_loss_offset(study):
    apparatus = 'imbalance_uncertainty = "3.5 µV"\ndrop_uncertainty = "1 mK"'
    alone = study(top="", apparatus=apparatus + '\nimbalance_slope = "17.1 K/mV"\nloss_offset = "0 K"')
    fitted = study("a,2,0,20,40\nb,2,0.1,19,41\nc,1,0,25,35\n", "", apparatus)
    drops = [next(r for r in each["conductivity", "30"].budget.rows if r.name == "drop") for each in (alone, fitted)]
    assert drops[0].u == pytest.approx(0.060, abs=0.001) and 0 < drops[1].u < 0.005


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("reduction", ["plane", "stepwise"])
def test_states_on_a_plane_give_back_its_conductivity(study, seed, reduction):
    random = np.random.default_rng(seed)
    offset, s_p, s_v = random.uniform(-0.02, 0.02), random.uniform(5, 20), random.uniform(10, 30)
    rows = ""
    for i, (power, imbalance) in enumerate([(2, 0.001), (2, 0.1), (1, -0.1), (1, 0.2), (0, -0.1)]):
        drop = offset + s_p * power + s_v * imbalance
        rows += f"{i},{power},{imbalance},{30 - drop / 2},{30 + drop / 2}\n"
    value = study(rows, f'reduction = "{reduction}"')["conductivity", "30"].value
    assert value == pytest.approx(0.04 / (2 * 0.05 * s_p), rel=1e-10 if reduction == "plane" else 3e-5)


def test_the_specimen_s_density_mass_change_and_own_certificate(study):
    specimen = 'length = "500 mm"\nwidth = "500 mm"\nmass_before = "700 g"\nmass_after = "707 g"'
    certificate = (
        '[reference_material]\nname = "ours"\ncoefficients = [0.036, 1e-4]\nspan = ["0 °C", "50 °C"]\nexpanded = "1 %"'
    )
    results = study(specimen=specimen, rest=certificate)
    assert (results["density", ""].value, results["mass_change", ""].value) == pytest.approx((70, 1))
    resistance = results["thermal_resistance", "a"]
    assert (resistance.value, resistance.u) == pytest.approx((1, 0), abs=1e-9)  # the thickness cancels
    assert not results["reference_material", "a"].passed and "apart" in results["reference_material", "a"].detail


@pytest.mark.parametrize(
    ("rows", "top", "message"),
    [
        (ONE, "", "cannot determine the plane"),
        ("a,2,0.1,20,40\nb,1,0.05,25,35\nc,0,0,30,30\n", "", "cannot determine the plane"),
        (ONE, 'reduction = "stepwise"', "different imbalances"),
        ("a,2,0,40,20\n", "", "state 'a' is powered, but its drop is -20 K"),
        ("a,2,0,30,30\n", "", "its drop is 0 K"),
        ("a,0,0.1,29,31\n", "", "none of its states has any power"),
        ("a,2,,20,40\n", "", "line 2, column 'imbalance': the cell is blank"),
        (ONE + ONE, "", "'a' is given twice"),
        (ONE, 'point = [{ name = 30, states = ["b"] }]', "there is no state 'b'"),
        (ONE, 'reference_material = "IRMM-404"', "did you mean 'IRMM-440'"),
    ],
)
def test_states_that_give_no_result_say_why(study, rows, top, message):
    with pytest.raises(InputError, match=message):
        study(rows, top)


def test_a_state_that_no_point_uses_may_be_blank(study):
    top = 'reduction = "direct"\npoint = [{ name = "p", states = ["a"] }]'
    assert study(ONE + "b,,,,\n", top)["conductivity", "a"].value == pytest.approx(0.04)


def test_a_saved_characterisation_of_every_format_serves_a_one_state_study(study, tmp_path):
    saved.save(tmp_path, "now", reduce_study(EXAMPLES / "plate-irmm440/study.toml"))
    shutil.copy(FORMATS / "characterisation-1.json", tmp_path / "characterisations")
    for name in ("now", "characterisation-1"):
        same = study("a,1.959,-0.011,26.6,42.43\n", "", f'characterisation = "{name}"')
        other = study("a,0.5,0,26.6,42.43\n", "", f'characterisation = "{name}"')
        assert same["power_slope", "35"].value == pytest.approx(8.144, rel=0.003)
        assert same["characterisation_fits", "35"].passed and not other["characterisation_fits", "35"].passed
        relative = [each["power_slope", "35"].u / each["power_slope", "35"].value for each in (same, other)]
        assert relative[1] > 2 * relative[0]


def test_a_run_reduces_as_far_as_its_states_allow_and_says_what_it_lacks(rehearsal):
    bench = rehearsal("bench.scan_period=60 s")
    run, rig = bench.recorder.run, bench.simulation.rig
    assert reduce_run(run).results == []
    for name, value in (("bath", "30"), ("heater", "5"), ("guard", "9")):
        bench.ask(SetOutput(name, value))
    bench.run(600)
    bench.ask(CaptureState("early"))
    rig.settle()
    bench.run(2400)
    bench.ask(CaptureState("settled"))
    results = found(reduce_run(run))
    failed = {name for (name, _), each in results.items() if getattr(each, "passed", True) is False}
    assert failed == {"steady_state", "state_usable", "loss_offset_known", "imbalance_slope_known"}
    assert any(name == "conductivity" for name, _ in results)
    bench.ask(Exclude("state", "early", "still warming"))
    assert ("state_usable", "early") not in found(reduce_run(run))


def test_the_thermometers_slope_goes_into_the_result_one_to_one(study):
    assert not study()["thermometers_calibrated", ""].passed
    stated = study(apparatus='thermometer_slope = { u = "1 %" }')
    assert stated["conductivity", "a"].u == pytest.approx(0.04 * np.hypot(0.01, 0.005))
    assert stated["thermometers_calibrated", ""].passed


def test_contact_resistance(study):
    slab = "a,50,0,20,40\n"  # 0.04 m² K/W
    assert study()["resistance_range", ""].passed and not study(slab)["resistance_range", ""].passed
    allowed = study(slab, specimen='contact_resistance = "0.0005 m^2 K/W"')
    assert allowed["conductivity", "a"].value == pytest.approx(0.04 / 0.039) and allowed["resistance_range", ""].passed


def test_the_loss_offset_does_not_take_up_the_leads(study):
    states = [("low", 2, 0), ("off", 16, -0.1), ("full", 16, 0)]
    rows = "".join(f"{n},{0.1 * d + 0.002 * (13 + d / 2) - v},{v},{35 - d / 2},{35 + d / 2}\n" for n, d, v in states)
    plain = study(rows, top="")["conductivity", "35"]
    assert plain.value == pytest.approx(0.0404)
    assert "passes through all 3 points" in plain.budget.rows[3].budget.rows[-1].description
    assert study(rows, "", 'lead_conductance = "2 mW/K"')["conductivity", "35"].value == pytest.approx(0.04)


def test_a_change_of_mass_is_checked(study):
    for after, passed in ((99.8, True), (98.9, False)):
        assert study(specimen=f'mass_before = "100 g"\nmass_after = "{after} g"')["mass_stable", ""].passed == passed


def test_a_curve_is_fitted_to_the_means_over_the_drops(study):
    truth = np.polynomial.Polynomial([0.01, 5e-5, 0, 4e-10])
    faces = [(0, 40), (20, 120), (100, 300), (200, 500)]
    rows = "".join(
        f"s{c},{2.5 * float(np.diff(truth.integ()(np.add([c, h], 273.15)))[0])!r},0,{c},{h}\n" for c, h in faces
    )
    curve = study(rows, 'reduction = "direct"\ncurve = [0, 1, 3]\nreport_at = "200 °C"')
    assert curve["conductivity", "200 °C"].value == pytest.approx(truth(473.15))
    assert curve["conductivity", "s100"].value > 1.01 * truth(473.15) and curve["a3", ""].value == pytest.approx(4e-10)
    assert not study(top='reduction = "direct"\ncurve = [0, 1, 3]')["enough_points", ""].passed


def test_repeats_after_remounting(study):
    result = study(f"{ONE}b,2.02,0,20,40\nc,2.04,0,20,40\n", 'reduction = "direct"\nremounted = ["b", "c"]')[
        "conductivity", "a"
    ]
    (row,) = (row for row in result.budget.rows if row.name == "remounting")
    assert (result.value, row.u, row.dof) == pytest.approx((0.0404, 1 / 3**0.5, 2))


def test_thickness_as_the_scatter_of_one_reading(tmp_path):
    text = (EXAMPLES / "plate-irmm440/study.toml").read_text(encoding="utf-8")
    text = re.sub(
        r"(?s)\[specimen\].*?(?=\n\[|$)",
        '[specimen]\nthickness = { readings = [33, 34, 35, 34], unit = "mm" }\n#',
        text,
    )
    shutil.copy(EXAMPLES / "plate-irmm440/states.csv", tmp_path)
    for key, u, stated in (
        ("", 1 / 6**0.5, "4 readings, s/√n"),
        ('thickness_scatter = "single"', (2 / 3) ** 0.5, "4 readings, s"),
    ):
        (tmp_path / "study.toml").write_text(text.replace("[specimen]", f"[specimen]\n{key}"), encoding="utf-8")
        (row,) = (
            row for row in reduce_study(tmp_path / "study.toml").results[0].budget.rows if row.name == "thickness"
        )
        assert (1e3 * row.u, row.stated) == (pytest.approx(u), stated)


def plane_rows(conductivity, celsius, drops=(4, 20), name=""):
    """Exact states of a specimen whose conductivity is this function of kelvin. The last is off balance."""
    rows = []
    for number, (drop, imbalance) in enumerate([*((each, 0) for each in drops), (drops[-1], 0.1)]):
        mean = np.mean(conductivity(celsius + 273.15 + drop * np.linspace(-0.4995, 0.4995, 1000)))
        rows.append(
            f"{name}{celsius}-{number},{2.5 * mean * drop},{imbalance},{celsius - drop / 2},{celsius + drop / 2}\n"
        )
    return "".join(rows)


def radiating(kelvin):
    return 0.01 + 5e-5 * kelvin + 4e-10 * kelvin**3


def test_a_curve_through_planes_of_large_drops(study):
    rows = "".join(plane_rows(radiating, celsius, (25, 200)) for celsius in (110, 200, 300, 400))
    results = study(rows, top='curve = [0, 1, 3]\nreport_at = "150 °C"')
    assert results["conductivity", "150 °C"].value == pytest.approx(radiating(423.15), rel=1e-5)
    assert results["curve_fits", ""].passed and not results["spare_states", "110"].passed
    assert not study(rows, top='report_at = "150 °C"')["curve_fits", ""].passed


def test_a_line_between_two_distant_points_is_flagged(study):
    rows = plane_rows(radiating, 10) + plane_rows(radiating, 70)
    results = study(rows, top='report_at = ["20 °C", "40 °C"]')
    assert not results["temperature_range", "40 °C"].passed and ("temperature_range", "20 °C") not in results


def test_a_repeat_is_referred_to_its_point_s_temperature(study):
    def rising(kelvin):
        return 0.04 + 2e-4 * (kelvin - 293.15)

    repeat = f"again,{50 * rising(294.95)},0,11.8,31.8\n"
    results = study(
        plane_rows(rising, 20) + repeat, 'remounted = ["again"]', specimen='conductivity_slope = "0.2 mW/(m K^2)"'
    )
    assert results["conductivity", "20"].value == pytest.approx(0.04, rel=1e-6)


@pytest.mark.parametrize(
    ("top", "apparatus", "message"),
    [
        ("", 'lead_conductance = "2 W/K"', "takes much of the power"),
        ("", 'lead_conductance = "-2 mW/K"', "negative"),
        ('reduction = "direct"', 'lead_conductance = "2 mW/K"', "give apparatus.loss_offset too"),
        ("", 'thermometer_slope = "0.75 %"', "give its uncertainty"),
        ("", 'sheet = { thickness = "1 m", conductivity = "0.2 W/(m K)" }', "check its values and units"),
    ],
)
def test_a_correction_that_cannot_be_meant_is_refused(study, top, apparatus, message):
    with pytest.raises(InputError, match=message):
        study(plane_rows(radiating, 20), top, apparatus)


def test_a_contact_of_exactly_zero_allows_for_nothing(study):
    assert not study("a,50,0,20,40\n", specimen='contact_resistance = "0 m^2 K/W"')["resistance_range", ""].passed


def test_weighings_too_coarse_to_show_a_change_of_mass(study):
    masses = "\n".join(f'{key} = {{ value = 40, u = 0.5, unit = "g" }}' for key in ("mass_before", "mass_after"))
    assert "cannot show" in study(specimen=masses)["mass_stable", ""].detail
