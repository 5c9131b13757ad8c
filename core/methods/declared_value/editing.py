"""Changes to a declared-value study that keep its comments."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from thermobench.core.files.toml_editing import change_table
from thermobench.core.methods.declared_value.reduction import reduce
from thermobench.core.methods.declared_value.study import DeclaredStudy


def change(path: Path, place: Sequence[str], changes: Mapping[str, Any]) -> None:
    """A study that would no longer reduce is left as it is."""
    change_table(path, place, changes, lambda table: reduce(DeclaredStudy.read(table), path.parent))
