"""A document as a file of the kind that its name asks for."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from thermobench.core.errors import InputError
from thermobench.core.files.output import new_file, require_free
from thermobench.core.report.document import Document
from thermobench.core.report.page import write_page
from thermobench.core.report.pdf import Pages, Stationery, typesetter
from thermobench.core.report.text import as_markdown, as_text
from thermobench.core.store.schema import require_apart

_ENDINGS = (".pdf", ".html", ".json", ".md", ".txt")


def require_writable(path: Path, replace: bool) -> None:
    require_apart(path, [])
    if path.suffix.lower() not in _ENDINGS:
        raise InputError(f"{path}: give the record one of the endings {', '.join(_ENDINGS)}")
    require_free(path, replace)


def save_document(document: Document, as_json: Mapping[str, Any], path: Path, replace: bool = False) -> None:
    require_writable(path, replace)
    with new_file(path, replace) as scratch:
        match path.suffix.lower():
            case ".html":
                write_page(document, scratch)
            case ".pdf":
                with typesetter(Stationery()) as setter:
                    scratch.write_bytes(setter.pdf([Pages(document)]))
            case ".json":
                scratch.write_text(json.dumps(as_json, indent=2, allow_nan=False) + "\n", encoding="utf-8")
            case ".md":
                scratch.write_text(as_markdown(document), encoding="utf-8")
            case _:
                scratch.write_text(as_text(document), encoding="utf-8")
