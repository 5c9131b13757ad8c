"""Files in and under a folder, within limits that keep a search of a home folder short."""

import os
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

_DEEPEST, _MOST_FOLDERS = 3, 2000


def files_under(top: Path, endings: str) -> Iterator[Path]:
    """`endings` is a pattern. What is hidden is left out."""
    for folder, inner, names in islice(os.walk(top), _MOST_FOLDERS):
        deep = len(Path(folder).relative_to(top).parts) >= _DEEPEST
        inner[:] = [] if deep else sorted(name for name in inner if not name.startswith("."))
        yield from (Path(folder, name) for name in names if re.fullmatch(rf"[^.].*\.({endings})", name))
