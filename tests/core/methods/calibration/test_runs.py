"""Calibrations made on the simulated rigs, saved, and carried into the budgets of other runs."""

import numpy as np
import pytest
from pytest import approx

from thermobench.core.methods.run_reduction import reduce_run
from thermobench.core.run.calibrations import calibration_path, load_calibrations, save_calibrations
from thermobench.core.run.run import Run
from thermobench.core.run.stretch import Stretch
from thermobench.core.run.systematic_errors import SystematicErrors
from thermobench.core.service import calibrations
from thermobench.core.service.configuration import load_config
from thermobench.core.service.templates import template
from thermobench.core.store.requests import Calibrate
from thermobench.core.store.run_file import RunFile
from thermobench.core.uncertainty.budget import Budget
from thermobench.core.uncertainty.first_order import Propagation
from thermobench.drivers.factory import FACTORY
from thermobench.drivers.rehearsal.rehearse import rehearse_in

FRONT = 'reference = { source = "meter:front"'
READOUT = [
    (FRONT, f"# {FRONT}"),
    ('# reference = { source = "readout"', 'reference = { source = "readout"'),
    (
        '# [instrument.readout]\n# model = "fluke-1502a"\n# address = "sim"\n# acc',
        '[instrument.readout]\nmodel = "fluke-1502a"\naddress = "sim"\nacc',
    ),
]
TYPED = [(FRONT, f"# {FRONT}"), ('# reference = { source = "manual"', 'reference = { source = "manual"')]
QUICK = 'bench.scan_period="30 s"'


def calibrated(bench):
    bench.run_plan()
    return reduce_run(bench.recorder.run)


def worst_error(bench, reduction):
    """Of every correction, against the simulator's hidden offsets."""
    channels, leads = bench.recorder.run.config.channel, bench.simulation.leads["meter"]
    errors = []
    for result in reduction.results:
        name, _, celsius = result.point.removesuffix(" °C").partition(" at ")
        if result.main:
            errors.append(abs(result.value + leads.offset(int(channels[name].terminal), float(celsius))))
    return max(errors), len(errors)


def stretches(run):
    run.refresh()
    systematic = SystematicErrors(run.converter)
    return [Stretch(run, state, systematic) for state in run.file.states()]


def rows(step):
    return {row.name: row for row in Budget(step, Propagation()).rows}


@pytest.mark.parametrize("reference", [[], READOUT, TYPED], ids=["front", "readout", "typed"])
def test_the_bath_recovers_the_hidden_offsets(rehearsal, reference):
    bench = rehearsal(QUICK, rig="calibration", replace=reference)
    reduction = calibrated(bench)
    error, count = worst_error(bench, reduction)
    assert error < 0.02 and count == 40
    assert all(check.passed for check in reduction.checks), reduction.checks


def test_forty_thermocouples(rehearsal):
    terminals = [*range(109, 121), *range(201, 221)]
    lines = [f'tc{n} = {{ source = "meter:{n}", function = "thermocouple", sensor = "K" }}' for n in terminals]
    platinum = [line for line in template("calibration").splitlines() if line.startswith(("pt1 =", "pt2 ="))]
    replace = [("\n".join(platinum), "\n".join(lines)), ('"pt1", "pt2"', ", ".join(f'"tc{n}"' for n in terminals))]
    bench = rehearsal(QUICK, rig="calibration", replace=replace)
    error, count = worst_error(bench, calibrated(bench))
    assert error < 0.02 and count == 160


def test_in_situ_against_a_bath(rehearsal, shell):
    bench = rehearsal(
        'bench.procedure="in-situ"', QUICK, replace=[('# compare_with = "bath"', 'compare_with = "bath"')]
    )
    reduction = calibrated(bench)
    error, count = worst_error(bench, reduction)
    assert error < 0.02 and count == 80
    assert [check.name for check in reduction.checks if not check.passed] == ["in_situ_justified"]  # none is saved yet
    # The bath's certificates are the truth, but for one couple that has moved since.
    run, leads, in_bath = bench.recorder.run, bench.simulation.leads["meter"], []
    for each in reduction.calibrations():
        terminal = int(run.config.channel[each.sensor].terminal)
        offset, warmer = (leads.offset(terminal, each.centre + step) for step in (0, 1))
        coefficients = {"c0": 0.3 * (each.sensor == "hot_b2") - offset, "c1": offset - warmer}
        in_bath.append(each.model_copy(update={"coefficients": coefficients}))
    save_calibrations(calibration_path(shell.path, "bath"), in_bath)
    checks = {check.point: check for check in reduce_run(run).checks if check.name == "in_situ_justified"}
    assert {face: check.passed for face, check in checks.items()} == {
        "hot_a": True,
        "hot_b": False,
        "cold_a": True,
        "cold_b": True,
    }
    assert checks["hot_b"].detail.startswith("hot_b2 differs most")


def test_meter_limits_are_rules_evaluated_at_each_reading(rehearsal):
    bench = rehearsal(QUICK, 'plan.set_points=["10 °C", "70 °C"]', rig="calibration")
    bench.run_plan()
    cool, warm = stretches(bench.recorder.run)
    # Type K gives 0.397 mV at 39.9 µV/K and 2.851 mV at 41.5 µV/K; the 100 mV range has 30 ppm + 3.5 µV.
    assert rows(cool.quantity("tc1"))["meter"].u == approx((3.5 + 0.012) / 39.9 / 3**0.5, rel=0.003)
    assert rows(warm.quantity("tc1"))["meter"].u == approx((3.5 + 0.086) / 41.5 / 3**0.5, rel=0.003)
    # A Pt100 has 103.9 ohm, which the 100 ohm range still holds, and then 127.1 ohm, which it does not.
    low, high = (rows(each.quantity("pt1"))["meter"] for each in (cool, warm))
    assert (low.u, high.u) == approx(((10.39 + 2) / 389.7 / 3**0.5, (12.71 + 6) / 382.7 / 3**0.5), rel=0.003)
    assert "100 ohm (unconfirmed)" in low.description and "1 kohm" in high.description
    assert Propagation().u(warm.quantity("tc1") - warm.quantity("tc2")) < 0.01


@pytest.mark.parametrize(
    "changes",
    [
        (),
        ('study.fit="lagrange"',),
        ('study.fit="callendar-van-dusen"',),
        ('study.fit="its-90"', 'study.sub_range="TPW-Sn"'),
    ],
    ids=["correction", "lagrange", "callendar-van-dusen", "its-90"],
)
def test_a_saved_calibration_carries_its_uncertainty_and_what_it_shares(rehearsal, shell, changes):
    bench = rehearsal(
        QUICK, 'study.sensors=["pt1", "pt2"]', *changes, rig="calibration", replace=[("degree = 1\n", "")]
    )
    reduction, run = calibrated(bench), bench.recorder.run
    calibrations.save(shell.path, "bath", reduction)
    saved = load_calibrations(calibration_path(shell.path, "bath"))
    bench.ask(Calibrate({name: each.model_dump() for name, each in saved.items()}))
    stretch = stretches(run)[1]
    first, second = (rows(stretch.quantity(name))["calibration"] for name in ("pt1", "pt2"))
    own = {result.point: result for result in reduction.results if result.main}
    assert first.u == approx(own["pt1 at 30 °C"].u, rel=0.002)
    assert first.dof == approx(own["pt1 at 30 °C"].dof, rel=0.1)
    assert Propagation().u(first.node.formula) == approx(first.u)
    assert {"certificate", "drift", "zone", "fit"} <= {row.name for row in first.budget.rows}
    assert sum(row.share for row in first.budget.rows) == approx(1)
    apart = Propagation().u(own["pt1 at 30 °C"].budget.quantity - own["pt2 at 30 °C"].budget.quantity)
    assert Propagation().u(first.node - second.node) == approx(apart, rel=0.05)
    assert apart < first.u / 4
    assert stretch.quantity("pt1").value == approx(stretch.quantity("reference").value, abs=0.01)
    # The sensors under test are still read without it.
    assert [each.value for each in reduce_run(run).results] == [each.value for each in reduction.results]


@pytest.mark.slow
def test_the_commands_on_an_earlier_run(shell):
    shell.configure(('scan_period = "10 s"', 'scan_period = "30 s"'), rig="calibration")
    rehearse_in(FACTORY, shell.folder, load_config(FACTORY, shell.folder.config, ()))
    (path,) = shell.path.glob("runs/*.bench")

    def state():
        with RunFile(path) as file:
            run = Run(file)
            stretch = stretches(run)[2]
            return stretch.quantity("tc1").value - stretch.quantity("reference").value, run.raw().values

    before, raw = state()
    assert "simulated calibration of 10 sensors" in shell("calibration", "save", "bath", path)
    (listed,) = shell.json("calibration", "list")
    assert (listed["name"], listed["simulated"], len(listed["sensors"])) == ("bath", True, 10) and listed["date"]
    assert "did you mean 'bath'" in shell("calibration", "apply", "bth", "--run", path, status=2)
    shell("calibration", "apply", "bath", "--run", path)
    after, raw_after = state()
    assert before > 0.04 and abs(after) < 0.01
    np.testing.assert_array_equal(raw, raw_after)
    shell("calibration", "remove", "--run", path)
    assert state()[0] == before
