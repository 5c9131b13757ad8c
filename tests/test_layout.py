"""What the import contracts cannot see: names in strings, and what is loaded by name."""

import re
import subprocess
import sys

import click
import pytest
from paths import EXAMPLES, ROOT

from thermobench.core.methods import catalogue
from thermobench.tui import catalogue as screens
from thermobench.tui.cli.program import thermobench

SOURCE = [path for top in ("core", "drivers", "tui") for path in (ROOT / top).rglob("*.py")]


@pytest.mark.parametrize(
    "name",
    [
        "guarded-hot-plate",
        "heat-flow-meter",
        "hot-wire",
        "step-response",
        "precision",
        "declared-value",
        "control-chart",
    ],
)
def test_a_method_is_named_only_in_its_own_places(name):
    folder = catalogue.folder_name(name)
    naming = [path for path in SOURCE if re.search(rf'"{name}"|\.{folder}\b', path.read_text(encoding="utf-8"))]
    assert [path for path in naming if folder not in (path.parent.name, path.stem) and path.stem != "catalogue"] == []


@pytest.mark.parametrize(("name", "parts"), catalogue.METHODS.items())
def test_a_method_has_the_parts_that_its_catalogues_list(name, parts):
    own = screens.METHODS.get(name, screens.Parts())
    listed = {
        "core": {
            "plan.py": parts.bench,
            "template.toml": parts.bench,
            "hooks.py": parts.table,
            "certificate.py": parts.certificate,
            "warnings.py": parts.watches,
        },
        "tui": {"page.py": own.tab, "commands.py": own.command, "saved.py": own.saved, "offers.py": own.offers},
    }
    for top, files in listed.items():
        folder = ROOT / top / "methods" / catalogue.folder_name(name)
        assert {file: (folder / file).exists() for file in files} == {file: bool(on) for file, on in files.items()}
    assert callable(catalogue.method(name).from_files)


def test_every_command_is_in_the_table_that_loads_it():
    context = click.Context(thermobench)
    assert thermobench.get_command(context, "no such command") is None  # which loads them all
    assert set(thermobench.commands) == set(thermobench.list_commands(context))


@pytest.mark.parametrize(
    "words", [["reduce", str(EXAMPLES / "plate-irmm440/study.toml")], ["check"]], ids=lambda w: w[0]
)
def test_reduce_and_check_load_nothing_that_is_slow_to_start(shell, words):
    shell.configure()
    code = (
        "import atexit, sys; atexit.register(lambda: print(*sys.modules)); from thermobench.tui.cli import main; main()"
    )
    command = [sys.executable, "-P", "-c", code, *words]
    loaded = subprocess.run(command, cwd=shell.path, capture_output=True, text=True, check=True).stdout.split()
    assert "numpy" in loaded and not {"pint", "scipy", "pandas", "pyvisa", "textual", "GTC"} & set(loaded)
    assert ("thermobench.core.tables.table" in loaded) == (words[0] == "reduce")
