import shutil
from pathlib import Path

import pytest
from paths import EXAMPLES

from thermobench.tui.app.bench_app import BenchApp
from thermobench.tui.app.subject import Subject


async def test_a_report_of_a_study_replaces_a_file_only_when_told_to(tmp_path, screen):
    study = Path(shutil.copy(EXAMPLES / "budget-plate/study.toml", tmp_path))
    (page := tmp_path / "study-report.html").write_text("old")
    async with BenchApp(Subject.open(study)).run_test(size=(80, 24), notifications=True) as pilot:
        await pilot.press("o")
        assert "Scans" not in await screen.shows(pilot, "Report to print")
        await pilot.press("enter", "enter")
        await screen.shows(pilot, "Replace study-report.html?")
        await pilot.press("enter")
        await screen.shows(pilot, "exists already")
        assert page.read_text() == "old"
        await pilot.press("enter")
        await screen.shows(pilot, "Replace it")
        await pilot.press("down", "enter")
        await screen.shows(pilot, "Wrote")
    assert "Uncertainty budgets" in page.read_text(encoding="utf-8")


@pytest.mark.slow
async def test_an_export_of_a_part_of_a_run(rehearsal, screen):
    (bench := rehearsal()).run(200)
    run = bench.recorder.run.file.path
    async with BenchApp(Subject.open(run)).run_test(size=(80, 24), notifications=True) as pilot:
        await pilot.press("o", "slash", *"commas", "enter", *"[b].csv", "tab", "tab", *"soon", "enter")
        await screen.shows(pilot, "'soon' is not a time")
        await pilot.press(*"55s", "enter")
        await screen.shows(pilot, "Wrote 6 simulated scans")
    assert run.with_name("[b].csv").read_text(encoding="utf-8-sig").startswith("time;")
