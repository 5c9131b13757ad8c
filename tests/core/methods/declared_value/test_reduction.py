"""Declared values, against published factors and hand calculations."""

import math
import shutil

import numpy as np
import pytest
from paths import EXAMPLES
from pytest import approx
from studies import failed, reduce_written, result

from thermobench.core.errors import InputError
from thermobench.core.methods.declared_value.reduction import tolerance_factor
from thermobench.core.methods.reducing import reduce_study

HEAD = 'method = "declared-value"\nresults = "results.csv"\n'
VALUES = [35.0, 35.4, 34.8, 35.9, 35.2, 34.6, 35.5, 35.1, 34.9, 35.6]


def table(values=VALUES, **columns):
    headings = {"celsius": "mean temperature (°C)", "moisture": "moisture (%)"}
    rows = [["specimen", "conductivity (mW/(m K))", *map(headings.get, columns)]]
    rows += [[f"S{number}", value, *columns.values()] for number, value in enumerate(values, 1)]
    return "\n".join(",".join(map(str, row)) for row in rows)


@pytest.fixture
def reduced(tmp_path):
    return lambda keys="", results="": reduce_written(tmp_path, HEAD + keys, results=results or table())


def test_the_results_of_en_13162_annex_d():
    reduction = reduce_study(EXAMPLES / "declared-value/study.toml")
    assert result(reduction, "fractile").value == approx(0.04015 + 1.8953 * 0.0016718, abs=1e-6)
    assert [result(reduction, f"declared_{name}").value for name in ("conductivity", "resistance")] == [0.044, 1.8]


@pytest.mark.parametrize(("count", "k"), [(3, 4.258), (10, 2.066), (20, 1.765), (100, 1.470)])
def test_the_tolerance_factor(count, k):
    assert tolerance_factor(count, 0.9, 0.9) == approx(k, abs=5e-4)


def test_the_fractile_lies_above_nine_tenths_of_the_product_nine_times_in_ten():
    draws = np.random.default_rng(1).normal(size=(20_000, 10))
    limits = draws.mean(axis=1) + tolerance_factor(10, 0.9, 0.9) * draws.std(axis=1, ddof=1)
    assert np.mean(limits >= 1.2816) == approx(0.9, abs=0.006)


def test_half_of_the_product_takes_student_s_t(reduced):
    assert result(reduced('fractile = "50 %"'), "tolerance_factor").value == approx(1.383 / math.sqrt(10), abs=1e-3)


def test_the_resistance_comes_from_the_unrounded_fractile(reduced):
    reduction = reduced('thickness = ["100 mm", "200 mm"]')
    assert result(reduction, "fractile").value == approx(0.036026, abs=2e-6)
    assert result(reduction, "declared_conductivity").value == 0.037
    assert [result(reduction, "declared_resistance", at).value for at in ("100 mm", "200 mm")] == [2.75, 5.55]


def test_a_value_on_a_step_stays_there(reduced):
    reduction = reduced('thickness = "70 mm"', table([35.0] * 10))
    assert [result(reduction, f"declared_{name}").value for name in ("conductivity", "resistance")] == [0.035, 2.0]


def test_results_are_converted_by_the_user_s_factors(reduced):
    keys = 'temperature = "10 °C"\ntemperature_factor = "0.004 1/K"\nmoisture = "2 %"\nmoisture_factor = 4\n'
    reduction = reduced(f"{keys}ageing_factor = 1.02", table(celsius=23, moisture=0.5))
    assert result(reduction, "mean").value == approx(0.0352 * math.exp(-13 * 0.004) * math.exp(4 * 0.015) * 1.02)


def test_below_ten_results_a_check_fails_and_the_listing_says_which_went_in(reduced):
    reduction = reduced('exclude = { S4 = "it was dropped" }')
    assert failed(reduction) == {"enough_results": "9 results went in; it takes 10"}
    assert [row[-1] for row in reduction.listings[0].rows[2:4]] == ["went in", "EXCLUDED: it was dropped"]


def test_a_slip_and_mixed_temperatures_fail_checks(reduced):
    assert "S11" in failed(reduced(results=table([*VALUES, 53.1])))["no_outlier"]
    assert "one_temperature" in failed(reduced(results=table(celsius=10) + "\nS11,35.3,23"))


def test_results_are_gathered_from_studies_and_converted_by_their_own_slopes(tmp_path):
    for name in ("first", "second", "third"):
        shutil.copytree(EXAMPLES / "plate-polystyrene", tmp_path / "tests" / name)
    own = reduce_study(tmp_path / "tests/first/study.toml")
    keys = 'method = "declared-value"\nruns = "tests/*/study.toml"\ntemperature = "10 °C"\nexclude = { third = "wet" }'
    reduction = reduce_written(tmp_path, keys)
    lowest = min((each for each in own.results if each.name == "conductivity"), key=lambda each: each.value)
    apart = result(own, "mean_temperature", lowest.point).value - 10
    assert result(reduction, "mean").value == approx(
        lowest.value - apart * result(own, "conductivity_slope").value, 0.005
    )
    assert [(row[0], row[-1]) for row in reduction.listings[0].rows] == [
        ("first", "went in"),
        ("second", "went in"),
        ("third", "EXCLUDED: wet"),
    ]


def test_a_simulated_run_marks_the_declaration(shell):
    shell("init", "heat-flow-meter")
    for seed in (1, 2):
        shell("rehearse", "--set", f"simulation.seed={seed}", "-o", f"board-{seed}.bench")
    reduction = reduce_written(shell.path, 'method = "declared-value"\nruns = "*.bench"')
    assert reduction.simulated and result(reduction, "mean").value == approx(0.0373, rel=0.005)


@pytest.mark.parametrize(
    ("keys", "results", "words"),
    [
        ("", table([35.0]), "at least two results"),
        ("", table([35.0, -35.0]), "line 3"),
        ("", table([35.0, "", 35.1], celsius=10), "line 3"),
        ('temperature = "10 °C"', table(celsius=23), "temperature_factor: S1 was measured at 23.0 °C"),
        ('temperature = "10 °C"\ntemperature_factor = "0.004 1/K"', table(), "measured_temperature"),
        ('temperature_factor = "0.004 1/K"', table(), "temperature: this key is missing"),
        ('moisture = "1 %"', table(), "go together"),
        ('moisture = "1 %"\nmoisture_factor = 4', table(), "measured_moisture"),
        ('exclude = { S40 = "wet" }', table(), "S40"),
        ('runs = "nothing/*.bench"', table(), "there is no file"),
        ('runs = "study.toml"', table(), "it gathers results itself"),
    ],
)
def test_bad_input_names_its_cause(reduced, keys, results, words):
    with pytest.raises(InputError, match=words):
        reduced(keys, results)


def test_a_copy_is_no_further_result(reduced, tmp_path):
    assert "S1 (2)" in failed(reduced(results=table(VALUES[:9]) + "\nS1,35.0"))["results_distinct"]
    assert not failed(reduced(results=table([*VALUES[:9], 35.0])))
    assert list(failed(reduced(results=table(VALUES[:6] * 2)))) == ["results_distinct"]
    for name in ("first", "copy"):
        shutil.copytree(EXAMPLES / "plate-irmm440", tmp_path / name)
    keys = 'method = "declared-value"\nresults = "results.csv"\nruns = "*/study.toml"\n'
    for more in ("", 'exclude = { first = "it was dropped" }'):
        assert "results_distinct" in failed(reduce_written(tmp_path, keys + more))


def test_a_table_in_the_wrong_unit_fails_a_check(reduced):
    assert list(failed(reduced(results=table().replace("mW", "W")))) == ["unit_plausible"]
