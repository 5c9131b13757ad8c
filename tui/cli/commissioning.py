"""The first contact with real instruments, and the transcripts that it leaves."""

import signal
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import click

from thermobench.core import posix
from thermobench.core.commissioning.findings import Finding, Offer
from thermobench.tui.console.formatting import printable
from thermobench.tui.console.options import PATH, as_json, bench, force, on_bench, progress_line, say, say_json


class _Terminal:
    """Questions go to standard error. Where the input has ended, nothing is allowed and nothing is done."""

    def __init__(self, show_progress: Callable[[str], None], heats: bool, saves: bool, is_quiet: bool) -> None:
        self.show_progress, self._heats, self._saves, self._is_quiet = show_progress, heats, saves, is_quiet

    def tell(self, finding: Finding) -> None:
        with suppress(OSError):  # the terminal has hung up, and the record is still to be written
            self.show_progress("")
            click.echo(printable(str(finding)), err=self._is_quiet)

    def _ask(self, question: str, answers: dict[str, bool | None], otherwise: bool | None) -> bool | None:
        with suppress(OSError):
            self.show_progress("")
            while True:
                click.echo(f"{printable(question)} ", nl=False, err=True)
                if not (line := sys.stdin.readline()):
                    click.echo("(no answer)", err=True)
                    break
                if (answer := line.strip().lower()) in answers:
                    return answers[answer]
        return otherwise

    def _agrees(self, question: str) -> bool:
        return bool(self._ask(f"{question} [y/N]", {"y": True, "yes": True, "n": False, "no": False, "": False}, False))

    def does(self, task: str) -> bool:
        answers: dict[str, bool | None] = dict.fromkeys(("", "y", "yes", "done"), True)
        answers |= dict.fromkeys(("s", "skip", "n", "no"), False)
        return bool(self._ask(f"{task} [Enter when done, s to skip]", answers, False))

    def sees(self, question: str) -> bool | None:
        answers = {"y": True, "yes": True, "n": False, "no": False, "s": None, "skip": None}
        return self._ask(f"{question} [y/n, s to skip]", answers, None)

    def allows_heat(self, question: str) -> bool:
        return self._heats or self._agrees(question)

    def accepts(self, offer: Offer) -> bool:
        return self._saves or self._agrees(f"Write {offer} into config.toml?")


@click.command()
@click.option(
    "-o", "--output", type=PATH, help="The .html, .pdf, .md, .txt or .json record; by default in commissioning/."
)
@click.option("-y", "--yes", is_flag=True, help="Allow every pulse and step without being asked.")
@click.option("--save", is_flag=True, help="Write what is found into config.toml without being asked.")
@force
@as_json
@on_bench
def commission(output: Path | None, yes: bool, save: bool, force: bool, as_json: bool) -> None:
    """Try the instruments, sensors and heaters, step by step.

    The exit status is 0 if no fault was found, and 1 if one was or it was not finished.
    """
    from thermobench.core.commissioning import commissioning
    from thermobench.drivers.factory import FACTORY

    posix.require()
    for ending in (signal.SIGTERM, signal.SIGHUP):  # as Ctrl-C does, these stop the run and keep the record
        signal.signal(ending, signal.default_int_handler)
    with progress_line() as show:
        record = commissioning.commission(FACTORY, bench(), _Terminal(show, yes, save, as_json), output, force)
    if as_json:
        say_json(record.as_json())
    else:
        offers = [f"{'Written' if written else 'Not written'}: {offer}" for offer, written in record.offers.items()]
        wrote = f"Wrote {record.path}{', and the transcripts beside it' if record.transcripts else ''}."
        simulated = ["Simulators were used, and they confirm nothing of real instruments."] * record.simulated
        say("\n".join(["", record.verdict, *simulated, *offers, wrote]))
    if not record.is_sound:
        sys.exit(1)


@click.command()
@click.argument("transcripts", metavar="FILE.transcript...", type=PATH, nargs=-1, required=True)
def replay(transcripts: tuple[Path, ...]) -> None:
    """Hold today's drivers to what instruments once answered.

    No address is opened. The exit status is 1 at the first difference.
    """
    from thermobench.drivers.transcripts import replay

    for path in transcripts:
        say(replay(path))


COMMANDS = (commission, replay)
