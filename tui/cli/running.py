"""Starting, watching and stopping a bench's run."""

from datetime import datetime
from typing import Any

import click

from thermobench.core import posix
from thermobench.core.numbers import when
from thermobench.core.service import start_stop
from thermobench.core.service.run_list import MainResult, RunSummary, list_runs, main_result
from thermobench.core.service.status import read_status
from thermobench.tui.cli.status_text import describe_status
from thermobench.tui.console.formatting import table
from thermobench.tui.console.options import as_json, bench, on_bench, procedure, say, say_json


@click.command()
@click.option("--item", default="", help="What is tested or calibrated in this run.")
@click.option("--customer", default="", help="For whom.")
@click.option(
    "--set",
    "changes",
    metavar="KEY=VALUE",
    multiple=True,
    help='Change a key of config.toml for this run alone, like "study.specimen.thickness=50.2 mm".',
)
@click.option("--speed", type=float, default=1.0, help="How many times as fast a simulated bench runs.")
@procedure
@on_bench
def start(item: str, customer: str, changes: tuple[str, ...], speed: float, procedure: str | None) -> None:
    """Start the recorder, or resume an unfinished run."""
    say(start_stop.start(bench(), speed, procedure, item, customer, changes))


@click.command()
@click.option("--force", is_flag=True, help="End the run even if an output cannot be confirmed off.")
@on_bench
def stop(force: bool) -> None:
    """Make the bench safe and end the run."""
    say(start_stop.stop(bench(), force))


@click.command()
@as_json
@on_bench
def status(as_json: bool) -> None:
    """Show the latest readings and set points."""
    posix.require()
    found = read_status(bench())
    if as_json:
        say_json(found.as_json())
    else:
        say(describe_status(found))


@click.command()
@as_json
@on_bench
def runs(as_json: bool) -> None:
    """List the bench's runs, each with its item, customer and main result."""
    found = [(run, main_result(run)) for run in list_runs(bench())]
    if as_json:
        say_json([_as_json(run, result) for run, result in found])
    elif found:
        rows = [
            [bench().name_of(run.path), when(run.began, seconds=False), run.label, run.customer, result.text]
            for run, result in found
        ]
        say(table(("run", "date", "item", "customer", "result"), rows, indent=""))
    else:
        say("No run yet; begin one with `thermobench start`.")


def _as_json(run: RunSummary, result: MainResult) -> dict[str, Any]:
    return {
        "run": bench().name_of(run.path),
        "date": datetime.fromtimestamp(run.began).astimezone().isoformat(timespec="seconds"),
        "item": run.item,
        "customer": run.customer,
        "method": run.method or None,
        "ended": run.ended,
        "simulated": run.simulated,
        "result": result.as_json,
        "error": run.error or None,
    }


COMMANDS = (start, stop, status, runs)
