"""A person's own choices for the screen, which hold on every bench: theme, ASCII, and keys."""

import os
import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from thermobench.core.errors import InputError, at, suggest
from thermobench.core.files.text import LARGEST_TOML, parse_toml, read_text

THEMES = {"dark": "textual-dark", "light": "textual-light", "16-colour": "ansi-dark", "16-colour-light": "ansi-light"}
_KEY_TYPES = {"theme": str, "ascii": bool, "keys": dict}


@dataclass(frozen=True)
class Preferences:
    theme: str = "dark"
    ascii: bool = False
    keys: dict[str, str] = field(default_factory=dict)  # by the action's name, as the help gives it


def action_name(description: str) -> str:
    return "-".join(description.casefold().replace("_", " ").split())


def preferences_path() -> Path:
    return Path(os.environ.get("XDG_CONFIG_HOME") or Path.home() / ".config") / "thermobench" / "screen.toml"


def _usual_theme() -> str:
    many_colours = os.environ.get("COLORTERM") or any(
        word in os.environ.get("TERM", "") for word in ("256", "direct", "kitty")
    )
    return "dark" if many_colours else "16-colour"


def read_preferences(theme: str | None = None, ascii_only: bool = False) -> Preferences:
    """What is given here goes before the file, and the file before what the terminal says of itself."""
    path = preferences_path()
    table = {}
    if os.path.exists(path):  # noqa: PTH110 (Path.exists raises where the folder may not be entered)
        text = read_text(path, LARGEST_TOML)
        with at(path):
            table = _checked(parse_toml(text))
    wants_ascii = table.get("ascii", "utf" not in (sys.stdout.encoding or "").lower())
    keys = {action_name(name): key for name, key in table.get("keys", {}).items()}
    return Preferences(theme or table.get("theme") or _usual_theme(), ascii_only or wants_ascii, keys)


def _checked(table: dict[str, Any]) -> dict[str, Any]:
    for key, value in table.items():
        if key not in _KEY_TYPES:
            raise InputError(f"unknown key '{key}'; {suggest(key, _KEY_TYPES)}")
        if not isinstance(value, _KEY_TYPES[key]):
            raise InputError(f'{key}: write theme = "light", ascii = true, and the keys under [keys]')
    if table.get("theme", "dark") not in THEMES:
        raise InputError(f"theme: unknown theme; {suggest(table['theme'], THEMES)}")
    for name, key in table.get("keys", {}).items():
        if not isinstance(key, str) or not key.strip():
            raise InputError(f'keys.{name}: name a key in quotes, like "k" or "f5"')
    return table
