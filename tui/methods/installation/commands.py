"""The way into the installation form, and from its study to a run's channels."""

from pathlib import Path

import click

from thermobench.core.errors import InputError
from thermobench.core.files.output import new_file
from thermobench.core.service import client
from thermobench.core.store.requests import Correct
from thermobench.tui.app.opening import open_subject
from thermobench.tui.app.subject import Subject
from thermobench.tui.console.options import PATH, bench, on_bench, on_screen, run_or_latest, say

STARTER = """\
# How far a contact thermometer reads from the fluid around it. These figures are only a start: put in your own.
# `thermobench installation` opens this file as a form, and `thermobench reduce` prints its results.
method = "installation"
fluid = "120 °C"
wall = "110 °C"                # of the pipe that holds the probe
room = "22 °C"
heat_transfer_coefficient = { value = 300, u = "10 %", unit = "W/(m^2 K)" }
tolerance = "0.5 K"            # for "how deep?" and "how long to wait?"

[probe]
immersion = { value = 30, half_width = 1, unit = "mm" }
outer_diameter = "6 mm"
inner_diameter = "4 mm"
conductivity = "16 W/(m K)"    # stainless steel
emissivity = { value = 0.3, half_width = 0.1 }
time_constant = { value = 20, u = "10 %", unit = "s" }
"""


@click.command()
@click.argument("study", type=PATH, default="installation.toml")
@click.option("--attach", metavar="CHANNEL", multiple=True, help="Correct this channel of a run by the study.")
@click.option("--result", metavar="NAME", help="The error to attach; by default the study's main one.")
@click.option("--detach", metavar="CHANNEL", multiple=True, help="Take this channel's correction off.")
@click.option("--run", type=PATH, help="A run file, also a finished one; by default the bench's latest.")
@on_bench
@on_screen
def installation(
    study: Path, attach: tuple[str, ...], result: str | None, detach: tuple[str, ...], run: Path | None
) -> None:
    """Work out a thermometer's installation errors in a form.

    STUDY is installation.toml unless you name another. If there is no such file, a starter is written.
    """
    if (result and not attach) or (run and not attach and not detach):
        raise InputError("--result and --run go with --attach CHANNEL; add it")
    if detach:
        say(client.edit_run(run_or_latest(run), Correct("installation", dict.fromkeys(detach))))
    if attach:
        from thermobench.tui.methods.installation.attach import attach_correction

        say(attach_correction(bench(), study, attach, result, run))
    if not attach and not detach:
        _open_form(study)


def _open_form(study: Path) -> None:
    if not study.exists():
        with new_file(study) as scratch:
            scratch.write_text(STARTER, encoding="utf-8")
        say(f"Wrote a starter study to {study}.")
    if Subject.open(study).method != "installation":
        raise InputError(f"{study}: this is not an installation study; name a new file, or use `thermobench open`")
    open_subject(study)


COMMANDS = (installation,)
