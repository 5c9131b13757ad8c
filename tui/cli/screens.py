"""The commands that open the screen."""

from pathlib import Path

import click

from thermobench.core.errors import InputError
from thermobench.core.methods.catalogue import DEFAULT_RIG
from thermobench.core.service.templates import rigs, template
from thermobench.drivers.rehearsal.demo import demonstration
from thermobench.tui.app.opening import open_bench, open_subject, require_terminal
from thermobench.tui.app.subject import FirstScreen, Subject
from thermobench.tui.console.options import PATH, bench, on_bench, on_screen, preferences, say


def work_bench() -> None:
    """`thermobench` alone."""
    bench().require()
    open_bench()


@click.command("open")
@click.argument("subject", metavar="[RUN|STUDY|LOG]", type=PATH, required=False)
@on_bench
@on_screen
def open_(subject: Path | None) -> None:
    """Look at a run, a study or another logger's file."""
    if subject:
        open_subject(subject)
    else:
        open_bench(FirstScreen.BROWSER)


@click.command()
@on_bench
@on_screen
def setup() -> None:
    """Edit instruments, channels and limits on the screen."""
    bench().require()
    open_bench(FirstScreen.SET_UP)


@click.command(epilog=f"Rigs: {', '.join(rigs())}.")
@click.argument("rig", default=DEFAULT_RIG)
@on_screen
def demo(rig: str) -> None:
    """Open a simulated bench with some history to look at.

    It lives in a scratch folder, and leaves nothing behind.
    """
    template(rig)
    if rig not in rigs():
        raise InputError(f"'{rig}' has nothing to simulate; try it with `thermobench init {rig}`")
    require_terminal()
    with demonstration(rig) as run:
        from thermobench.tui.app.session import show_subject  # while the bench starts

        show_subject(Subject.open(run.result()), preferences(), demo=True)
    say("The demonstration has ended. `thermobench init` makes a bench of your own.")


COMMANDS = (demo, setup, open_)
