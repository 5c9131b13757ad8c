"""A log as a finished run, or only summed up."""

from pathlib import Path
from typing import Any

from thermobench.core.errors import at
from thermobench.core.run.importing.log_pass import ImportProgress, LogPass
from thermobench.core.run.importing.log_to_run import new_run, write_run
from thermobench.core.tables.log import LARGEST, Log
from thermobench.core.tables.log_options import LogOptions
from thermobench.core.tables.source import TableSource


def import_log(
    path: Path,
    options: LogOptions,
    output: Path | None = None,
    operator: str = "",
    overwrite: bool = False,
    progress: ImportProgress | None = None,
) -> dict[str, Any]:
    """Returns what `import --json` prints."""
    if output is None:
        with at(path):
            log_pass = LogPass(Log(path, options), progress)
            for _ in log_pass:
                pass
        return log_pass.summary()
    with new_run(output, path, overwrite) as file, at(path):
        log_pass = LogPass(Log(path, options), progress)
        write_run(file, log_pass, operator)
    return log_pass.summary()


def first_lines(path: Path, options: LogOptions, count: int) -> list[str]:
    """As the reader sees them, whatever the file's encoding or container."""
    for piece in TableSource(path, LARGEST, options.encoding, options.sheet).pieces():
        return [line[:400].decode(errors="replace").rstrip("\r") for line in piece.text.split(b"\n", count)[:count]]
    return []
