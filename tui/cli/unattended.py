"""Commands for a run that lasts weeks."""

from pathlib import Path

import click

from thermobench.core import posix
from thermobench.core.service import client
from thermobench.core.service.folder import BenchFolder
from thermobench.core.service.messages import RecorderOptions
from thermobench.core.service.supervisor import Supervisor
from thermobench.core.store.backup import back_up
from thermobench.core.store.integrity import record_warnings, verify_run
from thermobench.core.store.requests import AcknowledgeAlarms
from thermobench.core.store.run_file import RunFile
from thermobench.tui.console.options import PATH, bench, force, on_bench, run_or_latest, say


@click.command()
@on_bench
def acknowledge() -> None:
    """Acknowledge the alarms that are waiting."""
    say(client.ask(bench(), AcknowledgeAlarms()))


@click.command()
@click.argument("run", type=PATH, required=False)
@click.option("-o", "--output", type=PATH, required=True, help="The .bench file to write.")
@force
@on_bench
def backup(run: Path | None, output: Path, force: bool) -> None:
    """Copy a run, also while it is recorded."""
    source = run_or_latest(run)
    say(f"Copied {back_up(source, output, force)} scans of {source.name} to {output}.")
    with RunFile(source) as file:
        for warning in record_warnings(file):
            say(warning)


@click.command()
@click.argument("subject", metavar="[RUN|PDF]", type=PATH, required=False)
@on_bench
def verify(subject: Path | None) -> None:
    """Check that a run is as it was sealed, or a certificate as it was issued."""
    if subject and subject.suffix.lower() in (".pdf", ".xml"):
        from thermobench.core.report.certificates.verifying import verify_certificate

        say(verify_certificate(subject, bench().path))
    else:
        say(verify_run(run_or_latest(subject)))


@click.command()
@on_bench
def supervise() -> None:
    """Resume a run in the foreground, for systemd."""
    bench().require()
    posix.hold_signals()
    Supervisor(BenchFolder(bench().config.absolute()), lambda message: say(message.text)).run(
        RecorderOptions(unattended=True)
    )


COMMANDS = (acknowledge, backup, verify, supervise)
