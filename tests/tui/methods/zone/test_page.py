"""The survey's page, on a study, a finished run and a live bench."""

import pytest
from paths import EXAMPLES

from thermobench.core.methods.common.survey import load_survey
from thermobench.core.service import start_stop
from thermobench.tui.app.bench_app import BenchApp
from thermobench.tui.app.subject import Subject
from thermobench.tui.methods.zone.block_picture import draw_block
from thermobench.tui.methods.zone.guide import Guide

STUDY = EXAMPLES / "zone-furnace/study.toml"


async def test_a_study_shows_its_results_and_plots_and_can_be_saved(screen, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    async with BenchApp(Subject.open(STUDY)).run_test(size=(80, 24), notifications=True) as pilot:
        shown = await screen.shows(pilot, "400 °C, 80 mm", "Axial deviation", "height (mm)", "FAILED range_covered")
        row = next(line for line in shown.splitlines() if "200 °C, 40 mm" in line)
        assert row.strip("│ ").split()[4:] == ["53.0", "37.8", "-", "-", "77", "-"]
        await pilot.press("right")
        await screen.shows(pilot, "Radial deviation", "set point (°C)")
        await pilot.press("k")
        await screen.shows(pilot, "Save the survey")
        await pilot.press("enter", *"mine", "enter")
        await screen.shows(pilot, "Saved the survey")
    assert len(load_survey(tmp_path / "surveys/mine.json").zones) == 4


@pytest.mark.slow
async def test_the_page_guides_a_live_survey_and_redoes_a_step(shell, screen):
    shell.configure(
        ('scan_period = "15 s"', 'scan_period = "60 s"'),
        ('set_length = "150 s"', 'set_length = "6 min"'),
        ('["200 °C"]', '["30 °C"]'),
        ('soak = "20 min"', 'soak = "1 min"\nreadings = 3'),
        ('channels = { display = "display", room = "room", humidity = "humidity" }', 'channels = { room = "room" }'),
        ('heights = ["40 mm"]', 'heights = ["40 mm"]\nstability_window = "10 min"'),
        rig="zone",
    )
    start_stop.start(shell.folder, speed=1500)
    app = BenchApp(Subject.open(shell.folder.latest_run(), shell.folder))
    async with app.run_test(size=(80, 24)) as pilot:
        await pilot.press("6")
        await screen.shows(pilot, "Space starts", "A ref", "room not read; limits 15 to 35 °C")
        await pilot.press("space")
        await screen.shows(pilot, "Put pt1 in A, pt2 in B", "pt4*")
        await pilot.press("space")
        await screen.shows(pilot, "Read 'room' and enter it")
        await pilot.press("space", *"36", "enter")
        await screen.shows(pilot, "room 36 °C, OUTSIDE 15 to 35 °C", "Enter it again")
        await pilot.press("space", *"22", "enter", "y")
        await screen.shows(pilot, "Read 'room' and enter it")
        await pilot.press("space", "u")
        shown = await screen.shows(pilot, "Raise pt3, pt4 to 10 mm", "pt3*", "within 16 to 28 °C", "at 0 mm    done")
        assert "pt1*" not in shown and next(line for line in shown.splitlines() if "  10 mm " in line).count("▼") == 2
        await pilot.press("up", "x")
        await screen.shows(pilot, "Redo 30 °C at 0 mm")
        await pilot.press("down", "enter")
        await screen.shows(pilot, "Put pt1 in A", "at 0 mm    now", "at 10 mm   next")
        await pilot.press("v")
        await screen.shows(pilot, "FAILED point_complete")
    assert "only redo takes" in shell("plan", "skip", "it", status=2)
    assert "redone: 30 °C stability" in shell("plan", "redo", "30", "C", "stability")


def test_a_block_with_more_holes_than_fit_still_shows_every_thermometer():
    places = {f"[b]{n}": (f"h{3 * n}", 0.05 * (n % 2)) for n in range(10)}
    heights = [n / 100 for n in range(11)]
    guide = Guide([f"h{n}" for n in range(30)], "h0", "[b]0", heights, places, None, False, [], [], {})
    lines = draw_block(guide, 48, 6).plain.splitlines()
    assert len(lines) == 6 and max(map(len, lines)) <= 48
    assert "".join(lines).count("▼") == 10 and "[b]9" in lines[0]
