"""Starting, watching and stopping a bench's run."""

import click

from thermobench.core.service import start_stop
from thermobench.core.service.status import read_status
from thermobench.tui.cli.status_text import describe_status
from thermobench.tui.console.options import as_json, bench, on_bench, procedure, say, say_json


@click.command()
@click.option("--speed", type=float, default=1.0, help="How many times as fast a simulated bench runs.")
@procedure
@on_bench
def start(speed: float, procedure: str | None) -> None:
    """Start the recorder, or resume an unfinished run."""
    say(start_stop.start(bench(), speed, procedure))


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
    found = read_status(bench())
    if as_json:
        say_json(found.as_json())
    else:
        say(describe_status(found))


COMMANDS = (start, stop, status)
