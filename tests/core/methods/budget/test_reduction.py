import shutil
from pathlib import Path

import pytest
from paths import EXAMPLES
from pytest import approx

from thermobench.core.errors import InputError
from thermobench.core.methods.reducing import reduce_study
from thermobench.core.methods.study_editing import save_term

VOLTS = 'method = "budget"\n{top}\n[model]\ny = {{ formula = "x", unit = "V" }}\n[input]\nx = {x}\n{end}\n'


@pytest.fixture
def study(tmp_path):
    def write(top="", x='"2 V"', end=""):
        (path := tmp_path / "study.toml").write_text(VOLTS.format(top=top, x=x, end=end), encoding="utf-8")
        return path

    return write


def test_the_published_plate_budget_nests():
    reduction = reduce_study(EXAMPLES / "budget-plate/study.toml")
    power, conductivity = reduction.results
    assert (power.value, power.u) == (approx(1.959, abs=5e-4), approx(0.008082, abs=1e-5))
    assert (conductivity.value, conductivity.u) == (approx(33.045, abs=0.006), approx(0.324, abs=0.001))
    assert conductivity.statement == "(33.04 ± 0.65) mW/(m K), k = 2"
    assert [row.name for row in conductivity.budget.rows[0].budget.rows] == ["heater", "shunt", "resistor"]
    assert sum(row.share for row in conductivity.budget.rows) == approx(1)
    assert all(check.passed for check in reduction.checks)


def test_the_command_gives_tables_and_json(shell):
    assert "(127.73 ± 0.20) ohm, k = 2.78, p = 95 %" in shell("reduce", EXAMPLES / "budget-impedance/study.toml")
    found = shell.json("reduce", EXAMPLES / "budget-mass/study.toml")
    (result,), (check, *_) = found["results"], found["checks"]
    assert (result["name"], result["point"], result["unit"], result["dof"]) == ("deviation", "", "mg", None)
    assert (result["monte_carlo"]["low"], result["monte_carlo"]["high"]) == approx((1.0844, 1.3835), abs=0.003)
    assert {"name", "value", "unit", "u", "distribution", "sensitivity", "contribution", "share"} <= {
        *result["budget"][0]
    }
    assert (check["name"], check["point"], check["passed"]) == ("first_order_valid", "deviation", False)


@pytest.mark.parametrize(
    ("term", "value", "u"),
    [
        ('u = 3\nunit = "mV"', 2, 0.003),
        ('u = "3 mV"', 2, 0.003),
        ('u = "1 %"', 2, 0.02),
        ('u = "1 %"\nunit = "V"', 2, 0.02),
        ('value = 1\nu = 0.1\nunit = "%"', 2.02, 0.002),
        ('value = -0.1\nu = "10 %"\nunit = "V"', 1.9, 0.01),
    ],
)
def test_terms(study, term, value, u):
    (y,) = reduce_study(study(end=f'[[term]]\nname = "drift"\n{term}')).results
    assert (y.value, y.u, y.budget.rows[-1].name) == (approx(value), approx(u), "drift")


@pytest.mark.parametrize(
    ("keys", "k"), [("", 2), ("k = 3", 3), ("probability = 0.95", 2.776), ('probability = "99 %"', 4.604)]
)
def test_coverage(study, keys, k):
    (y,) = reduce_study(study(f"[coverage]\n{keys}", "{ value = 2, u = 1, dof = 4, unit = 'V' }")).results
    assert (y.k, y.expanded) == approx((k, k), abs=0.001)


def test_an_uncertain_input_that_no_formula_uses_is_a_finding(study):
    (check,) = reduce_study(study(end="forgotten = { u = 1 }")).checks
    assert (check.name, check.passed) == ("inputs_used", False) and "forgotten" in check.detail


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"top": 'titel = "x"'}, "unknown key 'titel'; did you mean 'title'"),
        ({"top": "date = 2024"}, "date: write a date like"),
        ({"top": "[coverage]\nprobability = 95"}, "write 0.95"),
        ({"top": "[coverage]\nprobability = 0.95\nk = 2"}, "not both"),
        ({"x": "{ value = 2, u = -1, unit = 'V' }"}, r"input\.x\.u: an uncertainty cannot be negative"),
        ({"x": "{ u = '1 %', unit = 'V' }"}, r"input\.x: a relative uncertainty needs a value"),
        ({"x": "'2 mm'"}, r"model\.y: the formula gives m, but its unit is V"),
        ({"end": "y = 1"}, "an input has this name too"),
        ({"end": "simultaneous = [['x', 'z']]"}, "above its first"),
        ({"top": "simultaneous = [['x', 'z']]", "end": "z = { readings = [1, 2] }"}, "x has 0, z has 2"),
        ({"end": "[[term]]\nname = 'a'\nu = '1 K'"}, "term 'a': 'K' is the wrong kind of unit"),
        ({"end": "[[term]]\nname = 'a'\nu = 1"}, "term 'a': the unit is missing"),
        ({"end": "[[term]]\nname = 'a'\n[[term]]\nname = 'a'"}, "given twice"),
    ],
)
def test_bad_studies(study, parts, message):
    with pytest.raises(InputError, match=rf"study\.toml: .*{message}"):
        reduce_study(study(**parts))


def test_a_term_is_saved_changed_and_removed_and_the_comments_stay(tmp_path):
    path = Path(shutil.copy(EXAMPLES / "budget-plate/study.toml", tmp_path))
    original = path.read_text(encoding="utf-8")
    for body, u in (({"half_width": "3 %"}, 0.03 / 3**0.5), ({"u": "1 %"}, 0.01)):
        save_term(path, 'the "edge"', body)
        row = reduce_study(path).results[-1].budget.rows[-1]
        assert (row.name, row.u) == ('the "edge"', approx(100 * u))
    assert path.read_text(encoding="utf-8").startswith(original)
    save_term(path, 'the "edge"', False)
    assert path.read_text(encoding="utf-8").strip() == original.strip()


def test_a_term_joins_an_inline_list(study):
    path = study('term = [{ name = "a", u = "3 mV" }]')
    save_term(path, "b", {"u": "4 mV"})
    assert reduce_study(path).results[0].u == approx(0.005)


@pytest.mark.parametrize(
    ("top", "body"), [("", {"u": "1 K"}), ("", {"u": -1}), ("", False), ("title = ", {"u": "1 V"})]
)
def test_a_bad_edit_leaves_the_file_alone(study, top, body):
    path = study(top)
    before = path.read_bytes()
    with pytest.raises(InputError):
        save_term(path, "drift", body)
    assert path.read_bytes() == before


@pytest.fixture
def model(tmp_path):
    def reduce(equations, inputs, top=""):
        text = f'method = "budget"\n{top}\n[model]\n{equations}\n[input]\n{inputs}'
        (tmp_path / "study.toml").write_text(text, encoding="utf-8")
        return reduce_study(tmp_path / "study.toml")

    return reduce


@pytest.mark.parametrize(("formula", "is_seen"), [("w + a*b*c", False), ("w + a^3", False), ("w + 0.001*a*b*c", True)])
def test_terms_past_the_second_order(model, formula, is_seen):
    inputs = "w = { value = 1, u = 0.1 }\n" + "".join(f"{name} = {{ u = 1 }}\n" for name in "abc")
    names = [check.name for check in model(f'y = "{formula}"', inputs).checks if not check.passed]
    assert ("uncertainty_propagated" not in names) == is_seen


def test_a_difference_from_an_earlier_formula_is_no_temperature(model):
    equations = 'y0 = { formula = "a - d", unit = "°C" }\ny = { formula = "kelvin(y0)^4", unit = "K^4" }'
    with pytest.raises(InputError, match="'y0' is a difference"):
        model(equations, 'a = "200 °C"\nd = "0.5 °C"')


def test_an_ice_point_without_a_value_in_a_mean(model):
    reduction = model('y = { formula = "mean(a, ice)", unit = "°C" }', 'a = "26 °C"\nice = { u = 0.01, unit = "°C" }')
    assert reduction.results[0].value == approx(13)


def test_pooled_readings_give_no_correlation(model):
    inputs = "".join(f"{name} = {{ readings = [1.0, 1.1], pooled_s = 0.1, dof = 50 }}\n" for name in "ab")
    with pytest.raises(InputError, match="'a' has a pooled_s"):
        model('y = "a - b"', inputs, 'simultaneous = ["a", "b"]')
