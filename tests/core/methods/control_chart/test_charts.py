"""A bench's charts: their points, their frozen limits, and whom they warn."""

import shutil

import pytest
from paths import EXAMPLES
from pytest import approx
from studies import failed, reduce_written, result

from thermobench.core.errors import InputError
from thermobench.core.methods.catalogue import bench_warnings
from thermobench.core.methods.control_chart import charts
from thermobench.core.report.certificates.issuing import Order, prove

BOARD = {"specimen": "Reference board", "temperature": "23 °C", "reference_material": "IRMM-440"}


def begin_chart(bench, **keys):
    earlier = shutil.copy(EXAMPLES / "control-chart/earlier.csv", bench / "earlier.csv")
    charts.new_chart(bench, "board", BOARD | keys, earlier)
    return charts.chart_named(bench, "board")


def add_result(bench, row):
    with (bench / "earlier.csv").open("a", encoding="utf-8") as table:
        table.write(f"{row}\n")


def test_limits_give_no_verdict_until_they_are_frozen_and_then_stay(tmp_path):
    path = begin_chart(tmp_path)
    assert charts.reduce_chart(path).state == "no verdict yet" and bench_warnings(tmp_path) == []
    assert "0.03193 ± 0.00019 W/(m K), on 12 points" in charts.freeze(path, first=12)
    add_result(tmp_path, "2026-09-14,33.0,23")
    chart = charts.reduce_chart(path)
    assert (result(chart, "centre").value, result(chart, "sigma").value) == approx((0.031929, 6.27e-5), rel=1e-3)
    assert chart.unexplained == ["2026-08-17", "2026-08-31", "2026-09-14"] and chart.state == "OUT OF CONTROL"
    with pytest.raises(InputError, match="frozen already"):
        charts.freeze(path)


def test_a_signal_stands_until_it_is_explained_and_the_next_one_stands_again(tmp_path):
    charts.freeze(path := begin_chart(tmp_path), first=12)
    add_result(tmp_path, "2026-09-14,31.9,23")
    assert "OUT OF CONTROL at 2026-08-31" in bench_warnings(tmp_path)[0]
    charts.explain(path, "a loose terminal, now mended")
    assert charts.reduce_chart(path).state == "in control, with its signals explained" and not bench_warnings(tmp_path)
    add_result(tmp_path, "2026-09-28,31.5,23")
    assert "2026-09-28 (beyond 3σ below)" in bench_warnings(tmp_path)[0]
    charts.exclude(path, "2026-09-28", "the wrong board")
    assert not bench_warnings(tmp_path) and result(charts.reduce_chart(path), "uses").value == 20


def test_results_are_converted_to_one_temperature_first(tmp_path):
    head = 'method = "control-chart"\nspecimen = "x"\ntemperature = "23 °C"\nearlier = "earlier.csv"\n'
    earlier = "conductivity (mW/(m K)),temperature (°C)\n32,23\n31,13"
    for keys, expected in (('temperature_factor = "0.003 1/K"', 31.944), ('reference_material = "IRMM-440"', 32.134)):
        assert 1e3 * reduce_written(tmp_path, head + keys, earlier=earlier).points[1].value == approx(
            expected, abs=1e-3
        )
    unconverted = reduce_written(tmp_path, head, earlier=earlier)
    assert len(unconverted.points) == 1 and "give temperature_factor" in failed(unconverted)["runs_usable"]


@pytest.mark.parametrize(
    ("keys", "words"), [({"earlier_uses": 81}, None), ({"earlier_uses": 82}, "used 100 times of 100")]
)
def test_a_reference_material_wears_out(tmp_path, keys, words):
    begin_chart(tmp_path, **keys)
    assert [words in each for each in bench_warnings(tmp_path)] == [True] * bool(words)


def test_a_chart_that_cannot_be_read_is_not_taken_for_sound(tmp_path):
    begin_chart(tmp_path)
    (tmp_path / "earlier.csv").unlink()
    assert "NOT CHECKED" in bench_warnings(tmp_path)[0]


def test_a_chart_that_is_out_of_control_shows_at_the_start_of_a_run(shell):
    shell("init", "heat-flow-meter")
    charts.freeze(begin_chart(shell.path), first=12)
    assert "The control chart 'board' FAILS: OUT OF CONTROL" in shell("start")
    assert shell.json("chart", "list") == [
        {"name": "board", "points": 18, "state": "OUT OF CONTROL", "failed_checks": ["in_control"]}
    ]


def test_it_shows_when_a_certificate_is_issued(laboratory):
    charts.freeze(begin_chart(laboratory.folder), first=12)
    assert any("OUT OF CONTROL" in each for each in prove(laboratory.study, Order("the head")).cautions)


def test_the_scatter_becomes_a_term_of_a_later_budget(shell):
    shutil.copytree(EXAMPLES / "heat-flow-meter", shell.path, dirs_exist_ok=True)
    begin_chart(shell.path)

    def relative():
        found = next(each for each in shell.json("reduce", "study.toml")["results"] if each["name"] == "conductivity")
        return found["u"] / found["value"]

    before = relative()
    for _ in range(2):  # the second takes the place of the first
        assert "u = 0.276 %" in shell("chart", "term", "board", "study.toml")
    assert relative() ** 2 - before**2 == approx(0.00276**2, rel=1e-3)


def test_a_specimen_s_points_are_gathered_from_its_runs(shell):
    shell("init", "heat-flow-meter")
    (shell.path / "runs").mkdir()
    for seed, (name, conductivity) in enumerate([("Check", 0.03), ("Other", 0.04), ("check", 0.031)]):
        changes = [f"simulation.seed={seed}", f"simulation.conductivity={conductivity}", f"study.specimen.name={name}"]
        shell("rehearse", *(word for each in changes for word in ("--set", each)), "-o", f"runs/{seed}.bench")
    shutil.copy(shell.path / "runs/0.bench", shell.path / "runs/0 backup.bench")
    assert "It has 2 points" in shell("chart", "new", "check", "--specimen", "Check", "--temperature", "25 °C")
    chart = charts.reduce_chart(shell.path / "charts/check.toml")
    assert [each.value for each in chart.points] == approx([0.0308, 0.0318], rel=0.003) and chart.simulated
    assert "a baseline takes 10 points" in shell("chart", "freeze", "check", status=2)


BRIDGE = '[bench]\nname = "Cell"\n[channel]\nsprt = { source = "manual", unit = "ohm" }\n'


def test_a_thermometer_s_points_are_its_states_at_the_triple_point(shell):
    shell.folder.config.write_text(BRIDGE, encoding="utf-8")
    for state, ohms in (("triple point", 25.50010), ("zinc", 65.5), ("Triple point", 25.50030)):
        shell("start")
        for _ in range(2):
            shell("enter", "sprt", f"{ohms:.5f}")
        shell("capture", state)
        shell("stop")
    shell("chart", "new", "sprt", "--thermometer", "sprt")
    chart = charts.reduce_chart(shell.path / "charts/sprt.toml")
    assert [each.value for each in chart.points] == approx([25.5001, 25.5003], abs=1e-9)
    assert result(chart, "long_term_scatter").value == approx(0.0002 / 2**0.5 / 25.5 / 0.003908, rel=1e-3)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"temperature": None}, "temperature: this key is missing"),
        ({"thermometer": "sprt"}, "either specimen"),
        ({"reference_material": "IRMM-441"}, "IRMM-440"),
    ],
)
def test_a_faulty_chart_is_not_written(tmp_path, keys, words):
    with pytest.raises(InputError, match=words):
        begin_chart(tmp_path, **keys)
    assert charts.charts_of(tmp_path) == []


def test_earlier_results_are_charted_by_their_dates_and_each_once(tmp_path):
    path = begin_chart(tmp_path)
    before, (heading, *rows) = (
        charts.reduce_chart(path).points,
        (tmp_path / "earlier.csv").read_text("utf-8").split("\n"),
    )
    (tmp_path / "earlier.csv").write_text("\n".join([heading, *reversed(rows[:-1]), rows[3]]), encoding="utf-8")
    assert charts.reduce_chart(path).points == before
