"""After an SSH stall the keys come all at once. Each test finds the pages and their dialogs by itself."""

import os
import random
import select
import shutil
import subprocess
import sys
from contextlib import ExitStack

import pytest
from benches import status
from paths import COMMAND, EXAMPLES
from textual.widgets import Input

from thermobench.core.store.requests import Note, SetOutput
from thermobench.core.store.run_file import RunFile
from thermobench.tui.app.bench_app import BenchApp
from thermobench.tui.app.pages.overview import Overview
from thermobench.tui.app.subject import Subject
from thermobench.tui.app.widgets.dialog import Chooser, Form
from thermobench.tui.catalogue import METHODS

STUDIES = {"wire": "hot-wire", "zone": "zone", "precision": "precision", "installation": "installation"}
STUDIES |= {"chamber": "chamber", "declared": "declared-value", "chart": "control-chart"}
PLACES = [*"1234578", *STUDIES]
LEAVING = ("quit", "leave", "dismiss", "all_off", "operate('start_or_stop')", "page", "set_up", "browse", "first_page")
FILLERS = [*"0129.,-", "tab", "down", "up", "backspace", "right", "space"]


def study_of(method):
    return next(path for path in sorted(EXAMPLES.glob("*/study.toml")) if f'method = "{method}"' in path.read_text())


@pytest.fixture
def opened(run, shell, asked):
    """An app on a fresh copy of what is needed for a place, and the key that leads there."""

    def opened(place):
        shell.configure()
        shutil.rmtree(shell.path / "characterisations", ignore_errors=True)
        if place not in STUDIES:
            return BenchApp(Subject.open(run, shell.folder)), place
        shutil.rmtree(shell.path / "study", ignore_errors=True)
        folder = shutil.copytree(study_of(STUDIES[place]).parent, shell.path / "study")
        shell.folder.private.mkdir(exist_ok=True)
        return BenchApp(Subject.open(folder / "study.toml", shell.folder)), "6"

    return opened


def openers(app):
    """The keys of the screen. Those that work on every page are tried on the first."""
    found = [
        binding.key.partition(",")[0]
        for binding, node in app.described_keys(app.screen)
        if not binding.action.startswith(LEAVING) and (node is not app or isinstance(app.screen, Overview))
    ]
    return [*found, "enter"] if type(app.screen).__name__ != "Browser" else ["slash"]


@pytest.mark.slow
@pytest.mark.parametrize("place", PLACES)
async def test_keys_in_a_burst_have_the_same_effect_as_keys_sent_slowly(opened, send, asked, monkeypatch, place):
    def spy(cls, name, describe):
        original = getattr(cls, name)
        monkeypatch.setattr(
            cls, name, lambda self, *given: (asked.append(describe(self, *given)), original(self, *given))
        )

    for outcome in ("_accepted", "_refused"):
        spy(Form, outcome, lambda form, *_: (form._heading, [each.value for each in form.query(Input)]))
    spy(Chooser, "_take", lambda chooser, index: (chooser._heading, index))
    monkeypatch.setattr(
        "thermobench.core.report.writing.write_report", lambda *given: asked.append(given[1]) or "Done."
    )
    effects, keys = [], []
    for burst in (False, True):
        app, key = opened(place)
        async with app.run_test(size=(100, 30)) as pilot:
            await send(app, ["4", key], burst=False)
            while app.reduction_note == app.CALCULATING:
                await pilot.pause(0.05)
            draw = random.Random(place)
            for opener in [] if burst else openers(app):
                keys += [opener, *draw.choices(FILLERS, k=3), *["enter"] * (opener != "slash")]
                keys += [
                    *draw.choices(FILLERS[:5], k=2),
                    *["enter"] * (opener != "slash"),
                    *["escape"] * (key not in "78") * 2,
                ]
                keys += [key] if key not in "78" else []
            asked.clear()
            await send(app, keys, burst)
            typed = [(type(screen), [each.value for each in screen.query("Input")]) for screen in app.screen_stack]
            cursors = [(each.cursor_row, str(each.filter)) for each in app.screen.query("Grid")]
            effects.append(
                ([(type(each), getattr(each, "__dict__", each)) for each in asked], app.current_mode, typed, cursors)
            )
    for slowly, at_once in zip(*effects, strict=True):
        assert at_once == slowly
    assert len(keys) > 5


@pytest.mark.slow
@pytest.mark.parametrize("place", PLACES)
async def test_all_off_works_from_every_page_and_dialog(opened, send, asked, place):
    app, key = opened(place)
    async with app.run_test(size=(100, 30)) as pilot:
        await send(app, [key])
        while app.reduction_note == app.CALCULATING:
            await pilot.pause(0.05)
        page = app.screen
        for opener in ["shift+f12", *openers(app)]:
            asked.clear()
            await send(app, [opener, "f9"], burst=False)
            assert asked.count("all off") == 1, opener
            if not isinstance(app.focused, Input) and not getattr(app.focused, "draft", None):
                await send(app, ["!"])
                assert asked.count("all off") == 2, opener
            while app.screen.is_modal or getattr(app.focused, "draft", None):
                await send(app, ["escape"])
            if app.screen is not page:
                await send(app, [key])


def test_these_are_all_the_methods_pages():
    assert set(STUDIES) == {parts.tab for parts in METHODS.values() if parts.tab}


async def test_all_off_does_not_wait_its_turn_and_has_the_last_word(opened, send, asked):
    app, _ = opened("1")
    async with app.run_test():
        await send(app, ["1"])
        await send(app, ["s", "enter", "5", "enter", "f9"])
    assert asked == ["all off", SetOutput("heater", "5"), "all off"]


async def test_an_exclamation_mark_in_a_burst_of_text_is_text(opened, send, asked):
    app, _ = opened("1")
    async with app.run_test():
        await send(app, ["n", *"hot!", "enter"])
    assert asked == [Note("hot!")]


@pytest.mark.slow
async def test_while_a_past_run_is_open_the_bench_is_seen_to_be_alive_and_can_be_switched_off(shell, screen):
    shell.configure()
    shell("start")
    shell("stop")
    past = shell.folder.latest_run()
    shell("start")
    shell("set", "heater", 5)
    async with BenchApp(Subject.open(past)).run_test(size=(80, 24)) as pilot:
        await screen.shows(pilot, "THE BENCH IS RECORDING: heater 5 V. F9 switches off", "when it ended")
        await pilot.press("!")
        await screen.shows(pilot, "THE BENCH IS RECORDING: nothing is on")
    assert not status(shell)["outputs"]["heater"]["on"]


@pytest.mark.slow
def test_a_burst_through_a_real_terminal_on_a_loaded_machine(shell):
    shell("init", "by-hand")
    shell("start")
    rounds = [[5.35 + number / 100, 0.3664, -0.001, 44.52, 44.5, 27.01, 27.02, 22.4] for number in range(3)]
    burst = "".join("e" + "".join(f"{value:g}\r" for value in values) for values in rounds)
    near, far = os.openpty()
    with ExitStack() as stack:
        commands = [[sys.executable, "-c", "while True: pass"]] * 3 + [[COMMAND]]
        for command in commands:
            process = stack.enter_context(subprocess.Popen(command, cwd=shell.path, stdin=far, stdout=far, stderr=far))
            stack.callback(process.kill)
        seen = bytearray()

        def entries():
            while select.select([near], [], [], 0)[0]:
                seen.extend(os.read(near, 65536))
            with RunFile(shell.folder.latest_run()) as file:
                return [entry.value for entry in file.entries()]

        shell.wait_until(lambda: entries() or b"Manual entry" in seen, 120)
        os.write(near, burst.encode())
        found = shell.wait_until(lambda: len(values := entries()) >= 24 and values, 120)
    os.close(near)
    os.close(far)
    assert found == pytest.approx([value for values in rounds for value in values])
