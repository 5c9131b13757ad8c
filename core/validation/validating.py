"""Works every published case, and notes with what and where."""

import hashlib
import math
import platform
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib import metadata
from pathlib import Path
from typing import Any

from thermobench.core.errors import BenchError
from thermobench.core.methods.catalogue import METHODS, published_folder
from thermobench.core.report.run_details import time_with_zone
from thermobench.core.validation.findings import CaseOutcome, Finding
from thermobench.core.validation.method_cases import work_case
from thermobench.core.validation.sensor_cases import TABLES, work_sensor_tables
from thermobench.core.version import VERSION

_LIBRARIES = ("numpy", "scipy", "pandas", "pint", "pydantic", "ht", "fluids")  # those that a result can pass through


@dataclass(frozen=True)
class Validation:
    cases: Sequence[CaseOutcome]
    methods_without_case: Sequence[str]
    cases_sha256: str
    versions: Mapping[str, str]
    computer: Mapping[str, str]
    made: float = field(default_factory=time.time)

    @property
    def agrees(self) -> bool:
        return all(case.agrees for case in self.cases)

    @property
    def verdict(self) -> str:
        if self.agrees:
            return f"All {len(self.cases)} published cases agree"
        return f"{sum(not case.agrees for case in self.cases)} of {len(self.cases)} published cases DISAGREE"

    def as_json(self) -> dict[str, Any]:
        cases = [
            vars(case) | {"agrees": case.agrees, "findings": [_finding_json(each) for each in case.findings]}
            for case in self.cases
        ]
        return vars(self) | {"agrees": self.agrees, "made": time_with_zone(self.made), "cases": cases}


def _finding_json(finding: Finding) -> dict[str, Any]:
    found = finding.found if finding.found is not None and math.isfinite(finding.found) else None
    return vars(finding) | {"expected": float(finding.expected), "found": found, "agrees": bool(finding.agrees)}


def validate(progress: Callable[[int, int], None] | None = None) -> Validation:
    folders = {name.replace("-", " "): sorted(published_folder(name).glob("*/")) for name in METHODS}
    listed = [(subject, folder) for subject, own in folders.items() for folder in own]
    if not listed or not TABLES.is_dir():
        raise BenchError("this installation lacks the published cases; install Thermobench again")
    cases = []
    for done, (subject, folder) in enumerate(listed):
        if progress:
            progress(done, len(listed))
        cases.append(work_case(subject, folder))
    return Validation(
        [*cases, *work_sensor_tables()],
        [subject for subject, own in folders.items() if not own],
        _digest([*(folder for _, folder in listed), TABLES]),
        {"Thermobench": VERSION, "Python": platform.python_version(), **{name: _version(name) for name in _LIBRARIES}},
        {"name": platform.node(), "system": platform.platform(), "processor": platform.machine()},
    )


def _version(library: str) -> str:
    try:
        return metadata.version(library)
    except metadata.PackageNotFoundError:
        return "not installed"


def _digest(folders: Sequence[Path]) -> str:
    """Two records with one digest were made from the same inputs, expected values and stated tolerances."""
    files = [path for folder in folders for path in sorted(folder.iterdir()) if path.is_file()]
    return hashlib.sha256(b"".join(hashlib.sha256(path.read_bytes()).digest() for path in files)).hexdigest()
