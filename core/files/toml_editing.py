"""Changing keys of a TOML file while keeping its comments and layout."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import tomlkit

from thermobench.core.files.output import new_file
from thermobench.core.files.text import LARGEST_TOML, parse_toml, read_text

Place = Sequence[str | int]


def inline_table(keys: Mapping[str, Any]) -> Any:
    pairs = (f"{tomlkit.key(key).as_string()} = {inline_value(each)}" for key, each in keys.items() if each is not None)
    return tomlkit.value(f"{{ {', '.join(pairs)} }}")


def inline_value(value: Any) -> str:
    """As TOML, on one line."""
    if isinstance(value, list):
        return f"[{', '.join(map(inline_value, value))}]"
    return str((inline_table(value) if isinstance(value, dict) else tomlkit.item(value)).as_string())


def change_table(
    path: Path, place: Place, changes: Mapping[str, Any] | None, check: Callable[[dict[str, Any]], object]
) -> None:
    """None removes a key, or the table itself. The file is made if need be, and left as it is if `check` raises."""
    text = read_text(path, LARGEST_TOML) if path.exists() else ""
    parse_toml(text)  # its errors are plainer than tomlkit's
    table: Any = tomlkit.parse(text)
    document = parent = table
    for index, key in enumerate(place):
        parent = table
        if isinstance(key, int) and key == len(table):
            table.append(tomlkit.table())
        elif isinstance(key, str) and key not in table:
            following = place[index + 1] if index + 1 < len(place) else None
            table[key] = tomlkit.aot() if isinstance(following, int) else tomlkit.table(following is not None)
        table = table[key]
    if changes is None:
        del parent[place[-1]]
    for key, value in (changes or {}).items():
        if value is None:
            table.pop(key, None)
        else:
            table[key] = tomlkit.value(inline_value(value))
    check(parse_toml(text := tomlkit.dumps(document)))
    with new_file(path.resolve(), replace=True) as scratch:
        scratch.write_text(text, encoding="utf-8")
