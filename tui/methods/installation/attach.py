"""Attaching an installation error to a run's channels, for the command and the form alike."""

from collections.abc import Sequence
from pathlib import Path

from thermobench.core.methods.installation.correction import KIND, correction_from
from thermobench.core.service import client
from thermobench.core.service.folder import BenchFolder
from thermobench.core.store.requests import Correct


def attach_correction(
    bench: BenchFolder, study: Path, channels: Sequence[str], result: str | None, run: Path | None
) -> str:
    table = correction_from(study, result).model_dump()
    return client.edit_run(run or bench.require_latest_run(), Correct(KIND, dict.fromkeys(channels, table))).text
