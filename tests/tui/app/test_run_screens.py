"""The screens on a finished run and on a study."""

import re
import shutil
import sqlite3
from contextlib import closing

import pytest
from paths import EXAMPLES

from thermobench.core.methods.reducing import reduce_file
from thermobench.core.store.run_file import RunFile
from thermobench.tui.app.bench_app import BenchApp
from thermobench.tui.app.subject import Subject
from thermobench.tui.console.preferences import Preferences


def opened(path, size=(80, 24), **options):
    return BenchApp(Subject.open(path), **options).run_test(size=size, notifications=True)


@pytest.mark.parametrize("size", [(80, 24), (200, 60)])
async def test_every_page_shows_the_run_also_in_ascii(run, screen, size):
    async with opened(run, size, preferences=Preferences(ascii=True)) as pilot:
        for keys, words in [
            ("1", ["ENDED", "SIMULATED", "drop", "conductivity [35]"]),
            ("2", ["watched for steadiness", "imbalance", "to the last scan"]),
            ("3", ["35 balanced", "thermal resistance", "degC"]),
            ("4", ["thickness", "area"]),
            ("5", ["Plan finished"]),
            ("?", ["Help", "Each quantity against time"]),
        ]:
            await pilot.press(*keys)
            assert (await screen.shows(pilot, *words)).isascii()


async def test_a_stretch_is_picked_on_the_plot_and_the_result_follows(run, screen):
    async with opened(run) as pilot:
        await pilot.press("2")
        await screen.shows(pilot, "to the last scan")
        await pilot.press("down", "down")
        await screen.shows(pilot, "power (W)")
        await pilot.press("left", "space", ",", "c", *"picked", "enter")
        await screen.shows(pilot, "Change a run that has ended?")
        await pilot.press(*"a trial", "enter")
        await screen.shows(pilot, "Captured state picked", "NOT STEADY")
        await pilot.press("3")
        await screen.shows(pilot, "FAILED not steady: picked")
        await pilot.press("down", "down", "down", "x", *"short", "enter")
        await screen.shows(pilot, "excluded")
    assert all(check.passed for check in reduce_file(run).checks)


async def test_a_budget_opens_down_to_the_readings(run, screen):
    async with opened(run, (120, 40)) as pilot:
        await pilot.press("4")
        await screen.shows(pilot, "+ power")
        for words in ("power 35 low", "heater voltage", "readings"):
            await pilot.press("enter")
            await screen.shows(pilot, words)
        await screen.shows(pilot, "120 readings", "+ meter")
        await pilot.press("left", "left", "left")
        await screen.shows(pilot, "+ thickness")


@pytest.mark.slow
async def test_a_what_if_leaves_the_record_alone_and_a_term_is_saved_in_it(run, screen):
    before = reduce_file(run).results[0]
    async with opened(run, (120, 40)) as pilot:
        await pilot.press("4")
        await screen.shows(pilot, before.statement)
        await pilot.press("down", "i", "tab", *"1 mm", "enter")
        await screen.shows(pilot, "WHAT IF thickness", "± 2.1)")
        await pilot.press("m")
        await screen.shows(pilot, "(what if)", "1000000 trials", "First order")
        await pilot.press("escape", "escape")
        assert reduce_file(run).results[0].u == before.u
        await pilot.press("t")
        await screen.shows(pilot, "Add a type B term")
        await pilot.press(*"moisture", "tab", "tab", *"1 V", "enter", *"damp", "enter")
        await screen.shows(pilot, "wrong kind of unit")
        await pilot.press(*"1 %", "enter", *"damp", "enter")
        await screen.shows(pilot, "  moisture")
    assert reduce_file(run).results[0].u ** 2 == pytest.approx(before.u**2 + (0.01 * before.value) ** 2 / 3)


@pytest.mark.slow
async def test_the_specimen_form_the_graphs_and_the_characterisation(run, screen):
    async with opened(run) as pilot:
        await pilot.press("3")
        await screen.shows(pilot, "thermal resistance")
        await pilot.press("g")
        await screen.shows(pilot, "ΔT(V)", "imbalance (mV)")
        await pilot.press("escape", "i")
        await screen.shows(pilot, "thickness, slab 2")
        await pilot.press(*["tab"] * 5, *"0,5 m", "tab", *"500 +- 1 mm", "tab", *"600 g", "tab", *"603 g", "enter")
        await screen.shows(pilot, "Change a run that has ended?")
        await pilot.press("enter")
        await screen.shows(pilot, "say why")
        await pilot.press(*"weighed afterwards", "enter")
        await screen.shows(pilot, "The specimen is saved")
        await pilot.press("k")
        await screen.shows(pilot, "Save the characterisation")
        await pilot.press("enter", *"mine", "enter")
        await screen.shows(pilot, "Saved")
    results = {result.name: result.value for result in reduce_file(run).results}
    assert (results["density"], results["mass_change"]) == pytest.approx((0.6 / 0.25 / 0.03382, 0.5))
    with RunFile(run) as file:
        assert file.amendments("study")["specimen"].reason == "weighed afterwards"
    assert (run.parent.parent / "characterisations/mine.json").exists()


@pytest.mark.slow
async def test_a_term_is_saved_in_a_study_s_file_with_its_comments_kept(tmp_path, screen):
    shutil.copytree(EXAMPLES / "plate-irmm440", tmp_path, dirs_exist_ok=True)
    path = tmp_path / "study.toml"
    path.write_text("# kept\n" + path.read_text(encoding="utf-8"), encoding="utf-8")
    async with opened(path) as pilot:
        await screen.shows(pilot, "(33.03 ± 0.56)")
        await pilot.press("4")
        await screen.shows(pilot, "repeatability")
        await pilot.press(*["down"] * 7, "t")
        await screen.shows(pilot, "Change a term")
        await pilot.press("tab", "tab", *"0.5 mW/(m K)", "enter")
        await screen.shows(pilot, "(33.03 ± 0.79)")
    assert path.read_text(encoding="utf-8").startswith("# kept")


async def test_the_palette_finds_an_action(run, screen):
    async with opened(run) as pilot:
        await pilot.press(":", *"diary")
        await screen.shows(pilot, "Who did what")
        await pilot.press("enter")
        await screen.shows(pilot, "Plan finished")


@pytest.mark.parametrize(("typed", "form"), [("report", "Report to print"), ("export", "Scans as CSV")])
async def test_the_palette_finds_reports_and_exports(run, screen, typed, form):
    async with opened(run) as pilot:
        await pilot.press(":", *typed, "enter")
        await screen.shows(pilot, form, "unless you give a whole path")


async def test_chosen_channels_are_stacked_where_their_scales_differ(run, screen):
    async with opened(run, (100, 40)) as pilot:
        await pilot.press("2", "h", "slash", *"shunt", "asterisk", "escape", "slash", *"imbal", "space", "enter")
        lines = (await screen.shows(pilot, "chosen channels")).splitlines()
    legends = [re.findall(r"[a-z_]+(?= -?\d)", line) for line in lines if line.rstrip().endswith("mV")]
    assert legends == [["imbalance"], ["shunt_voltage", "guard_shunt_voltage"]]


async def test_the_overview_at_80x24_and_its_faces_filter_and_tabs(run, screen):
    async with opened(run) as pilot:
        text = await screen.shows(pilot, "6 graphs 7 set-up 8 browse", run.stem, "mW/(m K)", "trend", "hot_a ▸5")
        assert text.count("fresh") >= 10 and "hot_a1" not in text
        await pilot.press("slash", *"b3", "down")
        assert "drop*" not in await screen.shows(pilot, "hot_b3", "cold_b3")
        await pilot.press("escape", "end", "space", "end")
        await screen.shows(pilot, "cold_b5")
        await pilot.press("5", "escape")
        await screen.shows(pilot, "Live readings")


async def test_a_broken_seal_shows_on_the_screen(run, screen):
    with closing(sqlite3.connect(run)) as db:
        db.executescript("DROP TRIGGER diary_unchanged; UPDATE diary SET operator = 'nobody'")
    async with opened(run) as pilot:
        await screen.shows(pilot, "THE SEAL IS BROKEN", "diary")
