"""The precision study against NIST's StRD (SiRstv, AtmWtAg), JCGM 100 H.5 and the textbook formulas."""

import math
from itertools import product

import numpy as np
import pytest
from paths import EXAMPLES

from thermobench.core.errors import BenchError, InputError
from thermobench.core.methods.catalogue import published_folder
from thermobench.core.methods.precision import editing, entry
from thermobench.core.methods.precision.anova import analyse
from thermobench.core.methods.precision.readings import read_stage
from thermobench.core.methods.precision.run_sheet import planned_trials, write_run_sheet
from thermobench.core.methods.reducing import reduce_study

PLANNED = 'unit = "mV"\nfactors = [{ name = "a", levels = ["=x", "-10 °C"] }, { name = "b", levels = [1, 2] }]\n'
GROUPS = "g,y (mV)\n1,10\n1,12\n2,20\n2,22\n"


@pytest.fixture
def study(tmp_path):
    def write(text='factors = "g"', table=None):
        if table is not None:
            (tmp_path / "readings.csv").write_text(table, encoding="utf-8")
        (tmp_path / "study.toml").write_text(f'method = "precision"  # kept\nvalue = "y"\n{text}\n', encoding="utf-8")
        return tmp_path / "study.toml"

    return write


def values(path):
    return {result.label: result.value for result in reduce_study(path).results}


def checks(path):
    return {f"{check.name} {check.point}".strip(): check.passed for check in reduce_study(path).checks}


def table(headings, rows):
    return "\n".join(",".join(map(str, row)) for row in [headings, *rows])


def stage(path, index=0):
    study = editing.open_study(path)
    return study, read_stage(study, study.stages[index], path.parent)


def put(how, path, trial, text, index=0):
    study, readings = stage(path, index)
    return how(study, readings, readings.trials[trial], text, path.parent)


def test_sirstv():
    path = EXAMPLES / "precision-sirstv" / "study.toml"
    found = values(path)
    assert found["repeatability_sd"] == pytest.approx(0.104076068334656, rel=1e-12)
    assert found["f_ratio [group]"] == pytest.approx(1.18046237440255, rel=1e-11)
    assert found["u_B"] == pytest.approx(math.sqrt((0.0127865654 - 0.010831828) / 5))
    assert [name for name, passed in checks(path).items() if not passed] == ["factors_explain_scatter"]


def test_atmwtag(study):
    found = values(study('factors = "group"', (published_folder("precision") / "atmwtag/readings.csv").read_text()))
    assert found["repeatability_sd"] == pytest.approx(1.5104831444641e-05, rel=1e-9, abs=0)
    assert found["f_ratio [group]"] == pytest.approx(15.946733567793, rel=1e-9)


def test_jcgm_100_h5(study):
    """Table H.9 gives each day's mean and standard deviation, so readings are made that have exactly those."""
    means, sds = [172, 116, 13, 144, 106, 31, 60, 125, 163, 41], [60, 77, 111, 101, 67, 93, 80, 73, 88, 86]
    rows = [(day, 10 + 1e-6 * (means[day] + sds[day] * z)) for day in range(10) for z in (-1, -1, 0, 1, 1)]
    results = {r.label: r for r in reduce_study(study('factors = "day"', table(["day", "y (V)"], rows))).results}
    assert results["repeatability_sd"].value == pytest.approx(84.887e-6, rel=1e-5)
    assert results["between_sd [day]"].value == pytest.approx(42.6386e-6, rel=1e-5)
    assert results["f_ratio [day]"].value == pytest.approx(2.26152, rel=1e-5)
    mean = results["mean"]
    assert (mean.value, mean.u, mean.dof) == pytest.approx((10.0000971, 18.0533e-6, 9), rel=1e-5)


def design(seed):
    random = np.random.default_rng(seed)
    y = sum(random.normal(size=shape) for shape in ((4, 1, 1), (1, 3, 1), (4, 3, 1), (4, 3, 2)))
    return y, table("aby", [(*index[:2], y[index]) for index in np.ndindex(y.shape)])


def test_crossed_factors_follow_the_classical_table(study):
    y, text = design(3)
    cells = y.mean(axis=2)
    a, b, error = 6 * cells.mean(1).var(ddof=1), 8 * cells.mean(0).var(ddof=1), y.var(axis=2, ddof=1).mean()
    both = 2 * ((cells - cells.mean(1)[:, None] - cells.mean(0) + y.mean()) ** 2).sum() / 6
    variances = np.maximum([(a - both) / 6, (b - both) / 8, (both - error) / 2], 0)
    found = values(study('factors = ["a", "b"]', text))
    assert [found[f"between_sd [{name}]"] ** 2 for name in ("a", "b", "a × b")] == pytest.approx(variances)
    assert [found[f"f_ratio [{name}]"] for name in ("a", "b", "a × b")] == pytest.approx(
        [a / both, b / both, both / error]
    )
    assert (found["u_e"], found["u_B"]) == pytest.approx((math.sqrt(error / 2), math.sqrt(variances.sum())))


def test_nesting_is_stated_or_seen_in_the_labels(study):
    y, text = design(3)
    inner = 2 * y.mean(axis=2).var(axis=1, ddof=1).mean()
    stated = values(study('factors = ["a", { name = "b", within = "a" }]', text))
    assert stated["f_ratio [a]"] == pytest.approx(6 * y.mean(axis=(1, 2)).var(ddof=1) / inner)
    assert stated["between_sd [b]"] ** 2 == pytest.approx((inner - y.var(axis=2, ddof=1).mean()) / 2)
    renamed = table("aby", [(i, f"day {i}{j}", y[i, j, k]) for i, j, k in np.ndindex(y.shape)])
    assert values(study('factors = ["b", "a"]', renamed)) == pytest.approx(stated)


def test_unequal_groups_follow_iso_5725(study):
    found = values(study(table=GROUPS + "2,24\n"))
    assert found["between_sd [g]"] ** 2 == pytest.approx((145.2 - 10 / 3) / (5 - 13 / 5))


@pytest.mark.parametrize("nested", [False, True])
def test_unbalanced_estimates_are_unbiased(nested):
    """An estimate is a quadratic form, so its expectation is its sum over the columns of an effect's incidence."""
    counts = [2, 1, 3, 0, 2, 4, 1, 2, 2]
    rows = [cell for cell, count in zip(product("xyz", "123"), counts, strict=True) for _ in range(count)]
    a, b = zip(*rows, strict=True)
    within = {"a": frozenset(), "b": frozenset("a" * nested)}
    effects = [a, *([] if nested else [b]), rows, range(len(rows))]
    expectations = np.zeros((len(effects),) * 2)
    for i, labels in enumerate(effects):
        for level in set(labels):
            found = analyse(np.array([float(each == level) for each in labels]), {"a": a, "b": b}, within)
            expectations[i] += [source.estimate for source in (*found.sources, found.residual)]
    assert expectations == pytest.approx(np.eye(len(effects)), abs=1e-10)


def test_without_repeats_the_interaction_stands_in_and_that_is_said(study):
    path = study('factors = ["a", "b"]', "a,b,y\n1,1,0\n1,2,2\n2,1,4\n2,2,8\n")
    assert values(path)["repeatability_sd"] == pytest.approx(1)
    assert not checks(path)["repeatability_known"]


def test_trials_that_differ_are_found_and_can_be_a_factor(study):
    rows = [(t, t % 2, 10 * t + e) for t in range(1, 5) for e in (-1, 0, 1)]
    assert not checks(study(table=table(["trial", "g", "y"], rows)))["trials_agree"]
    found = values(study('factors = ["g", "trial"]'))
    assert (found["u_e"], found["between_sd [trial]"]) == pytest.approx((3**-0.5, math.sqrt(200 - 1 / 3)))


@pytest.mark.parametrize(("written", "size"), [('"2 µV"', 0.002), ('"10 %"', 1.6), ("0.5", 0.5)])
def test_the_methods_uncertainty_is_given(study, written, size):
    assert values(study(f'factors = "g"\nmethod_uncertainty = {written}', GROUPS))["u_m"] == pytest.approx(size)


def test_the_methods_uncertainty_comes_from_another_study(study):
    other = f"factors = 'g'\nmethod_uncertainty = {{ study = '{EXAMPLES / 'heat-flow-meter' / 'study.toml'}'"
    readings = GROUPS.replace("mV", "mW/(m K)")
    assert values(study(other + ", point = 25 }", readings))["u_m"] == pytest.approx(0.202208858)
    with pytest.raises(InputError, match=r"conductivity \[10\], conductivity \[25\]; name one"):
        values(study(other + " }"))


@pytest.mark.parametrize(
    ("text", "readings", "words"),
    [
        ('factors = ["g", "h"]', "g,h,y\n1,a,1\n1,a,2\n2,b,3\n2,b,5\n", "cannot be told"),
        ('factors = "g"', "g,y\n1,1\n1,2\n1,3\n", "only one level"),
        ('factors = "g"', "g,y\n1,1\n2,2\n3,3\n", "no reading is repeated"),
        ('factors = "g"', GROUPS + ",4\n", "line 6, column 'g'.*blank"),
        ('factors = "g"', GROUPS + "2.0,4\n", "one level or two"),
        ('factors = [{ name = "g", levels = [1, 3] }]', GROUPS, "line 4.*not among"),
        ('factors = "g"\nmethod_uncertainty = "study.toml"', GROUPS, "is a precision study"),
        ('factors = "g"', None, "no such file"),
        (PLANNED + "run_sheet = { repeats = 101 }", None, "run_sheet.repeats"),
    ],
)
def test_bad_input_names_its_cause(study, text, readings, words):
    with pytest.raises(InputError, match=words):
        reduce_study(study(text, readings))


def test_the_run_sheet_is_complete_seeded_and_never_replaces_a_file(study, tmp_path):
    orders = [
        planned_trials(stage(study(f"{PLANNED}run_sheet = {{ repeats = 2, seed = {s} }}"))[1].stage) for s in (2, 1, 1)
    ]
    assert orders[0] != orders[1] == orders[2]
    assert sorted(orders[0]) == sorted([*product(("=x", "-10 °C"), "12")] * 2)
    path = tmp_path / "study.toml"
    assert [tuple(row[1:3]) for row in reduce_study(path).listings[0].rows] == orders[1]
    opened, planned = stage(path)
    written = write_run_sheet(opened, planned.stage, tmp_path).read_text(encoding="utf-8")
    assert ",=" not in written and ",-" not in written
    assert stage(path)[1].trials == planned.trials
    with pytest.raises(InputError, match="never replaces"):
        write_run_sheet(opened, planned.stage, tmp_path)


def test_readings_fill_the_blanks_and_a_correction_keeps_the_old_value(study, tmp_path):
    path = study(PLANNED + "run_sheet = { readings = 2 }")
    put(entry.add_readings, path, 1, "1,5; - 2.5,3.5")
    assert stage(path)[1].cells == ["", "", "1.5", "", "2.5", "3.5", "", ""]
    assert checks(path)["readings_complete"] is False
    for text, words in (("1 2 3 4", "room for 3"), ("1 x", "not a reading"), ("1,2,3", "not a reading")):
        with pytest.raises(InputError, match=words):
            put(entry.add_readings, path, 1, text)
    put(entry.correct_readings, path, 2, "2.6 3.5")
    assert stage(path)[1].cells[4:6] == ["2.6", "3.5"]
    assert "2.5 became 2.6" in (tmp_path / "readings.csv").read_text(encoding="utf-8")


def test_a_users_table_keeps_its_layout_and_is_not_overwritten_when_stale(study, tmp_path):
    text = "Bench 2\n\n;g;y (mV);note\n;1;1,5;first, dry\n;1;;\n;2;2,5;\n;2;;\n"
    path = study(table=text)
    opened, before = stage(path)
    put(entry.add_readings, path, 0, "1.7")
    assert (tmp_path / "readings.csv").read_text(encoding="utf-8-sig") == text.replace(";1;;", ";1;1,7;")
    with pytest.raises(BenchError, match="has changed"):
        entry.add_readings(opened, before, before.trials[0], "9", tmp_path)


def test_the_second_stage_is_kept_in_the_study_and_compared(study):
    path = study(table=GROUPS)
    editing.save_finding(path, "person", 'Said "wait"')
    editing.repeat_study(path)
    assert "# kept" in path.read_text(encoding="utf-8")
    assert editing.open_study(path).second_stage.person == 'Said "wait"'
    put(entry.add_readings, path, 0, "10 10.1 20 20.1", 1)
    (listing,) = [each for each in reduce_study(path).listings if each.title == "Before and after, in mV"]
    assert listing.rows[0] == ["s_r", "1.414", "0.07071", "-95 %"]
    assert checks(path)["repeatability_improved"]


def test_a_nested_table_is_repeated_with_the_same_design(study):
    rows = [(lab, f"{lab}{day}", i + e) for i, (lab, day) in enumerate(product("AB", "xyz")) for e in (0, 0.5)]
    path = study('factors = ["day", "lab"]', table(["lab", "day", "y"], rows))
    editing.repeat_study(path)
    after = stage(path, 1)[1]
    assert (len(after.trials), len(after.values), after.within["day"]) == (6, 12, {"lab"})


def test_the_example_fails_before_and_passes_after():
    found = checks(EXAMPLES / "precision-two-stages" / "study.toml")
    assert [name for name, passed in found.items() if not passed] == ["factors_explain_scatter"]
    assert found["factors_explain_scatter after"]
