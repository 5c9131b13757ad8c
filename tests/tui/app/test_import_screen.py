import asyncio

import pytest

from thermobench.core.errors import InputError
from thermobench.core.store.run_file import RunFile
from thermobench.tui.app.dialogs.specimen import quantity_table
from thermobench.tui.app.start_app import StartApp


async def test_a_log_is_previewed_corrected_and_imported(shell, screen):
    shell.configure(rig="logger")
    (shell.path / "oven.csv").write_text("[b]Oven\nTime,wall\n3/6/2023 10:00,41.5\n3/6/2023 11:00,42.5\n")
    async with StartApp(shell.folder).run_test(size=(80, 24)) as pilot:
        await pilot.press("down", "down", "down", "enter")
        await screen.shows(pilot, "oven.csv", "A file elsewhere")
        await pilot.press("enter")
        await screen.shows(pilot, "nothing tells the day from the month", "[b]Oven")
        await pilot.press("c", "m", "enter")
        await screen.shows(pilot, "2 rows from 2023-03-06 10:00:00", "names line 2")
        await pilot.press("u", *"lumps", "enter")
        await screen.shows(pilot, "not a known unit")
        await pilot.press("F", "enter")
        await screen.shows(pilot, "°F")
        assert not list(shell.path.glob("*.bench"))
        await pilot.press("i", "enter")
        async with asyncio.timeout(40):
            while not pilot.app.return_value:
                await asyncio.sleep(0.05)
    with RunFile(pilot.app.return_value) as file:
        assert file.setup().layout.log["columns"] == [["wall", "°F"]]


@pytest.mark.parametrize("text", ["1 234 g", "12 050,5 g", "1,234 g"])
def test_a_form_refuses_what_may_be_thousands(text):
    with pytest.raises(InputError, match="may be"):
        quantity_table(text)


def test_a_form_takes_readings_that_are_alike():
    assert quantity_table("499 501 500 mm")["readings"] == [499, 501, 500]
    assert quantity_table("33,715 33,9 mm")["readings"] == [33.715, 33.9]
