"""The thermal network against the published bench (N. Stepanić, University of Belgrade, 2018)."""

import csv

import numpy as np
import pytest
from paths import ROOT
from scipy.optimize import fsolve

from thermobench.core.bench.clock import VirtualClock
from thermobench.core.service.configuration import load_config
from thermobench.core.store.requests import SetOutput
from thermobench.drivers.factory import FACTORY
from thermobench.drivers.sim.rigs.guarded_hot_plate import GuardedHotPlate

with (ROOT / "examples/plate-irmm440/states.csv").open(encoding="utf-8") as file:
    STATES = [row for row in csv.DictReader(file) if row["state"] not in ("300", "311")]


@pytest.fixture
def rig():
    loaded = load_config(FACTORY, ROOT / "config.toml")
    return GuardedHotPlate(loaded.truth, loaded.config, VirtualClock())


def faces(rig):
    temperatures = rig.temperatures()
    return [np.mean([temperatures[n] for n in range(first, first + 10)]) for first in (101, 111)]


def settle(rig, power, imbalance, cold):
    """Find the guard's voltage and the bath that give a published imbalance and cold face."""
    rig.volts[1] = (power / 14.6) ** 0.5 * rig.resistance(1)

    def misses(settings):
        rig.volts[2], rig.bath = settings
        rig.settle()
        return [1e3 * rig.voltages()[205][0] - imbalance, faces(rig)[1] - cold]

    assert misses(fsolve(misses, [9.0, cold], epsfcn=1e-6, xtol=1e-5)) == pytest.approx([0, 0], abs=1e-3)


@pytest.mark.parametrize("state", STATES, ids=lambda state: state["state"])
def test_it_settles_at_the_nine_published_states(rig, state):
    settle(rig, *(float(state[key]) for key in ("power (W)", "imbalance (mV)", "cold (°C)")))
    assert faces(rig)[0] == pytest.approx(float(state["hot (°C)"]), abs=0.15)


@pytest.mark.parametrize("guard_too", [True, False])
def test_at_fixed_power_it_takes_twenty_hours_to_come_within_three_thousandths(rig, guard_too):
    rig.regulate(26.6)
    settle(rig, 1.959, 0.0, 26.6)
    rig.regulate(rig.bath)
    final, volts = np.subtract(*faces(rig)), dict(rig.volts)
    rig.volts = {1: 0.0, 2: 0.0}
    rig.settle()
    rig.volts = volts if guard_too else {1: volts[1], 2: 0.0}
    if not guard_too:
        before = rig.nodes
        rig.settle()
        final, rig.nodes = np.subtract(*faces(rig)), before
    hours = 0.0
    while abs(np.subtract(*faces(rig)) / final - 1) > 0.003:
        rig.run(360)
        hours += 0.1
    assert 20 <= hours <= 30


def test_the_cold_plates_rise_in_eight_minutes(rig):
    rig.regulate(32.0)
    rises = []
    for _ in range(360):
        rig.run(5)
        rises.append(faces(rig)[1] - 22)
    tenth, nine_tenths = np.interp([1, 9], rises[:200], np.arange(200) * 5)
    assert (nine_tenths - tenth) / 60 == pytest.approx(8, abs=0.6)


def test_the_heater_stays_on_while_no_process_holds_the_bench(rehearsal, shell, monkeypatch):
    from thermobench.drivers.sim import bench as simulated

    first = rehearsal()
    first.ask(SetOutput("heater", "12"))
    first.simulation.save()
    later = simulated.time.time() + 600
    monkeypatch.setattr(simulated.time, "time", lambda: later)
    loaded = load_config(FACTORY, shell.folder.config)
    again = simulated.SimulatedBench(loaded.truth, loaded.config, VirtualClock(), shell.folder.simulator)
    assert again.rig.volts[1] == 12 and faces(again.rig)[0] == pytest.approx(22 + 9.8 * 600 / 1700, abs=0.6)
