"""The simulated oven, worked by its plan."""

import pytest
from pytest import approx
from studies import failed, result

from thermobench.core.methods.run_reduction import reduce_run
from thermobench.core.store.requests import PlanCommand, WorkPlan

QUICK = ("bench.scan_period=60 s", "plan.soak=5 min", "plan.after_door=15 min")
DIAL = [
    ('[instrument.controller]\nmodel = "eurotherm"\naddress = "sim"', ""),
    ('source = "controller"', 'source = "manual"'),
    ('[output.chamber]\ninstrument = "controller"\nunit = "°C"\nmin = 20\nmax = 200\nsafe = "stop"', ""),
    ("[plan]\n", '[plan]\nchamber = "dial"\n'),
]


def states(bench):
    return [state.name for state in bench.recorder.run.file.states()]


@pytest.mark.parametrize("replace", [[], DIAL], ids=["controller", "dial"])
def test_the_plan_finds_the_hidden_error_and_unevenness(rehearsal, replace):
    bench = rehearsal(*QUICK, "simulation.seed=4", rig="chamber", replace=replace)
    bench.run_plan()
    reduction, rig = reduce_run(bench.recorder.run), bench.simulation.rig
    assert states(bench) == ["105 °C approach", "105 °C", "105 °C door"] and not failed(reduction)
    centre = rig.steady_centre(105)
    assert result(reduction, "correction").value == approx(centre - 105, abs=0.15)
    corners = [rig.air_at((x, y, z), centre) for x in (0, 1) for y in (0, 1) for z in (0, 1)]
    assert result(reduction, "gradient").value == approx(max(corners) - min(corners), abs=0.25)
    assert 120 < result(reduction, "recovery_time").value < 900


def test_an_oven_that_overshoots_fails_its_class(rehearsal):
    bench = rehearsal(*QUICK, "simulation.damping=0.25", rig="chamber")
    bench.run_plan()
    reduction = reduce_run(bench.recorder.run)
    assert result(reduction, "overshoot").value > 5 and "no_overshoot" in failed(reduction)


@pytest.mark.parametrize("replace", [[], DIAL], ids=["controller", "dial"])
def test_steady_readings_that_are_redone_wait_for_the_chamber_and_replace_the_earlier_ones(rehearsal, replace):
    bench = rehearsal(*QUICK, rig="chamber", replace=[('door_open = "1 min"', ""), *replace])
    bench.run_plan()
    bench.run(1800)  # in which it cools
    bench.ask(WorkPlan(PlanCommand.REDO, "105 °C"))
    bench.run(until=lambda: bench.recorder.plan.status != "running")
    assert len(states(bench)) == 3 and not failed(reduce_run(bench.recorder.run))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("plan.record=10 min", "fewer than 30 scans"),
        ('plan.set_points=["250 °C"]', "plan.set_points"),
        ("plan.chamber=oven", "plan.chamber"),
        ("study.places.shelf=top", "shelf"),
    ],
)
def test_a_faulty_plan_is_refused_before_the_run(shell, change, words):
    shell("init", "chamber")
    assert words in shell("rehearse", "--set", change, status=2)
