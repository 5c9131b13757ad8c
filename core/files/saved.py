"""What one run keeps for later ones, as JSON files in folders of the bench."""

import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from thermobench.core.errors import InputError, suggest
from thermobench.core.files.output import new_file
from thermobench.core.files.text import read_text

_LARGEST = 20_000_000


def saved_path(bench: Path, name: str, folder: str, ending: str = ".json") -> Path:
    """A name stands for a file in the bench's folder, and anything that has the `ending` for itself."""
    if name.endswith(ending):
        return bench / name
    if not re.fullmatch(r"\w[\w .+-]{0,79}", name):
        raise InputError(f"{name[:80]!r} cannot name a file; use letters, digits, spaces and - _ .")
    return bench / folder / f"{name}{ending}"


def write_saved(path: Path, kind: str, body: Mapping[str, object], replace: bool, version: int = 1) -> None:
    path.parent.mkdir(exist_ok=True)
    with new_file(path, replace) as scratch:
        document = {"kind": kind, "format": version, **body}
        scratch.write_text(json.dumps(document, indent=1, ensure_ascii=False, allow_nan=False) + "\n", encoding="utf-8")


def read_saved(path: Path, kind: str, newest: int = 1) -> dict[str, Any]:
    if not path.exists():
        known = (each.stem for each in path.parent.glob("*.json"))
        raise InputError(f"{path}: nothing is saved under this name; {suggest(path.stem, known)}")
    text = read_text(path, _LARGEST)
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: it is damaged ({error}); save it again") from None
    if not isinstance(document, dict) or document.pop("kind", None) != kind:
        raise InputError(f"{path}: this is not a {kind}; name another file")
    if (found := document.pop("format", None)) not in range(1, newest + 1):
        raise InputError(f"{path}: it has format {found}, and this program reads up to {newest}; upgrade it")
    return document
