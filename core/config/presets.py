"""A preset is a `protocol` table in a file of its own. Its contents go into the configuration, and so into each run."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from thermobench.core.config.text_protocol import TextProtocol
from thermobench.core.errors import InputError, at
from thermobench.core.files.text import LARGEST_TOML, parse_toml, read_text

CONTENTS = "preset_contents"  # the key under which an instrument's table holds them


def read_preset(path: Path) -> dict[str, Any]:
    text = read_text(path, LARGEST_TOML)
    with at(path):
        table = parse_toml(text)
        if "instrument" in table or "protocol" in table:
            raise InputError("a preset holds only the keys of a protocol table; take away the headings above them")
        TextProtocol.read(table)
    return table


def add_presets(
    document: dict[str, Any], folder: Path, shipped: Callable[[str], Path | None], before: Mapping[str, Any]
) -> None:
    """An instrument that names the same preset as in the stored configuration `before` keeps what that held then."""
    instruments = document.get("instrument")
    for name, table in instruments.items() if isinstance(instruments, dict) else ():
        if not isinstance(table, dict):
            continue
        table.pop(CONTENTS, None)
        was = before.get("instrument", {}).get(name, {})
        if CONTENTS in was and all(was.get(key) == table.get(key) for key in ("model", "preset")):
            table[CONTENTS] = was[CONTENTS]
            continue
        own = table.get("preset")
        with at(f"instrument.{name}.preset"):
            if own == "":
                raise InputError('name a file, like "presets/bath.toml"')
            if path := folder / own if isinstance(own, str) else shipped(str(table.get("model"))):
                table[CONTENTS] = read_preset(path)


def laid_over(preset: Mapping[str, Any], changes: object) -> object:
    """Tables are merged key by key, and `false` takes a table or a list away."""
    if not isinstance(changes, Mapping):
        return changes
    merged = dict(preset)
    for key, value in changes.items():
        if value is False and isinstance(merged.get(key), Mapping | list):
            del merged[key]
        else:
            merged[key] = laid_over(merged[key], value) if isinstance(merged.get(key), Mapping) else value
    return merged
