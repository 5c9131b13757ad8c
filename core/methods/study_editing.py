"""Changing a study's file while keeping its comments and layout."""

from pathlib import Path
from typing import Any

import tomlkit

from thermobench.core.errors import InputError, at, suggest
from thermobench.core.files.output import new_file
from thermobench.core.files.text import LARGEST_TOML, parse_toml, read_text
from thermobench.core.methods.catalogue import method, read_study


def save_term(path: Path, name: str, body: dict[str, Any] | bool) -> str:
    """Add or replace a `[[term]]`, or with False remove it. A study that would no longer reduce is left as it is."""
    text = read_text(path, LARGEST_TOML)
    with at(path.name):
        names = [term.name for term in read_study(parse_toml(text), folder=path.parent).term]
    document = tomlkit.parse(text)
    terms = document.setdefault("term", tomlkit.aot())
    found = names.index(name) if name in names else None
    if not isinstance(body, dict):
        if found is None:
            raise InputError(f"{path.name} has no term '{name}'; {suggest(name, names)}")
        del terms[found]
        if not terms:
            del document["term"]
    elif found is None:
        terms.append({"name": name, **body})
    else:
        for key in set(terms[found]) - {"name", *body}:
            del terms[found][key]
        terms[found].update(body)
    text = tomlkit.dumps(document)
    with at(path.name):
        study = read_study(parse_toml(text), folder=path.parent)
        method(study.method).from_files(study, path.parent)
    with new_file(path, replace=True) as scratch:
        scratch.write_text(text, encoding="utf-8")
    return f"{'Saved' if isinstance(body, dict) else 'Removed'} the term '{name}' in {path.name}."
