"""Options and output that the commands share."""

import json
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import click

from thermobench.core.service.folder import BenchFolder
from thermobench.tui.console.formatting import printable
from thermobench.tui.console.preferences import THEMES, Preferences, read_preferences

Command = TypeVar("Command", bound=Callable[..., Any])
PATH = click.Path(path_type=Path, readable=False)
# So that -5 is a value, not an option.
TAKES_NEGATIVES = {"ignore_unknown_options": True}


def _remember(context: click.Context, parameter: click.Parameter, value: object) -> None:
    if value:
        context.meta[parameter.name or ""] = value


def on_bench(command: Command) -> Command:
    """--config may stand before the command's name or after it."""
    described = "The bench's configuration or its folder; by default ./config.toml."
    return click.option("--config", type=PATH, expose_value=False, callback=_remember, help=described)(command)


def on_screen(command: Command) -> Command:
    described = "Draw with ASCII characters only."
    command = click.option("--ascii", is_flag=True, expose_value=False, callback=_remember, help=described)(command)
    return click.option("--theme", type=click.Choice(list(THEMES)), expose_value=False, callback=_remember)(command)


as_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON value and nothing else.")
force = click.option("--force", is_flag=True, help="Replace a file of that name.")
procedure = click.option("--procedure", metavar="NAME", help="Do this [procedure.NAME] of the configuration.")


def bench() -> BenchFolder:
    return BenchFolder(click.get_current_context().meta.get("config", Path("config.toml")))


def preferences() -> Preferences:
    given = click.get_current_context().meta
    return read_preferences(given.get("theme"), bool(given.get("ascii")))


def run_or_latest(run: Path | None) -> Path:
    return run or bench().require_latest_run()


def say(text: object) -> None:
    click.echo(printable(text))


def say_json(value: object) -> None:
    click.echo(json.dumps(value, indent=2, allow_nan=False))


@contextmanager
def progress_line() -> Iterator[Callable[[str], None]]:
    """One line on standard error that is rewritten as work goes on, where that is a terminal."""
    shown, is_terminal = [""], sys.stderr.isatty()

    def show(text: str) -> None:
        if is_terminal and text != shown[0]:
            shown[0] = text
            click.echo(f"\r\x1b[K{printable(text)[:79]}", nl=False, err=True)

    try:
        yield show
    finally:
        show("")


def counted(show: Callable[[str], None], what: str) -> Callable[[int, int | None], None]:
    return lambda done, whole: show(f"{what}: {100 * done // whole} %" if whole else f"{what}: {done}")
