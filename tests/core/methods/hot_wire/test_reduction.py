import importlib.util
import math
import shutil
from pathlib import Path

import numpy as np
import pytest
from paths import ROOT
from scipy.special import exp1

from thermobench.core.errors import InputError
from thermobench.core.methods.hot_wire.editing import save_key
from thermobench.core.methods.hot_wire.shot_planner import ShotDesign, forecast
from thermobench.core.methods.hot_wire.temperature_field import FieldGrid, SlabProperties, line_source
from thermobench.core.methods.reducing import reduce_study
from thermobench.core.methods.run_reduction import reduce_run
from thermobench.core.results.study import Trials

TRUTH, WATTS, COLD, ALPHA = 0.035, 0.25, 39.4816, 0.003926
SLOPE = WATTS / (4 * math.pi * 0.2 * TRUTH)
WIRE = """[wire]
length = { value = 200, u = 1, unit = "mm" }
resistance_per_length = { value = 197.408, u = "0.1 %", unit = "ohm/m" }
temperature_coefficient = "0.003926 1/K"
"""
T = np.arange(1, 1001) * 0.2


def rise(t, diffusivity=5e-7):
    return np.where(t > 0, SLOPE * exp1(12.7e-6**2 / (4 * diffusivity * np.maximum(t, 1e-9))), 0.0)


def readings(t=T, celsius=None, watts=WATTS, b=0.0):
    celsius = (22 + rise(t) if celsius is None else celsius) + np.random.default_rng(1).normal(0, 1e-3, len(t))
    ohms = COLD * (1 + ALPHA * celsius + b * celsius**2)
    return np.column_stack([t, np.sqrt(watts * ohms), np.sqrt(watts / ohms)])


@pytest.fixture
def reduce(tmp_path):
    def run(rows, keys="", tables=WIRE, headings="time (s),voltage (V),current (A)", trials=None):
        np.savetxt(tmp_path / "trace.csv", rows, "%.9g", ",", header=headings, comments="", encoding="utf-8")
        (tmp_path / "study.toml").write_text(f'method = "hot-wire"\ntrace = "trace.csv"\n{keys}\n{tables}')
        return reduce_study(tmp_path / "study.toml", trials)

    return run


def failed(reduction):
    return {check.name for check in reduction.checks if not check.passed}


def value(reduction, name="conductivity"):
    return next(result.value for result in reduction.results if result.name == name)


def test_the_automatic_window_on_traces_of_an_independent_model(tmp_path):
    spec = importlib.util.spec_from_file_location("hot_wire", ROOT / "benchmarks" / "hot_wire.py")
    benchmark = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(benchmark)
    outcomes = [benchmark.try_seed(seed, tmp_path) for seed in range(1000, 1016)]
    assert all(abs(each.error) < 0.01 for each in outcomes if each.accepted)
    assert np.mean([each.accepted for each in outcomes if each.case.has_plateau(0.005)]) >= 0.9


def test_the_budget_treats_common_errors_as_common(reduce):
    reduction = reduce(
        readings(), 'voltmeter = { u = "0.1 %" }\nammeter = { u = "0.1 %" }', trials=Trials(trials=20000)
    )
    result = reduction.results[0]
    assert result.value == pytest.approx(TRUTH, rel=1e-3)
    parts = {row.name: 100 * abs(row.contribution) / result.value for row in result.budget.rows}
    # λ = I² ρ L α / (4 π L dR/dln t) × R, so a voltmeter's gain and the length cancel, and the ammeter counts twice.
    expected = {"voltage": 0, "length": 0, "current": 0.2, "resistance_per_length": 0.1, "leads": 0.26 / 6**0.5}
    assert {name: parts[name] for name in expected} == pytest.approx(expected, abs=1e-6)
    assert parts["window"] > 0
    assert result.monte_carlo.u == pytest.approx(result.u, rel=0.03)


def test_callendar_van_dusen(reduce):
    rows = readings(b=-5.775e-7)
    assert value(reduce(rows, tables=WIRE + "b = -5.775e-7")) == pytest.approx(TRUTH, rel=1e-3)
    assert value(reduce(rows)) > 1.01 * TRUTH


def test_the_start_is_found_and_the_intercept_gives_the_diffusivity(reduce):
    t = np.arange(5000) * 0.05
    reduction = reduce(readings(t, 22 + rise(t - 71.02), np.where(t > 71.02, WATTS, 2e-5)))
    assert value(reduction) == pytest.approx(TRUTH, rel=2e-3)
    assert value(reduction, "diffusivity") == pytest.approx(5e-7, rel=0.05)
    assert not failed(reduction)


def test_a_repeat_too_soon_is_flagged_without_a_reading_at_rest(reduce):
    t = np.arange(3000) * 0.2
    celsius = 22 + rise(t - 10.1) - rise(t - 210.1) + rise(t - 400.1)
    reduction = reduce(readings(t, celsius, np.where(((t > 10.1) & (t < 210.1)) | (t > 400.1), WATTS, 0.0)))
    assert [(check.point, check.passed) for check in reduction.checks if "rest" in check.name] == [("2", False)]


def broken():
    rows = readings()
    rows[800:, 1:] = 7.0, 0.0
    return rows


@pytest.mark.parametrize(
    ("rows", "keys", "check"),
    [
        (readings(watts=WATTS * (1 + 1e-3 * T / T[-1])), "", "power_constant"),
        (
            readings(watts=WATTS * (1 + 1e-3 * (abs(np.log(T / 45)) < 0.4))),
            'window = ["10 s", "200 s"]',
            "power_constant",
        ),
        (broken(), "", "wire_intact"),
        (readings(celsius=22 + rise(T) + 2 * (T > 150)), "", "wire_intact"),
        (readings(celsius=22 + rise(T) / 20, watts=WATTS / 20), "", "temperature_rise"),
        (readings(celsius=22 + np.sqrt(T)), "", "plateau"),
        (readings(celsius=22 + rise(T) - 2 * SLOPE * exp1(200 / T)), 'window = ["5 s", "150 s"]', "plateau"),
        (readings(celsius=22 + rise(T) - 2 * SLOPE * exp1(200 / T)), 'window = ["5 s", "150 s"]', "before_edge"),
    ],
)
def test_an_unsound_trace_keeps_its_result_beside_a_failed_check(reduce, rows, keys, check):
    reduction = reduce(rows, keys)
    assert check in failed(reduction)
    assert reduction.results[0].u > 0


def test_noise_in_the_power_is_no_drift(reduce):
    assert not failed(reduce(readings(watts=WATTS * (1 + np.random.default_rng(2).normal(0, 5e-4, len(T))))))


@pytest.mark.parametrize(
    ("rows", "keys", "message"),
    [
        (readings()[[0, 1, 3, 2, *range(4, 99)]], "", "line 5, column 'time': the time runs backwards"),
        (readings(watts=0.0), "", "no heating"),
        (readings(celsius=np.full(len(T), 22.0)), "", "no heating"),
        (readings(celsius=60 - rise(T)), "", "no heating"),
        (readings() * [1, 1, 0], "", "wire is broken"),
        (readings() * [1, 1, 1e3], "", "check \\[wire\\]"),
        (readings() + np.array([5000, 0, 0]), "", "start is unknown"),
        (readings()[:5], "", "5 readings"),
        (readings(), 'window = ["10 s", "900 s"]', "outside the heating"),
        (readings(), 'window = ["90 s", "10 s"]', "start before it ends"),
        (readings(), 'window = ["10 s", "10.5 s"]', "holds 3 readings"),
        (readings(), 'use = "both"', "only for a needle"),
    ],
)
def test_bad_input_is_named(reduce, rows, keys, message):
    with pytest.raises(InputError, match=message):
        reduce(rows, keys)


@pytest.mark.parametrize("use", ["heating", "cooling", "both"])
def test_a_needle_finds_its_switch_off(reduce, use):
    t = np.arange(1200) * 0.5
    rows = np.column_stack([t, 21 + rise(t) - rise(t - 237) + np.random.default_rng(1).normal(0, 0.01, len(t))])
    keys = f'use = "{use}"\npower_per_length = "{WATTS / 0.2} W/m"'
    reduction = reduce(rows, keys, "", "time (s),temperature (°C)")
    assert value(reduction) == pytest.approx(TRUTH, rel=0.005)
    assert reduction.listings[0].rows[0][1].endswith("to 237")


def test_a_series_and_a_kept_window(tmp_path):
    study = Path(shutil.copytree(ROOT / "examples" / "wire-repeats", tmp_path / "it")) / "study.toml"
    before = reduce_study(study)
    mean, spread, *rest = before.results
    shots = [result for result in rest if result.name == "conductivity"]
    values = [shot.value for shot in shots]
    assert mean.value == pytest.approx(0.0352, rel=0.003) == np.mean(values)
    assert spread.value == pytest.approx(100 * np.ptp(values) / np.mean(values))
    assert mean.u > 0.7 * shots[0].u  # the wire and the meters do not average out
    assert not failed(before)
    save_key(study, "windows", {"2": ["30 s", "100 s"]})
    assert [row[2] for row in reduce_study(study).listings[0].rows] == ["auto", "by hand", "auto"]
    with pytest.raises(InputError, match="no shot '7'"):
        save_key(study, "windows", {"7": "auto"})


def test_a_spreadsheets_trace_gives_the_same_result(reduce, tmp_path):
    plain, trace = value(reduce(readings())), tmp_path / "trace.csv"
    text = trace.read_text().replace(",", ";").replace(".", ",")
    for changed in (text, f"Shot of Monday\n\n{text};;\n"):
        trace.write_text(changed, encoding="utf-16")
        assert value(reduce_study(tmp_path / "study.toml")) == pytest.approx(plain, rel=1e-12)


def test_finite_differences_give_the_exponential_integral():
    slab = SlabProperties(0.2, 3e-7, 0.05)
    grid = FieldGrid(slab, slab, 0.1, 100)
    grid.advance(2.0, 100)
    away = grid.radii > 6 * grid.step
    assert grid.rise[away] == pytest.approx(line_source(2.0, 0.2, 3e-7, grid.radii[away], 100), abs=0.005)


@pytest.mark.parametrize(
    "given",
    [
        {},
        {"thickness": "15 mm", "lower_thickness": "25 mm", "width": "40 mm", "duration": "600 s"},
        {"lower_conductivity": "0.5 W/(m K)", "lower_diffusivity": "0.2 mm^2/s"},
    ],
)
def test_each_solution_tests_the_other(given):
    found = forecast(ShotDesign.read({"conductivity": "0.035 W/(m K)", **given}))
    agreements = [check.passed for check in found.checks if "agree" in check.name]
    assert agreements == [True] * (1 if "lower_conductivity" in given else 2)


def test_the_suggested_shot_is_sound_on_the_simulated_rig(rehearsal):
    found = forecast(ShotDesign.read({"conductivity": "0.06 W/(m K)"}))
    thickness = f"simulation.thickness_mm={math.ceil(1e3 * found.least_thickness)}"
    plan = f"plan.power={found.power} W", f"plan.duration={found.duration} s", "bench.scan_period=0.1 s"
    bench = rehearsal("simulation.conductivity=0.06", "simulation.room_swing=0.0", thickness, *plan, rig="hot-wire")
    bench.run_plan()
    assert bench.simulation.rig.celsius < found.hottest
    reduction = reduce_run(bench.recorder.run)
    assert value(reduction) == pytest.approx(0.06 + 0.00012 * (value(reduction, "mean_temperature") - 20), rel=0.005)
    assert not failed(reduction)


def warming(t, watts=WATTS, contact=0.0, start=22.0):
    """A specimen whose λ rises by 0.34 % a kelvin from 22 °C on. Its own temperature at the wire, and the wire's."""
    ideal = rise(t) * watts / WATTS
    specimen = start + 2 * ideal / (1 + np.sqrt(1 + 2 * 0.0034 * ideal))
    return specimen, specimen + contact * watts / 0.2 * (t > 0)


def shot(watts=WATTS, contact=0.0):
    t = np.arange(-150, 1500) * 0.2 + 0.1
    return readings(t, warming(t, watts, contact)[1], np.where(t > 0, watts, 2e-5))


def point(reduction, name, at):
    return next(result for result in reduction.results if (result.name, result.point) == (name, at))


LINEAR = WIRE + "b = 0.0\n"


@pytest.mark.parametrize("watts", [0.15, 0.25, 0.5])
def test_a_conductivity_that_rises_with_temperature_is_no_fault(reduce, watts):
    reduction = reduce(shot(watts), tables=LINEAR)
    assert not failed(reduction)
    assert value(reduction) == pytest.approx(
        TRUTH * (1 + 0.0034 * (value(reduction, "mean_temperature") - 22)), rel=0.008
    )


@pytest.mark.parametrize("contact", [0.0, 5.0])
@pytest.mark.parametrize(("stated", "most"), [("", 10), ("[specimen]\ndiffusivity = '0.5 mm^2/s'", 5.5)])
def test_the_temperature_is_the_specimen_s_and_not_the_wire_s(reduce, contact, stated, most):
    found = point(reduce(shot(contact=contact), 'window = ["30 s", "290 s"]', LINEAR + stated), "mean_temperature", "")
    assert abs(found.value - warming(np.linspace(30, 290, 500))[0].mean()) < found.expanded < most


@pytest.mark.parametrize("slope", ["0.34 %/K", "0.119 mW/(m K^2)"])
def test_a_comparison_is_made_at_one_temperature(reduce, slope):
    keys = "report_at = '22 °C'\ncompare_with = { value = 35.0, u = 0.1, unit = 'mW/(m K)' }"
    reduction = reduce(shot(), keys, f"{LINEAR}[specimen]\ndiffusivity = '0.5 mm^2/s'\nconductivity_slope = '{slope}'")
    assert point(reduction, "conductivity", "22 °C").value == pytest.approx(TRUTH, rel=0.002)
    assert [check.passed for check in reduction.checks if check.name == "agreement"] == [True]
    without = reduce(shot(), keys, LINEAR)
    assert failed(without) == {"temperature_range"} and "agreement" not in [check.name for check in without.checks]


def test_shots_at_several_powers_give_the_slope_whatever_the_contact(reduce):
    shots = [shot(watts, contact=3.0) for watts in (0.12, 0.25, 0.4)]
    for number, rows in enumerate(shots):
        rows[:, 0] += 1e5 * number
    reduction = reduce(np.vstack(shots), "report_at = '22 °C'", LINEAR)
    at_rest, slope = point(reduction, "conductivity", "22 °C"), point(reduction, "conductivity_slope", "")
    assert abs(at_rest.value - TRUTH) < 0.005 * TRUTH < at_rest.expanded < 0.02 * TRUTH
    assert abs(slope.value - 0.0034 * TRUTH) < slope.expanded


@pytest.mark.parametrize("start", [-20, 22, 100])
def test_a_linear_alpha_has_the_uncertainty_of_its_temperature(reduce, start):
    celsius = start + rise(T) + np.random.default_rng(1).normal(0, 1e-3, len(T))
    ohms = COLD * (1 + 0.0039847 * celsius - 5.87e-7 * celsius**2)
    result = reduce(np.column_stack([T, np.sqrt(WATTS * ohms), np.sqrt(WATTS / ohms)])).results[0]
    assert abs(result.value - TRUTH) < result.expanded < 0.008 * TRUTH + 1.3 * abs(result.value - TRUTH)


def test_the_window_keeps_clear_of_an_uncertain_start(reduce):
    t = np.arange(-30, 600) + 0.02  # the start is then taken for half a second too early
    result = reduce(readings(t, 22 + rise(t), np.where(t > 0, WATTS, 2e-5)), tables=LINEAR).results[0]
    assert result.value == pytest.approx(TRUTH, rel=0.004)


@pytest.mark.parametrize(("start", "keys"), [(-150, "b = -5.87e-7"), (-150, ""), (22, "")])
def test_what_the_formula_leaves_out_of_platinum_s_curve_is_inside_u(reduce, start, keys):
    celsius = start + rise(T) + np.random.default_rng(1).normal(0, 1e-3, len(T))
    below = -4.183e-12 * (celsius - 100) * celsius**3 * (celsius < 0)
    ohms = COLD * (1 + 0.0039847 * celsius - 5.87e-7 * celsius**2 + below)
    rows = np.column_stack([T, np.sqrt(WATTS * ohms), np.sqrt(WATTS / ohms)])
    result = reduce(rows, tables=WIRE.replace("0.003926", "0.0039847") + keys).results[0]
    assert 0.005 * TRUTH < abs(result.value - TRUTH) < result.expanded


@pytest.mark.parametrize(("slope", "faults"), [("0.34 %/K", set()), ("0.034 %/K", {"slope_agrees"})])
def test_a_given_slope_is_held_against_the_shots(reduce, slope, faults):
    shots = [shot(watts) + np.array([1e5 * number, 0, 0]) for number, watts in enumerate((0.15, 0.25, 0.3, 0.4, 0.5))]
    reduction = reduce(np.vstack(shots), "report_at = '22 °C'", f"{LINEAR}[specimen]\nconductivity_slope = '{slope}'")
    assert failed(reduction) == faults
    assert value(reduction, "repeatability") < 0.3  # and not the 9 % of λ(T)
