"""The page of a control chart, and beginning one from a run."""

import shutil
import tomllib

import pytest
from paths import EXAMPLES

from thermobench.tui.app.bench_app import BenchApp
from thermobench.tui.app.subject import Subject


async def test_limits_are_frozen_a_signal_is_explained_and_the_scatter_is_offered(screen, shell):
    shell.configure(rig="heat-flow-meter")
    chart = shutil.copytree(EXAMPLES / "control-chart", shell.path / "charts") / "study.toml"
    async with BenchApp(Subject.open(chart)).run_test(size=(80, 24), notifications=True) as pilot:
        await screen.shows(pilot, "18 points: no verdict yet", "provisional limits", "uses 18")
        await pilot.press("f", "tab", *"12", "enter")
        await screen.shows(pilot, "18 points: OUT OF CONTROL", "signals")
        await pilot.press("a", *"mended", "enter")
        await screen.shows(pilot, "in control, with its signals explained")
        await pilot.press("t", "enter")
        await screen.shows(pilot, "Saved the term")
    (term,) = tomllib.loads(shell.folder.config.read_text(encoding="utf-8"))["study"]["term"]
    assert (term["u"], term["unit"], term["dof"]) == (0.276, "%", 17)


@pytest.mark.slow
async def test_a_chart_is_begun_from_a_run_of_its_specimen(screen, shell):
    shell.configure(rig="heat-flow-meter")
    (shell.path / "runs").mkdir()
    shell("rehearse", "--set", "study.specimen.name=Check board", "-o", "runs/first.bench")
    app = BenchApp(Subject.open(shell.path / "runs/first.bench", shell.folder))
    async with app.run_test(size=(80, 24), notifications=True) as pilot:
        await screen.shows(pilot, "conductivity")
        await pilot.press("k")
        await screen.shows(pilot, "Begin a control chart of a specimen")
        await pilot.press("down", "down", "enter")
        await screen.shows(pilot, "Check board", "23 °C")
        await pilot.press(*"check", "tab", "tab", "ctrl+u", *"25 °C", "enter")
        await screen.shows(pilot, "1 point")
    assert shell.json("chart", "list")[0]["points"] == 1
