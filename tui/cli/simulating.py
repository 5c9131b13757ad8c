"""The simulated bench: the operator's hand on it, and rehearsals."""

import signal
import threading
from contextlib import ExitStack
from pathlib import Path
from typing import Literal

import click

from thermobench.core.errors import InputError, at
from thermobench.core.service import client
from thermobench.core.store.requests import InjectFault, PushSwitch
from thermobench.core.units import amount
from thermobench.drivers.sim.fault_kinds import KINDS, Lasting
from thermobench.tui.cli.results import depth, describe
from thermobench.tui.console.options import PATH, as_json, bench, on_bench, procedure, progress_line, say, say_json


@click.group()
def sim() -> None:
    """Work a simulated bench by hand."""


@sim.command()
@click.argument("position", type=click.Choice(["front", "rear"], case_sensitive=False))
@on_bench
def switch(position: Literal["front", "rear"]) -> None:
    """Push the meter's front/rear switch."""
    if bench().recorder():
        say(client.ask(bench(), PushSwitch(position)))
    else:
        from thermobench.core.service.without_recorder import work_simulation
        from thermobench.drivers.factory import FACTORY

        say(work_simulation(FACTORY, bench(), PushSwitch(position)))


_WHOLE_BENCH = "bench"
_FAULTS = "\n".join(
    f"{name:18} {kind.story.format('TARGET')}{' (once)' * (kind.usually == 'once')}" for name, kind in KINDS.items()
)


@sim.command(epilog=f"\b\n{_FAULTS}\n{'clear':18} ends the faults of TARGET, or all")
@click.argument("kind")
@click.argument("target", default="")
@click.option("--once", is_flag=True, help="For one reply or, if it meets none, one scan.")
@click.option("--for", "length", metavar="TIME", help='For this much bench time, like "5 min".')
@click.option("--until-clear", is_flag=True, help="Until `sim fault clear`.")
@on_bench
def fault(kind: str, target: str, once: bool, length: str | None, until_clear: bool) -> None:
    """Give the running simulated bench a fault.

    TARGET is an instrument, a sensor's channel (or a mean of several), or for panel an output. Without an option,
    a fault lasts until it is cleared, unless it is marked (once) below.
    """
    if once + until_clear + (length is not None) > (kind != "clear"):
        raise InputError("give at most one of --once, --for and --until-clear, and none with clear")
    lasting: Lasting | None = "once" if once else "until-clear" if until_clear else None
    if length is not None:
        with at("--for"):
            lasting = amount(length, "s")
    say(client.ask(bench(), InjectFault(kind, target, lasting)))


@sim.command()
@click.argument("model", default=_WHOLE_BENCH)
@click.option(
    "--port", type=click.IntRange(0, 65535), default=0, help="Of the first instrument; by default a free one."
)
@on_bench
def serve(model: str, port: int) -> None:
    """Serve simulated instruments on 127.0.0.1, until Ctrl+C.

    Without MODEL, all of this bench's are served with one rig behind them, each at its port if its address is on
    127.0.0.1. MODEL is as in config.toml, or prologix for an adapter with a 2700 at GPIB address 16 and a 3458A at 22.
    """
    from thermobench.drivers.sim.server import SocketServer
    from thermobench.drivers.sim.stand_alone import stand_alone

    ended = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: ended.set())
    with ExitStack() as servers:
        if model == _WHOLE_BENCH:
            say(_serve_bench(servers, port))
        else:
            server = servers.enter_context(SocketServer(stand_alone(model), port))
            say(f"A simulated {model} is listening on 127.0.0.1:{server.port}. Ctrl+C ends it.")
        while not ended.wait(0.2):  # a signal that another thread took is handled only when this one runs
            pass


def _serve_bench(servers: ExitStack, first_port: int) -> str:
    from thermobench.core.files.text import parse_toml
    from thermobench.core.service.configuration import load_config
    from thermobench.drivers.factory import FACTORY
    from thermobench.drivers.sim.server import SocketServer
    from thermobench.drivers.sim.stand_alone import port_in, whole_bench

    loaded = load_config(FACTORY, bench().config, simulate=True)
    devices, written, lines = whole_bench(loaded.config, loaded.truth), parse_toml(loaded.text)["instrument"], []
    if first_port + len(devices) > 2**16:
        raise InputError(f"--port: this bench needs {len(devices)} in a row; give a lower one")
    for number, (name, device) in enumerate(devices.items()):
        port = first_port + number if first_port else port_in(written[name]["address"])
        port = servers.enter_context(SocketServer(device, port)).port
        lines.append(f'  [instrument.{name}] address = "socket://127.0.0.1:{port}"')
    return "\n".join(["A simulated bench is listening at these addresses. Ctrl+C ends it.", *lines])


@click.command()
@click.option("--set", "changes", metavar="KEY=VALUE", multiple=True, help="Change a key, like simulation.seed=2.")
@click.option("-o", "--output", type=PATH, help="Keep the rehearsal's run in this .bench file.")
@procedure
@depth
@as_json
@on_bench
def rehearse(
    changes: tuple[str, ...], output: Path | None, procedure: str | None, depth: int | None, as_json: bool
) -> None:
    """Run the plan on the simulated rig, as fast as it goes.

    No real instrument is touched, whatever the addresses say.
    """
    from thermobench.core.service.configuration import load_config, procedure_change
    from thermobench.drivers.factory import FACTORY
    from thermobench.drivers.rehearsal.rehearse import rehearse_plan

    loaded = load_config(FACTORY, bench().config, [*procedure_change(procedure), *changes], simulate=True)
    with progress_line() as show:
        outcome = rehearse_plan(FACTORY, loaded, output, lambda hours, doing: show(f"{hours:.1f} bench hours: {doing}"))
    if as_json:
        say_json(outcome.as_json(depth or 1))
    elif not outcome.failure:
        say(f"{describe(outcome.reduction, depth)}\n\nThe plan took {outcome.hours:.1f} bench hours.")
    if outcome.failure:
        raise outcome.failure


COMMANDS = (sim, rehearse)
