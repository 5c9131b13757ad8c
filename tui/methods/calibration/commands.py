"""Calibrations, which are kept for later runs."""

from pathlib import Path

import click

from thermobench.tui.console.options import PATH, bench, force, on_bench, run_or_latest, say
from thermobench.tui.console.saved import add_save_and_list

calibration = click.Group("calibration", help="Save, list and apply thermometer calibrations.")
add_save_and_list(
    calibration,
    "calibration",
    save_help="Keep the calibrations of a run or a study under a name.",
    list_help="List the saved calibrations, with their dates.",
)


@calibration.command()
@click.argument("name")
@click.argument("channels", metavar="[CHANNEL[=SENSOR]]...", nargs=-1)
@click.option("--run", type=PATH, help="A run file, also a finished one; by default the bench's latest.")
@on_bench
def apply(name: str, channels: tuple[str, ...], run: Path | None) -> None:
    """Apply a saved calibration to a whole run.

    By default each sensor's goes to the channel of the same name. The raw readings stay as they are.
    """
    from thermobench.core.service import calibrations

    say(calibrations.apply(bench().path, name, run_or_latest(run), channels))


@calibration.command()
@click.argument("channels", metavar="[CHANNEL]...", nargs=-1)
@click.option("--run", type=PATH, help="A run file; by default the bench's latest.")
@on_bench
def remove(channels: tuple[str, ...], run: Path | None) -> None:
    """Take the calibrations off a run's channels."""
    from thermobench.core.service import calibrations

    say(calibrations.remove(run_or_latest(run), channels))


@calibration.command("import")
@click.argument("name")
@click.argument("file", metavar="DCC.xml", type=PATH)
@click.option("--sensor", default="reference", show_default=True, help="The channel that it will be applied to.")
@force
@on_bench
def import_(name: str, file: Path, sensor: str, force: bool) -> None:
    """Keep a thermometer's digital certificate under a name."""
    from thermobench.core.methods.calibration.dcc_import import import_dcc

    say(import_dcc(bench().path, name, file, sensor, force))


COMMANDS = (calibration,)
