"""Keeping what a certificate states of its job: in the study's file, or as an amendment of the run."""

import json
from collections.abc import Mapping, Sequence
from copy import deepcopy
from pathlib import Path
from typing import Any

from thermobench.core.files.text import LARGEST_TOML, parse_toml, read_text
from thermobench.core.files.toml_editing import change_table
from thermobench.core.methods.catalogue import read_study
from thermobench.core.run.run import Run
from thermobench.core.run.study import study_table
from thermobench.core.service import client
from thermobench.core.store.requests import AmendStudy
from thermobench.core.store.run_file import RunFile
from thermobench.core.store.schema import is_run


def written_study(subject: Path) -> dict[str, Any]:
    if not is_run(subject):
        return parse_toml(read_text(subject, LARGEST_TOML))
    with RunFile(subject) as file:
        return deepcopy(study_table(Run(file)))


def save_details(subject: Path, place: Sequence[str], changes: Mapping[str, Any] | None) -> None:
    """`place` leads to a table of the study. None removes a key, or that table."""
    if not is_run(subject):
        change_table(subject, place, changes, lambda table: read_study(table, folder=subject.parent))
        return
    table = study = written_study(subject)
    for key in place:
        parent, table = table, table.setdefault(key, {})
    if changes is None:
        del parent[place[-1]]
    for key, value in (changes or {}).items():
        table[key] = value
        if value is None:
            del table[key]
    with client.giving_reason("for its certificates"):
        for key in place[:1] or list(changes or ()):
            body = json.loads(json.dumps(study.get(key, False), default=str))  # a run keeps a date as text
            client.edit_run(subject, AmendStudy(key, body))
