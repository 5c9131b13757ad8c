"""A file's name as SQLite takes it with options, and back."""

import re
from pathlib import PurePath
from urllib.parse import unquote, urlsplit


def uri_of(path: PurePath, options: str) -> str:
    """SQLite takes no host, so that of a Windows share stays in the path."""
    return f"{re.sub(r'^file://(?!/)', 'file:////', path.as_uri())}?{options}"


def name_in(uri: str) -> str:
    """Without the slash that stands before a drive's letter."""
    return unquote(re.sub(r"^/(?=[A-Za-z]:/)", "", urlsplit(uri).path), errors="surrogateescape")
