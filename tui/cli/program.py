"""The `thermobench` command."""

import gc
import io
import os
import sqlite3
import sys

import click

from thermobench.core.errors import BenchError
from thermobench.core.store.run_file import explain
from thermobench.core.version import VERSION
from thermobench.tui.catalogue import METHODS, part
from thermobench.tui.cli import exporting, importing, operating, results, running, screens, simulating, unattended
from thermobench.tui.console.formatting import printable
from thermobench.tui.console.options import on_bench, on_screen


class _InOrder(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)


@click.group(cls=_InOrder, invoke_without_command=True, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(VERSION)
@on_bench
@on_screen
@click.pass_context
def thermobench(context: click.Context) -> None:
    """Run a thermal-metrology bench. Without a command, opens the screen on the bench in this folder."""
    if context.invoked_subcommand is None:
        screens.work_bench()


_METHODS = [part(name, "commands") for name, parts in METHODS.items() if parts.commands]
for _module in (screens, running, operating, unattended, results, exporting, importing, *_METHODS, simulating):
    for _command in _module.COMMANDS:
        thermobench.add_command(_command)


def main() -> None:
    gc.set_threshold(50_000)  # the usual 700 spends a tenth of the start-up on collections that find nothing
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    try:
        thermobench(prog_name="thermobench")
    except BenchError as error:
        _fail(error, error.status)
    except sqlite3.Error as error:
        _fail(explain(error, "the run file"), 1)
    except OSError as error:
        _fail(f"{error.filename or os.curdir}: {error.strerror}", 1)


def _fail(message: object, status: int) -> None:
    click.echo(f"thermobench: {printable(message)}", err=True)
    sys.exit(status)
