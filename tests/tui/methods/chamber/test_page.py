"""The chamber's page, on a study and on a live bench."""

import pytest
from paths import EXAMPLES

from thermobench.core.methods.chamber.pictures import places_sketch
from thermobench.core.methods.chamber.study import ChamberStudy
from thermobench.core.service import start_stop
from thermobench.tui.app.bench_app import BenchApp
from thermobench.tui.app.subject import Subject
from thermobench.tui.methods.chamber.picture import draw_sketch


async def test_a_study_marks_its_warmest_and_coldest_place(screen):
    async with BenchApp(Subject.open(EXAMPLES / "chamber-oven/study.toml")).run_test(size=(80, 24)) as pilot:
        await screen.shows(pilot, "SIMULATED", "corner 5 105.07 ▲", "▼ corner 3 103.72", "(-0.54 ± 0.92) K", "7.5 min")
        await pilot.press("g")
        await screen.shows(pilot, "Steady at 105 °C", "time (min)")


@pytest.mark.slow
async def test_a_live_bench_shows_its_places_now_and_then_its_result(shell, screen):
    shell.configure(('"30 s"', '"60 s"'), ('door_open = "1 min"', ""), rig="chamber")
    start_stop.start(shell.folder, speed=1500)
    async with BenchApp(Subject.open(shell.folder.latest_run(), shell.folder)).run_test(size=(80, 24)) as pilot:
        await pilot.press("6")
        await screen.shows(pilot, "Readings now", "▲", "Results come with the first set point")
        shell("plan", "start")
        await screen.shows(pilot, "At 105 °C: correction")
        await pilot.press("right")
        await screen.shows(pilot, "Means at 105 °C")


def test_places_that_cannot_be_drawn_are_listed():
    study = ChamberStudy.read({"method": "chamber", "places": {"centre": "centre", "twin": "middle"}})
    drawn = draw_sketch(places_sketch(study, "37 °C", {"centre": 37, "twin": 36, "[b]shelf": 38}), 78, 14).plain
    assert "o centre 37.00" in drawn and drawn.splitlines()[-1] == "▼ twin 36.00  ▲ [b]shelf 38.00"
