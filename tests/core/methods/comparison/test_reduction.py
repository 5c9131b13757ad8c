import pytest
from paths import EXAMPLES
from pytest import approx

from thermobench.core.errors import InputError
from thermobench.core.methods.reducing import reduce_study

VOLTS = "item,value (V),expanded (V),reference (V),reference expanded (V)"


@pytest.fixture
def compare(tmp_path):
    def reduce(*lines):
        (tmp_path / "pairs.csv").write_text("\n".join(lines), encoding="utf-8")
        (tmp_path / "study.toml").write_text('method = "comparison"\npairs = "pairs.csv"')
        reduction = reduce_study(tmp_path / "study.toml")
        return {result.name: result.value for result in reduction.results}, reduction.checks[0].passed

    return reduce


def test_hot_wire_against_plate():
    reduction = reduce_study(EXAMPLES / "comparison-wire-and-plate/study.toml")
    relative = [result.value for result in reduction.results if result.name == "relative_difference"]
    errors = [result.value for result in reduction.results if result.name == "normalised_error"]
    assert relative == approx([-2.8, 5.1, 25.1, -5.6, -1.4, -2.6, 6.4], abs=0.06)
    assert errors == approx([-0.4037, 0.7808, 2.2726, -0.7439, -0.1831, -0.5215, 1.0042], abs=1e-4)
    assert [check.point for check in reduction.checks if not check.passed] == ["polyurethane", "cork"]


def test_temperatures_in_mixed_units(compare):
    found, _ = compare("item,value (°C),expanded (°C),reference (K),reference expanded (mK)", "a,20.1,0.3,293.15,400")
    assert found == approx({"difference": 0.1, "relative_difference": 0.5, "normalised_error": 0.2})


def test_relative_uncertainties(compare):
    found, _ = compare("item,value (V),expanded (%),reference (V),reference expanded (%)", "a,-30,1,-40,1")
    assert found["normalised_error"] == approx(20)


def test_the_limit_itself_agrees_and_a_reference_of_zero_has_no_relative_difference(compare):
    assert compare(VOLTS, "a,0.5,0.3,0,0.4") == (approx({"difference": 0.5, "normalised_error": 1}), True)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ((VOLTS, "a,1,-0.1,1,0.1"), "line 2, column 'expanded': an uncertainty cannot be negative"),
        ((VOLTS, "a,1,0,1,0"), "both uncertainties are zero"),
        ((VOLTS, "a,1,0.1,,0.1"), "column 'reference': the cell is blank"),
        ((VOLTS, "a,1,0.1,1,0.1", ",1,0.1,1,0.1"), "line 3, column 'item'"),
        ((VOLTS, "a,1,0.1,1,0.1", "a,1,0.1,1,0.1"), "'a' is given twice"),
        ((VOLTS.replace("reference (V)", "reference (K)"), "a,1,0.1,1,0.1"), "wrong kind of unit"),
    ],
)
def test_bad_tables(compare, lines, message):
    with pytest.raises(InputError, match=message):
        compare(*lines)
