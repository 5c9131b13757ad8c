"""The `thermobench` command. It loads only the module of the command that was given."""

import gc
import io
import os
import sqlite3
import sys
from importlib import import_module

import click

from thermobench.core.errors import BenchError
from thermobench.core.store.run_file import explain
from thermobench.core.version import VERSION
from thermobench.tui.catalogue import METHODS, module_name
from thermobench.tui.cli.arguments import with_values_last
from thermobench.tui.console.formatting import printable
from thermobench.tui.console.options import on_bench, on_screen

# Each module of this folder and its commands, in the order of the help.
_COMMANDS = {
    "screens": ("demo", "setup", "open"),
    "configuring": ("init", "check"),
    "commissioning": ("commission", "replay"),
    "running": ("start", "stop", "status", "runs"),
    "operating": ("enter", "set", "off", "reset", "plan", "note", "capture", "strike", "exclude"),
    "unattended": ("acknowledge", "backup", "verify", "supervise"),
    "results": ("reduce", "convert"),
    "exporting": ("export", "report"),
    "certifying": ("issue", "certificates", "laboratory"),
    "validating": ("validate",),
    "importing": ("import", "map", "steady"),
    "simulating": ("sim", "rehearse"),
}
_MODULES = {name: f"thermobench.tui.cli.{module}" for module, names in _COMMANDS.items() for name in names}
_MODULES |= {parts.command: module_name(method, "commands") for method, parts in METHODS.items() if parts.command}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_MODULES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        # For a name that is not known, all are loaded, so that click can suggest the nearest.
        for module in [_MODULES[cmd_name]] if cmd_name in _MODULES else _MODULES.values():
            for command in import_module(module).COMMANDS:
                self.add_command(command)
        return self.commands.get(cmd_name)

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        name, command, words = super().resolve_command(ctx, args)
        return name, command, with_values_last(command, words) if command else words


@click.group(cls=_Commands, invoke_without_command=True, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(VERSION)
@on_bench
@on_screen
@click.pass_context
def thermobench(context: click.Context) -> None:
    """Run a thermal-metrology bench. Without a command, opens the screen on the bench in this folder."""
    if context.invoked_subcommand is None:
        from thermobench.tui.cli.screens import work_bench

        work_bench()


def main() -> None:
    gc.set_threshold(200_000)  # the usual 700 spends a tenth of the start-up on collections that find nothing
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")  # looking for them reads every package's metadata
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # Windows would write a file or a pipe in a code page that lacks Ω and λ.
            is_redirected = os.name == "nt" and not stream.isatty()
            stream.reconfigure(encoding="utf-8" if is_redirected else None, errors="replace")
    try:
        thermobench(prog_name="thermobench")
    except BenchError as error:
        _fail(error, error.status)
    except sqlite3.Error as error:
        _fail(explain(error, "the run file"), 1)
    except OSError as error:
        _fail(f"{error.filename or os.curdir}: {error.strerror}", 1)
    finally:
        gc.freeze()  # or Python would search all that was imported for garbage on its way out


def _fail(message: object, status: int) -> None:
    click.echo(f"thermobench: {printable(message)}", err=True)
    sys.exit(status)
