"""What a laboratory hands over: a run's scans, and reports."""

from pathlib import Path

import click

from thermobench.tui.console.options import PATH, counted, force, on_bench, progress_line, run_or_latest, say


@click.command()
@click.argument("run", type=PATH, required=False)
@click.option("-o", "--output", type=PATH, required=True, help="The .csv, .xlsx or .parquet file to write.")
@click.option("--from", "start", metavar="TIME", help='Like "2026-01-05 14:30", "2 h" from the start, or "-1 h".')
@click.option("--to", "stop", metavar="TIME", help="The same; by default the last scan.")
@click.option("--decimal-comma", is_flag=True, help="Write 22,4 and put semicolons between the cells.")
@force
@on_bench
def export(
    run: Path | None, output: Path, start: str | None, stop: str | None, decimal_comma: bool, force: bool
) -> None:
    """Write a run's scans as a table."""
    from thermobench.core.run.export import export as write
    from thermobench.core.run.run import Run
    from thermobench.core.store.run_file import RunFile

    with RunFile(run_or_latest(run)) as file, progress_line() as show:
        progress = counted(show, "Exporting")
        told = write(Run(file), output, force, progress, start=start, stop=stop, decimal_comma=decimal_comma)
    say(told)


@click.command()
@click.argument("subject", metavar="[STUDY|RUN]", type=PATH, required=False)
@click.option("-o", "--output", type=PATH, required=True, help="The .html, .pdf or .xlsx file to write.")
@click.option("--final", is_flag=True, help="Of a PDF: the technical record alone, not marked as a draft.")
@force
@on_bench
def report(subject: Path | None, output: Path, final: bool, force: bool) -> None:
    """Write the technical record, or a workbook of live budgets."""
    from thermobench.core.report.writing import write_report

    with progress_line() as show:
        told = write_report(run_or_latest(subject), output, force, counted(show, "Monte Carlo trials"), not final)
    say(told)


COMMANDS = (export, report)
