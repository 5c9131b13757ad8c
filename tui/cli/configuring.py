"""Making a bench, and checking it."""

import click

from thermobench.core.methods.catalogue import DEFAULT_RIG
from thermobench.core.service.templates import templates, write_template
from thermobench.tui.console.options import bench, on_bench, say


@click.command(epilog=f"Rigs: {', '.join(templates())}.")
@click.argument("rig", default=DEFAULT_RIG)
@on_bench
def init(rig: str) -> None:
    """Write a commented config.toml, with any instruments simulated."""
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


COMMANDS = (init, check)
