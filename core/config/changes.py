"""KEY=VALUE, as `--set` lays it over a configuration or a study."""

from typing import Any

from thermobench.core.errors import InputError
from thermobench.core.files.text import parse_toml


def apply_change(document: dict[str, Any], change: str) -> None:
    key, equals, text = (part.strip() for part in change.partition("="))
    if not key or not equals:
        raise InputError(f"--set {change}: write KEY=VALUE, like --set simulation.seed=2")
    try:
        value = parse_toml(f"value = {text}")["value"]
    except InputError:
        value = text  # so that 10 s needs no quotes
    *tables, last = key.split(".")
    table = document
    for name in tables:
        table = table.setdefault(name, {})
        if not isinstance(table, dict):
            raise InputError(f"--set {key}: '{name}' is not a table, so it has no keys")
    table[last] = value
