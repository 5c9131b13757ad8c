"""The evidence that this installation calculates rightly."""

import sys
from pathlib import Path

import click

from thermobench.tui.console.options import PATH, as_json, counted, force, progress_line, say, say_json


@click.command()
@click.option("-o", "--output", type=PATH, help="The .pdf, .html, .md, .txt or .json record to write.")
@force
@as_json
def validate(output: Path | None, force: bool, as_json: bool) -> None:
    """Reduce the published cases, and compare the results.

    The exit status is 0 if all agree, and 1 if not.
    """
    from thermobench.core.report.saving import require_writable
    from thermobench.core.validation import record, validating

    if output:
        require_writable(output, force)
    with progress_line() as show:
        validation = validating.validate(counted(show, "Reducing the published cases"))
    if output:
        record.write_record(validation, output, force)
    if as_json:
        say_json(validation.as_json())
    else:
        say(record.summary(validation) + (f"\n\nWrote {output}." if output else ""))
    if not validation.agrees:
        sys.exit(1)


COMMANDS = (validate,)
