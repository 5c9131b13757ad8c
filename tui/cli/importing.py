"""Other loggers' files: importing one, mapping it to a bench, and finding its steady stretches."""

from pathlib import Path
from typing import Any

import click

from thermobench.core.errors import InputError, at
from thermobench.core.service.client import operator
from thermobench.core.store.integrity import record_warnings
from thermobench.core.store.run_file import RunFile
from thermobench.core.tables.log_options import DELIMITERS, LogOptions, read_period
from thermobench.tui.console import formatting, log_summary
from thermobench.tui.console.formatting import printable
from thermobench.tui.console.options import (
    PATH,
    as_json,
    bench,
    counted,
    force,
    on_bench,
    procedure,
    progress_line,
    say,
    say_json,
)


def _one_of(**flags: tuple[bool, str]) -> str | None:
    given = {name: value for name, (on, value) in flags.items() if on}
    if len(given) > 1:
        raise InputError(
            f"{' and '.join('--' + name.replace('_', '-') for name in given)} contradict; give one of them"
        )
    return next(iter(given.values()), None)


def _units(pairs: tuple[str, ...]) -> dict[str, str]:
    for pair in pairs:
        if "=" not in pair:
            raise InputError(f"--unit {pair}: write CHANNEL=UNIT, like CH5=mV")
    return {name.strip(): unit for name, _, unit in (pair.rpartition("=") for pair in pairs)}


@click.command("import")
@click.argument("file", type=PATH)
@click.option("-o", "--output", type=PATH, metavar="RUN", help="The run to write, like old.bench.")
@click.option("--day-first", is_flag=True, help="3/6/2023 is in June.")
@click.option("--month-first", is_flag=True, help="3/6/2023 is in March.")
@click.option("--year-first", is_flag=True, help="23-06-03 is in 2023.")
@click.option("--decimal-comma", is_flag=True, help="1,234 is a little more than 1.")
@click.option("--decimal-point", is_flag=True, help="1,234 is more than a thousand.")
@click.option("--encoding", metavar="NAME", help="The file's code page, like cp1250.")
@click.option("--delimiter", type=click.Choice(list(DELIMITERS)), help="What parts the columns.")
@click.option("--names-line", type=click.IntRange(1, 1000), metavar="LINE", help="The line that names the channels.")
@click.option("--time-column", metavar="NAME", help="The column that tells the time of every channel.")
@click.option("--minutes-seconds", is_flag=True, help="1:30 is a minute and a half.")
@click.option("--unit", "units", metavar="CHANNEL=UNIT", multiple=True, help="Where the file has none or a wrong one.")
@click.option("--sheet", metavar="NAME", help="Of a workbook; by default the first that holds numbers.")
@click.option("--period", metavar="TIME", help='From row to row of a log without times, like "10 s".')
@click.option("--start", metavar="DATE", help='Of a log without dates, like "2024-01-31 14:30".')
@force
@as_json
def import_(file: Path, output: Path | None, force: bool, as_json: bool, period: str | None, **given: Any) -> None:
    """Read another logger's file. Without -o, only sum it up."""
    from thermobench.core.run.importing.import_log import import_log

    order = _one_of(
        day_first=(given["day_first"], "dmy"),
        month_first=(given["month_first"], "mdy"),
        year_first=(given["year_first"], "ymd"),
    )
    decimal = _one_of(decimal_comma=(given["decimal_comma"], ","), decimal_point=(given["decimal_point"], "."))
    with at("--period"):
        seconds = None if period is None else read_period(period)
    as_given = {key: given[key] for key in ("encoding", "sheet", "start", "names_line", "time_column")}
    options = LogOptions(
        order=order,
        decimal=decimal,
        period=seconds,
        is_stopwatch=given["minutes_seconds"],
        units=_units(given["units"]),
        delimiter=DELIMITERS.get(given["delimiter"]),
        **as_given,
    )
    with progress_line() as show:
        summary = import_log(file, options, output, operator(), force, counted(show, "Importing"))
    if as_json:
        say_json(summary)
        return
    say("\n".join(log_summary.extent_and_reading(summary)))
    say("\n".join([formatting.table(log_summary.HEADINGS, log_summary.channel_rows(summary)), *summary["notes"]]))
    if output:
        say(f"Wrote {output}. `thermobench open` shows it, and `thermobench map` gives it a bench's channels.")


@click.command("map")
@click.argument("run", type=PATH)
@click.argument("pairs", metavar="[CHANNEL=COLUMN]...", nargs=-1)
@procedure
@on_bench
def map_(run: Path, pairs: tuple[str, ...], procedure: str | None) -> None:
    """Give an imported run the channels of this bench.

    The bench's derived channels, steady criteria and study then apply. A column that is named like a channel needs no
    pair, and earlier pairs hold until CHANNEL= takes them away.

    \b
    thermobench map old.bench hot_a=101 "imbalance=CH5 (mV)"
    """
    from thermobench.core.service import imported_runs
    from thermobench.core.service.configuration import load_config, procedure_change
    from thermobench.drivers.factory import FACTORY

    loaded = load_config(FACTORY, bench().config, procedure_change(procedure))
    chosen = imported_runs.earlier_pairs(run, loaded)
    for pair in pairs:
        channel, equals, column = pair.partition("=")
        if not equals:
            raise InputError(f"{pair}: write CHANNEL=COLUMN, like hot_a=101")
        chosen[channel.strip()] = column.strip()
    told, pairing = imported_runs.map_run(run, loaded, chosen)
    rows = [(name, pairing.source_of(name)) for name in loaded.config.channel if pairing.has(name)]
    say(f"{formatting.table(('channel', 'from'), rows)}\n{told} `thermobench steady` finds its steady stretches.")


@click.command()
@click.argument("run", type=PATH)
@click.option("--capture", is_flag=True, help="Keep each steady one as a state.")
@as_json
def steady(run: Path, capture: bool, as_json: bool) -> None:
    """Find the steady stretches of a past run."""
    from thermobench.core.service import imported_runs

    with progress_line() as show:
        verdicts = imported_runs.stretches(run, counted(show, "Looking for steady stretches"))
    told = imported_runs.capture(run, verdicts) if capture else ""
    found = imported_runs.described(run, verdicts)
    with RunFile(run) as file:
        for warning in record_warnings(file):
            click.echo(printable(warning), err=True)
    if as_json:
        say_json(found)
        return
    say(formatting.stretches_table(found))
    if told:
        say(told)
    elif any(each["steady"] and not each["state"] for each in found):
        say("--capture keeps the steady ones as states.")


COMMANDS = (import_, map_, steady)
