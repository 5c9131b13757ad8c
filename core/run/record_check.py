"""A result's check of the run file that it rests on."""

from thermobench.core.results.reduction import Check, Reduction
from thermobench.core.run.run import Run
from thermobench.core.store.integrity import missing_scans


def check_record(run: Run, reduction: Reduction) -> None:
    reduction.broken_seal = run.file.verify().warning
    if found := [text for text in (reduction.broken_seal, missing_scans(run.file)) if text]:
        reduction.checks.insert(0, Check("record", "", False, f"{run.file.path.name}: {'; '.join(found)}"))
