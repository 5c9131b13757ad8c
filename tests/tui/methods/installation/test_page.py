"""The installation form, through Textual's pilot."""

import pytest
from click.testing import CliRunner
from textual.events import Key

from thermobench.core.errors import InputError
from thermobench.core.files.text import parse_toml
from thermobench.tui.app.bench_app import BenchApp
from thermobench.tui.app.subject import Subject
from thermobench.tui.methods.installation import fields
from thermobench.tui.methods.installation.commands import STARTER, installation


@pytest.fixture
def study(tmp_path):
    (path := tmp_path / "pipe.toml").write_text(STARTER, encoding="utf-8")
    return path


async def test_typing_recalculates_and_saving_keeps_the_comments(study, screen):
    async with BenchApp(Subject.open(study)).run_test(size=(80, 24)) as pilot:
        await screen.shows(pilot, "How deep? (", "How long to wait? (106 ± 22) s", "from the wall (mm)", "Saved")
        await pilot.press("down", *"20")
        await screen.shows(pilot, "no depth beats the radiation", "NOT SAVED")
        await pilot.press("enter")
        await screen.shows(pilot, "Saved")
    assert study.read_text("utf-8") == STARTER.replace('"110 °C"', '"20 °C"')


async def test_a_bad_value_is_named_and_never_saved(study, screen):
    app = BenchApp(Subject.open(study))
    async with app.run_test(size=(80, 24)) as pilot:
        await screen.shows(pilot, "How deep?")
        for key in [*["down"] * 7, "9"]:  # in one burst, as over a slow link
            app.post_message(Key(key, key if key.isdigit() else None))
        await screen.shows(pilot, "a bore of 9 mm")
        await pilot.press("enter", "escape", "q")
        await screen.shows(pilot, "changes that are not saved")
        await pilot.press("escape", "3")
        await screen.shows(pilot, "Discard them")
        await pilot.press("down", "enter")
        await screen.shows(pilot, "steady error")
    assert study.read_text("utf-8") == STARTER


@pytest.mark.parametrize(
    ("typed", "written"),
    [
        ("4,5 cm", "4.5 cm"),
        ("45", "45 mm"),
        ("45 +- 0.1 cm", {"value": 45, "half_width": "0.1 cm", "unit": "mm"}),
        ("45 u 2 %", {"value": 45, "u": "2 %", "unit": "mm"}),
        ("45 U 2", {"value": 45, "expanded": "2", "k": 2, "unit": "mm"}),
        ("44 45 46", {"readings": [44, 45, 46], "unit": "mm"}),
    ],
)
def test_what_a_field_takes(study, typed, written):
    fields.save(study, {"probe.immersion": typed})
    assert parse_toml(study.read_text("utf-8"))["probe"]["immersion"] == written
    before = fields.calculate(study, {}).as_json()
    assert fields.calculate(study, fields.read_texts(study)).as_json() == before


def test_tables_come_and_go_with_their_fields(study):
    fields.save(study, {"heat_transfer_coefficient": "", "flow.velocity": "30 +- 2", "flow.medium": "air"})
    assert "velocity_error" in [result.name for result in fields.calculate(study, {}).results]
    fields.save(study, {"heat_transfer_coefficient": "90 u 5", "flow.velocity": "", "flow.medium": ""})
    assert "flow" not in parse_toml(study.read_text("utf-8"))
    with pytest.raises(InputError, match="still to come"):
        fields.save(study, {"fluid": "80 +-"})


def test_the_command_writes_a_starter_and_replaces_nothing(tmp_path):
    path = tmp_path / "new.toml"
    assert "needs a terminal" in str(CliRunner().invoke(installation, [str(path)]).exception)
    assert path.read_text("utf-8") == STARTER
    path.write_text('method = "budget"')
    assert "not an installation study" in str(CliRunner().invoke(installation, [str(path)]).exception)
    assert path.read_text() == 'method = "budget"'
