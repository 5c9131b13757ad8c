"""Making a bench, and starting, watching and stopping its run."""

import click

from thermobench.core.methods.catalogue import DEFAULT_RIG
from thermobench.core.service import start_stop
from thermobench.core.service.status import read_status
from thermobench.core.service.templates import rigs, write_template
from thermobench.tui.cli.status_text import describe_status
from thermobench.tui.console.options import as_json, bench, on_bench, procedure, say, say_json


@click.command(epilog=f"Rigs: {', '.join(rigs())}.")
@click.argument("rig", default=DEFAULT_RIG)
@on_bench
def init(rig: str) -> None:
    """Write a commented config.toml, all simulated."""
    path = bench().config
    write_template(rig, path if path.suffix else path / "config.toml")
    say(f"Wrote {bench().config}. Next: `thermobench check`, then `thermobench` to open the screen.")


@click.command()
@on_bench
def check() -> None:
    """Validate the configuration and identify the instruments.

    Nothing is switched on.
    """
    from thermobench.core.service.checking import check_bench
    from thermobench.drivers.factory import FACTORY

    for line in check_bench(FACTORY, bench()):
        say(line)


@click.command()
@click.option("--speed", type=float, default=1.0, help="How many times as fast a simulated bench runs.")
@procedure
@on_bench
def start(speed: float, procedure: str | None) -> None:
    """Start the recorder, or resume an unfinished run."""
    say(start_stop.start(bench(), speed, procedure))


@click.command()
@on_bench
def stop() -> None:
    """Make the bench safe and end the run."""
    say(start_stop.stop(bench()))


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


COMMANDS = (init, check, start, stop, status)
