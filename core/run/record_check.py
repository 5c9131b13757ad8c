"""A result's check of the run file that it rests on."""

from thermobench.core.results.reduction import Check, Reduction
from thermobench.core.run.run import Run
from thermobench.core.store.integrity import record_warnings


def check_record(run: Run, reduction: Reduction) -> None:
    if warnings := record_warnings(run.file):
        reduction.checks.insert(0, Check("record", "", False, " ".join(warnings).rstrip(".")))
