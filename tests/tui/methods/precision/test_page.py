"""The precision study's page, worked by keys alone."""

import pytest
from textual import events

from thermobench.core.errors import InputError
from thermobench.core.methods.precision.editing import open_study
from thermobench.tui.app.bench_app import BenchApp
from thermobench.tui.app.subject import Subject
from thermobench.tui.methods.precision.forms import pasted_line

STUDY = 'method = "precision"  # kept\nvalue = "y"\nunit = "mV"\nfactors = ["day"]\nmethod_uncertainty = "0.5 mV"\n'


def test_a_paste_keeps_the_place_of_an_empty_cell_and_a_block_is_refused():
    assert pasted_line("1,5\r\n\r\n2,5\r\n") == pasted_line("1,5\t\t2,5\n") == "1,5 - 2,5"
    with pytest.raises(InputError, match="one row or column"):
        pasted_line("1\t37.1\n2\t37.2\n")


async def test_from_the_factors_to_the_comparison(tmp_path, screen):
    path = tmp_path / "study.toml"
    path.write_text(STUDY, encoding="utf-8")
    app = BenchApp(Subject.open(path))
    async with app.run_test(size=(80, 24)) as pilot:
        await screen.shows(pilot, "trial  readings")
        await pilot.press("f", "end", *": 1; 2", *["tab"] * 5, "2", "enter")
        await screen.shows(pilot, "Trial 1: - -", "no reading is yet in")
        assert not (tmp_path / "readings.csv").exists()

        await pilot.press("enter", *"1 x", "enter")
        await screen.shows(pilot, "'x' is not a reading")
        await pilot.press(*"1 5", "enter")
        await screen.shows(pilot, "Trial 2: - -")
        app.post_message(events.Paste("2,0\r\n6,0\r\n"))
        await screen.shows(pilot, "2,0 6,0")
        await pilot.press("enter")
        await screen.shows(pilot, "2.00 mV", "u_m method", "FAILED u_B is zero")
        await pilot.press("a")
        await screen.shows(pilot, "mean square", "2.828")

        await pilot.press("s", "enter", *"[b]old", "enter")
        await screen.shows(pilot, "standard     [b]old")
        await pilot.press(*["down"] * 5, "enter")
        await screen.shows(pilot, "after 2")
        await pilot.press("e")
        await screen.shows(pilot, "Trial 1 (after)")
        app.post_message(events.Paste("1.0\n1.1\n3.0\n3.1\n"))
        await screen.shows(pilot, "1.0 1.1 3.0 3.1")
        await pilot.press("enter")
        await screen.shows(pilot, "before", "0.0500 mV", "passed s_r went from 2.828")
    assert open_study(path).second_stage.standard == "[b]old"
    assert "# kept" in path.read_text(encoding="utf-8")
