"""From runs and studies to numbers."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from thermobench.core.errors import at
from thermobench.tui.console import formatting
from thermobench.tui.console.options import (
    PATH,
    TAKES_NEGATIVES,
    as_json,
    counted,
    on_bench,
    progress_line,
    run_or_latest,
    say,
    say_json,
)

if TYPE_CHECKING:
    from thermobench.core.results.reduction import Reduction
    from thermobench.core.uncertainty.budget import Budget

_MOST_BUDGETS = 8
depth = click.option("--depth", type=click.IntRange(1, 12), help="Show every budget, with its rows opened this deep.")


@click.command()
@click.argument("subject", metavar="[STUDY|RUN]", type=PATH, required=False)
@click.option("--monte-carlo", "trials", metavar="TRIALS", help='Also by Monte Carlo: a number, or "adaptive".')
@click.option("--seed", type=click.IntRange(0), default=1, help="For --monte-carlo.")
@depth
@as_json
@on_bench
def reduce(subject: Path | None, trials: str | None, seed: int, depth: int | None, as_json: bool) -> None:
    """Give a study's or a run's results and budgets."""
    from thermobench.core.methods.reducing import reduce_file
    from thermobench.core.results.study import Trials

    with at("--monte-carlo"):
        count = float(trials) if trials and formatting.is_number(trials) and trials != "-" else trials
        settings = Trials.read({"trials": count, "seed": seed}) if trials else None
    with progress_line() as show:
        reduction = reduce_file(run_or_latest(subject), settings, counted(show, "Monte Carlo trials"))
    if as_json:
        say_json(reduction.as_json(depth or 1))
    else:
        say(describe(reduction, depth))


def describe(reduction: "Reduction", depth: int | None) -> str:
    heading = [reduction.title or reduction.method, reduction.source, "SIMULATED DATA" * reduction.simulated]
    parts = ["\n".join(filter(None, heading))]
    results = [(result.label, result.statement) for result in reduction.results]
    parts.append("Results\n" + (formatting.table(None, results) or "  None yet."))
    if reduction.checks:
        parts.append("Checks\n" + formatting.table(None, [formatting.check_cells(check) for check in reduction.checks]))
    if reduction.notes:
        parts.append("\n  ".join(["Notes on reading", *reduction.notes]))
    main = reduction.budgeted
    for result in main if depth else main[:_MOST_BUDGETS]:
        lines = [f"Budget of {result.label}: {result.statement}", _budget(result.budget, depth or 1)]
        parts.append("\n".join([*lines, f"  {formatting.monte_carlo(result)}"]).rstrip())
    if not depth and len(main) > _MOST_BUDGETS:
        parts.append(f"--depth 1 shows the other {len(main) - _MOST_BUDGETS} budgets.")
    parts += [f"{listing.title}\n{formatting.table(listing.headings, listing.rows)}" for listing in reduction.listings]
    return "\n\n".join(parts)


def _budget(budget: "Budget", depth: int, indent: str = "  ") -> str:
    rows = [[*formatting.budget_cells(row), row.description] for row in budget.rows]
    lines = [formatting.table([*formatting.BUDGET_HEADINGS, "description"], rows, indent)]
    lines.append(indent + formatting.combined(budget))
    for row in budget.rows if depth > 1 else ():
        if row.budget and row.budget.rows:
            lines += [f"\n{indent}  {budget.quantity.name} > {row.name}", _budget(row.budget, depth - 1, indent + "  ")]
    return "\n".join(lines)


@click.command(context_settings=TAKES_NEGATIVES)
@click.argument("sensor")
@click.argument("value", nargs=-1, required=True)
@click.option("--junction", metavar="TEMPERATURE", help="Of a thermocouple's reference junction; by default 0 °C.")
@as_json
def convert(sensor: str, value: tuple[str, ...], junction: str | None, as_json: bool) -> None:
    """Turn a sensor's signal into a temperature, or back.

    \b
    thermobench convert K "4.096 mV"
    thermobench convert pt100 "100 °C"
    thermobench convert "{r0 = '99.98 ohm', a = 3.9173e-3, b = -6.459e-7}" "115.543 ohm"
    """
    from thermobench.core.sensors.lookup import look_up

    number, unit = look_up(sensor, " ".join(value), junction)
    if as_json:
        say_json({"value": number, "unit": unit})
    else:
        say(f"{number:z.{4 if unit == '°C' else 6}f} {unit}")


COMMANDS = (reduce, convert)
