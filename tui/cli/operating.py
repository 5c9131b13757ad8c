"""What the screen's keys do, as commands. Each returns once the recorder has answered."""

import sys
from pathlib import Path
from typing import Literal

import click

from thermobench.core.errors import InputError
from thermobench.core.service import client, start_stop
from thermobench.core.service.rounds import bench_time, read_pairs, read_time
from thermobench.core.store import requests
from thermobench.tui.console.options import PATH, TAKES_NEGATIVES, bench, on_bench, run_or_latest, say

_in_run = click.option("--run", type=PATH, help="A run file; by default the bench's latest.")


@click.command(context_settings=TAKES_NEGATIVES)
@click.argument("words", metavar="NAME=VALUE...", nargs=-1, required=True)
@click.option("--at", "moment", metavar="TIME", help='When it was read: 14:30, "2026-01-05 14:30" or "-10 min".')
@on_bench
def enter(words: tuple[str, ...], moment: str | None) -> None:
    """Type in a round of readings, or one as CHANNEL VALUE.

    A VALUE of "same" confirms the last one.
    """
    is_round = "=" in words[0]
    if not is_round and len(words) < 2:
        raise InputError(f"the value is missing; write `thermobench enter {words[0]}=VALUE`")
    if not is_round and moment is None:
        say(client.ask(bench(), requests.Enter(words[0], " ".join(words[1:]))))
        return
    values = read_pairs(words) if is_round else {words[0]: " ".join(words[1:])}
    rounds = [requests.Round(values, read_time(moment or "", bench_time(bench())))]
    can_ask = sys.stdin.isatty() and sys.stdout.isatty()
    answer = client.ask(bench(), requests.EnterRounds(rounds, ask=can_ask))
    if can_ask and answer.warning:
        if not click.confirm(f"{answer.text} Keep the round?"):
            raise InputError("the round was not kept; type it again")
        answer = client.ask(bench(), requests.EnterRounds(rounds))
    say(answer)


@click.command("set", context_settings=TAKES_NEGATIVES)
@click.argument("output")
@click.argument("value", nargs=-1, required=True)
@on_bench
def set_(output: str, value: tuple[str, ...]) -> None:
    """Set an output, or a loop's target.

    VALUE may also be "off", or "hold" to open a loop and keep its output where it is.
    """
    say(start_stop.set_output(bench(), output, " ".join(value)))


@click.command()
@on_bench
def off() -> None:
    """Switch the heaters off and make the baths safe."""
    say(start_stop.all_off(bench()))


@click.command()
@on_bench
def reset() -> None:
    """Reset a tripped interlock."""
    say(client.ask(bench(), requests.ResetInterlock()))


@click.command(context_settings=TAKES_NEGATIVES)
@click.argument("word", type=click.Choice([each.value for each in requests.PlanCommand]))
@click.argument("state", nargs=-1)
@on_bench
def plan(word: str, state: tuple[str, ...]) -> None:
    """Work the plan. Resume also answers its question.

    Redo takes the last step's readings again, or those of STATE. The earlier ones stay in the record, excluded.
    """
    say(client.ask(bench(), requests.WorkPlan(requests.PlanCommand(word), " ".join(state))))


@click.command(context_settings=TAKES_NEGATIVES)
@click.argument("text", nargs=-1, required=True)
@click.option("--run", type=PATH, help="A finished run to add it to.")
@on_bench
def note(text: tuple[str, ...], run: Path | None) -> None:
    """Write in the diary."""
    request = requests.Note(" ".join(text))
    say(client.edit_run(run, request) if run else client.ask(bench(), request))


@click.command()
@click.argument("name", default="")
@on_bench
def capture(name: str) -> None:
    """Keep the latest stretch as a state.

    A stretch that is not steady is kept too, and marked so in every result.
    """
    say(client.ask(bench(), requests.CaptureState(name)))


@click.command()
@click.argument("channel")
@click.argument("reason", nargs=-1, required=True)
@_in_run
@on_bench
def strike(channel: str, reason: tuple[str, ...], run: Path | None) -> None:
    """Strike out a channel's last entry, with a reason."""
    say(client.edit_run(run_or_latest(run), requests.StrikeEntry(channel, " ".join(reason))))


@click.command()
@click.argument("what", type=click.Choice(["state", "channel"]))
@click.argument("name")
@click.argument("reason", nargs=-1, required=True)
@click.option("--undo", is_flag=True, help="Take it back in.")
@_in_run
@on_bench
def exclude(
    what: Literal["state", "channel"], name: str, reason: tuple[str, ...], undo: bool, run: Path | None
) -> None:
    """Leave a state or a dead sensor out of the results."""
    say(client.edit_run(run_or_latest(run), requests.Exclude(what, name, " ".join(reason), undo)))


COMMANDS = (enter, set_, off, reset, plan, note, capture, strike, exclude)
