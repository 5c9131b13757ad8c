"""The ways from a command to the screens. Textual is loaded only once there is a terminal to use it on."""

import sys
from pathlib import Path

from thermobench.core.errors import BenchError, InputError
from thermobench.core.files.text import LARGEST_TOML, parse_toml, read_text
from thermobench.core.store.schema import is_run
from thermobench.tui.app.subject import FirstScreen, Subject
from thermobench.tui.console.options import bench, preferences, say


def require_terminal() -> None:
    if not (sys.stdin.isatty() and sys.stdout.isatty()):
        raise BenchError("the screen needs a terminal (with ssh, add -t); `thermobench status` does not")


def open_bench(first: FirstScreen | Path | None = None) -> None:
    require_terminal()
    from thermobench.tui.app.session import show_bench

    farewell = show_bench(bench(), preferences(), first)
    if farewell and first not in (FirstScreen.SET_UP, FirstScreen.LABORATORY):
        say(farewell)


def _is_log(path: Path) -> bool:
    if not path.is_file() or path.suffix.lower() in (".toml", ".bench") or is_run(path):
        return False
    try:
        return "method" not in parse_toml(read_text(path, LARGEST_TOML))
    except InputError:
        return True


def open_subject(path: Path) -> None:
    if _is_log(path):
        open_bench(path)
        return
    subject = Subject.open(path)
    require_terminal()
    from thermobench.tui.app.session import show_subject

    if farewell := show_subject(subject, preferences(), here=bench()):
        say(farewell)
