"""The page of a declared value."""

import shutil

from paths import EXAMPLES

from thermobench.tui.app.bench_app import BenchApp
from thermobench.tui.app.subject import Subject


async def test_a_result_is_excluded_and_taken_back_and_the_thickness_changed(screen, tmp_path):
    study = shutil.copytree(EXAMPLES / "declared-value", tmp_path / "study") / "study.toml"
    async with BenchApp(Subject.open(study)).run_test(size=(80, 24)) as pilot:
        await screen.shows(pilot, "λ = 0.044 W/(m K), R = 1.8", "of 14 results", "λ90/90")
        await pilot.press("x")  # brings the table forward first
        await screen.shows(pilot, "S01", "went in")
        await pilot.press("x", *"cracked", "enter")
        await screen.shows(pilot, "of 13 results", "EXCLUDED: cracked")
        assert 'S01 = "cracked"' in study.read_text(encoding="utf-8")
        await pilot.press("x")
        await screen.shows(pilot, "of 14 results")
        await pilot.press("i")
        await screen.shows(pilot, "The declaration")
        await pilot.press("ctrl+u", *"100 mm", "enter")
        await screen.shows(pilot, "R = 2.3 ")
