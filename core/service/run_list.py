"""A bench's runs, with what tells one from another."""

import sqlite3
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from thermobench.core.errors import BenchError
from thermobench.core.service.folder import BenchFolder
from thermobench.core.store.rows import AmendmentKind
from thermobench.core.store.run_file import RunFile


@dataclass(frozen=True)
class RunSummary:
    path: Path
    began: float  # UTC
    item: str = ""
    customer: str = ""
    method: str = ""
    seconds: float = 0.0
    states: int = 0
    ended: bool = False
    simulated: bool = False
    error: str = ""  # why it cannot be read

    @property
    def label(self) -> str:
        return f"{self.item} (simulated)" if self.simulated else self.item


@dataclass(frozen=True)
class MainResult:
    text: str  # or why there is none
    as_json: dict[str, Any] | None = None


def summarise_run(path: Path) -> RunSummary:
    """Quick. A run without an item is known by its specimen, or else by its bench."""
    try:
        with RunFile(path) as file:
            setup, first = file.setup(), file.first_t()
            amended = file.amendments(AmendmentKind.STUDY).get("specimen")
            specimen = amended.body if amended else (setup.document.get("study") or {}).get("specimen")
            layout = setup.layout
            return RunSummary(
                path,
                file.utc_at(first) if first else file.get("started") or 0.0,
                layout.item or (specimen or {}).get("name") or layout.name,
                layout.customer,
                layout.method or "",
                file.extent()[1] - first,
                file.latest_id("state"),
                file.ended,
                layout.simulated,
            )
    except (BenchError, sqlite3.Error) as error:
        return RunSummary(path, path.stat().st_mtime, error=str(error).removeprefix(f"{path}: "))


def list_runs(bench: BenchFolder) -> list[RunSummary]:
    """Newest first."""
    bench.require()
    return sorted(map(summarise_run, bench.runs.glob("*.bench")), key=lambda run: (run.began, run.path), reverse=True)


def main_result(run: RunSummary) -> MainResult:
    """Slow: the run is reduced. Of several main results it is the first, and the text says how many more there are."""
    from thermobench.core.methods.run_reduction import reduce_run
    from thermobench.core.run.run import Run

    if run.error or not run.states or not run.method:
        return MainResult(f"UNREADABLE: {run.error}" if run.error else "")
    try:
        with RunFile(run.path) as file:
            reduction = reduce_run(Run(file))
    except (BenchError, sqlite3.Error) as error:
        return MainResult(f"none: {error}")
    main = [result for result in reduction.results if result.main]
    failed = list(dict.fromkeys(check.name for check in reduction.checks if not check.passed))
    if not main:
        return MainResult(f"none; FAILED: {', '.join(failed)}" if failed else "")
    first = main[0]
    text = first.statement + (f", and {len(main) - 1} more" if main[1:] else "")
    numbers = {key: getattr(first, key) for key in ("name", "point", "value", "unit", "expanded", "k", "statement")}
    return MainResult(f"CHECK FAILED: {text}" if failed else text, numbers | {"failed_checks": failed})
