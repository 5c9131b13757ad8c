import shutil
from pathlib import Path

import pytest
from paths import EXAMPLES

from thermobench.core.store.run_file import RunFile
from thermobench.tui.app.bench_app import BenchApp
from thermobench.tui.app.subject import Subject


def example(name, folder):
    return Path(shutil.copytree(EXAMPLES / name, folder / name)) / "study.toml"


async def until(pilot, condition):
    for _ in range(800):
        if condition():
            return
        await pilot.pause(0.05)
    raise AssertionError("it never happened")


@pytest.mark.slow
async def test_a_studys_window_is_moved_kept_and_compared(tmp_path, screen):
    study = example("wire-repeats", tmp_path)
    async with BenchApp(Subject.open(study)).run_test(size=(80, 24)) as pilot:
        await screen.shows(pilot, "Shot 3 (3 of 3", "automatic", "Temperature", "Power", "Local slope", "Residuals")
        await pilot.press("left")
        await screen.shows(pilot, "Shot 2")
        await pilot.press("]", "]", ",")
        await screen.shows(pilot, "to 120.8 s, by hand", "Not kept")
        await pilot.press("enter")
        await until(pilot, lambda: '"121 s"' in study.read_text())
        await pilot.press("v")
        await screen.shows(pilot, "power_constant")
        await pilot.press("v")
        await screen.shows(pilot, "Budget of this shot", "leads")
        await pilot.press("o")
        await screen.shows(pilot, "plate's study or run")
        pilot.app.focused.value = str(EXAMPLES / "plate-polystyrene" / "study.toml")
        await pilot.press("enter")
        await screen.shows(pilot, "Mean λ", "repeatability b", "FAILED temperature_range [45 °C]")  # it has no slope
        await pilot.press("o", "tab", *"35 mW/mK", "tab", *"2 %", "enter")
        await screen.shows(pilot, "E_n", "typed in")


async def test_a_window_outside_the_trace_can_be_mended_and_the_planner_opens(tmp_path, screen):
    study = example("wire-needle", tmp_path)
    study.write_text(study.read_text().replace('"auto"', '["5 s", "900 s"]'))
    async with BenchApp(Subject.open(study)).run_test(size=(80, 24)) as pilot:
        await screen.shows(pilot, "outside the heating")
        await pilot.press("a", "h")
        await screen.shows(pilot, "cooling", "automatic")
        await pilot.press("enter")
        await until(pilot, lambda: 'window = "auto"' in study.read_text())
        await pilot.press("f")
        await screen.shows(pilot, "finite differences", "least slab", "O is the wire", "slopes differ")
        await pilot.press("i", *"fast", "enter")
        await screen.shows(pilot, "conductivity: 'fast' is not a number")


@pytest.mark.slow
async def test_a_shot_is_shown_as_it_arrives_and_its_window_is_an_amendment(shell, screen):
    shell.configure(('period = "0.04 s"', 'period = "0.1 s"'), rig="hot-wire")
    shell("start", "--speed", "5")
    path = shell.path / shell.json("status")["run"]
    async with BenchApp(Subject.open(path)).run_test(size=(80, 24)) as pilot:
        await pilot.press("6")
        await screen.shows(pilot, "No shot yet")
        shell("set", "power", "0.2")
        await screen.shows(pilot, "Heating for", "λ =", "Residuals")
        shell("stop")
        await screen.shows(pilot, "Shot 1")
        await pilot.press(",")
        await screen.shows(pilot, "by hand")
        await pilot.press("enter", *"a cleaner window", "enter", "5")
        await screen.shows(pilot, "Set the study's windows")
    with RunFile(path) as file:
        assert list(file.amendments("study")["windows"].body) == ["1"]
