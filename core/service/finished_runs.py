"""Adding to the record of a run that has no recorder."""

import time
from pathlib import Path

from thermobench.core.methods.bench_study import checked_study
from thermobench.core.run.editor import RunEditor
from thermobench.core.run.live_view import refresh_finished
from thermobench.core.run.run import Run
from thermobench.core.store.integrity import record_warnings
from thermobench.core.store.requests import Answer, Edit
from thermobench.core.store.rows import Stamp
from thermobench.core.store.run_file import RunFile


def stamp_at_end(file: RunFile, operator: str) -> Stamp:
    return Stamp(file.extent()[1], time.time(), operator)


def edit_finished_run(path: Path, edit: Edit, operator: str, reason: str = "") -> Answer:
    with RunFile(path) as file:
        run = Run(file)
        editor = RunEditor(run, checked_study, reason)
        answer = editor.apply(stamp_at_end(file, operator), edit)
        if editor.stale_summaries:
            editor.remake_all_summaries()
            refresh_finished(run)
        warnings = record_warnings(file)
    return Answer(" ".join([answer.text, *warnings]), warning=True) if warnings else answer
