"""A survey in a calibration's budget, and an installation error in a channel's."""

import shutil

import pytest
from paths import ROOT

from thermobench.core.errors import InputError
from thermobench.core.methods.bench_study import checked_study
from thermobench.core.methods.common.survey import ZoneRows, load_survey
from thermobench.core.methods.installation.correction import correction_from
from thermobench.core.methods.reducing import reduce_study
from thermobench.core.methods.run_reduction import reduce_run
from thermobench.core.run.editor import RunEditor
from thermobench.core.run.stretch import Stretch
from thermobench.core.run.systematic_errors import SystematicErrors
from thermobench.core.store.requests import Correct
from thermobench.core.store.rows import Stamp, State
from thermobench.core.uncertainty.budget import Budget
from thermobench.core.uncertainty.first_order import Propagation

PIPE, SURVEY = ROOT / "examples/installation-pipe/study.toml", ROOT / "tests/formats/survey-1.json"
STAMP = Stamp(0.0, 0.0, "test")


@pytest.mark.parametrize(("top", "covered"), [(400, True), (450, False)])
def test_a_calibration_takes_the_zone_at_each_point(tmp_path, top, covered):
    (tmp_path / "surveys").mkdir()
    shutil.copy(SURVEY, tmp_path / "surveys/furnace.json")
    rows = "".join(f"{t},{t + 0.1}\n" for t in (200, 300, top))
    (tmp_path / "points.csv").write_text("reference (°C),probe (°C)\n" + rows, encoding="utf-8")
    keys = 'points = "points.csv"\nfit = "lagrange"\nsurvey = "furnace"\nsurvey_height = "40 mm"'
    (tmp_path / "study.toml").write_text(f'method = "calibration"\n{keys}')
    reduction, zone = reduce_study(tmp_path / "study.toml"), ZoneRows(load_survey(SURVEY), 0.04)
    found = {result.point: result for result in reduction.results if result.main}
    saved = reduction.calibrations()[0]
    for t in (200, 300):
        row = next(row for row in found[f"probe at {t} °C"].budget.rows if row.name == "zone")
        assert row.u == pytest.approx(Propagation().u(zone.at(t)), rel=0.01)
        assert saved.u(t) == pytest.approx(row.u, rel=0.01)
    assert next(check.passed for check in reduction.checks if check.name == "zone_range") is covered


def budget(run, channel):
    run.refresh()
    state = State(0, STAMP, "all", 0.0, run.file.extent()[1], True, "")
    return Budget(Stretch(run, state, SystematicErrors(run.converter)).quantity(channel), Propagation())


def test_an_attached_error_corrects_the_channel_and_joins_its_budget(rehearsal):
    bench = rehearsal('bench.scan_period="60 s"', 'plan.set_points=["20 °C", "40 °C"]', rig="calibration")
    bench.run_plan()
    run, error = bench.recorder.run, reduce_study(PIPE).results[0]
    before, editor = budget(run, "tc1"), RunEditor(run, checked_study)
    assert (
        "by +17.45 K" in editor.apply(STAMP, Correct("installation", {"tc1": correction_from(PIPE).model_dump()})).text
    )
    after = budget(run, "tc1")
    rows = {row.name: row for row in after.rows}
    assert after.value - before.value == pytest.approx(-error.value)
    assert (rows["installation"].value, rows["installation"].u) == pytest.approx((-error.value, error.u))
    assert rows["readings"].value == pytest.approx(before.value)
    assert "installation_range" in [check.name for check in reduce_run(run).checks if not check.passed]
    editor.apply(STAMP, Correct("installation", {"tc1": None}))
    assert budget(run, "tc1").value == before.value
    with pytest.raises(InputError, match="did you mean"):
        editor.apply(STAMP, Correct("installation", {"tc11x": None}))


def test_the_configuration_and_the_command_attach_it(shell):
    shutil.copy(PIPE, shell.path / "pipe.toml")
    shell.configure(("tc1 = { ", 'tc1 = { installation = "pipe.toml:conduction_error", '), rig="calibration")
    shell("start")

    def apart(name):
        channels = shell.json("status")["channels"]
        return channels[name]["value"] - channels["tc3"]["value"]

    assert apart("tc1") == pytest.approx(3.33, abs=1)
    assert "Corrected tc2" in shell("installation", "pipe.toml", "--attach", "tc2")
    shell("stop")
    assert "off tc1" in shell("installation", "--detach", "tc1")
    assert (apart("tc1"), apart("tc2")) == pytest.approx((0, 17.45), abs=1)
