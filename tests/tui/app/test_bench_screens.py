"""The screens on a live, simulated bench, worked by their keys."""

import asyncio
import re
import subprocess
import sys

import pytest

from thermobench.core.service import client, start_stop
from thermobench.core.service.status import read_status
from thermobench.core.store.requests import InjectFault, SetOutput
from thermobench.core.store.run_file import RunFile
from thermobench.tui.app.bench_app import BenchApp
from thermobench.tui.app.start_app import StartApp
from thermobench.tui.app.subject import Subject


@pytest.fixture
def live(shell):
    shell.configure()
    start_stop.start(shell.folder, speed=50)
    return BenchApp(Subject.open(shell.folder.latest_run(), shell.folder))


async def test_entry_set_points_and_all_off(live, shell, screen):
    async with live.run_test(size=(80, 24), notifications=True) as pilot:
        await screen.shows(pilot, "SIMULATED", "REAR input", "Live readings", "Manual entry", "Set points", "Budget")
        await screen.shows(pilot, "Due: room")
        await pilot.press("e", *"220", "enter")
        await screen.shows(pilot, "220 is outside its range")
        await pilot.press(*"22,4", "enter")
        await screen.shows(pilot, "room = 22.4 °C")
        await pilot.press("5", "u")
        await screen.shows(pilot, "room = 22.4 °C, unchanged")
        await pilot.press("n", *"[b]x! q", "enter")
        await screen.shows(pilot, "Noted", "[b]x! q")
        await pilot.press("1", "s", "enter")
        await screen.shows(pilot, "Set heater", "0 to 12 V")
        await pilot.press("5", "enter")
        await screen.shows(pilot, "read back")
        await pilot.press("w")
        await screen.shows(pilot, "FRONT input", "Heaters trip in", "held")
        await pilot.press("e", "!")  # also from inside a number's field
        await screen.shows(pilot, "All off. Read back: heater off")
    assert read_status(shell.folder).as_json()["outputs"]["heater"]["set_point"] == 0
    assert shell.folder.recorder()


@pytest.mark.slow
async def test_an_output_that_is_not_confirmed_off_is_never_shown_as_off(live, shell, screen):
    client.ask(shell.folder, SetOutput("heater", "5"))
    client.ask(shell.folder, InjectFault("unplugged", "supply"))
    async with live.run_test(size=(80, 24)) as pilot:
        await pilot.press("!")
        assert not re.search(r"heater +off", await screen.shows(pilot, "NOT CONFIRMED OFF: heater"))


@pytest.mark.slow
async def test_a_stretch_becomes_steady_and_one_key_captures_it(shell, screen):
    shell.configure(('preset = "default" ', 'set_length = "10 min" '), ('"0.05 %"', '"2 %"'))
    start_stop.start(shell.folder, speed=600)
    for name, value in (("bath", "20"), ("hot", "26"), ("balance", "0")):
        client.ask(shell.folder, SetOutput(name, value))
    async with BenchApp(Subject.open(shell.folder.latest_run())).run_test(size=(120, 40)) as pilot:
        await screen.shows(pilot, "Not steady", "No result yet")
        await screen.shows(pilot, "STEADY for")
        await pilot.press("c")
        await screen.shows(pilot, "conductivity [23], k = 2, PROVISIONAL", "thickness", "imbalance slope known")
    with RunFile(shell.folder.latest_run()) as file:
        assert [state.steady for state in file.states()] == [True]


async def test_a_lost_recorder_is_unmistakable(live, shell, screen):
    async with live.run_test(size=(80, 24)) as pilot:
        await screen.shows(pilot, "RECORDING x50", "fresh")
        client.end_recorder(shell.folder)
        assert "fresh" not in await screen.shows(pilot, "THE RECORDER IS GONE", "NOT RECORDING")


async def test_a_bench_without_a_run_offers_to_start_one_and_shows_why_it_cannot(shell, screen):
    shell.configure(("scan_period", "scan_periode"))
    app = StartApp(shell.folder)
    async with app.run_test(size=(80, 24)) as pilot:
        await screen.shows(pilot, "Start a run", "in-situ")
        await pilot.press("enter")
        await screen.shows(pilot, "scan_periode")
        shell.configure()
        await pilot.press("enter", *"Board 7", "tab", *"Acme", "tab", "tab", *"50,1 50,3 mm", "tab", *"50 mm", "enter")
        await asyncio.wait_for(exited(app), 60)
    assert (
        read_status(shell.folder).as_json().items() >= {"running": True, "item": "Board 7", "customer": "Acme"}.items()
    )
    with RunFile(shell.folder.latest_run()) as file:
        specimen = file.setup().document["study"]["specimen"]
    assert (specimen["name"], specimen["thickness"][0]["readings"]) == ("Board 7", [50.1, 50.3])


async def test_a_real_bench_is_not_started_with_the_last_specimen(shell, screen):
    shell.configure(rig="by-hand")
    async with StartApp(shell.folder).run_test(size=(80, 24)) as pilot:
        await pilot.press("enter", "enter")
        assert "33.9" not in (await screen.shows(pilot, "say what is tested")).partition("Readings:")[0][:900]
        await pilot.press(*"Board 8", "enter")
        await screen.shows(pilot, "slab 1: measure it")
    assert shell.folder.latest_run() is None


async def exited(app):
    while app.return_value is None:
        await asyncio.sleep(0.05)


def test_the_commands_and_the_first_frame_load_nothing_heavy():
    code = "import sys, thermobench.tui.cli, thermobench.tui.app.session; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-P", "-c", code], capture_output=True, text=True, check=True).stdout
    assert not {"numpy", "pydantic", "pint", "scipy", "pandas", "plotext", "pyvisa", "GTC"} & set(loaded.split())
