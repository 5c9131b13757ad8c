import os
import select
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from paths import EXAMPLES

from thermobench.core.errors import BenchError, InputError
from thermobench.core.service.config_draft import ConfigDraft
from thermobench.core.service.configuration import load_config
from thermobench.drivers.factory import FACTORY
from thermobench.drivers.rehearsal.rehearsal import rehearsing
from thermobench.tui.app.bench_app import BenchApp
from thermobench.tui.app.setup.forms import sources_of
from thermobench.tui.app.start_app import StartApp
from thermobench.tui.app.subject import FirstScreen, Subject
from thermobench.tui.console.preferences import preferences_path, read_preferences

STUDY = EXAMPLES / "plate-irmm440"


def comments(path):
    return [line.partition("#")[2] for line in path.read_text(encoding="utf-8").splitlines() if "#" in line]


async def test_a_newcomer_adds_a_channel_and_changes_the_period_and_the_comments_stay(shell, screen):
    shell.configure(rig="logger")
    before = comments(shell.folder.config)
    async with StartApp(shell.folder).run_test(size=(80, 24)) as pilot:
        await pilot.press("down", "enter")
        await screen.shows(pilot, "Set-up of", "meter:102", "free")
        await pilot.press("down", "enter")
        await screen.shows(pilot, "What does the new channel measure?")
        await pilot.press("enter", *"oven", "tab", "tab", "j", "tab", *"lukewarm", "enter")
        await screen.shows(pilot, "junction", "lukewarm", "there is no")
        await pilot.press(*"ice", "enter")
        await screen.shows(pilot, "NOT SAVED", "J, ice")
        await pilot.press("tab", "enter", *"2,5 s", "enter")
        await screen.shows(pilot, "scan period 2,5 s")
        await pilot.press("t")
        await screen.shows(pilot, "Every instrument answers", "OK: KEITHLEY")
        await pilot.press("q")
        await screen.shows(pilot, "The changes are not saved")
        await pilot.press("enter")
        await screen.shows(pilot, "Start a run")
    config = load_config(FACTORY, shell.folder.config).config
    assert (config.channel["oven"].source, config.channel["oven"].sensor) == ("meter:102", "J")
    assert config.bench.scan_period == 2.5 and comments(shell.folder.config) == before
    assert shell.folder.latest_run() is None
    above = shell.folder.config.read_text(encoding="utf-8").partition("\noven = ")[0]
    assert "simulator's truth" not in above  # that comment belongs to the next table


def typed(*parts):
    """Words are keys, and a list holds a text."""
    return [key for part in parts for key in (part[0] if isinstance(part, list) else part.split())]


async def test_a_bench_with_a_heater_is_finished_by_keys_alone_and_works_its_plan(shell, screen):
    shell.configure(('rig = "calibration"', 'rig = "heat-flow-meter"'), rig="logger")
    async with StartApp(shell.folder, first=FirstScreen.SET_UP).run_test(size=(80, 24)) as pilot:
        for keys, shown in [
            (typed("down a enter", ["tc"], "tab", ["102 to 104"], "tab t enter"), "T, ice"),
            (typed("down down down a enter", ["spare"], "enter"), "spare"),
            (typed("shift+tab a slash", ["hmp"], "enter", ["supply"], "enter"), "hmp2020"),
            (typed("shift+tab a enter tab tab tab tab", ["20"], "tab", ["20"], "enter"), "resistance:"),
            (typed(["20 ohm"], "tab", ["22 W"], "tab", ["2.2 kJ/K"], "enter"), "output heater"),
            (
                typed("a down down enter space slash", ["tc"], "asterisk enter tab", ["70 degC"], "enter"),
                "trips above 70 degC",
            ),
            (typed("a down down down enter", ["warm"], "tab", ["tc1"], "tab right tab 0 tab 6 0 enter"), "loop warm"),
            (typed("a slash", ["watch"], "enter", ["tc1"], "tab", ["0,1 K"], "enter end"), "watch tc1"),
            (typed("a end enter w tab", ["30, 35"], "tab", ["20 min"], "enter end"), "1 written steps"),
            (typed("s"), "Saved."),
        ]:
            await pilot.press(*keys)
            await screen.shows(pilot, shown)
    config = load_config(FACTORY, shell.folder.config).config
    assert [(name, each.source, each.sensor) for name, each in config.channel.items()][3:] == [
        ("tc1", "meter:102", "T"),
        ("tc2", "meter:103", "T"),
        ("tc3", "meter:104", "T"),
        ("spare", "meter:105", "T"),
    ]
    with rehearsing(shell.folder, load_config(FACTORY, shell.folder.config)) as bench:
        bench.run_plan()
        assert [state.name for state in bench.recorder.run.file.states()] == ["30", "35"]


async def test_a_generic_instrument_is_offered_and_a_test_does_not_outlive_its_address(shell, screen):
    shell.configure(rig="logger")
    async with StartApp(shell.folder, first=FirstScreen.SET_UP).run_test(size=(100, 30)) as pilot:
        keys = typed("shift+tab a slash", ["generic"], "enter", ["bridge"], "tab tab tab tab", ["T?"], "tab tab")
        await pilot.press(*keys, *"degC", "enter", "t")
        await screen.shows(pilot, "Every instrument answers", "bridge")
        await pilot.press("enter", *"/dev/ttyUSB7", "enter")
        assert "OK: KEITHLEY" not in await screen.shows(pilot, "changed: t tests it")


async def test_a_laboratorys_preset_is_offered_and_its_output_can_be_added(shell, screen):
    shell.configure(rig="logger")
    (shell.path / "presets").mkdir()
    (shell.path / "presets" / "tub.toml").write_bytes(FACTORY.preset_file("fluke-bath").read_bytes())
    async with StartApp(shell.folder, first=FirstScreen.SET_UP).run_test(size=(80, 24)) as pilot:
        await pilot.press(*typed("shift+tab a slash", ["tub"], "enter", ["tub"], "enter t"))
        await screen.shows(pilot, "Every instrument answers", "ver. SIMULATED")
    draft = ConfigDraft(FACTORY, shell.folder.config)
    draft.add("instrument", {"tub": {"model": "generic", "address": "sim", "preset": "presets/tub.toml"}})
    assert sources_of(draft.tables, is_heater=False) == ["tub"]
    assert "preset_contents" not in draft.text


async def test_without_colour_a_warning_is_as_bright_as_any_text(shell, monkeypatch):
    monkeypatch.setenv("NO_COLOR", "1")
    shell.configure(rig="logger")
    async with StartApp(shell.folder, problem="a warning").run_test() as pilot:
        line = pilot.app.screen.query_one("#outcome")
        strip = line.render_lines(line.size.region)[0]
    styles = [segment.style for segment in strip if "warning" in segment.text]
    assert styles and all(style.bold and (style.color is None or style.color.is_default) for style in styles)


@pytest.mark.parametrize("name", ["hot_a1", "hot", "imbalance", "reference", "guard_ring"])
def test_a_channel_is_renamed_wherever_it_is_used_or_not_at_all(shell, name):
    shell.configure()
    before, draft = comments(shell.folder.config), ConfigDraft(FACTORY, shell.folder.config)
    order = [each.replace(name, "new") if each == name else each for each in draft.tables["channel"]]
    if name in ("imbalance", "reference"):  # a study takes these by default, without naming them
        with pytest.raises(InputError, match=f"no channel '{name}'"):
            draft.edit(("channel", name), {}, "new")
        assert not draft.changed
        return
    draft.edit(("channel", name), {}, "new")
    draft.save()
    assert (
        list(load_config(FACTORY, shell.folder.config).config.channel) == order
        and comments(shell.folder.config) == before
    )


def test_an_unsound_draft_is_not_saved_and_nor_is_one_whose_file_has_changed(shell):
    shell.configure()
    draft = ConfigDraft(FACTORY, shell.folder.config)
    with pytest.raises(InputError, match="input 101 is both"):
        draft.edit(
            ("channel", "guard_ring"),
            {"function": "platinum", "sensor": "pt100", "junction": None, "source": "meter:101"},
        )
    draft.edit(("channel", "hot_a1"), None)
    with pytest.raises(InputError, match=r"not saved, because .*hot_a1"):
        draft.save()
    draft.undo()
    draft.edit(("interlock", 0), {"above": "60 °C"})
    shell.folder.config.write_text("# theirs")
    with pytest.raises(BenchError, match="changed by someone else"):
        draft.save()


async def test_the_browser_lists_runs_and_studies_and_opens_one(shell, rehearsal, screen):
    rehearsal().run(60)
    shutil.copytree(STUDY, shell.path / "studies")
    (shell.folder.runs / "broken.bench").write_text("x" * 200)
    app = BenchApp(Subject.open(shell.path / "studies/study.toml", shell.folder))
    async with app.run_test(size=(120, 24)) as pilot:
        await pilot.press("8")
        await screen.shows(pilot, "IRMM-440", "Glass fibre board (simulated)", "UNREADABLE")
        await pilot.press("slash", *"fibre simul", "enter")
        while app.return_value is None:
            await pilot.pause(0.05)
    assert app.return_value.snapshot.live.scans >= 1


@pytest.fixture
def preferences(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path))
    preferences_path().parent.mkdir()
    return preferences_path()


async def test_keys_are_remapped_by_the_names_that_the_help_gives(preferences, screen):
    preferences.write_text('theme = "light"\n[keys]\nBudgets = "b"\n"What if" = "w"')
    async with BenchApp(Subject.open(STUDY / "study.toml"), read_preferences()).run_test(size=(80, 24)) as pilot:
        await screen.shows(pilot, "(33.03 ± 0.56)")
        await pilot.press("b")
        await screen.shows(pilot, "w What if")
        await pilot.press("w")
        await screen.shows(pilot, "What if power were")
        assert pilot.app.theme == "textual-light"


def test_faulty_preferences_are_named(preferences):
    preferences.write_text('theme = "lihgt"')
    with pytest.raises(InputError, match=r"screen\.toml: theme: .*did you mean 'light'"):
        read_preferences()


def test_a_mouse_report_from_a_reattached_tmux_does_not_crash_the_screen(shell):
    near, far = os.openpty()
    command = [Path(sys.executable).with_name("thermobench"), "open", STUDY / "study.toml"]
    process, seen = subprocess.Popen(command, stdin=far, stdout=far, stderr=far), bytearray()

    def shown(text):
        while select.select([near], [], [], 0)[0]:
            seen.extend(os.read(near, 65536))
        return text in seen or process.poll() is not None

    try:
        shell.wait_until(lambda: shown(b"33.03"))
        os.write(near, b"\x1b[MC\x85!4")  # from column 101, and then the key of the budgets
        shell.wait_until(lambda: shown(b"contribution"))
        assert process.poll() is None and b"Traceback" not in seen
    finally:
        process.kill()
        process.wait()
        os.close(near)
        os.close(far)


async def test_an_instrument_becomes_another_model(shell, screen):
    shell.configure(rig="calibration")
    async with StartApp(shell.folder, first=FirstScreen.SET_UP).run_test(size=(80, 24)) as pilot:
        await pilot.press(*typed("shift+tab down enter tab tab", ["hu"], "enter s"))
        await screen.shows(pilot, "huber", "Saved.")
    assert load_config(FACTORY, shell.folder.config).config.instrument["bath"].model == "huber"
